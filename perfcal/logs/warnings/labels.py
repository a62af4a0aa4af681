"""A column that was not asked for, read as labels that might name an event or a cluster."""

from typing import NamedTuple

import numpy as np
import polars as pl

from perfcal.verify.statistics.units import Integers


class Labels(NamedTuple):
    codes: Integers
    """Each row's value, numbered from 0."""
    is_ordered: bool
    """Whether the values are numbers, and the codes rise with them."""

    @property
    def size(self) -> int:
        return int(self.codes.max()) + 1


def labels_in(column: pl.Series) -> Labels | None:
    """None for a measurement, and for a column whose values cannot be compared."""
    if column.dtype.is_nested() or column.dtype == pl.Object:
        return None
    if column.dtype.is_temporal():
        column = "at " + column.to_physical().cast(pl.String)
    texts = column.cast(pl.String, strict=False).fill_null("")
    numbers = texts.cast(pl.Float64, strict=False).fill_nan(None)
    is_ordered = numbers.count() > len(texts) / 2
    if is_ordered and ((numbers % 1) > 0).any():
        return None
    # Texts tell values apart, as `--event` does: as floats, long ids would merge, and a blank be 0.
    _, firsts, codes = np.unique(texts.hash().to_numpy(), return_index=True, return_inverse=True)
    if is_ordered:
        codes = numbers.fill_null(0).to_numpy()[firsts].argsort(kind="stable").argsort()[codes]
    return Labels(codes, is_ordered)
