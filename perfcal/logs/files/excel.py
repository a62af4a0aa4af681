"""The sheets of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

from perfcal.logs.files.sheet import DOUBTFUL_ZERO, UNSTORED, Sheet

WORKBOOK_PART = "xl/workbook.xml"

# Strict OOXML has the same cells under other namespaces, which openpyxl does not know.
_USUAL_NAMESPACES = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": (
        b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    ),
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}


class _FormulaCell(NamedTuple):
    row: int
    column: int
    pattern: str
    """Its text without digits, which is the same all down a column that it fills."""
    area: str | None
    """For an array formula, the cells that it fills, such as B2:B9."""
    value: object


def sheets(data: bytes) -> Iterator[Sheet]:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(data))
    description = archive.read(WORKBOOK_PART)
    if any(strict in description for strict in _USUAL_NAMESPACES):
        data = _with_usual_namespaces(archive)
    calculated = _was_calculated(description)
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for worksheet in book.worksheets:
            sheet, formulas = _cells(book, worksheet)
            if not calculated:
                _mark_placeholders(sheet, formulas)
            yield sheet


def _with_usual_namespaces(archive: zipfile.ZipFile) -> bytes:
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            content = archive.read(name)
            for strict, usual in _USUAL_NAMESPACES.items():
                content = content.replace(strict, usual)
            copy.writestr(name, content)
    return stream.getvalue()


def _was_calculated(description: bytes) -> bool:
    """A library that cannot calculate leaves that to whoever opens the workbook, and says so.

    openpyxl's own `calculation` will not do: it takes a missing `fullCalcOnLoad` for true.
    """
    settings = ElementTree.fromstring(description).find("{*}calcPr")
    return settings is None or not (
        settings.get("fullCalcOnLoad") in ("1", "true")
        or settings.get("calcOnSave") in ("0", "false")
    )


def _cells(book: Any, worksheet: Any) -> tuple[Sheet, list[_FormulaCell]]:
    """By openpyxl's own parser: its public rows are padded out to every cell and row."""
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    sheet, formulas = Sheet(worksheet.title), []

    class Parser(WorkSheetParser):  # type: ignore[misc]
        def parse_cell(self, element: Any) -> Any:
            cell = super().parse_cell(element)
            if (formula := element.find(FORMULA_TAG)) is None:
                return cell
            if cell["value"] is None and element.get("t") != "str":  # else the result is ""
                return cell | {"value": UNSTORED}
            stored = 0 if element.findtext("{*}v") == "0" else cell["value"]  # also as a date
            pattern = re.sub(r"\d+", "", formula.text or "")
            area = formula.get("ref") if formula.get("t") == "array" else None
            formulas.append(_FormulaCell(cell["row"], cell["column"], pattern, area, stored))
            return cell

    with worksheet._get_source() as source:
        formats = {"date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats}
        parser = Parser(source, worksheet._shared_strings, True, book.epoch, **formats)
        for row, cells in parser.parse():
            for cell in cells:
                sheet.put(row, cell["column"], cell["value"])
    for area in parser.merged_cells.mergeCell if parser.merged_cells else ():
        sheet.merged.append((area.min_row, area.min_col, area.max_row, area.max_col))
    return sheet, formulas


def _mark_placeholders(sheet: Sheet, formulas: list[_FormulaCell]) -> None:
    """XlsxWriter stores 0 for a formula unless it is told the value.

    So a 0 is read only where the same formula has another value in the same column, and even
    then with a warning: the writer may have been told only some of the values.
    """
    from openpyxl.utils import range_boundaries

    told = {(formula.column, formula.pattern) for formula in formulas if formula.value != 0}
    for formula in formulas:
        if (formula.column, formula.pattern) not in told:
            sheet.put(formula.row, formula.column, UNSTORED)
        elif sheet.rows.get(formula.row, {}).get(formula.column) == "0":
            sheet.put(formula.row, formula.column, DOUBTFUL_ZERO)
        if formula.area:  # it can be told the value of an array's first cell only
            left, top, right, bottom = range_boundaries(formula.area)
            sheet.require_room((bottom - top + 1) * (right - left + 1))
            for row in range(top, bottom + 1):
                for column in range(left, right + 1):
                    is_first = (row, column) == (top, left)
                    if not is_first and sheet.rows.get(row, {}).get(column) == "0":
                        sheet.rows[row][column] = UNSTORED
