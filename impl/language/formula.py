"""Arithmetic in p, x[i] and T as data, and its value in any number system."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, reduce
from operator import add, mul, neg, truediv
from typing import Any, NamedTuple


@dataclass(frozen=True)
class Variable:
    """p, T, or x[index]; in a promise also y, t, or a comparator of a searched set."""

    name: str
    index: int = 0


class Outline(NamedTuple):
    """What a formula is like as a whole.

    A formula may hold one part many times over, so that a walk through it takes far longer than
    it took to build. Each part therefore keeps its outline, which is made from those of its parts.
    """

    terms: int
    depth: int
    degree: int
    """As a polynomial, counting a quotient like a product."""
    stacked_powers: int
    """How far powers and exponentials of one another can blow a number up."""
    reads: frozenset[str]
    """The names of its variables, and "sum" if it holds a sum over the rounds."""


@dataclass(frozen=True)
class Power:
    base: "Formula"
    exponent: int

    @cached_property
    def outline(self) -> Outline:
        terms, depth, degree, stacked, reads = outline(self.base)
        return Outline(terms + 1, depth + 1, degree * self.exponent, stacked * self.exponent, reads)


@dataclass(frozen=True)
class Apply:
    """One of + * / neg abs min max sqrt log exp power < <=, applied to its arguments."""

    name: str
    arguments: tuple["Formula", ...]
    text: str = field(default="", compare=False)
    """How a promise wrote it."""
    labels: tuple[tuple[tuple[str, int | str], ...], ...] = ()
    """For a min or a max over a set, the listed comparators behind each argument."""
    searched: tuple[str, ...] = ()
    """For a min or a max over searched sets, the names of their comparators."""
    signed: bool = False
    """For a logloss, whether its outcome may lie outside [0, 1], so that it may be below 0."""

    @cached_property
    def outline(self) -> Outline:
        parts = [outline(argument) for argument in self.arguments]
        degrees = [part.degree for part in parts]
        blow_up = _EXP_AS_A_POWER if self.name == "exp" else 1
        own = frozenset(["sum"] if self.name == "sum" else [])
        return Outline(
            terms=1 + sum(part.terms for part in parts),
            depth=1 + max(part.depth for part in parts),
            degree=sum(degrees) if self.name in ("*", "/") else max(degrees),
            stacked_powers=blow_up * max(part.stacked_powers for part in parts),
            reads=own.union(*(part.reads for part in parts)),
        )


Formula = Fraction | Variable | Power | Apply


class Named(NamedTuple):
    """A formula, and how a message calls it."""

    name: str
    formula: Formula


Numbers = Mapping[str, Callable[..., Any]]
"""A number system: how to make a "number" of a Fraction, and each function it supports."""

P = Variable("p")
COMPARISONS = ("<", "<=")
UNARY = ("neg", "abs", "sqrt", "log", "exp")
"""Any other operation is folded over its arguments, of which a min or max may have just one."""
RATIONALS: Numbers = {
    "number": Fraction,
    "min": min,
    "max": max,
    "<": lambda a, b: Fraction(a < b),
    "<=": lambda a, b: Fraction(a <= b),
}
_OPERATORS: Numbers = {"+": add, "*": mul, "/": truediv, "neg": neg, "abs": abs}
_EXP_AS_A_POWER = 9
"""With stacked powers limited to 64, this allows exp(p^7) and refuses exp(exp(p))."""


def outline(formula: Formula) -> Outline:
    if isinstance(formula, Apply | Power):  # first, since asking for a Fraction is slow
        return formula.outline
    if isinstance(formula, Variable):
        return Outline(
            terms=1, depth=0, degree=1, stacked_powers=1, reads=frozenset([formula.name])
        )
    return Outline(terms=1, depth=0, degree=0, stacked_powers=1, reads=frozenset())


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
            if name in UNARY:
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
    return P.name in outline(formula).reads


def features_needed(formulas: Sequence[Formula]) -> int:
    """The shortest x that all the formulas can read."""
    return max((v.index + 1 for f in formulas for v in variables(f) if v.name == "x"), default=0)


def degree(formula: Formula) -> int:
    return outline(formula).degree
