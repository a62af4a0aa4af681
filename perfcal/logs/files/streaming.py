"""Reading a large, regular CSV a piece at a time, straight into numbers and categories."""

import hashlib
from collections.abc import Callable, Collection, Sequence
from typing import BinaryIO

import numpy as np
import polars as pl

from perfcal.logs.files import marks
from perfcal.logs.files.delimited import Header, body_start, find_header, read_regular, totals_word
from perfcal.logs.files.sample import SAMPLE_ROWS, sample_of
from perfcal.logs.files.table import LogTable, matches, require_rows

PIECE = 1 << 22  # bytes that are read at a time, so that memory stays flat
_ROWS_BEFORE_TOTALS = 1000  # in which the word would show itself as an ordinary value


def read_in_pieces(
    stream: BinaryIO, wanted: Sequence[str], numeric: Collection[str], progress: Callable[[], None]
) -> tuple[LogTable, str] | None:
    """The table and the file's SHA-256, or None at anything that needs the careful reader."""
    if b"\0" in (piece := stream.read(PIECE) + stream.readline()):
        return None
    digest, header = hashlib.sha256(piece), find_header(piece, wanted)
    found = {name: matches(name, header.names) for name in wanted}
    if any(len(some) != 1 for some in found.values()):
        return None
    places = {name: some[0] for name, some in found.items()}
    types: list[type[pl.DataType]] = [pl.String] * len(header.names)
    for name in numeric:
        types[places[name]] = pl.Float64
    piece = piece[body_start(piece, header) :]
    parts: dict[str, list[pl.Series]] = {name: [] for name in wanted if name not in numeric}
    floats = {name: bytearray() for name in numeric}  # these grow in place
    rows, first, last = 0, pl.DataFrame(), pl.DataFrame()
    shows_point = False
    while piece:
        piece = piece.replace(b"\r\n", b"\n") if b"\r" in piece else piece
        frame = None if b"\r" in piece else read_regular(piece, header, types)
        if frame is None or frame.to_series(places[wanted[0]]).null_count():
            return None
        if not shows_point:
            shown = _shows_decimal_point(piece, header, frame, [places[name] for name in numeric])
            if shown is None:
                return None
            shows_point = shown
        rows += len(frame)
        first = pl.concat([first, frame]) if len(first) < SAMPLE_ROWS else first
        last = pl.concat([last, frame]).tail(_ROWS_BEFORE_TOTALS)
        require_rows(rows)
        progress()
        for name in floats:
            floats[name] += frame.to_series(places[name]).to_numpy().data
        # In one call, so that polars converts the columns side by side.
        categories = frame.select(
            pl.nth(places[name]).cast(pl.Categorical).alias(str(i)) for i, name in enumerate(parts)
        )
        for some, column in zip(parts.values(), categories, strict=True):
            some.append(column)
        digest.update(piece := stream.read(PIECE) + stream.readline())
    if not rows or totals_word(last.cast(pl.String)):
        return None
    lines = np.arange(header.lines + 1, header.lines + 1 + rows, dtype=np.uint32)
    columns = {name: pl.concat(some, rechunk=False) for name, some in parts.items()}
    columns |= {name: pl.Series(np.frombuffer(data)) for name, data in floats.items()}
    sample = sample_of(header.names, rows, first.to_series)
    table = LogTable(columns, lines, sample=sample, verbatim=False, separator=header.separator)
    table.shows_decimal_point = shows_point
    return table, digest.hexdigest()


def _shows_decimal_point(
    piece: bytes, header: Header, frame: pl.DataFrame, numeric: Sequence[int]
) -> bool | None:
    """False if the numeric columns have no point, and None if it might separate thousands."""
    if any(frame.to_series(place).is_between(0, 1, closed="none").any() for place in numeric):
        return True  # as with probabilities, so that the piece need not be read again
    if (texts := read_regular(piece, header, [pl.String] * frame.width)) is None:
        return None
    columns = [texts.to_series(place) for place in numeric]
    if any(marks.shows_decimal_mark(column, ".").any() for column in columns):
        return True
    return None if any(marks.is_doubtful(column, ".").any() for column in columns) else False
