"""A log as clean arrays, in the order of time."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError, one_of
from perfcal.impl.files import PathLike
from perfcal.impl.progress import Progress, silent
from perfcal.impl.spaces import UNIT
from perfcal.impl.transcript import Flags, Floats, Transcript
from perfcal.logs.columns import classes
from perfcal.logs.columns.groups import groups_of
from perfcal.logs.columns.keys import in_order_of_appearance, key_of
from perfcal.logs.columns.number_format import DECIMAL_MARKS
from perfcal.logs.columns.probabilities import (
    amounts,
    event_shares,
    forecasts,
    from_logits,
    logits,
    outcomes,
    ranged,
    require_at_most,
    row_counts,
)
from perfcal.logs.columns.times import in_order, ranks
from perfcal.logs.columns.totals import refuse_totals
from perfcal.logs.columns.values import as_texts, blank_out, numbers
from perfcal.logs.files.sources import Opening, open_log
from perfcal.logs.files.table import LogTable, place_words, require_rows
from perfcal.logs.request import Request
from perfcal.verify.statistics.clustering import varies_within
from perfcal.verify.statistics.drift import Clock
from perfcal.verify.statistics.tallies import Grouping
from perfcal.verify.statistics.units import Integers, taken

_QUOTED_UP_TO = 10_000_000


class Sample(NamedTuple):
    """The first rows of all the file's columns, in which to look for what the user left unsaid."""

    columns: dict[str, pl.Series]
    rows: slice | Integers
    """Which rows of the file the log has, in its order."""
    size: int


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
    (r := request).check()
    texts = [*r.groups, *r.event, *r.cluster, *filter(None, [r.time])]
    texts += [r.outcome] if r.classes and not r.one_hot_columns else []
    wanted = [*r.numeric_columns, *texts]
    opening = Opening(list(dict.fromkeys(wanted)), r.encoding, r.sheet, None, progress)
    if r.missing or r.positive is not None or r.decimal == "comma":  # these need the text
        return _read(source, *open_log(source, opening), r)
    numeric = [name for name in opening.wanted if name not in texts]
    table, digest = open_log(source, opening._replace(numeric=numeric))
    try:
        return _read(source, table, digest, r)
    except InputError:
        if table.verbatim or len(table.places) > _QUOTED_UP_TO:
            raise
    return _read(source, *open_log(source, opening), r)  # to quote the value as it was written


def _forecasts(table: LogTable, column: str, r: Request, exact: bool) -> Floats:
    if r.forecasts_amounts:
        return numbers(table, column, finite=False)
    if r.logits:
        return logits(table, column) if r.class_columns else from_logits(table, column)
    if r.exact and r.exact.forecasts != UNIT and not r.percent:
        return ranged(table, column, r.exact.forecasts, "--forecasts", r.exact.forecast_slack)
    return forecasts(table, column, percent=r.percent, exact=exact)


def _outcomes(table: LogTable, r: Request, trials: Floats | None) -> Floats:
    """For several classes, the place of the label. For quantiles and intervals, the amount."""
    if r.one_hot_columns:
        return classes.one_hot_places(table, r.one_hot_columns)
    if r.classes:
        places = classes.label_places(table, r.outcome, r.classes)
        return places if r.class_columns else 1 - places
    if r.forecasts_amounts:
        return numbers(table, r.outcome)
    if r.above is not None:
        values = numbers(table, r.outcome)
        return np.where(np.isnan(values), np.nan, values > r.above)
    if r.trials and trials is not None:
        return event_shares(table, r.outcome, trials, r.trials)
    if r.exact and r.exact.outcomes != UNIT and r.positive is None:
        return ranged(table, r.outcome, r.exact.outcomes, "--outcomes")
    return outcomes(table, r.outcome, r.positive, exact=bool(r.exact))


def _read(source: object, table: LogTable, digest: str | None, r: Request) -> Log:
    if not len(table.places):
        raise InputError("the log has no rows below its header")
    require_rows(len(table.places))
    if table.has_lost_order and not r.time and (r.exact or r.lag or r.event):
        raise InputError(
            "this audit depends on the order of the rows, which the names of the folder's files "
            "do not show: name the column that orders them with --time"
        )
    table.numeric = r.numeric_columns
    if r.decimal is not None:
        table.decimal_mark = DECIMAL_MARKS[one_of("decimal mark", r.decimal, DECIMAL_MARKS)]
    refuse_totals(table)
    if r.missing:
        blank_out(table, r.missing)
    stated = [_forecasts(table, name, r, bool(r.exact)) for name in r.forecasts]
    weights = amounts(table, r.weight, "a --weight") if r.weight else None
    if weights is not None and r.weight and r.max_weight is not None:
        require_at_most(table, r.weight, weights, r.max_weight)
    trials = amounts(table, r.trials, "a number of --trials") if r.trials else None
    counts = row_counts(table, r.count) if r.count else None
    p, y, chances = stated[0], _outcomes(table, r, trials), None
    if r.class_columns:
        chances = np.array(stated).T
        chances = classes.softmax(table, chances, r.class_columns) if r.logits else chances
        classes.require_sums_of_one(table, chances, r.class_columns)
    benchmarks = {name: _forecasts(table, name, r, False) for name in r.benchmarks}
    reals = [(name, numbers(table, name)) for name in r.features]
    when = ranks(table, r.time, r.dates) if r.time else None
    if r.reverse_time and when is not None:
        when = -when
    events, clusters = (key_of(table, key) if key else None for key in (r.event, r.cluster))
    grouped = {name: groups_of(table, name) for name in r.groups}
    needed = [*zip(r.forecasts, stated, strict=True), *reals]
    needed += [(name, numbers(table, name)) for name in r.one_hot_columns] or [(r.outcome, y)]
    optional = ((r.time, when), (r.weight, weights), (r.trials, trials), (r.count, counts))
    needed += [(name, values) for name, values in optional if name and values is not None]
    gaps = [(name, np.isnan(values)) for name, values in needed]
    rows, dropped = _complete_rows(table, gaps, r.drop_missing)
    for size in (weights, trials, counts):
        if size is not None and not size[rows].all():  # such a row stands for nothing
            rows = np.arange(len(p))[rows][size[rows] > 0]
    if not len(p[rows]):
        raise InputError("every row has a missing value, or stands for nothing")
    ties, clock = 0, None
    if r.time and when is not None:
        if (np.diff(when[rows]) < 0).any():
            rows = np.arange(len(p))[rows][in_order(when[rows])]
        ties, written = int((np.diff(when[rows]) == 0).sum()), table.columns[r.time]
        clock = Clock(r.time, when[rows], lambda row: str(written[int(order[row])]).strip()[:40])
    elif r.reverse_time:
        rows = np.arange(len(p))[rows][::-1]
    order = range(len(p)) if isinstance(rows, slice) else rows
    unit, places, files = table.unit, table.places, table.files  # the table itself may be freed
    x = np.array([values for _, values in reals]).reshape(len(reals), len(p)).T
    log = Log(
        name=str(os.fspath(cast(PathLike, source))) if digest else None,
        digest=digest,
        transcript=Transcript(x[rows], p[rows], y[rows]),
        chances=None if chances is None else chances[rows],
        amounts=[column[rows] for column in stated] if r.forecasts_amounts else [],
        groups={name: Grouping(g.codes[rows], g.labels) for name, (g, _) in grouped.items() if g},
        numeric={name: v[rows] for name, (_, v) in grouped.items() if v is not None},
        benchmarks={name: values[rows] for name, values in benchmarks.items()},
        events=None if events is None else events[rows],
        clusters=None if clusters is None else in_order_of_appearance(clusters[rows]),
        weights=taken(weights, rows),
        trials=taken(trials, rows),
        counts=taken(counts, rows),
        clock=clock,
        places=table.places[rows],
        where=lambda some: place_words(unit, places, files, [int(order[row]) for row in some]),
        dropped=dropped,
        unresolved=int(np.isnan(y).sum()),
        negative_label=_negative_label(table, y, r),
        ties=ties,
        notes=table.notes,
        sample=Sample(table.sample, rows, len(p)),
    )
    if log.events is not None:
        _require_shared(log, log.events, r)
    return log


def _negative_label(table: LogTable, y: Floats, r: Request) -> str | None:
    if r.classes or r.forecasts_amounts or r.trials or r.above is not None:
        return None
    if ((y > 0) & (y < 1)).any():
        return None
    row = int((y == 0).argmax())
    return str(as_texts(table.columns[r.outcome][row : row + 1])[0]).strip() if y[row] == 0 else "0"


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


def _require_shared(log: Log, events: Integers, r: Request) -> None:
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
            key = ", ".join(map(repr, r.event))
            raise InputError(f"{log.where(rows)} have the same {key} but different {problem}")
