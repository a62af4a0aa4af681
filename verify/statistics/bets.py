"""Intervals for Σ (μ − p) when rows are not independent: each cluster of rows is one bet.

Let X be a cluster's weighted sum of y − p, and m its mean given the clusters before it. While λ
times the most that X could lose is below 1, the product of (1 + λX) exp(−λm) is a supermartingale,
and so is a mixture over λ. Ville's inequality then bounds Σ m at all times. The bets that suit the
variance of X win, so little is lost where rows depend on each other only weakly.

With a lag, neighbouring clusters depend on each other. Odd and even ones are then two strands,
each with half of the level, and the unfinished last one counts at its worst.
"""

from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Floats
from perfcal.verify.statistics.boundaries import NEWTON_STEPS, NOT_ZERO
from perfcal.verify.statistics.units import Chance, Integers, Picked, RowChoice, Units, taken

UNFINISHED = 2
"""The strand of the last cluster under a lag. The others are in strands 0 and 1."""

# The places in a cell's sums. A cluster's two *stakes* are the most that X could lose, and gain.
_POWERS = 4
"""First come Σ X, Σ X², Σ X³ and Σ X⁴, for each of two strands."""
_UNFINISHED_STAKES = 2 * _POWERS
_LARGEST_STAKES = _UNFINISHED_STAKES + 2
_SUMS = _LARGEST_STAKES + 2
LARGEST = slice(_LARGEST_STAKES, _SUMS)
"""These two are maxima, so they cannot be added up as the others can."""

_STEPS = np.arange(-44, 21)
"""Each bet λ is √2 times the one before. Most are below the middle one, since later clusters may
be far larger than the first."""
_MIDDLE_BET = 0.2
"""For clusters of one row, it suits an error of five points."""
_FALLING = (2.0 + abs(_STEPS)) ** -2
_PRIOR = _FALLING / _FALLING.sum()

_HEAVIEST_IN_UNITS = 32
"""Bets are sized for weights of 1, unless that would make the heaviest row less than one such
unit or more than this many, as when weights have been rescaled."""

_MOST_STAKED = 0.999
"""Of a bet's wealth. The bound on log(1 + x) is of no use any nearer to 1."""

_CHUNK = 1 << 13
"""Tests whose intervals are worked out together, so that memory stays flat."""


class Bets(NamedTuple):
    units: Units
    strands: Integers | None
    """With a lag, each cluster's strand: 0, 1 or UNFINISHED."""
    trials: Floats | None
    """How many outcomes each row stands for, before any weight."""
    heaviest: tuple[float, float]
    """The largest weight that a row could have, were its outcome 0, and were it 1."""
    first_size: float
    """The first cluster's size sets the scale of the bets, which must not move as the log grows."""
    largest_size: float

    def only(self, rows: RowChoice) -> "Bets":
        return self._replace(units=self.units.only(rows), trials=taken(self.trials, rows))

    def sums(self, picked: Picked) -> Floats:
        """What `interval` needs of each cell."""
        n, p, c = 1.0 if self.trials is None else self.trials[picked.rows], picked.p, picked.c
        at_0, at_1 = -self.heaviest[0] * n * c * p, self.heaviest[1] * n * c * (1 - p)
        totals = self.units.totals(
            picked, [picked.errors(), -np.minimum(at_0, at_1), np.maximum(at_0, at_1)]
        )
        won, loss, gain = totals.values
        strand: Integers | int = 0 if self.strands is None else self.strands[totals.codes]
        found = np.zeros((_SUMS, picked.size))
        for k in range(1 if self.strands is None else 2):
            own = won * (strand == k)
            for power, values in enumerate((own, own * own, own * own * own, (own * own) ** 2)):
                found[_POWERS * k + power] = totals.by_cell(values)
        for side, stakes in enumerate((loss, gain)):
            found[_UNFINISHED_STAKES + side] = totals.by_cell(stakes * (strand == UNFINISHED))
            np.maximum.at(found[_LARGEST_STAKES + side], totals.cells, stakes)
        if self.strands is not None:  # a block's later forecasts are not known when it begins
            found[LARGEST] = self.largest_size
        return found

    def interval(self, sums: Floats, chance: Chance) -> Floats:
        strands = 1 if self.strands is None else 2
        chance = np.broadcast_to(chance / (2 * strands), sums.shape[1])
        unit = min(max(self.heaviest), max(1.0, max(self.heaviest) / _HEAVIEST_IN_UNITS))
        sizes = _MIDDLE_BET / np.sqrt(self.first_size) / unit * 2.0 ** (_STEPS / 2)
        ends = np.array([-sums[_UNFINISHED_STAKES], sums[_UNFINISHED_STAKES + 1]])
        for start in range(0, sums.shape[1], _CHUNK):
            some = slice(start, start + _CHUNK)
            for side, sign in enumerate((1, -1)):
                for k in range(strands):
                    powers = sums[_POWERS * k : _POWERS * (k + 1), some]
                    powers = powers * [[sign], [1], [sign], [1]]  # the high end is the low of −X
                    least = _least_sum(
                        powers, sums[_LARGEST_STAKES + side, some], sizes, chance[some]
                    )
                    ends[side, some] += sign * least
        return ends


def _least_sum(powers: Floats, stake: Floats, sizes: Floats, chance: Floats) -> Floats:
    """The least Σ m that leaves the mixture below 1/chance.

    For x ≥ −u > −1, log(1 + x) ≥ x − x²/2 + x³/3 − (1/4 + u/(5 − 5u)) x⁴. A bet that could have
    lost everything counts as having done so.
    """
    first, second, third, fourth = (power[:, None] * sizes**k for k, power in enumerate(powers, 1))
    u = stake[:, None] * sizes
    solvent = u < _MOST_STAKED
    u = np.where(solvent, u, 0.0)
    evidence = first - second / 2 + third / 3 - (0.25 + u / (5 - 5 * u)) * fourth
    evidence = np.where(solvent, evidence + np.log(_PRIOR * chance[:, None]), -np.inf)
    any_solvent = solvent.any(axis=1)
    least = np.where(any_solvent, (evidence / sizes).max(axis=1), 0.0)
    # The mixture's logarithm is convex and falls, so Newton's steps never pass the crossing.
    for _ in range(NEWTON_STEPS):
        wealth = np.exp(evidence - sizes * least[:, None])
        whole, slope = wealth.sum(axis=1), wealth @ sizes
        least = least + np.log(np.maximum(whole, 1.0)) * whole / np.maximum(slope, NOT_ZERO)
    return np.where(any_solvent, least, -np.inf)
