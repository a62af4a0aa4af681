"""JSON Lines, JSON arrays of objects, and tables that are written as one object."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError, quoted
from perfcal.logs.files import marks
from perfcal.logs.files.series import as_text
from perfcal.logs.files.table import LogTable, has_all, matches, other_columns, position


class _Fraction(str):
    """A JSON number with a point or an exponent, as against a string of the same digits."""


# Numbers stay text until the one place that reads numbers. An object is a tuple of its keys and
# values, since a key may stand twice.
_DECODER = json.JSONDecoder(
    parse_float=_Fraction, parse_int=str, parse_constant=str, strict=False, object_pairs_hook=tuple
)


def read_json(text: str, wanted: Sequence[str]) -> LogTable:
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if text.lstrip().startswith("[") or len(lines) == 1 or not lines[0][1].strip().endswith("}"):
        unit, records = "row", _records_within(_decoded(text, 1), wanted)
        places = list(range(1, len(records) + 1))
    else:
        unit, records = "line", [_decoded(line, number) for number, line in lines]
        places = [number for number, _ in lines]
    layouts: dict[tuple[str, ...], list[int | None]] = {}
    rows = []
    for place, record in zip(places, records, strict=True):
        if not isinstance(record, tuple):
            raise InputError(f"{unit} {place}: expected a JSON object, not {record!r:.80}")
        if (keys := tuple(key for key, _ in record)) not in layouts:
            layouts[keys] = [position(n, keys) if matches(n, keys) else None for n in wanted]
        rows.append([None if i is None else record[i][1] for i in layouts[keys]])
    header = list(dict.fromkeys(key for keys in layouts for key in keys))
    others = other_columns(
        header, wanted, lambda i, some: _texts([dict(records[row]).get(header[i]) for row in some])
    )
    table = LogTable({}, np.array(places, dtype=np.intp), unit, others)
    for j, name in enumerate(wanted):
        if not matches(name, header):
            position(name, header)
        table.columns[name] = _texts(values := [row[j] for row in rows])
        if not any(marks.has_mark(each) for each in values if not isinstance(each, _Fraction)):
            table.stored_as_numbers.add(name)
    return table


def _texts(values: list[object]) -> pl.Series:
    return pl.Series(list(map(as_text, values)), dtype=pl.String)


def _decoded(part: str, line: int) -> Any:
    try:
        return _DECODER.decode(part)
    except json.JSONDecodeError as error:
        where = f"line {line + error.lineno - 1}, character {error.colno}"
        raise InputError(f"{where}: not JSON ({error.msg}): {quoted(part)}") from None
    except RecursionError:
        raise InputError(f"line {line}: the JSON is nested too deeply") from None


def _records_within(document: Any, wanted: Sequence[str]) -> list[Any]:
    """Those of a list, of one of the layouts of pandas' `to_json`, or of a table under some key."""
    if not isinstance(document, tuple):
        return document if isinstance(document, list) else [document]
    parts = dict(document)
    nested = {key: part for key, part in parts.items() if isinstance(part, list | tuple)}
    if has_all(wanted, list(nested)):  # orient="columns", or a dict of lists
        rows: dict[object, list[tuple[str, object]]] = {}
        for name, column in (pair for pair in document if pair[0] in nested):
            for label, value in enumerate(column) if isinstance(column, list) else column:
                rows.setdefault(label, []).append((name, value))
        return [tuple(row) for row in rows.values()]
    if isinstance(header := parts.get("columns"), list) and "data" in nested:  # orient="split"
        if any(not isinstance(row, list) or len(row) != len(header) for row in nested["data"]):
            raise InputError("the rows under 'data' do not all have a value for each column")
        return [tuple(zip(map(str, header), row, strict=True)) for row in nested["data"]]
    if parts and all(map(str.isdigit, parts)) and all(type(p) is tuple for p in parts.values()):
        return list(parts.values())  # orient="index"
    tables = {}
    for key, part in nested.items():
        records = _records_within(part, wanted)
        if matches(
            wanted[0], list({k for each in records if type(each) is tuple for k, _ in each})
        ):
            tables[key] = records
    if len(tables) > 1:
        keys = " and ".join(map(quoted, list(tables)[:2]))
        raise InputError(f"the JSON holds rows under both {keys}: save them as one list")
    return next(iter(tables.values()), [document])
