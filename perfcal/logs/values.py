"""Reading a column as numbers or as the labels of groups. A missing value becomes NaN or −1."""

import re
import unicodedata
from decimal import Decimal
from math import nan

import numpy as np
import polars as pl

from perfcal.impl.transcript import Floats
from perfcal.logs.decoding import UNREADABLE
from perfcal.logs.table import Table
from perfcal.verify.statistics.calibration import Grouping

MAX_GROUPS = 10_000
MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "null", "none", "-"])

_WORDS = {"true": 1.0, "yes": 1.0, "t": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "f": 0.0, "n": 0.0}
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d{1,4})?) ?(%?)", re.ASCII)
_MAYBE_THOUSANDS = r"^[-+]?[1-9]\d{0,2}[%s]\d{3}$"


def plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().casefold().replace("−", "-")


def parse_number(text: str) -> float | None:
    """The nearest float, NaN for a missing value, or None if it is not a number."""
    text = plain(text)
    if found := _NUMBER.fullmatch(text):
        sign, digits, exponent = Decimal(found[1].replace(",", ".")).as_tuple()
        return float(Decimal((sign, digits, int(exponent) - (2 if found[2] else 0))))
    return nan if text in MISSING else _WORDS.get(text)


def numbers(table: Table, column: str, *, unit: bool) -> Floats:
    """With `unit`, each must lie in [0, 1]."""
    series = table.columns[column]
    if not (series.dtype.is_float() or series.dtype.is_integer() or series.dtype == pl.Boolean):
        series = series.cast(pl.String)
    parsed = series.cast(pl.Float64, strict=False)
    values = parsed.to_numpy(writable=True)
    if parsed.null_count() > series.null_count():
        rows = (parsed.is_null() & series.is_not_null()).arg_true()
        known: dict[str, float | None] = {}
        for row, text in zip(rows, series.gather(rows), strict=True):
            if (value := known[text] if text in known else parse_number(text)) is None:
                table.refuse(column, row, "is not a number")
            values[row] = known[text] = value
        if not unit:
            _refuse_thousands(table, column, series.str.strip_chars())
    wrong = (values < 0) | (values > 1) if unit else np.isinf(values)
    if wrong.any():
        row = int(wrong.argmax())
        hint = ". If it is a percentage, write the % sign" if 1 < values[row] <= 100 else ""
        table.refuse(column, row, f"is not in [0, 1]{hint}" if unit else "is not finite")
    return np.asarray(values + 0.0)


def _refuse_thousands(table: Table, column: str, texts: pl.Series) -> None:
    """1,234 may be a thousand and more. Only another value in the column can tell."""
    comma, point = (texts.str.contains(mark, literal=True).fill_null(False) for mark in ",.")
    doubtful = [texts.str.contains(_MAYBE_THOUSANDS % mark).fill_null(False) for mark in ",."]
    plainly_decimal = (comma & ~doubtful[0]).any()
    suspects = doubtful[1] if plainly_decimal else doubtful[0]
    if plainly_decimal and (point & ~doubtful[1]).any():
        suspects = doubtful[0] | doubtful[1]
    if suspects.any():
        problem = "is ambiguous: its mark may be a decimal mark or separate thousands"
        table.refuse(column, suspects.arg_true()[0], f"{problem}. Write it without separators")


def labels(table: Table, column: str) -> Grouping:
    series = table.columns[column]
    texts = (series.fill_nan(None) if series.dtype.is_float() else series).cast(pl.String)
    raw = texts.drop_nulls().unique().sort().to_list()
    clean = [unicodedata.normalize("NFC", one).strip("\0").strip() for one in raw]

    def first_row(i: int) -> int:
        return int((texts == raw[i]).arg_true()[0])

    names = sorted(set(clean) - {""})
    if len(names) > MAX_GROUPS:
        problem = f"is one of {len(names):,} different values; the limit is {MAX_GROUPS:,} groups"
        table.refuse(column, first_row(0), problem)
    alike: dict[object, str] = {}
    for i, name in enumerate(clean):
        if UNREADABLE in name:
            table.refuse(column, first_row(i), "has letters that cannot be read")
        twin = alike.setdefault(plain(name).rstrip("."), name)
        if twin != name and len(table.notes) < 10:
            table.notes.append(
                f"In {table.where(first_row(i))}, column {column!r}: {name!r} and {twin!r} "
                "differ only in spelling, and count as different groups."
            )
    index = {name: i for i, name in enumerate(names)}
    lookup = np.array([*(index.get(name, -1) for name in clean), -1], dtype=np.intp)
    codes = texts.cast(pl.Enum(raw)).to_physical().cast(pl.Int64).fill_null(-1)
    return Grouping(lookup[codes.to_numpy()], names)
