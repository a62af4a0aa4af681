"""Parting a promise's searched sets into groups that can be chosen one group at a time.

A searched min or max that reads no comparator from outside it has one true value, whatever the
other comparators are. Swap regret over 10 bins is so 10 small searches, and not one in 10
dimensions.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf

from perfcal.impl.language.clauses import BUILT_IN_NAMES, SearchedSet
from perfcal.impl.language.operators import JUMPING, OVER_THE_ROUNDS
from perfcal.impl.transcript import Floats, as_scalar
from perfcal.verify.inequalities.program import Part, Program, Values
from perfcal.verify.inequalities.rough import difference


@dataclass(frozen=True, eq=False)
class Goal:
    """Choose `searched_sets` to make the step `plus` less the step `minus` large.

    None stands for 0.
    """

    searched_sets: tuple[SearchedSet, ...]
    plus: int | None
    minus: int | None
    reads: tuple[SearchedSet, ...]
    """Its own searched sets, and those of the goals inside it."""
    sums: tuple[int, ...]
    """The steps of the sums and peaks that read its own comparators."""
    degree: float
    """The highest degree of those as polynomials in its numbers and vectors, or ∞."""
    compares: bool
    """Whether a comparison or a floor reads one of its comparators, so that its value may jump."""

    def value(self, values: Values[Floats]) -> Floats:
        plus, minus = (
            as_scalar(0) if step is None else values[step] for step in (self.plus, self.minus)
        )
        return difference(plus, minus)

    @cached_property
    def numeric(self) -> list[SearchedSet]:
        """Its searched sets that are numbers or vectors: all but the windows."""
        return [
            searched_set for searched_set in self.searched_sets if searched_set.kind != "windows"
        ]

    @cached_property
    def columns(self) -> dict[str, slice]:
        """Where each numeric searched set stands, when all are written as one vector."""
        found, start = {}, 0
        for searched_set in self.numeric:
            found[searched_set.name] = slice(start, start := start + (searched_set.size or 1))
        return found

    @cached_property
    def width(self) -> int:
        """The length of that vector."""
        return sum(searched_set.size or 1 for searched_set in self.numeric)


def goals_of(program: Program, part: Part) -> list[Goal]:
    """Inner goals come first.

    The searched sets under `all` come last, with the margin as their goal.
    """
    searched_sets = {searched_set.name: searched_set for searched_set in part.clause.searched_sets}
    steps = program.steps
    found: list[Goal] = []
    taken: set[str] = set()

    def add(names: set[str], plus: int | None, minus: int | None) -> None:
        if not (own := names - taken):
            return
        taken.update(own)
        below = program.below(*(step for step in (plus, minus) if step is not None))
        reading = [step for step in below if steps[step].reads & own]
        sums = tuple(step for step in reading if steps[step].name in OVER_THE_ROUNDS)
        unknowns = {name for name in own if searched_sets[name].kind != "windows"}
        goal = Goal(
            searched_sets=tuple(
                searched_set for name, searched_set in searched_sets.items() if name in own
            ),
            plus=plus,
            minus=minus,
            reads=tuple(
                searched_set for name, searched_set in searched_sets.items() if name in names
            ),
            sums=sums,
            degree=_degree(program, sums, unknowns),
            compares=any(steps[step].name in JUMPING for step in reading),
        )
        found.append(goal)

    bound: dict[int, set[str]] = {}  # by step, the searched sets whose min or max lies in it
    for i in program.below(part.left, part.right):
        inside = (bound[j] for j in steps[i].arguments)
        bound[i] = set(program.searched.get(i, ())).union(*inside) & searched_sets.keys()
        if i in program.searched and steps[i].reads - BUILT_IN_NAMES <= bound[i]:
            add(bound[i], *((i, None) if steps[i].name == "max" else (None, i)))
    add(set(searched_sets), part.left, part.right)
    return found


def _degree(program: Program, sums: tuple[int, ...], unknowns: set[str]) -> float:
    """The highest degree of these sums as polynomials in the unknowns, or ∞ if one is none."""
    degrees: dict[int, float] = {}
    for step in program.below(*sums):
        name, arguments, _, exponent, reads = program.steps[step]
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
            degrees[step] = below[0] * exponent if isinstance(exponent, int) else inf
    return max((degrees[step] for step in sums), default=0)
