"""The contracts, decided in rationals and intervals alone. `recheck` rests on this."""

from collections import defaultdict
from collections.abc import Container, Hashable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NoReturn, Protocol, Self, TypeVar, cast

from perfcal.impl import spaces
from perfcal.impl.language import kernel as k
from perfcal.impl.language.operators import RATIONALS
from perfcal.verify.arithmetic.kernels import KernelArithmetic
from perfcal.verify.arithmetic.reals import ExpSum
from perfcal.verify.transcripts.kernel_values import Point, features, value

Round = tuple[Sequence[float], spaces.Point, spaces.Point]
"""(x, p, y)"""


class _Numeric(Protocol):
    """Both tiers share the next few formulas, on fractions, arrays of floats and balls."""

    def __sub__(self, other: Self, /) -> Self: ...
    def __rsub__(self, other: int, /) -> Self: ...
    def __truediv__(self, other: int, /) -> Self: ...
    def __neg__(self) -> Self: ...


Forecast = TypeVar("Forecast", bound=_Numeric)


def _own(kernel: k.Own, *points: Point[Fraction]) -> Fraction | list[Fraction]:
    from perfcal.impl.language.user_kernel import own_features, own_value

    if isinstance(kernel, k.KernelFunction):
        return Fraction(own_value(kernel, *points[0], *points[1]))
    phi = [[Fraction(v) for v in own_features(kernel, *z)] for z in points]
    return phi[0] if len(phi) == 1 else sum((u * v for u, v in zip(*phi, strict=True)), Fraction(0))


def _no_series(u: Fraction) -> NoReturn:
    raise TypeError("a series is cut short, so it has no place in an exact value")


EXACT: KernelArithmetic[Fraction] = KernelArithmetic(
    formulas=RATIONALS,
    equal=lambda a, b: Fraction(a == b),
    gauss=lambda q: ExpSum({(q, ()): Fraction(1)}),
    laplace=lambda q: ExpSum({(Fraction(0), (q,) if q else ()): Fraction(1)}),
    series=_no_series,
    own=_own,
)


def point(x: Sequence[float], p: float) -> Point[Fraction]:
    return tuple(map(Fraction, x)), Fraction(p)


def gain_factors(p: Forecast) -> tuple[Forecast, Forecast]:
    """y − p at y = 1 and at y = 0. The defect is the larger of their products with S(p)."""
    return 1 - p, -p


def defect(p: float, s: float) -> float:
    """For showing: max((1 − p) S, −p S), where S may have overflowed."""
    return max(factor * s if factor else 0.0 for factor in gain_factors(p))


def star_factor(p: Forecast) -> Forecast:
    """K29* adds this times k(z, z) to S(p)."""
    return (1 - p - p) / 2


class Skeptic:
    """The referee of K29's invariant.

    It keeps S(p) = Σ k((x, p), zᵢ)(yᵢ − pᵢ) over the rounds seen so far, exactly.
    """

    def __init__(self, kernel: k.Kernel, dim: int, star: bool, tolerance: float) -> None:
        self.tolerance = Fraction(tolerance)
        self.kernel, self.star, self.small = kernel, star, k.has_small_map(kernel, dim)
        self.sums: dict[Hashable, Fraction] = defaultdict(Fraction)  # by feature, or else by point

    def _features(self, z: Point[Fraction]) -> list[tuple[Hashable, Fraction, Fraction]]:
        found = enumerate(features(self.kernel, EXACT, z))
        return [((j, *(z[0][i] for i in same)), weight, phi) for j, (same, weight, phi) in found]

    def see(self, x: Sequence[float], p: float, y: float) -> None:
        z, residual = point(x, p), Fraction(y) - Fraction(p)
        if residual and self.small:
            for key, _, phi in self._features(z):
                self.sums[key] += phi * residual
        elif residual:
            self.sums[z] += residual

    def s(self, x: Sequence[float], p: float) -> ExpSum:
        z = point(x, p)
        if self.small:
            terms = [weight * phi * self.sums[key] for key, weight, phi in self._features(z)]
            terms = [sum(terms, Fraction(0))]
        else:
            points = cast(dict[Point[Fraction], Fraction], self.sums)
            terms = [value(self.kernel, EXACT, z, past) * r for past, r in points.items()]
        if self.star:
            terms.append(value(self.kernel, EXACT, z, z) * star_factor(z[1]))
        return ExpSum.total(terms)

    def breaks(self, x: Sequence[float], p: float, y: float) -> bool | None:
        """Whether max((1 − p) S, −p S) > tolerance. None when intervals cannot tell."""
        self.latest = s = self.s(x, p)
        answers = {s.exceeds(factor, self.tolerance) for factor in gain_factors(Fraction(p))}
        return True if True in answers else None if None in answers else False

    def scores(self, x: Sequence[float], p: float, y: float) -> dict[str, float]:
        return {"defect": defect(p, float(self.latest))}


class Referee(Protocol):
    """An exact judge of one transcript.

    For each round `breaks` may be asked, and then `see` must be.
    """

    def see(self, x: Sequence[float], p: spaces.Point, y: spaces.Point) -> None:
        """Add the round to the past."""

    def breaks(self, x: Sequence[float], p: spaces.Point, y: spaces.Point) -> bool | None:
        """Whether this next round breaks the promise. None if intervals cannot tell."""

    def scores(self, x: Sequence[float], p: spaces.Point, y: spaces.Point) -> dict[str, float]:
        """For showing: how near each part came, in the round that `breaks` has just passed."""


def rulings(
    referee: Referee, rounds: Iterable[Round], wanted: Container[int]
) -> Iterator[tuple[int, bool | None]]:
    """(t, whether round t breaks the contract) for each wanted t, counted from 1."""
    for t, played in enumerate(rounds, 1):
        if t in wanted:
            yield t, referee.breaks(*played)
        referee.see(*played)
