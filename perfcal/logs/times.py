"""Reading a column of numbers or dates as the order of the rows."""

import re
import warnings
from collections.abc import Callable
from datetime import datetime
from functools import partial
from math import nan

import numpy as np
import polars as pl

from perfcal.impl.errors import one_of
from perfcal.impl.transcript import Floats
from perfcal.logs.table import Table
from perfcal.logs.values import MISSING, numbers, parse_number, plain

DATE_ORDERS = ("dmy", "mdy", "ymd")

_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?!\d)(.*)", re.ASCII)


def ranks(table: Table, column: str, dates: str | None) -> Floats:
    """Numbers that rise with time, equal for ties, and NaN where the time is missing."""
    orders = [one_of("order of dates", dates, DATE_ORDERS)] if dates else list(DATE_ORDERS)
    series = table.columns[column]
    if series.dtype.is_temporal() or series.dtype.is_integer():
        return _ranked(series.to_physical())
    if not series.dtype.is_numeric():
        texts = series.cast(pl.String).str.strip_chars()
        if (whole := texts.cast(pl.Int64, strict=False)).null_count() == texts.null_count():
            return _ranked(whole)  # nanosecond counts do not fit a float
        present = [
            t for t in texts.drop_nulls().unique(maintain_order=True) if plain(t) not in MISSING
        ]
        if present and parse_number(present[0]) is None:
            return _dates(table, column, texts, present, orders)
    return numbers(table, column, unit=False)


def _ranked(series: pl.Series) -> Floats:
    return series.rank("dense").cast(pl.Float64).to_numpy()


def _dates(
    table: Table, column: str, texts: pl.Series, present: list[str], orders: list[str]
) -> Floats:
    """Read the whole column each possible way. All the ways that work must agree on the order."""

    def row_of(i: int) -> int:
        return int((texts == present[i]).arg_true()[0])

    if not any(_NUMERIC_DATE.fullmatch(text) and not text[:4].isdigit() for text in present):
        orders = orders[:1]
    attempts = [_read_all(present, partial(_parse, order=order)) for order in orders]
    readings = [one for one in attempts if len(one) == len(present)]
    if not readings:
        problem = "is not a date or time like the others. Write dates as 2024-01-31"
        table.refuse(column, row_of(max(map(len, attempts))), problem)
    zoned = [one.tzinfo is not None for one in readings[0]]
    if len(set(zoned)) > 1:
        table.refuse(column, row_of(zoned.index(False)), "has no time zone, but other rows have")
    first, *others = (_positions(reading) for reading in readings)
    for other in others:
        if other != first:
            i = next(i for i, (a, b) in enumerate(zip(first, other, strict=True)) if a != b)
            problem = "is ambiguous: say which part is the day with --dates dmy, mdy or ymd"
            table.refuse(column, row_of(i), problem)
    lookup = dict(zip(present, first, strict=True))
    return np.array([lookup.get(text, nan) for text in texts], dtype=float)


def _positions(times: list[datetime]) -> list[int]:
    index = {time: i for i, time in enumerate(sorted(set(times)))}
    return [index[time] for time in times]


def _read_all(texts: list[str], parse: Callable[[str], datetime]) -> list[datetime]:
    """As many as can be read, from the first on."""
    times = []
    with warnings.catch_warnings(action="error"):  # dateutil only warns of an unknown time zone
        for text in texts:
            try:
                times.append(parse(text))
            except (ValueError, OverflowError, Warning):
                break
    return times


def _parse(text: str, order: str) -> datetime:
    if found := _NUMERIC_DATE.fullmatch(text):
        order = "ymd" if len(found[1]) == 4 else order
        parts = dict(zip(order, (found[1], found[3], found[4]), strict=True))
        if len(parts["y"]) not in (2, 4):
            raise ValueError(text)
        year = parts["y"] if len(parts["y"]) == 4 else datetime.strptime(parts["y"], "%y").year
        day = datetime(int(year), int(parts["m"]), int(parts["d"]))
        text = day.date().isoformat() + found[5]
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        from dateutil import parser

    one, two = (parser.parse(text, default=datetime(year, 1, 1)) for year in (2000, 2004))
    if one != two:  # it names no year
        raise ValueError(text)
    return datetime.fromisoformat(one.isoformat())
