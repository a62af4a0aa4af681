"""A column of the sample, read as labels that might name an event or a cluster, or as times."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError
from perfcal.impl.transcript import Floats
from perfcal.logs.columns.times import ranks
from perfcal.logs.files.table import LogTable, plain_name
from perfcal.verify.statistics.units import Integers

_TIME = re.compile(r"date|day|time|week|month|hour|^ts$|^dt?s?$|^t$|period|issued")

_ROWS_A_VALUE = 20
"""Fractions that repeat this often may name something, as a latitude names a site."""


class Labels(NamedTuple):
    codes: Integers
    """Each row's value, numbered from 0."""
    is_ordered: bool
    """Whether the values are numbers, and the codes rise with them."""

    @property
    def size(self) -> int:
        return int(self.codes.max()) + 1


def labels_in(column: pl.Series) -> Labels | None:
    """None for a measurement."""
    if column.dtype.is_temporal():
        column = "at " + column.to_physical().cast(pl.String)
    texts = column.cast(pl.String, strict=False).fill_null("")
    numbers = texts.cast(pl.Float64, strict=False).fill_nan(None)
    is_ordered = numbers.count() > len(texts) / 2
    if is_ordered and ((numbers % 1) > 0).any() and numbers.n_unique() * _ROWS_A_VALUE > len(texts):
        return None
    # Texts tell values apart, as `--event` does: as floats, long ids would merge, and a blank be 0.
    _, firsts, codes = np.unique(texts.hash().to_numpy(), return_index=True, return_inverse=True)
    if is_ordered:
        codes = numbers.fill_null(0).to_numpy()[firsts].argsort(kind="stable").argsort()[codes]
    return Labels(codes, is_ordered)


def looks_like_time(name: str, column: pl.Series) -> bool:
    return column.dtype.is_temporal() or bool(_TIME.search(plain_name(name)))


def time_columns(columns: Mapping[str, pl.Series]) -> Iterator[tuple[str, Floats]]:
    """With their ranks. Those that the file is sorted by come first."""
    found = {}
    for name, column in columns.items():
        if looks_like_time(name, column):
            with suppress(InputError, pl.exceptions.PolarsError):
                found[name] = ranks(LogTable({name: column}, np.arange(len(column))), name, None)
    for name, times in sorted(found.items(), key=lambda pair: (np.diff(pair[1]) < 0).any()):
        if not np.isnan(times).all():
            yield name, times
