"""Reading a column as the labels of groups, or as numbers to cut into bands."""

import numpy as np
import polars as pl

from perfcal.impl.errors import quoted
from perfcal.impl.transcript import Floats
from perfcal.logs.columns import ids
from perfcal.logs.columns.distinct import distinct, looked_up
from perfcal.logs.columns.number_format import without_doubtful_marks
from perfcal.logs.columns.values import parse_number
from perfcal.logs.files.decoding import UNREADABLE
from perfcal.logs.files.table import LogTable
from perfcal.verify.statistics.bands import MANY_VALUES
from perfcal.verify.statistics.tallies import Grouping

MAX_GROUPS = 10_000
"""A column with more values holds ids, and each group would be too small to test."""

BLANK = "(blank)"

_STRAYS_ONE_IN = 10
"""A column with more texts that are no numbers holds labels."""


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


def groups_of(
    table: LogTable, column: str, by_spelling: bool
) -> tuple[Grouping | None, Floats | None]:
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
    names, alike = (each.to_list() for each in ids.spellings(table, column, texts))
    if not by_spelling:  # North and north are one group, under the name that sorts first
        first = dict(sorted(zip(alike, names, strict=True), reverse=True))
        names = [first[each] for each in alike]
    if len(set(names)) > MAX_GROUPS:
        problem = (
            f"is one of {len(set(names)):,} different values; the limit is {MAX_GROUPS:,} groups"
        )
        table.refuse(column, int((codes == 0).argmax()), problem)
    for i, name in enumerate(names):
        if UNREADABLE in name:
            table.refuse(column, int((codes == i).argmax()), "has letters that cannot be read")
    names = [name or BLANK for name in names] + ([BLANK] if (codes < 0).any() else [])
    index = {name: i for i, name in enumerate(sorted(set(names)))}
    lookup = np.array([index[name] for name in names], dtype=np.int16)
    return Grouping(looked_up(lookup, pl.Series(codes), -1), list(index)), by_row
