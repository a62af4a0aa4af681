"""The one grammar of spaces, for a flag such as --outcomes and for a promise's searched sets."""

from __future__ import annotations

import ast
from fractions import Fraction
from math import inf
from typing import TYPE_CHECKING, NamedTuple

from perfcal.impl.language.comparing import next_float
from perfcal.impl.language.kernel import MAX_DIM

if TYPE_CHECKING:
    from perfcal.impl.language.formula_parser import FormulaParser


class _Kind(NamedTuple):
    usage: str
    numbers: int
    """Its arguments before the length."""


KINDS = {
    "interval": _Kind("interval(0, 1)", 2),
    "simplex": _Kind("simplex(3)", 0),
    "ball": _Kind("ball(1, dim=3)", 1),
    "box": _Kind("box(0, 1, dim=3)", 2),
}


class WrittenSpace(NamedTuple):
    """A ball's radius is `high`. An end is a float only if it is infinite."""

    kind: str
    low: Fraction | float = Fraction(0)
    high: Fraction | float = Fraction(1)
    length: int | None = None
    """None if it was left out."""


def read_space(parser: FormulaParser, call: ast.Call, kind: str, depth: int) -> WrittenSpace:
    usage, count = KINDS[kind]
    numbers, lengths = call.args[:count], call.args[count:]
    lengths += [keyword.value for keyword in call.keywords]
    has_other_keywords = any(keyword.arg != "dim" for keyword in call.keywords)
    if has_other_keywords or len(numbers) < count or len(lengths) > (kind != "interval"):
        parser.fail(call, f"write it as {usage}")
    length = parser.whole(lengths[0], depth, "a length", MAX_DIM) if lengths else None
    if length == 0:
        parser.fail(lengths[0], "a vector needs at least one entry")
    values = [_number(parser, node, depth) for node in numbers]
    if kind == "simplex":
        return WrittenSpace(kind, length=length)
    if kind == "ball":
        if values[0] <= 0:
            parser.fail(numbers[0], "the radius must be above 0")
        return WrittenSpace(kind, high=values[0], length=length)
    low, high = values
    if not float(low) < float(high):
        parser.fail(call, "the first end must be below the second")
    if isinstance(low, Fraction) and next_float(low, upward=True) > high:
        parser.fail(call, "no float64 lies between these ends")
    return WrittenSpace(kind, low, high, length)


def _number(parser: FormulaParser, node: ast.expr, depth: int) -> Fraction | float:
    """Only a flag can have an infinite one: no comparator is best in a set without bounds."""
    if not parser.dialect.over_rounds:
        match node:
            case ast.Name("inf") | ast.UnaryOp(ast.UAdd(), ast.Name("inf")):
                return inf
            case ast.UnaryOp(ast.USub(), ast.Name("inf")):
                return -inf
    return parser.constant(node, depth)
