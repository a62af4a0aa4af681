"""The sheets of an .xlsx or .xls workbook.

calamine reads an error such as #DIV/0! as an empty cell, and a formula that was never calculated as
empty or 0. So those cells of an .xlsx are looked up in its XML, and xlrd reads an .xls.
"""

import io
import re
from collections.abc import Iterator, Mapping
from itertools import product
from xml.etree import ElementTree

from perfcal.impl.errors import InputError
from perfcal.logs.files.sheet import MAX_CELLS, UNSTORED, Sheet

_LETTERS = 26


def sheets(data: bytes, contents: Mapping[str, bytes]) -> Iterator[Sheet]:
    """`contents` are the files within it."""
    from python_calamine import CalamineWorkbook

    description = ElementTree.fromstring(contents["xl/workbook.xml"])
    links = ElementTree.fromstring(contents["xl/_rels/workbook.xml.rels"])
    paths = {link.get("Id"): re.sub("^(/?xl/)?", "xl/", link.attrib["Target"]) for link in links}
    # A library that cannot calculate leaves that to whoever opens the workbook, and says so.
    is_calculated = not any(
        each.get("fullCalcOnLoad") in ("1", "true") or each.get("calcOnSave") in ("0", "false")
        for each in description.iterfind("{*}calcPr")
    )
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for entry in description.iterfind("{*}sheets/{*}sheet"):
        path = next(paths[link] for key, link in entry.items() if key.endswith("}id"))
        sheet = Sheet(entry.attrib["name"])
        misread = _misread_cells(sheet, contents[path], is_calculated=is_calculated)
        if sheet.is_too_wide:
            yield sheet
            continue
        stored = book.get_sheet_by_name(sheet.title)
        for row, values in enumerate(stored.to_python(skip_empty_area=False), 1):
            for column, value in enumerate(values, 1):
                sheet.put(row, column, value)
        for place, text in misread.items():
            sheet.put(*place, text)
        sheet.merged = [
            (a + 1, b + 1, c + 1, d + 1) for (a, b), (c, d) in stored.merged_cell_ranges or ()
        ]
        yield sheet


def _misread_cells(sheet: Sheet, xml: bytes, *, is_calculated: bool) -> dict[tuple[int, int], str]:
    """XlsxWriter stores 0 for each formula whose value it was not told, and for all of an array."""
    misread, in_formulas = {}, set[tuple[int, int]]()
    row, bottom, right = 0, 0, 0
    for _, line in ElementTree.iterparse(io.BytesIO(xml)):
        if not line.tag.endswith("}row"):
            continue
        row, column, space = int(line.get("r", row + 1)), 0, line.tag.removesuffix("row")
        for cell in line:
            column = _place(cell.attrib["r"])[1] if cell.get("r") else column + 1
            if not len(cell):  # it has only a style
                continue
            sheet.require_room(1)
            bottom, right = max(bottom, row), max(right, column)
            value, formula = cell.findtext(f"{space}v"), cell.find(f"{space}f")
            if formula is not None:
                in_formulas.add((row, column))
                if formula.get("t") == "array":
                    last = _place(formula.attrib["ref"].rpartition(":")[2])
                    sheet.require_room((last[0] - row + 1) * (last[1] - column + 1))
                    in_formulas.update(product(range(row, last[0] + 1), range(column, last[1] + 1)))
            is_empty = not value and cell.get("t") not in ("str", "inlineStr")
            if cell.get("t") == "e":
                misread[row, column] = value or UNSTORED
            elif (row, column) in in_formulas and (
                is_empty or (value == "0" and not is_calculated)
            ):
                misread[row, column] = UNSTORED
        line.clear()
    sheet.is_too_wide = bottom * right > MAX_CELLS  # calamine would set aside the whole rectangle
    return misread


def _place(reference: str) -> tuple[int, int]:
    """The row and the column of a cell such as AB12."""
    letters, column = reference.rstrip("0123456789"), 0
    for letter in letters:
        column = _LETTERS * column + ord(letter) - ord("A") + 1
    return int(reference[len(letters) :]), column


def old_sheets(data: bytes) -> Iterator[Sheet]:
    import xlrd

    if "EncryptedPackage".encode("utf-16-le") in data:
        raise InputError("the workbook is locked: save it without a password")
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    meanings = {
        xlrd.XL_CELL_ERROR: xlrd.error_text_from_code.get,
        xlrd.XL_CELL_BOOLEAN: bool,
        xlrd.XL_CELL_DATE: lambda days: xlrd.xldate_as_datetime(days, book.datemode),
    }
    for stored in book.sheets():
        sheet = Sheet(stored.name)
        for row, cells in enumerate(stored.get_rows(), 1):
            for column, cell in enumerate(cells, 1):
                meaning = meanings.get(cell.ctype)
                sheet.put(row, column, meaning(cell.value) if meaning else cell.value)
        sheet.merged = [
            (top + 1, left + 1, end, right) for top, end, left, right in stored.merged_cells
        ]
        yield sheet
