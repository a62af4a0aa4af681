"""The sheets of .xlsx, .ods and .xls workbooks, as the cells that hold data.

calamine sets aside a whole rectangle from the first cell to the last, so one far cell can abort the
process. That is safe only for .xls, whose sheets are small. The others are read cell by cell.
"""

import csv
import io
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

from perfcal.impl.errors import InputError
from perfcal.logs.files.table import HEADER_WITHIN, matches

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
UNSTORED = "\ufdd0"
"""Stands for a formula whose value the file does not hold."""

MAX_CELLS = 20_000_000
_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)


@dataclass
class Sheet:
    """Rows and columns count from 1. A merged range is (top, left, bottom, right)."""

    title: str
    rows: dict[int, dict[int, str]] = field(default_factory=dict)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    cells: int = 0

    def put(self, row: int, column: int, value: object) -> None:
        if value is not None and (text := " ".join(str(value).splitlines())):
            self.require_room(1)
            self.rows.setdefault(row, {})[column] = text

    def require_room(self, cells: int) -> None:
        self.cells += cells
        if self.cells > MAX_CELLS:
            raise InputError(f"the sheet {self.title!r} passes the limit of {MAX_CELLS:,} cells")

    def as_csv(self, wanted: Sequence[str]) -> tuple[bytes, list[int]]:
        """The rows that hold data and their numbers, in the columns that may have a heading."""
        numbers = sorted(self.rows)
        used = {column for number in numbers[:HEADER_WITHIN] for column in self.rows[number]}
        columns = sorted(used | {column - 1 for column in used if column > min(used)})
        self.cells = 0
        self.require_room(len(numbers) * len(columns) // 8)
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


def reader_for(archive: zipfile.ZipFile) -> Callable[[bytes], Iterator[Sheet]] | None:
    names = archive.namelist()
    if "xl/workbook.xml" in names:
        return _excel_sheets
    is_ods = "mimetype" in names and b"opendocument.spreadsheet" in archive.read("mimetype")
    return _open_document_sheets if is_ods else None


def old_sheets(data: bytes) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, PasswordError

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        found = [book.get_sheet_by_name(name) for name in book.sheet_names]
    except PasswordError:
        raise InputError("the workbook is locked: save it without a password") from None
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # a panic in the library is no Exception
        raise ValueError(error) from None
    for one in found:
        sheet = Sheet(one.name)
        for row, values in enumerate(one.to_python(skip_empty_area=False), 1):
            for column, value in enumerate(values, 1):
                whole = isinstance(value, float) and value.is_integer()
                sheet.put(row, column, f"{value:.0f}" if whole else value)
        sheet.merged = [
            (a + 1, b + 1, c + 1, d + 1) for (a, b), (c, d) in one.merged_cell_ranges or ()
        ]
        yield sheet


def _excel_sheets(data: bytes) -> Iterator[Sheet]:
    """By openpyxl's own parser: its public rows are padded out to every cell and row."""
    import openpyxl
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class Parser(WorkSheetParser):  # type: ignore[misc]
        def parse_cell(self, element: Any) -> Any:
            cell = super().parse_cell(element)
            empty = cell["value"] is None and element.get("t") != "str"
            return (
                cell | {"value": UNSTORED}
                if empty and element.find(FORMULA_TAG) is not None
                else cell
            )

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for one in book.worksheets:
            sheet = Sheet(one.title)
            with one._get_source() as source:
                formats = {
                    "date_formats": book._date_formats,
                    "timedelta_formats": book._timedelta_formats,
                }
                parser = Parser(source, one._shared_strings, True, book.epoch, **formats)
                for number, cells in parser.parse():
                    for cell in cells:
                        sheet.put(number, cell["column"], cell["value"])
            for area in parser.merged_cells.mergeCell if parser.merged_cells else ():
                sheet.merged.append((area.min_row, area.min_col, area.max_row, area.max_col))
            yield sheet


def _open_document_sheets(data: bytes) -> Iterator[Sheet]:
    sheet, row = Sheet(""), 1
    with zipfile.ZipFile(io.BytesIO(data)).open("content.xml") as source:
        for event, element in ElementTree.iterparse(source, ("start", "end")):
            if element.tag == f"{_TABLE}table" and event == "start":
                sheet, row = Sheet(element.get(f"{_TABLE}name", "")), 1
            elif element.tag == f"{_TABLE}table":
                yield sheet
            elif element.tag == f"{_TABLE}table-row" and event == "end":
                row += _open_document_row(sheet, row, element)
                element.clear()


def _open_document_row(sheet: Sheet, row: int, element: Any) -> int:
    """Add its cells, and say how many rows it stands for."""

    def count(one: Any, what: str) -> int:
        return max(1, int(one.get(f"{_TABLE}number-{what}", 1)))

    column, down = 1, count(element, "rows-repeated")
    for cell in element:
        across = count(cell, "columns-repeated")
        if cell.tag == f"{_TABLE}table-cell" and (value := _open_document_value(cell)):
            sheet.require_room(down * across)
            for number in range(row, row + down):
                sheet.rows.setdefault(number, {}).update(
                    dict.fromkeys(range(column, column + across), value)
                )
            high, wide = count(cell, "rows-spanned"), count(cell, "columns-spanned")
            if high * wide > 1:
                sheet.merged.append((row, column, row + high - 1, column + wide - 1))
        column += across
    return down


def _open_document_value(cell: Any) -> str:
    text = " ".join("".join(one.itertext()) for one in cell.findall(f"{_TEXT}p"))
    kind = cell.get(f"{_OFFICE}value-type")
    if kind is None:
        return text or (UNSTORED if cell.get(f"{_TABLE}formula") else "")
    if kind == "time":
        return text
    names = ("value", "date-value", "boolean-value", "string-value")
    value = next(filter(None, (cell.get(_OFFICE + name) for name in names)), text)
    return " ".join(value.splitlines())
