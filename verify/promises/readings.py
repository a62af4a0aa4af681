"""Trying the innocent readings of a violation.

A *reading* is a change to the options under which what looks like a violation may be none. Nobody
can say from the witness alone whether it is the right one, so the whole check is run again under
it. A violation stands only if the check fails that way too.
"""

import csv
import io
import shlex
from collections.abc import Callable, Mapping
from typing import Any, Generic, NamedTuple, TypeVar

Run = TypeVar("Run")
Other = TypeVar("Other")
"""A `Reading`, or what stands for one in an audit of calibration."""

_MOST_READINGS = 6
"""One after another. A larger tolerance lets a game go on for longer, and so may need another."""


class Reading(NamedTuple):
    changes: Mapping[str, Any]
    """To the `PromiseOptions`, by name."""
    why: str
    """What was noticed, and what the user can do about it."""
    is_default: bool = False
    """Whether it stays within what the options allow anyway, so that a pass under it is a pass."""


class Tried(NamedTuple, Generic[Run, Other]):
    last: Run
    """The run under all of the readings."""
    readings: list[Other]
    is_doubted: bool
    """Whether that run still has a reading that was not tried."""

    @property
    def changes(self: "Tried[Run, Reading]") -> dict[str, object]:
        return _changes_of(self.readings)

    @property
    def _to_type(self: "Tried[Run, Reading]") -> list[Reading]:
        return [each for each in self.readings if not each.is_default]

    @property
    def flags(self: "Tried[Run, Reading]") -> str:
        """The changes that a user would have to type."""
        return flags_for(_changes_of(self._to_type))

    @property
    def reasons(self: "Tried[Run, Reading]") -> list[str]:
        """The first for each option, since a report shows the first failure."""
        first: dict[tuple[str, ...], str] = {}
        for each in self._to_type:
            first.setdefault(tuple(each.changes), each.why)
        return list(first.values())

    @property
    def found_with(self: "Tried[Run, Reading]") -> str:
        """For a violation that the last run found."""
        way = self.flags or "that reading"
        return f"An earlier failure had an innocent reading, so this one was found with {way}."

    def outcome(self: "Tried[Run, Reading]", verdict: str, reason: str | None) -> str:
        """For a last run with that verdict and reason: why no violation stands."""
        way = f"with {self.flags}" if self.flags else "under its innocent reading"
        if verdict == "holds":
            return f"nothing fails {way}"
        if verdict == "violated":
            return "it has an innocent reading, and so has each failure that was found under that"
        return f"{way} there is no verdict: {reason}"

    @property
    def is_default(self: "Tried[Run, Reading]") -> bool:
        return not self._to_type


def _changes_of(readings: list[Reading]) -> dict[str, object]:
    """A later change to an option replaces an earlier one."""
    return {name: value for each in readings for name, value in each.changes.items()}


def try_readings(
    first: Run, doubt: Callable[[Run], Other | None], again: Callable[[Run, Other], Run]
) -> Tried[Run, Other]:
    """`doubt` gives a reading that could explain a run's violation, if it has one. `again` repeats
    the run under it."""
    last, readings = first, list[Other]()
    while (reading := doubt(last)) and len(readings) < _MOST_READINGS:
        last = again(last, reading)
        readings.append(reading)
    return Tried(last, readings, is_doubted=reading is not None)


def flags_for(changes: Mapping[str, object]) -> str:
    """As they are typed in a shell. A list repeats its flag, and a tuple of names is one value."""
    words = []
    for name, given in changes.items():
        flag = f"--{name.replace('_', '-')}"
        for value in given if isinstance(given, list) else [given]:
            if value is True:
                words.append(flag)
            elif value is not None and value is not False:
                text = _typed(value)
                is_like_a_flag = text.lstrip("'\"").startswith("-")
                words.append(f"{flag}={text}" if is_like_a_flag else f"{flag} {text}")
    return " ".join(words)


def _typed(value: object) -> str:
    text = f"{value:g}" if isinstance(value, float) else str(value)
    if isinstance(value, tuple):  # a name with a comma is quoted, as in a CSV file
        csv.writer(line := io.StringIO(), lineterminator="").writerow(value)
        text = line.getvalue()
    text = " ".join(text.splitlines())
    if shlex.quote(text) == text or set(text) & set('"$`\\!'):
        return shlex.quote(text)
    return f'"{text}"'
