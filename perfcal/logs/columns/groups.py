"""Reading a column as the labels of groups, or as numbers to cut into bands."""

import unicodedata

import numpy as np
import polars as pl

from perfcal.impl.errors import quoted
from perfcal.impl.transcript import Floats
from perfcal.logs.columns import ids
from perfcal.logs.columns.distinct import distinct, looked_up
from perfcal.logs.columns.number_format import without_doubtful_marks
from perfcal.logs.columns.values import parse_number, plain
from perfcal.logs.files.decoding import UNREADABLE
from perfcal.logs.files.table import LogTable
from perfcal.verify.statistics.bands import MANY_VALUES
from perfcal.verify.statistics.tallies import Grouping

MAX_GROUPS = 10_000
"""A column with more values holds ids, and each group would be too small to test."""

BLANK = "(blank)"

_STRAYS_ONE_IN = 10
"""A column with more texts that are no numbers holds labels."""

_MOST_NOTES = 10
"""So that a column full of look-alike labels does not swamp the report."""


def _as_numbers(table: LogTable, column: str, texts: pl.Series) -> Floats | None:
    """A column stays numeric despite a few stray words, which then fall in no band."""
    parsed = _parsed(texts)  # first, so that nobody is asked about the marks in a column of names
    if parsed and (settled := without_doubtful_marks(table, column, texts)) is not texts:
        parsed = _parsed(settled)
    if parsed is None:
        return None
    found, strays = parsed
    if strays:
        table.notes.append(
            f"In column {column!r}, {quoted(min(strays))} is not a number, so it is in no band."
        )
    return np.asarray(np.where(np.isfinite(found), found, np.nan))


def _parsed(texts: pl.Series) -> tuple[Floats, list[str]] | None:
    """The numbers, and the texts that are none. None if those are over a tenth."""
    values = texts.cast(pl.Float64, strict=False)
    found, strays = values.to_numpy(writable=True), []
    for i in values.is_null().arg_true():
        if (number := parse_number(texts[i])) is not None:
            found[i] = number
            continue
        strays.append(texts[i])
        if len(strays) > len(texts) / _STRAYS_ONE_IN:
            return None
    return found, strays


def groups_of(table: LogTable, column: str) -> tuple[Grouping | None, Floats | None]:
    """Its groups unless there are too many, and its numbers if there are many. Blank is a group."""
    texts, codes = distinct(table.columns[column])
    numbers = _as_numbers(table, column, texts) if len(texts) > MANY_VALUES else None
    by_row = None if numbers is None else np.append(numbers, np.nan)[codes]
    if by_row is not None and len(texts) > MAX_GROUPS:
        return None, by_row
    # Unlike a key, a group may well be a large amount, so this is no reason to stop.
    if (row := ids.first_rounded_row(table.columns[column], texts)) is not None:
        table.notes.append(
            f"In {table.where(row)}, column {column!r}: unless it is an amount, "
            f"{texts[int(codes[row])]!r:.80} {ids.ROUNDED}."
        )
    texts = ids.in_one_spelling(texts)
    clean = [unicodedata.normalize("NFC", text).strip("\0").strip() or BLANK for text in texts]

    def first_row(i: int) -> int:
        return int((codes == i).argmax())

    if len(set(clean)) > MAX_GROUPS:
        problem = (
            f"is one of {len(set(clean)):,} different values; the limit is {MAX_GROUPS:,} groups"
        )
        table.refuse(column, first_row(0), problem)
    alike: dict[object, str] = {}
    for name, i in sorted((name, i) for i, name in enumerate(clean)):
        if UNREADABLE in name:
            table.refuse(column, first_row(i), "has letters that cannot be read")
        twin = alike.setdefault(plain(name).rstrip("."), name)
        if twin != name and len(table.notes) < _MOST_NOTES:
            table.notes.append(
                f"In {table.where(first_row(i))}, column {column!r}: {quoted(name)} and "
                f"{quoted(twin)} differ only in spelling, and count as different groups."
            )
    clean += [BLANK] if (codes < 0).any() else []
    index = {name: i for i, name in enumerate(sorted(set(clean)))}
    lookup = np.array([index[name] for name in clean], dtype=np.int16)
    return Grouping(looked_up(lookup, pl.Series(codes), -1), list(index)), by_row
