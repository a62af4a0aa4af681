"""Auditing a log again under each other reading that it hints at, and comparing the verdicts."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from perfcal.commands.audit_run import AuditRun, run_of
from perfcal.impl.errors import InputError
from perfcal.logs.hints.hint import Changes, Hint
from perfcal.logs.hints.searching import hints
from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.verify.promises.readings import Tried, flags_for, try_readings
from perfcal.verify.statistics.calibration import Criterion

_HAS_NO_FLAG = re.compile("^supposes_|_columns$")
"""The fields of a request that no flag of the same name sets."""


class Doubt(NamedTuple):
    """Why the verdict under the user's options does not stand."""

    other: AuditRun | None
    """None if the other reading cannot be tried."""
    way: str
    """That reading in words, such as "with --cluster clinic"."""
    advice: str


class Doubter:
    """`read` reads the log again, and raises `InputError` for a request that does not fit it."""

    def __init__(self, read: Callable[[Request], Log]) -> None:
        self.notes: list[str] = []
        self._read = read

    def settled(self, first: AuditRun) -> tuple[AuditRun, Doubt | None]:
        """The run to report, and the first doubt that its verdict does not survive."""
        for hint in _hints(first):
            if hint.unless and first.sees_an_error:
                at_best = self._under([hint.unless], first, first.criterion._replace(once=True))
                if isinstance(at_best, AuditRun) and at_best.is_violated:
                    continue
            other = hint.is_default and self._under(hint.remedies, first, first.criterion)
            if isinstance(other, AuditRun):
                way = _way(first, other, [hint])
                is_confirmed = first.is_violated and other.sees_an_error and not other.is_violated
                if not is_confirmed:
                    self.notes.append(f"{hint.seen}. So the log was audited {way}.")
                    return self.settled(other)
                self.notes.append(f"{hint.seen}. An error also shows {way}.")
            elif doubt := self._doubt(hint, first):
                return first, doubt
        return first, None

    def _doubt(self, hint: Hint, first: AuditRun) -> Doubt | None:
        other, followed, _ = self._followed(hint, first)
        if other is first:
            return self._untried(hint, first)
        if _agrees(other, first):
            if hint.is_about_dependence or first.is_violated:
                once = other.criterion != first.criterion and not hint.supposing
                way = _way(first, other, [hint], once=once)
                self.notes.append(f"{hint.seen}. The verdict is the same {way}.")
            return None
        self.notes += [f"{each.seen}." for each in followed]
        advice = hint.otherwise if hint.supposing else f"use that, or else {hint.otherwise}"
        if other.shortage and not (other.sees_an_error or hint.supposing):
            advice = f"gather more, or else add {hint.otherwise}"
        shown = [each for each in followed if each is hint or not each.is_default]
        return Doubt(other, _way(first, other, shown), advice)

    def _untried(self, hint: Hint, first: AuditRun) -> Doubt | None:
        """A refusal speaks against most readings. But rows can depend on each other in ways that
        no option allows for."""
        if first.request.independent or not hint.is_about_dependence:
            return None
        refusal = self._under(hint.remedies, first, first.criterion)
        why = f" No option allows for that on this log: {refusal}." if refusal else ""
        self.notes.append(f"{hint.seen}.{why}")
        if not (first.sees_an_error or hint.hides_errors):
            return None
        if hint.supposing:
            return Doubt(None, hint.supposing, hint.otherwise)
        way = "the rows may not be independent single outcomes"
        return Doubt(None, way, f"add {hint.otherwise} if they are")

    def _followed(self, hint: Hint, first: AuditRun) -> Tried[AuditRun, Hint]:
        """This hint, and while an error still shows, those that its reading brings to light.

        A violation is sought again by the tests for a complete log. The others would miss it in a
        few clusters, and plainly wrong forecasts would escape. But if the reading explains most of
        the error, what is left is a new finding, which must pass the user's own tests.
        """
        criterion = first.criterion._replace(once=first.criterion.once or first.is_violated)
        met = set[str]()

        def doubt(run: AuditRun) -> Hint | None:
            if run is first:
                return None if met else hint
            is_excused = first.sees_an_error and not _agrees(run, first)
            for each in _hints(run) if run.sees_an_error and not is_excused else ():
                # An error that a pass would hide is not argued away by supposing more dependence.
                may_excuse = first.sees_an_error or each.is_default or not each.is_about_dependence
                if may_excuse and each.remedies and not each.unless and each.seen not in met:
                    return each
            return None

        def again(run: AuditRun, each: Hint) -> AuditRun:
            met.add(each.seen)
            if not isinstance(other := self._under(each.remedies, run, criterion), AuditRun):
                return run
            if other.criterion != first.criterion and 0 < other.worst < first.worst / 2:
                return run_of(other.log, other.request, first.criterion)
            return other

        return try_readings(first, doubt, again)

    def _under(
        self, remedies: Sequence[Changes], run: AuditRun, criterion: Criterion
    ) -> AuditRun | str:
        """By the first remedy that the log allows, or else why the first was refused. A column that
        a remedy names may have gaps."""
        refusal = ""
        for changes, drop_missing in product(remedies, sorted({run.request.drop_missing, True})):
            request = replace(run.request, **changes, drop_missing=drop_missing)
            try:
                return run_of(self._read(request), request, criterion)
            except InputError as error:
                refusal = refusal or str(error)
        return refusal


def _hints(run: AuditRun) -> Iterator[Hint]:
    for hint in hints(run.log, run.rows, run.request, is_accused=run.sees_an_error):
        if hint.is_default or not (run.request.independent and hint.is_about_dependence):
            yield hint


def _agrees(other: AuditRun, first: AuditRun) -> bool:
    if first.sees_an_error or other.sees_an_error:
        return (first.is_violated, first.sees_an_error) == (other.is_violated, other.sees_an_error)
    return bool(other.shortage) == bool(first.shortage)


def _way(first: AuditRun, other: AuditRun, followed: list[Hint], *, once: bool = False) -> str:
    """How the two requests differ."""
    before = vars(first.request)
    changes = {
        name: value
        for name, value in vars(other.request).items()
        if value != before[name] and (value or before[name]) and not _HAS_NO_FLAG.search(name)
    }
    added = flags_for({name: value for name, value in changes.items() if value} | {"once": once})
    removed = flags_for({name: True for name, value in changes.items() if not value})
    parts = [added and f"with {added}", removed and f"without {removed}"]
    return " and ".join(filter(None, [*parts, *(hint.supposing for hint in followed)]))
