"""The one parser of formulas: from a node of the syntax tree to a `Formula`.

It reads numbers, names, arithmetic, comparisons and functions itself. It hands vectors to
`vectors.py`, whatever reads several rounds to `rounds.py`, and whatever runs over a set to
`sets.py`. The dialect says which of these a text may use. `depth` is always the level of nesting,
which is limited so that no text overflows the stack.
"""

import ast
import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple, NoReturn

from perfcal.impl.language import comparing, functions, limits, missing, rounds, vectors
from perfcal.impl.language.dialects import SETS, Dialect
from perfcal.impl.language.evaluation import evaluate
from perfcal.impl.language.formula import (
    Apply,
    Formula,
    Named,
    Power,
    T,
    Variable,
    negated,
    outline,
    parts_of,
    reads_p,
)
from perfcal.impl.language.operators import OPERATORS, RATIONALS
from perfcal.impl.language.sets import SetReader
from perfcal.impl.language.signs import is_a_chance
from perfcal.impl.language.source import Place, Source, operands
from perfcal.impl.spaces import UNIT, AnySpace

_DECIMAL = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?")

_FORMS = {name: f"{name}(e)" for name in rounds.FORMS} | {"dot": "dot(u, x)", "norm": "norm(u)"}
"""Calls in a promise that are no functions of numbers, with how each is written."""

_T_IN_A_SUM = (
    "T cannot stand in a sum: move it out, or use the round t. Or is the theorem about one length "
    "of game, known beforehand? Then --horizon N states it"
)


class GameShape(NamedTuple):
    """What a promise needs to know of its game in order to be written out."""

    dim: int = 0
    horizon: int | None = None
    outcomes: AnySpace = UNIT
    forecasts: AnySpace = UNIT

    @property
    def vector_length(self) -> int:
        """That of p, or else of y. It is 0 if both are numbers."""
        return self.forecasts.length or self.outcomes.length or 0

    def length_of(self, name: str) -> int | None:
        """None if the name is not that of one of a round's vectors."""
        return {"x": self.dim, "p": self.forecasts.length, "y": self.outcomes.length}.get(name)


class FormulaParser:
    """For one text."""

    def __init__(self, text: str, dialect: Dialect, shape: GameShape | None = None) -> None:
        self.source, self.dialect, self.shape = Source(text, dialect), dialect, shape or GameShape()
        self.sets = SetReader(self)
        self.bins: dict[ast.expr, Formula] = {}
        """The bin that each bins(n) stands for just now."""
        self.in_sum = False
        """Whether the node being read stands in a sum or a peak over the rounds."""
        self.watched: list[Named] = []
        """The comparisons, and in a promise the tests. A pass names those that were always 0."""
        self.least_dim = 0
        """The shortest x that the text can read."""
        self.reads_all_of_x = False
        self._written = 0

    def fail(self, place: Place, problem: str) -> NoReturn:
        self.source.fail(place, problem)

    def formula(self, node: ast.expr, depth: int) -> Formula:
        """The node's formula, with every part that is a rational constant worked out."""
        self.write_out(node, 1)
        formula = self._read(node, depth)
        is_rational = isinstance(formula, Apply | Power) and OPERATORS[formula.name].rational
        if is_rational and all(isinstance(part, Fraction) for part in parts_of(formula)):
            formula = evaluate(formula, RATIONALS, (), Fraction(0))
        if problem := limits.too_large(formula):
            self.fail(node, problem)
        return formula

    def _read(self, node: ast.expr, depth: int) -> Formula:
        match node:
            case ast.Name(name):
                return self._named(node, name)
            case ast.Subscript(value, index) if not isinstance(index, ast.Slice):
                return vectors.entry(self, value, index, depth)
            case ast.Call(ast.Name(name)) if node not in self.bins:
                formula = self._call(node, name, depth)
            case _:
                self.source.require_shallow(node, depth)
                formula = self._operation(node, depth)
        return _quoting(formula, self.source.text_of(node)) if self.dialect.over_rounds else formula

    def _operation(self, node: ast.expr, depth: int) -> Formula:
        match node:
            case ast.Constant() if _DECIMAL.fullmatch(text := self.source.text_of(node)):
                return Fraction(text)  # 0.1 is a tenth, and not the float beside it
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                value = self.formula(operand, depth + 1)
                return negated(value) if isinstance(sign, ast.USub) else value
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                terms = operands(node, ast.Add, ast.Sub)
                values = [(minus, self.formula(term, depth + 1)) for minus, term in terms]
                return Apply("+", tuple(negated(term) if minus else term for minus, term in values))
            case ast.BinOp(op=ast.Mult() | ast.Div()):
                return self._product(operands(node, ast.Mult, ast.Div), depth + 1)
            case ast.BinOp(base, ast.Pow(), exponent):
                return self.power(base, self.formula(base, depth + 1), exponent, depth + 1)
            case ast.Compare(left, _, others) if self.dialect.compares:
                sides = [self.formula(side, depth + 1) for side in (left, *others)]
                self.watch([node], comparison := self.comparison(node, sides))
                return comparison
            case ast.Call() if node in self.bins:
                return self.bins[node]
        self._refuse(node)

    def _refuse(self, node: ast.expr) -> NoReturn:
        if problem := missing.for_syntax(node, self._usages()):
            self.fail(node, problem)
        dialect = self.dialect
        variables = ["x[i]" if name == "x" else name for name in dialect.variables]
        signs = "+ - * / ^, comparisons" if dialect.compares else "+ - * / ^"
        calls = ", ".join(self._usages())
        self.fail(node, f"expected numbers, {', '.join(variables)}, {signs} or {calls}")

    # Constants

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

    # Names

    def _named(self, node: ast.expr, name: str) -> Formula:
        if name == "pi" and self.dialect.has_pi and name not in self.sets.bound:
            return functions.PI
        if not self.dialect.over_rounds:
            is_known = name in self.dialect.variables and name != "x"
            return Variable(name) if is_known else self._refuse(node)
        if name == "T":
            if self.in_sum and not self.shape.horizon:
                self.fail(node, _T_IN_A_SUM)
            return T
        if name in ("p", "y", "t") and not self.shape.length_of(name):
            self.require_a_round(node)
            return Variable(name)
        if name not in ("x", "p", "y", *self.sets.bound):
            known = [*self.dialect.variables, *self.sets.bound, *self.source.abbreviations]
            self.fail(node, f"unknown name {name!r}. {missing.for_name(name, known)}")
        if name not in self.sets.bound or isinstance(value := self.sets.bound[name].value, list):
            self.fail(node, vectors.is_no_number(name))
        if self.sets.bound[name].varies_by_round:
            self.require_a_round(node)
        return value

    def require_a_round(self, node: ast.expr) -> None:
        if self.dialect.over_rounds and not self.in_sum:
            text = self.source.text_of(node)
            self.fail(node, f"{text} differs by round: put it in sum(...) or mean(...)")

    # Arithmetic

    def _product(self, factors: list[tuple[bool, ast.expr]], depth: int) -> Formula:
        values = []
        for divides, factor in factors:
            value = self.formula(factor, depth)
            values.append(self.inverse(factor, value) if divides else value)
        product = Apply("*", tuple(values))
        if self.in_sum and "y" in outline(product).reads:
            pairs = zip(factors, values, strict=True)
            self._watch_tests([(node, value) for (divides, node), value in pairs if not divides])
        return product

    def inverse(self, node: ast.expr, divisor: Formula) -> Formula:
        if isinstance(divisor, Fraction):
            return 1 / divisor if divisor else self.fail(node, "division by zero")
        if self.dialect.divides_safely and limits.may_vanish(divisor):
            self.fail(node, "this divisor may reach 0, and a test must be continuous")
        return Apply("/", (Fraction(1), divisor))

    def power(self, base: ast.expr, value: Formula, exponent: ast.expr, depth: int) -> Formula:
        """`value` is that of the node `base`, or of one of its entries."""
        power = self.formula(exponent, depth + 1)
        if not isinstance(power, Fraction):
            advice = ": for a^b, write exp(b*log(a))" if "exp" in self.dialect.functions else ""
            self.fail(exponent, f"expected a number, since an exponent cannot vary{advice}")
        if abs(power) > limits.MAX_DEGREE:
            self.fail(exponent, limits.DEGREE_TOO_HIGH)
        if power < 0:
            value, power = self.inverse(base, value), -power
        if power.denominator == 1:
            return Power(value, int(power)) if power else Fraction(1)
        if "sqrt" not in self.dialect.functions:
            self.fail(exponent, "an exponent must be a whole number")
        if power.denominator == 2:  # a square root is exact in more cases than other powers are
            return Power(Apply("sqrt", (value,), self.source.text_of(base)), power.numerator)
        return Apply("power", (value, power))

    def comparison(self, node: ast.Compare, sides: Sequence[Formula]) -> Formula:
        if any(map(reads_p, sides)):
            self.require_jumps(node)
        links = []
        for operator, (left, right) in zip(node.ops, pairwise(sides), strict=True):
            if (link := comparing.compared(operator, left, right)) is None:
                self.fail(node, "compare with <, <=, > or >=; == and != take p, x[i] or numbers")
            links.append(link)
        # The middle of a chain is written twice, so nested chains double at each level.
        self.write_out(node, sum(outline(side).terms for side in sides[1:-1]))
        return links[0] if len(links) == 1 else Apply("*", tuple(links))

    def require_jumps(self, node: ast.expr) -> None:
        if not self.dialect.jumps_in_p:
            self.fail(node, "this is not continuous in p, as K29 needs; use a ramp, or AnyKernel")

    # Calls

    def _usages(self) -> dict[str, str]:
        usages = {name: functions.FUNCTIONS[name].usage for name in self.dialect.functions}
        return _FORMS | usages if self.dialect.over_rounds else usages

    def _call(self, node: ast.Call, name: str, depth: int) -> Formula:
        if self.dialect.over_rounds:
            if over_a_set := self.sets.over_a_set(node, name, depth):
                return over_a_set
            if name in (*SETS, "all"):
                place = "around the whole promise" if name == "all" else "after `for NAME in`"
                self.fail(node, f"{name}(...) can only stand {place}")
            if reduced := vectors.as_a_number(self, node, name, depth):
                return reduced
        self.require_callable(node, name)
        if name in rounds.FORMS:
            with rounds.inside(self, node, name):
                term = self.formula(node.args[0], depth + 1)
            return rounds.applied(self, node, name, term)
        if functions.FUNCTIONS[name].definition or name == "logloss":  # each is several terms
            self.require_room(node, 2 * self.source.size(node))
        else:
            self.source.require_shallow(node, depth)
        before = self._written
        arguments = [self.formula(argument, depth + 1) for argument in node.args]
        if functions.repeats_an_argument(name):
            self._written += self._written - before
        return self.function(node, name, arguments)

    def require_callable(self, node: ast.Call, name: str) -> None:
        """Refuse a call of what the dialect lacks, or one with the wrong arguments."""
        usages, given = self._usages(), node.args
        if name in self.sets.bound:
            self.fail(node.func, f"{name} runs over a set here, and so is no function")
        if name not in usages and name in (*functions.FUNCTIONS, *_FORMS, *SETS):
            self._refuse(node.func)  # it belongs to another dialect
        if name not in usages:
            self.fail(node.func, f"unknown function {name!r}. {missing.for_function(name, usages)}")
        extra = len(given) - (usages[name].count(",") + 1)
        takes_more = name in functions.FUNCTIONS and functions.FUNCTIONS[name].takes_more
        if node.keywords or extra < 0 or (extra and not takes_more):
            problem = missing.for_arguments(name, len(given)) or f"write it as {usages[name]}"
            self.fail(node, f"wrong arguments to {name}: {problem}")

    def function(self, node: ast.Call, name: str, arguments: Sequence[Formula]) -> Formula:
        text = self.source.text_of(node) if self.dialect.over_rounds else ""
        if name == "logloss":
            p, y = arguments
            signed = p != y and not is_a_chance(y, self.shape.outcomes.entries)
            return Apply(name, (p, y), text, signed=signed)
        try:
            return functions.applied(name, list(arguments), text)
        except ZeroDivisionError:
            self.fail(node, "division by zero")

    # The size of a promise, once its sets and vectors are written out

    def require_room(self, node: ast.expr, terms: int) -> None:
        if self.dialect.over_rounds and self._written + terms > limits.MAX_WRITTEN_OUT:
            limit = f"the limit of {limits.MAX_WRITTEN_OUT:,} terms"
            self.fail(node, f"written out, this passes {limit}")

    def write_out(self, node: ast.expr, terms: int) -> None:
        self.require_room(node, terms)
        self._written += terms

    # Formulas that a pass should name if they were always 0

    def watch(self, factors: Sequence[ast.expr], formula: Formula) -> None:
        """Watch the product of these factors, under its text."""

        def as_factor(node: ast.expr) -> str:
            is_loose = len(factors) > 1 and isinstance(node, ast.BinOp | ast.Compare)
            return f"({self.source.text_of(node)})" if is_loose else self.source.text_of(node)

        text = "*".join(as_factor(node).replace("**", "^") for node in factors)
        chosen = self.sets.listed_choice_in(factors)
        self.watched.append(Named(f"{text} for {chosen}" if chosen else text, formula))

    def _watch_tests(self, factors: list[tuple[ast.expr, Formula]]) -> None:
        """The factors in x, p and t that multiply something in y, each and together.

        A bin and a group may each hold rounds, and yet have none in common.
        """
        tests = [pair for pair in factors if set() < outline(pair[1]).reads <= {"x", "p", "t"}]
        for node, test in tests:
            self.watch([node], test)
        if len(tests) > 1:
            nodes, formulas = zip(*tests, strict=True)
            self.watch(nodes, Apply("*", formulas))


def _quoting(formula: Formula, text: str) -> Formula:
    """With its text, for errors. A quotient is kept as a product, so its divisors get it too."""
    if not isinstance(formula, Apply) or formula.text:
        return formula
    arguments = tuple(
        _quoting(part, text) if isinstance(part, Apply) and part.name == "/" else part
        for part in formula.arguments
    )
    return replace(formula, arguments=arguments, text=text)
