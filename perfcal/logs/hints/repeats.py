"""Looking for columns that name an event whose outcome is logged more than once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from perfcal.impl.errors import quoted
from perfcal.impl.transcript import Flags, Floats
from perfcal.logs.hints.hint import Changes, Hint
from perfcal.logs.hints.labels import labels_in, time_columns
from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.verify.statistics.tallies import Rows, first_rows
from perfcal.verify.statistics.units import Integers

_SURELY = 12
"""If the forecasts expect this many repeats to disagree, luck gives none with a chance of e⁻¹²."""

_AGREEING = 0.01
"""The most disagreement that an id may have, which leaves room for a few corrected outcomes."""

_WIDEST_KEY, _BEAM, _MOST_PARTS = 4, 12, 60
"""Keys of up to so many columns are tried. Each is one of so many narrower keys, with one of so
many columns added."""

_FEW_VALUES = 4
"""A column with no more values than this is a category, or the outcome in other words."""

_RESULT_ONE_IN = 100
"""A column fixes the outcome if no more rows go against it."""

_LEAD_IN_DEVIATIONS, _LEAD_OF_A_SCORE = 3, 0.18
"""Numbers that rank the outcomes this well are a result of the event, such as a score."""


class _Key(NamedTuple):
    names: tuple[str, ...]
    codes: Integers
    repeats: int
    disagreement: float
    """How often a row's outcome differs from its key's first, as a fraction of what was
    forecast."""


def about_events(log: Log, rows: Rows, request: Request) -> Iterator[Hint]:
    """A key whose repeats agree on the outcome far more than the forecasts allow."""
    columns, places = log.sample
    p, y = rows.p[places], rows.y[places]
    keys = singles = [
        key
        for name, column in columns.items()
        if (codes := _codes(column, y > 0.5)) is not None and (key := _key((name,), codes, p, y))
    ]
    for _ in range(1, _WIDEST_KEY):
        if all(key.disagreement > _AGREEING for key in keys):
            keys = _wider(keys, singles, p, y)
    if not any(key.disagreement <= _AGREEING for key in keys) and request.is_one_probability:
        alike = _key((request.forecast,), np.unique(p, return_inverse=True)[1], p, y)
        keys = [alike] if alike else []
    if found := [key for key in keys if key.disagreement <= _AGREEING]:
        best = max(found, key=lambda key: key.repeats)
        names = tuple(name for name in (*columns, request.forecast) if name in best.names)
        remedies: list[Changes] = [{"event": names}]
        if not request.time and (
            guess := next(time_columns(columns), None)
        ):  # a folder may have no order
            remedies.append({"event": names, "time": guess[0]})
        yield Hint(
            f"Rows with the same {', '.join(map(quoted, names))} share their outcome, as those of "
            "one event do",
            [*remedies, {"cluster": names}],  # if the outcomes of some event differ after all
        )


def _codes(column: pl.Series, happened: Flags) -> Integers | None:
    """None for a column that cannot be part of an id: a measurement, or a result of the event."""
    if (labels := labels_in(column)) is None:
        return None
    codes, by_size = labels
    if codes.max() < 1 or not 0 < happened.mean() < 1:
        return None
    events, others = np.bincount(codes, happened), np.bincount(codes, ~happened)
    pure = np.minimum(events, others).sum() <= min(events.sum(), others.sum()) / _RESULT_ONE_IN
    if pure and len(events) <= _FEW_VALUES:
        return None
    if pure:  # each value is one piece of evidence, however many rows have it
        events, others = np.sign(events), np.sign(others)
    # The chance that an event has the larger value, less ½. An id's order says nothing.
    lead = (events * (np.cumsum(others) - others / 2)).sum() / events.sum() / others.sum() - 0.5
    luck = np.sqrt((1 / events.sum() + 1 / others.sum()) / 12)  # as in a rank-sum test
    return (
        None
        if by_size and abs(lead) > (_LEAD_IN_DEVIATIONS * luck if pure else _LEAD_OF_A_SCORE)
        else codes
    )


def _key(names: tuple[str, ...], codes: Integers, p: Floats, y: Floats) -> _Key | None:
    """None if it repeats too seldom to tell, as every wider key then does."""
    first = first_rows(codes, int(codes.max()) + 1)[codes]
    again = first != np.arange(len(codes))
    earlier, p, y = y[first[again]], p[again], y[again]
    expected = (earlier * (1 - p) + (1 - earlier) * p).sum()
    if expected <= _SURELY:
        return None
    telling = 0 < y.mean() < 1 and np.count_nonzero(np.bincount(codes[again])) > _FEW_VALUES
    fraction = float((earlier != y).sum() / expected)
    return _Key(names, codes, len(y), fraction if telling else max(fraction, 2 * _AGREEING))


def _wider(keys: list[_Key], singles: list[_Key], p: Floats, y: Floats) -> list[_Key]:
    """The most promising keys, each with one more column."""

    def promise(key: _Key) -> tuple[float, int]:
        return key.disagreement, -key.repeats

    tried, found = set(), []
    for key in sorted(keys, key=promise)[:_BEAM]:
        for single in sorted(singles, key=promise)[:_MOST_PARTS]:
            names = tuple(sorted({*key.names, *single.names}))
            if names != key.names and names not in tried:
                tried.add(names)
                codes = key.codes * (int(single.codes.max()) + 1) + single.codes
                if codes.max() > 4 * len(codes):  # too sparse to index a table by
                    codes = np.unique(codes, return_inverse=True)[1]
                wider = _key(names, codes, p, y)
                if wider and wider.repeats < key.repeats:
                    found.append(wider)
    return found
