"""Reading the columns of `--event` and `--cluster` as one number for each row."""

import unicodedata
from collections.abc import Sequence

import numpy as np
import polars as pl

from perfcal.logs.columns.distinct import distinct
from perfcal.logs.files.table import Table
from perfcal.verify.statistics.tallies import Integers


def key_part(table: Table, column: str) -> Integers:
    """A number for each row's value, or −1 where it is blank."""
    series = table.columns[column]
    is_whole = series.dtype.is_integer() and series.null_count() == 0
    if is_whole and series.is_between(0, 4 * len(series)).all():  # small enough to index by
        return series.cast(pl.Int32).to_numpy()
    texts, codes = distinct(series)
    folded = texts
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
    return np.append(distinct(trimmed)[1], np.int32(-1))[codes]


def joint_key(parts: Sequence[Integers]) -> Integers:
    """A number for each row, equal where all the parts are."""
    key = parts[0]
    for part in parts[1:]:
        pairs = (key.astype(np.int64) + 1) * (int(part.max()) + 2) + part + 1
        key = np.unique(pairs, return_inverse=True)[1].astype(np.int32)
    return key
