"""The value of a formula at a point, in any kind of number."""

from collections.abc import Callable, Container
from fractions import Fraction
from functools import reduce
from typing import Protocol, TypeVar

from perfcal.impl.language.formula import Formula, Variable, exponent_of, parts_of
from perfcal.impl.language.operators import OPERATORS, Arithmetic, Number, Operands, operation
from perfcal.impl.spaces import Point

Entry = TypeVar("Entry", covariant=True)


class Entries(Protocol[Entry]):
    """x, as a list or an array."""

    def __getitem__(self, index: int, /) -> Entry: ...


def evaluate(
    formula: Formula, arithmetic: Arithmetic[Number], x: Entries[Number], p: Number
) -> Number:
    """The value at (x, p). A formula in just one other variable, such as T, takes that for p."""
    return as_function(formula, arithmetic)(x, p, p)


def as_function(
    formula: Formula, arithmetic: Arithmetic[Number], vectors: Container[str] = ("x",)
) -> Callable[[Entries[Number], Point, Point], Number]:
    """(x, p, y) ↦ the value. It is quick to call, since the formula is walked only here.

    `vectors` names those of the three that have entries.
    """
    if isinstance(formula, Variable):
        index = formula.index
        if formula.name == "x":
            return lambda x, p, y: x[index]
        if formula.name == "y":
            return (lambda x, p, y: y[index]) if "y" in vectors else (lambda x, p, y: y)
        return (lambda x, p, y: p[index]) if "p" in vectors else (lambda x, p, y: p)
    if isinstance(formula, Fraction):
        constant = arithmetic.number(formula)
        return lambda x, p, y: constant
    apply, operands = operation(formula.name, arithmetic, exponent_of(formula)), parts_of(formula)
    first = as_function(operands[0], arithmetic, vectors)
    if OPERATORS[formula.name].operands is not Operands.SEVERAL:
        return lambda x, p, y: apply(first(x, p, y))
    parts = [first, *(as_function(operand, arithmetic, vectors) for operand in operands[1:])]
    if len(parts) == 2:  # by far the commonest case
        second = parts[1]
        return lambda x, p, y: apply(first(x, p, y), second(x, p, y))
    return lambda x, p, y: reduce(apply, [part(x, p, y) for part in parts])
