"""One column from numpy, pandas, polars or Arrow, or a list, as a polars series.

No value is changed on the way. In particular whole numbers never pass through floats, which would
merge long ids.
"""

import re
from contextlib import suppress
from datetime import timedelta
from typing import Any
from uuid import UUID

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError

# Bytes with one of these are a binary id. As text it would be trimmed, and merge with other ids.
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x1f]")


def library_of(value: object) -> str:
    """The top-level package that defines its type, found without importing any."""
    return type(value).__module__.partition(".")[0]


def as_text(value: object) -> str | None:
    if isinstance(value, bytes):
        if not _CONTROL_BYTE.search(value):
            with suppress(UnicodeDecodeError):
                return value.decode()
        return f"0x{value.hex()}"
    return None if value is None else str(value).encode(errors="replace").decode()


def series_of(name: str, values: Any) -> pl.Series:
    if isinstance(values, pl.Series):
        return _from_polars(name, values)
    if library_of(values) == "pyarrow":
        return _from_arrow(name, values)
    if library_of(values) == "pandas" and _has_gaps_of_its_own(values):
        import pyarrow

        # Arrow has no type for mixed categories, for example.
        with suppress(pyarrow.ArrowException, InputError, OverflowError):
            return _from_arrow(name, pyarrow.array(values, from_pandas=True))
        values = values.astype(object)
    if np.ma.isMaskedArray(values):
        values = values.tolist()
    is_list = isinstance(values, list | tuple)
    return _from_numpy(name, np.array(values, dtype=object) if is_list else np.asarray(values))


def _has_gaps_of_its_own(values: Any) -> bool:
    """Whether a pandas column holds whole numbers that numpy would turn to floats at a gap."""
    dtype = getattr(values, "dtype", None)
    if dtype is None or isinstance(dtype, np.dtype):
        return False
    inner = dtype.categories.dtype if hasattr(dtype, "categories") else dtype
    return bool(inner.kind in "iu")


def _from_polars(name: str, values: pl.Series) -> pl.Series:
    if values.dtype.is_nested():
        raise InputError(f"column {name!r} holds {values.dtype}, not one value a row")
    if values.dtype in (pl.Binary, pl.Object):
        return _texts(values.to_list())
    if values.dtype == pl.Null:
        return values.cast(pl.String)
    if values.dtype.is_float() and values.dtype != pl.Float64:
        return values.cast(pl.Float32)
    if hasattr(values.dtype, "ext_storage"):  # an Arrow extension type, such as a UUID
        return _from_arrow(name, values.to_arrow())
    return values


def _from_numpy(name: str, array: np.ndarray) -> pl.Series:
    if array.shape[1:] == (1,):  # as a model with one output returns it
        array = array[:, 0]
    if array.ndim != 1:
        raise InputError(f"column {name!r} must hold one value a row, not shape {array.shape}")
    kind = array.dtype.kind
    if kind == "f":
        return pl.Series(array.astype(np.float32 if array.itemsize <= 4 else np.float64))
    if kind in "biu":
        return pl.Series(array.astype(array.dtype.newbyteorder("="), copy=False))
    if kind in "Mm":
        return pl.Series(array if "ns" in array.dtype.name else array.astype(f"{kind}8[us]"))
    if len(array) and all(isinstance(value, timedelta) or value is None for value in array):
        return pl.Series(array.tolist(), dtype=pl.Duration)
    if any(isinstance(value, np.ndarray | list) for value in array):
        raise InputError(f"column {name!r} holds lists, not one value a row")
    return _texts(array.tolist())


def _texts(values: list[object]) -> pl.Series:
    def is_gap(value: object) -> bool:
        return type(value).__name__ in ("NAType", "NaTType") or value != value

    return pl.Series(
        [None if is_gap(value) else as_text(value) for value in values], dtype=pl.String
    )


def _from_arrow(name: str, values: Any) -> pl.Series:
    """polars knows only named time zones, and panics at some other types."""
    import pyarrow

    kind, types = values.type, pyarrow.types
    if isinstance(kind, pyarrow.BaseExtensionType):
        chunks = [chunk.storage for chunk in getattr(values, "chunks", [values])]
        stored = pyarrow.chunked_array(chunks, kind.storage_type)
        if kind.extension_name == "arrow.uuid":
            return _texts([raw and UUID(bytes=raw) for raw in stored.to_pylist()])
        return _from_arrow(name, stored)
    if types.is_dictionary(kind) and not types.is_string(kind.value_type):
        return _from_arrow(name, values.cast(kind.value_type))
    if types.is_decimal256(kind):
        return _texts(values.to_pylist())
    if types.is_interval(kind) or types.is_nested(kind):
        raise InputError(f"column {name!r} holds {kind}, which cannot be read as one value a row")
    if types.is_timestamp(kind) and kind.tz and kind.tz[0] in "+-":
        values = values.cast(pyarrow.timestamp(kind.unit, "UTC"))
    elif types.is_float16(kind):
        values = values.cast(pyarrow.float32())
    try:
        if "string" in str(kind):  # polars takes it on trust that text is UTF-8
            values.validate(full=True)
        return _from_polars(name, pl.Series(values))
    except (pyarrow.ArrowInvalid, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise InputError(f"column {name!r} holds {kind}, which cannot be read: {error}") from None
