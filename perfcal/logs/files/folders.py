"""A log that is a folder of files, as pyarrow, pandas, polars, DuckDB and Spark write one.

A subfolder named `region=north` gives all the rows below it that value in a column `region`. Such
a column is called a partition.
"""

import hashlib
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError
from perfcal.logs.files.table import LogTable, NoSuchColumn, matches, other_columns, require_rows
from perfcal.verify.statistics.units import Integers

_BLANK_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_ENDINGS = re.compile(r"\.[A-Za-z]\w*(\.(gz|bz2|xz|zst|zip|bak))?$")
_PROSE = (".md", ".txt", ".rst", ".html")  # it may describe the columns
# As in log_31-01-2024: sorted by name, such files are not in the order of time.
_DATE_WITH_YEAR_LAST = re.compile(r"(?<![0-9a-z])\d\d?[-_.](19|20)\d\d(?!\d)")

ReadFile = Callable[[Path, Sequence[str]], tuple[LogTable, str | None]]


def read_folder(folder: Path, wanted: Sequence[str], read_file: ReadFile) -> tuple[LogTable, str]:
    """The rows of its files in the order of their names, and one SHA-256 of names and contents."""
    read = partial(_with_partitions, folder, wanted, read_file)

    def read_again(name: str, rows: Integers) -> dict[str, pl.Series]:
        """So that no file stays in memory."""
        return others(rows) if (others := read(name)[0].others) else {}

    tables, unread, digest, size = {}, {}, hashlib.sha256(), 0
    for name in _files_below(folder):
        try:
            table, file_digest = read(name)
        except NoSuchColumn as error:
            unread[name] = NoSuchColumn(f"in {name!r}: {error}", error.header)
            continue
        except InputError as error:
            raise InputError(f"in {name!r}: {error}") from None
        require_rows(size := size + len(table.places))
        digest.update(os.fsencode(f"{name}\0{file_digest}\0"))
        table.others = table.others and partial(read_again, name)
        tables[name] = table
    endings = {ending for name in tables for ending in Path(name).suffixes or [""]}
    for name, refusal in unread.items():  # Spark leaves an empty file for a part with no rows
        path = folder / name
        has_some = path.suffix not in _PROSE and any(
            matches(each, refusal.header) for each in wanted
        )
        if (has_some or endings & {*path.suffixes, path.suffix}) and os.path.getsize(path):
            raise refusal
    if not tables:
        nothing = InputError(f"the folder {folder} holds no files")
        raise max(unread.values(), key=lambda refusal: len(refusal.header), default=nothing)
    joined = _joined(tables)
    if unread:
        left_out = f"Left out: {len(unread):,}, such as {next(iter(unread))!r:.80}."
        joined.notes.append(f"Some files of the folder are empty, or are no log. {left_out}")
    return joined, digest.hexdigest()


def _files_below(folder: Path) -> list[str]:
    """Each once, though a link such as `latest` also leads to it. part-2 comes before part-10."""

    def walk(parent: Path, above: set[Path]) -> Iterator[Path]:
        if (parent / "_delta_log").is_dir():
            raise InputError(
                f"{parent} is a Delta table, whose files may hold rows that were deleted since: "
                "read it with its own library, and audit the frame"
            )
        for path in sorted(parent.iterdir()):  # writers keep their own records, such as _SUCCESS
            if ("=" in path.name or path.name[0] not in "._") and path.resolve() not in above:
                yield from walk(path, {*above, path.resolve()}) if path.is_dir() else [path]

    def natural_order(name: str) -> list[str | int]:
        return [int(part) if i % 2 else part for i, part in enumerate(re.split("([0-9]+)", name))]

    root = folder.resolve()
    try:
        links_first = sorted(walk(root, {root, *root.parents}), key=lambda p: p.resolve() == p)
    except (OSError, RuntimeError) as error:  # the second for a loop of links
        raise InputError(f"cannot read the folder {folder}: {error}") from None
    by_target = {path.resolve(): path.relative_to(root).as_posix() for path in links_first}
    return sorted(by_target.values(), key=natural_order)


def _with_partitions(
    folder: Path, wanted: Sequence[str], read_file: ReadFile, name: str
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

    def filled(key: str, size: int) -> pl.Series:
        value = None if partitions[key] == _BLANK_PARTITION else partitions[key]
        return pl.repeat(value, size, dtype=pl.String, eager=True)

    for column in set(wanted) - set(in_file):
        table.columns[column] = filled(keys.pop(matches(column, keys)[0]), len(table.places))
        table.stored_as_numbers.add(column)  # a program wrote it, with no marks for thousands
    if keys:
        own = table.others or (lambda _: {})
        table.others = lambda rows: own(rows) | {key: filled(key, len(rows)) for key in keys}
    return table, digest


def _joined(by_name: dict[str, LogTable]) -> LogTable:
    stems: dict[str, str] = {}
    for name in by_name:
        twin = stems.setdefault(_ENDINGS.sub("", name), name)
        if twin != name:
            raise InputError(f"{twin!r} and {name!r} may hold the same rows: keep one of them")
    tables = list(by_name.values())
    starts = np.cumsum([0, *(len(table.places) for table in tables)]).tolist()

    def others(rows: Integers) -> dict[str, pl.Series]:
        parts = zip(tables, starts, np.split(rows, rows.searchsorted(starts[1:-1])), strict=False)
        found = [
            t.others(some - start) if t.others else {} for t, start, some in parts if len(some)
        ]
        names = list(found[0])
        stack = other_columns(names, [], lambda i, _: _stacked([each[names[i]] for each in found]))
        return stack(rows) if stack else {}

    joined = replace(
        tables[0],
        columns={name: _stacked([t.columns[name] for t in tables]) for name in tables[0].columns},
        places=np.concatenate([table.places for table in tables]),
        others=tables[0].others and others,
        notes=list(dict.fromkeys(note for table in tables for note in table.notes)),
        totals_words={
            range(start, start + len(rows)): word
            for start, table in zip(starts, tables, strict=False)
            for rows, word in table.totals_words.items()
        },
        files=list(zip(starts, by_name, strict=False)),
        has_lost_order=not _give_an_order([_ENDINGS.sub("", name) for name in by_name]),
    )
    joined.stored_as_numbers = {
        name for name in joined.columns if not any(table.is_written(name) for table in tables)
    }
    return joined


def _give_an_order(names: list[str]) -> bool:
    """They do if they differ only in a count or a date, as part-1 and part-2 do.

    A writer that appends to a folder gives each file a random name.
    """
    patterns = {(Path(name).parent, re.sub(r"[0-9]+", "0", name)) for name in names}
    return len(names) == 1 or (len(patterns) == 1 and not _DATE_WITH_YEAR_LAST.search(names[0]))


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
