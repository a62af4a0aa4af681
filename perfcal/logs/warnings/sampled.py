"""The columns that were not asked for, in the order of the log, for the warnings to search."""

import re
from typing import NamedTuple

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError
from perfcal.impl.transcript import Floats
from perfcal.logs.columns.times import ranks
from perfcal.logs.files.table import LogTable, plain_name
from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.verify.statistics.units import Integers

_TIME = re.compile(r"date|day|time|week|month|hour|^ts$|^dt?s?$|^t$|period|issued")


class Sampled(NamedTuple):
    columns: dict[str, pl.Series]
    """The sample's columns other than forecasts and outcomes, in the order of the log."""
    places: Integers
    """The rows of the log that they describe."""


def _with_decimal_points(column: pl.Series) -> pl.Series:
    """Left as text, a measurement such as 0,25 would be taken for a label."""
    if column.dtype != pl.String:
        return column
    return column.str.replace(r"^(-?\d+),(\d+(?:[eE][-+]?\d+)?)$", "${1}.${2}")


def sampled_columns(log: Log, request: Request) -> Sampled:
    used = {
        plain_name(name) for name in (*request.forecasts, *request.outcomes, *request.benchmarks)
    }
    columns = {
        name: column for name, column in log.sample.columns.items() if plain_name(name) not in used
    }
    if log.sample.has_decimal_commas:
        columns = {name: _with_decimal_points(column) for name, column in columns.items()}
    size = min(map(len, log.sample.columns.values()), default=0)
    if isinstance(log.sample.rows, slice):
        return Sampled(columns, np.arange(size))
    places = np.flatnonzero(log.sample.rows < size)
    kept = log.sample.rows[places]
    return Sampled({name: column.gather(kept) for name, column in columns.items()}, places)


def looks_like_time(name: str, column: pl.Series) -> bool:
    return column.dtype.is_temporal() or bool(_TIME.search(plain_name(name)))


def time_column(columns: dict[str, pl.Series]) -> tuple[str, Floats] | None:
    for name, column in columns.items():
        if len(column) and looks_like_time(name, column):
            try:
                found = ranks(LogTable({name: column}, np.arange(len(column))), name, None)
            except (InputError, pl.exceptions.PolarsError):
                continue
            if not np.isnan(found).any():
                return name, found
    return None
