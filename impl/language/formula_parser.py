"""Reading tests and bounds. Text is parsed against a whitelist and never run as Python."""

import ast
import re
import warnings
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise, product
from math import prod
from typing import NoReturn, TypeGuard

from perfcal.impl.errors import InputError
from perfcal.impl.language import comparing
from perfcal.impl.language import kernel as k
from perfcal.impl.language.abbreviations import Uses
from perfcal.impl.language.evaluation import evaluate
from perfcal.impl.language.expression_limits import may_vanish
from perfcal.impl.language.formula import (
    Apply,
    Formula,
    Named,
    Power,
    Variable,
    comparisons,
    negated,
    outline,
    parts_of,
    reads_p,
)
from perfcal.impl.language.operators import OPERATORS, RATIONALS

MAX_LENGTH = 4000
MAX_NESTING = 32
MAX_DEGREE = 64
MAX_BITS = 512
MAX_TESTS = 2048
MAX_TERMS = 400_000
TOO_MANY_TERMS = f"with its tests filled in, this passes the limit of {MAX_TERMS:,} terms"

_MAX_DEPTH = 5 * MAX_NESTING
"""One level of text, such as sigmoid(e), becomes up to five levels of a formula."""

_DECIMAL = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?")


class FormulaParser:
    def __init__(self, what: str, text: str, *, jumps: bool = False) -> None:
        self.what, self.jumps = what, jumps
        self.bins: dict[ast.expr, Formula] = {}  # what each bins(n) stands for just now
        self.uses: Uses = {}
        self.watched: list[Named] = []
        """The comparisons, and in a promise the tests: a pass names those that were always 0."""
        self.functions = ["abs", "min", "max"]
        if what == "bound":
            self.functions += ["sqrt", "log", "exp"]
        if len(text) > MAX_LENGTH:
            raise InputError(f"bad {what}: {len(text):,} characters; the limit is {MAX_LENGTH:,}")
        self.text = " ".join(text.split()).replace("^", "**").replace("−", "-")
        if not self.text:
            raise InputError(f"bad {what}: it is empty")
        if odd := re.search(r"[^A-Za-z0-9_ .,()\[\]:;=!+*/<>-]", self.text):
            self.fail((odd.start(), odd.end()), f"the character {odd.group()!r} has no meaning")
        try:
            with warnings.catch_warnings(action="ignore"):
                self.root = self.parsed()
        except SyntaxError as error:
            column = (error.offset or len(self.text) + 1) - 1
            self.fail((column, column + 1), error.msg)
        except (RecursionError, MemoryError):
            self.fail((0, 1), f"nested deeper than the limit of {MAX_NESTING}")

    def parsed(self) -> ast.expr:
        return ast.parse(self.text, mode="eval").body

    def fail(self, where: ast.expr | tuple[int, int], problem: str) -> NoReturn:
        if isinstance(where, ast.expr):
            where = (where.col_offset, where.end_col_offset or 0)
        start, left = where[0], max(0, where[0] - 50)
        marks = " " * (start - left) + "^" * max(1, min(where[1] - start, 40))
        raise InputError(f"bad {self.what}: {problem}\n  {self.text[left : start + 40]}\n  {marks}")

    def source(self, node: ast.expr) -> str:
        return self.text[node.col_offset : node.end_col_offset]

    def watch(self, factors: Sequence[ast.expr], formula: Formula) -> None:
        """Watch the product of these factors, under its text."""
        self.watched.append(Named(self.product_text(factors), formula))

    def product_text(self, factors: Sequence[ast.expr]) -> str:
        def as_factor(node: ast.expr) -> str:
            loose = len(factors) > 1 and isinstance(node, ast.BinOp | ast.Compare)
            return f"({self.source(node)})" if loose else self.source(node)

        return "*".join(as_factor(node).replace("**", "^") for node in factors)

    def chain(self, node: ast.expr, depth: int, *kinds: type) -> list[tuple[bool, ast.expr]]:
        """The operands of a run like a + b − c, each with whether it is inverted."""
        if depth > MAX_NESTING:
            self.fail(node, f"nested deeper than the limit of {MAX_NESTING}")
        operands = []
        while isinstance(node, ast.BinOp) and isinstance(node.op, kinds):
            operands.append((isinstance(node.op, ast.Sub | ast.Div), node.right))
            node = node.left
        return [(False, node), *reversed(operands)]

    def tests(self, node: ast.expr, items: list[ast.expr], depth: int) -> k.Tests:
        if not items:
            self.fail(node, "at least one test is needed, as in 1, p - 1/2")
        named: list[tuple[Formula, str]] = []
        before = len(self.watched)
        for item in items:
            named += self.for_each_bin(item, depth, MAX_TESTS - len(named))
        formulas, names = zip(*named, strict=True)
        return k.Tests(formulas, names, tuple(self.watched[before:]))

    def for_each_bin(self, item: ast.expr, depth: int, room: int) -> list[tuple[Formula, str]]:
        """The tests that an item stands for, and their names."""
        pieces = self.around_bins(item)
        # Certificates number the tests in this order: the last bins(n) changes most slowly.
        calls = [piece for piece in reversed(pieces) if isinstance(piece, ast.Call)]
        sizes = [self.bin_count(call, depth) for call in calls]
        if prod(sizes) > room or prod(sizes) * len(self.source(item)) > 16 * MAX_LENGTH:
            self.fail(item, f"this passes the limit of {MAX_TESTS:,} tests, or their length")
        named = []
        for chosen in product(*map(range, sizes)):
            words: dict[ast.Call, str] = {}
            for call, index, size in zip(calls, chosen, sizes, strict=True):
                shift = self.bin_shift(call, size, depth)
                self.bins[call], edges = comparing.in_bin(index, size, shift)
                words[call] = edges if call is item else f"({edges})"
            name = "".join(piece if isinstance(piece, str) else words[piece] for piece in pieces)
            named.append((self.formula(item, depth), name))
        for call in calls:
            del self.bins[call]
        return named

    def around_bins(self, item: ast.expr) -> list[str | ast.Call]:
        """The item's text, cut at each bins(n) in it. An abbreviation that holds one is opened."""
        if _is_bins(item):
            return [item]
        found: list[tuple[ast.expr, list[str | ast.Call]]] = []
        waiting = list(ast.iter_child_nodes(item))
        while waiting:
            node = waiting.pop()
            if isinstance(node, ast.comprehension):  # bins after `for NAME in` are that name's
                continue
            if not (isinstance(node, ast.expr) and (node in self.uses or _is_bins(node))):
                waiting += ast.iter_child_nodes(node)
            elif _is_bins(node):
                found.append((self.uses.get(node, node), [node]))
            elif len(inner := self.around_bins(node)) > 1:
                found.append((self.uses[node], ["(", *inner, ")"]))
        pieces: list[str | ast.Call] = []
        start = item.col_offset
        for place, inner in sorted(found, key=lambda pair: pair[0].col_offset):
            pieces += [self.text[start : place.col_offset], *inner]
            start = place.end_col_offset or 0
        return [*pieces, self.text[start : item.end_col_offset]]

    def bin_count(self, call: ast.Call, depth: int) -> int:
        self.require_jumps(call)
        if len(call.args) != 1 or [one.arg for one in call.keywords] not in ([], ["shift"]):
            self.fail(call, "write it as bins(10), or bins(10, shift=-1e-6)")
        if not (size := self.whole(call.args[0], depth, "the number of bins", MAX_TESTS)):
            self.fail(call, "at least one bin is needed")
        return size

    def bin_shift(self, call: ast.Call, size: int, depth: int) -> Fraction:
        shift = self.constant(call.keywords[0].value, depth) if call.keywords else Fraction(0)
        if abs(shift) * size >= 1:
            self.fail(call, "the shift must be less than the width of a bin")
        return shift

    def require_jumps(self, node: ast.expr) -> None:
        if not self.jumps:
            self.fail(node, "this is not continuous in p, as K29 needs; use a ramp, or AnyKernel")

    def comparison(self, node: ast.Compare, depth: int) -> Formula:
        sides = [self.formula(side, depth + 1) for side in (node.left, *node.comparators)]
        if any(map(reads_p, sides)):
            self.require_jumps(node)
        links = []
        for operator, (left, right) in zip(node.ops, pairwise(sides), strict=True):
            match operator:
                case ast.Lt() | ast.LtE():
                    links.append(comparing.less(left, right, strict=isinstance(operator, ast.Lt)))
                case ast.Gt() | ast.GtE():
                    links.append(comparing.less(right, left, strict=isinstance(operator, ast.Gt)))
                case ast.Eq() | ast.NotEq() if all(map(_is_plain, (left, right))):
                    same = comparing.equal(left, right)
                    differ = Apply("+", (Fraction(1), negated(same)))
                    links.append(same if isinstance(operator, ast.Eq) else differ)
                case _:
                    self.fail(
                        node, "compare with <, <=, > or >=; == and != take p, x[i] or numbers"
                    )
        if len(sides) > 2 and any(next(comparisons(side), None) for side in sides):
            self.fail(node, "a chain of comparisons cannot hold further comparisons")
        return links[0] if len(links) == 1 else Apply("*", tuple(links))

    def view(self, node: ast.expr) -> k.View:
        match node:
            case ast.Name(id="p" | "x" as name):
                return k.View(name)
            case ast.Subscript(ast.Name(id="x"), ast.Slice(lower, upper, None)):
                start = self.whole(lower, 0, "an index", k.MAX_DIM - 1) if lower else 0
                stop = self.whole(upper, 0, "an index", k.MAX_DIM) if upper else None
                if stop is not None and stop <= start:
                    self.fail(node, "this slice is empty")
                return k.View("x", start, stop)
            case ast.Subscript(ast.Name(id="x"), ast.Constant() | ast.UnaryOp() as index):
                start = self.whole(index, 0, "an index", k.MAX_DIM - 1)
                return k.View("x", start, start + 1)
        self.fail(node, "expected p, x, x[i] or x[i:j]")

    def constant(self, node: ast.expr, depth: int) -> Fraction:
        value = self.formula(node, depth + 1)
        if not isinstance(value, Fraction):
            self.fail(node, "expected a number")
        return value

    def positive(self, node: ast.expr, depth: int, name: str) -> Fraction:
        if (value := self.constant(node, depth)) <= 0:
            self.fail(node, f"{name} must be above 0")
        return value

    def whole(self, node: ast.expr, depth: int, name: str, limit: int) -> int:
        value = self.constant(node, depth)
        if value.denominator != 1 or not 0 <= value <= limit:
            self.fail(node, f"{name} must be a whole number from 0 to the limit of {limit}")
        return int(value)

    def formula(self, node: ast.expr, depth: int) -> Formula:
        """The formula, with every part that is a rational constant worked out."""
        formula = self.unfolded(node, depth)
        is_rational = isinstance(formula, Apply | Power) and OPERATORS[formula.name].rational
        if is_rational and all(isinstance(part, Fraction) for part in parts_of(formula)):
            formula = evaluate(formula, RATIONALS, (), Fraction(0))
        self.require_small(node, formula)
        return formula

    def require_small(self, node: ast.expr, formula: Formula) -> None:
        ratio = formula.as_integer_ratio() if isinstance(formula, Fraction) else ()
        if any(whole.bit_length() > MAX_BITS for whole in ratio):
            self.fail(node, f"this number needs more than the limit of {MAX_BITS} bits")
        shape = outline(formula)
        if shape.degree > MAX_DEGREE:
            self.fail(node, f"the degree is above the limit of {MAX_DEGREE}")
        if shape.stacked_powers > MAX_DEGREE:
            stacked = "powers and exponentials of one another count as a degree"
            self.fail(node, f"{stacked}, and this degree is above the limit of {MAX_DEGREE}")
        if shape.terms > MAX_TERMS:
            self.fail(node, TOO_MANY_TERMS)
        if shape.depth > _MAX_DEPTH:
            self.fail(node, f"with its tests filled in, this is nested deeper than {_MAX_DEPTH}")

    def unfolded(self, node: ast.expr, depth: int) -> Formula:
        if len(operands := self.chain(node, depth, ast.Add, ast.Sub)) > 1:
            values = [(minus, self.formula(operand, depth + 1)) for minus, operand in operands]
            return Apply("+", tuple(negated(v) if minus else v for minus, v in values))
        if len(operands := self.chain(node, depth, ast.Mult, ast.Div)) > 1:
            factors = (
                self.inverse(operand, self.formula(operand, depth + 1))
                if divides
                else self.formula(operand, depth + 1)
                for divides, operand in operands
            )
            return Apply("*", tuple(factors))
        match node:
            case ast.Constant() if _DECIMAL.fullmatch(self.source(node)):
                return Fraction(self.source(node))
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                value = self.formula(operand, depth + 1)
                return negated(value) if isinstance(sign, ast.USub) else value
            case ast.BinOp(base, ast.Pow(), exponent):
                return self.power(base, exponent, depth + 1)
            case ast.Name(id=name) if name == ("T" if self.what == "bound" else "p"):
                return Variable(name)
            case ast.Subscript(ast.Name(id="x"), ast.Constant()) if self.what != "bound":
                return Variable("x", self.view(node).start)
            case ast.Call(ast.Name(id=name), arguments, []) if name in self.functions:
                if not arguments or (len(arguments) > 1) != (name in ("min", "max")):
                    self.fail(node, f"wrong number of arguments to {name}")
                return Apply(name, tuple(self.formula(one, depth + 1) for one in arguments))
            case ast.Compare() if self.what != "bound":
                self.watch([node], found := self.comparison(node, depth))
                return found
            case ast.Call() if node in self.bins:
                return self.bins[node]
        names = "T" if self.what == "bound" else "p, x[i]"
        self.fail(node, f"expected numbers, {names}, + - * / ** or {', '.join(self.functions)}")

    def power(self, base: ast.expr, exponent: ast.expr, depth: int) -> Formula:
        value, power = self.formula(base, depth), self.constant(exponent, depth)
        if abs(power) > MAX_DEGREE:
            self.fail(exponent, f"the degree is above the limit of {MAX_DEGREE}")
        if power < 0:
            value, power = self.inverse(base, value), -power
        if power.denominator == 1:
            return Power(value, int(power)) if power else Fraction(1)
        if "sqrt" not in self.functions:
            self.fail(exponent, "an exponent must be a whole number")
        if power.denominator == 2:
            return Power(Apply("sqrt", (value,), self.source(base)), power.numerator)
        return Apply("power", (value, power))

    def inverse(self, node: ast.expr, divisor: Formula) -> Formula:
        if isinstance(divisor, Fraction):
            return 1 / divisor if divisor else self.fail(node, "division by zero")
        if self.what != "bound" and may_vanish(divisor):
            self.fail(node, "this divisor may reach 0, and a test must be continuous")
        return Apply("/", (Fraction(1), divisor))


def _is_bins(node: ast.AST) -> TypeGuard[ast.Call]:
    return isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id == "bins"


def _is_plain(formula: Formula) -> bool:
    return isinstance(formula, Fraction | Variable)
