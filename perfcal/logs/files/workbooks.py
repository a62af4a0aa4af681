"""Telling .xlsx, .ods and .xls workbooks apart, and reading the last.

calamine sets aside a whole rectangle from the first cell to the last, so one far cell can abort the
process. That is safe only for .xls, whose sheets are small. The others are read cell by cell.
"""

import io
import zipfile
from collections.abc import Callable, Iterator

from perfcal.impl.errors import InputError
from perfcal.logs.files import excel, open_document
from perfcal.logs.files.sheet import Sheet

OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def reader_for(archive: zipfile.ZipFile) -> Callable[[bytes], Iterator[Sheet]] | None:
    names = archive.namelist()
    if excel.WORKBOOK_PART in names:
        return excel.sheets
    if "xl/workbook.bin" in names:
        raise InputError("a binary .xlsb workbook cannot be read: save it as .xlsx")
    is_ods = "mimetype" in names and b"opendocument.spreadsheet" in archive.read("mimetype")
    return open_document.sheets if is_ods else None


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
    for stored in found:
        sheet = Sheet(stored.name)
        for row, values in enumerate(stored.to_python(skip_empty_area=False), 1):
            for column, value in enumerate(values, 1):
                whole = isinstance(value, float) and value.is_integer()
                sheet.put(row, column, f"{value:.0f}" if whole else value)
        sheet.merged = [
            (a + 1, b + 1, c + 1, d + 1) for (a, b), (c, d) in stored.merged_cell_ranges or ()
        ]
        yield sheet
