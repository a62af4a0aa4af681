"""Opening a log, whatever it comes as: text, Parquet, JSON Lines, a frame or arrays."""

import hashlib
import io
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError
from perfcal.logs.decoding import to_utf8
from perfcal.logs.delimited import read_delimited
from perfcal.logs.table import Table, matches, position

_FOREIGN = {
    b"PK\x03\x04": "a workbook or zip archive: save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook: save the sheet as CSV",
    b"\x1f\x8b": "compressed: unpack it first",
}


def open_log(source: Any, wanted: Sequence[str], encoding: str | None) -> tuple[Table, str | None]:
    """The table, and the SHA-256 of the file if there is one. Content decides the format."""
    if not isinstance(source, str | os.PathLike):
        return _from_frame(source, wanted), None
    try:
        data = Path(source).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}") from None
    digest = hashlib.sha256(data).hexdigest()
    for magic, kind in _FOREIGN.items():
        if data.startswith(magic):
            raise InputError(f"{source} is {kind}")
    if data.startswith(b"PAR1") and b"\0" in data:
        try:
            return _from_frame(pl.read_parquet(io.BytesIO(data)), wanted), digest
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
        rows.append([None if i is None else _text(record[i][1]) for i in layouts[keys]])
    for j, name in enumerate(wanted):
        if all(layout[j] is None for layout in layouts.values()):
            position(name, next(iter(layouts), ()))
    columns = {
        name: pl.Series([row[j] for row in rows], dtype=pl.String) for j, name in enumerate(wanted)
    }
    return Table(columns, np.array([place for place, _ in records], dtype=np.intp), unit)


def _text(value: Any) -> str | None:
    return None if value is None else str(value).encode(errors="replace").decode()


def _from_frame(frame: Any, wanted: Sequence[str]) -> Table:
    names = getattr(frame, "columns", None)
    if names is None:
        names = (
            getattr(getattr(frame, "dtype", None), "names", None) or getattr(frame, "keys", list)()
        )
    if not len(names := list(names)):
        raise InputError(
            f"a log is a file, a frame or a dict of columns, not {type(frame).__name__}"
        )
    header = list(map(str, names))
    columns = {name: _series(name, frame[names[position(name, header)]]) for name in wanted}
    if len(lengths := {len(one) for one in columns.values()}) > 1:
        sizes = ", ".join(f"{name} has {len(one)}" for name, one in columns.items())
        raise InputError(f"the columns differ in length: {sizes}")
    return Table(columns, np.arange(lengths.pop()) + 1, "row")


def _series(name: str, values: Any) -> pl.Series:
    if isinstance(values, pl.Series):
        if values.dtype.is_nested() or values.dtype in (pl.Binary, pl.Object):
            raise InputError(f"column {name!r} holds {values.dtype}, not one value a row")
        return values
    if np.ma.isMaskedArray(values):
        values = values.tolist()
    array = (
        np.array(values, dtype=object) if isinstance(values, list | tuple) else np.asarray(values)
    )
    if array.ndim != 1:
        raise InputError(f"column {name!r} must hold one value a row, not shape {array.shape}")
    if array.dtype.kind in "biuf":
        return pl.Series(array.astype(float) if array.dtype.kind == "f" else array)
    if array.dtype.kind == "M":
        return pl.Series(array if "ns" in array.dtype.name else array.astype("datetime64[us]"))
    absent = (
        None if type(v).__name__ in ("NAType", "NaTType") or v != v else v for v in array.tolist()
    )
    return pl.Series([_text(value) for value in absent], dtype=pl.String)
