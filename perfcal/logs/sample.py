"""The sample: stretches of rows from all over a log, in every column that could give a hint."""

from typing import NamedTuple

import numpy as np
import polars as pl

from perfcal.logs.files.table import LogTable
from perfcal.logs.request import Request
from perfcal.verify.statistics.units import Integers

SAMPLE_ROWS = 50_000
"""Enough to show a repeated key or a column of weights, and quick to search."""

_STRETCH = 500
"""Rows. Neighbours show an event or a lag, and many stretches show the clusters of a sorted log."""


class Sample(NamedTuple):
    columns: dict[str, pl.Series]
    places: Integers
    """The rows of the log that they describe."""


def spread(size: int, most: int) -> Integers:
    """About `most` of so many rows. The stretches are drawn, since a log may have any period."""
    count = -(-size // _STRETCH)
    chosen = np.sort(np.random.default_rng(0).permutation(count)[: -(-most // _STRETCH)])
    places = (chosen[:, None] * _STRETCH + np.arange(_STRETCH)).ravel()
    return np.asarray(places[places < size])


def sample_of(table: LogTable, rows: slice | Integers, request: Request) -> Sample:
    """`rows` are those of the table that the log has, in its order."""
    if request.exact or request.independent:
        return Sample({}, np.arange(0))
    without = (*request.forecasts, *request.outcomes, *request.benchmarks)
    places = spread(len(table.places[rows]), SAMPLE_ROWS)
    rising, back = np.unique(
        places if isinstance(rows, slice) else rows[places], return_inverse=True
    )
    columns = {
        name: own.gather(rising) for name, own in table.columns.items() if name not in without
    }
    columns |= table.others(rising.astype(int)) if table.others else {}
    if table.decimal_mark == "," or table.separator == ";":
        columns = {name: _with_decimal_points(column) for name, column in columns.items()}
    return Sample({name: column.gather(back) for name, column in columns.items()}, places)


def _with_decimal_points(column: pl.Series) -> pl.Series:
    """Left as text, a measurement such as 0,25 would be taken for a label."""
    if column.dtype not in (pl.String, pl.Categorical):
        return column
    return column.cast(pl.String).str.replace(r"^(-?\d+),(\d+(?:[eE][-+]?\d+)?)$", "${1}.${2}")
