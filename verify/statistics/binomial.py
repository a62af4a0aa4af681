"""The exact test of whether runs fail more often than δ allows."""

from fractions import Fraction
from math import comb


def binomial_tail(failures: int, runs: int, delta: float) -> Fraction:
    """P(at least `failures` of `runs`), when each fails with probability δ."""
    q = Fraction(delta)
    terms = (comb(runs, j) * q**j * (1 - q) ** (runs - j) for j in range(failures, runs + 1))
    return sum(terms, Fraction(0))
