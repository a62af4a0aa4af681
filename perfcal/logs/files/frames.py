"""A log that is already in memory: a frame, an Arrow table, or a dict of columns."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError
from perfcal.logs.files.table import SAMPLE_COLUMNS, SAMPLE_ROWS, Table, position


def as_text(value: Any) -> str | None:
    return None if value is None else str(value).encode(errors="replace").decode()


def from_frame(frame: Any, wanted: Sequence[str]) -> Table:
    try:
        if isinstance(frame, pl.LazyFrame):
            frame = frame.collect()
        elif type(frame).__module__.startswith("pyarrow"):
            table = frame.read_all() if hasattr(frame, "read_all") else frame
            frame = dict(zip(table.schema.names, table.columns, strict=True))
    except (pl.exceptions.PolarsError, TypeError, ValueError, OSError, AttributeError) as error:
        raise InputError(f"cannot read the frame: {error}") from None
    names = getattr(frame, "columns", None)
    if names is None:
        names = (
            getattr(getattr(frame, "dtype", None), "names", None) or getattr(frame, "keys", list)()
        )
    if not len(names := list(names)):
        raise InputError(
            f"a log is a file, a frame or a dict of columns, not {type(frame).__name__}"
        )
    header = list(map(str, names))
    columns = {name: series_of(name, frame[names[position(name, header)]]) for name in wanted}
    if len(lengths := {len(one) for one in columns.values()}) > 1:
        sizes = ", ".join(f"{name} has {len(one)}" for name, one in columns.items())
        raise InputError(f"the columns differ in length: {sizes}")
    sample = {}
    for title, name in zip(header[:SAMPLE_COLUMNS], names, strict=False):
        with suppress(InputError, TypeError, ValueError, LookupError):  # it was not asked for
            sample[title] = series_of(title, frame[name][:SAMPLE_ROWS])
    return Table(columns, np.arange(lengths.pop()) + 1, "row", sample=sample)


def series_of(name: str, values: Any) -> pl.Series:
    if isinstance(values, pl.Series):
        if values.dtype.is_nested() or values.dtype in (pl.Binary, pl.Object):
            raise InputError(f"column {name!r} holds {values.dtype}, not one value a row")
        return values
    if type(values).__module__.startswith("pyarrow"):
        return series_of(name, _from_arrow(name, values))
    if np.ma.isMaskedArray(values):
        values = values.tolist()
    array = (
        np.array(values, dtype=object) if isinstance(values, list | tuple) else np.asarray(values)
    )
    if array.ndim != 1:
        raise InputError(f"column {name!r} must hold one value a row, not shape {array.shape}")
    if array.dtype.kind in "biuf":
        return pl.Series(array.astype(float) if array.dtype.kind == "f" else array)
    if array.dtype.kind == "M":
        return pl.Series(array if "ns" in array.dtype.name else array.astype("datetime64[us]"))
    if array.dtype.kind == "m":
        return pl.Series(array if "ns" in array.dtype.name else array.astype("timedelta64[us]"))
    if len(array) and all(isinstance(v, timedelta) or v is None for v in array):
        return pl.Series(array.tolist(), dtype=pl.Duration)
    absent = (
        None if type(v).__name__ in ("NAType", "NaTType") or v != v else v for v in array.tolist()
    )
    return pl.Series([as_text(value) for value in absent], dtype=pl.String)


def _from_arrow(name: str, values: Any) -> pl.Series:
    """polars knows only named time zones, and panics at some other types."""
    import pyarrow

    kind = values.type
    if pyarrow.types.is_timestamp(kind) and kind.tz and kind.tz[0] in "+-":
        values = values.cast(pyarrow.timestamp(kind.unit, "UTC"))
    elif pyarrow.types.is_float16(kind):
        values = values.cast(pyarrow.float64())
    odd = pyarrow.types.is_decimal256(kind) or pyarrow.types.is_interval(kind)
    if odd or pyarrow.types.is_nested(kind) or isinstance(kind, pyarrow.BaseExtensionType):
        raise InputError(f"column {name!r} holds {kind}, which cannot be read as one value a row")
    try:
        return pl.Series(values)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise InputError(f"column {name!r} holds {kind}, which cannot be read: {error}") from None
