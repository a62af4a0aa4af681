"""A log as clean arrays, in the order of time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from perfcal.impl.errors import InputError, one_of
from perfcal.impl.files import PathLike, file_name
from perfcal.impl.progress import Progress, silent
from perfcal.impl.transcript import Flags, Floats, Transcript
from perfcal.logs.columns.keys import in_order_of_appearance
from perfcal.logs.columns.number_format import DECIMAL_MARKS
from perfcal.logs.columns.times import in_order
from perfcal.logs.columns.totals import refuse_totals
from perfcal.logs.columns.values import as_texts, blank_out, numbers
from perfcal.logs.files.sources import Opening, open_log
from perfcal.logs.files.table import LogTable, place_words, require_rows
from perfcal.logs.meanings import Meanings, meanings_of
from perfcal.logs.request import Request
from perfcal.logs.sample import Sample, sample_of
from perfcal.verify.statistics.clustering import varies_within
from perfcal.verify.statistics.drift import Clock
from perfcal.verify.statistics.tallies import Grouping
from perfcal.verify.statistics.units import Integers, taken

_QUOTED_UP_TO = 10_000_000
"""Rows. After an error, a shorter log is read again as text, so that the error can quote the
cell."""

_TIME_CHARACTERS = 40
"""Of a time, as a report shows it."""


@dataclass(frozen=True)
class Log:
    name: str | None
    digest: str | None
    transcript: Transcript
    chances: Floats | None
    """With several classes, a column for each. The outcome is then the place of its label."""
    amounts: list[Floats]
    """The forecasts of an amount: each quantile, or the two ends of an interval."""
    groups: dict[str, Grouping]
    numeric: dict[str, Floats]
    """The group columns that hold many different numbers."""
    benchmarks: dict[str, Floats]
    events: Integers | None
    clusters: Integers | None
    weights: Floats | None
    trials: Floats | None
    counts: Floats | None
    clock: Clock | None
    places: Integers
    where: Callable[[Sequence[int]], str]
    """Words for the place of some rows in the source, such as "line 7"."""
    dropped: int
    unresolved: int
    """The rows that have no outcome."""
    negative_label: str | None
    """How an outcome of 0 is written, if `--positive` could make that the event."""
    ties: int
    notes: list[str]
    sample: Sample


def read_log(source: object, request: Request, progress: Progress = silent) -> Log:
    request.check()
    texts = [*request.groups, *request.event, *request.cluster, *filter(None, [request.time])]
    texts += [request.outcome] if request.classes and not request.one_hot_columns else []
    wanted = [*request.numeric_columns, *texts]
    opening = Opening(list(dict.fromkeys(wanted)), request.encoding, request.sheet, None, progress)
    needs_the_text = request.missing or request.positive is not None or request.decimal == "comma"
    if needs_the_text:
        return _read(source, *open_log(source, opening), request)
    numeric = [name for name in opening.wanted if name not in texts]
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
    columns = meanings_of(table, request)
    rows, dropped = _kept_rows(table, columns, request)
    rows, clock, ties = _in_order_of_time(table, columns, rows, request)
    size, events, clusters = len(columns.y), columns.events, columns.clusters
    order = range(size) if isinstance(rows, slice) else rows
    unit, places, files = table.unit, table.places, table.files  # the table itself may be freed
    x = np.array(columns.features).reshape(len(columns.features), size).T
    log = Log(
        name=file_name(cast(PathLike, source)) if digest else None,
        digest=digest,
        transcript=Transcript(x[rows], columns.p[rows], columns.y[rows]),
        chances=taken(columns.chances, rows),
        amounts=[column[rows] for column in columns.forecasts] if request.forecasts_amounts else [],
        groups={
            name: Grouping(grouping.codes[rows], grouping.labels)
            for name, (grouping, _) in columns.groups.items()
            if grouping
        },
        numeric={
            name: values[rows] for name, (_, values) in columns.groups.items() if values is not None
        },
        benchmarks={name: values[rows] for name, values in columns.benchmarks.items()},
        events=None if events is None else events[rows],
        clusters=None if clusters is None else in_order_of_appearance(clusters[rows]),
        weights=taken(columns.weights, rows),
        trials=taken(columns.trials, rows),
        counts=taken(columns.counts, rows),
        clock=clock,
        places=table.places[rows],
        where=lambda some: place_words(unit, places, files, [int(order[row]) for row in some]),
        dropped=dropped,
        unresolved=int(np.isnan(columns.y).sum()),
        negative_label=_negative_label(table, columns.y, request),
        ties=ties,
        notes=table.notes,
        sample=sample_of(table, rows, [*request.forecasts, *request.outcomes, *request.benchmarks]),
    )
    if log.events is not None:
        _require_shared(log, log.events, request)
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
    table.numeric = request.numeric_columns
    if request.decimal is not None:
        table.decimal_mark = DECIMAL_MARKS[one_of("decimal mark", request.decimal, DECIMAL_MARKS)]
    refuse_totals(table)
    if request.missing:
        blank_out(table, request.missing)


def _kept_rows(
    table: LogTable, columns: Meanings, request: Request
) -> tuple[slice | Integers, int]:
    """Those that have no gap and stand for something, and how many were dropped for a gap."""
    one_hot = [(name, numbers(table, name)) for name in request.one_hot_columns]
    outcomes = zip(request.outcomes, columns.y.reshape(len(columns.y), -1).T, strict=False)
    needed = [
        *zip(request.forecasts, columns.forecasts, strict=True),
        *zip(request.features, columns.features, strict=True),
        *(one_hot or outcomes),
        (request.time, columns.times),
        (request.weight, columns.weights),
        (request.trials, columns.trials),
        (request.count, columns.counts),
    ]
    gaps = [(name or "", np.isnan(values)) for name, values in needed if values is not None]
    rows, dropped = _complete_rows(table, gaps, request.drop_missing)
    for size in (columns.weights, columns.trials, columns.counts):
        if size is not None and not size[rows].all():
            rows = np.arange(len(size))[rows][size[rows] > 0]
    if not len(columns.y[rows]):
        raise InputError("every row has a missing value, or stands for nothing")
    return rows, dropped


def _in_order_of_time(
    table: LogTable, columns: Meanings, rows: slice | Integers, request: Request
) -> tuple[slice | Integers, Clock | None, int]:
    """The rows, their clock if they have times, and how many have the time of the row before."""
    times, size = columns.times, len(columns.y)
    if not request.time or times is None:
        return np.arange(size)[rows][::-1] if request.reverse_time else rows, None, 0
    if (np.diff(times[rows]) < 0).any():
        rows = np.arange(size)[rows][in_order(times[rows])]
    written, order = table.columns[request.time], range(size) if isinstance(rows, slice) else rows

    def as_written(row: int) -> str:
        return str(written[int(order[row])]).strip()[:_TIME_CHARACTERS]

    ties = int((np.diff(times[rows]) == 0).sum())
    return rows, Clock(request.time, times[rows], as_written), ties


def _negative_label(table: LogTable, y: Floats, request: Request) -> str | None:
    if request.classes or request.forecasts_amounts or request.trials or request.above is not None:
        return None
    if y.ndim > 1 or ((y > 0) & (y < 1)).any():
        return None
    row = int((y == 0).argmax())
    return (
        str(as_texts(table.columns[request.outcome][row : row + 1])[0]).strip()
        if y[row] == 0
        else "0"
    )


def _complete_rows(
    table: LogTable, gaps: list[tuple[str, Flags]], drop: bool
) -> tuple[slice | Integers, int]:
    """The rows to keep, and how many are left out."""
    missing = np.logical_or.reduce([flags for _, flags in gaps])
    if not (dropped := int(missing.sum())):
        return slice(None), 0
    row = int(missing.argmax())
    if not drop:
        column = next(name for name, flags in gaps if flags[row])
        count = f"Rows with such a gap: {dropped:,}"
        table.refuse(column, row, f"counts as missing. {count}; --drop-missing leaves them out")
    if missing.all():
        raise InputError("every row has a missing value")
    table.notes.append(f"The first row left out is {table.where(row)}.")
    return np.flatnonzero(~missing), dropped


def _require_shared(log: Log, events: Integers, request: Request) -> None:
    shared = {
        "outcomes. The rows of one event must share one outcome: for a game, keep one side's "
        "rows": log.transcript.y,
        "clusters. Its outcome ties them together, so a --cluster must hold whole events": (
            log.clusters
        ),
        "weights. Its earliest row may have been sampled away, so sample whole events": log.weights,
        "numbers of trials": log.trials,
    }
    for problem, values in shared.items():
        if values is not None and (rows := varies_within(events, values)):
            key = ", ".join(map(repr, request.event))
            raise InputError(f"{log.where(rows)} have the same {key} but different {problem}")
