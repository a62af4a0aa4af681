"""Arithmetic in p, x[i] and T as data, and its value in any number system."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import reduce
from operator import add, mul, neg, truediv
from typing import Any


@dataclass(frozen=True)
class Variable:
    """p, T, or x[index]; in a promise also y, t, or a member of a searched set."""

    name: str
    index: int = 0


@dataclass(frozen=True)
class Power:
    base: "Formula"
    exponent: int


@dataclass(frozen=True)
class Apply:
    """One of + * / neg abs min max sqrt log exp < <=, applied to its arguments."""

    name: str
    arguments: tuple["Formula", ...]
    text: str = field(default="", compare=False)
    """How a promise wrote it."""
    labels: tuple[tuple[tuple[str, int | str], ...], ...] = ()
    """For a min or a max over a set, the listed members behind each argument."""
    searched: bool = False


Formula = Fraction | Variable | Power | Apply

Numbers = Mapping[str, Callable[..., Any]]
"""A number system: how to make a "number" of a Fraction, and each function it supports."""

P = Variable("p")
COMPARISONS = ("<", "<=")
RATIONALS: Numbers = {
    "number": Fraction,
    "min": min,
    "max": max,
    "<": lambda a, b: Fraction(a < b),
    "<=": lambda a, b: Fraction(a <= b),
}
_OPERATORS: Numbers = {"+": add, "*": mul, "/": truediv, "neg": neg, "abs": abs}


def evaluate(formula: Formula, numbers: Numbers, x: Sequence[Any] | Any, p: Any) -> Any:
    """The value at (x, p). A bound has no p, and takes its horizon T in that place."""
    return as_function(formula, numbers)(x, p)


def as_function(formula: Formula, numbers: Numbers) -> Callable[[Any, Any], Any]:
    """(x, p) ↦ the value, for a formula that is evaluated many times."""
    match formula:
        case Variable(name, index):
            return (lambda x, p: x[index]) if name == "x" else (lambda x, p: p)
        case Power(base, exponent):
            inner = as_function(base, numbers)
            return lambda x, p: inner(x, p) ** exponent
        case Apply(name, arguments):
            operator = _OPERATORS.get(name) or numbers[name]
            first, *rest = parts = [as_function(argument, numbers) for argument in arguments]
            if not rest:
                return lambda x, p: operator(first(x, p))
            if len(rest) == 1:
                second = rest[0]
                return lambda x, p: operator(first(x, p), second(x, p))
            return lambda x, p: reduce(operator, [part(x, p) for part in parts])
    constant = numbers["number"](formula)
    return lambda x, p: constant


def comparisons(formula: Formula) -> Iterator[Apply]:
    match formula:
        case Power(base, _):
            yield from comparisons(base)
        case Apply(name, arguments):
            if name in COMPARISONS:
                yield formula
            for argument in arguments:
                yield from comparisons(argument)


def jumps_in_p(formulas: Sequence[Formula]) -> bool:
    return any(reads_p(one) for formula in formulas for one in comparisons(formula))


def edges(formulas: Sequence[Formula], variable: Variable) -> list[float]:
    """The constants that the variable itself is compared with."""
    pairs = (one.arguments for formula in formulas for one in comparisons(formula))
    found = {c for pair in pairs if variable in pair for c in pair if isinstance(c, Fraction)}
    return sorted(map(float, found))


def variables(formula: Formula) -> Iterator[Variable]:
    match formula:
        case Variable():
            yield formula
        case Power(base, _):
            yield from variables(base)
        case Apply(_, arguments):
            for argument in arguments:
                yield from variables(argument)


def reads_p(formula: Formula) -> bool:
    return P in variables(formula)


def features_needed(formulas: Sequence[Formula]) -> int:
    """The shortest x that all the formulas can read."""
    return max((v.index + 1 for f in formulas for v in variables(f) if v.name == "x"), default=0)


def degree(formula: Formula) -> int:
    """The degree as a polynomial, counting a quotient like a product."""
    match formula:
        case Variable():
            return 1
        case Power(base, exponent):
            return degree(base) * exponent
        case Apply(name, arguments):
            return (sum if name in ("*", "/") else max)(map(degree, arguments))
    return 0
