"""The labels of groups and keys: their spellings, and what passing through a float does to them.

pandas turns a column of whole numbers to floats if it has a gap. Then 7 is written as 7.0, and a
long id loses its last digits.
"""

import polars as pl

from perfcal.logs.files.table import LogTable

# 9007199254740994.0, R's 1e+18, or a spreadsheet's 1.23457E+11, which keeps only six digits.
_LONG_FLOAT = r"^-?(\d{16,}\.0+|\d(\.\d+)?[eE]\+(1[6-9]|[2-9]\d)|\d\.\d{5,}[eE]\+1[1-5])$"
_WHOLE_FLOAT = r"^(-?\d+)\.0$"

ROUNDED = (
    "is a long id stored as a float, which may have lost its last digits and merged with others. "
    "Save ids as text or as whole numbers, such as pandas' Int64"
)

_FLOAT64_BITS, _FLOAT32_BITS = 53, 24
"""A whole number with more bits may have been rounded."""


def first_rounded_row(series: pl.Series, texts: pl.Series) -> int | None:
    """The first row whose id is too long for its float. `texts` are the different values."""
    if series.dtype.is_float():
        exact_below = 2 ** (_FLOAT64_BITS if series.dtype == pl.Float64 else _FLOAT32_BITS)
        rounded = series.is_finite() & (series.abs() >= exact_below)
    elif series.dtype.is_numeric() or not (is_long := texts.str.contains(_LONG_FLOAT)).any():
        return None
    else:
        rounded = series.cast(pl.String).is_in(texts.filter(is_long).to_list())
    return int(rounded.arg_true()[0]) if rounded.any() else None


def spellings(table: LogTable, column: str, texts: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The different values of a column, trimmed. Then the same without case or a final point."""
    whole = texts.str.replace(_WHOLE_FLOAT, "$1")
    if (whole != texts).any() and whole.n_unique() < len(texts):  # 7 in one part, 7.0 in another
        texts = whole
    names = texts.str.normalize("NFC").str.strip_chars("\0").str.strip_chars()
    alike = names.str.normalize("NFKC").str.to_lowercase().str.strip_chars_end(".")
    if alike.n_unique() < names.n_unique():
        table.respelled.add(column)
    return names, alike
