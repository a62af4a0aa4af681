"""One generated log, and the libraries that people write such logs with, at their defaults."""

import shutil
import subprocess
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv
import pyarrow.dataset
import pyarrow.parquet as pq
import xlsxwriter

REGIONS = ["north", "Süd", "east, far", 'the "west"', "a=b/c", None]
REMARKS = ["", "fine", "1,149", "=A1", "#N/A", "Total", "mean", "C:\\", "é", None]
ODD_REMARKS = ["two\nlines", ' "spaced" ', "a;b\tc|d"]
ROWS_AN_EVENT = 4


def generated(seed, rows, columns=12):
    """An Arrow table. The forecast and the outcome come last, after any filler."""
    rng = np.random.default_rng(seed)
    event = np.arange(rows) // ROWS_AN_EVENT
    truth = rng.uniform(0.02, 0.98, event[-1] + 1)
    race = rng.permutation(len(truth))
    remarks = REMARKS + ODD_REMARKS * int(rng.integers(2))  # without them, a CSV is regular
    days = [date(2020, 1, 1) + timedelta(days) for days in range(rows // 50 + 1)]
    sizes = 2 * rng.integers(400, 650, rows) + 1  # odd, so that no writer may add or drop a 0
    log = {
        "race": pa.array(2**60 + race[event], mask=race[event] == 0),
        "t": 7 * np.arange(rows),
        "day": pa.array(days).take(np.arange(rows) // 50),
        "region": pa.array(REGIONS).take(rng.integers(len(REGIONS), size=rows)),
        "remark": pa.array(remarks).take(rng.integers(len(remarks), size=rows)),
        "size": sizes if rng.integers(2) else sizes / 1000,
        "bound": rng.integers(1100, 1400, rows) / rng.choice([1, 10, 1000]),
        "rival": pa.array(rng.random(rows).round(2), mask=rng.random(rows) < 0.1),
    }
    log |= {f"filler {i}": rng.integers(10**6, size=rows) for i in range(columns - len(log) - 2)}
    digits, happened = rng.choice([2, 3, 14]), (rng.random(len(truth)) < truth)[event]
    p = (truth[event] + rng.normal(0, 0.004, rows)).clip(0.001, 1).round(digits)
    return pa.table(log | {"p": p, "y": happened if rng.integers(2) else happened.astype(int)})


def frame(log):
    return log.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)


def rows_for_a_sheet(log):
    """A cell holds 15 digits, so long ids are typed in as text."""
    as_text = log.set_column(0, "race", log["race"].cast(pa.string()))
    return [log.column_names, *(list(row.values()) for row in as_text.to_pylist())]


def by_openpyxl(log, path):
    sheet = (book := openpyxl.Workbook(write_only=True)).create_sheet()
    for row in rows_for_a_sheet(log):
        sheet.append(row)
    book.save(path)


def by_xlsxwriter(log, path):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yy"}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows_for_a_sheet(log)):
            sheet.write_row(number, 0, row)


def by_appending(log, path):
    """Row groups of uneven sizes, the first of one row."""
    edges = sorted({0, 1, len(log) // 7, len(log) // 2, len(log)})
    with pq.ParquetWriter(path, log.schema) as writer:
        for start, stop in pairwise(edges):
            writer.write_table(log[start:stop])


def by_duckdb(options):
    def write(log, path):
        with duckdb.connect() as database:
            database.register("log", log)
            database.execute(f"COPY log TO '{path}' ({options})")

    return write


def as_r_would(separator, decimal, row_heading, quote):
    """Text is quoted, numbers have 15 digits, gaps are NA, and each row begins with its name."""

    def cell(value):
        if isinstance(value, str):
            return '"' + value.replace('"', quote) + '"'
        if isinstance(value, float):
            return f"{value:.15g}".replace(".", decimal)
        return "NA" if value is None else str(value).upper()

    def write(log, path):
        for place, name in ((0, "race"), (3, "region")):  # as a name, NA would be no blank
            log = log.set_column(place, name, log[name].cast(pa.string()).fill_null(""))
        if quote != '""':  # R does not escape a backslash, and cannot read such a file itself
            log = log.set_column(
                4, "remark", pa.compute.replace_substring(log["remark"], "\\", "/")
            )
        lines = [row_heading + log.column_names]
        lines += [[str(number), *row.values()] for number, row in enumerate(log.to_pylist(), 1)]
        path.write_text("".join(separator.join(map(cell, line)) + "\n" for line in lines), "utf-8")

    return write


def by_r(function):
    def write(log, path):
        frame(log).to_csv(path, index=False)
        reading = 'colClasses = c(race = "character"), check.names = FALSE, encoding = "UTF-8"'
        script = f"path <- commandArgs(TRUE)[1]; {function}(read.csv(path, {reading}), path)"
        subprocess.run(["Rscript", "-e", script, path], check=True)

    return write


SINGLE_FILES = {
    "pandas CSV": lambda log, path: frame(log).to_csv(path),
    "pandas CSV in German": lambda log, path: frame(log).to_csv(
        path, sep=";", decimal=",", index=False, lineterminator="\r\n", encoding="utf-8-sig"
    ),
    "pandas TSV in gzip": lambda log, path: frame(log).to_csv(path, sep="\t", compression="gzip"),
    "pandas Parquet": lambda log, path: frame(log).to_parquet(path),
    "polars CSV": lambda log, path: pl.from_arrow(log).write_csv(path),
    "polars Parquet": lambda log, path: pl.from_arrow(log).write_parquet(path),
    "pyarrow CSV": pyarrow.csv.write_csv,
    "pyarrow Parquet": pq.write_table,
    "pyarrow appending": by_appending,
    "DuckDB CSV": by_duckdb("FORMAT csv"),
    "DuckDB Parquet": by_duckdb("FORMAT parquet"),
}
FOLDERS = {
    "pyarrow dataset": lambda log, path: pyarrow.dataset.write_dataset(
        log, path, format="parquet", preserve_order=True
    ),
}
PARTITIONED = {
    "pandas partitions": lambda log, path: frame(log).to_parquet(path, partition_cols=["region"]),
    "polars partitions": lambda log, path: pl.from_arrow(log).write_parquet(
        path, partition_by="region"
    ),
    "DuckDB partitions": by_duckdb("FORMAT csv, PARTITION_BY (region)"),
}
SLOW_FILES = {
    "pandas JSON": lambda log, path: frame(log).to_json(
        path, date_format="iso", double_precision=15
    ),
    "polars JSON Lines": lambda log, path: pl.from_arrow(log).write_ndjson(path),
    "DuckDB JSON Lines": by_duckdb("FORMAT json"),
    "R-style write.csv": as_r_would(",", ".", [""], '""'),
    "R-style write.csv2": as_r_would(";", ",", [""], '""'),
    "R-style write.table": as_r_would(" ", ".", [], '\\"'),
    "openpyxl": by_openpyxl,
    "XlsxWriter": by_xlsxwriter,
}
if shutil.which("Rscript"):
    SLOW_FILES |= {f"R {function}": by_r(function) for function in ("write.csv", "write.csv2")}

IN_MEMORY = {
    "pandas frame": frame,
    "polars frame": pl.from_arrow,
    "lazy frame": lambda log: pl.from_arrow(log).lazy(),
    "DuckDB query": duckdb.from_arrow,
    "Arrow dataset": pyarrow.dataset.dataset,
    "dict of lists": lambda log: log.to_pydict(),
}
WRITERS = SINGLE_FILES | FOLDERS | PARTITIONED | SLOW_FILES


def written(writer, log, folder: Path):
    """What `perfcal.audit` takes as its first argument."""
    if writer in IN_MEMORY:
        return IN_MEMORY[writer](log)
    WRITERS[writer](log, path := folder / writer)
    return path
