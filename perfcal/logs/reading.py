"""A log as clean arrays, in the order of time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from perfcal.impl.errors import InputError, one_of
from perfcal.impl.files import PathLike, file_name
from perfcal.impl.progress import Progress, silent
from perfcal.impl.transcript import Flags, Floats, Transcript
from perfcal.logs import mistakes
from perfcal.logs.columns.keys import in_order_of_appearance
from perfcal.logs.columns.number_format import DECIMAL_MARKS
from perfcal.logs.columns.probabilities import rounding_of
from perfcal.logs.columns.times import in_order
from perfcal.logs.columns.totals import refuse_totals
from perfcal.logs.columns.values import as_texts, blank_out, numbers
from perfcal.logs.files.sources import Opening, open_log
from perfcal.logs.files.table import LogTable, place_words, require_rows
from perfcal.logs.meanings import Gaps, Meanings, at_rows, meanings_of
from perfcal.logs.request import Request
from perfcal.logs.sample import Sample, sample_of
from perfcal.verify.statistics.drift import Clock
from perfcal.verify.statistics.units import Integers

_QUOTED_UP_TO = 10_000_000
"""Rows. After an error, a shorter log is read again as text, so that the error can quote the
cell."""

_TIME_CHARACTERS = 40
"""Of a time, as a report shows it."""


class Unresolved(NamedTuple):
    """The log with the rows put back that lack only their outcome."""

    is_missing: Flags
    p: Floats


@dataclass(frozen=True)
class Log(Meanings):
    name: str | None
    digest: str | None
    clock: Clock | None
    places: Integers
    where: Callable[[Sequence[int]], str]
    """Words for the place of some rows in the source, such as "line 7"."""
    dropped: int
    unresolved: Unresolved | None
    lowest_outcome: str
    """As it is written."""
    rounding: float
    """With trials, how far the rates of events may lie from the true ones."""
    respelled: set[str]
    """The columns in which two labels differ only in spelling."""
    notes: list[str]
    sample: Sample

    @cached_property
    def transcript(self) -> Transcript:
        return Transcript(self.x, self.p, self.y)

    @property
    def ties(self) -> int:
        """The rows that have the time of the row before."""
        return 0 if self.times is None else int((np.diff(self.times) == 0).sum())


def read_log(source: object, request: Request, progress: Progress = silent) -> Log:
    request.check()
    texts = [*request.groups, *request.event, *request.cluster, *filter(None, [request.time])]
    texts += [request.outcome] if request.classes and not request.one_hot_columns else []
    wanted = [*request.numeric_columns, *texts]
    opening = Opening(list(dict.fromkeys(wanted)), request.encoding, request.sheet, None, progress)
    needs_the_text = request.missing or request.positive is not None or request.decimal == "comma"
    numeric = [] if needs_the_text else [name for name in opening.wanted if name not in texts]
    table, digest = open_log(source, opening._replace(numeric=numeric))
    try:
        return _read(source, table, digest, request)
    except InputError:
        if table.verbatim or len(table.places) > _QUOTED_UP_TO:
            raise
    # It fails again, but can now quote the value as it was written.
    return _read(source, *open_log(source, opening), request)


def _read(source: object, table: LogTable, digest: str | None, request: Request) -> Log:
    _prepare(table, request)
    columns, gaps = meanings_of(table, request)
    dropped = _count_of_gaps(table, gaps, request.drop_missing)
    lacks_outcome = np.logical_or.reduce([gaps.pop(name) for name in request.outcomes])
    rows, unresolved = _in_order_of_time(columns, gaps, request), None
    if request.supposes_complete:
        dropped += int((~lacks_outcome[rows]).sum())
        rows = np.arange(len(table.places))[rows][slice(*request.supposes_complete)]
        dropped -= int((~lacks_outcome[rows]).sum())
    if (is_missing := lacks_outcome[rows]).any() and not request.supposes_any_outcome:
        unresolved = Unresolved(is_missing, columns.p[rows])
        rows = np.arange(len(table.places))[rows][~is_missing]
    if not len(order := range(len(table.places)) if isinstance(rows, slice) else rows):
        raise InputError("every row has a missing value, or stands for nothing")
    kept = at_rows(vars(columns), rows)
    if request.cluster:
        kept["clusters"] = in_order_of_appearance(kept["clusters"])
    unit, places, files = table.unit, table.places, table.files  # the table itself may be freed
    written = table.columns[request.time or request.outcomes[0]]

    def time_of(row: int) -> str:
        return str(written[int(order[row])]).strip()[:_TIME_CHARACTERS]

    def where(some: Sequence[int]) -> str:
        return place_words(unit, places, files, [int(order[row]) for row in some])

    lowest = int(order[int(np.nanargmin(kept["y"].reshape(len(order), -1)[:, 0]))])
    log = Log(
        **kept,
        name=file_name(cast(PathLike, source)) if digest else None,
        digest=digest,
        clock=Clock(request.time, kept["times"], time_of) if request.time else None,
        places=places[rows],
        where=where,
        dropped=dropped,
        unresolved=unresolved,
        lowest_outcome=as_texts(table.columns[request.outcomes[0]].slice(lowest, 1))[0].strip(),
        rounding=rounding_of(numbers(table, request.outcome)) if request.trials else 0.0,
        respelled=table.respelled,
        notes=table.notes,
        sample=sample_of(table, rows, request),
    )
    if not (request.exact or request.supposes_any_outcome):
        mistakes.require_shared_by_events(log, request, where)
        mistakes.require_rising_amounts(log, request)
        mistakes.require_needed_scale(
            log,
            request,
            lambda name: numbers(table, name, grouped_digits=False, finite=False)[rows],
        )
        mistakes.require_plain_outcomes(log, request, int(lacks_outcome.sum()))
    return log


def _prepare(table: LogTable, request: Request) -> None:
    """Refuse a table that cannot serve, and tell it how its numbers and gaps are written."""
    if not len(table.places):
        raise InputError("the log has no rows below its header")
    require_rows(len(table.places))
    needs_order = request.exact or request.lag or request.event
    if needs_order and table.has_lost_order and not request.time:
        raise InputError(
            "this audit depends on the order of the rows, which the names of the folder's files "
            "do not show: name the column that orders them with --time"
        )
    table.numeric, table.large = request.numeric_columns, request.large_columns
    if request.decimal is not None:
        table.decimal_mark = DECIMAL_MARKS[one_of("decimal mark", request.decimal, DECIMAL_MARKS)]
    refuse_totals(table)
    if request.missing:
        blank_out(table, request.missing)


def _count_of_gaps(table: LogTable, gaps: Gaps, may_drop: bool) -> int:
    """The rows that have one."""
    missing = np.logical_or.reduce(list(gaps.values()))
    if count := int(missing.sum()):
        row = int(missing.argmax())
        if not may_drop:
            column = next(name for name, flags in gaps.items() if flags[row])
            advice = f"Rows with such a gap: {count:,}; --drop-missing leaves them out"
            table.refuse(column, row, f"counts as missing. {advice}")
        table.notes.append(f"The first row left out is {table.where(row)}.")
    return count


def _in_order_of_time(columns: Meanings, gaps: Gaps, request: Request) -> slice | Integers:
    """The rows that have none of these gaps, and stand for something. All of them, in the table's
    order, are a slice, which spares a copy."""
    sizes = [size for size in (columns.weights, columns.trials, columns.counts) if size is not None]
    is_left_out = np.logical_or.reduce([*gaps.values(), *(size == 0 for size in sizes)])
    times = columns.times
    is_in_order = not request.reverse_time if times is None else (np.diff(times) >= 0).all()
    if is_in_order and not is_left_out.any():
        return slice(None)
    rows = np.flatnonzero(~is_left_out)
    if times is None:
        return rows if is_in_order else rows[::-1]
    return np.asarray(rows[in_order(times[rows])])
