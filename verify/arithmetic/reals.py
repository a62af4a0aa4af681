"""Real numbers compared without rounding: rationals, sums of exponentials, and intervals."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

from mpmath import libmp
from mpmath.ctx_iv import MPIntervalContext

from perfcal.verify.arithmetic.exponential import Binary, exp_bound, log_bound

PRECISIONS = (64, 256, 1024, 4096)
"""Bits. A comparison tries each in turn, and is undecided if the last cannot tell."""

Exponent = tuple[Fraction, tuple[Fraction, ...]]
"""(q, roots) stands for exp(−q − Σ √root)."""

_NO_EXPONENT: Exponent = (Fraction(0), ())


MpInterval = Any
"""An interval of mpmath, which has no types. Its ends are `a` and `b`."""

_SHARP_BITS = 56
"""A little more than a float has, so that all of its digits are right."""


class Intervals:
    """Interval arithmetic at one precision, apart from mpmath's global settings.

    mpmath does + − × ÷, powers and roots in whole numbers and rounds outward. The rest is ours.
    """

    def __init__(self, bits: int) -> None:
        self.bits, self._iv = bits, MPIntervalContext()
        self._iv.prec = bits

    def number(self, value: Fraction | int) -> MpInterval:
        return self._iv.mpf(value.numerator) / value.denominator

    def between(self, low: int, high: int) -> MpInterval:
        return self._iv.mpf([low, high])

    def minimum(self, first: MpInterval, second: MpInterval) -> MpInterval:
        return self._iv.mpf([min(first.a, second.a), min(first.b, second.b)])

    def maximum(self, first: MpInterval, second: MpInterval) -> MpInterval:
        return self._iv.mpf([max(first.a, second.a), max(first.b, second.b)])

    def sqrt(self, value: MpInterval) -> MpInterval:
        return self._iv.sqrt(value)

    def log(self, value: MpInterval) -> MpInterval:
        return self._rising(log_bound, value)

    def exp(self, value: MpInterval) -> MpInterval:
        return self._rising(exp_bound, value)

    def floor(self, value: MpInterval) -> Fraction | MpInterval:
        """A whole number, if both ends have the same below them."""
        low, high = (libmp.mpf_floor(end) for end in value._mpi_)
        _, _, exponent, bits = low
        if low == high and bits >= 0 and exponent <= self.bits:  # else it is infinite, or vast
            return Fraction(libmp.to_int(low))
        return self._iv.make_mpf((low, high))

    @cached_property
    def pi(self) -> MpInterval:
        """2 Σ k!/(2k + 1)!! in whole numbers. Each term is below half of the one before.

        So a term is rounded down by less than 2 in all, and the terms left out add less than 4.
        """
        unit = 1 << 2 * self.bits
        total, term, count = 0, 2 * unit, 0
        while term:
            total, count = total + term, count + 1
            term = term * count // (2 * count + 1)
        return self.between(total, total + 2 * count + 4) / unit

    def _rising(
        self, bound: Callable[[Binary, int, bool], Binary], value: MpInterval
    ) -> MpInterval:
        low, high = value._mpi_
        return self._iv.make_mpf((bound(low, self.bits, False), bound(high, self.bits, True)))


@cache
def intervals(bits: int) -> Intervals:
    return Intervals(bits)


def has_all_digits(interval: MpInterval) -> bool:
    """Whether its middle, as a float64, is right to the last digit, with three bits to spare."""
    return bool(interval.delta.b <= abs(interval).a / 2**_SHARP_BITS)


def is_positive(enclose: Callable[[int], MpInterval]) -> bool | None:
    """Whether a number is above 0, from intervals at rising precision. None if none can tell."""
    for bits in PRECISIONS:
        interval = enclose(bits)
        if interval.a > 0 or interval.b <= 0:
            return bool(interval.a > 0)
    return None


class ExpSum:
    """Σ coefficient · exp(−q − Σ √root), kept as symbols so that equal terms cancel exactly."""

    def __init__(self, terms: dict[Exponent, Fraction]) -> None:
        self.terms = terms
        self._enclosures: dict[int, MpInterval] = {}

    @classmethod
    def of(cls, value: "ExpSum | Fraction | int") -> "ExpSum":
        return value if isinstance(value, ExpSum) else cls({_NO_EXPONENT: Fraction(value)})

    @classmethod
    def total(cls, values: "Sequence[ExpSum | Fraction]") -> "ExpSum":
        terms: dict[Exponent, Fraction] = {}
        for value in values:
            for exponent, coefficient in cls.of(value).terms.items():
                known = terms.get(exponent)
                terms[exponent] = coefficient if known is None else known + coefficient
        return cls(terms)

    def __add__(self, other: "ExpSum | Fraction") -> "ExpSum":
        return ExpSum.total([self, other])

    def __mul__(self, other: "ExpSum | Fraction") -> "ExpSum":
        if not isinstance(other, ExpSum):
            return ExpSum({exponent: c * other for exponent, c in self.terms.items()})
        return ExpSum.total(
            [
                ExpSum({(q + r, tuple(sorted(roots + more))): a * b})
                for (q, roots), a in self.terms.items()
                for (r, more), b in other.terms.items()
            ]
        )

    __radd__, __rmul__ = __add__, __mul__

    def _irrational_part(self, bits: int) -> MpInterval:
        if bits not in self._enclosures:
            number, exp, sqrt = (near := intervals(bits)).number, near.exp, near.sqrt
            total = number(0)
            for (q, roots), c in self.terms.items():
                if c and (q or roots):
                    total += number(c) * exp(sum((-sqrt(number(u)) for u in roots), number(-q)))
            self._enclosures[bits] = total
        return self._enclosures[bits]

    def exceeds(self, factor: Fraction, limit: Fraction) -> bool | None:
        """Whether factor · self > limit. With no exponential left, rationals alone decide."""
        margin = factor * self.terms.get(_NO_EXPONENT, 0) - limit
        if not any(c for exponent, c in self.terms.items() if exponent != _NO_EXPONENT):
            return margin > 0

        def enclose(bits: int) -> MpInterval:
            number = intervals(bits).number
            return number(margin) + number(factor) * self._irrational_part(bits)

        return is_positive(enclose)

    def __float__(self) -> float:
        """The value for display, which may be infinite."""
        for bits in PRECISIONS:
            whole = intervals(bits).number(self.terms.get(_NO_EXPONENT, 0))
            whole += self._irrational_part(bits)
            if has_all_digits(whole):
                break
        return float(whole.mid)
