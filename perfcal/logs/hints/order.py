"""Looking at whether an event's later rows know all that its earlier ones did, as --event needs.

If they do, an earlier forecast cannot improve on a later one. If only the reverse is so, time runs
backwards. If neither is, the rows come from a panel of forecasters who each know something else.
"""

import re
from collections.abc import Iterator

import numpy as np

from perfcal.impl.transcript import Floats
from perfcal.logs.files.table import plain_name
from perfcal.logs.hints.hint import INDEPENDENT, Hint
from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.verify.statistics.tallies import Rows
from perfcal.verify.statistics.units import Integers

_COUNTS_DOWN = re.compile(r"left|remain|until|togo|countdown|before|ahead|horizon|lead|ago$")
_CLEARLY, _FAINTLY = 2.5, 1.0  # standard errors
_ROWS = 50_000  # the events of so many rows are enough to tell


def about_order(log: Log, rows: Rows, request: Request, *, is_accused: bool) -> Iterator[Hint]:
    if rows.events is None or len(openers := rows.counted()) == len(rows.p):
        return
    is_chosen = np.zeros(len(rows.p), dtype=bool)
    is_chosen[openers[:: 1 + len(rows.p) // _ROWS]] = True
    some = np.flatnonzero(is_chosen[rows.openers])
    some = some[rows.openers[some].argsort(kind="stable")]
    errors, said = rows.y[some] - rows.p[some], rows.p[some]
    if log.chances is not None:  # the top label may change from row to row
        errors, said = (log.y[some] == 0) - log.chances[some, 0], log.chances[some, 0]
    elif log.amounts:  # a higher quantile foretells a higher amount, which is covered less often
        said = -np.nan_to_num(log.amounts[-1][some], posinf=0, neginf=0)
    earlier = _news(rows.openers[some], said, errors)
    later = _news(rows.openers[some][::-1], said[::-1], errors[::-1])
    least = _CLEARLY
    if not request.reverse_time and _COUNTS_DOWN.search(plain_name(request.time or "")):
        least = _FAINTLY
    if later < _CLEARLY and (earlier > least or not (request.time or request.reverse_time)):
        yield Hint(
            "An event's forecasts do not get better as it goes on, so its last row may be taken "
            "for its first",
            [{"reverse_time": not request.reverse_time}],
            otherwise=INDEPENDENT
            if request.time
            else "--time with the column that orders the rows",
            is_about_dependence=bool(request.time),
        )
    if earlier > (_FAINTLY if is_accused else _CLEARLY):
        yield Hint(
            "An event's earlier rows know something that its later ones do not, as in a panel of "
            "forecasters",
            [{"event": (), "cluster": request.cluster or request.event}],
            is_default=earlier > _CLEARLY,
        )


def _news(events: Integers, said: Floats, errors: Floats) -> float:
    """By how many standard errors a row's error leans toward what the rows before it said. The
    rows of an event are together."""
    is_first = np.diff(events, prepend=-1) != 0
    event = is_first.cumsum() - 1
    first = np.flatnonzero(is_first)[event]
    moved = said - said[first]
    before = moved.cumsum() - moved
    mean_before = (before - before[first]) / np.maximum(np.arange(len(said)) - first, 1)
    sums = np.bincount(event, errors * (mean_before - moved))
    return float(sums.sum() / (np.linalg.norm(sums) or 1.0))
