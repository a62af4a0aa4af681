"""Opening a log, whatever it comes as: text, Parquet, JSON, a workbook, a folder or a frame."""

import hashlib
import io
import os
import re
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple, cast

from perfcal.impl.errors import InputError
from perfcal.impl.progress import Progress, silent
from perfcal.logs.files import containers, streaming
from perfcal.logs.files.decoding import to_utf8
from perfcal.logs.files.delimited import has_returns_within_values, read_delimited
from perfcal.logs.files.folders import read_folder
from perfcal.logs.files.frames import from_frame, rereadable
from perfcal.logs.files.parquet import is_parquet, read_parquet
from perfcal.logs.files.records import read_json
from perfcal.logs.files.table import HEADER_WITHIN, LogTable, NoSuchColumn, matches, require_rows

_HOLDS_A_HEADER, _SHOWS_JSON = 1 << 16, 4096
"""Bytes at the start of a file in which each is looked for."""


class Piped(str):
    """The name of standard input or a pipe, with what it held: it can be read only once."""

    data: bytes


def read_once(source: object) -> object:
    """The same log, in a form that can be read again."""
    if not isinstance(source, str | os.PathLike):
        return rereadable(source)
    name = os.fspath(source)
    if source != "-" and (os.path.isfile(name) or os.path.isdir(name) or not os.path.exists(name)):
        return source
    piped = Piped(name)
    try:
        piped.data = sys.stdin.buffer.read() if source == "-" else Path(name).read_bytes()
    except (OSError, AttributeError) as error:
        raise InputError(f"cannot read {name}: {error}") from None
    return piped


class Opening(NamedTuple):
    """What to take from a log. A large one keeps no text of its `numeric` columns."""

    wanted: Sequence[str]
    encoding: str | None = None
    sheet: str | None = None
    numeric: Sequence[str] | None = None
    progress: Progress = silent


def open_log(source: object, opening: Opening) -> tuple[LogTable, str | None]:
    """The table, and the SHA-256 of the file if there is one. Content decides the format."""
    if not isinstance(source, str | os.PathLike):
        if opening.sheet is not None:
            raise InputError("a sheet can be chosen only in a file")
        return from_frame(source, opening.wanted), None
    if not isinstance(source, Piped) and os.path.isdir(source):
        return read_folder(
            Path(source),
            opening.wanted,
            lambda path, wanted: open_log(path, opening._replace(wanted=wanted, numeric=None)),
        )
    try:
        if not isinstance(source, Piped) and opening.sheet is None:
            opened = cast(streaming.Open, partial(open, source, "rb"))
            if found := _in_pieces(opened, os.path.getsize(source), opening):
                return found
        data = source.data if isinstance(source, Piped) else Path(source).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}") from None
    name = os.fspath(source)
    if not (parts := containers.parts_of(data, name, opening.sheet)):
        raise NoSuchColumn(f"{name} is empty")
    return _only_log(parts, name, opening), hashlib.sha256(data).hexdigest()


def _in_pieces(opened: streaming.Open, size: int, opening: Opening) -> tuple[LogTable, str] | None:
    if not opening.numeric or opening.encoding or size <= 2 * streaming.PIECE:
        return None

    def progress(done: int) -> None:
        opening.progress("reading, in MB", done >> 20, size >> 20)

    return streaming.read_in_pieces(opened, opening.wanted, opening.numeric, progress)


def _only_log(parts: list[containers.FilePart], name: str, opening: Opening) -> LogTable:
    """The one file or sheet that has the wanted columns. `NoSuchColumn` says that none may be a
    log."""
    fitting: list[tuple[containers.FilePart, LogTable | InputError]] = []
    for part in parts:
        try:
            fitting.append((part, _read(part, name, opening)))
        except InputError as error:
            if not isinstance(error, NoSuchColumn) and _may_be_meant(part, opening.wanted):
                where = f"in {containers.listed([part])}: " if len(parts) > 1 else ""
                fitting.append((part, InputError(f"{where}{error}")))
            elif len(parts) == 1:
                raise NoSuchColumn(str(error), getattr(error, "header", ())) from None
    if len(fitting) > 1:
        several = containers.listed([part for part, _ in fitting])
        raise InputError(f"{name} holds several logs ({several}): choose one with --sheet")
    if not fitting:
        raise NoSuchColumn(
            f"{name} holds no part with all of the columns {list(opening.wanted)} "
            f"({containers.listed(parts)}). With --sheet, the error says what one of them has"
        )
    if isinstance(found := fitting[0][1], InputError):
        raise found
    return found


def _may_be_meant(part: containers.FilePart, wanted: Sequence[str]) -> bool:
    """For a part that cannot be read: it is no mere note beside the log."""
    if not isinstance(data := part.content, bytes) or is_parquet(data):
        return True
    words = re.split(
        r'["\n,;\t| ]', data[:_HOLDS_A_HEADER].replace(b"\0", b"").decode(errors="replace")
    )
    return all(matches(name.split()[0], words) for name in wanted if name.strip())


def _read(part: containers.FilePart, name: str, opening: Opening) -> LogTable:
    wanted, data = opening.wanted, part.content
    if not isinstance(data, bytes):
        return data.as_table(wanted)
    if is_parquet(data):
        return read_parquet(data, name, wanted)
    if found := _in_pieces(partial(io.BytesIO, data), len(data), opening):
        return found[0]
    data, notes = to_utf8(data, opening.encoding)
    if not data or data.isspace():
        raise InputError(f"{name} is empty")
    if b"\r" in data:
        data = data.replace(b"\r", b" " if has_returns_within_values(data, wanted) else b"\n")
    require_rows(data.count(b"\n") - HEADER_WITHIN)
    start, suffix = b"".join(data[:_SHOWS_JSON].split()), Path(name).suffix.lower()
    is_json = start.startswith((b'{"', b'[{"')) or suffix in (".jsonl", ".ndjson")
    table = read_json(data.decode(), wanted) if is_json else read_delimited(data, wanted)
    table.notes += notes
    return table
