"""Reading a large, regular CSV a piece at a time, straight into numbers and categories."""

import hashlib
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import lru_cache
from typing import BinaryIO

import numpy as np
import polars as pl

from perfcal.logs.files import marks
from perfcal.logs.files.delimited import Header, body_start, find_header, read_regular, totals_word
from perfcal.logs.files.table import LogTable, matches, other_columns, require_rows
from perfcal.verify.statistics.units import Integers

PIECE = 1 << 22  # bytes that are read at a time, so that memory stays flat
_ROWS_BEFORE_TOTALS = 1000  # in which the word would show itself as an ordinary value

Open = Callable[[], BinaryIO]


def _pieces(opened: Open) -> Iterator[bytes]:
    with opened() as stream:
        while piece := stream.read(PIECE) + stream.readline():
            yield piece


def read_in_pieces(
    opened: Open, wanted: Sequence[str], numeric: Collection[str], progress: Callable[[int], None]
) -> tuple[LogTable, str] | None:
    """The table and the file's SHA-256, or None at anything that needs the careful reader."""
    header = find_header(start := next(_pieces(opened)), wanted)
    found = {name: matches(name, header.names) for name in wanted}
    if b"\0" in start or any(len(some) != 1 for some in found.values()):
        return None
    places = {name: some[0] for name, some in found.items()}
    as_floats = [places[name] for name in numeric]
    types = [pl.Float64 if i in as_floats else pl.String for i in range(len(header.names))]
    parts: dict[str, list[pl.Series]] = {name: [] for name in wanted if name not in numeric}
    floats = {name: bytearray() for name in numeric}  # these grow in place
    digest, rows, last = hashlib.sha256(), 0, pl.DataFrame()
    shows_point: bool | None = False
    for count, piece in enumerate(_pieces(opened)):
        digest.update(piece)
        piece = piece if count else piece[body_start(piece, header) :]
        piece = piece.replace(b"\r\n", b"\n") if b"\r" in piece else piece
        frame = None if b"\r" in piece else read_regular(piece, header, types)
        if frame is None or frame.to_series(places[wanted[0]]).null_count():
            return None
        shows_point = shows_point or _shows_decimal_point(piece, header, frame, as_floats)
        if shows_point is None:
            return None
        last = pl.concat([last, frame]).tail(_ROWS_BEFORE_TOTALS)
        require_rows(rows := rows + len(frame))
        progress(count * PIECE)
        for name in floats:
            floats[name] += frame.to_series(places[name]).to_numpy().data
        # In one call, so that polars converts the columns side by side.
        categories = frame.select(
            pl.nth(places[name]).cast(pl.Categorical).alias(str(i)) for i, name in enumerate(parts)
        )
        for some, column in zip(parts.values(), categories, strict=True):
            some.append(column)
    if not rows or totals_word(last.cast(pl.String)):
        return None
    lines = np.arange(header.lines + 1, header.lines + 1 + rows, dtype=np.uint32)
    columns = {name: pl.concat(some, rechunk=False) for name, some in parts.items()}
    columns |= {name: pl.Series(np.frombuffer(data)) for name, data in floats.items()}
    again = lru_cache(1)(lambda some: _read_lines(opened, header, lines[np.frombuffer(some, int)]))
    others = other_columns(header.names, wanted, lambda i, some: again(some.tobytes())[:, i])
    table = LogTable(columns, lines, others=others, verbatim=False, separator=header.separator)
    table.shows_decimal_point = bool(shows_point)
    return table, digest.hexdigest()


def _read_lines(opened: Open, header: Header, lines: Integers) -> pl.DataFrame:
    """Those with these numbers, which count from 1."""
    picked, first = [], 1
    for piece in _pieces(opened):
        edges = np.r_[
            0, np.flatnonzero(np.frombuffer(piece, np.uint8)[:-1] == ord("\n")) + 1, len(piece)
        ]
        within = lines[(lines >= first) & (lines < first + len(edges) - 1)] - first
        picked += [piece[edges[i] : edges[i + 1]] for i in within.tolist()]
        first += len(edges) - 1
    frame = read_regular(b"".join(picked), header, [pl.String] * len(header.names))
    assert frame is not None  # each of its pieces was regular
    return frame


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
