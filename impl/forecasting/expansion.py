"""A kernel's feature map, written out: k(z, z') = Σ weight · φ(z) φ(z').

The order of the features is part of the format of a saved forecaster.
"""

from fractions import Fraction
from functools import reduce

from perfcal.impl.language import kernel as k
from perfcal.impl.language.formula import Apply, Formula, Power, Variable, degree
from perfcal.impl.language.kernel import Feature
from perfcal.impl.language.terms import series_length

# Multiplying out a test of higher degree, like (p − 1/2)^12, would cancel away its digits.
_STABLE_DEGREE = 3
_MAX_MONOMIALS = 2048

Polynomial = dict[tuple[int, ...], Fraction]
"""Coefficients by monomial. A monomial lists its variables: i for x[i], and −1 for p."""


def expand(kernel: k.Kernel, dim: int) -> list[Feature]:
    one = Fraction(1)
    match kernel:
        case Fraction():
            return [Feature(kernel)]
        case k.Term():
            return kernel.features(dim)
        case k.Tests(formulas):
            return [Feature(one, (c,)) for c in formulas]
        case k.Sum(parts):
            return [feature for part in parts for feature in expand(part, dim)]
        case k.Product(parts):
            return reduce(_tensor, (expand(part, dim) for part in parts))
    raise TypeError(f"{kernel} has no finite feature map")


def _tensor(left: list[Feature], right: list[Feature]) -> list[Feature]:
    return [
        Feature(
            a.weight * b.weight, a.factors + b.factors, a.same | b.same, a.sharpness + b.sharpness
        )
        for a in left
        for b in right
    ]


class _NotPolynomial(Exception):
    pass


def polynomials(features: list[Feature]) -> list[Polynomial] | None:
    """Each φ multiplied out, or None where that is impossible, inaccurate or too long."""
    if any(f.same or any(degree(c) > _STABLE_DEGREE for c in f.factors) for f in features):
        return None
    try:
        expanded = [_polynomial(Apply("*", feature.factors)) for feature in features]
    except _NotPolynomial:
        return None
    return (
        expanded if sum(len(polynomial) ** 2 for polynomial in expanded) <= _MAX_MONOMIALS else None
    )


def _polynomial(formula: Formula) -> Polynomial:
    match formula:
        case Fraction():
            return {(): formula}
        case Variable(name, index):
            return {(index if name == "x" else -1,): Fraction(1)}
        case Power(base, exponent):
            return _polynomial(Apply("*", (base,) * exponent))
        case Apply("neg", arguments):
            return _polynomial(Apply("*", (Fraction(-1), *arguments)))
        case Apply("+", arguments):
            return _collected(
                [term for argument in arguments for term in _polynomial(argument).items()]
            )
        case Apply("*", arguments):
            return reduce(_times, map(_polynomial, arguments), {(): Fraction(1)})
    raise _NotPolynomial


def _times(left: Polynomial, right: Polynomial) -> Polynomial:
    if len(left) * len(right) > _MAX_MONOMIALS:
        raise _NotPolynomial
    return _collected(
        [(tuple(sorted(m + n)), a * b) for m, a in left.items() for n, b in right.items()]
    )


def _collected(terms: list[tuple[tuple[int, ...], Fraction]]) -> Polynomial:
    total: Polynomial = {}
    for monomial, coefficient in terms:
        total[monomial] = total.get(monomial, 0) + coefficient
    return total


def series_steps(sharpness: Fraction) -> list[float]:
    """1/√(j + 1) for each term j of a Gaussian kernel's series."""
    return [(j + 1) ** -0.5 for j in range(series_length(sharpness))] if sharpness else []
