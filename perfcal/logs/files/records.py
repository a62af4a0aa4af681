"""JSON Lines, JSON arrays of objects, and the whole tables that pandas writes as one object."""

import json
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError, quoted
from perfcal.logs.files import marks
from perfcal.logs.files.sample import SAMPLE_ROWS, sample_of
from perfcal.logs.files.series import as_text
from perfcal.logs.files.table import (
    LogTable,
    matches,
    position,
    require_rows,
)


class _Fraction(str):
    """A JSON number with a point or an exponent, as against a string of the same digits."""


def read_json(text: str, wanted: Sequence[str]) -> LogTable:
    """Numbers stay text until the one place that reads numbers."""
    decoder = json.JSONDecoder(
        parse_float=_Fraction,
        parse_int=str,
        parse_constant=str,
        strict=False,
        object_pairs_hook=tuple,
    )

    def decode(part: str, line: int) -> object:
        try:
            return decoder.decode(part)
        except json.JSONDecodeError as error:
            where = f"line {line + error.lineno - 1}, character {error.colno}"
            raise InputError(f"{where}: not JSON ({error.msg}): {quoted(part)}") from None
        except RecursionError:
            raise InputError(f"line {line}: the JSON is nested too deeply") from None

    require_rows(text.count("\n") if text.lstrip()[:1] == "{" else 0)
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if text.lstrip().startswith("["):
        unit, records = "row", list(enumerate(cast(list[object], decode(text, 1)), 1))
    elif (len(lines) == 1 or lines[0][1].strip() == "{") and (
        whole := _records_within(decode(text, 1), wanted)
    ):
        unit, records = "row", list(enumerate(whole, 1))
    else:
        unit, records = "line", [(number, decode(line, number)) for number, line in lines]
    layouts: dict[tuple[str, ...], list[int | None]] = {}
    rows = []
    for place, record in records:
        if not isinstance(record, tuple):
            raise InputError(f"{unit} {place}: expected a JSON object, not {record!r:.80}")
        if (keys := tuple(key for key, _ in record)) not in layouts:
            layouts[keys] = [
                position(name, keys) if matches(name, keys) else None for name in wanted
            ]
        rows.append([None if i is None else record[i][1] for i in layouts[keys]])
    for j, name in enumerate(wanted):
        if all(layout[j] is None for layout in layouts.values()):
            position(name, next(iter(layouts), ()))
    columns = {
        name: pl.Series([as_text(row[j]) for row in rows], dtype=pl.String)
        for j, name in enumerate(wanted)
    }
    first = [
        dict(cast(tuple[tuple[str, object], ...], record)) for _, record in records[:SAMPLE_ROWS]
    ]
    header = list(dict.fromkeys(key for keys in layouts for key in keys))

    def first_rows(place: int) -> pl.Series:
        return pl.Series([as_text(record.get(header[place])) for record in first], dtype=pl.String)

    sample = sample_of(header, len(records), first_rows)
    places = np.array([place for place, _ in records], dtype=np.intp)
    table = LogTable(columns, places, unit, sample=sample)
    for j, name in enumerate(wanted):
        if not any(marks.has_mark(row[j]) for row in rows if not isinstance(row[j], _Fraction)):
            table.stored_as_numbers.add(name)
    return table


def _records_within(document: object, wanted: Sequence[str]) -> list[object]:
    """The rows of a table in one of the layouts of pandas' `to_json`. Empty for a single record.

    An object is a tuple of its keys and values here, since a key may stand twice.
    """
    parts = dict(document) if isinstance(document, tuple) else {}
    if isinstance(data := parts.get("data"), list) and not matches(wanted[0], list(parts)):
        if not isinstance(header := parts.get("columns"), list):
            return data  # orient="table"
        if any(not isinstance(row, list) or len(row) != len(header) for row in data):
            raise InputError("the rows under 'data' do not all have a value for each column")
        return [tuple(zip(map(str, header), row, strict=True)) for row in data]  # orient="split"
    if not (parts and all(isinstance(part, list | tuple) for part in parts.values())):
        return []
    if not matches(wanted[0], list(parts)) and all(map(str.isdigit, parts)):
        return list(parts.values())  # orient="index"
    rows: dict[object, list[tuple[str, object]]] = {}  # orient="columns", or a dict of lists
    for name, column in cast(tuple[tuple[str, Any], ...], document):
        for label, value in enumerate(column) if isinstance(column, list) else column:
            rows.setdefault(label, []).append((name, value))
    return [tuple(row) for row in rows.values()]
