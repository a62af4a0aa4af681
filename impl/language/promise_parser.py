"""Reading a promise. Text is parsed against a whitelist and never run as Python."""

import ast
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from perfcal.impl.errors import InputError, nearest
from perfcal.impl.language.clauses import (
    BUILT_IN_NAMES,
    Clause,
    ListedChoice,
    SearchedSet,
    has_sum,
    misplaced,
)
from perfcal.impl.language.comparing import next_float
from perfcal.impl.language.formula import Apply, Formula, Named, Variable, outline, parts_of
from perfcal.impl.language.formula_parser import MAX_NESTING, MAX_TERMS, MAX_TESTS, TOO_MANY_TERMS
from perfcal.impl.language.kernel import TooFewFeatures
from perfcal.impl.language.term_parser import RESERVED, SETS, Bound, TermParser

MAX_COMPARATORS = MAX_TESTS
MAX_SEARCHED_SETS = 256

_SEARCHED = {
    "interval": "interval(0, 1)",
    "ball": "ball(1)",
    "simplex": "simplex()",
    "windows": "windows()",
}
_ONE_COMPARATOR = (
    "A violation names one comparator of a searched set, so the set may stand only under all(...), "
    "in a min that the promise needs to be large, or in a max that it needs to be small"
)
_SIGNED_LOSS = ". This logloss may be below 0, since its outcome may lie outside [0, 1]"


class Parsed(NamedTuple):
    clauses: list[Clause]
    dim: int
    """The length of x: the one that was given, or else what the texts need."""
    watched: list[Named]
    """The tests and comparisons that vary by round, and read no comparator of a searched set."""


def parse_promises(
    texts: Sequence[str],
    dim: int | None,
    horizon: int | None,
    outcomes: tuple[float, float],
    *,
    one_side: bool = False,
) -> Parsed:
    """With `one_side`, each text is an expression, and its clause says that it is at most 0."""
    what = "expression" if one_side else "promise"
    parsers = [_Parser(what, text, 2 if dim is None else dim, horizon, outcomes) for text in texts]
    clauses = [clause for parser in parsers for clause in parser.whole_text(one_side)]
    needed, whole_x = max(p.needed for p in parsers), any(p.whole_x for p in parsers)
    if dim is None and whole_x and needed > 2:
        return parse_promises(texts, needed, horizon, outcomes, one_side=one_side)
    if dim is not None and dim < max(needed, whole_x):
        raise TooFewFeatures(f"x[{max(needed - 1, 0)}] is read, but x has length {dim}")
    if (
        len(clauses) > MAX_COMPARATORS
        or sum(len(one.searched_sets) for one in clauses) > MAX_SEARCHED_SETS
    ):
        raise InputError(
            f"bad {what}: it passes the limit of {MAX_COMPARATORS:,} inequalities, or of "
            f"{MAX_SEARCHED_SETS} searched sets among them"
        )
    if len(texts) > 1:
        numbers = [i for i, parser in enumerate(parsers, 1) for _ in range(parser.count)]
        named = zip(numbers, clauses, strict=True)
        clauses = [
            one._replace(name=f"promise {i}: {one.name}" if one.comparators else f"promise {i}")
            for i, one in named
        ]
    watched = [
        one
        for parser in parsers
        for one in parser.watched
        if (reads := outline(one.formula).reads) and reads <= BUILT_IN_NAMES
    ]
    return Parsed(clauses, (2 if whole_x else needed) if dim is None else dim, watched)


class _Parser(TermParser):
    def __init__(
        self, what: str, text: str, dim: int, horizon: int | None, outcomes: tuple[float, float]
    ) -> None:
        super().__init__(what, text, dim, horizon, outcomes)
        self.copies = 1
        """How many times the text being read is written out."""
        self.within: list[int | str] = []
        """The listed comparators that it is being written out for, inside the present clause."""
        self.searched_sets: dict[object, SearchedSet] = {}
        self.labels: dict[object, str] = {}
        self.count = self.terms = 0
        self.standing_for: dict[str, int | str | None] = {}
        """The comparator that each name after `for` is being written out for, if its set is
        listed."""

    def watch(self, factors: Sequence[ast.expr], formula: Formula) -> None:
        """Text that is written out for several comparators is named with each."""
        comparators = {name: one for name, one in self.standing_for.items() if one is not None}
        nodes = (node for factor in factors if comparators for node in ast.walk(factor))
        read = {node.id for node in nodes if isinstance(node, ast.Name)}
        chosen = ", ".join(
            f"{name} = {comparator}" for name, comparator in comparators.items() if name in read
        )
        text = self.product_text(factors)
        self.watched.append(Named(f"{text} for {chosen}" if chosen else text, formula))

    def whole_text(self, one_side: bool) -> list[Clause]:
        if one_side and isinstance(self.root, ast.Compare):
            self.fail(self.root, "give one side of a promise, with no <= or >=")
        if one_side:
            clauses = [self.clause(self.root, None, {}, 0)]
        else:
            clauses = list(self.clauses(self.root, {}, 0))
        if not any(has_sum(side) for one in clauses for side in (one.left, one.right)):
            self.fail(self.root, "this says nothing about the rounds: it needs a sum or a mean")
        self.count = len(clauses)
        return clauses

    def clauses(self, node: ast.expr, comparators: ListedChoice, depth: int) -> Iterator[Clause]:
        match node:
            case ast.Call(ast.Name("all"), [ast.GeneratorExp() | ast.ListComp() as each], []):
                for chosen in self.comparators(each, "all", (), depth):
                    yield from self.clauses(each.elt, comparators | chosen, depth + 1)
            case ast.Compare(left, [ast.LtE()], [right]):
                yield self.clause(left, right, comparators, depth)
            case ast.Compare(right, [ast.GtE()], [left]):
                yield self.clause(left, right, comparators, depth)._replace(flipped=True)
            case _:
                self.fail(node, "a promise is one <= or >=, or all(... for NAME in SET)")

    def clause(
        self, left: ast.expr, right: ast.expr | None, comparators: ListedChoice, depth: int
    ) -> Clause:
        outer = dict(self.searched_sets), dict(self.labels)
        sides = self.formula(left, depth), self.formula(right, depth) if right else Fraction(0)
        self.terms += sum(outline(side).terms for side in sides)
        if self.terms > MAX_TERMS:
            self.fail(left, TOO_MANY_TERMS)
        for node, side, rising in zip((left, right), sides, (1, -1), strict=True):
            if node and (found := misplaced(side, rising)):
                start = self.text.find(found.text)
                problem = f"one comparator cannot show a violation through this {found.name}"
                signed = _SIGNED_LOSS if _has_signed_loss(side) else ""
                self.fail((start, start + len(found.text)), f"{problem}. {_ONE_COMPARATOR}{signed}")
        searched_sets, (self.searched_sets, self.labels) = tuple(self.searched_sets.values()), outer
        name = ", ".join(f"{key} = {value}" for key, value in comparators.items())
        texts = self.as_typed(left), self.as_typed(right) if right else ""
        return Clause(name or "the promise", *sides, comparators, searched_sets, texts)

    def as_typed(self, node: ast.expr) -> str:
        return self.source(self.uses.get(node, node))

    def call(self, node: ast.Call, name: str, depth: int) -> Formula:
        match node:
            case ast.Call(_, [ast.GeneratorExp() | ast.ListComp() as each], []):
                if name not in ("sum", "min", "max"):
                    self.fail(node, "inside a promise, only sum, min and max run over a set")
            case _:
                return super().call(node, name, depth)
        parts, labels = [], []
        searched: tuple[str, ...] = ()
        for chosen in self.comparators(each, name, self.surroundings(each), depth):
            self.within += chosen.values()
            parts.append(self.formula(each.elt, depth + 1))
            del self.within[len(self.within) - len(chosen) :]
            labels.append(tuple(chosen.items()))
            newest = list(self.names.values())[-len(each.generators) :]
            searched = tuple(bound.searched_set for bound in newest if bound.searched_set)
        if name == "sum":
            return Apply("+", (Fraction(0), *parts))
        return Apply(name, tuple(parts), self.source(node), tuple(labels), searched)

    def comparators(
        self,
        each: ast.GeneratorExp | ast.ListComp,
        under: str,
        surroundings: Hashable,
        depth: int,
        index: int = 0,
    ) -> Iterator[ListedChoice]:
        """Bind each name in turn, and give the listed comparators that are bound."""
        if depth + index > MAX_NESTING:
            self.fail(each, f"nested deeper than the limit of {MAX_NESTING}")
        if index == len(each.generators):
            yield {}
            return
        loop = each.generators[index]
        if not isinstance(loop.target, ast.Name) or loop.ifs or loop.is_async:
            self.fail(loop.ifs[0] if loop.ifs else loop.target, "write it as `for NAME in SET`")
        if (name := loop.target.id) in (*RESERVED, *self.names, *self.abbreviations):
            self.fail(loop.target, f"the name {name} is taken: choose another")
        label, source = self.label(loop.target, under, surroundings), loop.iter
        choices: Sequence[tuple[Bound, int | str | None]]
        if isinstance(source, ast.Call) and (kind := _set_name(source)) in _SEARCHED:
            choices = [(self.searched(source, kind, label, under, depth), None)]
        else:
            choices = self.listed(source, depth)
        copies, self.copies = self.copies, self.copies * len(choices)
        if self.copies > MAX_COMPARATORS:
            self.fail(
                source,
                f"multiplied out, the sets pass the limit of {MAX_COMPARATORS:,} comparators",
            )
        self.require_room(each, len(choices) * self.size(each.elt))
        for self.names[name], comparator in choices:
            self.standing_for[name] = comparator
            for rest in self.comparators(each, under, surroundings, depth, index + 1):
                yield rest if comparator is None else {label: comparator} | rest
        del self.names[name], self.standing_for[name]
        self.copies = copies

    def surroundings(self, each: ast.GeneratorExp | ast.ListComp) -> Hashable:
        """What the names from outer loops that it reads stand for just now."""
        read = {node.id for node in ast.walk(each) if isinstance(node, ast.Name)}
        values = (bound.value for name, bound in self.names.items() if name in read)
        return tuple(tuple(value) if isinstance(value, list) else value for value in values)

    def label(self, target: ast.Name, under: str, surroundings: Hashable) -> str:
        """How a witness calls the name. Within a listed set it has a comparator for each of those.

        Two uses of one abbreviation share a comparator only in the same surroundings. They are then
        the same min or max, and one comparator is best for both.
        """
        name, key = target.id, (target.col_offset, surroundings, *self.within)
        if under == "sum" or self.in_sum:
            return name
        if key not in self.labels:
            label = f"{name} for {', '.join(map(str, self.within))}" if self.within else name
            while label in self.labels.values():
                label += "'"
            self.labels[key] = label
        return self.labels[key]

    def searched(self, node: ast.Call, kind: str, label: str, under: str, depth: int) -> Bound:
        if under == "sum" or self.in_sum:
            self.fail(
                node, f"no one comparator can stand for {kind}(...) in a sum. {_ONE_COMPARATOR}"
            )
        if node.keywords or len(node.args) != {"interval": 2, "ball": 1}.get(kind, 0):
            self.fail(node, f"write it as {_SEARCHED[kind]}")
        searched_set = SearchedSet(label, kind, size=self.dim if kind in ("ball", "simplex") else 0)
        if kind == "interval":
            low, high = (self.constant(end, depth) for end in node.args)
            if not float(low) < float(high):
                self.fail(node, "the first end must be below the second")
            if next_float(low, upward=True) > high:
                self.fail(node, "no float64 lies between these ends")
            searched_set = searched_set._replace(low=low, high=high)
        elif kind == "ball":
            searched_set = searched_set._replace(
                high=self.positive(node.args[0], depth, "the radius")
            )
        if self.searched_sets.setdefault(label, searched_set) != searched_set:
            self.fail(node, "these ends vary with an earlier name: give it a min or max of its own")
        if kind in ("ball", "simplex"):
            self.whole_x = True
            return Bound([Variable(label, i) for i in range(self.dim)], searched_set=label)
        return Bound(Variable(label), of_a_round=kind == "windows", searched_set=label)

    def listed(self, node: ast.expr, depth: int) -> list[tuple[Bound, int | str]]:
        name = _set_name(node)
        if isinstance(node, ast.Call) and name == "range":
            if node.keywords or not 1 <= len(node.args) <= 2:
                self.fail(node, "write it as range(3)")
            ends = [
                self.whole(end, depth, "an end of a range", MAX_COMPARATORS) for end in node.args
            ]
            if not (numbers := range(*ends)):
                self.fail(node, "this set is empty")
            return [(Bound(Fraction(i)), i) for i in numbers]
        if name and name not in RESERVED:
            self.fail(node, f"unknown set {name!r}. {nearest(name, SETS)}")
        items = node.elts if isinstance(node, ast.Tuple | ast.List) else [node]
        in_sum, self.in_sum = self.in_sum, True
        tests = self.tests(node, items, depth + 1)
        self.in_sum = in_sum
        windows = [one.name for one in self.searched_sets.values() if one.kind == "windows"]
        varying = {"x", "p", "y", "t", *windows}
        named = [
            Named(text.replace("**", "^"), c)
            for c, text in zip(tests.formulas, tests.names, strict=True)
        ]
        self.watched += named
        return [(Bound(c, not varying.isdisjoint(outline(c).reads)), text) for text, c in named]


def _has_signed_loss(formula: Formula) -> bool:
    signed = isinstance(formula, Apply) and formula.signed
    return signed or any(map(_has_signed_loss, parts_of(formula)))


def _set_name(node: ast.expr) -> str | None:
    match node:
        case ast.Call(ast.Name(name)):
            return name
    return None
