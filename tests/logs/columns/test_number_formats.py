"""Decimal marks and the marks between thousands."""

import json
from decimal import Decimal

import pandas as pd
import polars as pl
import pytest
from conftest import ROOT
from hypothesis import given
from hypothesis import strategies as st

import perfcal
from perfcal import InputError
from perfcal.logs.columns.values import parse_number
from perfcal.logs.files import streaming
from perfcal.logs.reading import read_log
from perfcal.logs.request import Request


@pytest.fixture(params=[8, streaming.PIECE], ids=["in pieces", "whole"])
def amounts(request, tmp_path, monkeypatch):
    """The outcomes of a log of quantiles, whose lines are given with / between them."""
    monkeypatch.setattr(streaming, "PIECE", request.param)

    def read(source, **options):
        if isinstance(source, str):
            (tmp_path / "log.csv").write_text(source.replace("/", "\n") + "\n")
            source = tmp_path / "log.csv"
        request = Request(forecast="q", outcome="y", quantile=[0.9], **options)
        return read_log(source, request).transcript.y.tolist()

    return read


def test_thousands_points_beside_decimal_commas():
    path = ROOT / "tests/cases/files/thousands.csv"
    found = perfcal.audit(path, forecast="q90", outcome="sales", quantile=0.9)
    frame = pd.read_csv(path, sep=";", decimal=",", thousands=".")
    assert found.tests == perfcal.audit(frame, forecast="q90", outcome="sales", quantile=0.9).tests
    assert (found.verdict, round(found.figures["base_rate"], 2)) == ("violated", 0.51)
    assert "'1.149' were read as 1149, since '950,5' in column 'q90' has a" in found.notes[0]


@pytest.mark.parametrize(
    ("log", "expected"),
    [
        ("q;y/950,5;1.149/950;996", [1149, 996]),
        ("q;y/950;1.149/950;996/950;1.234.567", [1149, 996, 1234567]),
        ("q;y/950.5;1.149/950;996", [1.149, 996]),
        ("q;y/950;996/950;1.149/950.5;3", [996, 1.149, 3]),
        ("q;y/950,5;1,149/950;996", [1.149, 996]),
        ('q,y/950.5,"1,149"/950,996', [1149, 996]),
        ('q,y/950,"1,102.32"/950,"1,149"', [1102.32, 1149]),
        ("q;y/950;1.102,32/950;-1.149", [1102.32, -1149]),
        (
            "q;y/950;1 102,32/950;1\u202f149/950;1'102.5/950;1,02,345",
            [1102.32, 1149, 1102.5, 102345],
        ),
        ("q;y/0.5;1,149/2;0,5", [1.149, 0.5]),
        ("q;y;price/950;1.149;3,5/950;996;4", [1149, 996]),
        ("q;y;model;price/950;1.149;2.1;3,5/950;996;2.1;4", [1149, 996]),
        ('q,y,price/950,"1,149",3.5/950,996,4', [1149, 996]),
        ("q;y;tags/950.5;1.149;3,5/950;996;4", [1.149, 996]),
        ('q,y,tags/2,1.149,"3,5"/2,3,4', [1.149, 3]),
        ("q,y/2.125,1.149/2,3", [1.149, 3]),
    ],
)
def test_the_columns_decide_together(amounts, log, expected):
    assert amounts(log) == expected


@pytest.mark.parametrize(
    ("log", "place"),
    [
        ("q;y/950;996/950;1.149", "line 3, column 'y': '1.149'"),
        ("q;y/9;9/9;9/9;9/9;1.000", "line 5, column 'y': '1.000'"),
        ("q,y/950,996/950,1.149", "line 3, column 'y': '1.149'"),
        ('q,y/9,"1,149"', "line 2, column 'y': '1,149'"),
        ("q;y/0,5;1.149/0.5;3", "line 2, column 'y': '1.149'"),
        ("q;y/0.5;1.149/1;3,5", "line 2, column 'y': '1.149'"),
        ("q;y;model/950;1.149;2.1/950;996;2.1", "line 2, column 'y': '1.149'"),
        ("q;y;model/9;1,149;2.1/9;9;2.1", "line 2, column 'y': '1,149'"),
        ("clock\tq\ty/14.30\t950\t1.149/15.45\t950\t996", "line 2, column 'y': '1.149'"),
        ("month;q;y/09.2024;950;1.149/10.2024;950;996", "line 2, column 'y': '1.149'"),
    ],
)
def test_a_doubtful_value_stops_the_audit_until_the_mark_is_named(amounts, log, place):
    with pytest.raises(InputError, match=f"{place} is ambiguous.*--decimal"):
        amounts(log)
    ratios = {
        a / b for a, b in zip(*(amounts(log, decimal=m) for m in ("point", "comma")), strict=True)
    }
    assert {round(max(ratio, 1 / ratio)) for ratio in ratios} - {1} == {1000}


def test_the_named_mark_outweighs_the_other_columns(amounts):
    assert amounts("q;y/0.5;996/0.5;1.149/0.5;996", decimal="comma") == [996, 1149, 996]


def test_a_stored_number_has_no_marks(amounts, tmp_path):
    columns = {"q": ["950,5", "950"], "y": [1.149, 996]}
    frame = pd.DataFrame(columns)
    frame.to_excel(tmp_path / "log.xlsx")
    frame.to_excel(tmp_path / "log.ods", engine="odf")
    (tmp_path / "log.json").write_text(json.dumps(frame.to_dict("records")))
    exact = pl.DataFrame(columns | {"y": [Decimal("1.149"), Decimal(996)]})
    for source in (columns, frame, frame.astype(object), exact, *tmp_path.iterdir()):
        assert amounts(source) == amounts(source, decimal="comma") == [1.149, 996]


def test_text_in_a_workbook_or_a_frame_has_marks(amounts, tmp_path):
    frame = pd.DataFrame({"q": ["950,5", "950"], "y": ["1.149", "996"]})
    frame.to_excel(tmp_path / "log.xlsx")
    frame.to_excel(tmp_path / "log.ods", engine="odf")
    frame.to_json(tmp_path / "log.json", orient="records")
    frame.to_parquet(tmp_path / "log.parquet")
    for source in (frame, frame.to_dict("list"), *tmp_path.iterdir()):
        assert amounts(source) == [1149, 996]


def test_bands_and_weights_follow_the_format_and_probabilities_are_never_thousands():
    sizes = range(900, 1100)
    columns = {"p": ["1.000"] + ["0,5"] * 199, "y": [1] * 200}
    columns["n"] = [f"{size:,}".replace(",", ".") for size in sizes]
    log = read_log(columns, Request(forecast="p", outcome="y", groups=["n"], weight="n"))
    assert log.numeric["n"].tolist() == log.weights.tolist() == list(sizes)
    assert log.transcript.p[0] == 1


@given(st.integers(10**5, 10**15), st.sampled_from([",.", ".,", " ,", "'.", "\xa0,"]))
def test_a_number_with_both_marks_reads_as_python_wrote_it(cents, marks):
    text = f"{Decimal(cents) / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(text) == cents / 100


@pytest.mark.parametrize(
    "text", ["1,2,3", "1.149.5", "1,102,32", "12 34", "0.123.456", "1,02.345,6"]
)
def test_marks_in_the_wrong_places_make_no_number(text):
    assert parse_number(text) is None
