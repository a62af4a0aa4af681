"""The value of a formula at a point, in any kind of number."""

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import Protocol, TypeVar

from perfcal.impl.language.formula import Formula, Variable, exponent_of, parts_of
from perfcal.impl.language.operators import OPERATORS, Arithmetic, Number, Operands, operation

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
    formula: Formula, arithmetic: Arithmetic[Number]
) -> Callable[[Entries[Number], Number, Number], Number]:
    """(x, p, y) ↦ the value. It is quick to call, since the formula is walked only here."""
    if isinstance(formula, Variable):
        if formula.name == "x":
            index = formula.index
            return lambda x, p, y: x[index]
        return (lambda x, p, y: y) if formula.name == "y" else (lambda x, p, y: p)
    if isinstance(formula, Fraction):
        constant = arithmetic.number(formula)
        return lambda x, p, y: constant
    apply, operands = operation(formula.name, arithmetic, exponent_of(formula)), parts_of(formula)
    first = as_function(operands[0], arithmetic)
    if OPERATORS[formula.name].operands is not Operands.SEVERAL:
        return lambda x, p, y: apply(first(x, p, y))
    parts = [first, *(as_function(operand, arithmetic) for operand in operands[1:])]
    if len(parts) == 2:  # by far the commonest case
        second = parts[1]
        return lambda x, p, y: apply(first(x, p, y), second(x, p, y))
    return lambda x, p, y: reduce(apply, [part(x, p, y) for part in parts])
