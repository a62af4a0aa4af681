"""Looking for residuals that move together, within one time or along time."""

from collections.abc import Iterator

import numpy as np

from perfcal.impl.errors import quoted
from perfcal.impl.transcript import Floats
from perfcal.logs.warnings.remedies import Sign
from perfcal.verify.statistics.families import BINS, bins_of
from perfcal.verify.statistics.units import Integers

_RISK = "Such rows can raise a false alarm"

_SEGMENTS, _LEAST_TIMES_IN_A_SEGMENT = 12, 25
"""Taking out the mean of a shorter segment would take out the correlation too."""

_LONGEST_LAG = 400
"""Enough for daily forecasts that look a year ahead."""

# A warning needs a sign that is clear, in standard deviations, and also large enough to matter.
_CLEAR_WITHIN_TIMES, _LEAST_EXTRA_VARIANCE = 3.2, 0.1
_CLEAR_ALONG_TIME, _LEAST_CORRELATION = 3, 0.06

_LEAST_CORRELATION_BEYOND_A_LAG = 0.12
"""The tests under a lag are cautious, and bear more."""


def segments(ticks: Integers) -> Integers:
    """Long stretches of time. A difference between those is a drift."""
    times = int(ticks.max()) + 1
    return (
        ticks.astype(np.int64) * max(1, min(_SEGMENTS, times // _LEAST_TIMES_IN_A_SEGMENT)) // times
    )


def residuals(p: Floats, y: Floats, ticks: Integers, weights: Floats | None) -> Floats:
    """Less what a steady miscalibration or a slow drift explains: neither is a dependence."""
    w = np.ones(len(p)) if weights is None else weights
    left = y - p
    for cells in (bins_of(p), segments(ticks)):
        sums, sizes = (np.bincount(cells, values, BINS) for values in (w * left, w))
        left = left - (sums / np.maximum(sizes, 1e-300))[cells]
    return w * left


def within_times(left: Floats, ticks: Integers, column: str) -> Iterator[Sign]:
    """`left` are residuals. For independent rows, their products in pairs add to about 0."""
    squares = np.bincount(ticks, left**2)
    crossed = np.bincount(ticks, left) ** 2 - squares
    noise = np.sqrt(2 * (squares**2 - np.bincount(ticks, left**4)).clip(0).sum())
    least = max(_CLEAR_WITHIN_TIMES * noise, _LEAST_EXTRA_VARIANCE * squares.sum())
    if crossed.sum() > least and (crossed > 0).sum() > 1:
        yield Sign(
            f"Rows with the same {quoted(column)} err together: their sums vary "
            f"{1 + crossed.sum() / squares.sum():.1f} times as much as if they were independent. "
            f"{_RISK}",
            [{"cluster": [column]}, {"lag": 1}],  # a lag also serves where events span times
        )


def along_time(left: Floats, ticks: Integers, column: str | None, lag: int) -> Iterator[Sign]:
    """With a `lag`, only times at least that far apart count."""
    sums = np.bincount(ticks, left)

    def evidence(distance: int) -> float:
        products = sums[distance:] * sums[:-distance]
        return float(products.sum() / (np.sqrt(np.square(products).sum()) or 1.0))

    start = lag + 1
    if start >= len(sums) or evidence(start) < _CLEAR_ALONG_TIME:
        return
    correlation = float((sums[start:] * sums[:-start]).sum() / np.square(sums).sum())
    if correlation < (_LEAST_CORRELATION_BEYOND_A_LAG if lag else _LEAST_CORRELATION):
        return
    farthest = min(len(sums), max(_LONGEST_LAG, start))
    reach = next((k for k in range(start, farthest) if evidence(k) < 1), farthest)
    unit = "times" if column else "rows"
    yield Sign(
        f"Errors are correlated along {quoted(column) if column else 'the file'} "
        f"({correlation:.2f} at a distance of {start}), as when an outcome is known only several "
        f"{unit} later. {_RISK}",
        [{"lag": reach}],
        lead=", so use" if lag else ", so add",
        tail=" That is a guess: the lag should be how far ahead the forecasts look.",
    )
