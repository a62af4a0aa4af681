"""The different values of a column, and which of them each row has."""

import numpy as np
import polars as pl

from perfcal.logs.columns.values import as_texts
from perfcal.verify.statistics.units import Integers

_STRETCH = 1 << 18
"""Rows at a time, so that memory stays flat."""


def looked_up(lookup: Integers, places: pl.Series, if_empty: int) -> Integers:
    """lookup[places], in stretches, since numpy first widens every index to eight bytes."""
    found = np.empty(len(places), dtype=lookup.dtype)
    for start in range(0, len(places), _STRETCH):
        some = places.slice(start, _STRETCH).fill_null(if_empty)
        found[start : start + _STRETCH] = lookup.take(some.to_numpy())
    return found


def distinct(series: pl.Series) -> tuple[pl.Series, Integers]:
    """The different values as text, and for each row its place among them, or −1 if empty."""
    series = series.fill_nan(None) if series.dtype.is_float() else series
    if series.dtype == pl.String:
        series = series.cast(pl.Categorical)
    values = series.drop_nulls().unique()
    if series.dtype == pl.Categorical:
        known = values.to_physical().to_numpy()
        lookup = np.full(int(known.max(initial=0)) + 2, -1, dtype=np.int32)
        lookup[known] = np.arange(len(known))
        return as_texts(values), looked_up(lookup, series.to_physical(), len(lookup) - 1)
    ranks = series.to_physical().rank("dense").fill_null(0).to_numpy().astype(np.int32)
    return as_texts(values.gather(values.to_physical().arg_sort())), ranks - 1
