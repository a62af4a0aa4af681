"""The exact test of whether runs fail more often than δ allows."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import comb
from typing import Self

from perfcal.impl.errors import InputError

MAX_RUNS = 200

MORE_RUNS = 5
"""A rate of failure that is above δ after the planned runs gets this many times as many."""

ON_THE_PLANNED_RUNS = Fraction(3, 4)
"""Of the level. The rest is for the test on more runs, which needs less."""


@lru_cache
def binomial_tail(failures: int, runs: int, delta: float) -> Fraction:
    """P(at least `failures` of `runs`), when each fails with probability δ."""
    fails, whole = delta.as_integer_ratio()
    fewer = (comb(runs, j) * fails**j * (whole - fails) ** (runs - j) for j in range(failures))
    return 1 - Fraction(sum(fewer), whole**runs)


@dataclass(frozen=True)
class FailureTest:
    """Of whether more than a fraction `chance` of runs fail: after `runs`, and again after more.

    Runs that are not played count as kept, so the counting may stop at any time.
    """

    runs: int
    chance: float
    level: Fraction

    @classmethod
    def planned(cls, least_runs: int, chance: float, level: Fraction) -> Self:
        return cls(runs_needed(least_runs, chance, level * ON_THE_PLANNED_RUNS), chance, level)

    @property
    def most_runs(self) -> int:
        return MORE_RUNS * self.runs

    def tail(self, failures: int, played: int) -> Fraction:
        runs = self.runs if played <= self.runs else self.most_runs
        return binomial_tail(failures, runs, self.chance)

    def refutes(self, failures: int, played: int) -> bool:
        portion = ON_THE_PLANNED_RUNS if played <= self.runs else 1 - ON_THE_PLANNED_RUNS
        return self.tail(failures, played) <= portion * self.level


def runs_needed(least: int, delta: float, level: Fraction) -> int:
    """`least` runs, or more if even that many failures in a row would prove nothing."""
    for runs in range(least, MAX_RUNS + 1):
        if Fraction(delta) ** runs <= level:
            return runs
    raise InputError(f"{MAX_RUNS} runs cannot test δ = {delta} at a level of {float(level):.2g}")
