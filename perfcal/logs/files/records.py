"""JSON Lines, and JSON arrays of objects."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError
from perfcal.logs.files import marks
from perfcal.logs.files.sample import SAMPLE_ROWS, sample_of
from perfcal.logs.files.series import as_text
from perfcal.logs.files.table import (
    Table,
    matches,
    position,
    require_rows,
)


class _Fraction(str):
    """A JSON number with a point or an exponent, as against a string of the same digits."""


def read_json(text: str, wanted: Sequence[str]) -> Table:
    """Numbers stay text until the one place that reads numbers."""
    decoder = json.JSONDecoder(
        parse_float=_Fraction, parse_int=str, parse_constant=str, object_pairs_hook=tuple
    )

    def decode(part: str, line: int) -> Any:
        try:
            return decoder.decode(part)
        except json.JSONDecodeError as error:
            where = f"line {line + error.lineno - 1}, character {error.colno}"
            raise InputError(f"{where}: not JSON ({error.msg}): {part[:80]!r}") from None
        except RecursionError:
            raise InputError(f"line {line}: the JSON is nested too deeply") from None

    require_rows(text.count("\n") if text.lstrip()[:1] == "{" else 0)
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
        rows.append([None if i is None else record[i][1] for i in layouts[keys]])
    for j, name in enumerate(wanted):
        if all(layout[j] is None for layout in layouts.values()):
            position(name, next(iter(layouts), ()))
    columns = {
        name: pl.Series([as_text(row[j]) for row in rows], dtype=pl.String)
        for j, name in enumerate(wanted)
    }
    first = [dict(record) for _, record in records[:SAMPLE_ROWS]]
    header = list(dict.fromkeys(key for keys in layouts for key in keys))

    def first_rows(place: int) -> pl.Series:
        return pl.Series([as_text(record.get(header[place])) for record in first], dtype=pl.String)

    sample = sample_of(header, len(records), first_rows)
    places = np.array([place for place, _ in records], dtype=np.intp)
    table = Table(columns, places, unit, sample=sample)
    for j, name in enumerate(wanted):
        if not any(marks.has_mark(row[j]) for row in rows if not isinstance(row[j], _Fraction)):
            table.stored_as_numbers.add(name)
    return table
