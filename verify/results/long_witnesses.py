"""The saved form of a witness that has too many numbers to list.

Its `rounds` then holds only the first round and the last, and `middle` holds the others, packed.
The first shows the lengths of the vectors. The last may have no forecast, or a faulty one.
"""

import struct
from collections.abc import Mapping, Sequence
from typing import Any

from perfcal.impl.errors import InputError
from perfcal.impl.spaces import Point
from perfcal.verify.results.common import Json
from perfcal.verify.results.json_limits import most_listed_rounds, most_packed_rounds
from perfcal.verify.results.packing import as_json, deflated, inflated

_Row = Mapping[str, Any]


def _entries(row: _Row) -> list[float]:
    p, y = (row[name] if isinstance(row[name], list) else [row[name]] for name in ("p", "y"))
    return [*row["x"], *map(float, p), *y]


def is_too_long_to_list(rounds: Sequence[_Row]) -> bool:
    has_forecasts = len(rounds) > 2 and rounds[0]["p"] is not None
    return has_forecasts and len(rounds) > most_listed_rounds(len(_entries(rounds[0])))


def packed_middle(rounds: Sequence[_Row]) -> Json:
    layout = struct.Struct(f"<{len(_entries(rounds[0]))}d")
    floats = b"".join(layout.pack(*_entries(row)) for row in rounds[1:-1])
    return {"rounds": len(rounds) - 2, "data": deflated(floats)}


def with_whole_witness(saved: Json) -> Json:
    """A saved result, with every round of its witness listed."""
    if not isinstance(witness := saved.get("witness"), dict) or "middle" not in witness:
        return saved
    try:
        first, last = witness["rounds"]
        rounds = [first, *_unpacked(witness["middle"], first), last]
    except KeyError as error:
        raise InputError(f"the middle of the witness is damaged: {error} is missing") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"the middle of the witness is damaged: {error}") from None
    others = {name: value for name, value in witness.items() if name != "middle"}
    return saved | {"witness": others | {"rounds": rounds}}


def _unpacked(middle: Json, first: _Row) -> list[Json]:
    if not 0 < middle["rounds"] <= (most := most_packed_rounds(len(_entries(first)))):
        raise ValueError(f"it must have from 1 to {most:,} rounds")
    lengths = [len(first[name]) if isinstance(first[name], list) else None for name in "py"]
    rounds = inflated(middle["data"], int(middle["rounds"]), len(first["x"]), *lengths)
    return [{"x": list(x), "p": as_json(_listed(p)), "y": _listed(y)} for x, p, y in rounds]


def _listed(point: Point) -> Point:
    return list(point) if isinstance(point, tuple) else point
