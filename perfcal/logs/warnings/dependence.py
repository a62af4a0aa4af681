"""The signs that rows depend on each other: in time, by a column, or within a row."""

from collections.abc import Iterator

import numpy as np

from perfcal.logs.files.table import plain_name
from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.logs.warnings import (
    correlation,
    shared_errors,
)
from perfcal.logs.warnings.labels import labels_in
from perfcal.logs.warnings.remedies import Sign
from perfcal.logs.warnings.sampled import Sampled, time_column
from perfcal.verify.statistics.clustering import ticks, varies_within
from perfcal.verify.statistics.tallies import Rows
from perfcal.verify.statistics.units import taken

_MOST_FOR_CORRELATION = 200_000


def about_dependence(log: Log, rows: Rows, r: Request, sampled: Sampled) -> list[Sign]:
    """One dependence can show in several ways, so only its most telling sign is given.

    Errors that move with time also move with the month or the weekday. But errors along a file
    that has no times may only mean that it is sorted by cluster.
    """
    in_time = list(_about_time(log, rows, r, sampled))
    if r.lag or not len(sampled.places) or (in_time and (r.time or time_column(sampled.columns))):
        return in_time
    return _about_shared_errors(log, rows, r, sampled) or in_time


def _about_shared_errors(log: Log, rows: Rows, r: Request, sampled: Sampled) -> list[Sign]:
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


def _about_time(log: Log, rows: Rows, r: Request, sampled: Sampled) -> Iterator[Sign]:
    kept = rows.counted(np.ones(len(rows.p), dtype=bool))
    kept, column = kept[:_MOST_FOR_CORRELATION], r.time
    times = log.clock.ranks[kept] if log.clock else None
    if (
        times is None
        and not (r.event or r.lag or r.reverse_time)
        and (guess := time_column(sampled.columns))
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
