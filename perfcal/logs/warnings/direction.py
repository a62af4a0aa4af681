"""Looking for a time that counts down. An event's last forecast is then taken for its first."""

import re
from collections.abc import Iterator

import numpy as np

from perfcal.impl.errors import quoted
from perfcal.impl.transcript import Floats
from perfcal.logs.files.table import plain_name
from perfcal.logs.warnings.remedies import Sign
from perfcal.verify.statistics.tallies import Rows, first_rows

_COUNTS_DOWN = re.compile(r"left|remain|until|togo|countdown|before|ahead|horizon|lead|ago$")
_CLEARLY, _WITH_SUCH_A_NAME = 2.5, 1.0  # standard errors
_ROWS = 20_000  # the events that begin in this many rows are enough to tell


def about_direction(rows: Rows, column: str, is_reversed: bool) -> Iterator[Sign]:
    """Right forecasts of one event get better on average as they learn more."""
    if rows.events is None:
        return
    some = np.flatnonzero(rows.openers < _ROWS)
    events, size = rows.openers[some], min(_ROWS, len(rows.p))
    first, from_end = first_rows(events, size), first_rows(events[::-1], size)
    is_there = first < len(events)
    first, last = some[first[is_there]], some[len(events) - 1 - from_end[is_there]]
    early, late = rows.p[first], rows.p[last]
    worsening = _deviations((rows.y[last] - late) ** 2 - (rows.y[first] - early) ** 2)
    if not is_reversed and _COUNTS_DOWN.search(plain_name(column)):
        seems_backwards = worsening > _WITH_SUCH_A_NAME
    else:  # forecasts that grow bolder and worse are overconfident, in the right order
        bolder = _deviations(early * (1 - early) - late * (1 - late))
        seems_backwards = worsening > _CLEARLY and bolder < _CLEARLY
    if not seems_backwards:
        return
    seen = (
        f"Time seems to run backwards in {quoted(column)}: an event's forecasts get worse as it "
        "goes on. Taking the latest forecast for the earliest can raise a false alarm"
    )
    if is_reversed:
        yield Sign(f"{seen}. Check that --reverse-time is meant for this column")
    else:
        yield Sign(seen, [{"reverse_time": True}], lead=". If a larger value is earlier, add")


def _deviations(differences: Floats) -> float:
    """By how many standard errors their sum lies above 0."""
    return float(differences.sum() / (np.linalg.norm(differences) or 1.0))
