"""Parquet, by pyarrow: polars does not check the checksums of pages."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError
from perfcal.logs.files.series import series_of
from perfcal.logs.files.table import LogTable, other_columns, position, require_rows


def is_parquet(data: bytes) -> bool:
    return b"PAR1" in (data[:4], data[-4:]) and b"\0" in data


def read_parquet(data: bytes, name: str, wanted: Sequence[str]) -> LogTable:
    """Only the wanted columns must be readable."""
    import pyarrow

    def column_at(place: int) -> pl.Series:
        column = header[place]
        values = _checked(file, column) if file else pl.read_parquet(data, columns=[place])[:, 0]
        return series_of(column, values)

    try:
        try:
            file = _opened(data)
            header = file.schema_arrow.names
            require_rows(file.metadata.num_rows)
        except pyarrow.ArrowNotImplementedError:  # for one type of polars' own, such as Int128
            file, header = None, list(pl.read_parquet_schema(data))
        columns = {asked: column_at(position(asked, header)) for asked in wanted}
    except InputError:
        raise
    except (pyarrow.ArrowException, pl.exceptions.PolarsError, OSError, ValueError) as error:
        raise InputError(f"{name} is damaged, or not a readable Parquet file: {error}") from None
    places = np.arange(1, len(columns[wanted[0]]) + 1, dtype=np.uint32)
    others = other_columns(header, wanted, lambda place, rows: column_at(place).gather(rows))
    return LogTable(columns, places, "row", others)


def _opened(data: bytes) -> Any:
    """Text is read as a dictionary, which takes far less memory for a column of groups."""
    from pyarrow.parquet import ParquetFile

    leaves = ParquetFile(io.BytesIO(data)).schema
    texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
    return ParquetFile(io.BytesIO(data), read_dictionary=texts, page_checksum_verification=True)


def _checked(file: Any, column: str) -> Any:
    """No checksum covers the headers and the footer, so they are held against the values."""
    import pyarrow.compute

    groups = [file.metadata.row_group(i) for i in range(file.metadata.num_row_groups)]
    values = file.read([column], use_threads=False).column(0)
    if not len(values) == file.metadata.num_rows == sum(group.num_rows for group in groups):
        raise ValueError(f"the column {column!r} does not have the rows that the file lists")
    paths, start = [field.path for field in file.schema], 0
    for group in groups if column in paths else ():
        stated = group.column(paths.index(column)).statistics
        some, start = values.slice(start, group.num_rows), start + group.num_rows
        if stated is not None and stated.has_null_count and stated.null_count != some.null_count:
            raise ValueError(f"the column {column!r} does not have the gaps that the file lists")
        numeric = str(some.type).startswith(("int", "double", "float"))
        if stated is not None and stated.has_min_max and numeric:
            low, high = pyarrow.compute.min_max(some).as_py().values()
            if low is not None and (low < stated.min or high > stated.max):
                raise ValueError(f"the column {column!r} leaves the range that the file lists")
    return values
