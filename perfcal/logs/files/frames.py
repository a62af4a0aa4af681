"""A log that is already in memory: a frame, an Arrow table, or a dict of columns."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError
from perfcal.logs.files import marks
from perfcal.logs.files.series import library_of, series_of
from perfcal.logs.files.table import ANY_FAILURE, LogTable, other_columns, position
from perfcal.verify.statistics.units import Integers

NamedColumns = list[tuple[str, Any]]
"""In order, and not as a dict, since a name may stand twice."""


def rereadable(frame: Any) -> Any:
    """A stream of Arrow batches, an Arrow dataset or a DuckDB query becomes an Arrow table."""
    try:
        if library_of(frame) == "pyarrow" and hasattr(frame, "to_table"):
            return frame.to_table()
        if hasattr(frame, "__arrow_c_stream__") and not (
            isinstance(frame, pl.DataFrame | pl.Series) or hasattr(frame, "iloc")
        ):
            import pyarrow

            return pyarrow.table(frame)
    except Exception as error:  # each library has errors of its own
        raise InputError(f"cannot read the frame: {error}") from None
    return frame


def from_frame(frame: Any, wanted: Sequence[str]) -> LogTable:
    frame = _collected(frame, wanted) if isinstance(frame, pl.LazyFrame) else rereadable(frame)
    if not (named := columns_of(frame)):
        raise InputError(
            f"a log is a file, a frame or a dict of columns, not {type(frame).__name__}"
        )
    named += _index_of(frame)
    header = [name for name, _ in named]
    given = {name: named[position(name, header)][1] for name in wanted}
    columns = {name: series_of(name, values) for name, values in given.items()}
    if len(lengths := {len(column) for column in columns.values()}) > 1:
        sizes = ", ".join(f"{name} has {len(column)}" for name, column in columns.items())
        raise InputError(f"the columns differ in length: {sizes}")
    _require_one_order({name: each.index for name, each in given.items() if hasattr(each, "iloc")})

    def other(place: int, rows: Integers) -> pl.Series:
        name, values = named[place]
        if library_of(values) == "pandas":  # its text is slow to convert
            return series_of(name, values.take(rows))
        return series_of(name, values).gather(rows)

    places = np.arange(lengths.pop()) + 1
    table = LogTable(columns, places, "row", other_columns(header, wanted, other))
    for name, values in given.items():
        is_objects = (
            isinstance(values, list | tuple) or str(getattr(values, "dtype", "")) == "object"
        )
        if is_objects and not any(map(marks.has_mark, values)):
            table.stored_as_numbers.add(name)
    return table


def _require_one_order(indexes: dict[str, Any]) -> None:
    """pandas would pair such rows by their labels, and numpy by their positions."""
    for (first, a), (second, b) in combinations(indexes.items(), 2):
        if not a.equals(b) and set(a) == set(b):
            raise InputError(
                f"the series {first!r} and {second!r} have the same index in different orders. To "
                "pair their rows by it, put them in one frame; by position, use to_numpy()"
            )


def columns_of(frame: Any) -> NamedColumns:
    """Empty for anything that has no named columns."""
    if isinstance(frame, pl.DataFrame):
        return [(column.name, column) for column in frame]
    if hasattr(frame, "column_names"):  # Arrow, whose `columns` are the values
        if library_of(frame) == "pyarrow":
            return list(zip(frame.column_names, frame.columns, strict=True))
        return [(name, frame[name]) for name in frame.column_names]
    if hasattr(frame, "items") and getattr(frame, "ndim", 2) == 2:  # a dict, or a pandas frame
        return [(str(name), values) for name, values in frame.items()]
    names = getattr(frame, "columns", None)
    if names is None:
        names = getattr(getattr(frame, "dtype", None), "names", None) or ()
    return [(str(name), frame[name]) for name in names]


def _index_of(frame: Any) -> NamedColumns:
    """pandas writes a named index to a file as a column, so it is one here too."""
    names = frame.index.names if hasattr(frame, "iloc") else []
    return [
        (str(name), frame.index.get_level_values(level))
        for level, name in enumerate(names)
        if name is not None and name not in frame.columns
    ]


def _collected(lazy: pl.LazyFrame, wanted: Sequence[str]) -> pl.DataFrame:
    """All at once, since a query may give its rows in another order each time that it runs."""
    try:
        with suppress(*ANY_FAILURE):  # perhaps in a column that was not asked for
            return lazy.collect()
        header = lazy.collect_schema().names()
        return lazy.select(pl.nth(sorted({position(name, header) for name in wanted}))).collect()
    except (pl.exceptions.PolarsError, OSError) as error:
        raise InputError(f"cannot read the frame: {error}") from None
