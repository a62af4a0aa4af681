"""Reading a list of tests. An item that holds bins(n) stands for one test in each bin."""

from __future__ import annotations

import ast
from fractions import Fraction
from itertools import product
from math import prod
from typing import TYPE_CHECKING, TypeGuard

from perfcal.impl.language import comparing
from perfcal.impl.language.formula import Named
from perfcal.impl.language.kernel import Tests
from perfcal.impl.language.limits import MAX_TESTS, MAX_TESTS_LENGTH
from perfcal.impl.language.source import Source, called_name

if TYPE_CHECKING:
    from perfcal.impl.language.formula_parser import FormulaParser


def read_tests(parser: FormulaParser, node: ast.expr, items: list[ast.expr], depth: int) -> Tests:
    """`items` are the parts of `node` between its commas."""
    if not items:
        parser.fail(node, "at least one test is needed, as in 1, p - 1/2")
    tests: list[Named] = []
    before = len(parser.watched)
    for item in items:
        tests += _for_each_bin(parser, item, depth, room=MAX_TESTS - len(tests))
    names, formulas = zip(*tests, strict=True)
    return Tests(formulas, names, tuple(parser.watched[before:]))


def _for_each_bin(parser: FormulaParser, item: ast.expr, depth: int, room: int) -> list[Named]:
    """The tests that an item stands for. Each is named by the item's text, with its bins' edges."""
    pieces = _around_bins(parser.source, item)
    # Certificates number the tests in this order: the last bins(n) changes most slowly.
    calls = [piece for piece in reversed(pieces) if isinstance(piece, ast.Call)]
    counts = [_bin_count(parser, call, depth) for call in calls]
    if prod(counts) > room or prod(counts) * len(parser.source.text_of(item)) > MAX_TESTS_LENGTH:
        parser.fail(item, f"this passes the limit of {MAX_TESTS:,} tests, or their length")
    tests = []
    for chosen in product(*map(range, counts)):
        words: dict[ast.Call, str] = {}
        for call, index, count in zip(calls, chosen, counts, strict=True):
            shift = _bin_shift(parser, call, count, depth)
            parser.bins[call], edges = comparing.in_bin(index, count, shift)
            words[call] = edges if call is item else f"({edges})"
        name = "".join(piece if isinstance(piece, str) else words[piece] for piece in pieces)
        tests.append(Named(name, parser.formula(item, depth)))
    for call in calls:
        del parser.bins[call]
    return tests


def _is_bins(node: ast.AST) -> TypeGuard[ast.Call]:
    return called_name(node) == "bins"


def _around_bins(source: Source, item: ast.expr) -> list[str | ast.Call]:
    """The item's text, cut at each bins(n) in it. An abbreviation that holds one is opened."""
    if _is_bins(item):
        return [item]
    found: list[tuple[ast.expr, list[str | ast.Call]]] = []
    waiting = list(ast.iter_child_nodes(item))
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.comprehension):  # bins after `for NAME in` are that name's
            continue
        if not (isinstance(node, ast.expr) and (node in source.uses or _is_bins(node))):
            waiting += ast.iter_child_nodes(node)
        elif _is_bins(node):
            found.append((source.uses.get(node, node), [node]))
        elif len(inner := _around_bins(source, node)) > 1:
            found.append((source.uses[node], ["(", *inner, ")"]))
    pieces: list[str | ast.Call] = []
    start = item.col_offset
    for place, inner in sorted(found, key=lambda pair: pair[0].col_offset):
        pieces += [source.text[start : place.col_offset], *inner]
        start = place.end_col_offset or 0
    return [*pieces, source.text[start : item.end_col_offset]]


def _bin_count(parser: FormulaParser, call: ast.Call, depth: int) -> int:
    parser.require_jumps(call)
    if parser.shape.forecasts.length:
        example = "(k/10 <= p[0] < (k + 1)/10) for k in range(10)"
        parser.fail(
            call, f"bins part a number, and p is a vector: compare an entry, as in {example}"
        )
    if len(call.args) != 1 or [keyword.arg for keyword in call.keywords] not in ([], ["shift"]):
        parser.fail(call, "write it as bins(10), or bins(10, shift=-1e-6)")
    if not (count := parser.whole(call.args[0], depth, "the number of bins", MAX_TESTS)):
        parser.fail(call, "at least one bin is needed")
    return count


def _bin_shift(parser: FormulaParser, call: ast.Call, count: int, depth: int) -> Fraction:
    shift = parser.constant(call.keywords[0].value, depth) if call.keywords else Fraction(0)
    if abs(shift) * count >= 1:
        parser.fail(call, "the shift must be less than the width of a bin")
    return shift
