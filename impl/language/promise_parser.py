"""Reading promises into clauses: one inequality for each comparator under `all`."""

import ast
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from perfcal.impl.errors import InputError
from perfcal.impl.language.clauses import BUILT_IN_NAMES, Clause, ListedChoice, has_sum, misplaced
from perfcal.impl.language.dialects import EXPRESSION, PROMISE
from perfcal.impl.language.formula import Apply, Formula, Named, outline, parts_of
from perfcal.impl.language.formula_parser import FormulaParser, GameShape
from perfcal.impl.language.kernel import USUAL_DIM, TooFewFeatures
from perfcal.impl.language.limits import (
    MAX_COMPARATORS,
    MAX_SEARCHED_SETS,
    MAX_TERMS,
    TOO_MANY_TERMS,
)
from perfcal.impl.language.sets import ONE_COMPARATOR
from perfcal.impl.language.source import Source
from perfcal.impl.spaces import AnySpace

_ONE_INEQUALITY = "a promise is one <= or >=, or all(... for NAME in SET)"
_SIGNED_LOSS = ". This logloss may be below 0, since its outcome may lie outside [0, 1]"


class Parsed(NamedTuple):
    clauses: list[Clause]
    dim: int
    """The length of x: the one that was given, or else what the texts need."""
    watched: list[Named]
    """The tests and comparisons that vary by round, and read no searched comparator."""


def parse_promises(
    texts: Sequence[str],
    dim: int | None,
    horizon: int | None,
    outcomes: AnySpace,
    forecasts: AnySpace,
    *,
    one_side: bool = False,
) -> Parsed:
    """With `one_side`, each text is an expression, and its clause says that it is at most 0."""
    dialect = EXPRESSION if one_side else PROMISE
    shape = GameShape(dim or 0, horizon, outcomes, forecasts)
    if dim is None and not shape.vector_length:
        shape = shape._replace(dim=USUAL_DIM)
    elif dim is None and any(Source(text, dialect).has_name("x") for text in texts):
        shape = shape._replace(dim=shape.vector_length)
    parsers = [FormulaParser(text, dialect, shape) for text in texts]
    by_text = [_ClauseReader(parser).read(one_side) for parser in parsers]
    least = max(parser.least_dim for parser in parsers)
    reads_all = any(parser.reads_all_of_x for parser in parsers)
    if dim is None and reads_all and least > shape.dim:  # its vectors were written out too short
        return parse_promises(texts, least, horizon, outcomes, forecasts, one_side=one_side)
    if dim is not None and dim < max(least, 1 if reads_all else 0):
        raise TooFewFeatures(f"x[{max(least - 1, 0)}] is read, but x has length {dim}")
    clauses = by_text[0] if len(texts) == 1 else list(_numbered(by_text))
    searched_sets = sum(len(clause.searched_sets) for clause in clauses)
    if len(clauses) > MAX_COMPARATORS or searched_sets > MAX_SEARCHED_SETS:
        raise InputError(
            f"bad {dialect.name}: it passes the limit of {MAX_COMPARATORS:,} inequalities, or of "
            f"{MAX_SEARCHED_SETS} searched sets among them"
        )
    watched = [
        named
        for parser in parsers
        for named in parser.watched
        if set() < outline(named.formula).reads <= BUILT_IN_NAMES
    ]
    return Parsed(clauses, least if dim is None and not reads_all else shape.dim, watched)


def _numbered(by_text: list[list[Clause]]) -> Iterator[Clause]:
    """Where there are several promises, each clause's name says which it is from."""
    for number, clauses in enumerate(by_text, 1):
        for clause in clauses:
            choice = f": {clause.name}" if clause.comparators else ""
            yield clause._replace(name=f"promise {number}{choice}")


class _ClauseReader:
    def __init__(self, parser: FormulaParser) -> None:
        self.parser, self.terms = parser, 0

    def read(self, one_side: bool) -> list[Clause]:
        root = self.parser.source.root
        if one_side and isinstance(root, ast.Compare):
            self.parser.fail(root, "give one side of a promise, with no <= or >=")
        clauses = (
            [self._clause(root, None, {}, 0)] if one_side else list(self._clauses(root, {}, 0))
        )
        if not any(has_sum(side) for clause in clauses for side in (clause.left, clause.right)):
            self.parser.fail(root, "this says nothing about the rounds: it needs a sum or a mean")
        return clauses

    def _clauses(self, node: ast.expr, choice: ListedChoice, depth: int) -> Iterator[Clause]:
        match node:
            case ast.Call(ast.Name("all"), [ast.GeneratorExp() | ast.ListComp() as each], []):
                for chosen in self.parser.sets.choices(each, "all", (), depth):
                    yield from self._clauses(each.elt, choice | chosen, depth + 1)
            case ast.Compare(left, [ast.LtE()], [right]):
                yield self._clause(left, right, choice, depth)
            case ast.Compare(right, [ast.GtE()], [left]):
                yield self._clause(left, right, choice, depth)._replace(flipped=True)
            case ast.Compare(ops=[ast.Lt() | ast.Gt()]):
                self.parser.fail(node, f"{_ONE_INEQUALITY}. The language has no strict promise")
            case ast.Compare(ops=[ast.Eq()] | [_, _, *_]) | ast.BoolOp(ast.And()):
                self.parser.fail(node, f"{_ONE_INEQUALITY}. For two, repeat --promise")
            case _:
                self.parser.fail(node, _ONE_INEQUALITY)

    def _clause(
        self, left: ast.expr, right: ast.expr | None, choice: ListedChoice, depth: int
    ) -> Clause:
        parser, sets = self.parser, self.parser.sets
        under_all = dict(sets.searched), dict(sets.labels)
        sides = parser.formula(left, depth), parser.formula(right, depth) if right else Fraction(0)
        self.terms += sum(outline(side).terms for side in sides)
        if self.terms > MAX_TERMS:
            parser.fail(left, TOO_MANY_TERMS)
        self._require_well_placed(sides[0], rising=1)
        self._require_well_placed(sides[1], rising=-1)
        searched = tuple(sets.searched.values())
        sets.searched, sets.labels = under_all  # the next clause has its own mins and maxes
        name = ", ".join(f"{label} = {comparator}" for label, comparator in choice.items())
        texts = parser.source.as_typed(left), parser.source.as_typed(right) if right else ""
        return Clause(name or "the promise", *sides, choice, searched, texts)

    def _require_well_placed(self, side: Formula, rising: int) -> None:
        if found := misplaced(side, rising):
            start = self.parser.source.text.find(found.text)
            problem = f"one comparator cannot show a violation through this {found.name}"
            signed = _SIGNED_LOSS if _has_signed_loss(side) else ""
            self.parser.fail(
                (start, start + len(found.text)), f"{problem}. {ONE_COMPARATOR}{signed}"
            )


def _has_signed_loss(formula: Formula) -> bool:
    signed = isinstance(formula, Apply) and formula.signed
    return signed or any(map(_has_signed_loss, parts_of(formula)))
