"""Arithmetic in p, x[i] and T as data, and its value in any number system."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from operator import add, mul, neg, truediv
from typing import Any


@dataclass(frozen=True)
class Variable:
    """p, T, or x[index]."""

    name: str
    index: int = 0


@dataclass(frozen=True)
class Power:
    base: "Formula"
    exponent: int


@dataclass(frozen=True)
class Apply:
    """One of + * / neg abs min max sqrt log exp, applied to its arguments."""

    name: str
    arguments: tuple["Formula", ...]


Formula = Fraction | Variable | Power | Apply

Numbers = Mapping[str, Callable[..., Any]]
"""A number system: how to make a "number" of a Fraction, and each function it supports."""

P = Variable("p")
RATIONALS: Numbers = {"number": Fraction, "min": min, "max": max}
_OPERATORS: Numbers = {"+": add, "*": mul, "/": truediv, "neg": neg, "abs": abs}


def evaluate(formula: Formula, numbers: Numbers, x: Sequence[Any] | Any, p: Any) -> Any:
    """The value at (x, p). A bound has no p, and takes its horizon T in that place."""
    match formula:
        case Variable(name, index):
            return x[index] if name == "x" else p
        case Power(base, exponent):
            return evaluate(base, numbers, x, p) ** exponent
        case Apply(name, arguments):
            function = _OPERATORS.get(name) or numbers[name]
            values = [evaluate(argument, numbers, x, p) for argument in arguments]
            return function(values[0]) if len(values) == 1 else reduce(function, values)
    return numbers["number"](formula)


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
