import json
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from perfcal import InputError
from perfcal.logs.reading import read_log
from perfcal.logs.values import parse_number

CLEAN = (
    "day,home region,p,y\n2024-02-13,Süd,0.73,1\n2024-01-02,Nord,0.25,0\n2024-02-01,Nord,0.5,0.5\n"
)
COLUMNS = {
    "day": [date(2024, 2, 13), date(2024, 1, 2), date(2024, 2, 1)],
    "home region": ["Süd", "Nord", "Nord"],
    "p": [0.73, 0.25, 0.5],
    "y": [1, 0, 0.5],
}
IN_ORDER = [("Nord", 0.25, 0), ("Nord", 0.5, 0.5), ("Süd", 0.73, 1)]


def swapped(*pairs):
    text = CLEAN
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def dated(*days):
    return swapped(
        *(one for pair in zip(map(str, COLUMNS["day"]), days, strict=True) for one in pair)
    )


@pytest.fixture
def read(tmp_path):
    def run(source, **options):
        if isinstance(source, str | bytes):
            data, source = source, tmp_path / "log [1].csv"
            source.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_log(
            source,
            **{
                "forecast": "p",
                "outcome": "y",
                "groups": ["home region"],
                "time": "day",
                **options,
            },
        )

    return run


def rows(log):
    codes, labels = log.groups["home region"]
    return [
        (labels[code], p, y) for code, (_, p, y) in zip(codes, log.record.rounds(), strict=True)
    ]


RECORDS = [dict(zip(COLUMNS, row, strict=True)) for row in zip(*COLUMNS.values(), strict=True)]
SAVED = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "windows": swapped("\n", "\r\n"),
    "old mac": swapped("\n", "\r"),
    "tabs": swapped(",", "\t"),
    "decimal commas": swapped(",", ";", ".", ","),
    "quoted decimal comma": swapped("0.73", '"0,73"'),
    "title": 'Forecasts, "final\n\nsep=,\n' + CLEAN,
    "empty rows": swapped("1\n", "1\n\n   \n,,,\n") + "\n\n",
    "names": swapped("day,home region,p,y", " Day ,HOME_REGION, P,Y "),
    "spaces": swapped(",", " , "),
    "quotes after spaces": swapped(",Nord", ', "Nord"'),
    "percent": swapped("0.73", "73%", "0.25", ".25", "0.5,", "50 %,"),
    "words": swapped(",1\n", ",TRUE\n", ",0\n", ",no\n"),
    "trailing separator": swapped("1\n", "1,\n"),
    "line break in a cell": swapped(",y\n", ",y,note\n", ",1\n", ',1,"a\nb"\n'),
    "inch marks": swapped(",y\n", ",y,note\n", ",1\n", ',1,5" pipe\n', ",0\n", ',0,6" pipe\n'),
    "decomposed accent": swapped("ü", "u\u0308"),
    "day first": dated("13/02/2024", "02/01/2024", "01/02/2024"),
    "month first": dated("2/13/24", "1/2/24", "2/1/24"),
    "month names": dated("13 Feb 2024", "2 January 2024", '"Feb 1, 2024"'),
    "zones": dated("2024-01-01T09:00-05:00", "2024-01-01T12:00+02:00", "2024-01-01T11:00Z"),
    "numbers": dated("10", "2", "9.5"),
    "nanoseconds": dated("1700000000000000003", "1700000000000000001", "1700000000000000002"),
    "json lines": "\n".join(json.dumps(one, default=str) for one in RECORDS) + "\n\n",
    "json array": json.dumps(RECORDS, default=str, indent=1),
    "dict": COLUMNS,
    "pandas": pd.DataFrame(COLUMNS, index=[7, 3, 5]).astype(
        {"day": "datetime64[s]", "home region": "category"}
    ),
    "polars": pl.DataFrame(COLUMNS, strict=False),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_log_reads_the_same_however_it_is_saved(name, read):
    assert rows(read(SAVED[name])) == IN_ORDER


def test_parquet(read, tmp_path):
    SAVED["polars"].write_parquet(tmp_path / "log")
    assert rows(read(tmp_path / "log")) == IN_ORDER


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (swapped("0.25", "25"), r"line 3, column 'p': '25' is not in \[0, 1\].*% sign"),
        (
            "title\n\n" + swapped("1\n", "1\n\n", "0.25", "about 1"),
            "line 6, column 'p': 'about 1' is not a number",
        ),
        (swapped("Süd", '"S\nd"', "0.25", "-0.1"), "line 4, column 'p': '-0.1'"),
        (swapped("0.25", "inf"), "line 3, column 'p': 'inf'"),
        (swapped("0.25", "NaN"), "line 3, column 'p': 'NaN' counts as missing"),
        (swapped(",0\n", ",\n"), "line 3, column 'y': an empty value"),
        (swapped("Süd", ""), "line 2, column 'home region'"),
        (swapped("0.25", "0,25"), "line 3 has 5 fields"),
        (swapped("0.73", "0,73"), "line 2 has 5 fields"),
        (swapped("Süd", '"Süd'), "line 2 has a quote"),
        (swapped(",y\n", ",y,y\n"), "fits columns 4 and 5"),
        (swapped("home region", "home regoin"), "Did you mean 'home regoin'"),
        (CLEAN + "Average,Nord,0.49,0.5\n", "line 5 begins with 'Average'"),
        (
            dated("01/02/2024", "02/01/2024", "03/01/2024"),
            "line 2, column 'day': '01/02/2024' is ambiguous",
        ),
        (dated("2024-01-01", "soon", "2024-01-03"), "line 3, column 'day': 'soon' is not a date"),
        (dated("5 March", "6 March", "7 March"), "not a date"),
        (dated("2024-01-01T00:00Z", "2024-01-02", "2024-01-03"), "line 3.*no time zone"),
        (dated('"1,234"', "999", "5"), "line 2, column 'day': '1,234' is ambiguous"),
        (
            swapped("Süd", "Südöstlich Köln")
            .encode()
            .replace(b"\xc3\xbc", b"\xfc")
            .replace(b"Nord", "Nörd é à".encode()),
            "line 2.*--encoding",
        ),
        (SAVED["json lines"] + "{oops", "line 5, character 2"),
        (SAVED["json lines"].replace('"y": 0}', '"z": 0}'), "line 2, column 'y'"),
        ("day,home region,p,y", "no rows"),
        ("", "is empty"),
        (b"PK\x03\x04", "save the sheet as CSV"),
        (COLUMNS | {"p": [0.1, None, 0.2]}, "row 2, column 'p'"),
        (COLUMNS | {"p": np.ma.array([0.1, 0.3, 0.2], mask=[0, 1, 0])}, "row 2, column 'p'"),
        (COLUMNS | {"p": [0.1]}, "differ in length"),
    ],
    ids=lambda value: "",
)
def test_a_problem_is_named_with_its_place(source, message, read):
    with pytest.raises(InputError, match=message):
        read(source)


def test_options_settle_what_is_ambiguous(read):
    assert rows(read(dated("03/02/2024", "02/01/2024", "01/02/2024"), dates="dmy")) == IN_ORDER
    assert rows(read(swapped("Süd", "Север").encode("cp1251"), encoding="cp1251"))[2][0] == "Север"


@pytest.mark.parametrize(
    ("name", "encoding"), [("Северный округ", "cp1251"), ("きたのまち", "cp932")]
)
def test_a_legacy_code_page_is_guessed_with_a_warning(name, encoding, read):
    log = read(swapped("Süd", name).encode(encoding))
    assert rows(log) == [*IN_ORDER[:2], (name, 0.73, 1)]
    assert encoding in log.notes[0]


def test_rows_are_dropped_only_when_asked_and_then_counted(read):
    log = read(swapped("0.25", "n/a"), drop_missing=True)
    assert (rows(log), log.dropped, log.places.tolist()) == (IN_ORDER[1:], 1, [4, 2])


def test_guesses_and_lookalikes_are_noted(read):
    assert "cp1252" in read(SAVED["cp1252"]).notes[0]
    assert "'nord' and 'Nord'" in read(swapped("Süd", "nord")).notes[0]
    assert rows(read(swapped("Süd", "NA")))[2][0] == "NA"


@given(st.integers(0, 10**25))
def test_numbers_are_read_to_the_nearest_float(digits):
    text = f"{digits:026}"
    nearest = float(f"0.{text}")
    assert parse_number(f"{text[:2]},{text[2:]}%") == nearest
    assert (
        read_log({"p": [f"0.{text}"], "y": [1]}, forecast="p", outcome="y").record.p[0] == nearest
    )
