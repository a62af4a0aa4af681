"""Parquet, by pyarrow: polars does not check the checksums of pages."""

import io
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.logs.files.series import series_of
from perfcal.logs.files.table import SAMPLE_COLUMNS, SAMPLE_ROWS, Table, position, require_rows


def is_parquet(data: bytes) -> bool:
    return b"PAR1" in (data[:4], data[-4:]) and b"\0" in data


def read_parquet(data: bytes, name: str, wanted: Sequence[str]) -> Table:
    """Only the wanted columns must be readable."""
    import pyarrow
    from pyarrow.parquet import ParquetFile

    try:
        described = ParquetFile(io.BytesIO(data))
        header, groups = described.schema_arrow.names, _groups(described.metadata)
        chosen = {one: header[position(one, header)] for one in wanted}
        require_rows(max(described.metadata.num_rows, sum(one.num_rows for one in groups)))
        texts = [one.path for one in described.schema if one.physical_type == "BYTE_ARRAY"]
        file = ParquetFile(io.BytesIO(data), read_dictionary=texts, page_checksum_verification=True)
        table = Table({}, np.arange(1, file.metadata.num_rows + 1, dtype=np.uint32), "row")
        for asked, column in chosen.items():
            table.columns[asked] = series_of(asked, _checked(file, groups, column))
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{name} is damaged, or not a readable Parquet file: {error}") from None
    for column in header[:SAMPLE_COLUMNS]:
        with suppress(pyarrow.ArrowException, OSError, ValueError, StopIteration):
            if not pyarrow.types.is_nested(file.schema_arrow.field(header.index(column)).type):
                first = next(file.iter_batches(SAMPLE_ROWS, columns=[column]))
                table.sample[column] = series_of(column, first.column(0))
    return table


def _groups(metadata: Any) -> list[Any]:
    return [metadata.row_group(i) for i in range(metadata.num_row_groups)]


def _checked(file: Any, groups: list[Any], column: str) -> Any:
    """No checksum covers the headers and the footer, so they are held against the values."""
    import pyarrow.compute

    values = file.read([column], use_threads=False).column(0)
    if not len(values) == file.metadata.num_rows == sum(one.num_rows for one in groups):
        raise ValueError(f"the column {column!r} does not have the rows that the file lists")
    paths, start = [one.path for one in file.schema], 0
    for group in groups if column in paths else ():
        stated = group.column(paths.index(column)).statistics
        some, start = values.slice(start, group.num_rows), start + group.num_rows
        if stated is not None and stated.has_null_count and stated.null_count != some.null_count:
            raise ValueError(f"the column {column!r} does not have the gaps that the file lists")
        numeric = str(some.type).startswith(("int", "double", "float"))
        if stated is not None and stated.has_min_max and numeric:
            found = pyarrow.compute.min_max(some).as_py()
            if found["min"] is not None and (
                found["min"] < stated.min or found["max"] > stated.max
            ):
                raise ValueError(f"the column {column!r} leaves the range that the file lists")
    return values
