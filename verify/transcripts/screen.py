"""A quick first look for `recheck`: S in fixed-point whole numbers, with a bound on its error.

A Fixed says |true · 2^PLACES − mid| ≤ rad. For a Gaussian kernel in p the features are those of its
series. What that leaves out is a kernel D, so it adds at most √D(z, z) Σ √D(zᵢ, zᵢ) |rᵢ| to |S|. A
round that the screen cannot decide goes to the exact Skeptic.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from math import isqrt
from operator import mul
from typing import NamedTuple

from mpmath import libmp

from perfcal.impl.language import kernel as k
from perfcal.verify.arithmetic.reals import ExpSum, intervals
from perfcal.verify.transcripts.exact_tier import EXACT, Round, Skeptic, defect, point, star_factor
from perfcal.verify.transcripts.kernel_values import features, value

PLACES = 320
"""Bits after the point. A narrow Gaussian's first features are near 2⁻¹⁸⁵, and need digits too."""
ONE = 1 << PLACES
_EXP_BITS = 80
"""A little more than a float has. A round that needs more goes to the exact referee."""
_HUGE = ONE << 1000
"""A larger S is shown as this, which a float still holds."""


class Fixed(NamedTuple):
    mid: int
    rad: int

    def __mul__(self, other: "Fixed | Fraction") -> "Fixed":  # type: ignore[override]
        (a, da), (b, db) = self, fixed(other)
        return Fixed((a * b) >> PLACES, ((abs(a) * db + da * (abs(b) + db)) >> PLACES) + 2)

    def __rmul__(self, other: "Fixed | Fraction") -> "Fixed":  # type: ignore[override]
        return self.__mul__(other)


def fixed(number: Fixed | Fraction) -> Fixed:
    if isinstance(number, Fixed):
        return number
    return _rational(number.numerator, number.denominator)


@lru_cache(maxsize=4096)
def _rational(numerator: int, denominator: int) -> Fixed:
    return Fixed((numerator << PLACES) // denominator, 1)


def _series(u: Fraction) -> tuple[Fixed, Fixed]:
    near = intervals(_EXP_BITS)
    ends = near.exp(near.number(-u * u / 2))._mpi_
    low, high = (int(libmp.to_fixed(end, PLACES)) for end in ends)  # each rounded down
    return Fixed(low, high - low + 1), fixed(u)


FIXED = replace(EXACT, series=_series)


class _FeatureGroup(NamedTuple):
    """Features that share one running sum, and the largest error of any of them."""

    mids: Sequence[int]
    rad: int


def _vector(values: list[Fixed]) -> _FeatureGroup:
    mids, rads = zip(*values, strict=True)
    return _FeatureGroup(mids, max(rads))


def _dot(a: _FeatureGroup, b: _FeatureGroup) -> Fixed:
    spread = sum(map(abs, a.mids)) * b.rad + a.rad * (sum(map(abs, b.mids)) + len(b.mids) * b.rad)
    return Fixed(sum(map(mul, a.mids, b.mids)) >> PLACES, (spread >> PLACES) + 2)


class _AtAPoint(NamedTuple):
    vectors: dict[Hashable, list[_FeatureGroup]]
    """For each running sum, φ and weight · φ."""
    diagonal: Fixed
    """k(z, z)"""
    root: int
    """At least √D(z, z)."""


class Screened:
    """A Skeptic for a kernel with a small feature map or series. `latest` is near the last S."""

    def __init__(self, exact: Skeptic, short: k.Kernel) -> None:
        self.exact, self.short = exact, short
        self.unseen: list[Round] = []  # by the exact Skeptic
        self.sums: dict[Hashable, _FeatureGroup] = {}
        self.weight = 0  # at least Σ √D(zᵢ, zᵢ) |rᵢ|
        self._last: tuple[tuple[Sequence[float], float], _AtAPoint] | None = None

    def _at(self, x: Sequence[float], p: float) -> _AtAPoint:
        """`breaks` and then `see` ask about each round, so the last answer is kept."""
        if self._last is None or self._last[0] != (x, p):
            z = point(x, p)
            groups: dict[Hashable, list[tuple[Fixed, Fixed]]] = {}
            for same, weight, feature in features(self.short, FIXED, z):
                phi = fixed(feature)
                groups.setdefault((same, *(x[i] for i in same)), []).append((phi, phi * weight))
            vectors = {
                key: [_vector(list(side)) for side in zip(*pairs, strict=True)]
                for key, pairs in groups.items()
            }
            parts = [_dot(*pair) for pair in vectors.values()]
            diagonal, root = Fixed(*map(sum, zip(*parts, strict=True))), 0
            if self.short is not self.exact.kernel:
                kept, diagonal = diagonal, fixed(value(self.exact.kernel, _DIAGONAL, z, z))
                root = isqrt(max(0, sum(diagonal) - kept.mid + kept.rad) << PLACES) + 1
            self._last = (x, p), _AtAPoint(vectors, diagonal, root)
        return self._last[1]

    def see(self, x: Sequence[float], p: float, y: float) -> None:
        self.unseen.append((x, p, y))
        vectors, _, root = self._at(x, p)
        r = fixed(Fraction(y) - Fraction(p))
        self.weight += ((root * (abs(r.mid) + r.rad)) >> PLACES) + (root > 0)
        for key, (phi, _) in vectors.items():
            mids, rad = self.sums.get(key) or ([0] * len(phi.mids), 0)
            rad += (Fixed(max(map(abs, phi.mids)), phi.rad) * r).rad
            pairs = zip(mids, phi.mids, strict=True)
            self.sums[key] = _FeatureGroup(
                [total + ((v * r.mid) >> PLACES) for total, v in pairs], rad
            )

    def breaks(self, x: Sequence[float], p: float, y: float) -> bool | None:
        vectors, diagonal, root = self._at(x, p)
        parts = [_dot(pair[1], self.sums[key]) for key, pair in vectors.items() if key in self.sums]
        parts.append(Fixed(0, ((root * self.weight) >> PLACES) + 1))
        if self.exact.star:
            parts.append(diagonal * star_factor(Fraction(p)))
        mid, rad = map(sum, zip(*parts, strict=True))
        up, whole = p.as_integer_ratio()
        up, down, tolerance = whole - up, -up, self.exact.tolerance
        limit, scale = tolerance.numerator * whole << PLACES, tolerance.denominator
        if max(up * (mid + rad), down * (mid - rad)) * scale <= limit:
            self.latest: float | ExpSum = max(-_HUGE, min(_HUGE, mid)) / ONE
            return False
        while self.unseen:  # the order of the rounds does not matter to a sum
            self.exact.see(*self.unseen.pop())
        broken = self.exact.breaks(x, p, y)
        self.latest = self.exact.latest
        return broken

    def scores(self, x: Sequence[float], p: float, y: float) -> dict[str, float]:
        return {"defect": defect(p, float(self.latest))}


_DIAGONAL = replace(EXACT, gauss=lambda q: Fraction(1))
"""Between a point and itself, every distance is 0."""


def screened(exact: Skeptic, dim: int) -> Screened | Skeptic:
    short = exact.kernel if exact.small else k.as_series(exact.kernel, dim)
    return exact if short is None else Screened(exact, short)
