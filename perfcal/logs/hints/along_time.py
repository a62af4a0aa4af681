"""Looking for residuals that move together, within one time or along time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from perfcal.impl.errors import quoted
from perfcal.impl.transcript import Floats
from perfcal.logs.hints.hint import Hint
from perfcal.logs.hints.labels import time_columns
from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.logs.sample import spread
from perfcal.verify.statistics.clustering import ticks, varies_within
from perfcal.verify.statistics.families import bins_of
from perfcal.verify.statistics.tallies import Rows
from perfcal.verify.statistics.units import Integers

_MOST_FOR_CORRELATION = 200_000  # rows: more would slow the audit, and show little more

_SEGMENTS, _LEAST_IN_A_CELL = 12, 25
"""Taking out the mean of fewer times or rows would take out the correlation too."""

_FEW_STEPS = 3  # with fewer changes of the outcome, a file is sorted by it

_LONGEST_LAG = 400
"""Enough for daily forecasts that look a year ahead."""

# A hint must be clear, in standard deviations, and also large enough to matter. The tests under a
# lag are cautious, and bear more.
_CLEAR_WITHIN_TIMES, _LEAST_EXTRA_VARIANCE = 3.2, 0.1
_CLEAR_ALONG_TIME, _LEAST_CORRELATION, _LEAST_BEYOND_A_LAG = 3, 0.06, 0.12


def about_time(log: Log, rows: Rows, request: Request) -> Iterator[Hint]:
    """Without --time: by the first column that may be one and gives a hint, or else by row."""
    is_free = not (request.time or request.event or request.lag or request.reverse_time)
    for column, times in time_columns(log.sample.columns) if is_free else ():
        order = np.argsort(times, kind="stable")
        timed = replace(request, time=column)
        if found := list(
            _along(log, rows, timed, log.sample.places[order], ticks(times[order], len(order)))
        ):
            yield from (
                hint._replace(remedies=[{**each, "time": column} for each in hint.remedies])
                for hint in found
            )
            return
    kept = spread(len(rows.p), _MOST_FOR_CORRELATION)
    if rows.events is not None:
        kept = kept[rows.openers[kept] == kept]
    tick = kept if log.times is None else ticks(log.times, len(rows.p))[kept]
    yield from _along(log, rows, request, kept, tick)


def _along(
    log: Log, rows: Rows, request: Request, kept: Integers, tick: Integers
) -> Iterator[Hint]:
    """`kept` are some rows in the order of time, and `tick` counts the times before each."""
    some, column = rows.only(kept), request.time
    if not len(kept) or (request.count and not column):  # a table of tallies has no order
        return
    lag = request.lag or 0
    tick = np.diff(tick, prepend=tick[0]).clip(0, lag + _LONGEST_LAG).cumsum()  # spares memory
    groups = [
        group.codes[kept]
        for group in log.groups.values()
        if len(group.labels) * _LEAST_IN_A_CELL <= len(kept)
    ]
    left = _residuals(some, [segments(tick), *groups])
    if column and not (request.cluster or lag) and _err_together(left, tick):
        yield Hint(
            f"Rows with the same {quoted(column)} err together",
            [{"cluster": (column,)}, {"lag": 1}],  # events may span times
        )
    if log.clusters is not None and (log.times is None or varies_within(log.clusters, log.times)):
        return
    reach = _reach(np.bincount(tick, left).astype(float), lag)
    if reach and (column or not _is_sorted(log, rows)):
        yield Hint(
            f"Errors are correlated along {quoted(column) if column else 'the file'}, as when an "
            f"outcome is known only some {reach} {'times' if column else 'rows'} later. That is a "
            "guess: the lag should be how far ahead the forecasts look",
            [{"lag": reach}],
        )


def _is_sorted(log: Log, rows: Rows) -> bool:
    """Whether the outcome only ever steps one way, between rows that are otherwise alike."""
    columns, places = log.sample
    is_alike = (np.diff(places) == 1) & (np.diff(rows.p[places]) == 0)
    for column in columns.values():
        stays = column.eq_missing(column.shift()).to_numpy()[1:]
        is_alike &= stays | (
            stays.sum() < len(places) / 2
        )  # an id, or a measurement, sorts nothing
    steps = np.diff(rows.y[places])
    ways = np.sign(steps[is_alike & (steps != 0)])
    is_one_way = is_alike.sum() > len(places) / 2 and abs(ways.sum()) == len(ways) > 0
    return bool(is_one_way or np.count_nonzero(steps) < _FEW_STEPS)


def segments(tick: Integers) -> Integers:
    """Long stretches of time. A difference between those is a drift."""
    times = int(tick.max()) + 1
    count = max(1, min(_SEGMENTS, times // _LEAST_IN_A_CELL))
    return tick.astype(np.int64) * count // times


def _residuals(rows: Rows, partitions: list[Integers]) -> Floats:
    """Less a steady error in a bin, or in a cell of a partition. That is no dependence."""
    weights, left = np.ones(len(rows.p)) if rows.weights is None else rows.weights, rows.y - rows.p
    for cells in (bins_of(rows.p), *partitions):
        left -= np.bincount(cells, weights * left)[cells] / np.bincount(cells, weights)[cells]
    return weights * left


def _err_together(left: Floats, tick: Integers) -> bool:
    """For independent rows, the products in pairs of one time's residuals add to about 0."""
    squares = np.bincount(tick, left**2)
    crossed = np.bincount(tick, left) ** 2 - squares
    noise = np.sqrt(2 * (squares**2 - np.bincount(tick, left**4)).clip(0).sum())
    least = max(_CLEAR_WITHIN_TIMES * noise, _LEAST_EXTRA_VARIANCE * squares.sum())
    return bool(crossed.sum() > least and (crossed > 0).sum() > 1)


def _reach(sums: Floats, lag: int) -> int | None:
    """The distance at which the correlation of the times' sums ends, if it lasts past the lag."""

    def evidence(distance: int) -> float:
        products = sums[distance:] * sums[:-distance]
        return float(products.sum() / (np.linalg.norm(products) or 1.0))

    if (start := lag + 1) >= len(sums) or evidence(start) < _CLEAR_ALONG_TIME:
        return None
    correlation = (sums[start:] * sums[:-start]).sum() / np.square(sums).sum()
    if correlation < (_LEAST_BEYOND_A_LAG if lag else _LEAST_CORRELATION):
        return None
    farthest = min(len(sums), max(_LONGEST_LAG, start))
    return next((k for k in range(start, farthest) if evidence(k) < 1), farthest)
