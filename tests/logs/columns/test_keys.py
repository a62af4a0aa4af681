"""The keys of `--event` and `--cluster`: blanks, and ids that must not merge."""

import uuid

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import ROOT

import perfcal
from perfcal import InputError

FILES = ROOT / "tests" / "cases" / "files"
ROWS = 400
LONG_IDS = [*range(2**60, 2**60 + ROWS - 1), None]
ALWAYS_HAPPENS = {"p": [0.5] * ROWS, "y": [1] * ROWS}


def audit(source, **options):
    return perfcal.audit(source, **{"forecast": "p", "outcome": "y"} | options)


@pytest.mark.parametrize("drop_missing", [False, True])
def test_a_blank_is_a_value_of_a_key(drop_missing):
    frame = pd.read_csv(FILES / "blank_key.csv")
    options = {"time": "day", "drop_missing": drop_missing}
    for flag in ("event", "cluster"):
        found = audit(FILES / "blank_key.csv", **options, **{flag: "race,candidate"})
        filled = audit(frame.fillna("nobody"), **options, **{flag: "race,candidate"})
        assert (found.verdict, found.dropped) == ("holds", 0)
        assert (found.tests, found.notes) == (filled.tests, filled.notes)


@pytest.mark.parametrize("flag", ["event", "cluster"])
@pytest.mark.parametrize("blank", [None, "", " ", float("nan"), "NA", "NULL"])
def test_rows_whose_whole_key_is_blank_count_as_missing(blank, flag):
    log = {"p": [0.5] * 4, "y": [0, 1, 0, 1], "k": [0, blank, 1, blank], "j": [7, None, 7, None]}
    for key in ("k", "k,j"):
        with pytest.raises(InputError, match=r"row 2, column 'k'.*2; --drop-missing"):
            audit(log, **{flag: key})
        assert audit(log, **{flag: key}, drop_missing=True).dropped == 2


def test_among_codes_of_two_letters_na_is_a_country():
    log = {"p": [0.5] * 4, "y": [0, 1, 0, 1], "k": ["ZA", "NA", "BW", "NA"]}
    assert audit(log, cluster="k").clusters == 3


@pytest.mark.parametrize("kind", [pa.binary(), pa.binary(8)])
@pytest.mark.parametrize("byte_order", ["big", "little"])
def test_binary_ids_stay_apart_even_if_they_decode_as_text(kind, byte_order):
    ids = pa.array([number.to_bytes(8, byte_order) for number in range(ROWS)], kind)
    assert audit(pa.table(ALWAYS_HAPPENS | {"id": ids}), event="id").events == ROWS


def test_uuids():
    expected = pl.read_parquet(FILES / "uuid.parquet")["id"].n_unique()
    assert audit(FILES / "uuid.parquet", event="id").events == expected
    ids = [uuid.UUID(int=i % 2) for i in range(ROWS)]
    table = pa.table(ALWAYS_HAPPENS | {"id": pa.array([key.bytes for key in ids], pa.uuid())})
    as_text = audit(ALWAYS_HAPPENS | {"id": list(map(str, ids))}, groups="id")
    assert audit(table, groups="id").tests == as_text.tests


WITH_A_GAP = {
    "Int64": pd.Series(LONG_IDS, dtype="Int64"),
    "UInt64": pd.Series(LONG_IDS, dtype="UInt64"),
    "Arrow in pandas": pd.Series(LONG_IDS, dtype="int64[pyarrow]"),
    "categories": pd.Series(pd.Categorical.from_codes([*range(ROWS - 1), -1], LONG_IDS[:-1])),
    "objects": pd.Series(LONG_IDS, dtype=object),
    "polars": pl.Series(LONG_IDS),
    "Arrow": pa.array(LONG_IDS),
    "list": LONG_IDS,
    "masked": np.ma.masked_equal([key or 0 for key in LONG_IDS], 0),
}


@pytest.mark.parametrize("kind", WITH_A_GAP)
def test_long_ids_with_a_gap_stay_apart(kind):
    found = audit(ALWAYS_HAPPENS | {"id": WITH_A_GAP[kind]}, event="id")
    assert (found.verdict, found.events) == ("violated", ROWS)
    arrays = {"forecast": ALWAYS_HAPPENS["p"], "outcome": ALWAYS_HAPPENS["y"]}
    assert perfcal.audit(**arrays, event=WITH_A_GAP[kind]).events == ROWS
    grouped = perfcal.audit(**arrays, groups=WITH_A_GAP[kind])
    assert grouped.tests == audit(ALWAYS_HAPPENS | {"group": LONG_IDS}, groups="group").tests


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_long_ids_that_were_floats_stop_the_audit(dtype, tmp_path):
    frame = pd.DataFrame(ALWAYS_HAPPENS | {"id": np.array(LONG_IDS, dtype=dtype)})
    frame.to_csv(tmp_path / "log.csv")
    frame.to_csv(tmp_path / "spreadsheet.csv", float_format="%.5E")
    frame.to_csv(tmp_path / "fixed.csv", float_format="%.3f")
    frame.to_csv(tmp_path / "as R writes.csv", float_format="%.0e")
    frame.to_excel(tmp_path / "log.xlsx")
    for source in (frame, *tmp_path.iterdir()):
        with pytest.raises(InputError, match=r"(line 2|row 1), column 'id': .* stored as a float"):
            audit(source, event="id")
        assert "stored as a float" in audit(source, groups="id").notes[0]
    assert audit(frame.assign(id=np.arange(ROWS, dtype=dtype)), event="id").events == ROWS


@pytest.mark.parametrize("flag", ["event", "cluster", "groups"])
def test_an_id_is_the_same_in_a_part_that_pandas_wrote_as_floats(flag, tmp_path):
    parts = [pd.DataFrame({"p": 0.5, "y": 1, "id": ids}) for ids in ([7, 8], [7, 8, 9, None])]
    for place, part in enumerate(parts):
        part.to_csv(tmp_path / "log.csv", mode="a", header=not place, index=False)
    whole = pd.concat(parts).astype({"id": "Int64"})
    found, expected = (audit(source, **{flag: "id"}) for source in (tmp_path / "log.csv", whole))
    assert (found.events, found.clusters) == (expected.events, expected.clusters)
    assert found.tests == expected.tests
