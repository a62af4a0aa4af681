"""Reading the columns of `--event` and `--cluster` as one number for each row."""

import unicodedata
from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from perfcal.impl.errors import quoted
from perfcal.logs.columns import ids
from perfcal.logs.columns.distinct import distinct
from perfcal.logs.files.table import LogTable
from perfcal.verify.statistics.tallies import first_rows
from perfcal.verify.statistics.units import Integers

_BLANK = 0
# How R and databases write a gap. Each stays a value of its own, since NA may be Namibia.
_WORDS_FOR_A_GAP = ("NA", "<NA>", "N/A", "NaN", "nan", "NULL", "null", "None", "\\N")

_SPARSEST = 4
"""Whole numbers up to this many times the rows can index a table as they are."""


def key_of(table: LogTable, columns: Sequence[str]) -> Integers:
    """A number for each row, equal where all the columns are. A blank is a value like any other."""
    parts, gaps_of_parts = zip(*(_key_part(table, column) for column in columns), strict=True)
    gaps = np.logical_and.reduce(gaps_of_parts)
    if (count := int(gaps.sum())) > 1:
        row = int(gaps.argmax())
        shown = "blank" if parts[0][row] == _BLANK else repr(table.columns[columns[0]][row])
        table.notes.append(
            f"The key {', '.join(map(repr, columns))} is {shown} in {count:,} rows, the first in "
            f"{table.where(row)}. They all count as having the same key."
        )
    key: Integers = parts[0]
    for part in parts[1:]:
        pairs = key.astype(np.int64) * (int(part.max()) + 1) + part
        key = np.unique(pairs, return_inverse=True)[1].astype(np.int32)
    return key


def in_order_of_appearance(key: Integers) -> Integers:
    """The same key, numbered by its first rows. Sums over it then round alike from any source."""
    present = np.flatnonzero(np.bincount(key))
    firsts = first_rows(key, int(present[-1]) + 1)[present]
    numbers = np.empty(present[-1] + 1, dtype=np.int32)
    numbers[present[firsts.argsort()]] = np.arange(len(present))
    return numbers[key]


def _key_part(table: LogTable, column: str) -> tuple[Integers, NDArray[np.bool_]]:
    """A number above 0 for each row's value, or `_BLANK`, and which rows look like gaps."""
    series = table.columns[column]
    is_whole = series.dtype.is_integer() and series.null_count() == 0
    if is_whole and series.is_between(0, _SPARSEST * len(series)).all():
        return series.cast(pl.Int32).to_numpy() + 1, np.zeros(len(series), dtype=bool)
    texts, codes = distinct(series)
    if (row := ids.first_rounded_row(series, texts)) is not None:
        table.refuse(column, row, ids.ROUNDED)
    folded = texts = ids.in_one_spelling(texts)
    if (texts.str.len_bytes() > texts.str.len_chars()).any():
        texts, folded = (
            pl.Series([unicodedata.normalize(form, text) for text in texts])
            for form in ("NFC", "NFKC")
        )
    trimmed, folded = (
        spellings.str.strip_chars("\0").str.strip_chars() for spellings in (texts, folded)
    )
    alike = folded.str.to_lowercase().str.strip_chars_end(".")
    if alike.n_unique() < trimmed.n_unique():
        odd = trimmed.filter(trimmed.is_first_distinct() & ~alike.is_first_distinct())[0]
        table.notes.append(
            f"In column {column!r}, {quoted(odd)} differs from another value only in spelling, and "
            "counts as a different key."
        )
    trimmed = trimmed.replace("", None)
    numbers = np.append(distinct(trimmed)[1] + 1, np.int32(_BLANK))
    is_gap = np.append(trimmed.is_in(_WORDS_FOR_A_GAP).fill_null(True).to_numpy(), True)
    return numbers[codes], is_gap[codes]
