"""What perfcal's speed is measured against. Each is written for its one case, and kept simple."""

from fractions import Fraction

import numba
import numpy as np
from mpmath import iv

GROUP_MEANS = """
import sys, polars as pl
log = pl.read_csv(sys.argv[1])
for column in "abc":
    print(log.group_by(column).agg((pl.col("y") - pl.col("p")).mean()))
"""

PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@numba.njit
def counterexample_loop(rounds: int, bisect: bool) -> float:
    """The batch risk of K29 with tests(1, p − 1/2), by bisection or by solving the line."""
    np.random.seed(0)
    level = slope = risk = 0.0
    for _ in range(rounds):
        if level + slope / 2 >= 0:
            p = 1.0
        elif level - slope / 2 <= 0:
            p = 0.0
        elif bisect:
            p, step = 0.5, 0.25
            for _ in range(52):
                p += step if level + slope * (p - 0.5) > 0 else -step
                step /= 2
        else:
            p = 0.5 - level / slope
        chance = p + 0.01 if p <= 0.5 else p - 0.01
        residual = (np.random.random() < chance) - p
        level, slope = level + residual, slope + residual * (p - 0.5)
        risk += chance * (1 - p) ** 2 + (1 - chance) * p**2
    return risk / rounds


def cubic_in_fractions(ps: list[float], ys: list[float], tolerance: float) -> int | None:
    """The first round at which a defect or a prefix breaks the contract for poly(p, degree=3)."""
    sums, excess, tau = [Fraction(0)] * 4, Fraction(0), Fraction(tolerance)
    for t, (p, y) in enumerate(zip(map(Fraction, ps), map(Fraction, ys), strict=True), 1):
        phi, r = [p**j for j in range(4)], y - p
        s = sum(w * f * total for w, f, total in zip((1, 3, 3, 1), phi, sums, strict=True))
        excess += 2 * r * s
        if max((1 - p) * s, -p * s) > tau or excess > 2 * tau * t:
            return t
        sums = [total + f * r for total, f in zip(sums, phi, strict=True)]
    return None


def rbf_in_intervals(ps: list[float], ys: list[float], tolerance: float) -> int | None:
    """The same for rbf(p, width=0.1)."""
    past, excess, rate = [], iv.mpf(0), iv.mpf(-50)
    for t, (p, y) in enumerate(zip(map(iv.mpf, ps), map(iv.mpf, ys), strict=True), 1):
        s = sum((iv.exp(rate * (p - q) ** 2) * r for q, r in past), iv.mpf(0))
        excess += 2 * (y - p) * s
        if max(((1 - p) * s).b, (-p * s).b) > tolerance or excess.b > 2 * tolerance * t:
            return t
        past.append((p, y - p))
    return None
