"""The warnings that stand beside a verdict. Each names the option that would help."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError
from perfcal.impl.transcript import Floats
from perfcal.logs.columns.times import ranks
from perfcal.logs.files.table import Table, plain_name
from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.logs.warnings import correlation, repeats, suspicions
from perfcal.logs.warnings.sizes import about_sizes
from perfcal.verify.statistics.clustering import ticks, varies_within
from perfcal.verify.statistics.tallies import Rows

_TIME = re.compile(r"date|day|time|week|month|hour|^ts$|^dt?s?$|^t$|period|issued")
_MOST_FOR_CORRELATION = 200_000


def warnings(log: Log, rows: Rows, r: Request) -> Iterator[str]:
    """`rows` is the log as probabilities and outcomes: for classes, those of the top label."""
    p, y = rows.p, rows.y
    yield from suspicions.about_missing(log.unresolved, log.sample.size)
    if not r.quantile:
        yield from suspicions.about_values(p, y, log.dropped)
    if not (r.quantile or r.class_columns or r.weight or r.trials):
        yield from suspicions.about_scale(p, y, r.forecast)
    yield from suspicions.about_groups(
        {name: group for name, group in log.groups.items() if name not in log.numeric}
    )
    for name, values in log.benchmarks.items():
        if blanks := int(np.isnan(values).sum()):
            yield f"The benchmark {name!r} is blank in {blanks:,} rows; the rest are compared."
    if r.event and not r.time:
        yield (
            "Without --time, each event's first row in the file is taken as its earliest. A file "
            "that lists the newest first would bias the tests."
        )
    columns, places = _sampled(log, r)
    sizes = [] if r.weight or r.trials else list(about_sizes(columns, p[places], y[places]))
    yield from sizes
    if not (sizes or r.trials):
        yield from suspicions.about_amounts(y, r.outcome)
    repeated = []
    if not (r.event or r.cluster or r.lag) and len(places):
        repeated = list(repeats.about_events(columns, p[places], y[places]))
    yield from repeated or _about_dependence(log, rows, r, columns, places)


def _sampled(log: Log, r: Request) -> tuple[dict[str, pl.Series], np.ndarray]:
    """The sample's other columns, and the rows of the log that they describe."""
    used = {plain_name(name) for name in (*r.forecasts, *r.outcomes, *r.benchmarks)}
    columns = {
        name: one for name, one in log.sample.columns.items() if plain_name(name) not in used
    }
    size = min(map(len, log.sample.columns.values()), default=0)
    if isinstance(log.sample.rows, slice):
        return columns, np.arange(size)
    places = np.flatnonzero(log.sample.rows < size)
    return {name: one.gather(log.sample.rows[places]) for name, one in columns.items()}, places


def _about_dependence(
    log: Log, rows: Rows, r: Request, columns: Mapping[str, pl.Series], places: np.ndarray
) -> Iterator[str]:
    kept = rows.counted(np.ones(len(rows.p), dtype=bool))
    kept, column = kept[:_MOST_FOR_CORRELATION], r.time
    times = log.clock.ranks[kept] if log.clock else None
    if times is None and not (r.event or r.lag) and (guess := _time_column(columns)):
        column, order = guess[0], np.argsort(guess[1], kind="stable")
        kept, times = places[order], guess[1][order]
    some, tick = rows.only(kept), ticks(times, len(kept))
    if times is None and np.count_nonzero(np.diff(some.y)) < 3:
        return  # a file sorted by outcome has no order of time
    left = correlation.residuals(some.p, some.y, tick, some.weights)
    found: list[str] = []
    if column and not (r.cluster or r.lag):
        found += correlation.within_times(left, tick, column)
    if not r.cluster or (log.clock and not _spread(log)):
        found += correlation.along_time(left, tick, column, r.lag or 0)
    unordered = f" Add --time {column[:80]} as well." if column and not r.time else ""
    yield from (one + unordered for one in found)


def _spread(log: Log) -> bool:
    """Whether some cluster has rows at different times, which then may be correlated."""
    if not log.clock or log.clusters is None:
        return False
    return varies_within(log.clusters, log.clock.ranks) is not None


def _time_column(columns: Mapping[str, pl.Series]) -> tuple[str, Floats] | None:
    for name, column in columns.items():
        if len(column) and (column.dtype.is_temporal() or _TIME.search(plain_name(name))):
            try:
                found = ranks(Table({name: column}, np.arange(len(column))), name, None)
            except (InputError, pl.exceptions.PolarsError):
                continue
            if not np.isnan(found).any():
                return name, found
    return None
