"""The features that a contract covers."""

from collections.abc import Sequence
from fractions import Fraction
from math import isfinite


def in_domain(x: Sequence[float], domain: str | None) -> bool:
    if not all(map(isfinite, x)):
        return False
    if domain == "ball":
        return sum(Fraction(v) ** 2 for v in x) <= 1
    return all(v in (0, 1) if domain == "boolean" else 0 <= v <= 1 for v in x) if domain else True
