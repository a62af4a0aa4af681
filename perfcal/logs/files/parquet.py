"""Parquet, by pyarrow: polars does not check the checksums of pages."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError
from perfcal.logs.files.sample import SAMPLE_ROWS, sample_of
from perfcal.logs.files.series import series_of
from perfcal.logs.files.table import LogTable, position, require_rows

_ARROW_SCHEMA = b"ARROW:schema"


def is_parquet(data: bytes) -> bool:
    return b"PAR1" in (data[:4], data[-4:]) and b"\0" in data


def read_parquet(data: bytes, name: str, wanted: Sequence[str]) -> LogTable:
    """Only the wanted columns must be readable."""
    import pyarrow

    try:
        try:
            file, has_own_types = _opened(data), True
        except pyarrow.ArrowNotImplementedError:
            file, has_own_types = _opened(_without_arrow_schema(data)), False
        header, groups = file.schema_arrow.names, _groups(file.metadata)
        chosen = {asked: header[position(asked, header)] for asked in wanted}
        require_rows(max(file.metadata.num_rows, sum(group.num_rows for group in groups)))
        table = LogTable({}, np.arange(1, file.metadata.num_rows + 1, dtype=np.uint32), "row")
        for asked, column in chosen.items():
            values = _checked(file, groups, column)
            if not has_own_types:  # the pages are sound, and polars knows the types that it wrote
                values = pl.read_parquet(data, columns=[header.index(column)]).to_series()
            table.columns[asked] = series_of(asked, values)
    except InputError:
        raise
    except (pyarrow.ArrowException, pl.exceptions.PolarsError, OSError, ValueError) as error:
        raise InputError(f"{name} is damaged, or not a readable Parquet file: {error}") from None
    table.sample = sample_of(header, len(table.places), lambda i: _first_rows(file, header[i]))
    return table


def _opened(data: bytes) -> Any:
    """Text is read as a dictionary, which takes far less memory for a column of groups."""
    from pyarrow.parquet import ParquetFile

    leaves = ParquetFile(io.BytesIO(data)).schema
    texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
    return ParquetFile(io.BytesIO(data), read_dictionary=texts, page_checksum_verification=True)


def _without_arrow_schema(data: bytes) -> bytes:
    """The file, with its writer's note of the columns' types under a key that nobody looks for.

    pyarrow refuses a whole file for one type in that note, such as polars' Int128, and has no
    option to pass over it. The note is in the footer, and the new key has the same length.
    """
    before, key, after = data.rpartition(_ARROW_SCHEMA)
    return before + key.lower() + after


def _first_rows(file: Any, column: str) -> pl.Series:
    """A batch of text ends with its row group, however many rows were asked for."""
    import pyarrow

    if pyarrow.types.is_nested(file.schema_arrow.field(column).type):
        raise InputError(f"column {column!r} is not one value a row")
    batches, rows = [], 0
    for batch in file.iter_batches(SAMPLE_ROWS, columns=[column]):
        batches.append(batch.column(column))
        if (rows := rows + len(batch)) >= SAMPLE_ROWS:
            break
    return series_of(column, pyarrow.chunked_array(batches))


def _groups(metadata: Any) -> list[Any]:
    return [metadata.row_group(i) for i in range(metadata.num_row_groups)]


def _checked(file: Any, groups: list[Any], column: str) -> Any:
    """No checksum covers the headers and the footer, so they are held against the values."""
    import pyarrow.compute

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
            found = pyarrow.compute.min_max(some).as_py()
            if found["min"] is not None and (
                found["min"] < stated.min or found["max"] > stated.max
            ):
                raise ValueError(f"the column {column!r} leaves the range that the file lists")
    return values
