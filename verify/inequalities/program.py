"""Clauses as a list of steps in which nothing is written twice, and their values."""

from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any, NamedTuple

from perfcal.impl.language.clauses import Clause, allowance, parts_of, sign_of
from perfcal.impl.language.formula import UNARY, Apply, Formula, Numbers, Power, Variable, outline


class Step(NamedTuple):
    """`data` is a number, a variable, an exponent, or the comparators behind a min or a max."""

    name: str
    arguments: tuple[int, ...]
    data: Any
    reads: frozenset[str]
    text: str


class Part(NamedTuple):
    """A clause, with the steps of its sides and of its allowance."""

    clause: Clause
    left: int
    right: int
    allowance: int
    number: int
    """Its place among the program's parts, from 0. Two parts may be alike in all else."""

    @property
    def sides(self) -> tuple[int, int, int]:
        return self.left, self.right, self.allowance


class Program:
    def __init__(self, clauses: Sequence[Clause], tolerance: float, horizon: int | None) -> None:
        self.tolerance, self.horizon = tolerance, horizon
        self.steps: list[Step] = []
        self.safe_roots: set[int] = set()
        """The steps that take a root of something whose form shows that it is never below 0."""
        self.searched: dict[int, tuple[str, ...]] = {}
        """For each step that is a min or a max over searched sets, the names of their
        comparators."""
        self._known: dict[object, int] = {}
        self._visited: dict[int, tuple[Formula, int]] = {}
        self.parts = [
            Part(one, self._add(one.left), self._add(one.right), self._add(allowance(one)), number)
            for number, one in enumerate(clauses)
        ]
        self._visited.clear()
        uses = Counter(i for step in self.steps for i in step.arguments)
        uses.update(i for part in self.parts for i in part.sides)
        self.shared = {i for i, count in uses.items() if count > 1}

    @cached_property
    def work(self) -> float:
        """About how many nanoseconds a round takes to score. Comparators are tried many times."""
        total = 3.0 * len(self.steps) + 25 * len(self.parts)
        for part in self.parts:
            steps = (
                [self.steps[i] for i in self.below(*part.sides)]
                if part.clause.searched_sets
                else []
            )
            for searched_set in part.clause.searched_sets:
                tries = {"interval": 26, "windows": 30}.get(
                    searched_set.kind, 13 + 5 * searched_set.size
                )
                cost = sum(
                    6 if s.name == "logloss" else 1 for s in steps if searched_set.name in s.reads
                )
                total += 1.5 * tries * cost * min(2, len(part.clause.searched_sets))
        return total

    def _add(self, formula: Formula) -> int:
        """A test is one object wherever its name stands, so it need be walked only once."""
        if id(formula) not in self._visited:  # the formula is kept, so that its id stays its own
            self._visited[id(formula)] = formula, self._step_of(formula)
        return self._visited[id(formula)][1]

    def _step_of(self, formula: Formula) -> int:
        arguments, text = tuple(map(self._add, parts_of(formula))), ""
        data: Any = formula
        if isinstance(formula, Power):
            name, data = "**", formula.exponent
        elif isinstance(formula, Apply):
            name, data, text = formula.name, formula.labels, formula.text
        else:
            name = "variable" if isinstance(formula, Variable) else "number"
        if (key := (name, arguments, data)) not in self._known:
            self._known[key] = len(self.steps)
            self.steps.append(Step(name, arguments, data, outline(formula).reads, text))
            if _is_safe_root(formula):
                self.safe_roots.add(self._known[key])
        if isinstance(formula, Apply) and formula.searched:
            self.searched[self._known[key]] = formula.searched
        return self._known[key]

    def below(self, *roots: int) -> list[int]:
        """The steps that these need, and themselves, in order."""
        needed, waiting = set(roots), list(roots)
        while waiting:
            fresh = set(self.steps[waiting.pop()].arguments) - needed
            needed |= fresh
            waiting += fresh
        return sorted(needed)

    def under_squared_root(self, step: int) -> int | None:
        """The step of e, if this one is sqrt(e)², as norm(u)^2 is."""
        name, arguments, exponent, _, _ = self.steps[step]
        if name == "**" and exponent == 2 and (base := self.steps[arguments[0]]).name == "sqrt":
            return base.arguments[0]
        return None

    def sums(self, parts: Sequence[Part]) -> list[int]:
        needed = self.below(*(i for part in parts for i in part.sides))
        return [i for i in needed if self.steps[i].name == "sum"]


def _is_safe_root(formula: Formula) -> bool:
    match formula:
        case Apply("sqrt", (base,)):
            return sign_of(base) > 0
        case Apply("power", (base, Fraction() as exponent)):
            return exponent > 0 and sign_of(base) > 0
    return False


class Values:
    """The value of each step in one number system, worked out when it is asked for."""

    def __init__(
        self,
        program: Program,
        numbers: Numbers,
        variable: Callable[[Variable], Any],
        total: Callable[["Values", int], Any],
    ) -> None:
        self.program, self.numbers, self.variable, self.total = program, numbers, variable, total
        self.kept: dict[int, Any] = {}

    def __getitem__(self, i: int) -> Any:
        if i in self.kept:
            return self.kept[i]
        value = self.work_out(i)
        if i in self.program.shared:
            self.kept[i] = value
        return value

    def work_out(self, i: int) -> Any:
        name, arguments, data, _, _ = self.program.steps[i]
        if name == "variable":
            return self.variable(data)
        if name == "number":
            return self.numbers["number"](data)
        if name == "sum":
            return self.total(self, i)
        if name in UNARY:
            return self.numbers[name](self[arguments[0]])
        if name in ("**", "power"):
            exponent: Fraction = data if name == "**" else self.program.steps[arguments[1]].data
            return self.numbers[name](self[arguments[0]], exponent)
        return reduce(self.numbers[name], map(self.__getitem__, arguments))

    def summand(self, i: int) -> Any:
        return self[self.program.steps[i].arguments[0]]


class Varied(Values):
    """The same values as `base`, but for the steps that read these variables."""

    def __init__(
        self,
        base: Values,
        changed: dict[str, Callable[[int], Any]],
        total: Callable[[Values, int], Any] | None = None,
    ) -> None:
        def variable(one: Variable) -> Any:
            return changed[one.name](one.index) if one.name in changed else base.variable(one)

        super().__init__(base.program, base.numbers, variable, total or base.total)
        self.base, self.changed = base, changed

    def __getitem__(self, i: int) -> Any:
        if not self.program.steps[i].reads.isdisjoint(self.changed):
            return super().__getitem__(i)
        if i not in self.base.kept:
            self.base.kept[i] = self.base[i]
        return self.base.kept[i]
