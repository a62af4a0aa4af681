"""Looking for residuals that move together, within one time or along time."""

from collections.abc import Iterator

import numpy as np

from perfcal.impl.errors import quoted
from perfcal.impl.transcript import Floats
from perfcal.logs.hints.hint import Hint
from perfcal.logs.hints.labels import time_column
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
    kept, column, times = spread(len(rows.p), _MOST_FOR_CORRELATION), request.time, log.times
    if rows.events is not None:
        kept = kept[rows.openers[kept] == kept]
    tick, ordering = kept if times is None else ticks(times, len(times))[kept], {}
    is_free = not (request.time or request.event or request.lag or request.reverse_time)
    if is_free and (guess := time_column(log.sample.columns)):
        column, order, ordering = guess[0], np.argsort(guess[1], kind="stable"), {"time": guess[0]}
        kept, tick = log.sample.places[order], ticks(guess[1][order], len(order))
    some = rows.only(kept)
    if not len(kept) or (not column and (request.count or _is_sorted(log, rows))):
        return  # a table of tallies, or a file sorted by outcome, has no order of time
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
            [{"cluster": (column,), **ordering}, {"lag": 1, **ordering}],  # events may span times
        )
    if log.clusters is not None and (times is None or varies_within(log.clusters, times)):
        return
    if reach := _reach(np.bincount(tick, left).astype(float), lag):
        yield Hint(
            f"Errors are correlated along {quoted(column) if column else 'the file'}, as when an "
            f"outcome is known only some {reach} {'times' if column else 'rows'} later. That is a "
            "guess: the lag should be how far ahead the forecasts look",
            [{"lag": reach, **ordering}],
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
