"""The limits on a user's text, and what the parser must know to refuse one that passes them.

A certificate from a stranger holds such text, and a few characters can stand for a huge formula.
Within these limits, reading and judging a text takes a few seconds at most.
"""

from fractions import Fraction
from math import prod

from perfcal.impl.language import kernel as k
from perfcal.impl.language.evaluation import evaluate
from perfcal.impl.language.formula import Formula, degree, outline, variables
from perfcal.impl.language.operators import Arithmetic

MAX_LENGTH = 4000
"""Characters."""

MAX_NESTING = 32
_MAX_DEPTH = 5 * MAX_NESTING
"""One level of text, such as sigmoid(e), becomes up to five levels of a formula."""

MAX_DEGREE, MAX_BITS = 64, 512
"""These two keep the fractions of the exact tier short."""

MAX_EXPONENTIALS = 256
"""Different ones in the exact value of a kernel."""

MAX_TESTS = MAX_COMPARATORS = 2048
MAX_TESTS_LENGTH = 16 * MAX_LENGTH
"""Characters in the names of the tests that one item with bins stands for."""

MAX_SEARCHED_SETS = 256
"""Each takes a twentieth of a second or so to search."""

# Terms of a text:
MAX_FILLED_IN = 4000
"""With its abbreviations filled in."""
MAX_WRITTEN_OUT = 100_000
"""With its sets and vectors written out too."""
MAX_TERMS = 400_000
"""With each test filled in wherever its name stands."""

TOO_MANY_TERMS = f"with its tests filled in, this passes the limit of {MAX_TERMS:,} terms"
DEGREE_TOO_HIGH = f"the degree is above the limit of {MAX_DEGREE}"

_PIECES = 16
"""Of [0, 1]. On the whole of it, intervals are too wide to keep even p² − p + 1 from 0."""


def too_large(formula: Formula) -> str | None:
    """Which limit the formula passes, if any."""
    ratio = formula.as_integer_ratio() if isinstance(formula, Fraction) else ()
    if any(whole.bit_length() > MAX_BITS for whole in ratio):
        return f"this number needs more than the limit of {MAX_BITS} bits"
    shape = outline(formula)
    if shape.degree > MAX_DEGREE:
        return DEGREE_TOO_HIGH
    if shape.stacked_powers > MAX_DEGREE:
        stacked = "powers and exponentials of one another count as a degree"
        return f"{stacked}, and this degree is above the limit of {MAX_DEGREE}"
    if shape.terms > MAX_TERMS:
        return TOO_MANY_TERMS
    if shape.depth > _MAX_DEPTH:
        return f"with its tests filled in, this is nested deeper than {_MAX_DEPTH}"
    return None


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
