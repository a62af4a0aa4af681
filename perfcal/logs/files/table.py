"""The wanted columns of a log, and where each row came from."""

import re
import unicodedata
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NoReturn

import polars as pl

from perfcal.impl.errors import InputError, nearest
from perfcal.logs.files.decoding import UNREADABLE
from perfcal.verify.statistics.units import Integers

ENCODING_HINT = "The file is not UTF-8: name its encoding with --encoding, such as cp1251 or gbk"

HEADER_WITHIN = 200
"""Lines. Exports may begin with a title or comments, but not with more than this."""

MAX_ROWS = 50_000_000
"""More would need several gigabytes."""

_MOST_QUOTED, _MOST_OFFERED, _NAME_CHARACTERS = 12, 40, 40
"""How much of a header a message shows."""

ANY_FAILURE = (Exception, pl.exceptions.PanicException)
"""For work that is optional. A panic in polars is no `Exception`."""

Others = Callable[[Integers], dict[str, pl.Series]]
"""Reads some rows, in rising order, of the columns that were not asked for."""


def require_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(
            f"the log has more than the limit of {MAX_ROWS:,} rows: audit a part of it"
        )


class NoSuchColumn(InputError):
    def __init__(self, message: str, header: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.header = header


Files = Sequence[tuple[int, str]]
"""For a folder, the first row of each of its files, and that file's name."""


def place_words(unit: str, places: Integers, files: Files, rows: Sequence[int]) -> str:
    """Such as "line 7", "lines 2 and 7", or "row 7 of 'part-0.parquet'"."""
    if not files:
        numbers = " and ".join(str(places[row]) for row in sorted(rows))
        return f"{unit}{'s' if len(rows) > 1 else ''} {numbers}"
    firsts = [first for first, _ in files]
    return " and ".join(
        f"{unit} {places[row]} of {files[bisect_right(firsts, row) - 1][1]!r}" for row in rows
    )


@dataclass
class LogTable:
    columns: dict[str, pl.Series]
    """By the name that the user asked for."""
    places: Integers
    unit: str = "line"
    others: Others | None = None
    notes: list[str] = field(default_factory=list)
    verbatim: bool = True
    """Whether its values are as they were written, so that an error can quote them."""
    totals_words: dict[range, str] = field(default_factory=dict)
    """For the rows of a file, a word such as "Total" by which the last seems to sum up the rest."""
    files: Files = ()
    has_lost_order: bool = False
    """Whether it comes from files whose names do not show the order of their rows."""
    separator: str | None = None
    """Between the fields of a text file."""
    stored_as_numbers: set[str] = field(default_factory=set)
    """Columns that are text here, but whose fractions the source holds as numbers."""
    shows_decimal_point: bool = False
    """Whether some text that was read straight into floats showed that."""
    numeric: Sequence[str] = ()
    """The columns that the user means as numbers."""
    large: Sequence[str] = ()
    """Those of them in which 1.149 is unlikely to be just over one."""
    respelled: set[str] = field(default_factory=set)
    """The columns in which two labels were found to differ only in spelling."""
    decimal_mark: str | None = None
    """As the user stated it."""

    def is_written(self, column: str) -> bool:
        """Whether someone chose its marks. A number that the file stores as such has none."""
        return not (self.columns[column].dtype.is_numeric() or column in self.stored_as_numbers)

    def where(self, row: int) -> str:
        return place_words(self.unit, self.places, self.files, [row])

    def refuse(self, column: str, row: int, problem: str) -> NoReturn:
        value = self.columns[column][int(row)]
        shown = "an empty value" if value is None else f"{value!r:.80}"
        hint = f". {ENCODING_HINT}" if UNREADABLE in shown else ""
        raise InputError(f"{self.where(row)}, column {column!r}: {shown} {problem}{hint}")


def other_columns(
    header: Sequence[str], wanted: Sequence[str], read: Callable[[int, Integers], pl.Series]
) -> Others | None:
    """`read` takes a place in the header, and rows. A column is left out if it cannot be read, or
    if no flag could name it."""
    taken = {place for name in wanted for place in matches(name, header)}
    titles = Counter(title.strip() for title in header)
    names = {i: title.strip() for i, title in enumerate(header) if i not in taken}
    names = {i: name for i, name in names.items() if name and titles[name] == 1}

    def at(rows: Integers) -> dict[str, pl.Series]:
        found = {}
        for place, name in names.items():
            with suppress(*ANY_FAILURE):
                found[name] = read(place, rows)
        return found

    return at if names else None


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    """A column's name without regard to case, spaces and underscores."""
    return re.sub(r"[\s_\ufeff]+", "", unicodedata.normalize("NFKC", name)).casefold()


def quoted_names(names: Sequence[str]) -> str:
    """The first few names, each cut short, for a message."""
    return ", ".join(f"{name!r:.{_NAME_CHARACTERS}}" for name in names[:_MOST_QUOTED])


def matches(name: str, header: Sequence[str]) -> list[int]:
    exact = [i for i, title in enumerate(header) if title.strip() == name]
    return exact or [i for i, title in enumerate(header) if plain_name(title) == plain_name(name)]


def has_all(names: Sequence[str], header: Sequence[str]) -> bool:
    return all(matches(name, header) for name in names)


def position(name: str, header: Sequence[str]) -> int:
    found = matches(name, header)
    if len(found) > 1:
        places = " and ".join(str(i + 1) for i in found)
        raise InputError(f"the name {name!r} is ambiguous: it fits columns {places}")
    if not found:
        known = [
            repr(title.strip()[:_NAME_CHARACTERS])
            for title in header[:_MOST_OFFERED]
            if title.strip()
        ]
        hint = f" {ENCODING_HINT}" if any(UNREADABLE in title for title in header) else ""
        raise NoSuchColumn(
            f"there is no column {name!r}. {nearest(repr(name), known)}{hint}", header
        )
    return found[0]


def rejoined(names: Sequence[str], header: Sequence[str]) -> list[str]:
    """The names, with each run that spells one heading when joined by commas made into one."""
    found, start = [], 0
    while start < len(names):
        stops = range(len(names), start + 1, -1)
        stop = next((i for i in stops if matches(",".join(names[start:i]), header)), start + 1)
        name = ",".join(names[start:stop])
        found.append(header[matches(name, header)[0]].strip() if stop > start + 1 else name)
        start = stop
    return found
