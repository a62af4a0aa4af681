"""Reading vectors. Each is written out as a list with a formula for each entry."""

from __future__ import annotations

import ast
from fractions import Fraction
from typing import TYPE_CHECKING

from perfcal.impl.language.formula import Apply, Formula, Power, Variable, negated
from perfcal.impl.language.kernel import MAX_DIM
from perfcal.impl.language.missing import HOW_TO_LOOK_BACK

if TYPE_CHECKING:
    from perfcal.impl.language.formula_parser import FormulaParser


def entry(parser: FormulaParser, value: ast.expr, index: ast.expr, depth: int) -> Formula:
    """value[index]"""
    has_t = any(isinstance(part, ast.Name) and part.id == "t" for part in ast.walk(index))
    if has_t and not isinstance(parser.formula(index, depth + 1), Fraction):
        advice = f"p, y and x are those of the present round. {HOW_TO_LOOK_BACK}"
        parser.fail(index, f"expected a number, not a round: {advice}")
    i = parser.whole(index, depth, "an index", MAX_DIM - 1)
    if isinstance(value, ast.Name) and value.id == "x" and "x" in parser.dialect.variables:
        parser.require_a_round(value)
        parser.least_dim = max(parser.least_dim, i + 1)
        return Variable("x", i)
    if not parser.dialect.over_rounds:
        parser.fail(
            value, f"expected {' or '.join(parser.dialect.variables)}, and only x has entries"
        )
    if i < len(entries := _vector(parser, value, depth)):
        return entries[i]
    parser.fail(index, f"{parser.source.text_of(value)} has length {len(entries)}: set --dim")


def dot(parser: FormulaParser, call: ast.Call, depth: int) -> Formula:
    for side in call.args:  # unlike a sum of vectors, it takes no number for one
        _vector(parser, side, depth)
    left, right = call.args
    products = (Apply("*", pair) for pair in _pairs(parser, call, left, right, depth + 1))
    return Apply("+", (Fraction(0), *products))


def norm(parser: FormulaParser, node: ast.expr, depth: int) -> Formula:
    squares = (Power(value, 2) for value in _vector(parser, node, depth))
    return Apply("sqrt", (Apply("+", (Fraction(0), *squares)),))


def _is_vector(parser: FormulaParser, node: ast.expr, depth: int) -> bool:
    parser.source.require_shallow(node, depth)
    match node:
        case ast.Name(name):
            bound = parser.sets.bound.get(name)
            return name == "x" or bool(bound and isinstance(bound.value, list))
        case ast.BinOp(left, _, right):
            return _is_vector(parser, left, depth + 1) or _is_vector(parser, right, depth + 1)
        case ast.UnaryOp(_, operand):
            return _is_vector(parser, operand, depth + 1)
        case ast.Subscript(_, ast.Slice()):
            return True
    return False


def _vector(parser: FormulaParser, node: ast.expr, depth: int) -> list[Formula]:
    if not _is_vector(parser, node, depth):
        problem = "expected a vector: x, or a comparator from ball(r) or simplex()"
        if isinstance(node, ast.Name) and node.id in ("p", "y"):
            problem += (
                f". {node.id} is one number: the language has no vector forecasts or outcomes"
            )
        parser.fail(node, problem)
    parser.write_out(node, parser.shape.dim)
    match node:
        case ast.Name("x"):
            parser.require_a_round(node)
            parser.reads_all_of_x = True
            return [Variable("x", i) for i in range(parser.shape.dim)]
        case ast.Name(name) if isinstance(entries := parser.sets.bound[name].value, list):
            return entries
        case ast.UnaryOp(ast.USub(), operand):
            return list(map(negated, _vector(parser, operand, depth + 1)))
        case ast.Subscript(value, ast.Slice(lower, upper, None)):
            start = parser.whole(lower, depth, "an index", MAX_DIM) if lower else 0
            stop = parser.whole(upper, depth, "an index", MAX_DIM) if upper else None
            parser.least_dim = max(parser.least_dim, stop or 0, start + 1)
            entries = _vector(parser, value, depth + 1)[start:stop]
            # A slice past the end of x is no mistake yet: x is then made longer, or refused.
            is_past_x = start >= parser.shape.dim and (stop is None or start < stop)
            if not (entries or is_past_x):
                parser.fail(node, "the slice is empty")
            return entries
        case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult() | ast.Div() as sign, right):
            pairs = _pairs(parser, node, left, right, depth + 1)
            if isinstance(sign, ast.Sub):
                pairs = [(a, negated(b)) for a, b in pairs]
            elif isinstance(sign, ast.Div):
                pairs = [(a, parser.inverse(right, b)) for a, b in pairs]
            operator = "+" if isinstance(sign, ast.Add | ast.Sub) else "*"
            return [Apply(operator, pair) for pair in pairs]
    parser.fail(node, "vectors can be added, scaled and sliced")


def _pairs(
    parser: FormulaParser, node: ast.expr, left: ast.expr, right: ast.expr, depth: int
) -> list[tuple[Formula, Formula]]:
    """Entry by entry. Beside a vector, a number stands for that number in every place."""
    sides = [
        _vector(parser, side, depth)
        if _is_vector(parser, side, depth)
        else parser.formula(side, depth)
        for side in (left, right)
    ]
    lengths = {len(side) for side in sides if isinstance(side, list)}
    if len(lengths) != 1:
        parser.fail(node, "this needs vectors of one length")
    length = lengths.pop()
    parser.write_out(node, length * parser.source.size(node))
    first, second = (side if isinstance(side, list) else [side] * length for side in sides)
    return list(zip(first, second, strict=True))
