"""Intervals for Σ (μ − p) in a fixed sample of independent outcomes that are 0 or 1.

Let S be the number of events and m its mean. Tilt each coin by exp(−λy), with λ > 0. Then

    P(S ≤ k) = E exp(λ (k − S)) · Σ_j exp(−λj) P_tilted(S = k − j),    over j = 0, 1, ...

The first factor is Chernoff's bound. No value of a sum of coins has a chance above η/σ, where σ is
its standard deviation (Baillon, Cominetti and Vaisman, 2016), so the second is at most
η / (σ (1 − e^−λ)). The product is within a factor of about 2 of the binomial tail. It needs only
numpy: importing scipy for the tail itself would cost the audit its speed target.

No n coins with the mean m have a heavier tail than n equal ones (Hoeffding, 1956). So the interval
for n equal coins holds whatever each row's μ is.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Floats
from perfcal.verify.statistics.units import Chance, Picked, RowChoice

_ETA = 0.4689  # the η above, rounded up
_PRECISION = 1e-4
"""An end is precise enough within this fraction of its distance to the count seen or to n."""
_HALVINGS = 40  # the chance of a test may be 1e-10, and a forecast of 1 must still be told from it


class ExactTails(NamedTuple):
    sharpens: bool
    """Whether to use that right forecasts near 0 and 1 leave less to luck than equal coins do.

    That is exact as a test of "no error", and not as a test of "no error beyond ε".
    """

    def only(self, rows: RowChoice) -> "ExactTails":
        return self

    def sums(self, picked: Picked) -> Floats:
        """The variance that the forecasts imply, and the squared errors of the single trials."""
        p, y = picked.p, picked.y
        per_row = [p * (1 - p), y * (1 - 2 * p) + p * p]
        if isinstance(picked.c, np.ndarray):
            per_row = [picked.c**2 * terms for terms in per_row]
        return np.array([picked.by_cell(picked.weighted(terms)) for terms in per_row])

    def interval(self, plain: Floats, own: Floats, chance: Chance) -> Floats:
        """`plain` starts with each test's number of trials, Σ y and Σ p."""
        trials, events, expected = plain[:3]
        each_side = np.broadcast_to(chance / 2, trials.shape)
        variances = np.array([own[0], own[1] - (events - expected) ** 2 / trials])
        high = self._high_end(trials, events, expected, variances, each_side)
        low = -self._high_end(trials, trials - events, trials - expected, variances, each_side)
        return np.array([low, high])

    def _high_end(
        self, trials: Floats, events: Floats, expected: Floats, variances: Floats, chance: Floats
    ) -> Floats:
        """If μ is a multiple of p, the bound also holds for (Σ p)²/Σ p² equal coins, which have
        the same variance: log(1 − cp)/p is concave in p.

        Forecasts that are too extreme imply too small a variance, and this test would then take
        their fault for a bias. So the variance that the errors show must agree.
        """
        high = most_events(equal_coins, trials, events, chance) - expected
        # To save time, only shortfalls within sight of the sharper bound are tried against it.
        is_near = expected - events > np.sqrt(-np.log(chance) / 2 * variances.max(axis=0).clip(0))
        if not self.sharpens or not len(open_tests := np.flatnonzero(is_near & (high >= 0))):
            return high
        trials, events, mean = trials[open_tests], events[open_tests], expected[open_tests]
        squares = (mean - variances[:, open_tests]).clip(mean * mean / trials, mean)
        coins = mean * mean / np.maximum(squares, np.finfo(float).tiny)
        ends = most_events(_unequal_coins, np.maximum(coins, mean), events, chance[open_tests])
        sharp = ends.max(axis=0) - mean
        high[open_tests[sharp < 0]] = sharp[sharp < 0]
        return high

    def reach(self, squares: float, own: Floats, chance: float) -> float:
        """A bound on |Σ c (y − μ)| for c in [−1, 1], given Σ c²: Hoeffding's, or Bernstein's."""
        surprise = np.log(2 / chance)
        hoeffding = np.sqrt(squares * surprise / 2)
        bernstein = surprise / 3 + np.sqrt(surprise**2 / 9 + 2 * own.max() * surprise)
        return float(min(hoeffding, bernstein) if self.sharpens else hoeffding)


LogTail = Callable[[Floats, Floats, Floats], Floats]
"""From n, k and m, with k < m < n, the logarithm of a bound on P(S ≤ k)."""


def most_events(log_tail: LogTail, coins: Floats, events: Floats, chance: Chance) -> Floats:
    """The largest mean number of events at which so few still have this chance."""
    surprise = -np.log(chance)
    low = np.minimum(events, coins)
    # Even a Poisson count, whose tail is heavier, is ruled out at this mean.
    high = np.minimum(coins, low + surprise + np.sqrt(surprise * (surprise + 2 * low)))
    with np.errstate(divide="ignore", invalid="ignore"):  # NaN, where k = n, rules nothing out
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_ruled_out = log_tail(coins, events, middle) < -surprise
            low, high = np.where(is_ruled_out, low, middle), np.where(is_ruled_out, middle, high)
            if (high - low <= _PRECISION * np.minimum(low - events, coins - high).clip(0)).all():
                break
    return np.asarray(high)


def chernoff(n: Floats, k: Floats, m: Floats) -> Floats:
    """The first factor alone, which holds for any independent outcomes in [0, 1]."""
    gap = m - k
    return np.where(k > 0, k * np.log1p(gap / k), 0.0) + (n - k) * np.log1p(-gap / (n - k))


def equal_coins(n: Floats, k: Floats, m: Floats) -> Floats:
    """The best λ tilts each coin's mean to k/n."""
    return chernoff(n, k, m) + _log_second_factor(k * (1 - k / n), _tilt(n, k, m))


def _unequal_coins(n: Floats, k: Floats, m: Floats) -> Floats:
    """The tilt takes no coin's variance below e^−λ of what it was."""
    tilt = _tilt(n, k, m)
    return chernoff(n, k, m) + _log_second_factor(m * (1 - m / n) * tilt, tilt)


def _tilt(n: Floats, k: Floats, m: Floats) -> Floats:
    """e^−λ, for the λ at which Chernoff's bound is least."""
    return k / m * (n - m) / (n - k)


def _log_second_factor(tilted_variance: Floats, tilt: Floats) -> Floats:
    return np.asarray(np.log(np.minimum(_ETA / (np.sqrt(tilted_variance) * (1 - tilt)), 1.0)))
