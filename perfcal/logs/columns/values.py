"""Reading a column as numbers. A missing value becomes NaN."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from math import nan

import numpy as np
import polars as pl

from perfcal.impl.transcript import Floats
from perfcal.logs.columns.number_format import without_doubtful_marks
from perfcal.logs.files.table import LogTable

MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "null", "none", "-"])

_WORDS = {"true": 1.0, "yes": 1.0, "t": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "f": 0.0, "n": 0.0}
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d{1,4})?) ?(%?)", re.ASCII)
_INFINITY = re.compile(r"([-+]?)(?:inf|infinity|∞)")
# 1,102.32 and 1 102,32, or India's 1,02,345. The same mark does not do both jobs.
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?:,\d\d)*(?P<mark>[.,'’ ])\d{3}(?:(?P=mark)\d{3})*"
    r"(?:(?!(?P=mark))[.,]\d*)?",
    re.ASCII,
)


def plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().casefold().replace("−", "-")


def parse_number(text: str) -> float | None:
    """The nearest float, NaN for a missing value, or None if it is not a number.

    A lone mark, as in 1,149, is taken for a decimal one. `number_format.py` deals with that first.
    """
    text = plain(text)
    if not _NUMBER.fullmatch(text) and (grouped := _GROUPED.fullmatch(text)):
        text = text.replace(grouped["mark"], "")
    if found := _NUMBER.fullmatch(text):
        sign, digits, exponent = Decimal(found[1].replace(",", ".")).as_tuple()
        return float(Decimal((sign, digits, int(exponent) - (2 if found[2] else 0))))
    if found := _INFINITY.fullmatch(text):
        return float(f"{found[1]}inf")
    return nan if text in MISSING else _WORDS.get(text)


def as_texts(series: pl.Series) -> pl.Series:
    if series.dtype == pl.Duration:
        return series.dt.to_string("polars")
    return (series.fill_nan(None) if series.dtype.is_float() else series).cast(pl.String)


def blank_out(table: LogTable, spellings: Sequence[str]) -> None:
    """Make the user's own spellings of a missing value empty, in every column."""
    words = {plain(spelling) for spelling in spellings}
    codes = {parse_number(spelling) for spelling in spellings if _NUMBER.fullmatch(plain(spelling))}
    for name, series in table.columns.items():
        texts = as_texts(series)
        gaps = [
            text
            for text in texts.drop_nulls().unique()
            if plain(text) in words
            or (codes and plain(text) not in _WORDS and parse_number(text) in codes)
        ]
        column = pl.lit(series)
        table.columns[name] = pl.select(pl.when(~texts.is_in(gaps)).then(column)).to_series()


def numbers(
    table: LogTable, column: str, *, grouped_digits: bool = True, finite: bool = True
) -> Floats:
    """Without `grouped_digits` the numbers are small, so the mark in 1,000 is a decimal one."""
    series = table.columns[column]
    if not (series.dtype.is_float() or series.dtype.is_integer() or series.dtype == pl.Boolean):
        series = as_texts(series)
        series = without_doubtful_marks(table, column, series) if grouped_digits else series
    parsed = series.cast(pl.Float64, strict=False)
    values = parsed.to_numpy()
    if parsed.null_count() > series.null_count():
        rows, values = (parsed.is_null() & series.is_not_null()).arg_true(), values.copy()
        known: dict[str, float | None] = {}
        for row, text in zip(rows, series.gather(rows), strict=True):
            if (value := known[text] if text in known else parse_number(text)) is None:
                table.refuse(column, row, "is not a number")
            values[row] = known[text] = value
        words = [text for text in known if plain(text) in _WORDS]
        if words and ((values != 1) & (values != 0) & ~np.isnan(values)).any():
            table.refuse(
                column,
                series.is_in(words).arg_true()[0],
                "is a word among numbers. It counts as true or false only in a column of such "
                "words, or of 0 and 1; if it stands for a gap, name it with --missing",
            )
    if finite and (infinite := np.isinf(values)).any():
        table.refuse(column, int(infinite.argmax()), "is not finite")
    return np.asarray(values + 0.0 if np.signbit(values).any() else values)
