"""Inequalities decided in rationals and intervals alone. `recheck` rests on this."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from math import isnan
from typing import Any, NamedTuple

from perfcal.verify.arithmetic import reals
from perfcal.verify.arithmetic.extended import ZERO, Extended, NoValue, Unsure, extended
from perfcal.verify.inequalities.exact_values import Instance, Terms, no_value
from perfcal.verify.inequalities.program import Part, Program
from perfcal.verify.results.common import Json
from perfcal.verify.transcripts.exact_tier import Round

_LONGEST = 6000
"""Bits. A sum whose denominator keeps growing goes on as an interval, so that work stays linear."""


def share(
    left: Any, right: Any, allowance: Any, tolerance: float, where: Callable[..., Any]
) -> Any:
    """How near left is to right: 1 at the edge, as a share of the allowance where there is one."""
    room = allowance + tolerance
    gain = left - (right - allowance)
    return where(room > 0, gain / where(room > 0, room, 1.0), 1 + (gain - room))


class _Level:
    """One instance's sums at one precision. They catch up with the rounds when they are needed."""

    def __init__(self, program: Program, instance: Instance, sums: list[int], bits: int) -> None:
        self.program, self.instance, self.exact = program, instance, extended(bits)
        self.totals: dict[int, Any] = dict.fromkeys(sums, ZERO)
        self.seen, self.spoilt, self.last = 0, False, bits == reals.PRECISIONS[-1]

    def after(self, rounds: Sequence[Round]) -> Terms:
        if self.spoilt:
            raise Unsure
        self.spoilt = True
        while self.seen < len(rounds):
            self.seen += 1
            self._add(
                Terms(self.program, self.exact, self.instance, self.seen, rounds[self.seen - 1])
            )
        self.spoilt = False
        return Terms(self.program, self.exact, self.instance, self.seen, None, self.totals)

    def _add(self, terms: Terms) -> None:
        for i, before in self.totals.items():
            try:
                total = self.exact.add(before, terms.summand(i))
            except NoValue as error:
                raise no_value(self.program, i, self.seen, error) from None
            long = isinstance(total, Fraction) and total.denominator.bit_length() > _LONGEST
            self.totals[i] = self.exact.interval(total) if long and not self.last else total


class Ledger:
    """A referee for some instances. After `breaks`, `broken` is the part that broke, if any."""

    def __init__(self, program: Program, instances: Sequence[Instance]) -> None:
        self.program, self.tolerance = program, Fraction(program.tolerance)
        self.levels: list[list[_Level]] = []
        for one in instances:
            sums = program.sums(one.parts)
            self.levels.append([_Level(program, one, sums, bits) for bits in reals.PRECISIONS])
        self.rounds: list[Round] = []
        self.pinned: Json = {}
        self.broken: tuple[Part, Terms, Extended] | None = None
        self._sides: list[tuple[Part, Extended, list[Any]]] = []
        self._ahead, self._worst = False, 0

    def see(self, x: Sequence[float], p: float, y: float) -> None:
        if not self._ahead:
            self.rounds.append((x, p, y))
        self._ahead = False

    def breaks(self, x: Sequence[float], p: float, y: float) -> bool | None:
        self.see(x, p, y)
        self._ahead, self._sides, self.broken = True, [], None
        if self.program.horizon not in (None, t := len(self.rounds)):
            return False
        live = (levels for levels in self.levels if t <= (levels[0].instance.rounds or t))
        answers = {answer for levels in live for answer in self._rulings(levels)}
        return True if True in answers else None if None in answers else False

    def _rulings(self, levels: list[_Level]) -> Iterator[bool | None]:
        unsettled = list(levels[0].instance.parts)
        for level in levels:
            with suppress(Unsure):
                terms, exact = level.after(self.rounds), level.exact
                terms.pinned = self.pinned
                for part in list(unsettled):
                    sides = [terms[i] for i in part[1:]]
                    ruling = exact.less(exact.add(sides[1], self.tolerance), sides[0])
                    if ruling is not None:
                        unsettled = [one for one in unsettled if one is not part]
                        self._sides.append((part, exact, sides))
                        yield ruling
                    if ruling and self._is_worst(len(self._sides) - 1):
                        self.broken = part, terms, exact
            if not unsettled:
                return
        yield None

    def _is_worst(self, index: int) -> bool:
        if not self.broken or self._share(index) > self._share(self._worst):
            self._worst = index
        return self._worst == index

    def _share(self, index: int) -> float:
        _, exact, sides = self._sides[index]
        left, right, allowance = map(exact.nearly, sides)
        found = share(left, right, allowance, self.program.tolerance, lambda c, a, b: a if c else b)
        return 0.0 if isnan(found) else float(found)

    def scores(self, x: Sequence[float], p: float, y: float) -> dict[str, float]:
        found: dict[str, float] = {}
        for index, (part, _, _) in enumerate(self._sides):
            found[part.clause.name] = max(found.get(part.clause.name, 0.0), self._share(index))
        return found

    def breach(self) -> "Breach":
        """The worst of what `breaks` has just found broken."""
        if not self.broken:
            raise ValueError("the last round breaks nothing")
        part, terms, exact = self.broken
        bindings: Json = dict(part.clause.members)
        for side in (part.left, part.right):
            _chosen(terms, exact, side, bindings)
        left, right = (exact.nearly(terms[i]) for i in (part.left, part.right))
        sums = [exact.nearly(terms[i]) for i in self.program.sums([part])]
        return Breach(part, left, right, sums, bindings | terms.instance.members)


class Breach(NamedTuple):
    part: Part
    left: float
    right: float
    sums: list[float]
    bindings: Json


def _chosen(terms: Terms, exact: Extended, i: int, bindings: Json) -> None:
    """Add the member at which each listed min or max outside the sums takes its value."""
    name, arguments, labels, _, _ = terms.program.steps[i]
    if name in ("min", "max") and labels:
        best = 0
        for j in range(1, len(arguments)):
            pair = terms[arguments[j]], terms[arguments[best]]
            best = j if exact.less(*(pair if name == "min" else pair[::-1])) else best
        best = best if (pinned := terms.pin(i)) is None else pinned
        bindings.update(labels[best])
        arguments = (arguments[best],)
    for argument in () if name == "sum" else arguments:
        _chosen(terms, exact, argument, bindings)
