"""A log that is already in memory: a frame, an Arrow table, or a dict of columns."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError
from perfcal.logs.files.series import series_of
from perfcal.logs.files.table import SAMPLE_COLUMNS, SAMPLE_ROWS, Table, position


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
