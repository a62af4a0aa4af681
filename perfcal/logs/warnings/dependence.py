"""The signs that rows depend on each other: in time, by a column, or within a row."""

from collections.abc import Iterator

import numpy as np

from perfcal.impl.errors import quoted
from perfcal.logs.files.table import plain_name
from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.logs.warnings import (
    correlation,
    shared_errors,
)
from perfcal.logs.warnings.labels import Labels, labels_in
from perfcal.logs.warnings.remedies import Sign
from perfcal.logs.warnings.sampled import Sampled, looks_like_time, time_column
from perfcal.logs.warnings.shared_errors import Candidate
from perfcal.verify.statistics.clustering import ticks, varies_within
from perfcal.verify.statistics.shortage import LEAST_UNITS
from perfcal.verify.statistics.tallies import Rows
from perfcal.verify.statistics.units import taken

_MOST_FOR_CORRELATION = 200_000  # rows: more would slow the audit, and show little more
_LAGS_APART = 4  # blocks of this many lags hardly depend on their neighbours
_MORE_THAN_SCORES = 20  # a table with fewer forecasts has a row for each score, not for each batch


def about_dependence(log: Log, rows: Rows, request: Request, sampled: Sampled) -> list[Sign]:
    """One dependence can show in several ways, so only its most telling sign is given.

    Errors that move with time also move with the month or the weekday. But errors along a file
    that has no times may only mean that it is sorted by cluster.
    """
    in_time = list(_about_time(log, rows, request, sampled))
    if not len(sampled.places) or (in_time and (request.time or time_column(sampled.columns))):
        return in_time
    return _about_shared_errors(log, rows, request, sampled) or in_time


def _about_shared_errors(log: Log, rows: Rows, request: Request, sampled: Sampled) -> list[Sign]:
    named = {
        plain_name(name)
        for name in (*request.groups, *request.event, *request.cluster, *request.sizes)
    }
    unnamed = {
        name: labels for name, labels in sampled.columns.items() if plain_name(name) not in named
    }
    if not (unnamed or request.trials or request.count):
        return []
    is_sampled = np.zeros(len(rows.p), dtype=bool)
    is_sampled[sampled.places] = True
    kept = rows.counted(is_sampled)
    some, in_sample = rows.only(kept), sampled.places.searchsorted(kept)
    found = {name: labels_in(column.gather(in_sample)) for name, column in unnamed.items()}
    columns = {name: labels for name, labels in found.items() if labels}
    tick = ticks(log.clock.ranks if log.clock else None, len(rows.p))[kept]
    partitions = [group.codes[kept] for group in log.groups.values()]
    left = beyond_drift = shared_errors.unexplained(some, partitions)
    if log.clock:
        beyond_drift = shared_errors.unexplained(some, [*partitions, correlation.segments(tick)])
    candidates = {}
    for name, labels in (columns | _cells_of_a_table(some, request)).items():
        # A month shows any drift, and any lag. Hospitals that follow one another still count.
        is_time = name in unnamed and looks_like_time(name, unnamed[name])
        within = taken(log.clusters, kept)
        if request.lag:
            within = tick // (_LAGS_APART * request.lag) * labels.size + labels.codes
            within = np.unique(within, return_inverse=True)[1]
        if not (request.lag and is_time):
            candidates[name] = Candidate(labels, (beyond_drift if is_time else left).errors, within)
    if worst := shared_errors.worst_column(candidates, some):
        return [_sign_of_clusters(*worst, candidates[worst[0]].labels.size, request)]
    if log.trials is None or request.cluster or request.weight or request.lag:
        return []
    trials = log.trials[kept]
    return list(shared_errors.about_trials(columns, some, trials, beyond_drift, request.forecast))


def _cells_of_a_table(rows: Rows, request: Request) -> dict[str, Labels]:
    """In a table of tallies with no id, the forecast alone may tell the batches apart."""
    if not request.count or request.forecast_columns:
        return {}
    labels = Labels(np.unique(rows.p, return_inverse=True)[1], is_ordered=True)
    return {request.forecast: labels} if labels.size >= _MORE_THAN_SCORES else {}


def _sign_of_clusters(name: str, ratio: float, values: int, request: Request) -> Sign:
    lead = ", so make the cluster" if request.cluster else ", so add"
    tail = " If the forecasts should be right for each value, name it among the groups."
    if values < LEAST_UNITS:
        tail = f" With only {values} values, that leaves all but a gross error undecided.{tail}"
    return Sign(
        f"Rows with the same {quoted(name)} err together: their sums vary {ratio:.1f} times as "
        "much as the audit allows for. If each value has luck of its own, that can raise a false "
        "alarm",
        [{"cluster": [name], "lag": None} if request.lag else {"cluster": [name]}],
        lead=", so in place of the lag use" if request.lag else lead,
        tail=tail,
    )


def _about_time(log: Log, rows: Rows, request: Request, sampled: Sampled) -> Iterator[Sign]:
    kept = rows.counted()
    kept, column = kept[:_MOST_FOR_CORRELATION], request.time
    times = log.clock.ranks[kept] if log.clock else None
    if (
        times is None
        and not (request.event or request.lag or request.reverse_time)
        and (guess := time_column(sampled.columns))
    ):
        column, order = guess[0], np.argsort(guess[1], kind="stable")
        kept, times = sampled.places[order], guess[1][order]
    some, tick = rows.only(kept), ticks(times, len(kept))
    if times is None and (request.count or np.count_nonzero(np.diff(some.y)) < 3):
        return  # a table of tallies, or a file sorted by outcome, has no order of time
    left = correlation.residuals(some.p, some.y, tick, some.weights)
    found: list[Sign] = []
    if column and not (request.cluster or request.lag):
        found += correlation.within_times(left, tick, column)
    if not request.cluster or (log.clock and not _spread(log)):
        found += correlation.along_time(left, tick, column, request.lag or 0)
    ordering = {"time": column} if column and not request.time else {}
    for sign in found:
        yield sign._replace(remedies=[{**remedy, **ordering} for remedy in sign.remedies])


def _spread(log: Log) -> bool:
    """Whether some cluster has rows at different times, which then may be correlated."""
    if not log.clock or log.clusters is None:
        return False
    return varies_within(log.clusters, log.clock.ranks) is not None
