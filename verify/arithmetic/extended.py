"""The real numbers with ±∞, exact for as long as that is plain, and else in intervals.

A value is a Fraction, an infinite float, a Root, or an interval. Zero times infinity is zero, so a
test that is 0 in some round hides whatever it multiplies there.
"""

from fractions import Fraction
from functools import cache, lru_cache
from math import copysign, floor, inf, isqrt
from typing import NamedTuple

from perfcal.impl.language.operators import Arithmetic
from perfcal.verify.arithmetic.reals import MpInterval, has_all_digits, intervals

ZERO, ONE = Fraction(0), Fraction(1)
FITS_A_FLOAT = 1 << 1023
"""A fraction below this size can be made a float without overflow."""

_HIGHEST_ROOT = 64
"""A root up to this degree is exact where it is rational, so that a tie with T^(1/3) is decided."""

_KEPT_LOGARITHMS = 1 << 12
"""A logarithm is slow, and the same forecasts and comparators come again and again."""


class NoValue(Exception):
    """The operation certainly has none. The message says which it is."""


class Unsure(Exception):
    """The intervals are too wide to tell."""


class Root(NamedTuple):
    """The irrational r with r |r| = `square`, so that a tie with √(2T) is decided too."""

    square: Fraction


Real = Fraction | float | Root | MpInterval
"""A float here is always an infinity."""


def exactly(value: float) -> Fraction | float:
    return value if value in (inf, -inf) else Fraction(value)


def _root(square: Fraction) -> Fraction | Root:
    """The r with r |r| = `square`."""
    guess = Fraction(isqrt(abs(square.numerator)), isqrt(square.denominator))
    if guess * guess == abs(square):
        return guess if square > 0 else -guess
    return Root(square)


def _whole_root(value: int, degree: int) -> int:
    """The largest whole number whose power is at most the value, by Newton's method from above."""
    root = 1 << -(-value.bit_length() // degree)
    while root**degree > value:
        root = ((degree - 1) * root + value // root ** (degree - 1)) // degree
    return root


def _square(value: Real) -> Fraction | None:
    """v |v|, which rises with v, where that is rational."""
    if isinstance(value, Fraction):
        return value * abs(value)
    return value.square if isinstance(value, Root) else None


def _is_zero(value: Real) -> bool:
    return isinstance(value, Fraction) and not value


class Extended:
    """At one precision. `less` answers None where that cannot tell, and others raise Unsure."""

    def __init__(self, bits: int) -> None:
        self.near = intervals(bits)
        self.log = lru_cache(_KEPT_LOGARITHMS)(self._log)
        self.arithmetic: Arithmetic[Real] = Arithmetic(
            number=lambda value: value,
            add=self.add,
            multiply=self.times,
            divide=lambda a, b: self.times(a, self.inverse(b)),
            negate=self.minus,
            absolute=self.size,
            whole_power=self.whole_power,
            minimum=self.minimum,
            maximum=self.maximum,
            less=lambda a, b: self.truth(self.less(a, b)),
            at_most=lambda a, b: self.add(ONE, self.minus(self.truth(self.less(b, a)))),
            power=self.power,
            sqrt=self.sqrt,
            log=self.log,
            log2=self.log2,
            floor=self.floor,
            times_pi=lambda a: self.times(a, self.near.pi),
            exp=self.exp,
            logloss=self.logloss,
            weighted_log=self.weighted_log,
        )

    def interval(self, value: Real) -> MpInterval:
        if isinstance(value, Root):
            root = self.near.sqrt(self.near.number(abs(value.square)))
            return root if value.square > 0 else -root
        return self.near.number(value) if isinstance(value, Fraction) else value

    def nearly(self, value: Real) -> float:
        """For showing."""
        if isinstance(value, Fraction) and abs(value) < FITS_A_FLOAT:
            return float(value)
        return value if isinstance(value, float) else float(self.interval(value).mid)

    def is_sharp(self, value: Real) -> bool:
        """Whether `nearly` has every digit right. Huge terms that cancel leave an interval wide."""
        if isinstance(value, Fraction | float | Root):
            return True
        return has_all_digits(value)

    def less(self, a: Real, b: Real) -> bool | None:
        if isinstance(a, float) or isinstance(b, float):  # beside an infinity, any real acts as 0
            return (a if isinstance(a, float) else 0.0) < (b if isinstance(b, float) else 0.0)
        if isinstance(a, Fraction) and isinstance(b, Fraction):
            return a < b
        if (first := _square(a)) is not None and (second := _square(b)) is not None:
            return first < second
        left, right = self.interval(a), self.interval(b)
        if left.b < right.a:
            return True
        return False if left.a >= right.b else None

    def truth(self, answer: bool | None) -> Real:
        if answer is None:
            return self.near.between(0, 1)
        return Fraction(answer)

    def sign(self, value: Real) -> int:
        above, below = self.less(ZERO, value), self.less(value, ZERO)
        if not (above or below) and None in (above, below):
            raise Unsure
        return 1 if above else -1 if below else 0

    def add(self, a: Real, b: Real) -> Real:
        if isinstance(a, Fraction) and isinstance(b, Fraction):
            return a + b
        if isinstance(a, float) and isinstance(b, float) and a != b:
            raise NoValue("it is ∞ − ∞")
        if isinstance(a, float) or _is_zero(b):
            return a
        return b if isinstance(b, float) or _is_zero(a) else self.interval(a) + self.interval(b)

    def times(self, a: Real, b: Real) -> Real:
        if isinstance(a, Fraction) and isinstance(b, Fraction):
            return a * b
        if _is_zero(a) or _is_zero(b):
            return ZERO
        if isinstance(a, float) or isinstance(b, float):
            sign = self.sign(a) * self.sign(b)
            return copysign(inf, sign) if sign else ZERO
        if (first := _square(a)) is not None and (second := _square(b)) is not None:
            return _root(first * second)
        return self.interval(a) * self.interval(b)

    def minus(self, a: Real) -> Real:
        return Root(-a.square) if isinstance(a, Root) else -a

    def size(self, a: Real) -> Real:
        return Root(abs(a.square)) if isinstance(a, Root) else abs(a)

    def inverse(self, a: Real) -> Real:
        if not self.sign(a):
            raise NoValue("it divides by 0")
        if isinstance(a, float):
            return ZERO
        return Root(1 / a.square) if isinstance(a, Root) else 1 / a

    def minimum(self, a: Real, b: Real) -> Real:
        if (below := self.less(a, b)) is None:
            return self.near.minimum(self.interval(a), self.interval(b))
        return a if below else b

    def maximum(self, a: Real, b: Real) -> Real:
        if (below := self.less(a, b)) is None:
            return self.near.maximum(self.interval(a), self.interval(b))
        return b if below else a

    def whole_power(self, a: Real, exponent: int) -> Real:
        if isinstance(a, Root):
            return _root(a.square**exponent)
        return a**exponent

    def _require_not_negative(self, a: Real, what: str) -> None:
        if (negative := self.less(a, ZERO)) is None:
            raise Unsure
        if negative:
            raise NoValue(f"it is {what} of a number below 0")

    def sqrt(self, a: Real) -> Real:
        self._require_not_negative(a, "a root")
        if isinstance(a, Fraction):
            return _root(a)
        return a if isinstance(a, float) else self.near.sqrt(self.interval(a))

    def power(self, a: Real, exponent: Fraction) -> Real:
        self._require_not_negative(a, "a root")
        if isinstance(a, Fraction) and (degree := exponent.denominator) <= _HIGHEST_ROOT:
            guess = Fraction(_whole_root(a.numerator, degree), _whole_root(a.denominator, degree))
            if guess**degree == a:
                return guess**exponent.numerator
        return self.exp(self.times(exponent, self.log(a)))

    def _log(self, a: Real) -> Real:
        self._require_not_negative(a, "a logarithm")
        if isinstance(a, float) or not self.sign(a):
            return a if isinstance(a, float) else -inf
        return ZERO if isinstance(a, Fraction) and a == 1 else self.near.log(self.interval(a))

    def log2(self, a: Real) -> Real:
        if isinstance(a, Fraction) and a > 0 and (a.numerator * a.denominator).bit_count() == 1:
            return Fraction(a.numerator.bit_length() - a.denominator.bit_length())
        return self.times(self.log(a), self.inverse(self.log(Fraction(2))))

    def floor(self, a: Real) -> Real:
        if isinstance(a, Fraction):
            return Fraction(floor(a))
        return a if isinstance(a, float) else self.near.floor(self.interval(a))

    def exp(self, a: Real) -> Real:
        if isinstance(a, float) or _is_zero(a):
            return inf if a == inf else ZERO if a == -inf else ONE
        try:
            return self.near.exp(self.interval(a))
        except OverflowError:
            raise Unsure from None

    def logloss(self, p: Real, y: Real) -> Real:
        """−y log p − (1 − y) log(1 − p)"""
        q, other = self.add(ONE, self.minus(p)), self.add(ONE, self.minus(y))
        return self.minus(self.add(self.weighted_log(p, y), self.weighted_log(q, other)))

    def weighted_log(self, p: Real, y: Real) -> Real:
        """y log p"""
        self._require_not_negative(p, "a logarithm")
        return ZERO if _is_zero(y) else self.times(y, self.log(p))


@cache
def extended(bits: int) -> Extended:
    return Extended(bits)
