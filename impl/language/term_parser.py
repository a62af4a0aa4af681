"""Reading the terms of a promise: names, vectors and functions. Sets are in `promise_parser`."""

import ast
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from perfcal.impl.errors import nearest
from perfcal.impl.language.abbreviations import filled_in
from perfcal.impl.language.evaluation import evaluate
from perfcal.impl.language.formula import (
    ROUND,
    Apply,
    Formula,
    P,
    Power,
    T,
    Variable,
    Y,
    degree,
    negated,
    outline,
)
from perfcal.impl.language.formula_parser import MAX_NESTING, FormulaParser
from perfcal.impl.language.kernel import MAX_DIM
from perfcal.impl.language.operators import COMPARISONS, RATIONALS

MAX_FILLED_IN = 4000
MAX_WRITTEN_OUT = 100_000

_USAGE = {
    **{name: f"{name}(e)" for name in ("sum", "mean", "sqrt", "log", "exp", "abs")},
    **{name: f"{name}(e)" for name in ("sigmoid", "logit")},
    **{"min": "min(a, b)", "max": "max(a, b)", "dot": "dot(u, x)", "norm": "norm(u)"},
    **{"logloss": "logloss(p, y)", "pinball": "pinball(p, y, q)"},
}
SETS = ("range", "bins", "interval", "ball", "simplex", "windows")
_OF_A_ROUND = {"p": P, "y": Y, "t": ROUND}
RESERVED = {*_USAGE, *SETS, *_OF_A_ROUND, "x", "T", "all"}

Vector = list[Formula]


class Bound(NamedTuple):
    """What a name after `for` stands for just now. One that is `of_a_round` varies by round."""

    value: Formula | Vector
    of_a_round: bool = False
    searched_set: str = ""
    """Its label, if it runs over a searched set."""


class TermParser(FormulaParser):
    """`needed` is the shortest x that the text can read, and `whole_x` whether it reads it all."""

    def __init__(
        self, what: str, text: str, dim: int, horizon: int | None, outcomes: tuple[float, float]
    ) -> None:
        super().__init__(what, text.replace("≤", "<=").replace("≥", ">="), jumps=True)
        self.functions += ["sqrt", "log", "exp"]
        self.dim, self.horizon, self.needed, self.whole_x = dim, horizon, 0, False
        self.outcomes = outcomes
        self.names: dict[str, Bound] = {}
        self.in_sum, self.written = False, 0

    def parsed(self) -> ast.expr:
        self.abbreviations: dict[str, ast.expr] = {}
        self.sizes: dict[str, int] = {}
        *definitions, last = ast.parse(self.text).body or [ast.Pass()]
        seen: Counter[str] = Counter()
        for one in definitions:
            match one:
                case ast.Assign([ast.Name(name) as target], value):
                    seen.update(node.id for node in ast.walk(one) if isinstance(node, ast.Name))
                    if name in RESERVED:
                        self.fail(target, f"the name {name} is taken: choose another")
                    if seen[name] > 1:
                        self.fail(target, f"define {name} once, before it is used")
                    self.abbreviations[name], self.sizes[name] = value, self.size(value)
                case _:
                    where = one.col_offset, one.end_col_offset or 0
                    self.fail(where, "only abbreviations, as in r = y - p; may come first")
        if not isinstance(last, ast.Expr):
            self.fail((len(self.text) - 1, len(self.text)), "it must end with an expression")
        self.size(last.value)
        root, self.uses = filled_in(last.value, self.abbreviations)
        return root

    def size(self, node: ast.expr) -> int:
        """Its count of terms with the abbreviations filled in, found without filling them in."""
        terms = (one for one in ast.walk(node) if isinstance(one, ast.expr))
        size = sum(self.sizes.get(one.id, 1) if isinstance(one, ast.Name) else 1 for one in terms)
        if size > MAX_FILLED_IN:
            self.fail(node, f"filled in, this passes the limit of {MAX_FILLED_IN:,} terms")
        return size

    def require_room(self, node: ast.expr, terms: int) -> None:
        if self.written + terms > MAX_WRITTEN_OUT:
            self.fail(node, f"written out, this passes the limit of {MAX_WRITTEN_OUT:,} terms")

    def require_round(self, node: ast.expr) -> None:
        if not self.in_sum:
            self.fail(
                node, f"{self.source(node)} differs by round: put it in sum(...) or mean(...)"
            )

    def unfolded(self, node: ast.expr, depth: int) -> Formula:
        self.require_room(node, 1)
        self.written += 1
        match node:
            case ast.Name(name):
                return self.scalar(node, name)
            case ast.Subscript(value, index) if not isinstance(index, ast.Slice):
                return self.entry(value, index, depth)
            case ast.Call(ast.Name(name)) if node not in self.bins:
                found = self.call(node, name, depth)
            case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult() | ast.Div() | ast.Pow()):
                found = super().unfolded(node, depth)
                self.watch_tests_in(node, found, depth)
            case ast.Constant() | ast.UnaryOp() | ast.Compare() | ast.Call():
                found = super().unfolded(node, depth)
            case _:
                self.fail(node, f"expected numbers, + - * / ^, comparisons or {', '.join(_USAGE)}")
        return _written_as(found, self.source(node))

    def watch_tests_in(self, node: ast.expr, product: Formula, depth: int) -> None:
        """The factors in x, p and t that multiply something in y, each and together.

        A bin and a group may each hold rounds, and yet have none in common.
        """
        factors = self.chain(node, depth, ast.Mult, ast.Div)
        if not (self.in_sum and len(factors) > 1 and isinstance(product, Apply)):
            return
        tests = [
            (factor, formula)
            for (divides, factor), formula in zip(factors, product.arguments, strict=True)
            if not divides and frozenset() < outline(formula).reads <= {"x", "p", "t"}
        ]
        if "y" in outline(product).reads:
            for factor, formula in tests:
                self.watch([factor], formula)
            if len(tests) > 1:
                nodes, formulas = zip(*tests, strict=True)
                self.watch(nodes, Apply("*", formulas))

    def scalar(self, node: ast.expr, name: str) -> Formula:
        if name == "T":
            if self.in_sum and not self.horizon:
                self.fail(node, "T cannot stand in a sum: move it out, use t, or give --horizon")
            return T
        bound = Bound(_OF_A_ROUND[name], True) if name in _OF_A_ROUND else self.names.get(name)
        if name == "x" or (bound and isinstance(bound.value, list)):
            self.fail(node, f"{name} is a vector: write {name}[0], norm({name}) or dot(u, x)")
        if bound is None or isinstance(bound.value, list):
            known = [*_OF_A_ROUND, "x", "T", *self.names, *self.abbreviations]
            self.fail(node, f"unknown name {name!r}. {nearest(name, known)}")
        if bound.of_a_round:
            self.require_round(node)
        return bound.value

    def entry(self, value: ast.expr, index: ast.expr, depth: int) -> Formula:
        i = self.whole(index, depth, "an index", MAX_DIM - 1)
        if isinstance(value, ast.Name) and value.id == "x":
            self.require_round(value)
            self.needed = max(self.needed, i + 1)
            return Variable("x", i)
        if i < len(vector := self.vector(value, depth)):
            return vector[i]
        self.fail(index, f"{self.source(value)} has length {len(vector)}: set --dim")

    def is_vector(self, node: ast.expr, depth: int) -> bool:
        if depth > MAX_NESTING:
            self.fail(node, f"nested deeper than the limit of {MAX_NESTING}")
        match node:
            case ast.Name(name):
                bound = self.names.get(name)
                return name == "x" or bool(bound and isinstance(bound.value, list))
            case ast.BinOp(left, _, right):
                return self.is_vector(left, depth + 1) or self.is_vector(right, depth + 1)
            case ast.UnaryOp(_, operand):
                return self.is_vector(operand, depth + 1)
            case ast.Subscript(_, ast.Slice()):
                return True
        return False

    def vector(self, node: ast.expr, depth: int) -> Vector:
        """Beside a vector, a number stands for that number in every place."""
        if not self.is_vector(node, depth):
            self.fail(node, "expected a vector: x, or a comparator of ball(r) or simplex()")
        self.require_room(node, self.dim)
        self.written += self.dim
        match node:
            case ast.Name("x"):
                self.require_round(node)
                self.whole_x = True
                return [Variable("x", i) for i in range(self.dim)]
            case ast.Name(name) if isinstance(named := self.names[name].value, list):
                return named
            case ast.UnaryOp(ast.USub(), operand):
                return list(map(negated, self.vector(operand, depth + 1)))
            case ast.Subscript(value, ast.Slice(lower, upper, None)):
                start, stop = (
                    self.whole(e, depth, "an index", MAX_DIM) if e else None for e in (lower, upper)
                )
                self.needed = max(self.needed, stop or 0, (start or 0) + 1)
                entries = self.vector(value, depth + 1)[start:stop]
                # A slice past the end of x is no mistake yet: x is then made longer, or refused.
                past_x = (start or 0) >= self.dim and (stop is None or (start or 0) < stop)
                if not (entries or past_x):
                    self.fail(node, "the slice is empty")
                return entries
            case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult() | ast.Div() as sign, right):
                pairs = self.pairs(node, left, right, depth + 1)
                if isinstance(sign, ast.Sub | ast.Div):
                    minus = isinstance(sign, ast.Sub)
                    pairs = [(a, negated(b) if minus else self.inverse(right, b)) for a, b in pairs]
                name = "+" if isinstance(sign, ast.Add | ast.Sub) else "*"
                return [Apply(name, pair) for pair in pairs]
        self.fail(node, "vectors can be added, scaled and sliced")

    def pairs(
        self, node: ast.expr, left: ast.expr, right: ast.expr, depth: int
    ) -> list[tuple[Formula, Formula]]:
        a, b = (
            self.vector(one, depth) if self.is_vector(one, depth) else self.formula(one, depth)
            for one in (left, right)
        )
        sizes = {len(one) for one in (a, b) if isinstance(one, list)}
        if len(sizes) != 1:
            self.fail(node, "this needs vectors of one length")
        size = sizes.pop()
        self.require_room(node, size * self.size(node))
        self.written += size * self.size(node)
        first, second = (one if isinstance(one, list) else [one] * size for one in (a, b))
        return list(zip(first, second, strict=True))

    def call(self, node: ast.Call, name: str, depth: int) -> Formula:
        if name in (*SETS, "all"):
            place = "around the whole promise" if name == "all" else "after `for NAME in`"
            self.fail(node, f"{name}(...) can only stand {place}")
        if name not in _USAGE:
            self.fail(node.func, f"unknown function {name!r}. {nearest(name, _USAGE)}")
        count, given = _USAGE[name].count(",") + 1, node.args
        if node.keywords or (len(given) != count and name not in ("min", "max")):
            self.fail(node, f"write it as {_USAGE[name]}")
        if name in ("sum", "mean"):
            total = self.over_rounds(node, depth)
            return total if name == "sum" else Apply("*", (total, self.inverse(node, T)))
        if name == "dot":
            self.vector(given[0], depth), self.vector(given[1], depth)
            products = (
                Apply("*", pair) for pair in self.pairs(node, given[0], given[1], depth + 1)
            )
            return Apply("+", (Fraction(0), *products))
        if name == "norm":
            squares = (Power(one, 2) for one in self.vector(given[0], depth + 1))
            return Apply("sqrt", (Apply("+", (Fraction(0), *squares)),))
        if name in self.functions:
            return super().unfolded(node, depth)
        self.require_room(node, 2 * self.size(node))
        before, arguments = self.written, [self.formula(one, depth + 1) for one in given]
        self.written += (self.written - before) * (name in ("logit", "pinball"))
        if name == "logloss":
            signed = not self.is_chance(arguments[1]) and arguments[0] != arguments[1]
            return Apply(name, tuple(arguments), self.source(node), signed=signed)
        return _defined(name, self.source(node), *arguments)

    def is_chance(self, formula: Formula) -> bool:
        """Whether it plainly lies in [0, 1]: a comparison, or a line in y whose ends do."""
        if isinstance(formula, Apply) and formula.name in COMPARISONS:
            return True
        if not _is_line_in_y(formula):
            return False
        ends = (evaluate(formula, RATIONALS, (), Fraction(y)) for y in self.outcomes)
        return all(0 <= end <= 1 for end in ends)

    def over_rounds(self, node: ast.Call, depth: int) -> Formula:
        if self.in_sum:
            self.fail(node, "a sum over the rounds cannot stand inside another")
        self.in_sum = True
        summand = self.formula(node.args[0], depth + 1)
        self.in_sum = False
        return Apply("sum", (summand,), self.source(node))

    def inverse(self, node: ast.expr, divisor: Formula) -> Formula:
        if isinstance(divisor, Fraction):
            return super().inverse(node, divisor)
        return Apply("/", (Fraction(1), divisor))


def _written_as(formula: Formula, text: str) -> Formula:
    """With its text, for errors. A quotient is kept as a product, so its divisors get it too."""
    if not isinstance(formula, Apply) or formula.text:
        return formula
    divisors = (_written_as(a, text) if _is_divisor(a) else a for a in formula.arguments)
    return replace(formula, arguments=tuple(divisors), text=text)


def _is_divisor(formula: Formula) -> bool:
    return isinstance(formula, Apply) and formula.name == "/"


def _is_line_in_y(formula: Formula) -> bool:
    if not isinstance(formula, Apply):
        return formula == Y or isinstance(formula, Fraction)
    straight = formula.name in ("+", "*", "neg") and degree(formula) <= 1
    return straight and all(map(_is_line_in_y, formula.arguments))


def _defined(name: str, text: str, a: Formula, *more: Formula) -> Formula:
    """sigmoid, logit or pinball, in plainer operations."""

    def of(function: str, *arguments: Formula) -> Formula:
        return Apply(function, arguments, text)

    one = Fraction(1)
    if name == "sigmoid":
        return of("/", one, of("+", one, of("exp", negated(a))))
    if name == "logit":
        return of("+", of("log", a), negated(of("log", of("+", one, negated(a)))))
    error, q = of("+", more[0], negated(a)), more[1]
    return of("max", of("*", q, error), of("*", of("+", q, -one), error))
