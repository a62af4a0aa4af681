"""The exact value of each step of a promise, for one choice of comparators and one round."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, cast

from perfcal.impl.errors import InputError
from perfcal.impl.language.clauses import BUILT_IN_NAMES, has_sum
from perfcal.impl.language.formula import Variable
from perfcal.impl.language.operators import LOGARITHMS
from perfcal.verify.arithmetic.extended import Extended, NoValue, Real, exactly
from perfcal.verify.inequalities.program import Part, Program, Step, Values
from perfcal.verify.results.certification import Bindings
from perfcal.verify.transcripts.exact_tier import Round


class Instance(NamedTuple):
    """Parts with a comparator for each of their searched sets, judged up to `rounds` if that is
    given."""

    parts: Sequence[Part]
    comparators: Bindings
    rounds: int | None = None

    @property
    def windows(self) -> list[str]:
        """The names of its searched sets that are windows."""
        searched_sets = self.parts[0].clause.searched_sets if self.parts else ()
        return [
            searched_set.name for searched_set in searched_sets if searched_set.kind == "windows"
        ]

    @property
    def first(self) -> int:
        """The first round at which it is judged: a window is a comparator only once it has
        begun."""
        return max((int(self.entry(Variable(name))) for name in self.windows), default=1)

    def entry(self, variable: Variable) -> float:
        """What a comparator's variable stands for. For a window that is its first round."""
        comparator = self.comparators[variable.name]
        return (
            comparator[variable.index] if isinstance(comparator, list) else cast(float, comparator)
        )

    def covers(self, t: int) -> bool:
        return self.first <= t <= (self.rounds or t)


class TermWithoutValue(InputError):
    of_a_comparator = False
    """Whether the term reads a comparator of a searched set, so that other comparators may give it
    one."""


Carried = dict[int, Real | Exception]
"""By step. A `previous` whose term had no value carries the error, for the round that reads it."""


class ExactValues(Values[Real]):
    """Exact values that say which term has none.

    `carried` has the value of each sum and peak, and what each step that looks back has from the
    rounds before. `pinned` comparators replace a listed min or max.
    """

    def __init__(
        self,
        program: Program,
        exact: Extended,
        instance: Instance,
        t: int,
        now: Round | None,
        carried: Carried | None = None,
    ) -> None:
        super().__init__(program, exact.arithmetic, self._variable, self._across, self._across)
        self.instance, self.t, self.now, self.carried = instance, t, now, carried or {}
        self.pinned: Bindings = {}

    def _across(self, values: Values[Real], i: int) -> Real:
        if isinstance(before := self.carried[i], Exception):
            raise before
        is_sofar = self.program.steps[i].name == "sofar"
        return self.arithmetic.add(before, self.summand(i)) if is_sofar else before

    def _variable(self, variable: Variable) -> Real:
        if variable.name in ("t", "T"):
            return Fraction(self.t if variable.name == "t" else self.program.horizon or self.t)
        if self.now and variable.name in ("x", "p", "y"):
            value = self.now["xpy".index(variable.name)]
            return exactly(value if isinstance(value, float | int) else value[variable.index])
        entry = self.instance.entry(variable)
        return Fraction(self.t >= entry if variable.name in self.instance.windows else entry)

    def pin(self, i: int) -> int | None:
        """Which argument of a listed min or max the pinned comparators stand for."""
        labels = self.program.steps[i].labels if self.pinned else ()
        for j, label in enumerate(labels):
            if label and all(self.pinned.get(key) == comparator for key, comparator in label):
                return j
        return None

    def work_out(self, i: int) -> Real:
        step = self.program.steps[i]
        if (chosen := self.pin(i)) is not None:
            return self[step.arguments[chosen]]
        try:
            value = super().work_out(i)
            # A bound that is −∞ is a slip, as log(T - 1) is. But u log u must be 0 at u = 0.
            of_comparators = step.reads and step.reads.isdisjoint(BUILT_IN_NAMES)
            if (
                step.name in LOGARITHMS
                and self.now is None
                and not of_comparators
                and _is_minus_inf(value)
            ):
                raise NoValue("it is the logarithm of 0")
        except NoValue as error:
            raise no_value(self.program, i, self.t, error) from None
        return value


def _is_minus_inf(value: Real) -> bool:
    return isinstance(value, float) and value < 0


def no_value(program: Program, i: int, t: int, why: NoValue) -> TermWithoutValue:
    step = program.steps[i]
    term = f"the term {step.text.replace('**', '^')}" if step.text else "a term"
    if step.reads <= {"T"}:
        term, where = term if step.text else "the bound", f"T = {program.horizon or t} (round {t})"
        return TermWithoutValue(f"{term} has no finite real value at {where}: {why}")
    error = TermWithoutValue(f"{term} has no value in round {t}: {why}{_advice(step, why)}")
    error.of_a_comparator = not step.reads <= BUILT_IN_NAMES
    return error


def _advice(step: Step, why: NoValue) -> str:
    """How to write the promise so that the term has a value, as the end of an error."""
    if "∞" in str(why):
        return ". Put sums that may be infinite on opposite sides"
    if step.name == "/" and has_sum(step.formula):
        return (
            ". A sum is 0 until some round adds to it, so multiply through by the divisor: write "
            "a/sum(b) <= c as a <= c*sum(b)"
        )
    return ""
