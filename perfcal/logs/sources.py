"""Opening a log, whatever it comes as: text, Parquet, JSON Lines or a frame."""

import hashlib
import io
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError
from perfcal.logs import streaming
from perfcal.logs.containers import unpacked
from perfcal.logs.decoding import to_utf8
from perfcal.logs.delimited import read_delimited
from perfcal.logs.frames import as_text, from_frame
from perfcal.logs.table import SAMPLE_COLUMNS, SAMPLE_ROWS, Table, matches, position


class Piped(str):
    """The name of standard input or a pipe, with what it held: it can be read only once."""

    data: bytes


def read_once(source: Any) -> Any:
    if not isinstance(source, str | os.PathLike):
        return source
    name = os.fspath(source)
    if source != "-" and (os.path.isfile(name) or os.path.isdir(name) or not os.path.exists(name)):
        return source
    piped = Piped(name)
    try:
        piped.data = sys.stdin.buffer.read() if source == "-" else Path(name).read_bytes()
    except (OSError, AttributeError) as error:
        raise InputError(f"cannot read {name}: {error}") from None
    return piped


def is_large(source: Any) -> bool:
    on_disk = isinstance(source, str | os.PathLike) and not isinstance(source, Piped)
    return on_disk and os.path.isfile(source) and os.path.getsize(source) > 2 * streaming.PIECE


def open_log(
    source: Any, wanted: Sequence[str], encoding: str | None, numeric: Sequence[str] | None
) -> tuple[Table, str | None]:
    """The table, and the SHA-256 of the file if there is one. Content decides the format.

    Given the `numeric` columns, a large file may be read in a way that keeps none of their text.
    """
    if not isinstance(source, str | os.PathLike):
        return from_frame(source, wanted), None
    try:
        if numeric and not encoding and is_large(source):
            with open(source, "rb") as stream:
                if found := streaming.read_in_pieces(stream, wanted, numeric):
                    return found
        data = source.data if isinstance(source, Piped) else Path(source).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}") from None
    digest = hashlib.sha256(data).hexdigest()
    if (inner := unpacked(data, str(source), wanted)) is not data:
        data = unpacked(inner, str(source), wanted)  # such as a workbook in a zip archive
    if data.startswith(b"PAR1") and b"\0" in data:
        try:
            return from_frame(pl.read_parquet(io.BytesIO(data)), wanted), digest
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            raise InputError(f"{source} is not a readable Parquet file: {error}") from None
    data, notes = to_utf8(data, encoding)
    if not data or data.isspace():
        raise InputError(f"{source} is empty")
    start = b"".join(data[:4096].split())
    is_json = start.startswith((b'{"', b'[{"')) or Path(source).suffix.lower() in (
        ".jsonl",
        ".ndjson",
    )
    table = _from_json(data.decode(), wanted) if is_json else read_delimited(data, wanted)
    table.notes += notes
    return table, digest


def _from_json(text: str, wanted: Sequence[str]) -> Table:
    """Numbers stay text until the one place that reads numbers."""
    decoder = json.JSONDecoder(
        parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=tuple
    )

    def decode(part: str, line: int) -> Any:
        try:
            return decoder.decode(part)
        except json.JSONDecodeError as error:
            where = f"line {line + error.lineno - 1}, character {error.colno}"
            raise InputError(f"{where}: not JSON ({error.msg}): {part[:80]!r}") from None
        except RecursionError:
            raise InputError(f"line {line}: the JSON is nested too deeply") from None

    if is_array := text.lstrip().startswith("["):
        records = list(enumerate(decode(text, 1), 1))
    else:
        records = [(i, decode(one, i)) for i, one in enumerate(text.split("\n"), 1) if one.strip()]
    unit = "row" if is_array else "line"
    layouts: dict[tuple[str, ...], list[int | None]] = {}
    rows = []
    for place, record in records:
        if not isinstance(record, tuple):
            raise InputError(f"{unit} {place}: expected a JSON object, not {record!r:.80}")
        if (keys := tuple(key for key, _ in record)) not in layouts:
            layouts[keys] = [
                position(name, keys) if matches(name, keys) else None for name in wanted
            ]
        rows.append([None if i is None else as_text(record[i][1]) for i in layouts[keys]])
    for j, name in enumerate(wanted):
        if all(layout[j] is None for layout in layouts.values()):
            position(name, next(iter(layouts), ()))
    columns = {
        name: pl.Series([row[j] for row in rows], dtype=pl.String) for j, name in enumerate(wanted)
    }
    first = [dict(record) for _, record in records[:SAMPLE_ROWS]]
    sample = {
        key: pl.Series([as_text(one.get(key)) for one in first], dtype=pl.String)
        for key in next(iter(layouts), ())[:SAMPLE_COLUMNS]
    }
    places = np.array([place for place, _ in records], dtype=np.intp)
    return Table(columns, places, unit, sample=sample)
