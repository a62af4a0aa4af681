"""One column from numpy, pandas, polars or Arrow, or a list, as a polars series."""

from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError


def as_text(value: Any) -> str | None:
    return None if value is None else str(value).encode(errors="replace").decode()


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
