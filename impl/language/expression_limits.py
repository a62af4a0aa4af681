"""What the parser needs to know about an expression to refuse one that is too big or unsafe."""

from fractions import Fraction
from math import prod

from perfcal.impl.language import kernel as k
from perfcal.impl.language.evaluation import evaluate
from perfcal.impl.language.formula import Formula, degree, variables
from perfcal.impl.language.operators import Arithmetic

_PIECES = 16
"""Of [0, 1]. On the whole of it, intervals are too wide to keep even p² − p + 1 from 0."""


def kernel_degree(kernel: k.Kernel) -> int:
    match kernel:
        case k.Term():
            return kernel.polynomial_degree()
        case k.Tests(formulas):
            return max(map(degree, formulas))
        case k.Sum(parts):
            return max(map(kernel_degree, parts))
        case k.Product(parts):
            return sum(map(kernel_degree, parts))
    return 0 if isinstance(kernel, Fraction) else 1


def exponentials(kernel: k.Kernel) -> int:
    """How many different exponentials an exact value can hold, counting exp(0)."""
    if not any(isinstance(term, k.Term) and term.is_exponential() for term in k.terms(kernel)):
        return 1
    if isinstance(kernel, k.Sum | k.Product):
        return (sum if isinstance(kernel, k.Sum) else prod)(map(exponentials, kernel.parts))
    return 1


def may_vanish(formula: Formula) -> bool:
    """Whether intervals fail to keep the formula from 0, for p in [0, 1] and any real x."""
    from mpmath import iv

    intervals = Arithmetic(
        number=lambda q: iv.mpf(q.numerator) / q.denominator,
        minimum=lambda a, b: iv.mpf([min(a.a, b.a), min(a.b, b.b)]),
        maximum=lambda a, b: iv.mpf([max(a.a, b.a), max(a.b, b.b)]),
        less=lambda a, b: iv.mpf([0, 1]),
        at_most=lambda a, b: iv.mpf([0, 1]),
    )
    x = {variable.index: iv.mpf(["-inf", "inf"]) for variable in variables(formula)}
    pieces = (iv.mpf([i, i + 1]) / _PIECES for i in range(_PIECES))
    return any(0 in evaluate(formula, intervals, x, p) for p in pieces)
