"""Deciding whether 1.149 is just over one or over a thousand, from the rest of the log.

The first of these that says anything decides:

1. the user's `--decimal`;
2. the numeric columns that were asked for, all together;
3. the other numeric columns of a text file;
4. the custom that a point is a decimal mark.

The last two are weak. They never choose a point in a file with semicolons, or where whole numbers
in the hundreds, or the column's use, suggest that its points separate thousands.
"""

from collections.abc import Iterable
from typing import NoReturn

import numpy as np
import polars as pl

from perfcal.logs.files import marks
from perfcal.logs.files.table import LogTable

DECIMAL_MARKS = {"point": ".", "comma": ","}
_NAMES = {mark: name for name, mark in DECIMAL_MARKS.items()}
_ROWS_OF_OTHERS = 50_000  # enough to show their marks

Evidence = dict[str, str]
"""For each mark that some value shows to be the decimal one, words that quote such a value."""


def without_doubtful_marks(table: LogTable, column: str, texts: pl.Series) -> pl.Series:
    """`texts` are values of the column. Those like 1.149 lose a mark that separates thousands."""
    if not table.is_written(column):
        return texts
    doubtful = {mark: marks.is_doubtful(texts, mark) for mark in ".,"}
    if not (
        in_doubt := {mark: texts.filter(rows)[0] for mark, rows in doubtful.items() if rows.any()}
    ):
        return texts
    decimal, reason = _decimal_mark(table, column, in_doubt)
    if (thousands := marks.OTHER_MARK[decimal]) not in in_doubt:
        return texts
    example = in_doubt[thousands].strip()
    note = (
        f"In column {column!r}, values such as {example!r} were read as "
        f"{example.replace(thousands, '')}, since {reason}. If that is wrong, add "
        f"--decimal {_NAMES[thousands]}."
    )
    if reason and note not in table.notes:
        table.notes.append(note)
    return texts.zip_with(~doubtful[thousands], texts.str.replace(thousands, "", literal=True))


def _decimal_mark(table: LogTable, column: str, in_doubt: dict[str, str]) -> tuple[str, str]:
    """The mark, and the evidence for it. `in_doubt` has an example for each doubtful mark."""
    if table.decimal_mark:
        return table.decimal_mark, ""
    asked = [name for name in dict.fromkeys([column, *table.numeric]) if table.is_written(name)]
    evidence = _evidence((name, table.columns[name]) for name in asked)
    if table.shows_decimal_point:
        evidence.setdefault(".", "the other columns have decimal points")
    if len(evidence) == 2:
        own = _evidence([(column, table.columns[column])])
        if len(own) == 1 and own.keys() == in_doubt.keys():  # this column is at one with itself
            return next(iter(own.items()))
        _refuse(table, column, in_doubt, f", since {' but '.join(evidence.values())}")
    if evidence:
        return next(iter(evidence.items()))
    # Semicolons go with decimal commas, and 996 beside 1.149 looks like a column of counts.
    has_hundreds = any(
        marks.is_whole_in_hundreds(table.columns[name].cast(pl.String)).any() for name in asked
    )
    looks_large = has_hundreds or column in table.large
    is_point_unlikely = table.separator == ";" or ("." in in_doubt and looks_large)
    evidence = _evidence_of_other_columns(table)
    if is_point_unlikely:  # there 2.1 or 14.30 is more likely a version or a time
        evidence.pop(".", None)
    if table.separator == ",":  # there a quoted "1,2" is more likely a list
        evidence.pop(",", None)
    if len(evidence) == 1:
        return next(iter(evidence.items()))
    if "," in in_doubt or is_point_unlikely:
        _refuse(table, column, in_doubt, ", and no other number shows which")
    return ".", ""


def _evidence(columns: Iterable[tuple[str, pl.Series]]) -> Evidence:
    found: Evidence = {}
    for name, values in columns:
        texts = values.cast(pl.String)
        for mark in ".,":
            if mark not in found and (shown := marks.shows_decimal_mark(texts, mark)).any():
                example = texts.filter(shown)[0].strip()
                found[mark] = f"{example!r:.40} in column {name!r:.80} has a decimal {_NAMES[mark]}"
    return found


def _evidence_of_other_columns(table: LogTable) -> Evidence:
    """A column counts only if it is all numbers: 10.2024 is no evidence beside 09.2024."""

    def is_numeric(texts: pl.Series) -> bool:
        fitting = ~texts.str.contains("[.,]").fill_null(False)
        for mark in ".,":
            fitting |= marks.shows_decimal_mark(texts, mark) | marks.is_doubtful(texts, mark)
        return fitting.all()

    if not (table.separator and table.others):
        return {}
    others = table.others(np.arange(min(len(table.places), _ROWS_OF_OTHERS)))
    return _evidence(pair for pair in others.items() if is_numeric(pair[1]))


def _refuse(table: LogTable, column: str, in_doubt: dict[str, str], why: str) -> NoReturn:
    is_example = table.columns[column].cast(pl.String).is_in(list(in_doubt.values()))
    table.refuse(
        column,
        is_example.arg_true()[0],
        f"is ambiguous: its mark may set off decimals or separate thousands{why}. Name the decimal "
        "mark with --decimal point or --decimal comma",
    )
