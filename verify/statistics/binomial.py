"""The exact test of whether runs fail more often than δ allows."""

from fractions import Fraction
from math import comb

from perfcal.impl.errors import InputError

MAX_RUNS = 200


def binomial_tail(failures: int, runs: int, delta: float) -> Fraction:
    """P(at least `failures` of `runs`), when each fails with probability δ."""
    q = Fraction(delta)
    terms = (comb(runs, j) * q**j * (1 - q) ** (runs - j) for j in range(failures, runs + 1))
    return sum(terms, Fraction(0))


def runs_needed(least: int, delta: float, level: Fraction) -> int:
    """`least` runs, or more if even that many failures in a row would prove nothing."""
    for runs in range(least, MAX_RUNS + 1):
        if Fraction(delta) ** runs <= level:
            return runs
    raise InputError(f"{MAX_RUNS} runs cannot test δ = {delta} at a level of {float(level):.2g}")
