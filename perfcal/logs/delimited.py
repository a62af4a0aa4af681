"""CSV and its relatives: finding the header and the separator, and reading the rows as text."""

import csv
import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from perfcal.impl.errors import InputError
from perfcal.logs.table import Table, matches, position

_SEPARATORS = ",;\t|"
_HEADER_WITHIN = 200
_TOTALS = ("total", "totals", "grand total", "sum", "average", "mean")


class _Header(NamedTuple):
    names: list[str]
    separator: str
    lines: int
    """Lines up to and including it."""


def read_delimited(data: bytes, wanted: Sequence[str]) -> Table:
    header = _find_header(data, wanted)
    places = {name: position(name, header.names) for name in wanted}
    start = 0
    for _ in range(header.lines):
        start = data.find(b"\n", start) + 1 or len(data)
    body = data[start:]
    frame, lines = _read_regular(body, header) or _read_any(body, header)
    first = frame.to_series(places[wanted[0]])
    if (first.str.strip_chars().fill_null("") == "").any():
        filled = pl.any_horizontal(pl.all().str.strip_chars().fill_null("") != "")
        keep = frame.select(filled).to_series()
        frame, lines = frame.filter(keep), lines[keep.to_numpy()]
    _refuse_totals(frame, lines)
    columns = {name: frame.to_series(i) for name, i in places.items()}
    return Table(columns, lines)


def _rows(text: str, separator: str, strict: bool) -> Any:
    return csv.reader(
        io.StringIO(text, newline="\n"), delimiter=separator, skipinitialspace=True, strict=strict
    )


def _candidates(text: str) -> Iterator[_Header]:
    lines = text.split("\n")[:_HEADER_WITHIN]
    for start in range(len(lines)):
        for separator in _SEPARATORS:
            with suppress(csv.Error):  # ten lines are room for names with line breaks in them
                rows = _rows("\n".join(lines[start : start + 10]), separator, strict=False)
                yield _Header(next(rows, []), separator, start + rows.line_num)


def _find_header(data: bytes, wanted: Sequence[str]) -> _Header:
    """The first line that names every wanted column, or else the one that comes closest."""
    best, best_score = _Header([], ",", 0), (-1, -1)
    for header in _candidates(data[: 1 << 20].decode(errors="replace")):
        found = sum(bool(matches(name, header.names)) for name in wanted)
        if found == len(wanted):
            return header
        if (score := (found, sum(any(map(str.isalpha, one)) for one in header.names))) > best_score:
            best, best_score = header, score
    return best


def _read_regular(body: bytes, header: _Header) -> tuple[pl.DataFrame, NDArray[np.intp]] | None:
    """The quick way, for a file with one row a line and nothing odd about its quotes."""
    if b'"' in body and (b' "' in body or b'\t"' in body.replace(header.separator.encode(), b",")):
        return None
    try:
        frame = pl.read_csv(
            body,
            has_header=False,
            separator=header.separator,
            schema={f"column_{i + 1}": pl.String for i in range(len(header.names))},
        )
    except pl.exceptions.PolarsError:
        return None
    if len(frame) != body.count(b"\n") + (not body.endswith(b"\n")):
        return None
    return frame, np.arange(len(frame)) + header.lines + 1


def _read_any(body: bytes, header: _Header) -> tuple[pl.DataFrame, NDArray[np.intp]]:
    width, rows, lines = len(header.names), [], []
    reader, line = _rows(body.decode(), header.separator, strict=True), header.lines + 1
    try:
        for row in reader:
            if any(cell.strip() for cell in row[width:]):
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


def _refuse_totals(frame: pl.DataFrame, lines: NDArray[np.intp]) -> None:
    """A spreadsheet's last row of totals or averages could pass for one more forecast."""
    for column in frame.iter_columns() if len(frame) > 1 else ():
        if word := (column[-1] or "").strip():
            if word.rstrip(":").casefold() in _TOTALS and (column == column[-1]).sum() == 1:
                raise InputError(
                    f"line {lines[-1]} begins with {word!r}: remove this row of totals"
                )
            return
