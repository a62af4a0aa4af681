"""The named kernel terms: how each is written, how large it is, and how a forecaster computes it.

To add one, write its class here and its meaning in `verify/transcripts/kernel_values.py`. numpy is
imported only where a forecaster needs it, since `recheck` reads kernels too and does without.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, combinations_with_replacement
from math import comb, factorial, inf, lgamma, log, prod
from typing import TYPE_CHECKING, cast

from perfcal.impl.language.formula import Apply, Variable
from perfcal.impl.language.kernel import Feature, Term, View

if TYPE_CHECKING:
    from perfcal.impl.language.kernel import Row
    from perfcal.impl.transcript import Floats

_ONE = Fraction(1)
_COUNTLESS = 1e18  # a larger count of features might not fit a float, and would change nothing
_NARROWEST_SERIES = Fraction(1, 32)  # a narrower series leaves the range of float64's error bounds

_SERIES_BITS = 60
"""What a series leaves out lies below 2 to minus this power, which is past a float's digits."""


def _inner(view: View, x: Floats, xs: Floats) -> Floats:
    return xs[:, view.start : view.stop] @ x[view.start : view.stop]


def _squared_distance(view: View, x: Floats, xs: Floats) -> Floats:
    return cast("Floats", ((xs - x)[:, view.start : view.stop] ** 2).sum(axis=1))


@dataclass(frozen=True)
class Linear(Term):
    """⟨v, v'⟩"""

    usage = "linear(v)"

    def feature_count(self, dim: int) -> float:
        return self.view.size(dim)

    def features(self, dim: int) -> list[Feature]:
        return [Feature(_ONE, (v,)) for v in self.view.coordinates(dim)]

    def row(self, x: Floats, xs: Floats, ps: Floats) -> Row:
        if self.view.name == "p":
            return lambda p: p * ps
        return _inner(self.view, x, xs)


@dataclass(frozen=True)
class Poly(Term):
    """(1 + ⟨v, v'⟩)^degree"""

    usage = "poly(v, degree=3)"
    degree: int

    def polynomial_degree(self) -> int:
        return self.degree

    def feature_count(self, dim: int) -> float:
        return min(comb(self.view.size(dim) + self.degree, self.degree), _COUNTLESS)

    def features(self, dim: int) -> list[Feature]:
        return [
            Feature(Fraction(self._orderings(chosen)), chosen)
            for size in range(self.degree + 1)
            for chosen in combinations_with_replacement(self.view.coordinates(dim), size)
        ]

    def _orderings(self, chosen: tuple[Variable, ...]) -> int:
        repeats = [self.degree - len(chosen), *Counter(chosen).values()]
        return factorial(self.degree) // prod(map(factorial, repeats))

    def row(self, x: Floats, xs: Floats, ps: Floats) -> Row:
        if self.view.name == "p":
            return lambda p: (1 + p * ps) ** self.degree
        return (1 + _inner(self.view, x, xs)) ** self.degree


@dataclass(frozen=True)
class _Exponential(Term):
    width: Fraction

    def is_exponential(self) -> bool:
        return True

    def feature_count(self, dim: int) -> float:
        return inf


@dataclass(frozen=True)
class Rbf(_Exponential):
    """exp(−‖v − v'‖² / 2 width²)"""

    usage = "rbf(v, width=0.1)"

    def truncated(self) -> Term:
        short = self.view.name == "p" and self.width >= _NARROWEST_SERIES
        return RbfSeries(self.view, self.width) if short else self

    def row(self, x: Floats, xs: Floats, ps: Floats) -> Row:
        from numpy import exp

        rate = -float(1 / (2 * self.width**2))
        if self.view.name == "p":
            return lambda p: exp(rate * (ps - p) ** 2)
        return exp(rate * _squared_distance(self.view, x, xs))


def series_length(sharpness: Fraction) -> int:
    """How many terms of the series leave out less than 2⁻⁶⁰ of a Gaussian kernel in p.

    That part is largest at p = 0 or 1, where it is a Poisson tail with mean u² = sharpness/4.
    """
    mean = max(float(sharpness) / 4, 1e-300)  # so that it has a logarithm
    length = int(mean) + 1
    while True:
        first = length * log(mean) - mean - lgamma(length + 1)
        log_of_tail = first - log(1 - mean / (length + 1))  # the rest fall geometrically
        if log_of_tail < -_SERIES_BITS * log(2):
            return length
        length += 1


@dataclass(frozen=True)
class RbfSeries(Rbf):
    """exp(−u²/2) exp(−u'²/2) Σ_j (u u')^j / j!, with u = (p − ½)/width, for j below a limit."""

    def feature_count(self, dim: int) -> float:
        return series_length(1 / self.width**2)

    def features(self, dim: int) -> list[Feature]:
        return [Feature(_ONE, sharpness=1 / self.width**2)]


@dataclass(frozen=True)
class Laplace(_Exponential):
    """exp(−‖v − v'‖ / width)"""

    usage = "laplace(v, width=0.1)"

    def row(self, x: Floats, xs: Floats, ps: Floats) -> Row:
        from numpy import exp, sqrt

        rate = -float(1 / self.width)
        if self.view.name == "p":
            return lambda p: exp(rate * abs(ps - p))
        return exp(rate * sqrt(_squared_distance(self.view, x, xs)))


@dataclass(frozen=True)
class Anova(Term):
    """Σ over sets S of at most `degree` members of Π_{i∈S} (2xᵢ − 1)(2x'ᵢ − 1)"""

    usage = "anova(x, degree=2)"
    degree: int

    def misuse(self) -> str | None:
        return "anova reads features" if self.view.name == "p" else None

    def work(self, dim: int) -> int:
        return (2 * min(self.degree, self.view.size(dim)) + 5) * self.view.size(dim)

    def polynomial_degree(self) -> int:
        return self.degree

    def feature_count(self, dim: int) -> float:
        size = self.view.size(dim)
        return min(sum(comb(size, j) for j in range(self.degree + 1)), _COUNTLESS)

    def features(self, dim: int) -> list[Feature]:
        signs = [Apply("+", (v, v, -_ONE)) for v in self.view.coordinates(dim)]
        sizes = range(self.degree + 1)
        return [Feature(_ONE, chosen) for size in sizes for chosen in combinations(signs, size)]

    def row(self, x: Floats, xs: Floats, ps: Floats) -> Row:
        from numpy import zeros

        by_size = zeros((self.degree + 1, len(ps)))
        by_size[0] = 1
        for column in ((2 * xs - 1) * (2 * x - 1)).T[self.view.start : self.view.stop]:
            by_size[1:] += by_size[:-1] * column
        return cast("Floats", by_size.sum(axis=0))


@dataclass(frozen=True)
class Same(Term):
    """1 if x[i] = x'[i], else 0"""

    usage = "same(x[0])"

    def misuse(self) -> str | None:
        return None if self.view.stop == self.view.start + 1 else "same compares one feature"

    def feature_count(self, dim: int) -> float:
        return 1

    def features(self, dim: int) -> list[Feature]:
        return [Feature(_ONE, same=frozenset([self.view.start]))]

    def row(self, x: Floats, xs: Floats, ps: Floats) -> Row:
        return cast("Floats", (xs[:, self.view.start] == x[self.view.start]).astype(float))


TERMS: dict[str, type[Term]] = {
    term.__name__.lower(): term for term in (Linear, Poly, Rbf, Laplace, Anova, Same)
}
