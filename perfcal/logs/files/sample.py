"""The sample: the first rows of a log's columns, asked for or not, in which warnings look."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import polars as pl

from perfcal.logs.files.table import matches

SAMPLE_ROWS, SAMPLE_COLUMNS = 50_000, 60
"""Enough to show a repeated key or a column of weights, and quick to search."""

ANY_FAILURE = (Exception, pl.exceptions.PanicException)
"""For work that is optional. A panic in polars is no `Exception`."""


def sample_of(
    header: Sequence[str], rows: int, first_rows: Callable[[int], pl.Series]
) -> dict[str, pl.Series]:
    """`first_rows` reads the column at a place: `SAMPLE_ROWS` of its `rows`, or more.

    A column is left out if it cannot be read, or if no flag could name it.
    """
    sample, size = {}, min(rows, SAMPLE_ROWS)
    for place, name in enumerate(heading.strip() for heading in header[:SAMPLE_COLUMNS]):
        if name and matches(name, header) == [place]:
            with suppress(*ANY_FAILURE):
                if len(column := first_rows(place).head(size)) == size:
                    sample[name] = column
    return sample
