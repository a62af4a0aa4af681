"""Reading vectors. Each is written out as a list with a formula for each entry.

Arithmetic, functions and sums over the rounds work entry by entry. A vector becomes a number by an
index, `dot`, `norm`, `min` or `max` of its entries, or `logloss` with another vector.
"""

from __future__ import annotations

import ast
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from perfcal.impl.language import rounds
from perfcal.impl.language.formula import Apply, Formula, Power, Variable, negated
from perfcal.impl.language.functions import FUNCTIONS
from perfcal.impl.language.kernel import MAX_DIM
from perfcal.impl.language.missing import HOW_TO_LOOK_BACK

if TYPE_CHECKING:
    from perfcal.impl.language.formula_parser import FormulaParser

_FLAGS = {"p": "--forecasts", "y": "--outcomes"}


def is_no_number(name: str) -> str:
    """The problem with a vector that stands where a number must."""
    return (
        f"{name} is a vector, and a number is needed: use an entry such as {name}[0], norm or dot"
    )


# From vectors to a number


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
    if isinstance(value, ast.Name) and i < (parser.shape.length_of(value.id) or 0):
        parser.require_a_round(value)
        return Variable(value.id, i)  # without writing out the other entries
    if i < len(entries := _vector(parser, value, depth)):
        return entries[i]
    advice = "set --dim" if _is_as_long_as_x(parser, value) else "entries count from 0"
    parser.fail(index, f"{parser.source.text_of(value)} has length {len(entries)}: {advice}")


def as_a_number(parser: FormulaParser, call: ast.Call, name: str, depth: int) -> Apply | None:
    """The call's formula, if it is one that turns vectors into a number."""
    if not _gives_a_number(parser, call, name, depth):
        return None
    if name == "norm":
        return _norm(parser, call, depth + 1)
    if name in ("min", "max"):
        entries = _vector(parser, call.args[0], depth + 1)
        return Apply(name, tuple(entries) or (Fraction(0),))  # an empty x is refused later
    parser.require_callable(call, name)
    for side in call.args:  # unlike a sum of vectors, these take no number for one
        _vector(parser, side, depth)
    pairs = _side_by_side(parser, call, call.args, depth + 1)
    if name == "dot":
        return _added([Apply("*", pair) for pair in pairs])
    text = parser.source.text_of(call)
    return Apply("neg", (_added([Apply("weighted_log", pair, text) for pair in pairs]),))


def _gives_a_number(parser: FormulaParser, call: ast.Call, name: str, depth: int) -> bool:
    match name, call.args:
        case "dot" | "norm", _:
            return True
        case "min" | "max", [only] if not call.keywords:
            return bool(_vectors_in(parser, only, depth + 1))
        case "logloss", [p, y]:
            return bool(_vectors_in(parser, p, depth + 1) or _vectors_in(parser, y, depth + 1))
    return False


def _norm(parser: FormulaParser, call: ast.Call, depth: int) -> Apply:
    if call.keywords or len(call.args) not in (1, 2):
        parser.fail(
            call, "wrong arguments to norm: write it as norm(u), norm(u, 1) or norm(u, inf)"
        )
    entries = _vector(parser, call.args[0], depth)
    sizes: list[Formula] = [Apply("abs", (value,)) for value in entries]
    match call.args[1:]:
        case [ast.Name("inf")] if "inf" not in parser.sets.bound:
            return Apply("max", (Fraction(0), *sizes))
        case [order] if (number := parser.constant(order, depth)) != 2:
            if number != 1:
                parser.fail(order, "the language has only the norms 1, 2 and inf")
            return _added(sizes)
    return Apply("sqrt", (_added([Power(value, 2) for value in entries]),))


def _added(terms: Sequence[Formula]) -> Apply:
    return Apply("+", (Fraction(0), *terms))


# Which nodes are vectors


def _vectors_in(parser: FormulaParser, node: ast.expr, depth: int) -> set[str]:
    """The names of the vectors from which the node takes its entries. A number has none."""
    parser.source.require_shallow(node, depth)
    parts: Sequence[ast.expr] = ()
    match node:
        case ast.Name(name):
            bound = parser.sets.bound.get(name)
            is_comparator = bound is not None and isinstance(bound.value, list)
            return {name} if is_comparator or parser.shape.length_of(name) is not None else set()
        case ast.BinOp(left, _, right):
            # A run like a + b + c is one level of nesting, however long it is.
            parts = [right]
            while isinstance(left, ast.BinOp):
                parts, left = [*parts, left.right], left.left
            parts = [*parts, left]
        case ast.UnaryOp(_, operand) | ast.Subscript(operand, ast.Slice()):
            parts = [operand]
        case ast.Compare(left, _, others):
            parts = [left, *others]
        case ast.Call(ast.Name(name), arguments) if _works_by_entry(name, len(arguments)):
            parts = arguments
    return set().union(*(_vectors_in(parser, part, depth + 1) for part in parts))


def _works_by_entry(name: str, arguments: int) -> bool:
    is_of_all_entries = name == "logloss" or (name in ("min", "max") and arguments == 1)
    return name in (*FUNCTIONS, *rounds.FORMS) and not is_of_all_entries


def _is_as_long_as_x(parser: FormulaParser, node: ast.expr) -> bool:
    bound = parser.sets.bound
    names = _vectors_in(parser, node, 0)
    return any(name == "x" or (name in bound and bound[name].as_long_as_x) for name in names)


# Their entries


def _vector(parser: FormulaParser, node: ast.expr, depth: int) -> list[Formula]:
    if not _vectors_in(parser, node, depth):
        number = node.value if isinstance(node, ast.Subscript) else node
        if (
            isinstance(number, ast.Name)
            and number.id in _FLAGS
            and not _vectors_in(parser, number, 0)
        ):
            advice = f'for a vector, give its space, as in {_FLAGS[number.id]} "simplex(3)"'
            if number.id == "y":
                advice += ". In a log, a column of labels needs --classes"
            parser.fail(node, f"expected a vector, but {number.id} is one number: {advice}")
        parser.fail(node, "expected a vector, such as x, or a comparator from ball(r) or simplex()")
    entries = _entries(parser, node, depth)
    parser.write_out(node, len(entries))
    return entries


def _entries(parser: FormulaParser, node: ast.expr, depth: int) -> list[Formula]:
    match node:
        case ast.Name(name) if (length := parser.shape.length_of(name)) is not None:
            parser.require_a_round(node)
            parser.reads_all_of_x |= name == "x"
            return [Variable(name, i) for i in range(length)]
        case ast.Name(name) if isinstance(entries := parser.sets.bound[name].value, list):
            return entries
        case ast.UnaryOp(ast.USub(), operand):
            return list(map(negated, _vector(parser, operand, depth + 1)))
        case ast.Subscript(_, ast.Slice(_, _, None) as ends):
            return _slice(parser, node, ends, depth)
        case ast.BinOp(base, ast.Pow(), exponent):
            entries = _vector(parser, base, depth + 1)
            return [parser.power(base, value, exponent, depth + 1) for value in entries]
        case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult() | ast.Div()):
            return _arithmetic(parser, node, depth)
        case ast.Compare(left, _, others):
            places = _side_by_side(parser, node, [left, *others], depth + 1)
            return [parser.comparison(node, sides) for sides in places]
        case ast.Call(ast.Name(name)):
            return _call(parser, node, name, depth)
    parser.fail(node, "this cannot be done to a vector")


def _slice(
    parser: FormulaParser, node: ast.Subscript, ends: ast.Slice, depth: int
) -> list[Formula]:
    start = parser.whole(ends.lower, depth, "an index", MAX_DIM) if ends.lower else 0
    stop = parser.whole(ends.upper, depth, "an index", MAX_DIM) if ends.upper else None
    whole, needed = _vector(parser, node.value, depth + 1), max(stop or 0, start + 1)
    if _is_as_long_as_x(parser, node.value):
        # A slice past the end of x is no mistake yet: x is then made longer, or refused.
        parser.least_dim = max(parser.least_dim, needed)
        if start >= parser.shape.dim and (stop is None or start < stop):
            return []
    elif needed > len(whole):
        parser.fail(node, f"{parser.source.text_of(node.value)} has only {len(whole)} entries")
    return whole[start:stop] or parser.fail(node, "the slice is empty")


def _arithmetic(parser: FormulaParser, node: ast.BinOp, depth: int) -> list[Formula]:
    pairs = _side_by_side(parser, node, [node.left, node.right], depth + 1)
    if isinstance(node.op, ast.Sub):
        pairs = [(a, negated(b)) for a, b in pairs]
    elif isinstance(node.op, ast.Div):
        pairs = [(a, parser.inverse(node.right, b)) for a, b in pairs]
    operator = "+" if isinstance(node.op, ast.Add | ast.Sub) else "*"
    return [Apply(operator, pair) for pair in pairs]


def _call(parser: FormulaParser, call: ast.Call, name: str, depth: int) -> list[Formula]:
    parser.require_callable(call, name)
    if name in rounds.FORMS:
        with rounds.inside(parser, call, name):
            terms = _vector(parser, call.args[0], depth + 1)
        return [rounds.applied(parser, call, name, term) for term in terms]
    places = _side_by_side(parser, call, call.args, depth + 1)
    return [parser.function(call, name, arguments) for arguments in places]


def _side_by_side(
    parser: FormulaParser, node: ast.expr, parts: Sequence[ast.expr], depth: int
) -> list[tuple[Formula, ...]]:
    """Entry by entry. Beside a vector, a number stands for that number in every place."""
    sides = [
        _vector(parser, part, depth)
        if _vectors_in(parser, part, depth)
        else parser.formula(part, depth)
        for part in parts
    ]
    lengths = list(dict.fromkeys(len(side) for side in sides if isinstance(side, list)))
    if len(lengths) != 1:
        has_x = any(_is_as_long_as_x(parser, part) for part in parts)
        advice = (
            ". x has an entry for each feature, as has a set that states no length" if has_x else ""
        )
        listed = " and ".join(map(str, lengths))
        parser.fail(node, f"this needs vectors of one length, not {listed}{advice}")
    parser.write_out(node, lengths[0] * parser.source.size(node))
    columns = (side if isinstance(side, list) else [side] * lengths[0] for side in sides)
    return list(zip(*columns, strict=True))
