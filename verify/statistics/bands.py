"""Cutting a numeric column into bands without spending the level twice.

The cuts follow the column's quantiles, which move as a log grows. So every decimal number has a
fixed portion of the level, larger the rounder it is, and the roundest one near each quantile is
used.
"""

from decimal import ROUND_CEILING, Decimal
from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Floats

MANY_VALUES = 20
"""A numeric column with more values than this is cut into bands, and not only read as labels."""

_PIECES, _LEEWAY = 8, 0.04
"""A cut may miss its eighth by this fraction of the rows, which leaves room for a round number."""

_SAMPLE_DIGITS = 17
"""The quantiles come from about 2¹⁷ evenly spaced rows, which is ample for that leeway."""

_ZERO, _POSITIVE, _NEGATIVE = 0.1, 0.7, 0.2
"""The portions of cuts by their sign. Most columns, such as ages and prices, are positive."""

_SIZE_OF_TENS = 0.43
"""The portion of cuts from 10 to 99. It falls as 1/(1 + k)² over k powers of ten either way, and
those terms add to π²/3 − 1 = 2.29. So the portions of all sizes add to just under 1."""

_LONGEST_PLAIN = 10
"""From this many digits on, a cut is written with an exponent."""


class Cut(NamedTuple):
    value: float
    text: str
    portion: float
    """The portions of all decimal numbers add to less than 1."""


def cuts(values: Floats, counts: Floats | None = None) -> list[Cut]:
    """One near each eighth of the values, in rising order. A value may stand for `counts` rows."""
    size = len(values) if counts is None else int(counts.sum())
    places = np.arange(0, size, max(1, size >> _SAMPLE_DIGITS))
    present = values[places if counts is None else counts.cumsum().searchsorted(places, "right")]
    if not len(present := present[~np.isnan(present)]):
        return []
    centres = np.arange(1, _PIECES)[:, None] / _PIECES
    windows = np.quantile(present, centres + np.array([-_LEEWAY, _LEEWAY]), method="nearest")
    return sorted({_roundest(low, high) for low, high in windows.tolist()})


def _roundest(low: float, high: float) -> Cut:
    if low <= 0 <= high:
        return Cut(0.0, "0", _ZERO)
    start, stop = Decimal(repr(low)), Decimal(repr(high))
    place = max(start.adjusted(), stop.adjusted()) + 1
    while (number := start.quantize(Decimal(1).scaleb(place), ROUND_CEILING)) > stop:
        place -= 1
    number = number.normalize()
    digits, size = len(number.as_tuple().digits), number.adjusted()
    # The 9 · 10^(d − 1) numbers of d digits divide 1/(d (d + 1)), and those parts add to 1.
    by_digits = 1 / (digits * (digits + 1) * 9 * 10 ** (digits - 1))
    by_size = _SIZE_OF_TENS / (1 + abs(size - 1)) ** 2
    text = f"{number:f}" if abs(size) < _LONGEST_PLAIN else f"{number:e}"
    return Cut(float(number), text, (_POSITIVE if number > 0 else _NEGATIVE) * by_digits * by_size)
