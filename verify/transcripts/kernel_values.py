"""What a kernel means, in any kind of number. Written apart from the forecasters' own kernels."""

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, reduce
from itertools import combinations, combinations_with_replacement
from math import factorial, isqrt, prod
from operator import add, mul
from typing import Any, Protocol, Self, TypeVar, cast

from perfcal.impl.language import kernel as k
from perfcal.impl.language import terms
from perfcal.impl.language.evaluation import evaluate
from perfcal.verify.arithmetic.kernels import KernelArithmetic

_STEP_SCALE = 1 << 20
"""The denominator of each step of a series. It is a power of 2, so floats hold steps exactly."""


class Ring(Protocol):
    """A number that kernels can be written in, with Python's own operators."""

    def __add__(self, other: Any, /) -> Self: ...
    def __sub__(self, other: Any, /) -> Self: ...
    def __mul__(self, other: Any, /) -> Self: ...
    def __pow__(self, exponent: int, /) -> Self: ...


Value = TypeVar("Value", bound=Ring)

Point = tuple[Sequence[Value], Value]
"""(x, p)"""

Features = list[tuple[tuple[int, ...], Fraction, Value]]
"""(same, weight, φ(z)): k(z, z') = Σ weight φ(z) φ(z') over those with x[same] = x'[same]."""


def _read(view: k.View, z: Point[Value]) -> list[Value]:
    return [z[1]] if view.name == "p" else list(z[0][view.start : view.stop])


def value(
    kernel: k.Kernel, numbers: KernelArithmetic[Value], a: Point[Value], b: Point[Value]
) -> Value:
    """k(a, b)"""
    number = numbers.formulas.number
    match kernel:
        case terms.Rbf(view, width) | terms.Laplace(view, width):
            gaps = [u - v for u, v in zip(_read(view, a), _read(view, b), strict=True)]
            distance = reduce(add, map(mul, gaps, gaps))
            if isinstance(kernel, terms.Rbf):
                return cast(Value, numbers.gauss(distance * number(1 / (2 * width**2))))
            return cast(Value, numbers.laplace(distance * number(1 / width**2)))
        case k.Sum(parts):
            return reduce(add, (value(part, numbers, a, b) for part in parts))
        case k.Product(parts):
            return reduce(mul, (value(part, numbers, a, b) for part in parts))
        case terms.Linear(view):
            products: Iterator[Value] = map(mul, _read(view, a), _read(view, b))
            return reduce(add, products)
        case terms.Poly(view, degree):
            return (value(terms.Linear(view), numbers, a, b) + 1) ** degree
        case terms.Anova(view, degree):
            by_size = [number(Fraction(1))] + [number(Fraction(0))] * degree
            for seen, (u, v) in enumerate(zip(_read(view, a), _read(view, b), strict=True), 1):
                factor = (u + u - 1) * (v + v - 1)
                for size in range(min(degree, seen), 0, -1):
                    by_size[size] = by_size[size] + by_size[size - 1] * factor
            return reduce(add, by_size)
        case terms.Same(view):
            return numbers.equal(a[0][view.start], b[0][view.start])
        case k.Tests(formulas):
            return reduce(
                add,
                (
                    evaluate(c, numbers.formulas, *a) * evaluate(c, numbers.formulas, *b)
                    for c in formulas
                ),
            )
        case k.FeatureMap() | k.KernelFunction():
            return cast(Value, numbers.own(kernel, a, b))
        case Fraction():
            return number(kernel)
    raise TypeError(f"the judge has no meaning for {kernel}")


def features(
    kernel: k.Kernel, numbers: KernelArithmetic[Value], z: Point[Value]
) -> Features[Value]:
    """The feature map at z, for a kernel that has one."""
    one, unit = Fraction(1), numbers.formulas.number(Fraction(1))

    def product(factors: list[Value]) -> Value:
        return reduce(mul, factors) if factors else unit

    match kernel:
        case Fraction():
            return [((), kernel, unit)]
        case terms.RbfSeries(_, width):
            u = (z[1] - numbers.formulas.number(Fraction(1, 2))) * numbers.formulas.number(
                1 / width
            )
            start, u = numbers.series(u)
            series: Features[Value] = [((), one, start)]
            for step, weight in _series_steps(int(kernel.feature_count(0))):
                series.append(((), weight, series[-1][2] * u * numbers.formulas.number(step)))
            return series
        case terms.Linear(view):
            return [((), one, v) for v in _read(view, z)]
        case terms.Poly(view, degree):
            v = _read(view, z)
            return [
                ((), _multinomial(degree, chosen), product([v[i] for i in chosen]))
                for size in range(degree + 1)
                for chosen in combinations_with_replacement(range(len(v)), size)
            ]
        case terms.Anova(view, degree):
            signs = [v + v - 1 for v in _read(view, z)]
            subsets = (s for size in range(degree + 1) for s in combinations(signs, size))
            return [((), one, product(list(subset))) for subset in subsets]
        case terms.Same(view):
            return [((view.start,), one, unit)]
        case k.Tests(formulas):
            return [((), one, evaluate(c, numbers.formulas, *z)) for c in formulas]
        case k.Sum(parts):
            return [feature for part in parts for feature in features(part, numbers, z)]
        case k.Product(parts):
            return reduce(_tensor, (features(part, numbers, z) for part in parts))
        case k.FeatureMap():
            return [((), one, v) for v in numbers.own(kernel, z)]
    raise TypeError(f"the judge has no feature map for {kernel}")


@cache
def _series_steps(length: int) -> list[tuple[Fraction, Fraction]]:
    """φ_j = φ_{j−1} u s_j, with s_j near 1/√j to keep φ in range. The weights make it exact."""
    steps, weight = [], Fraction(1)
    for j in range(1, length):
        step = Fraction(isqrt(_STEP_SCALE**2 // j), _STEP_SCALE)
        steps.append((step, weight := weight / (j * step**2)))
    return steps


def _multinomial(degree: int, chosen: tuple[int, ...]) -> Fraction:
    repeats = [degree - len(chosen), *Counter(chosen).values()]
    return Fraction(factorial(degree) // prod(map(factorial, repeats)))


def _tensor(left: Features[Value], right: Features[Value]) -> Features[Value]:
    return [
        (s + t, v if w == 1 else w if v == 1 else v * w, phi * psi)
        for s, v, phi in left
        for t, w, psi in right
    ]
