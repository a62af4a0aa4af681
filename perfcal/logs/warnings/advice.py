"""The warnings that stand beside a verdict: which searches are made, and on which rows."""

import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError
from perfcal.impl.transcript import Floats
from perfcal.logs.columns.times import ranks
from perfcal.logs.files.table import Table, plain_name
from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.logs.warnings import (
    correlation,
    direction,
    repeats,
    shared_errors,
    sizes,
    suspicions,
    thinning,
)
from perfcal.logs.warnings.labels import labels_in
from perfcal.logs.warnings.remedies import Adviser, Sign
from perfcal.verify.statistics.clustering import ticks, varies_within
from perfcal.verify.statistics.tallies import Rows
from perfcal.verify.statistics.units import Integers, taken

_TIME = re.compile(r"date|day|time|week|month|hour|^ts$|^dt?s?$|^t$|period|issued")
_MOST_FOR_CORRELATION = 200_000


class _Sampled(NamedTuple):
    columns: dict[str, pl.Series]
    """The sample's columns other than forecasts and outcomes, in the order of the log."""
    places: Integers
    """The rows of the log that they describe."""


def warnings(log: Log, rows: Rows, r: Request, attempt: Callable[[Request], object]) -> list[str]:
    """`rows` is the log as probabilities and outcomes: for classes, those of the top label.

    `attempt` reads the log again with other options, and raises what the audit would.
    """
    adviser, sampled = Adviser(r, attempt), cache(lambda: _sampled(log, r))

    def about_sizes() -> Iterator[Sign]:
        columns, places = sampled()
        p, y = rows.p[places], rows.y[places]
        labels = log.record.y[places] if r.class_columns else y
        if r.weight:
            return sizes.about_weights(r.weight, columns, p, labels)
        return sizes.about_sizes(columns, p, y, labels)

    def about_events() -> Iterator[Sign]:
        columns, places = sampled()
        if len(places):
            p, y = rows.p[places], rows.y[places]
            is_one_column = not (r.class_columns or r.forecasts_amounts)
            for sign in repeats.about_events(columns, p, y, r.forecast if is_one_column else None):
                yield _also_with_a_time(sign, r, columns)

    adviser.look_for("mistaken columns", lambda: _about_columns(log, rows, r))
    has_sizes = not (r.trials or r.count) and adviser.look_for("weights and counts", about_sizes)
    if not (has_sizes or r.trials):
        adviser.look_for("amounts", lambda: suspicions.about_amounts(rows.y, r))
    if time := r.time:
        adviser.look_for(
            "countdowns", lambda: direction.about_direction(rows, time, r.reverse_time)
        )
    if r.weight and not r.max_weight:
        adviser.look_for("thinned groups", lambda: _about_thinning(log, rows, sampled()))
    is_keyed = r.event or r.cluster or r.lag or r.count
    if is_keyed or not adviser.look_for("repeated outcomes", about_events):
        adviser.look_for("correlated errors", lambda: _about_dependence(log, rows, r, sampled()))
    return adviser.warnings


def _about_columns(log: Log, rows: Rows, r: Request) -> Iterator[Sign]:
    yield from suspicions.about_missing(log.unresolved, log.sample.size)
    if r.coverage:
        yield from suspicions.about_ends(log.amounts, r.forecasts)
    elif r.quantile:
        yield from suspicions.about_crossing(log.amounts, r.forecasts, r.quantile)
    else:
        yield from suspicions.about_values(rows.p, rows.y, log.dropped)
    if not (r.forecasts_amounts or r.class_columns or r.sizes):
        yield from suspicions.about_scale(rows.p, rows.y, r.forecast, log.negative_label)
    yield from suspicions.about_groups(
        {name: group for name, group in log.groups.items() if name not in log.numeric}, log.counts
    )
    for name, values in log.benchmarks.items():
        if blanks := int(np.isnan(values).sum()):
            yield Sign(f"The benchmark {name!r} is blank in {blanks:,} rows; the rest are compared")
    if r.event and not (r.time or r.reverse_time):
        yield Sign(
            "Without --time, each event's first row in the file is taken as its earliest. A file "
            "that lists the newest first would bias the tests, and needs --reverse-time"
        )


def _sampled(log: Log, r: Request) -> _Sampled:
    used = {plain_name(name) for name in (*r.forecasts, *r.outcomes, *r.benchmarks)}
    columns = {
        name: column for name, column in log.sample.columns.items() if plain_name(name) not in used
    }
    size = min(map(len, log.sample.columns.values()), default=0)
    if isinstance(log.sample.rows, slice):
        return _Sampled(columns, np.arange(size))
    places = np.flatnonzero(log.sample.rows < size)
    kept = log.sample.rows[places]
    return _Sampled({name: column.gather(kept) for name, column in columns.items()}, places)


def _also_with_a_time(sign: Sign, r: Request, columns: dict[str, pl.Series]) -> Sign:
    """The best remedy may need an order that the log lacks, as a folder with subfolders does."""
    if r.time or not sign.remedies or not (guess := _time_column(columns)):
        return sign
    best, *others = sign.remedies
    return sign._replace(remedies=[best, {**best, "time": guess[0]}, *others])


def _about_thinning(log: Log, rows: Rows, sampled: _Sampled) -> Iterator[Sign]:
    """Columns that were not named count only if the sample holds all of their rows."""
    assert log.weights is not None
    columns = {name: group.codes for name, group in log.groups.items()}
    if len(sampled.places) == len(rows.p):
        for name, column in sampled.columns.items():
            if name not in columns and (labels := labels_in(column)) and not labels.is_ordered:
                columns[name] = labels.codes
    return thinning.about_thinning(columns, rows, log.weights)


def _about_dependence(log: Log, rows: Rows, r: Request, sampled: _Sampled) -> list[Sign]:
    """One dependence can show in several ways, so only its most telling sign is given.

    Errors that move with time also move with the month or the weekday. But errors along a file
    that has no times may only mean that it is sorted by cluster.
    """
    in_time = list(_about_time(log, rows, r, sampled))
    if r.lag or not len(sampled.places) or (in_time and (r.time or _time_column(sampled.columns))):
        return in_time
    return _about_shared_errors(log, rows, r, sampled) or in_time


def _about_shared_errors(log: Log, rows: Rows, r: Request, sampled: _Sampled) -> list[Sign]:
    named = {plain_name(name) for name in (*r.groups, *r.event, *r.cluster, *r.sizes)}
    unnamed = {name: one for name, one in sampled.columns.items() if plain_name(name) not in named}
    if not (unnamed or r.trials):
        return []
    is_sampled = np.zeros(len(rows.p), dtype=bool)
    is_sampled[sampled.places] = True
    kept = rows.counted(is_sampled)
    within = sampled.places.searchsorted(kept)
    found = {name: labels_in(column.gather(within)) for name, column in unnamed.items()}
    columns = {name: labels for name, labels in found.items() if labels}
    partitions = [group.codes[kept] for group in log.groups.values()]
    if log.clock:
        partitions.append(correlation.segments(ticks(log.clock.ranks[kept], len(kept))))
    left = shared_errors.unexplained(some := rows.only(kept), partitions)
    signs = list(shared_errors.about_columns(columns, some, left.errors, taken(log.clusters, kept)))
    if signs or log.trials is None or r.cluster or r.weight:
        return signs
    return list(shared_errors.about_trials(columns, some, log.trials[kept], left, r.forecast))


def _about_time(log: Log, rows: Rows, r: Request, sampled: _Sampled) -> Iterator[Sign]:
    kept = rows.counted(np.ones(len(rows.p), dtype=bool))
    kept, column = kept[:_MOST_FOR_CORRELATION], r.time
    times = log.clock.ranks[kept] if log.clock else None
    if (
        times is None
        and not (r.event or r.lag or r.reverse_time)
        and (guess := _time_column(sampled.columns))
    ):
        column, order = guess[0], np.argsort(guess[1], kind="stable")
        kept, times = sampled.places[order], guess[1][order]
    some, tick = rows.only(kept), ticks(times, len(kept))
    if times is None and (r.count or np.count_nonzero(np.diff(some.y)) < 3):
        return  # a table of tallies, or a file sorted by outcome, has no order of time
    left = correlation.residuals(some.p, some.y, tick, some.weights)
    found: list[Sign] = []
    if column and not (r.cluster or r.lag):
        found += correlation.within_times(left, tick, column)
    if not r.cluster or (log.clock and not _spread(log)):
        found += correlation.along_time(left, tick, column, r.lag or 0)
    ordering = {"time": column} if column and not r.time else {}
    for sign in found:
        yield sign._replace(remedies=[{**remedy, **ordering} for remedy in sign.remedies])


def _spread(log: Log) -> bool:
    """Whether some cluster has rows at different times, which then may be correlated."""
    if not log.clock or log.clusters is None:
        return False
    return varies_within(log.clusters, log.clock.ranks) is not None


def _time_column(columns: dict[str, pl.Series]) -> tuple[str, Floats] | None:
    for name, column in columns.items():
        if len(column) and (column.dtype.is_temporal() or _TIME.search(plain_name(name))):
            try:
                found = ranks(Table({name: column}, np.arange(len(column))), name, None)
            except (InputError, pl.exceptions.PolarsError):
                continue
            if not np.isnan(found).any():
                return name, found
    return None
