"""What a game costs the target, from the work that was counted in a few of its rounds."""

from math import inf, log2, sqrt
from typing import NamedTuple, Self

_GROWING = 3
"""Work grows with the rounds if the later sample has this many times as much. Less may come from
another branch of the target's code."""

_STEPS_IN_A_DOUBLING = 4
"""Costs are rounded to so coarse a scale, so that a stray allocation does not change the games."""


class WeighedRounds(NamedTuple):
    """Nanoseconds for one round, near round `at`. The two kinds are those of `weighing.Weight`."""

    at: float
    steps: float
    arrays: float


class TargetCost(NamedTuple):
    """In nanoseconds. Round t costs `each_round` + `growth` × t, as for a target that goes through
    its whole past."""

    start: float = 0.0
    each_round: float = 0.0
    growth: float = 0.0

    @classmethod
    def fitted(cls, start: float, samples: list[WeighedRounds]) -> Self:
        """From the last two samples, or from the only one."""
        earlier, later = samples[-2:][0], samples[-1]
        each_round = growth = 0.0
        for before, after in ((earlier.steps, later.steps), (earlier.arrays, later.arrays)):
            if after > _GROWING * before:
                slope = (after - before) / (later.at - earlier.at)
                each_round += max(0, before - slope * earlier.at)
                growth += slope
            else:
                each_round += (before + after) / 2
        return cls(*map(_rounded, (start, each_round, growth)))

    def of(self, rounds: int) -> float:
        """A whole game."""
        return self.start + rounds * (self.each_round + self.growth * rounds / 2)

    def rounds_within(self, work: float) -> float:
        """The length of the game that costs this much."""
        if work == inf or not (self.each_round or self.growth):
            return inf
        work = max(0.0, work - self.start)
        root = sqrt(self.each_round**2 + 2 * self.growth * work)
        return 2 * work / (self.each_round + root) if work else 0.0


def _rounded(cost: float) -> float:
    return 2 ** (round(log2(cost) * _STEPS_IN_A_DOUBLING) / _STEPS_IN_A_DOUBLING) if cost else 0.0
