"""Reading JSON that someone else wrote, within limits that are checked before it is parsed."""

import json
import re
from typing import Any

from perfcal.impl.errors import InputError

MAX_NESTING = 16
"""Twice what any result needs. Python's parser recurses, so deep nesting would overflow it."""

MAX_CERTIFICATE_BYTES, MAX_ITEMS = 64 << 20, 2_000_000
"""A parsed item takes up to a few hundred bytes, so together these keep memory under a gigabyte."""

MAX_PACKED_VALUES = 5_000_000
"""Floats that do not deflate at all still fit the file, in base64."""

_STRING = re.compile(rb'"[^"\\]*+(?:\\.?[^"\\]*+)*+(?:"|\Z)', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def bounded_json(data: bytes, what: str) -> Any:
    openings = data.count(b"[") + data.count(b"{")
    # Items are counted without parsing: by their commas, or by the four quotes of "key": "value".
    if max(openings + data.count(b","), data.count(b'"') // 4) > MAX_ITEMS:
        raise InputError(f"{what} has more than the limit of {MAX_ITEMS:,} items")
    if openings > MAX_NESTING:
        depth = 0
        for bracket in _STRING.sub(b"", data).translate(None, _NOT_BRACKETS):
            if not 0 <= (depth := depth + (1 if bracket in b"[{" else -1)) <= MAX_NESTING:
                problem = f"nested deeper than the limit of {MAX_NESTING}"
                raise InputError(f"{what} is {problem if depth > 0 else 'not JSON'}")
    try:
        return json.loads(data.decode().removeprefix("\ufeff"))
    except ValueError as error:
        raise InputError(f"{what} is not JSON ({error})") from None


def most_listed_rounds(width: int) -> int:
    """The longest witness that can be read back as a list, if a round has that many numbers."""
    items_a_round = width + 3  # with the two brackets, and the comma after it
    room_for_rounds = 3 * MAX_ITEMS // 4  # the rest is for other fields, and vectors' brackets
    return room_for_rounds // items_a_round


def most_packed_rounds(width: int) -> int:
    """The same for a packed witness. It is listed when it is read, so it may not have more rounds
    than the narrowest list, of p and y alone."""
    return min(MAX_PACKED_VALUES // width, most_listed_rounds(2))
