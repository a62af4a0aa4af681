"""CSV and its relatives: finding the header and the separator, and reading the rows as text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from perfcal.impl.errors import InputError
from perfcal.logs.files.table import (
    HEADER_WITHIN,
    LogTable,
    has_all,
    matches,
    other_columns,
    position,
)

_SEPARATORS = ",;\t|"
_ROWS_FOR_NAMES = 50  # too many for a column of data to pass for row names by chance
_BYTES_SEARCHED, _LINES_SEARCHED = 1 << 20, 20_000  # for a header, so that a refusal comes quickly
_LARGEST_C_LONG = 2**31 - 1  # on Windows
_TOTALS = ("total", "totals", "grand total", "sum", "average", "mean")

_LINES_OF_A_HEADER = 10
"""Room for names with line breaks in them."""


class Header(NamedTuple):
    names: list[str]
    separator: str
    lines: int
    """Lines up to and including it."""


def read_delimited(data: bytes, wanted: Sequence[str], numbers: Sequence[int] = ()) -> LogTable:
    """`numbers` gives its lines other numbers, for a sheet that left its empty rows out."""
    try:
        return _read(data, wanted, numbers)
    except InputError:
        if b'\\"' in data:  # R's write.table and Spark put a backslash before a quote in a value
            doubled = re.sub(rb'\\([\\"])', rb"\1\1", data)
            with suppress(InputError):
                return _read(doubled, wanted, numbers)
        raise


def has_returns_within_values(data: bytes, wanted: Sequence[str]) -> bool:
    """Whether its lone carriage returns end no lines. pandas writes them with no quotes around.

    If one did end a line, the two rows together would have more fields than the header.
    """
    spaced = data.replace(b"\r", b" ")
    header = find_header(spaced, wanted)
    start = body_start(spaced, header)
    if b"\r" in data[:start] or not has_all(wanted, header.names):
        return False
    try:
        rows = _rows(spaced[start:].decode(), header.separator, strict=False)
        return all(len(row) == len(header.names) for row in rows if row)
    except csv.Error:
        return False


def _read(data: bytes, wanted: Sequence[str], numbers: Sequence[int]) -> LogTable:
    header = find_header(data, wanted)
    if not has_all(wanted, header.names):
        _refuse_a_late_header(data, wanted)
    own = _own_columns(header.names, wanted)
    names = [name if i in own else "" for i, name in enumerate(header.names)]
    places = {name: position(name, names) for name in wanted}
    body = data[body_start(data, header) :]
    if _has_row_names(body, header):
        header = header._replace(names=["", *header.names])
        places, own = {name: i + 1 for name, i in places.items()}, range(own.stop + 1)
    if (frame := read_regular(body, header, [pl.String] * len(header.names))) is not None:
        lines = np.arange(len(frame)) + header.lines + 1
    else:
        frame, lines = _read_any(body, header)
    lines = np.array(numbers)[lines - 1] if numbers else lines
    beside = [column for i, column in enumerate(frame.columns) if i not in own]
    whole, frame = frame, frame.with_columns(pl.lit(None, pl.String).alias(name) for name in beside)
    first = frame.to_series(places[wanted[0]])
    if (first.str.strip_chars().fill_null("") == "").any():
        filled = pl.any_horizontal(pl.all().str.strip_chars().fill_null("") != "")
        keep = frame.select(filled).to_series()
        whole, frame, lines = whole.filter(keep), frame.filter(keep), lines[keep.to_numpy()]
    columns = {name: frame.to_series(i) for name, i in places.items()}
    others = other_columns(header.names, wanted, lambda i, rows: whole.to_series(i).gather(rows))
    totals = {range(len(frame)): word} if (word := totals_word(frame)) else {}
    return LogTable(columns, lines, others=others, totals_words=totals, separator=header.separator)


def _own_columns(names: Sequence[str], wanted: Sequence[str]) -> range:
    """The table's columns. Past a column with no heading, the rest are notes beside it."""
    gaps = [i for i, name in enumerate(names) if i and not name.strip()]
    edges = [-1, *gaps, len(names)]
    blocks = [range(start + 1, stop) for start, stop in pairwise(edges)]
    fitting = [block for block in blocks if has_all(wanted, names[block.start : block.stop])]
    return fitting[0] if len(fitting) == 1 else range(len(names))


def body_start(data: bytes, header: Header) -> int:
    start = 0
    for _ in range(header.lines):
        start = data.find(b"\n", start) + 1 or len(data)
    return start


def _has_row_names(body: bytes, header: Header) -> bool:
    """R writes no heading over its row names. They are distinct, and quoted or else counts."""
    lines = (line.decode(errors="replace") for line in io.BytesIO(body))
    try:
        reader = _reader(lines, len(body), header.separator, strict=False)
        rows = list(islice(filter(None, reader), _ROWS_FOR_NAMES))
    except csv.Error:
        return False
    names = [row[0] for row in rows]
    if {len(row) for row in rows} != {len(header.names) + 1} or len(set(names)) < len(names):
        return False
    counts = len(names) > 2 and all(name.isdigit() and name != "0" for name in names)
    return (body.startswith(b'"') or counts) and any(row[-1].strip() for row in rows)


def _rows(text: str, separator: str, strict: bool) -> Any:
    return _reader(io.StringIO(text, newline="\n"), len(text), separator, strict)


def _reader(lines: Iterable[str], size: int, separator: str, strict: bool) -> Any:
    # The limit is one for the whole process, so it is only ever raised. The text is in memory
    # already, so a long field costs nothing more.
    csv.field_size_limit(max(csv.field_size_limit(), min(size, _LARGEST_C_LONG)))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _candidates(text: str, separators: str) -> Iterator[Header]:
    lines = text.split("\n")[:HEADER_WITHIN]
    for start in range(len(lines)):
        for separator in separators:
            with suppress(csv.Error):
                rows = _rows(
                    "\n".join(lines[start : start + _LINES_OF_A_HEADER]), separator, strict=False
                )
                yield Header(next(rows, []), separator, start + rows.line_num)


def find_header(data: bytes, wanted: Sequence[str]) -> Header:
    """The first line that names every wanted column, or else the one that comes closest.

    It refuses nothing, since it is also asked about files that turn out not to be CSV.
    """
    best, best_score = Header([], ",", 0), (-1, -1)
    text = data[:_BYTES_SEARCHED].decode(errors="replace")
    commented = None
    for header in _candidates(text, _SEPARATORS):
        found = sum(bool(matches(name, header.names)) for name in wanted)
        if found == len(wanted):
            if not header.names[0].startswith("# "):
                return header
            commented = header
        if (
            score := (found, sum(any(map(str.isalpha, title)) for title in header.names))
        ) > best_score:
            best, best_score = header, score
    return _spaced(text, wanted) or commented or best


def _refuse_a_late_header(data: bytes, wanted: Sequence[str]) -> None:
    lines = data[:_BYTES_SEARCHED].decode(errors="replace").split("\n")
    for number, line in enumerate(lines[HEADER_WITHIN:_LINES_SEARCHED], HEADER_WITHIN + 1):
        if has_all(wanted, re.split(f'["{_SEPARATORS}]', line)):
            raise InputError(
                f"the header is on line {number:,}, but the limit is {HEADER_WITHIN - 1} lines "
                "above it: remove some"
            )


def _spaced(text: str, wanted: Sequence[str]) -> Header | None:
    """As R's write.table and numpy's savetxt leave it. A mere sentence is no header."""
    lines = list(_candidates(text, " "))
    for header, following in pairwise(line for line in lines if any(line.names)):
        names = header.names[1:] if header.names[0] == "#" else header.names
        # A space at the end of a line adds an empty field. A row may also begin with its name.
        width = len(names) - 1 if names[-1:] == [""] else len(names)
        most_extra_fields = 2 if following.names[-1] == "" else 1
        fits = width <= len(following.names) <= width + most_extra_fields
        is_data = any(map(str.isdigit, "".join(following.names))) and following.names[0][:1] != "#"
        if has_all(wanted, names) and is_data and fits:
            return header._replace(names=names)
    return None


def read_regular(
    body: bytes, header: Header, types: Sequence[type[pl.DataType]]
) -> pl.DataFrame | None:
    """The quick way, for a file with one row a line and nothing odd about its quotes."""
    if b'"' in body and (b' "' in body or b'\t"' in body.replace(header.separator.encode(), b",")):
        return None
    if header.separator == " " or (b"\\" in body and re.search(rb'\\"(?!")', body)):
        return None
    # Under a heading of our own, since polars takes some first bytes for a sign of compression.
    schema = {f"c{i}": kind for i, kind in enumerate(types)}
    heading = header.separator.join(schema).encode() + b"\n"
    try:
        frame = pl.read_csv(heading + body, separator=header.separator, schema=schema)
    except pl.exceptions.PolarsError:
        return None
    ends = np.count_nonzero(np.frombuffer(body, np.uint8) == ord("\n"))  # 5× as quick as count
    return frame if len(frame) == ends + (not body.endswith(b"\n")) else None


def _read_any(body: bytes, header: Header) -> tuple[pl.DataFrame, NDArray[np.intp]]:
    width, rows, lines = len(header.names), [], []
    reader, line = _rows(body.decode(), header.separator, strict=True), header.lines + 1
    try:
        for row in reader:
            if any(cell.strip() for cell in row[width : width + 1]):  # notes come after a gap
                raise InputError(
                    f"line {line} has {len(row)} fields but the header has {width}: "
                    f"{header.separator.join(row)!r:.80}. Quote values that contain the separator"
                )
            rows.append((row + [""] * width)[:width])
            lines.append(line)
            line = header.lines + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"line {line} has a quote that is misplaced or never closed ({error})"
        ) from None
    schema = {str(i): pl.String for i in range(width)}
    return pl.DataFrame(rows, schema=schema, orient="row"), np.array(lines, dtype=np.intp)


def totals_word(frame: pl.DataFrame) -> str | None:
    """The word with which the last row begins, if it is "Total" or the like and no other row's."""
    for column in frame.iter_columns() if len(frame) > 1 else ():
        if word := (column[-1] or "").strip():
            is_total = word.rstrip(":").casefold() in _TOTALS
            return word if is_total and (column == column[-1]).sum() == 1 else None
    return None
