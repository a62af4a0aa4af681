"""Parting a promise's rivals into groups that can be chosen one group at a time.

A searched min or max that reads no rival from outside it has one true value, whatever the other
members are. Swap regret over 10 bins is so 10 small searches, and not one in 10 dimensions.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any

from perfcal.impl.language.clauses import NOT_RIVALS, Rival
from perfcal.impl.language.formula import COMPARISONS
from perfcal.verify.inequalities.program import Part, Program, Values
from perfcal.verify.inequalities.rough import difference


@dataclass(frozen=True, eq=False)
class Goal:
    """Choose `rivals` to make the step `plus` less the step `minus` large. None stands for 0."""

    rivals: tuple[Rival, ...]
    plus: int | None
    minus: int | None
    reads: tuple[Rival, ...]
    """Its own rivals, and those of the goals inside it."""
    sums: tuple[int, ...]
    """The steps of the sums that read its own rivals."""
    degree: float
    """The highest degree of those as polynomials in its numbers and vectors, or ∞."""
    compares: bool
    """Whether a comparison reads one of its rivals, so that its value may jump."""

    def value(self, values: Values) -> Any:
        plus, minus = (0.0 if step is None else values[step] for step in (self.plus, self.minus))
        return difference(plus, minus)

    @cached_property
    def numeric(self) -> list[Rival]:
        """Its rivals that are numbers or vectors: all but the windows."""
        return [rival for rival in self.rivals if rival.kind != "windows"]

    @cached_property
    def columns(self) -> dict[str, slice]:
        """Where each numeric rival stands, when all are written as one vector."""
        found, start = {}, 0
        for rival in self.numeric:
            found[rival.name] = slice(start, start := start + (rival.size or 1))
        return found

    @cached_property
    def width(self) -> int:
        """The length of that vector."""
        return sum(rival.size or 1 for rival in self.numeric)


def goals_of(program: Program, part: Part) -> list[Goal]:
    """Inner goals come first. The rivals under `all` come last, with the margin as their goal."""
    rivals, steps = {rival.name: rival for rival in part.clause.rivals}, program.steps
    found: list[Goal] = []
    taken: set[str] = set()

    def add(names: set[str], plus: int | None, minus: int | None) -> None:
        if not (own := names - taken):
            return
        taken.update(own)
        below = program.below(*(step for step in (plus, minus) if step is not None))
        reading = [step for step in below if steps[step].reads & own]
        sums = tuple(step for step in reading if steps[step].name == "sum")
        unknowns = {name for name in own if rivals[name].kind != "windows"}
        goal = Goal(
            rivals=tuple(rival for name, rival in rivals.items() if name in own),
            plus=plus,
            minus=minus,
            reads=tuple(rival for name, rival in rivals.items() if name in names),
            sums=sums,
            degree=_degree(program, sums, unknowns),
            compares=any(steps[step].name in COMPARISONS for step in reading),
        )
        found.append(goal)

    bound: dict[int, set[str]] = {}  # by step, the rivals whose min or max lies in it
    for i in program.below(part.left, part.right):
        inside = (bound[j] for j in steps[i].arguments)
        bound[i] = set(program.searched.get(i, ())).union(*inside) & rivals.keys()
        if i in program.searched and steps[i].reads - NOT_RIVALS <= bound[i]:
            add(bound[i], *((i, None) if steps[i].name == "max" else (None, i)))
    add(set(rivals), part.left, part.right)
    return found


def _degree(program: Program, sums: tuple[int, ...], unknowns: set[str]) -> float:
    """The highest degree of these sums as polynomials in the unknowns, or ∞ if one is none."""
    degrees: dict[int, float] = {}
    for step in program.below(*sums):
        name, arguments, exponent, reads, _ = program.steps[step]
        below = [degrees[argument] for argument in arguments]
        if reads.isdisjoint(unknowns):
            degrees[step] = 0
        elif (inner := program.under_squared_root(step)) is not None:
            degrees[step] = degrees[inner]
        elif name in ("+", "neg", "sum", "variable"):
            degrees[step] = max(below, default=1)
        elif name == "*":
            degrees[step] = sum(below)
        else:
            degrees[step] = below[0] * exponent if name == "**" else inf
    return max((degrees[step] for step in sums), default=0)
