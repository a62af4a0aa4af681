"""Reading a column of numbers or dates as the order of the rows."""

from collections.abc import Callable
from datetime import datetime
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from perfcal.impl.errors import one_of
from perfcal.impl.transcript import Floats
from perfcal.logs.columns import dates
from perfcal.logs.columns.values import MISSING, numbers, parse_number, plain
from perfcal.logs.files.table import LogTable

DATE_ORDERS = ("dmy", "mdy", "ymd")

_FIRST_LOOK = 10
"""Rows that are tried first, since most columns of text fail at once."""


def ranks(table: LogTable, column: str, order: str | None) -> Floats:
    """Numbers that rise with time, equal for ties, and NaN where the time is missing."""
    orders = [one_of("order of dates", order, DATE_ORDERS)] if order else list(DATE_ORDERS)
    series = table.columns[column]
    if series.dtype.is_temporal() or series.dtype.is_integer():
        return _ranked(series.to_physical())
    if not series.dtype.is_numeric():
        texts = series.cast(pl.String).str.strip_chars()
        if _are_whole(texts.head(_FIRST_LOOK)) and _are_whole(texts):
            return _ranked(texts.cast(pl.Int64))  # nanosecond counts do not fit a float
        present = [
            t
            for t in texts.drop_nulls().unique(maintain_order=True)
            if t[:1].isdigit() or plain(t) not in MISSING
        ]
        if present and parse_number(present[0]) is None:
            return _dates(table, column, texts, present, orders)
    return numbers(table, column)


def _are_whole(texts: pl.Series) -> bool:
    return texts.cast(pl.Int64, strict=False).null_count() == texts.null_count()


def in_order(times: Floats) -> NDArray[np.intp]:
    """Ties keep their order. numpy sorts small whole numbers by radix, which is far quicker."""
    small = times.clip(0, np.iinfo(np.uint16).max).astype(np.uint16)
    return np.argsort(small if (small == times).all() else times, kind="stable")


def _ranked(series: pl.Series) -> Floats:
    return series.rank("dense").cast(pl.Float64).to_numpy()


def _dates(
    table: LogTable, column: str, texts: pl.Series, present: list[str], orders: list[str]
) -> Floats:
    """Read the whole column each possible way. All the ways that work must agree on the order."""

    def row_of(i: int) -> int:
        return int((texts == present[i]).arg_true()[0])

    zones = dates.zones_of(present)
    ways = [partial(dates.parse_date, order=order, zones=zones) for order in orders]
    if any(map(dates.depends_on_order, present)):
        attempts = [_read_all(present, way) for way in ways]
    else:  # with the month in words the day comes first, if that serves every row
        attempts = [_read_all(present, dates.parse_duration)]
        for way in dict.fromkeys([ways[0], ways[-1]]):
            if len(attempts[-1]) < len(present):
                attempts.append(_read_all(present, way))
    readings = [attempt for attempt in attempts if len(attempt) == len(present)]
    if not readings:
        problem = "is not a date or time like the others. Write them as 2024-01-31T09:00+02:00"
        table.refuse(column, row_of(max(map(len, attempts))), problem)
    zoned = [moment.tzinfo is not None for moment in readings[0]]
    if len(set(zoned)) > 1:
        table.refuse(column, row_of(zoned.index(False)), "has no time zone, but other rows have")
    first, *others = (_positions(reading) for reading in readings)
    for other in others:
        if other != first:
            i = next(i for i, (a, b) in enumerate(zip(first, other, strict=True)) if a != b)
            problem = "is ambiguous: say which part is the day with --dates dmy, mdy or ymd"
            table.refuse(column, row_of(i), problem)
    return texts.replace_strict(present, first, default=None, return_dtype=pl.Float64).to_numpy()


def _positions(times: list[datetime]) -> list[int]:
    index = {time: i for i, time in enumerate(sorted(set(times)))}
    return [index[time] for time in times]


def _read_all(texts: list[str], parse: Callable[[str], datetime]) -> list[datetime]:
    """As many as can be read, from the first on."""
    times = []
    for text in texts:
        try:
            times.append(parse(text))
        except (ValueError, OverflowError, KeyError):  # the last for a zone
            break
    return times
