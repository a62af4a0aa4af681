"""Intervals for a sum of outcomes that hold at all times, even when forecasts steer outcomes.

Let μ be an outcome's mean given its forecast and the past. For y in [0, 1],
E exp(λy) ≤ 1 + μ(e^λ − 1). So over n rows whose μ average m, Jensen's inequality keeps

    W(m) = Σ_λ weight(λ) exp(λ Σy − n log(1 + m(e^λ − 1)))

below a supermartingale that starts at 1, and by Ville's inequality W ever passes 1/a with
probability at most a. Half the weight is on λ > 0, which bounds m from below, and half on λ < 0.
"""

from typing import cast

import numpy as np

from perfcal.impl.transcript import Floats
from perfcal.verify.statistics.units import Chance

_STEPS = np.arange(-16, 17)
BETS = 0.2 * 2.0 ** (_STEPS / 2)
"""The middle one suits an error of five points. The largest convicts a forecast of 0 at once."""
_FALLING = (1 + abs(_STEPS)) ** -1.5
WEIGHTS = _FALLING / (2 * _FALLING.sum())
"""They fall slowly from the middle, so that no size of error waits long. They add to a half."""

_RHO = 5.0
"""The scale of the normal mixture. Any value is valid, and a small one suits short logs."""

NEWTON_STEPS = 3
"""Stopping early only widens an interval, and the start is already near."""

NOT_ZERO = 1e-300
"""The least slope that a step divides by, where every bet's wealth has underflowed."""


def least_mean(rows: Floats, total: Floats, chance: Chance) -> Floats:
    """The least mean of μ that `rows` outcomes with this `total` leave standing."""
    n, growth = rows[:, None], np.expm1(BETS)
    evidence = BETS * total[:, None] + np.log(WEIGHTS * np.reshape(chance, (-1, 1)))
    m = np.maximum((np.expm1(evidence / n) / growth).max(axis=1), 0.0)  # by the best bet alone
    # log W is convex and falls in m, so Newton's steps from the left never pass the crossing.
    for _ in range(NEWTON_STEPS):
        inner = m[:, None] * growth
        wealth = np.exp(evidence - n * np.log1p(inner))
        whole, slope = wealth.sum(axis=1), (wealth * n * growth / (1 + inner)).sum(axis=1)
        m = m + np.log(np.maximum(whole, 1.0)) * whole / np.maximum(slope, NOT_ZERO)
    return np.asarray(m)


def error_interval(rows: Floats, outcomes: Floats, forecasts: Floats, chance: Chance) -> Floats:
    """The low and high ends for Σ (μ − p), given the count, Σ y and Σ p of each test."""
    low = rows * least_mean(rows, outcomes, chance) - forecasts
    high = (rows - forecasts) - rows * least_mean(rows, rows - outcomes, chance)
    return np.array([low, high])


def radius(variance: float, chance: float) -> float:
    """A bound on |Σ c (y − μ)| for weights c of any sign, with variance = Σ c²/4.

    It is the normal mixture of Howard, Ramdas, McAuliffe and Sekhon (2021).
    """
    return cast(
        float, np.sqrt((variance + _RHO) * (np.log((variance + _RHO) / _RHO) - 2 * np.log(chance)))
    )
