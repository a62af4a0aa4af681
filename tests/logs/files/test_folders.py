"""A log that is a folder of files. `test_writers.py` compares such folders with single files."""

from contextlib import nullcontext

import pandas as pd
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest

import perfcal
from perfcal import InputError

FRAME = pd.DataFrame(
    {"t": range(24), "p": 0.5, "y": [0, 1] * 12, "town": ["a/b", "Süd 1", None] * 8}
)


def audit(source, **options):
    return perfcal.audit(source, **{"forecast": "p", "outcome": "y"} | options)


def test_partitions_are_columns(tmp_path):
    FRAME.to_parquet(tmp_path, partition_cols=["town", "y"])
    (tmp_path / "_SUCCESS").touch()
    found, plain = (audit(source, groups="town", time="t") for source in (tmp_path, FRAME))
    assert (found.tests, found.notes) == (plain.tests, plain.notes)
    (tmp_path / "README.md").write_text("Forecasts.")
    assert "Left out: 1, such as 'README.md'" in audit(tmp_path).notes[0]


def test_a_problem_is_named_with_its_file(tmp_path):
    FRAME.assign(p=[0.5] * 23 + [7]).to_parquet(tmp_path, partition_cols=["y"])
    with pytest.raises(InputError, match=r"row 12 of 'y=1/.*\.parquet', column 'p': 7\.0 is not"):
        audit(tmp_path)
    FRAME[["t"]].to_parquet(tmp_path / "y=1" / "more.parquet")
    with pytest.raises(InputError, match=r"in 'y=1/more\.parquet': there is no column 'p'"):
        audit(tmp_path)


@pytest.mark.parametrize("options", [{"kernel": "poly(p, degree=1)"}, {"lag": 2}, {"event": "t"}])
def test_partitions_lose_the_order_of_the_rows(options, tmp_path):
    FRAME.to_parquet(tmp_path, partition_cols=["y"])
    with pytest.raises(InputError, match="--time"):
        audit(tmp_path, **options)
    found, plain = (audit(source, time="t", **options) for source in (tmp_path, FRAME))
    assert found.verdict == plain.verdict


def test_appending_to_a_dataset_loses_the_order_too(tmp_path):
    for part in (FRAME[:12], FRAME[12:]):
        pq.write_to_dataset(pa.Table.from_pandas(part), tmp_path)
    with pytest.raises(InputError, match="--time"):
        audit(tmp_path, promise="sum(y) <= 10")
    assert "round 22" in audit(tmp_path, promise="sum(y) <= 10", time="t").summary


@pytest.mark.parametrize(
    ("names", "give_order"),
    [
        (["jan", "feb"], False),
        (["log_31-01-2024", "log_01-02-2024"], False),
        (["log_2024-01-31", "log_2024-02-01"], True),
    ],
)
def test_only_counts_and_dates_with_the_year_first_give_an_order(names, give_order, tmp_path):
    for name in names:
        FRAME.to_csv(tmp_path / f"{name}.csv")
    with nullcontext() if give_order else pytest.raises(InputError, match="--time"):
        assert audit(tmp_path, lag=2).rows == 48


def test_numbered_files_keep_their_order_and_the_digest_covers_them_all(tmp_path):
    for part in range(12):
        FRAME[2 * part : 2 * part + 2].to_csv(tmp_path / f"part-{part}.csv")
    found = audit(tmp_path, promise="sum(y) <= 10")
    assert found.summary.endswith("(line 3 of 'part-10.csv')")
    FRAME[:2].to_csv(tmp_path / "part-11.csv")
    assert audit(tmp_path).source["digest"] != found.source["digest"]


def test_types_may_differ_between_files(tmp_path):
    for part, sizes in enumerate([[None, None], [7, 8], [7.0, None]]):
        FRAME[:2].assign(size=sizes).to_parquet(tmp_path / f"{part}.parquet")
    assert audit(tmp_path, cluster="size", drop_missing=True).clusters == 2


def test_a_row_of_totals_is_found_in_any_file(tmp_path):
    for part, totals in enumerate(["", "Total,12,12,\n", ""]):
        (tmp_path / f"{part}.csv").write_text(FRAME.to_csv(index=False) + totals)
    with pytest.raises(InputError, match=r"line 26 of '1\.csv' begins with 'Total': remove"):
        audit(tmp_path)


def test_an_empty_file_is_left_out_with_a_warning(tmp_path):
    (tmp_path / "0.csv").touch()
    with pytest.raises(InputError, match="is empty"):
        audit(tmp_path)
    FRAME.to_csv(tmp_path / "1.csv")
    found = audit(tmp_path)
    assert found.rows == 24
    assert "Left out: 1, such as '0.csv'." in found.notes[0]


def test_every_file_with_the_columns_is_read_whatever_its_format(tmp_path):
    FRAME.to_csv(tmp_path / "2024-01.csv")
    FRAME.to_csv(tmp_path / "2024-02.csv.gz")
    FRAME.to_parquet(tmp_path / "2024-03.parquet")
    FRAME.to_json(tmp_path / "2024-04.jsonl", orient="records", lines=True)
    (tmp_path / "plot.png").write_bytes(b'\x89PNG\r\n\x1a\n\0\0\0\rIHDR"\xff')
    found = audit(tmp_path, lag=1, json=tmp_path / "result.json", html=tmp_path / "result.html")
    assert found.rows == audit(tmp_path).rows == 4 * 24
    FRAME.rename(columns={"p": "chance"}).to_csv(tmp_path / "2024-05.csv.xz")
    with pytest.raises(InputError, match=r"in '2024-05.csv.xz': there is no column 'p'"):
        audit(tmp_path)


def test_a_file_with_only_some_of_the_columns_stops_the_audit(tmp_path):
    FRAME.to_csv(tmp_path / "log.north.csv")
    FRAME.to_csv(tmp_path / "log.south.csv.gz")
    (tmp_path / "README.md").write_text("| p | the forecast |\n")
    assert audit(tmp_path).rows == 48
    FRAME.rename(columns={"p": "chance"}).to_parquet(tmp_path / "west.parquet")
    with pytest.raises(InputError, match=r"in 'west\.parquet': there is no column 'p'"):
        audit(tmp_path)


@pytest.mark.parametrize("copy", ["log.csv.gz", "log.csv.bak", "log.tsv"])
def test_a_file_beside_its_copy_stops_the_audit(copy, tmp_path):
    for name in ("log.csv", copy):
        FRAME.to_csv(tmp_path / name)
    with pytest.raises(InputError, match="may hold the same rows"):
        audit(tmp_path)


def test_a_subfolder_that_names_no_column_is_explained(tmp_path):
    pyarrow.dataset.write_dataset(pa.table(FRAME), tmp_path, format="parquet", partitioning=["y"])
    with pytest.raises(InputError, match=r"no column 'y'.*only if named as in region=north"):
        audit(tmp_path)


def test_folders_that_are_no_log(tmp_path):
    with pytest.raises(InputError, match="holds no files"):
        audit(tmp_path)
    FRAME.to_parquet(tmp_path / "part-0.parquet")
    (tmp_path / "_delta_log").mkdir()
    with pytest.raises(InputError, match="Delta table"):
        audit(tmp_path)


def test_a_file_that_links_also_lead_to_is_read_once(tmp_path):
    FRAME.to_parquet(folder := tmp_path / "log", partition_cols=["y"])
    (folder / "latest").symlink_to("y=1")
    (folder / "y=0" / "back").symlink_to("..")
    FRAME[:5].to_parquet(tmp_path / "elsewhere.parquet")
    (folder / "more.parquet").symlink_to(tmp_path / "elsewhere.parquet")
    assert audit(folder).rows == 24 + 5
