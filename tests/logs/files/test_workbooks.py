"""Workbooks whose cells store one thing and show, or will show, another."""

import re
import zipfile
from datetime import datetime

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from conftest import ROOT

import perfcal
from perfcal import InputError
from perfcal.logs.reading import read_log
from perfcal.logs.request import Request

FILES = ROOT / "tests" / "cases" / "files"


def audit(source, **options):
    return perfcal.audit(source, **{"forecast": "p", "outcome": "y"} | options)


def edited(path, edit):
    with zipfile.ZipFile(path) as source:
        parts = {name: source.read(name).decode() for name in source.namelist()}
    with zipfile.ZipFile(path, "w") as target:
        for name, content in parts.items():
            target.writestr(name, edit(content))
    return path


@pytest.fixture
def with_formulas(tmp_path):
    """A log of four rows by XlsxWriter. `fill` writes over some of its cells."""

    def write(fill, mode="auto"):
        with xlsxwriter.Workbook(path := tmp_path / "log.xlsx") as book:
            book.set_calc_mode(mode)
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["note", "p", "y"])
            for row in range(1, 5):
                sheet.write_row(row, 0, [row, 0.5, row % 2])
            fill(sheet)
        return path

    return write


def test_the_zeros_that_xlsxwriter_stores_are_no_forecasts():
    with pytest.raises(InputError, match="line 2, column 'p': a formula with no stored value"):
        audit(FILES / "formula_xlsxwriter.xlsx")
    with pytest.raises(InputError, match="line 3, column 'y': a formula with no stored value"):
        audit(FILES / "zeros.xlsx")


@pytest.mark.parametrize("mode", ["auto", "manual", "auto_except_tables"])
@pytest.mark.parametrize(
    ("fill", "place"),
    [
        (lambda sheet: sheet.write_formula("C4", "=A4>2"), "line 4, column 'y'"),
        (lambda sheet: sheet.write_formula("B3", "=A3/9", None, ""), "line 3, column 'p'"),
        (lambda sheet: sheet.write_array_formula("A2:B5", "{=E2:F5}"), "line 2, column 'p'"),
        (lambda sheet: sheet.write_array_formula("B2:B5", "{=E2:E5}", None, 0.5), "line 3, col"),
    ],
)
def test_any_formula_that_was_not_calculated_stops_the_audit(with_formulas, fill, place, mode):
    with pytest.raises(InputError, match=f"{place}.*a formula with no stored value"):
        audit(with_formulas(fill, mode), drop_missing=True)


def test_a_formula_in_a_column_that_was_not_asked_for_is_harmless(with_formulas):
    assert audit(with_formulas(lambda sheet: sheet.write_formula("A2", "=1/3"))).rows == 4


@pytest.mark.parametrize("last", [0, 1])
def test_values_that_the_writer_was_told_are_read_unless_one_is_0(with_formulas, last):
    def fill(sheet):
        for row in range(2, 6):
            sheet.write_formula(f"C{row}", f"=IF(A{row}>0,1,0)", None, 1 if row < 5 else last)

    if last:
        assert audit(with_formulas(fill)).tests[0]["observed"] == 4
    else:
        with pytest.raises(InputError, match="line 5, column 'y': a formula with no stored value"):
            audit(with_formulas(fill))


def test_an_error_cell_is_no_blank(with_formulas):
    path = with_formulas(lambda sheet: sheet.write_formula("B3", "=1/0", None, "#DIV/0!"))
    for book in (path, FILES / "error_forecast.xls"):
        with pytest.raises(InputError, match="column 'p': '#DIV/0!' is not a number"):
            audit(book, drop_missing=True)
        assert audit(book, drop_missing=True, missing="#DIV/0!").dropped


def test_one_far_cell_is_refused_before_room_is_made_for_it(with_formulas):
    with pytest.raises(InputError, match="limit of 20,000,000 cells"):
        audit(with_formulas(lambda sheet: sheet.write("XFD1048576", 1)))


def test_a_chart_and_a_far_cell_on_other_sheets_are_passed_over(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "log.xlsx") as book:
        (chart := book.add_chart({"type": "bar"})).add_series({"values": "=log!A2:A3"})
        book.add_chartsheet().set_chart(chart)
        book.add_worksheet("notes").write("XFD1048576", "far")
        sheet = book.add_worksheet("log")
        for row, cells in enumerate([["p", "y"], [0.5, True], [0.5, False]]):
            sheet.write_row(row + 3, 2, cells)
    assert audit(path).rows == 2


def test_a_zero_that_a_spreadsheet_calculated_is_read(with_formulas):
    path = with_formulas(lambda sheet: sheet.write_formula("C2", "=A2-1"))
    edited(path, lambda text: text.replace(' fullCalcOnLoad="1"', ""))
    assert audit(path).tests[0]["observed"] == 1


def test_strict_ooxml_reads_as_the_usual_kind(tmp_path):
    assert audit(FILES / "strict.xlsx").rows == 50
    book = openpyxl.Workbook(iso_dates=True)
    book.active.append(["p", "y", "day", "town"])
    for day in (3, 1, 2):
        book.active.append([day / 4, day % 2, datetime(2024, 1, day), f"town {day}"])
    book.save(path := tmp_path / "log.xlsx")
    usual = audit(path, time="day", groups="town")
    strict = r"purl.oclc.org/ooxml/\1/"
    edited(path, lambda text: re.sub(r"schemas.openxmlformats.org/(s\w+|o\w+)/2006/", strict, text))
    assert audit(path, time="day", groups="town").tests == usual.tests


def test_a_binary_workbook_is_named(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "log.xlsb", "w") as archive:
        archive.writestr("xl/workbook.bin", b"\x83\x01\0")
    with pytest.raises(InputError, match=r"save it as \.xlsx"):
        audit(path)


def test_an_error_in_an_ods_cell_is_no_zero():
    with pytest.raises(InputError, match="line 2, column 'p': '#DIV/0!' is not a number"):
        audit(FILES / "error_cells.ods")


@pytest.mark.parametrize("shown", ["#VALUE!", "#WERT!", "#NAME?", "Err:502", "Fehler:502", "###"])
def test_errors_are_known_in_any_language(shown, tmp_path):
    frame = pd.DataFrame({"p": [0.5, 0.125], "y": [1, 1]})
    frame.to_excel(path := tmp_path / "log.ods", index=False, engine="odf")
    edited(path, lambda text: text.replace("<text:p>0.125<", f"<text:p>{shown}<"))
    if shown == "###":
        assert audit(path).rows == 2
    else:
        with pytest.raises(InputError, match=re.escape(f"line 3, column 'p': '{shown}'")):
            audit(path)


def test_an_ods_time_is_what_is_stored_and_not_what_is_shown():
    log = read_log(FILES / "times.ods", Request(forecast="p", outcome="y", time="t"))
    assert (log.ties, log.places.tolist()) == (0, list(range(2, 502)))
