"""The columns that were not asked for, in the order of the log, for the warnings to search."""

import re

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError
from perfcal.impl.transcript import Floats
from perfcal.logs.columns.times import ranks
from perfcal.logs.files.table import LogTable, plain_name
from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.logs.sample import Sample

_TIME = re.compile(r"date|day|time|week|month|hour|^ts$|^dt?s?$|^t$|period|issued")


Sampled = Sample


def sampled_columns(log: Log, request: Request) -> Sampled:
    return log.sample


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
