"""Real numbers compared without rounding: rationals, sums of exponentials, and intervals."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

from mpmath.ctx_iv import MPIntervalContext

from perfcal.impl.language.formula import Numbers
from perfcal.verify.arithmetic.exponential import exp_bound, log_bound

PRECISIONS = (64, 256, 1024, 4096)

Exponent = tuple[Fraction, tuple[Fraction, ...]]
"""(q, roots) stands for exp(−q − Σ √root)."""

_NO_EXPONENT: Exponent = (Fraction(0), ())


@cache
def intervals(bits: int) -> Numbers:
    """Interval arithmetic at one precision, apart from mpmath's global settings.

    mpmath does + − × ÷, powers and roots in whole numbers and rounds outward. The rest is ours.
    """
    iv = MPIntervalContext()
    iv.prec = bits

    def rising(bound: Callable[[Any, int, bool], Any]) -> Callable[[Any], Any]:
        def image(interval: Any) -> Any:
            low, high = interval._mpi_
            return iv.make_mpf((bound(low, bits, False), bound(high, bits, True)))

        return image

    return {
        "number": lambda q: iv.mpf(q.numerator) / q.denominator,
        "min": lambda a, b: iv.mpf([min(a.a, b.a), min(a.b, b.b)]),
        "max": lambda a, b: iv.mpf([max(a.a, b.a), max(a.b, b.b)]),
        "hull": lambda low, high: iv.mpf([low, high]),
        "sqrt": iv.sqrt,
        "log": rising(log_bound),
        "exp": rising(exp_bound),
    }


def is_positive(enclose: Callable[[int], Any]) -> bool | None:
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
        self._enclosures: dict[int, Any] = {}

    @classmethod
    def of(cls, value: "ExpSum | Fraction | int") -> "ExpSum":
        return value if isinstance(value, ExpSum) else cls({_NO_EXPONENT: Fraction(value)})

    @classmethod
    def total(cls, values: "list[ExpSum | Fraction]") -> "ExpSum":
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

    def _irrational_part(self, bits: int) -> Any:
        if bits not in self._enclosures:
            number, exp, sqrt = (intervals(bits)[name] for name in ("number", "exp", "sqrt"))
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

        def enclose(bits: int) -> Any:
            number = intervals(bits)["number"]
            return number(margin) + number(factor) * self._irrational_part(bits)

        return is_positive(enclose)

    def __float__(self) -> float:
        """The value for display, which may be infinite."""
        for bits in PRECISIONS:
            whole = intervals(bits)["number"](self.terms.get(_NO_EXPONENT, 0))
            whole += self._irrational_part(bits)
            if whole.delta.b <= abs(whole).a / 2**56:
                break
        return float(whole.mid)
