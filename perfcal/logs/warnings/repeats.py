"""Looking for columns that name an event whose outcome is logged more than once."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from perfcal.impl.errors import quoted
from perfcal.impl.transcript import Flags, Floats
from perfcal.logs.warnings.labels import labels_in
from perfcal.logs.warnings.remedies import Remedy, Sign
from perfcal.verify.statistics.tallies import first_rows
from perfcal.verify.statistics.units import Integers

_SURELY = 12
"""If the forecasts expect this many repeats to disagree, luck gives none with a chance of e⁻¹²."""

_AGREEING = 0.01
"""The most disagreement that an id may have, which leaves room for a few corrected outcomes."""

_WIDEST_KEY, _BEAM = 4, 12
"""Keys of up to so many columns are tried, each grown from one of so many narrower keys."""

_FEW_VALUES = 4
"""A column with no more values than this is a category, or the outcome in other words."""

_RESULT_ONE_IN = 100
"""A column fixes the outcome if no more rows go against it."""

_LEAD_IN_DEVIATIONS, _LEAD_OF_A_SCORE = 3, 0.18
"""Numbers that rank the outcomes this well are a result of the event, such as a score."""

_RISK = "An outcome that is counted more than once can raise a false alarm"


class _Key(NamedTuple):
    names: tuple[str, ...]
    codes: Integers
    repeats: int
    disagreement: float
    """How often a row's outcome differs from its key's first, as a fraction of what was
    forecast."""


def about_events(
    columns: Mapping[str, pl.Series], p: Floats, y: Floats, forecast: str | None
) -> Iterator[Sign]:
    """A key whose repeats agree on the outcome far more than the forecasts allow.

    `forecast` names the column of p, if one column holds it.
    """
    singles = [
        key
        for name, column in columns.items()
        if (codes := _codes(column, y > 0.5)) is not None and (key := _key((name,), codes, p, y))
    ]
    keys = singles
    for width in range(1, _WIDEST_KEY + 1):
        if found := [key for key in keys if key.disagreement <= _AGREEING]:
            names = max(found, key=lambda key: key.repeats).names
            ordered = [name for name in columns if name in names]
            listed = ", ".join(quoted(name) for name in ordered)
            subject = f"Columns {listed} look" if width > 1 else f"Column {listed} looks"
            yield Sign(
                f"{subject} like an event's id: rows with the same value share their outcome. "
                f"{_RISK}",
                _remedies(ordered),
            )
            return
        if width < _WIDEST_KEY:
            keys = _wider(keys, singles, p, y)
    alike = _key((), np.unique(p, return_inverse=True)[1], p, y)
    if alike and alike.disagreement <= _AGREEING:
        yield Sign(
            f"Rows with the same forecast share their outcome. {_RISK}",
            _remedies([forecast]) if forecast else [],
            tail=" A column with the event's id would be a better key.",
        )


def _remedies(key: list[str]) -> list[Remedy]:
    """If the outcomes of some event differ after all, its rows can still be a cluster."""
    return [{"event": key}, {"cluster": key}]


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
    tried, found = set(), []
    for key in sorted(keys, key=lambda key: (key.disagreement, -key.repeats))[:_BEAM]:
        for single in singles:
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
