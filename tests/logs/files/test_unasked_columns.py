"""A column that was not asked for never stops an audit."""

import csv
import decimal
import uuid

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import ROOT

import perfcal
from perfcal import InputError
from perfcal.logs.files import streaming

FILES = ROOT / "tests" / "cases" / "files"
LOG = {"p": [0.25, 0.5, 0.75, 0.125], "y": [0, 1, 1, 0]}


def audit(source, **options):
    return perfcal.audit(source, **{"forecast": "p", "outcome": "y"} | options)


def test_a_field_may_be_of_any_length(tmp_path):
    assert audit(FILES / "long_field.csv").verdict == "holds"
    long = "word,\n" * 300_000
    pd.DataFrame({"text": [long, "", "", long]} | LOG).to_csv(path := tmp_path / "log.csv")
    assert audit(path).tests == audit(LOG).tests


@pytest.mark.parametrize("text", ['say "no", twice', '5"', '"', '",0.9,1,"', "C:\\dir\\", '\\"'])
@pytest.mark.parametrize("quoting", [{}, {"doublequote": False, "escapechar": "\\"}])
def test_quotes_may_be_doubled_or_escaped(text, quoting, tmp_path):
    frame = pd.DataFrame({"text": ["a", text, "b", text]} | LOG)
    frame.to_csv(path := tmp_path / "log.csv", quoting=csv.QUOTE_NONNUMERIC, **quoting)
    assert audit(path).tests == audit(LOG).tests


@pytest.mark.parametrize("piece", [10, streaming.PIECE])
def test_a_last_row_is_one_of_totals_only_if_its_numbers_say_so(piece, tmp_path, monkeypatch):
    monkeypatch.setattr(streaming, "PIECE", piece)
    frame = pd.DataFrame({"model": ["tree", "net", "net", "mean"]} | LOG)
    frame.to_csv(path := tmp_path / "log.csv", index=False)
    assert audit(path).tests == audit(LOG).tests
    for totals in ("Total,1.625,2", "Average,0.41,0.5", "mean:,0.40625,1", "Sum,,2"):
        path.write_text(frame.to_csv(index=False) + totals)
        with pytest.raises(InputError, match=r"line 6 begins with .*: remove this row of totals"):
            audit(path, drop_missing=True)


@pytest.mark.parametrize("first", [True, False])
def test_a_carriage_return_that_pandas_left_unquoted(first, tmp_path):
    frame = pd.DataFrame({"remark": "a\rb"} | LOG if first else LOG | {"remark": "a\rb"})
    text = frame.to_csv(index=False).replace('"', "")
    (path := tmp_path / "log.csv").write_bytes(text.encode())
    assert audit(path).tests == audit(LOG).tests


def test_a_carriage_return_between_whole_rows_ends_a_line(tmp_path):
    (path := tmp_path / "log.csv").write_bytes(b"p,y,remark\n0.5,1,a\r0.5,0,b\n0.5,1,c\r\n")
    assert audit(path).rows == 3


def test_text_in_several_row_groups():
    assert audit(FILES / "three_groups.parquet").verdict == "holds"
    assert audit(FILES / "three_groups.parquet", time="day", groups="region").verdict == "holds"


ARROW_COLUMNS = {
    "nothing": pa.nulls(4),
    "bytes": pa.array([b"\xff", b"a", None, b""]),
    "uuid": pa.array([uuid.UUID(int=i).bytes for i in range(4)], pa.uuid()),
    "half": pa.array(np.ones(4, np.float16)),
    "huge": pa.array([1e308, -1e308, float("inf"), float("nan")]),
    "unsigned": pa.array([2**64 - 1] * 4, pa.uint64()),
    "wide decimal": pa.array([decimal.Decimal(10**70)] * 4, pa.decimal256(75)),
    "far date": pa.array([2**31 - 1] * 4, pa.int32()).cast(pa.date32()),
    "far time": pa.array([2**62] * 4, pa.timestamp("ms", "+03:30")),
    "unknown zone": pa.array([0] * 4, pa.timestamp("ms", "Mars/Olympus")),
    "clock": pa.array([1, 2, 3, 4], pa.time32("s")),
    "list": pa.array([[1], [], None, [2, 3]]),
    "struct": pa.array([{"p": 1}] * 4),
    "map": pa.array([[("a", 1)]] * 4, pa.map_(pa.string(), pa.int8())),
    "tensor": pa.FixedShapeTensorArray.from_numpy_ndarray(np.ones((4, 2))),
    "not utf-8": pa.array([b"\xff"] * 4).view(pa.string()),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["day", "weight", "id", "p.x", ""])
@pytest.mark.parametrize("kind", ARROW_COLUMNS)
def test_any_arrow_type_under_any_name(kind, name, tmp_path, capfd):
    table = pa.table(LOG).add_column(0, name, ARROW_COLUMNS[kind])
    pq.write_table(table, path := tmp_path / "log", row_group_size=3)
    plain = audit(LOG)
    for source in (table, path, table.add_column(0, name, pa.array(range(4))), table.to_reader()):
        found = audit(source)
        assert (found.tests, found.notes) == (plain.tests, plain.notes)
    assert not capfd.readouterr().err


class Unprintable:
    def __str__(self):
        raise RuntimeError("no text")


@pytest.mark.parametrize(
    "other",
    [[Unprintable()] * 4, [np.ones(i) for i in range(4)], [1], "abc", 7, None, np.ones((4, 2, 2))],
    ids=lambda other: type(other).__name__,
)
def test_anything_in_a_dict_of_columns(other):
    assert audit({"day": other} | LOG).notes == audit(LOG).notes


def test_a_lazy_column_that_cannot_be_computed():
    lazy = pl.LazyFrame(LOG | {"day": list("abcd")}).with_columns(pl.col("day").cast(pl.Int8))
    assert audit(lazy).tests == audit(LOG).tests
    with pytest.raises(InputError, match="cannot read the frame"):
        audit(lazy, time="day")


def test_a_type_that_pyarrow_lacks(tmp_path):
    assert audit(FILES / "int128.parquet").rows == 100
    frame = pl.DataFrame(LOG | {"big": pl.Series([2**100 + 256, 2**100, -1, 7], dtype=pl.Int128)})
    frame.write_parquet(path := tmp_path / "log")
    options = {"time": "big", "groups": "big", "event": "big"}
    assert audit(path, **options).tests == audit(frame, **options).tests
