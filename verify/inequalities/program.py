"""A promise as a program: a list of steps in which nothing is written twice, and their values.

A promise over many bins or experts repeats the same terms in each of its clauses. As steps, each is
worked out once. A step is known by its place in the list.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property, reduce
from typing import Generic, NamedTuple, NoReturn, cast

from perfcal.impl.language.clauses import Clause, allowance, size
from perfcal.impl.language.formula import (
    Apply,
    Formula,
    Labels,
    T,
    Variable,
    exponent_of,
    outline,
    parts_of,
)
from perfcal.impl.language.operators import (
    LOOKING_BACK,
    OPERATORS,
    OVER_THE_ROUNDS,
    Arithmetic,
    Number,
    Operands,
    operation,
)
from perfcal.impl.language.signs import sign_of

RELATIVE_TOLERANCE = Fraction(1, 10**6)
"""Of an inequality's size. It allows for a forecaster in float32, whose steps are 6e-8."""

# Nanoseconds for scoring one round among many, fitted to timings:
_COST_OF_A_STEP, _COST_OF_A_PART, _COST_OF_A_TRIED_STEP = 3.0, 25, 1.5
_LOGLOSS_IN_STEPS = 6
_TRIES = {"interval": 26, "windows": 30}
_TRIES_FOR_A_VECTOR, _TRIES_FOR_AN_ENTRY = 13, 5
"""How often the search for a comparator works out the steps that read it."""


class Step(NamedTuple):
    name: str
    """An operator, "number" or "variable"."""
    arguments: tuple[int, ...]
    formula: Formula
    exponent: Fraction | int | None
    reads: frozenset[str]

    @property
    def variable(self) -> Variable:
        """For a step that is one."""
        return cast(Variable, self.formula)

    @property
    def labels(self) -> Labels:
        return self.formula.labels if isinstance(self.formula, Apply) else ()

    @property
    def text(self) -> str:
        """How the promise wrote it, if that is known."""
        return self.formula.text if isinstance(self.formula, Apply) else ""


class Part(NamedTuple):
    """A clause, with the steps of its sides, its allowance and its tolerance."""

    clause: Clause
    left: int
    right: int
    allowance: int
    tolerance: int
    number: int
    """Its place among the program's parts, from 0. Two parts may be alike in all else."""

    @property
    def sides(self) -> tuple[int, int, int, int]:
        return self.left, self.right, self.allowance, self.tolerance


class Program:
    """Without a `floor`, each part may be exceeded by `tolerance`. With one, it may be exceeded by

    min(tolerance, size / 10⁶ + floor · T).
    """

    def __init__(
        self,
        clauses: Sequence[Clause],
        tolerance: float,
        horizon: int | None,
        floor: float | None = None,
    ) -> None:
        self.tolerance, self.floor, self.horizon = tolerance, floor, horizon
        self.least_tolerance = tolerance if floor is None else min(tolerance, floor)
        self.steps: list[Step] = []
        """Each comes after its arguments."""
        self.safe_roots: set[int] = set()
        """The steps that take a root of something whose form shows that it is never below 0."""
        self.searched: dict[int, tuple[str, ...]] = {}
        """For each step that is a min or a max over searched sets, the names that run over them."""
        self._known: dict[object, int] = {}
        self._visited: dict[int, tuple[Formula, int]] = {}
        sides = [
            (self._add(clause.left), self._add(clause.right), self._add(allowance(clause)))
            for clause in clauses
        ]
        self._steps_of_sides = len(self.steps)
        """Those of the tolerances come later, and cost next to nothing."""
        self.parts = [
            Part(clause, *sides[number], self._add(self._tolerance_of(clause)), number)
            for number, clause in enumerate(clauses)
        ]
        self._visited.clear()
        uses = Counter(i for step in self.steps for i in step.arguments)
        uses.update(i for part in self.parts for i in part.sides)
        self.shared = {i for i, count in uses.items() if count > 1}
        """The steps whose values are worth keeping."""

    def _tolerance_of(self, clause: Clause) -> Formula:
        if self.floor is None:
            return Fraction(self.tolerance)
        relative = Apply("*", (RELATIVE_TOLERANCE, size(clause)))
        rounding = Apply("*", (Fraction(self.floor), T))
        return Apply("min", (Fraction(self.tolerance), Apply("+", (relative, rounding))))

    @cached_property
    def work(self) -> float:
        """About how many nanoseconds a round takes to score."""
        total = _COST_OF_A_STEP * self._steps_of_sides + _COST_OF_A_PART * len(self.parts)
        for part in (part for part in self.parts if part.clause.searched_sets):
            steps = [self.steps[i] for i in self.below(part.left, part.right, part.allowance)]
            turns = min(2, len(part.clause.searched_sets))  # several sets are searched twice
            for name, kind, _, _, entries in part.clause.searched_sets:
                tries = _TRIES.get(kind, _TRIES_FOR_A_VECTOR + _TRIES_FOR_AN_ENTRY * entries)
                reading = [step.name for step in steps if name in step.reads]
                cost = len(reading) + (_LOGLOSS_IN_STEPS - 1) * reading.count("logloss")
                total += _COST_OF_A_TRIED_STEP * tries * cost * turns
        return total

    @cached_property
    def numeric_comparators(self) -> frozenset[str]:
        """The names that run over searched numbers or vectors, and in no part over windows."""
        searched = [each for part in self.parts for each in part.clause.searched_sets]
        windows = {each.name for each in searched if each.kind == "windows"}
        return frozenset(each.name for each in searched) - windows

    def _add(self, formula: Formula) -> int:
        """A test is one object wherever its name stands, so it need be walked only once."""
        if id(formula) not in self._visited:  # the formula is kept, so that its id stays its own
            self._visited[id(formula)] = formula, self._step_of(formula)
        return self._visited[id(formula)][1]

    def _step_of(self, formula: Formula) -> int:
        arguments, reads = tuple(map(self._add, parts_of(formula))), outline(formula).reads
        key: object
        if isinstance(formula, Variable | Fraction):
            name = "variable" if isinstance(formula, Variable) else "number"
            step, key = Step(name, (), formula, None, reads), formula
        else:
            step = Step(formula.name, arguments, formula, exponent_of(formula), reads)
            key = step.name, arguments, step.exponent, step.labels
        if key not in self._known:
            self._known[key] = len(self.steps)
            self.steps.append(step)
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

    def under_squared_root(self, i: int) -> int | None:
        """The step of e, if this one is sqrt(e)², as norm(u)^2 is."""
        step = self.steps[i]
        if step.exponent == 2 and (base := self.steps[step.arguments[0]]).name == "sqrt":
            return base.arguments[0]
        return None

    def sums(self, parts: Sequence[Part]) -> list[int]:
        """The steps of the parts' sums. A peak counts as one: it takes a max in place of +."""
        return self._named(OVER_THE_ROUNDS, parts)

    def looks_back(self, parts: Sequence[Part]) -> list[int]:
        """The steps of the parts' `previous` and `sofar`."""
        return self._named(LOOKING_BACK, parts)

    def _named(self, names: Sequence[str], parts: Sequence[Part]) -> list[int]:
        needed = self.below(*(i for part in parts for i in part.sides))
        return [i for i in needed if self.steps[i].name in names]


def _is_safe_root(formula: Formula) -> bool:
    match formula:
        case Apply("sqrt", (base,)):
            return sign_of(base) > 0
        case Apply("power", (base, Fraction() as exponent)):
            return exponent > 0 and sign_of(base) > 0
    return False


def never_asked(*_: object) -> NoReturn:
    raise TypeError("these values were given their sums, and have no rounds to read")


class Values(Generic[Number]):
    """The value of each step in one kind of number, worked out when it is asked for.

    `variable` gives a variable's value. `total` gives that of a sum or a peak, and so decides which
    rounds are meant. `earlier` gives that of a `previous` or a `sofar`. Both may use `summand`.
    """

    def __init__(
        self,
        program: Program,
        arithmetic: Arithmetic[Number],
        variable: Callable[[Variable], Number],
        total: Callable[["Values[Number]", int], Number],
        earlier: Callable[["Values[Number]", int], Number] = never_asked,
    ) -> None:
        self.program, self.arithmetic = program, arithmetic
        self.variable, self.total, self.earlier = variable, total, earlier
        self.kept: dict[int, Number] = {}

    def __getitem__(self, i: int) -> Number:
        if i in self.kept:
            return self.kept[i]
        value = self.work_out(i)
        if i in self.program.shared:
            self.kept[i] = value
        return value

    def work_out(self, i: int) -> Number:
        name, arguments, formula, exponent, _ = self.program.steps[i]
        if isinstance(formula, Variable):
            return self.variable(formula)
        if name == "number":
            return self.arithmetic.number(cast(Fraction, formula))
        if name in OVER_THE_ROUNDS:
            return self.total(self, i)
        if name in LOOKING_BACK:
            return self.earlier(self, i)
        apply = operation(name, self.arithmetic, exponent)
        if OPERATORS[name].operands is Operands.SEVERAL:
            return reduce(apply, map(self.__getitem__, arguments))
        return apply(self[arguments[0]])

    def summand(self, i: int) -> Number:
        """A round's own term, for a step that reads several rounds."""
        return self[self.program.steps[i].arguments[0]]


class Varied(Values[Number]):
    """The same values as `base`, but for the steps that read the `changed` variables.

    Each of those is given as a function of its index. The other steps are worked out once, in
    `base`, however many variations are tried.
    """

    def __init__(
        self,
        base: Values[Number],
        changed: dict[str, Callable[[int], Number]],
        total: Callable[[Values[Number], int], Number] | None = None,
    ) -> None:
        def variable(wanted: Variable) -> Number:
            if wanted.name in changed:
                return changed[wanted.name](wanted.index)
            return base.variable(wanted)

        super().__init__(base.program, base.arithmetic, variable, total or base.total, base.earlier)
        self.base, self.changed = base, changed

    def __getitem__(self, i: int) -> Number:
        if not self.program.steps[i].reads.isdisjoint(self.changed):
            return super().__getitem__(i)
        if i not in self.base.kept:
            self.base.kept[i] = self.base[i]
        return self.base.kept[i]
