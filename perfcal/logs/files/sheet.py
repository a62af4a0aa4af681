"""One sheet of a workbook, as the cells that hold data."""

import csv
import io
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field

from perfcal.impl.errors import InputError
from perfcal.logs.files import marks
from perfcal.logs.files.delimited import read_delimited
from perfcal.logs.files.table import HEADER_WITHIN, LogTable, NoSuchColumn, matches

UNSTORED = "\ufdd0"
"""Stands for a formula whose value the file does not hold."""

MAX_CELLS = 20_000_000
"""Up to the last row and the last column, so that a small workbook cannot fill the memory."""

_EXACT_BELOW = 1e15
"""A larger whole number may have lost digits, so it is left to look like a float."""


@dataclass
class Sheet:
    """Rows and columns count from 1. A merged range is (top, left, bottom, right)."""

    title: str
    rows: dict[int, dict[int, str]] = field(default_factory=dict)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    cells: int = 0
    is_too_wide: bool = False
    """Whether a stray cell lies so far out that the sheet was not read."""
    texts: set[str] = field(default_factory=set)
    """What its text cells hold, as against its cells of numbers."""

    def put(self, row: int, column: int, value: object) -> None:
        is_whole = isinstance(value, float) and value.is_integer() and abs(value) < _EXACT_BELOW
        if text := f"{value:.0f}" if is_whole else " ".join(str(value).splitlines()):
            self.rows.setdefault(row, {})[column] = text
            if isinstance(value, str):
                self.texts.add(text)

    def require_room(self, cells: int) -> None:
        self.cells += cells
        if self.cells > MAX_CELLS:
            raise InputError(f"the sheet {self.title!r} passes the limit of {MAX_CELLS:,} cells")

    def as_table(self, wanted: Sequence[str]) -> LogTable:
        if self.is_too_wide:
            raise NoSuchColumn(
                f"the sheet {self.title!r} spans more than the limit of {MAX_CELLS:,} cells"
            )
        text, numbers = self._as_csv(wanted)
        table = read_delimited(text, wanted, numbers)
        table.separator, marked = None, list(filter(marks.has_mark, self.texts))
        for column, values in table.columns.items():
            if (unstored := values == UNSTORED).any():
                raise InputError(
                    f"{table.where(unstored.arg_true()[0])}, column {column!r}: a formula with no "
                    "stored value, or with the 0 that a library stores for none. Open the workbook "
                    "in a spreadsheet program, recalculate it, and save it again"
                )
            if not (marked and values.is_in(marked).any()):
                table.stored_as_numbers.add(column)
        return table

    def _as_csv(self, wanted: Sequence[str]) -> tuple[bytes, list[int]]:
        """The rows that hold data and their numbers, in the columns that may have a heading."""
        numbers = sorted(self.rows)
        used = {column for number in numbers[:HEADER_WITHIN] for column in self.rows[number]}
        columns = sorted(used | {column - 1 for column in used if column > min(used)})
        self.cells = 0
        self.require_room(len(numbers) * len(columns))
        for top, left, bottom, right in self.merged:
            if (text := self.rows.get(top, {}).get(left)) is None:
                continue
            is_heading = any(matches(name, [text]) for name in wanted)
            across = columns[bisect_left(columns, left) : bisect_right(columns, right)]
            for number in numbers[bisect_left(numbers, top) : bisect_right(numbers, bottom)]:
                self.require_room(len(across))
                self.rows[number] |= (
                    {} if is_heading and top == bottom else dict.fromkeys(across, text)
                )
        csv.writer(stream := io.StringIO(), lineterminator="\n").writerows(
            [self.rows[number].get(column, "") for column in columns] for number in numbers
        )
        return stream.getvalue().encode(errors="replace"), numbers
