"""Reading the columns of `--event` and `--cluster` as one number for each row."""

import unicodedata
from collections.abc import Sequence

import numpy as np
import polars as pl

from perfcal.logs.columns import ids
from perfcal.logs.columns.distinct import distinct
from perfcal.logs.files.table import Table
from perfcal.verify.statistics.tallies import Integers, first_rows

_BLANK = 0


def key_of(table: Table, columns: Sequence[str]) -> Integers:
    """A number for each row, equal where all the columns are. A blank is a value like any other."""
    parts = [_key_part(table, column) for column in columns]
    blank = np.logical_and.reduce([part == _BLANK for part in parts])
    if (count := int(blank.sum())) > 1:
        table.notes.append(
            f"The key {', '.join(map(repr, columns))} is blank in {count:,} rows, the first in "
            f"{table.where(int(blank.argmax()))}. They all count as having the same key."
        )
    key = parts[0]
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


def _key_part(table: Table, column: str) -> Integers:
    """A number above 0 for each row's value, or `_BLANK`."""
    series = table.columns[column]
    is_whole = series.dtype.is_integer() and series.null_count() == 0
    if is_whole and series.is_between(0, 4 * len(series)).all():  # small enough to index by
        return np.asarray(series.cast(pl.Int32).to_numpy() + 1)
    texts, codes = distinct(series)
    if (row := ids.first_rounded_row(series, texts)) is not None:
        table.refuse(column, row, ids.ROUNDED)
    folded = texts = ids.in_one_spelling(texts)
    if (texts.str.len_bytes() > texts.str.len_chars()).any():
        texts, folded = (
            pl.Series([unicodedata.normalize(form, one) for one in texts])
            for form in ("NFC", "NFKC")
        )
    trimmed, folded = (one.str.strip_chars("\0").str.strip_chars() for one in (texts, folded))
    alike = folded.str.to_lowercase().str.strip_chars_end(".")
    if alike.n_unique() < trimmed.n_unique():
        odd = trimmed.filter(trimmed.is_first_distinct() & ~alike.is_first_distinct())[0]
        table.notes.append(
            f"In column {column!r}, {odd[:80]!r} differs from another value only in spelling, and "
            "counts as a different key."
        )
    trimmed = trimmed.replace("", None)
    return np.append(distinct(trimmed)[1] + 1, np.int32(_BLANK))[codes]
