"""A verdict is about the whole of a file, or there is none."""

import bz2
import gzip
import io
import lzma
import subprocess
import tarfile
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt
import zstandard
from conftest import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st

import perfcal
from perfcal import InputError
from perfcal.logs.files import table
from perfcal.logs.files.compression import MAX_UNPACKED, decompressed

FILES = ROOT / "tests" / "cases" / "files"
SHORT, LONG = {"forecast": "p", "outcome": "y"}, {"forecast": "forecast", "outcome": "outcome"}
_rng = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {"g": np.repeat(["a", "b"], 30), "p": _rng.random(60).round(2), "y": _rng.integers(0, 2, 60)}
)
TEXT = FRAME.to_csv(index=False).encode()


def figures(path, **options):
    result = perfcal.audit(path, **options)
    return result.rows, [(test["name"], test["rows"], test["error"]) for test in result.tests]


@pytest.mark.parametrize(
    ("name", "plain", "options"),
    [
        *((name, "whole.csv", SHORT) for name in ("padded.xz", "pq_readme.zip", "log.tar.gz")),
        *((name, "whole.csv", SHORT) for name in ("extra_tz.parquet", "styledXFD.xlsx")),
        *((name, "ref.csv", LONG) for name in ("side_table.xlsx", "commented.txt", "calc.ods")),
        ("merged.xlsx", "merged.csv", SHORT | {"groups": "region"}),
    ],
)
def test_a_file_reads_as_its_plain_twin(name, plain, options):
    assert figures(FILES / name, **options) == figures(FILES / plain, **options)


def test_a_damaged_second_stream_is_refused():
    with pytest.raises(InputError, match="damaged"):
        perfcal.audit(FILES / "damaged.bz2", **SHORT)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, zstandard.compress])
def test_unpacking_a_small_file_sets_little_memory_aside(pack):
    pool = pa.default_memory_pool()
    before = pool.total_bytes_allocated()
    tracemalloc.start()
    try:
        assert decompressed(pack(TEXT)) == TEXT
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak + pool.total_bytes_allocated() - before < MAX_UNPACKED / 10


def zipped(**files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name.replace("_", ".")), content)
    return stream.getvalue()


def tarred():
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w") as archive:
        (entry := tarfile.TarInfo("log.csv")).size = len(TEXT)
        archive.addfile(entry, io.BytesIO(TEXT))
    return gzip.compress(stream.getvalue(), mtime=0)


def parquet():
    frame = pa.Table.from_pandas(FRAME)
    pq.write_table(frame, stream := io.BytesIO(), write_page_checksum=True, row_group_size=25)
    return stream.getvalue()


def book(engine="openpyxl"):
    FRAME.set_index(["g", "p"]).to_excel(stream := io.BytesIO(), engine=engine)
    return stream.getvalue()


HALF = TEXT.index(b"\nb") + 1
PACKERS = {
    "gzip": lambda data: gzip.compress(data, mtime=0),
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zstd": zstandard.ZstdCompressor(write_checksum=True).compress,
}
CHECKSUMMED = {name: pack(TEXT[:HALF]) + pack(TEXT[HALF:]) for name, pack in PACKERS.items()}
CHECKSUMMED |= {"zip": zipped(log_csv=TEXT, README_md="Notes."), "tar": tarred()}
CHECKSUMMED |= {"parquet": parquet(), "xlsx": book()}


@pytest.mark.parametrize("kind", CHECKSUMMED)
@settings(max_examples=settings().max_examples * 3)
@given(place=st.integers(0, 10**6), mask=st.integers(0, 255))
def test_a_cut_or_a_flipped_byte_changes_nothing_or_is_refused(kind, place, mask, tmp_path):
    data, options = bytearray(CHECKSUMMED[kind]), SHORT | {"groups": "g"}
    place = place * 7919 % len(data)
    if mask % 4:
        data[place] ^= mask
    elif kind in PACKERS and place == len(PACKERS[kind](TEXT[:HALF])):
        return  # what is left is a whole file of one stream
    else:
        del data[place:]
    (path := tmp_path / "log").write_bytes(data)
    try:
        found = figures(path, **options)
    except InputError:
        return
    assert found == figures(FRAME, **options)


def old_book():
    sheet = (made := xlwt.Workbook()).add_sheet("log")
    for row, cells in enumerate([list(FRAME), *FRAME.to_numpy().tolist()]):
        for column in range(row > 0, 3):
            sheet.write(row, column, cells[column])
    sheet.write_merge(1, 30, 0, 0, "a")
    sheet.write_merge(31, 60, 0, 0, "b")
    made.save(stream := io.BytesIO())
    return stream.getvalue()


WHOLE = CHECKSUMMED | {
    "merged cells in ods": book("odf"),
    "merged cells in xls": old_book(),
    "a workbook beside a README": zipped(README_txt="Notes.", log_xlsx=book()),
    "JSON Lines beside a README": zipped(
        README_txt="Notes.", log_jsonl=FRAME.to_json(orient="records", lines=True)
    ),
}


@pytest.mark.parametrize("kind", WHOLE)
def test_every_container_gives_the_same_rows(kind, tmp_path):
    (path := tmp_path / "log").write_bytes(WHOLE[kind])
    assert figures(path, **SHORT, groups="g") == figures(FRAME, **SHORT, groups="g")


def test_a_sheet_or_a_member_can_be_chosen(tmp_path):
    with pytest.raises(InputError, match="--sheet"):
        perfcal.audit(FILES / "two_sheets.xlsx", **LONG)
    for name in openpyxl.load_workbook(FILES / "two_sheets.xlsx").sheetnames:
        frame = pd.read_excel(FILES / "two_sheets.xlsx", name, engine="openpyxl")
        assert figures(FILES / "two_sheets.xlsx", **LONG, sheet=name) == figures(frame, **LONG)
    (path := tmp_path / "two.zip").write_bytes(zipped(a_csv=TEXT, b_csv=TEXT[:HALF]))
    with pytest.raises(InputError, match="--sheet"):
        perfcal.audit(path, **SHORT)
    assert perfcal.audit(path, **SHORT, sheet="b.csv").rows == 30


def test_a_formula_without_a_value_is_named(tmp_path):
    made = openpyxl.Workbook()
    for row in (["p", "y"], [0.5, 1], ["=1-A2", 0]):
        made.active.append(row)
    made.save(path := tmp_path / "log.xlsx")
    with pytest.raises(InputError, match="formula"):
        perfcal.audit(path, **SHORT, drop_missing=True)


def test_a_far_row_number_costs_nothing(tmp_path):
    with zipfile.ZipFile(io.BytesIO(book())) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace(b"</sheetData>", b'<row r="1048576"/></sheetData>')
    with zipfile.ZipFile(path := tmp_path / "log.xlsx", "w") as target:
        for name, content in parts.items():
            target.writestr(name, content)
    assert perfcal.audit(path, **SHORT).rows == 60


@pytest.mark.parametrize("kind", WHOLE)
def test_every_container_keeps_the_limit_on_rows(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 50)
    (path := tmp_path / "log").write_bytes(WHOLE[kind])
    with pytest.raises(InputError, match="limit of 50 rows"):
        perfcal.audit(path, **SHORT)


def test_a_word_is_true_only_among_words_or_0_and_1():
    assert perfcal.audit({"p": [0.5] * 3, "y": ["T", "0", "1"]}, **SHORT).tests[0]["observed"] == 2
    with pytest.raises(InputError, match="word among numbers"):
        perfcal.audit({"p": [0.5] * 3, "y": ["T", "0", "0.41"]}, **SHORT)


@pytest.mark.parametrize("window_log", [28, 30, 31])
def test_zstd_with_a_long_window(window_log, tmp_path):
    settings = zstandard.ZstdCompressionParameters(window_log=window_log)
    packer = zstandard.ZstdCompressor(compression_params=settings).compressobj()
    (path := tmp_path / "log").write_bytes(packer.compress(TEXT) + packer.flush())
    assert zstandard.get_frame_parameters(path.read_bytes()).window_size == 2**window_log
    assert figures(path, **SHORT) == figures(FRAME, **SHORT)


@pytest.mark.parametrize("kind", ["v7", "ustar", "pax"])
def test_each_kind_of_tar(kind, tmp_path):
    (tmp_path / "log.csv").write_bytes(TEXT)
    subprocess.run(["tar", f"--format={kind}", "-czf", "log", "log.csv"], cwd=tmp_path, check=True)
    assert figures(tmp_path / "log", **SHORT) == figures(FRAME, **SHORT)
