"""The wanted columns of a log, and where each row came from."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NoReturn

import numpy as np
import polars as pl
from numpy.typing import NDArray

from perfcal.impl.errors import InputError, nearest
from perfcal.logs.decoding import UNREADABLE

ENCODING_HINT = "The file is not UTF-8: name its encoding with --encoding, such as cp1251 or gbk"


@dataclass
class Table:
    columns: dict[str, pl.Series]
    """By the name that the user asked for."""
    places: NDArray[np.intp]
    unit: str = "line"
    notes: list[str] = field(default_factory=list)

    def where(self, row: int) -> str:
        return f"{self.unit} {self.places[row]}"

    def refuse(self, column: str, row: int, problem: str) -> NoReturn:
        value = self.columns[column][int(row)]
        shown = "an empty value" if value is None else f"{value!r:.80}"
        hint = f". {ENCODING_HINT}" if UNREADABLE in shown else ""
        raise InputError(f"{self.where(row)}, column {column!r}: {shown} {problem}{hint}")


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    """A column's name without regard to case, spaces and underscores."""
    return re.sub(r"[\s_\ufeff]+", "", unicodedata.normalize("NFKC", name)).casefold()


def matches(name: str, header: Sequence[str]) -> list[int]:
    exact = [i for i, one in enumerate(header) if one.strip() == name]
    return exact or [i for i, one in enumerate(header) if plain_name(one) == plain_name(name)]


def position(name: str, header: Sequence[str]) -> int:
    found = matches(name, header)
    if len(found) > 1:
        places = " and ".join(str(i + 1) for i in found)
        raise InputError(f"the name {name!r} is ambiguous: it fits columns {places}")
    if not found:
        known = [repr(one.strip()[:40]) for one in header[:40] if one.strip()]
        hint = f" {ENCODING_HINT}" if any(UNREADABLE in one for one in header) else ""
        raise InputError(f"there is no column {name!r}. {nearest(repr(name), known)}{hint}")
    return found[0]
