"""A log that is a folder of files, as pyarrow, pandas, polars, DuckDB and Spark write one.

A subfolder named `region=north` gives all the rows below it that value in a column `region`. Such
a column is called a partition.
"""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError
from perfcal.logs.files.sample import SAMPLE_ROWS, sample_of
from perfcal.logs.files.table import LogTable, NoSuchColumn, matches, require_rows

_BLANK_PARTITION = "__HIVE_DEFAULT_PARTITION__"
# As in log_31-01-2024: sorted by name, such files are not in the order of time.
_DATE_WITH_YEAR_LAST = re.compile(r"(?<![0-9a-z])\d\d?[-_.](19|20)\d\d(?!\d)")

ReadFile = Callable[[Path, Sequence[str]], tuple[LogTable, str | None]]


def read_folder(folder: Path, wanted: Sequence[str], read_file: ReadFile) -> tuple[LogTable, str]:
    """The rows of its files in the order of their names, and one SHA-256 of names and contents."""
    names, notes = _files_of_the_log(folder)
    tables, digest, rows = [], hashlib.sha256(), 0
    for name in names:
        try:
            table, file_digest = _with_partitions(folder, name, wanted, read_file)
        except NoSuchColumn as error:
            raise NoSuchColumn(f"in {name!r}: {error}", error.header) from None
        except InputError as error:
            raise InputError(f"in {name!r}: {error}") from None
        digest.update(os.fsencode(f"{name}\0{file_digest}\0"))
        if rows >= SAMPLE_ROWS:
            table.sample = {}
        require_rows(rows := rows + len(table.places))
        tables.append(table)
    joined = _joined(tables, names)
    joined.notes += notes
    joined.has_lost_order = not _names_give_order(names)
    return joined, digest.hexdigest()


def _files_of_the_log(folder: Path) -> tuple[list[str], list[str]]:
    """Its Parquet files, or else those with the commonest ending, and a note on the rest."""
    if not (paths := sorted(_each_once(folder, _files_below(folder)), key=_natural_order)):
        raise InputError(f"the folder {folder} holds no files")
    endings = Counter(path.suffix for path in paths)
    ending = ".parquet" if ".parquet" in endings else endings.most_common(1)[0][0]
    names = [path.as_posix() for path in paths if path.suffix == ending]
    notes = []
    if others := [path.as_posix() for path in paths if path.suffix != ending]:
        notes.append(
            f"Only the {ending or 'plain'} files of the folder were read. Left out: "
            f"{len(others):,}, such as {others[0]!r:.80}."
        )
    # Spark leaves an empty file for a part with no rows, but so does a write that failed.
    empty = {
        name for name in names if (folder / name).is_file() and not os.path.getsize(folder / name)
    }
    if 0 < len(empty) < len(names):
        names = [name for name in names if name not in empty]
        notes.append(f"Empty files were left out: {len(empty):,}, such as {min(empty)!r:.80}.")
    return names, notes


def _files_below(folder: Path) -> list[Path]:
    """Relative to the folder. Links are followed, except one that leads back up."""

    def fail(error: OSError) -> None:
        raise InputError(f"cannot read {error.filename}: {error.strerror}")

    def holds_rows(name: str) -> bool:
        """Writers keep their own records under names such as _SUCCESS."""
        return not name.startswith((".", "_")) or "=" in name

    paths = []
    for parent, subfolders, files in os.walk(folder, onerror=fail, followlinks=True):
        if "_delta_log" in subfolders:
            raise InputError(
                f"{parent} is a Delta table, whose files may hold rows that were deleted since: "
                "read it with its own library, and audit the frame"
            )
        above = {os.path.realpath(path) for path in (Path(parent), *Path(parent).parents)}
        subfolders[:] = [
            name
            for name in subfolders
            if holds_rows(name) and os.path.realpath(Path(parent, name)) not in above
        ]
        paths += [Path(parent, name).relative_to(folder) for name in filter(holds_rows, files)]
    return paths


def _each_once(folder: Path, paths: list[Path]) -> list[Path]:
    """A link such as `latest` must not count rows twice. The file's own path is the one kept."""
    root = Path(os.path.realpath(folder))
    by_target: dict[Path, Path] = {}
    for path in sorted(paths):
        target = Path(os.path.realpath(root / path))
        if target not in by_target or target == root / path:
            by_target[target] = path
    return list(by_target.values())


def _natural_order(path: Path) -> list[str | int]:
    """part-2 comes before part-10."""
    pieces = re.split(r"([0-9]+)", path.as_posix())
    return [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)]


def _names_give_order(names: list[str]) -> bool:
    """They do if they differ only in a count or a date, as part-1 and part-2 do.

    A writer that appends to a folder gives each file a random name.
    """
    if len(names) == 1:
        return True
    if len({Path(name).parent for name in names}) > 1:
        return False
    patterns = {re.sub(r"[0-9]+", "0", name) for name in names}
    return len(patterns) == 1 and not _DATE_WITH_YEAR_LAST.search(names[0])


def _with_partitions(
    folder: Path, name: str, wanted: Sequence[str], read_file: ReadFile
) -> tuple[LogTable, str | None]:
    pairs = [part.split("=", 1) for part in Path(name).parent.parts if "=" in part]
    partitions = {unquote(key): unquote(value) for key, value in pairs}
    keys = list(partitions)
    in_file = [column for column in wanted if not matches(column, keys)]
    try:
        table, digest = read_file(folder / name, in_file or wanted)
    except NoSuchColumn as error:
        message = str(error)
        if len(pairs) < len(Path(name).parent.parts):
            message += " A subfolder gives a column only if named as in region=north."
        raise NoSuchColumn(message, [*error.header, *keys]) from None

    def filled(key: str) -> pl.Series:
        value = None if partitions[key] == _BLANK_PARTITION else partitions[key]
        return pl.repeat(value, len(table.places), dtype=pl.String, eager=True)

    for column in set(wanted) - set(in_file):
        table.columns[column] = filled(keys[matches(column, keys)[0]])
        table.stored_as_numbers.add(column)  # a program wrote it, with no marks for thousands
    table.sample |= {key: filled(key).head(SAMPLE_ROWS) for key in keys}
    return table, digest


def _joined(tables: list[LogTable], names: list[str]) -> LogTable:
    first, sizes = tables[0], [len(table.places) for table in tables]
    columns = {name: _stacked([table.columns[name] for table in tables]) for name in first.columns}
    header, starts = list(first.sample), np.cumsum([0, *sizes[:-1]]).tolist()

    def first_rows(place: int) -> pl.Series:
        return _stacked([table.sample[header[place]] for table in tables if table.sample])

    def is_stored_as_numbers(name: str) -> bool:
        return all(
            name in table.stored_as_numbers or table.columns[name].dtype.is_numeric()
            for table in tables
        )

    return LogTable(
        columns,
        np.concatenate([table.places for table in tables]),
        first.unit,
        notes=list(dict.fromkeys(note for table in tables for note in table.notes)),
        sample=sample_of(header, sum(sizes), first_rows),
        totals_words={
            range(start, start + len(rows)): word
            for start, table in zip(starts, tables, strict=True)
            for rows, word in table.totals_words.items()
        },
        files=list(zip(starts, names, strict=True)),
        separator=first.separator,
        stored_as_numbers=set(filter(is_stored_as_numbers, columns)),
    )


def _stacked(parts: list[pl.Series]) -> pl.Series:
    """In a type that serves them all, so that 7 in one file and 7.0 in another are one value."""
    frames = []
    for part in parts:
        if not part.count():  # blank throughout, so its writer could only guess a type
            part = pl.repeat(None, len(part), eager=True)
        elif part.dtype in (pl.Categorical, pl.Enum):
            part = part.cast(pl.String)
        frames.append(part.to_frame("values"))
    try:
        stacked = pl.concat(frames, how="vertical_relaxed").to_series()
    except pl.exceptions.PolarsError as error:
        raise InputError(f"the files of the folder differ in a column's type: {error}") from None
    return stacked.cast(pl.String) if stacked.dtype == pl.Null else stacked
