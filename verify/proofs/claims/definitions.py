"""The definitions that every proof starts from. The tests hold the running code equal to them."""

import sympy

from perfcal.verify.proofs.logic import Expression, reals
from perfcal.verify.transcripts.exact_tier import gain_factors

HALF = sympy.Rational(1, 2)
OFFSET = sympy.Rational(1, 100)

p, y, h, c, mu, epsilon = reals("p y h c mu epsilon")
n, size, delta = sympy.symbols("n C delta", positive=True)


def defect(p: Expression, s: Expression) -> Expression:
    """The most that any outcome in [0, 1] can gain: max((1 − p) s, −p s)."""
    return sympy.Max(*(factor * s for factor in gain_factors(p)))


def loss(p: Expression, y: Expression) -> Expression:
    return (y - p) ** 2 / 2


def bernoulli(expression: Expression, chance: Expression) -> Expression:
    """The expectation over an outcome y that is 1 with the given chance, and otherwise 0."""
    return chance * expression.subs(y, 1) + (1 - chance) * expression.subs(y, 0)


def g(p: Expression) -> Expression:
    """P(y = 1) at forecast p in the counterexample."""
    return sympy.Piecewise((p + OFFSET, p <= HALF), (p - OFFSET, True))


def risk(p: Expression, chance: Expression) -> Expression:
    return bernoulli((y - p) ** 2, chance)


def paper_deviation() -> Expression:
    return 4 * sympy.sqrt(sympy.log(size / delta) / n)


def sharp_deviation() -> Expression:
    return sympy.sqrt(2 * sympy.log(2 * size / delta) / n)
