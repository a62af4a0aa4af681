"""Cutting a numeric column into bands without spending the level twice.

The cuts follow the column's quantiles, which move as a log grows. So every decimal number has a
fixed share of the level, larger the rounder it is, and the roundest one near each quantile is used.
"""

from decimal import ROUND_CEILING, Decimal
from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Floats

MANY_VALUES = 20


class Cut(NamedTuple):
    value: float
    text: str
    share: float
    """The shares of all decimal numbers add to less than 1."""


def cuts(values: Floats, counts: Floats | None = None) -> list[Cut]:
    """One near each eighth of the values, in rising order. A value may stand for `counts` rows."""
    size = len(values) if counts is None else int(counts.sum())
    places = np.arange(0, size, max(1, size >> 17))
    present = values[places if counts is None else counts.cumsum().searchsorted(places, "right")]
    if not len(present := present[~np.isnan(present)]):
        return []
    centres = np.arange(1, 8)[:, None] / 8
    windows = np.quantile(present, centres + np.array([-0.04, 0.04]), method="nearest")
    return sorted({_roundest(low, high) for low, high in windows.tolist()})


def _roundest(low: float, high: float) -> Cut:
    if low <= 0 <= high:
        return Cut(0.0, "0", 0.1)
    start, stop = Decimal(repr(low)), Decimal(repr(high))
    place = max(start.adjusted(), stop.adjusted()) + 1
    while (number := start.quantize(Decimal(1).scaleb(place), ROUND_CEILING)) > stop:
        place -= 1
    number = number.normalize()
    digits, size = len(number.as_tuple().digits), number.adjusted()
    by_digits = 1 / (digits * (digits + 1) * 9 * 10 ** (digits - 1))
    by_size = 0.43 / (1 + abs(size - 1)) ** 2
    text = f"{number:f}" if abs(size) < 10 else f"{number:e}"
    return Cut(float(number), text, (0.7 if number > 0 else 0.2) * by_digits * by_size)
