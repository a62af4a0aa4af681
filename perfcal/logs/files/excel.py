"""The sheets of an .xlsx workbook."""

import io
import warnings
from collections.abc import Iterator
from typing import Any

from perfcal.logs.files.sheet import UNSTORED, Sheet


def sheets(data: bytes) -> Iterator[Sheet]:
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
