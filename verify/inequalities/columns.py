"""A term's exact values in many rounds at once, as whole numbers over one denominator.

A fraction for each term of each round costs microseconds. Most promises need only + − × and
comparisons in their sums, and for those a column is as exact and some thirty times quicker.
"""

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, partial
from math import lcm
from typing import Any, NamedTuple

from perfcal.impl.language.formula import Variable
from perfcal.impl.language.operators import OPERATORS, Arithmetic
from perfcal.verify.inequalities.exact_values import Instance
from perfcal.verify.inequalities.program import Program, Values, never_asked
from perfcal.verify.transcripts.exact_tier import Round


class Column(NamedTuple):
    numerators: list[int]
    denominator: int

    def over(self, denominator: int) -> list[int]:
        """The numerators for a multiple of its own."""
        factor = denominator // self.denominator
        return self.numerators if factor == 1 else [factor * top for top in self.numerators]


def _of_numbers(values: Sequence[float]) -> Column:
    """Every float's denominator is a power of 2, so the largest is a multiple of all."""
    ratios = [value.as_integer_ratio() for value in values]
    common = max(bottom for _, bottom in ratios)
    return Column([top * (common // bottom) for top, bottom in ratios], common)


def _alike(join: Callable[[int, int], int], a: Column, b: Column) -> Column:
    common = lcm(a.denominator, b.denominator)
    return Column(list(map(join, a.over(common), b.over(common))), common)


def _compared(holds: Callable[[int, int], bool], a: Column, b: Column) -> Column:
    return Column(list(map(int, _alike(holds, a, b).numerators)), 1)


def _times(a: Column, b: Column) -> Column:
    numerators = list(map(operator.mul, a.numerators, b.numerators))
    return Column(numerators, a.denominator * b.denominator)


def _arithmetic(rounds: int) -> Arithmetic[Column]:
    return Arithmetic(
        number=lambda value: Column([value.numerator] * rounds, value.denominator),
        add=partial(_alike, operator.add),
        multiply=_times,
        negate=lambda a: Column([-top for top in a.numerators], a.denominator),
        absolute=lambda a: Column(list(map(abs, a.numerators)), a.denominator),
        whole_power=lambda a, n: Column([top**n for top in a.numerators], a.denominator**n),
        minimum=partial(_alike, min),
        maximum=partial(_alike, max),
        less=partial(_compared, operator.lt),
        at_most=partial(_compared, operator.le),
        floor=lambda a: Column([top // a.denominator for top in a.numerators], 1),
    )


def can_add_up(program: Program, sums: Sequence[int]) -> bool:
    """A quotient would give each round a denominator of its own."""
    terms = program.below(*(program.steps[i].arguments[0] for i in sums))
    names = {program.steps[i].name for i in terms} - {"number", "variable"}
    return all(OPERATORS[name].rational and name != "/" for name in names)


def totals(
    program: Program, instance: Instance, sums: Sequence[int], rounds: Sequence[Round], before: int
) -> dict[int, Fraction]:
    """Each sum or peak over these rounds, which follow so many `before` them.

    Raises OverflowError for an infinite forecast.
    """
    numbers = range(before + 1, before + len(rounds) + 1)

    @cache
    def column(variable: Variable) -> Column:
        if variable.name in ("x", "p", "y"):
            place, index = "xpy".index(variable.name), variable.index
            values: list[Any] = [played[place] for played in rounds]
            is_vector = not isinstance(values[0], float | int)
            return _of_numbers([value[index] for value in values] if is_vector else values)
        if variable.name == "T" and program.horizon:
            return Column([program.horizon] * len(rounds), 1)
        if variable.name in ("t", "T"):
            return Column(list(numbers), 1)
        entry = instance.entry(variable)
        if variable.name in instance.windows:
            return Column([int(t >= entry) for t in numbers], 1)
        top, bottom = entry.as_integer_ratio()
        return Column([top] * len(rounds), bottom)

    values, found = Values(program, _arithmetic(len(rounds)), column, never_asked), {}
    for i in sums:
        tops, bottom = values.summand(i)
        found[i] = Fraction(max(tops) if program.steps[i].name == "peak" else sum(tops), bottom)
    return found
