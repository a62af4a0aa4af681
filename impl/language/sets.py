"""Reading `... for NAME in SET`, in a promise.

A listed set is written out: its text is read again for each comparator. A searched set cannot be,
so its name becomes a variable, whose value the judge is given later.
"""

from __future__ import annotations

import ast
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from perfcal.impl.errors import nearest
from perfcal.impl.language.bins import read_tests
from perfcal.impl.language.clauses import ListedChoice, SearchedSet
from perfcal.impl.language.dialects import RESERVED, SETS
from perfcal.impl.language.formula import EARLIER, Apply, Formula, Named, Variable, outline
from perfcal.impl.language.limits import MAX_COMPARATORS
from perfcal.impl.language.operators import LOOKING_BACK
from perfcal.impl.language.source import called_name
from perfcal.impl.language.space_parser import KINDS, read_space

if TYPE_CHECKING:
    from perfcal.impl.language.formula_parser import FormulaParser

Comprehension = ast.GeneratorExp | ast.ListComp

ONE_COMPARATOR = (
    "A violation names one comparator from a searched set, so the set may stand only under "
    "all(...), in a min that the promise needs to be large, or in a max that it needs to be small"
)


class LoopValue(NamedTuple):
    """What a name after `for` stands for just now."""

    value: Formula | list[Formula]
    varies_by_round: bool = False
    listed: int | str | None = None
    """The comparator as a witness gives it, if its set is listed."""
    label: str = ""
    """How a witness calls the name, if its set is searched."""
    as_long_as_x: bool = False
    """Whether it is a vector that takes its length from x."""


class SetReader:
    def __init__(self, parser: FormulaParser) -> None:
        self.parser = parser
        self.bound: dict[str, LoopValue] = {}
        """The names of the loops around the node that is being read, the outermost first."""
        self.searched: dict[str, SearchedSet] = {}
        """Those of the present clause, by label."""
        self.labels: dict[Hashable, str] = {}
        self._copies = 1
        """How many times the node that is being read is written out."""
        self._within: list[int | str] = []
        """The listed comparators that it is being written out for, inside the present clause."""

    @property
    def windows(self) -> list[str]:
        """The labels of the present clause's windows."""
        return [label for label, found in self.searched.items() if found.kind == "windows"]

    def over_a_set(self, call: ast.Call, name: str, depth: int) -> Apply | None:
        """The sum, min or max, if the call runs over a set."""
        match call:
            case ast.Call(_, [ast.GeneratorExp() | ast.ListComp() as each], []):
                if name not in ("sum", "min", "max"):
                    self.parser.fail(call, "inside a promise, only sum, min and max run over a set")
            case _:
                return None
        parts, labels = [], []
        searched: tuple[str, ...] = ()
        for chosen in self.choices(each, name, self._surroundings(each), depth):
            self._within += chosen.values()
            parts.append(self.parser.formula(each.elt, depth + 1))
            del self._within[len(self._within) - len(chosen) :]
            labels.append(tuple(chosen.items()))
            own = list(self.bound.values())[-len(each.generators) :]
            searched = tuple(bound.label for bound in own if bound.label)
        if name == "sum":
            return Apply("+", (Fraction(0), *parts))
        return Apply(name, tuple(parts), self.parser.source.text_of(call), tuple(labels), searched)

    def choices(
        self,
        each: Comprehension,
        under: str,
        surroundings: Hashable,
        depth: int,
        loop_index: int = 0,
    ) -> Iterator[ListedChoice]:
        """Bind the loops' names in every way, and give the listed comparators that are bound.

        `under` is the call around the loops: all, sum, min or max.
        """
        parser = self.parser
        parser.source.require_shallow(each, depth + loop_index)
        if loop_index == len(each.generators):
            yield {}
            return
        loop = each.generators[loop_index]
        if not isinstance(loop.target, ast.Name) or loop.ifs or loop.is_async:
            parser.fail(loop.ifs[0] if loop.ifs else loop.target, "write it as `for NAME in SET`")
        if (name := loop.target.id) in (*RESERVED, *self.bound, *parser.source.abbreviations):
            parser.fail(loop.target, f"the name {name} is taken: choose another")
        label = self._label(loop.target, under, surroundings)
        if isinstance(loop.iter, ast.Call) and (kind := called_name(loop.iter)) in (
            *KINDS,
            "windows",
        ):
            values = [self._searched_set(loop.iter, kind, label, under, depth)]
        else:
            values = self._listed_set(loop.iter, depth)
        copies, self._copies = self._copies, self._copies * len(values)
        if self._copies > MAX_COMPARATORS:
            limit = f"the limit of {MAX_COMPARATORS:,} comparators"
            parser.fail(loop.iter, f"multiplied out, the sets pass {limit}")
        parser.require_room(each, len(values) * parser.source.size(each.elt))
        for bound in values:
            self.bound[name] = bound
            for rest in self.choices(each, under, surroundings, depth, loop_index + 1):
                yield rest if bound.listed is None else {label: bound.listed} | rest
        del self.bound[name]
        self._copies = copies

    def listed_choice_in(self, nodes: Sequence[ast.expr]) -> str:
        """The listed comparators that these nodes are being written out for, as in "i = 2"."""
        listed = {
            name: bound.listed for name, bound in self.bound.items() if bound.listed is not None
        }
        read = _names_in(nodes) if listed else set()
        return ", ".join(f"{name} = {value}" for name, value in listed.items() if name in read)

    def _surroundings(self, each: Comprehension) -> Hashable:
        """What the names from outer loops that it reads stand for just now."""
        read = _names_in([each])
        values = (bound.value for name, bound in self.bound.items() if name in read)
        return tuple(tuple(value) if isinstance(value, list) else value for value in values)

    def _label(self, target: ast.Name, under: str, surroundings: Hashable) -> str:
        """How a witness calls the name. Within a listed set it has a comparator for each of those.

        Two uses of one abbreviation share a comparator only in the same surroundings. They are then
        the same min or max, and one comparator is best for both.
        """
        name, key = target.id, (target.col_offset, surroundings, *self._within)
        if under == "sum" or self.parser.in_sum:
            return name
        if key not in self.labels:
            label = f"{name} for {', '.join(map(str, self._within))}" if self._within else name
            while label in self.labels.values():
                label += "'"
            self.labels[key] = label
        return self.labels[key]

    def _searched_set(
        self, node: ast.Call, kind: str, label: str, under: str, depth: int
    ) -> LoopValue:
        parser = self.parser
        if under == "sum" or parser.in_sum:
            problem = f"no one comparator can stand for {kind}(...) in a sum"
            parser.fail(node, f"{problem}. {ONE_COMPARATOR}")
        if kind == "windows":
            if node.args or node.keywords:
                parser.fail(node, "write it as windows()")
            self._add(node, SearchedSet(label, kind))
            return LoopValue(Variable(label), varies_by_round=True, label=label)
        _, low, high, length = read_space(parser, node, kind, depth)
        found = SearchedSet(label, kind, Fraction(low), Fraction(high))
        if kind == "interval":
            self._add(node, found)
            return LoopValue(Variable(label), label=label)
        shape = parser.shape
        as_long_as_x = length is None and bool(shape.dim or not shape.vector_length)
        parser.reads_all_of_x |= as_long_as_x
        size = shape.dim if as_long_as_x else length or shape.vector_length
        self._add(node, found._replace(size=size))
        entries: list[Formula] = [Variable(label, i) for i in range(size)]
        return LoopValue(entries, label=label, as_long_as_x=as_long_as_x)

    def _add(self, node: ast.Call, found: SearchedSet) -> None:
        if self.searched.setdefault(found.name, found) != found:
            self.parser.fail(
                node, "these ends vary with an earlier name: give it a min or max of its own"
            )

    def _listed_set(self, node: ast.expr, depth: int) -> list[LoopValue]:
        """A range, or tests."""
        parser, name = self.parser, called_name(node)
        if isinstance(node, ast.Call) and name == "range":
            if node.keywords or not 1 <= len(node.args) <= 2:
                parser.fail(node, "write it as range(3)")
            ends = [
                parser.whole(end, depth, "an end of a range", MAX_COMPARATORS) for end in node.args
            ]
            if not (numbers := range(*ends)):
                parser.fail(node, "this set is empty")
            return [LoopValue(Fraction(i), listed=i) for i in numbers]
        if name and name not in (*RESERVED, *LOOKING_BACK, *parser.dialect.functions):
            parser.fail(node, f"unknown set {name!r}. {nearest(name, SETS)}")
        items = node.elts if isinstance(node, ast.Tuple | ast.List) else [node]
        in_sum, parser.in_sum = parser.in_sum, True  # a test reads a round, wherever it is listed
        tests = read_tests(parser, node, items, depth + 1)
        parser.in_sum = in_sum
        varying = {"x", "p", "y", "t", EARLIER, *self.windows}
        named = list(map(Named, (text.replace("**", "^") for text in tests.names), tests.formulas))
        parser.watched += named
        return [LoopValue(c, not varying.isdisjoint(outline(c).reads), text) for text, c in named]


def _names_in(nodes: Sequence[ast.expr]) -> set[str]:
    return {inner.id for node in nodes for inner in ast.walk(node) if isinstance(inner, ast.Name)}
