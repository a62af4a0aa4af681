"""Reading the columns of `--event` and `--cluster` as one number for each row."""

from collections.abc import Sequence

import numpy as np

from perfcal.logs.columns import ids
from perfcal.logs.columns.distinct import distinct
from perfcal.logs.files.table import LogTable
from perfcal.verify.statistics.tallies import first_rows
from perfcal.verify.statistics.units import Integers

BLANK_KEY = 0

_WORDS_FOR_A_GAP = ("", "<NA>", "N/A", "NaN", "nan", "NULL", "null", "None", "\\N")
"""How databases write one. R's NA is one too, except among codes of two letters: it is Namibia."""

_SPARSEST = 4
"""Whole numbers up to this many times the rows can index a table as they are."""


def key_of(table: LogTable, columns: Sequence[str], in_any_spelling: Sequence[str]) -> Integers:
    """A number for each row, equal where all the columns are, and `BLANK_KEY` if all are blank."""
    key, *parts = (_key_part(table, column, column in in_any_spelling) for column in columns)
    for part in parts:
        pairs = np.append(BLANK_KEY, key.astype(np.int64) * (int(part.max()) + 1) + part)
        key = np.unique(pairs, return_inverse=True)[1][1:].astype(np.int32)
    return key


def in_order_of_appearance(key: Integers) -> Integers:
    """The same key, numbered by its first rows. Sums over it then round alike from any source."""
    firsts = first_rows(key, int(key.max()) + 1)
    return np.asarray(firsts.argsort().argsort().astype(np.int32)[key])


def _key_part(table: LogTable, column: str, in_any_spelling: bool) -> Integers:
    series = table.columns[column]
    is_whole = series.dtype.is_integer() and series.null_count() == 0
    if is_whole and series.cast(float).is_between(0, _SPARSEST * len(series)).all():
        return np.asarray(series.to_numpy().astype(np.int32) + 1)
    texts, codes = distinct(series)
    if (row := ids.first_rounded_row(series, texts)) is not None:
        table.refuse(column, row, ids.ROUNDED)
    names, alike = ids.spellings(table, column, texts)
    are_codes = names.str.contains("^([A-Z]{2})?$").all()
    is_gap = names.is_in([*_WORDS_FOR_A_GAP, *([] if are_codes else ["NA"])]).to_numpy()
    numbers = np.where(is_gap, BLANK_KEY, distinct(alike if in_any_spelling else names)[1] + 1)
    return np.append(numbers, BLANK_KEY).astype(np.int32)[codes]
