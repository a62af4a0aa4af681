import bz2
import gzip
import io
import json
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pyarrow
import pytest
import zstandard
from hypothesis import given
from hypothesis import strategies as st

from perfcal import InputError
from perfcal.logs.columns.values import parse_number
from perfcal.logs.files import streaming
from perfcal.logs.reading import read_log
from perfcal.logs.request import Request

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
        *(text for pair in zip(map(str, COLUMNS["day"]), days, strict=True) for text in pair)
    )


@pytest.fixture
def read(tmp_path):
    def run(source, **options):
        if isinstance(source, str | bytes):
            data, source = source, tmp_path / "log [1].csv"
            source.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_log(
            source,
            Request(
                **{
                    "forecast": "p",
                    "outcome": "y",
                    "groups": ["home region"],
                    "time": "day",
                    **options,
                }
            ),
        )

    return run


def rows(log):
    codes, labels = log.groups["home region"]
    return [
        (labels[code], p, y) for code, (_, p, y) in zip(codes, log.transcript.rounds(), strict=True)
    ]


def zipped(**files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return stream.getvalue()


def workbook():
    with pd.ExcelWriter(stream := io.BytesIO(), engine="openpyxl") as book:
        pd.DataFrame({"about": ["Forecasts"]}).to_excel(book, sheet_name="cover")
        pd.DataFrame(COLUMNS).to_excel(book, sheet_name="log", startrow=2)
    return stream.getvalue()


RECORDS = [dict(zip(COLUMNS, row, strict=True)) for row in zip(*COLUMNS.values(), strict=True)]
SAVED = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-le", "cp1252")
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
    "trailing separator": swapped("1\n", "1,\n"),
    "line break in a cell": swapped(",y\n", ",y,note\n", ",1\n", ',1,"a\nb"\n'),
    "inch marks": swapped(",y\n", ",y,note\n", ",1\n", ',1,5" pipe\n', ",0\n", ',0,6" pipe\n'),
    "decomposed accent": swapped("ü", "u\u0308"),
    "day first": dated("13/02/2024", "02/01/2024", "01/02/2024"),
    "month first": dated("2/13/24", "1/2/24", "2/1/24"),
    "month names": dated("13 Feb 2024", "2 January 2024", '"Feb 1, 2024"'),
    "zones": dated("2024-01-01T09:00-05:00", "2024-01-01T12:00+02:00", "2024-01-01T11:00Z"),
    "weekdays": dated("Tue 13/02/2024", "Wed 10/01/2024", "Thu 01/02/2024"),
    "time first": dated("09:00 13/02/2024", "09:00 10/01/2024", "9:00 pm 01/02/2024"),
    "time, dash, date": dated("9:00 AM - 13 Feb 2024", "21:00 - 10 Jan 2024", "9h00 - 1 Feb 2024"),
    "date, dash, time": dated("13 Feb 2024-09:00", "10Jan2024/21:00", "1 Feb 2024 - 09:00"),
    "spaced dates": dated("13. 2. 2024", "10. 1. 2024", "1. 2. 2024"),
    "short years": dated("01-Jan-25", "31-Jan-24", "02-Feb-24"),
    "gmt": dated(
        "Mon Jan 01 2024 09:00:00 GMT-0500 (EST)",
        "Mon Jan 01 2024 12:00:00 GMT+0200",
        "Mon Jan 1 11:00:00 UTC 2024",
    ),
    "zone names": dated("2024-11-03 01:10 EST", "2024-11-03 01:20 EDT", "2024-11-03 01:30 EDT"),
    "written durations": dated("10 days 00:00:00", "0 days 23:00:00", "2 days 01:00:00"),
    "durations": COLUMNS | {"day": np.array([10, 2, 9], dtype="timedelta64[D]")},
    "gzip": gzip.compress(CLEAN.encode()),
    "bz2": bz2.compress(CLEAN.encode("utf-16")),
    "zstd": zstandard.compress(CLEAN[:30].encode()) + zstandard.compress(CLEAN[30:].encode()),
    "zip": zipped(readme="Forecasts.", log=CLEAN),
    "workbook": workbook(),
    "row names": '"day" "home region" "p" "y"\n'
    + "".join(
        f'"{i}" {row.replace(",", " ")}\n' for i, row in enumerate(CLEAN.split("\n")[1:4], 1)
    ),
    "spaces and empty values": '"a" "b" "day" "home region" "p" "y" "c"\n'
    + "".join(f'"" "" {row.replace(",", " ")} ""\n' for row in CLEAN.split("\n")[1:4]),
    "spaces at the ends of lines": 'day "home region" p y \n'
    + "".join(f" {row.replace(',', '  ')} \n" for row in CLEAN.split("\n")[1:4]),
    "like zlib": "note," + CLEAN.replace("\n2", "\nx^2,2"),
    "arrow": pyarrow.table(COLUMNS),
    "lazy": pl.LazyFrame(COLUMNS, strict=False),
    "numbers": dated("10", "2", "9.5"),
    "thousands": dated('"1,234"', "5", "999"),
    "nanoseconds": dated("1700000000000000003", "1700000000000000001", "1700000000000000002"),
    "json lines": "\n".join(json.dumps(record, default=str) for record in RECORDS) + "\n\n",
    "json array": json.dumps(RECORDS, default=str, indent=1),
    **{
        f"json {orient}": pd.DataFrame(COLUMNS).to_json(orient=orient, date_format="iso")
        for orient in ("columns", "index", "split", "table")
    },
    "json of lists": json.dumps(COLUMNS, default=str, indent=1),
    "json under a key": json.dumps({"by": "us", "rows": RECORDS}, default=str, indent=1),
    "json under two keys": json.dumps({"tags": [], "result": {"items": RECORDS}}, default=str),
    "json of lists with a title": json.dumps({"by": "us"} | COLUMNS, default=str),
    "dict": COLUMNS,
    "pandas with an index": pd.DataFrame(COLUMNS).set_index(["day", "home region"]),
    "pandas": pd.DataFrame(COLUMNS, index=[7, 3, 5]).astype(
        {"day": "datetime64[s]", "home region": "category"}
    ),
    "polars": pl.DataFrame(COLUMNS, strict=False),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_log_reads_the_same_however_it_is_saved(name, read):
    assert rows(read(SAVED[name])) == IN_ORDER


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\n\r"])
def test_large_json_lines_are_not_taken_for_a_csv_with_a_late_header(line_end, read, monkeypatch):
    monkeypatch.setattr(streaming, "PIECE", 20_000)
    text = line_end.join(json.dumps(record, default=str) for record in RECORDS * 300)
    assert len(text) > 2 * streaming.PIECE
    assert rows(read(text)) == [row for row in IN_ORDER for _ in range(300)]


@pytest.mark.parametrize("piece", [1000, streaming.PIECE])
def test_a_header_that_comes_too_late_is_pointed_out(piece, read, monkeypatch):
    monkeypatch.setattr(streaming, "PIECE", piece)
    with pytest.raises(InputError, match="the header is on line 251, but the limit is 199 lines"):
        read("a\n" * 250 + CLEAN * 30)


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
        (swapped(",1\n", ",T\n"), "line 2, column 'y': 'T' is a word among numbers"),
        (swapped("0.25", "inf"), "line 3, column 'p': 'inf'"),
        (swapped("0.25", "NaN"), "line 3, column 'p': 'NaN' counts as missing"),
        (swapped(",0\n", ",\n"), "line 3, column 'y': an empty value"),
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
        (
            swapped("Süd", "Südöstlich Köln")
            .encode()
            .replace(b"\xc3\xbc", b"\xfc")
            .replace(b"Nord", "Nörd é à".encode()),
            "line 2.*--encoding",
        ),
        (SAVED["json lines"] + "{oops", "line 5, character 2"),
        (SAVED["json lines"].replace('"y": 0}', '"z": 0}'), "line 2, column 'y'"),
        (SAVED["json split"].replace("0.25,", ""), "do not all have a value for each column"),
        (SAVED["json columns"].replace('"1":0.25,', ""), "row 2, column 'p': an empty value"),
        (json.dumps({"old": RECORDS, "new": RECORDS}, default=str), "both 'old' and 'new'"),
        ("day,home region,p,y", "no rows"),
        ("", "is empty"),
        (b"PK\x03\x04", "cannot be unpacked"),
        (gzip.compress(CLEAN.encode())[:-9], "cannot be unpacked"),
        (zstandard.compress(CLEAN.encode())[:-3], "cannot be unpacked"),
        (zipped(a=CLEAN, b=CLEAN), "several logs"),
        ("note\n" * 200 + CLEAN, "line 201, but the limit is 199"),
        (dated("Wed 10/01/2024", "Thu 01/02/2024", "Fri 03/02/2024"), "'day'.*ambiguous"),
        (dated("09:00 13/01/2024", "09:00 01/14/2024", "09:00 01/02/2024"), "'day'.*not a date"),
        (dated("1 Jan 2024 09:00 IST", "1 Jan 2024 09:00 UTC", "2 Jan 2024 09:00 UTC"), "line 2"),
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


def test_a_guess_is_noted_and_lookalikes_are_one_group(read):
    assert "cp1252" in read(SAVED["cp1252"]).notes[0]
    assert rows(read(swapped("Süd", "nord")))[2][0] == "Nord"
    assert rows(read(swapped("Süd", "NA")))[2][0] == "NA"


@given(st.integers(0, 10**25))
def test_numbers_are_read_to_the_nearest_float(digits):
    text = f"{digits:026}"
    nearest = float(f"0.{text}")
    assert parse_number(f"{text[:2]},{text[2:]}%") == nearest
    assert (
        read_log({"p": [f"0.{text}"], "y": [1]}, Request(forecast="p", outcome="y")).transcript.p[0]
        == nearest
    )


@pytest.mark.parametrize("name", [name for name in SAVED if isinstance(SAVED[name], str | bytes)])
def test_a_file_reads_the_same_in_pieces(name, read, monkeypatch):
    whole = read(SAVED[name])
    monkeypatch.setattr(streaming, "PIECE", 30)
    pieces = read(SAVED[name])
    assert (rows(pieces), pieces.digest) == (IN_ORDER, whole.digest)
    assert pieces.places.tolist() == whole.places.tolist()


def test_blanks_and_durations_are_groups(read):
    assert rows(read(swapped("Süd", "")))[2][0] == "(blank)"
    waits = pd.to_timedelta([1, 2, 2], unit="h")
    assert rows(read(pd.DataFrame(COLUMNS | {"home region": waits})))[2][0] == "1h"
