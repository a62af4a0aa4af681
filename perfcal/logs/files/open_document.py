"""The sheets of an .ods workbook. calamine would miss its merged cells, and read errors as 0."""

import io
import re
from collections.abc import Iterator
from xml.etree import ElementTree

from perfcal.logs.files.sheet import UNSTORED, Sheet

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
# #DIV/0! and Err:502 in any language, but not the ### of a column that is too narrow.
_ERROR = re.compile(r"#[^\W\d]\S*|[^\W\d]+ ?:\d{3}")
_MOST_SPACES = 100  # a run of spaces is stored as a count, which must not fill the memory


def sheets(content: bytes) -> Iterator[Sheet]:
    """`content` is its file content.xml."""
    sheet, row = Sheet(""), 1
    for event, element in ElementTree.iterparse(io.BytesIO(content), ("start", "end")):
        if element.tag == f"{_TABLE}table" and event == "start":
            sheet, row = Sheet(element.get(f"{_TABLE}name", "")), 1
        elif element.tag == f"{_TABLE}table":
            yield sheet
        elif element.tag == f"{_TABLE}table-row" and event == "end":
            row += _add_row(sheet, row, element)
            element.clear()


def _add_row(sheet: Sheet, row: int, element: ElementTree.Element) -> int:
    """Add its cells, and say how many rows it stands for."""

    def count(one: ElementTree.Element, what: str) -> int:
        return max(1, int(one.get(f"{_TABLE}number-{what}", 1)))

    column, down = 1, count(element, "rows-repeated")
    for cell in element:
        across = count(cell, "columns-repeated")
        if cell.tag == f"{_TABLE}table-cell" and (value := _value(cell)):
            sheet.require_room(down * across)
            if cell.get(f"{_OFFICE}value-type", "string") == "string":
                sheet.texts.add(value)
            for number in range(row, row + down):
                sheet.rows.setdefault(number, {}).update(
                    dict.fromkeys(range(column, column + across), value)
                )
            high, wide = count(cell, "rows-spanned"), count(cell, "columns-spanned")
            if high * wide > 1:
                sheet.merged.append((row, column, row + high - 1, column + wide - 1))
        column += across
    return down


def _value(cell: ElementTree.Element) -> str:
    """What the cell stores, which may be more exact than what it shows."""
    shown = _shown(cell)
    kind = cell.get(f"{_OFFICE}value-type")
    if kind is None:
        return shown or (UNSTORED if cell.get(f"{_TABLE}formula") else "")
    if shown and (cell.get(f"{_CALC}value-type") == "error" or _ERROR.fullmatch(shown)):
        return shown  # an error is stored as the number 0
    names = ("value", "date-value", "time-value", "boolean-value", "string-value")
    value = next(filter(None, (cell.get(_OFFICE + name) for name in names)), shown)
    return " ".join(value.splitlines())


def _shown(cell: ElementTree.Element) -> str:
    for spaces in cell.iter(f"{_TEXT}s"):
        spaces.text = " " * min(int(spaces.get(f"{_TEXT}c", 1)), _MOST_SPACES)
    return " ".join("".join(paragraph.itertext()) for paragraph in cell.findall(f"{_TEXT}p"))
