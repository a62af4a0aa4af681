"""Inequalities decided in rationals and intervals alone. `recheck` rests on this."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from math import inf
from typing import NamedTuple, cast

from perfcal.impl.language.operators import OVER_THE_ROUNDS
from perfcal.impl.spaces import Point
from perfcal.verify.arithmetic import reals
from perfcal.verify.arithmetic.extended import ZERO, Extended, NoValue, Real, Unsure, extended
from perfcal.verify.inequalities import columns
from perfcal.verify.inequalities.exact_values import (
    Carried,
    ExactValues,
    Instance,
    TermWithoutValue,
    no_value,
)
from perfcal.verify.inequalities.program import Part, Program
from perfcal.verify.results.certification import Bindings
from perfcal.verify.transcripts.exact_tier import Round

_CHEAP_PRECISIONS = 2
"""Those that are still tried, once some round has proved undecided."""

_LONGEST = 6000
"""Bits. A sum whose denominator keeps growing goes on as an interval, so that work stays linear."""

_LEAST_AT_ONCE, _MOST_AT_ONCE = 32, 4096
"""Rounds that are added up in columns. Fewer gain nothing, and more only take memory."""


class _SumsAtPrecision:
    """One instance's sums at one precision. They catch up with the rounds when they are needed."""

    def __init__(self, program: Program, instance: Instance, bits: int) -> None:
        self.program, self.instance, self.exact = program, instance, extended(bits)
        self.sums, self.looks_back = (
            program.sums(instance.parts),
            program.looks_back(instance.parts),
        )
        self.carried: Carried = dict.fromkeys([*self.sums, *self.looks_back], ZERO)
        self.seen, self.last = 0, bits == reals.PRECISIONS[-1]
        self.failure: Exception | None = None

    def after(self, rounds: Sequence[Round]) -> ExactValues:
        """A sum that has once failed to take a round's term fails in the same way ever after."""
        try:
            if len(rounds) - self.seen >= _LEAST_AT_ONCE and not self.failure:
                self._add_in_columns(rounds)
            while self.seen < len(rounds) and not self.failure:
                self.seen += 1
                self._add(self._values(rounds[self.seen - 1]))
        except (Unsure, TermWithoutValue) as failure:
            self.failure = failure
        if self.failure:
            raise self.failure.with_traceback(None)
        return self._values(None)

    def _add_in_columns(self, rounds: Sequence[Round]) -> None:
        """As many of the rounds as columns can take."""
        if not columns.can_add_up(self.program, self.sums):
            return
        with suppress(OverflowError):
            while block := rounds[self.seen : self.seen + _MOST_AT_ONCE]:
                found = columns.totals(self.program, self.instance, self.sums, block, self.seen)
                self.carried = {i: self._joined(i, total) for i, total in found.items()}
                self.seen += len(block)

    def _joined(self, i: int, total: Fraction) -> Real:
        before = cast(Real, self.carried[i])
        if self.program.steps[i].name == "peak":
            return self.exact.maximum(before, total) if self.seen else total
        return self.exact.add(before, total)

    def _values(self, now: Round | None) -> ExactValues:
        return ExactValues(self.program, self.exact, self.instance, self.seen, now, self.carried)

    def _add(self, terms: ExactValues) -> None:
        """Every step reads what was carried into the round, so that changes only at the end."""
        self.carried = {i: self._total(terms, i) for i in self.sums} | {
            i: self._for_next_round(terms, i) for i in self.looks_back
        }

    def _total(self, terms: ExactValues, i: int) -> Real:
        before, term = terms[i], terms.summand(i)
        if self.program.steps[i].name == "peak":
            return self.exact.maximum(before, term) if self.seen > 1 else term
        try:
            return self._shortened(self.exact.add(before, term))
        except NoValue as error:
            raise no_value(self.program, i, self.seen, error) from None

    def _for_next_round(self, terms: ExactValues, i: int) -> Real | Exception:
        try:
            is_sofar = self.program.steps[i].name == "sofar"
            return self._shortened(terms[i]) if is_sofar else terms.summand(i)
        except (Unsure, TermWithoutValue) as failure:
            return failure

    def _shortened(self, total: Real) -> Real:
        long = isinstance(total, Fraction) and total.denominator.bit_length() > _LONGEST
        return self.exact.interval(total) if long and not self.last else total


class Ruling(NamedTuple):
    """What one part came to in one round, at the first precision that could tell."""

    part: Part
    terms: ExactValues
    exact: Extended
    sides: list[Real]
    broken: bool

    @property
    def excess(self) -> float:
        """For showing: by how much the left side passes the right, or else 0."""
        left, right = self.sides[:2]
        if not self.exact.less(right, left):
            return 0.0
        return self.exact.nearly(self.exact.add(left, self.exact.minus(right)))

    @property
    def share(self) -> float:
        """For showing. The gain is taken exactly: it may be small beside the two sides."""
        exact, (left, right, allowance, tolerance) = self.exact, self.sides
        if any(isinstance(side, float) for side in self.sides):  # an infinity
            return inf if self.broken else 0.0
        gain = exact.add(left, exact.add(allowance, exact.minus(right)))
        room = exact.add(allowance, tolerance)
        if exact.less(ZERO, room):
            found = exact.nearly(exact.times(gain, exact.inverse(room)))
        else:
            found = 1 + exact.nearly(exact.add(gain, exact.minus(room)))
        return max(1.0, found) if self.broken else min(1.0, found)


class Ledger:
    """A referee for some instances. `rulings` are those of the round that `breaks` last judged."""

    def __init__(
        self, program: Program, instances: Sequence[Instance], *, sharp: bool = False
    ) -> None:
        self.sharp = sharp
        """Whether the sides are to be shown, so that a ruling also needs all their digits."""
        self.program = program
        self.precisions = [
            [_SumsAtPrecision(program, instance, bits) for bits in reals.PRECISIONS]
            for instance in instances
        ]
        self.rounds: list[Round] = []
        self.pinned: Bindings = {}
        """Listed comparators that take the place of their min or max, to check a witness."""
        self.rulings: list[Ruling] = []
        self._ahead = False
        """Whether `breaks` has already added the round that `see` is about to bring."""

    def see(self, x: Sequence[float], p: Point, y: Point) -> None:
        if not self._ahead:
            self.rounds.append((x, p, y))
        self._ahead = False

    def breaks(self, x: Sequence[float], p: Point, y: Point) -> bool | None:
        self.see(x, p, y)
        self._ahead, self.rulings = True, []
        if self.program.horizon not in (None, t := len(self.rounds)):
            return False
        settled, without_value = True, None
        for precisions in self.precisions:
            if not (instance := precisions[0].instance).covers(t):
                continue
            try:
                settled &= self._rule(precisions)
            except TermWithoutValue as error:
                if not error.of_a_comparator:
                    raise
                # A comparator is chosen for its last round. Where it has no value before that, it
                # shows nothing, and must not hide what the other comparators show.
                if t == (instance.rounds or t):
                    without_value = without_value or error
        if any(ruling.broken for ruling in self.rulings):
            return True
        if without_value:
            raise without_value
        if not settled:
            # No pass is possible now. Later rounds matter only if they break the promise, and the
            # highest precisions would spend minutes on the same tie in each of them.
            self.precisions = [precisions[:_CHEAP_PRECISIONS] for precisions in self.precisions]
        return False if settled else None

    def _rule(self, precisions: list[_SumsAtPrecision]) -> bool:
        """Add the rulings on one instance's parts, and tell whether each has one."""
        unsettled = {part.number: part for part in precisions[0].instance.parts}
        for sums in precisions:
            with suppress(Unsure):
                terms, exact = sums.after(self.rounds), sums.exact
                terms.pinned = self.pinned
                for part in list(unsettled.values()):
                    left, right, _, tolerance = sides = [terms[i] for i in part.sides]
                    broken = exact.less(exact.add(right, tolerance), left)
                    blurred = self.sharp and not all(map(exact.is_sharp, sides[:2]))
                    if broken is not None and (sums.last or not blurred):
                        del unsettled[part.number]
                        self.rulings.append(Ruling(part, terms, exact, sides, broken))
            if not unsettled:
                return True
        return False

    def scores(self, x: Sequence[float], p: Point, y: Point) -> dict[str, float]:
        found: dict[str, float] = {}
        for ruling in self.rulings:
            name = ruling.part.clause.name
            found[name] = max(found.get(name, 0.0), ruling.share)
        return found

    def breach(self) -> "Breach":
        """The worst of what `breaks` has just found broken."""
        if not (broken := [ruling for ruling in self.rulings if ruling.broken]):
            raise ValueError("the last round breaks nothing")
        return self.in_detail(max(broken, key=lambda ruling: ruling.share))

    def in_detail(self, ruling: Ruling) -> "Breach":
        part, terms, exact, sides, _ = ruling

        def best(i: int) -> int:
            step, chosen = self.program.steps[i], 0
            for j in range(1, len(step.arguments)):
                pair = terms[step.arguments[j]], terms[step.arguments[chosen]]
                chosen = j if exact.less(*(pair if step.name == "min" else pair[::-1])) else chosen
            return chosen if (pinned := terms.pin(i)) is None else pinned

        bindings = bindings_of(self.program, part, best) | terms.instance.comparators
        left, right, _, tolerance = map(exact.nearly, sides)
        sums = [exact.nearly(terms[i]) for i in self.program.sums([part])]
        return Breach(part, left, right, tolerance, sums, bindings)


class Breach(NamedTuple):
    """A broken part in floats, for showing."""

    part: Part
    left: float
    right: float
    tolerance: float
    sums: list[float]
    bindings: Bindings


def bindings_of(program: Program, part: Part, best: Callable[[int], int]) -> Bindings:
    """The part's listed comparators, with the one at which each listed min or max outside its sums
    takes its value. `best` gives the place of that among a step's arguments."""
    bindings: Bindings = dict(part.clause.comparators)

    def visit(i: int) -> None:
        step = program.steps[i]
        arguments = () if step.name in OVER_THE_ROUNDS else step.arguments
        if step.name in ("min", "max") and step.labels:
            bindings.update(step.labels[chosen := best(i)])
            arguments = (arguments[chosen],)
        for argument in arguments:
            visit(argument)

    visit(part.left)
    visit(part.right)
    return bindings
