"""Reading a large, regular CSV a piece at a time, straight into numbers and categories."""

import hashlib
from collections.abc import Callable, Collection, Sequence
from typing import BinaryIO

import numpy as np
import polars as pl

from perfcal.logs.files.delimited import body_start, find_header, read_regular, totals_word
from perfcal.logs.files.sample import SAMPLE_ROWS, sample_of
from perfcal.logs.files.table import Table, matches, require_rows

PIECE = 1 << 22
_ROWS_BEFORE_TOTALS = 1000  # in which the word would show itself as an ordinary value


def read_in_pieces(
    stream: BinaryIO, wanted: Sequence[str], numeric: Collection[str], progress: Callable[[], None]
) -> tuple[Table, str] | None:
    """The table and the file's SHA-256, or None at anything that needs the careful reader."""
    if b"\0" in (piece := stream.read(PIECE) + stream.readline()):
        return None
    digest, header = hashlib.sha256(piece), find_header(piece, wanted)
    found = {name: matches(name, header.names) for name in wanted}
    if any(len(some) != 1 for some in found.values()):
        return None
    places = {name: some[0] for name, some in found.items()}
    types: list[object] = [pl.String] * len(header.names)
    for name in numeric:
        types[places[name]] = pl.Float64
    piece = piece[body_start(piece, header) :]
    parts: dict[str, list[pl.Series]] = {name: [] for name in wanted if name not in numeric}
    floats = {name: bytearray() for name in numeric}  # these grow in place
    rows, first, last = 0, pl.DataFrame(), pl.DataFrame()
    while piece:
        piece = piece.replace(b"\r\n", b"\n") if b"\r" in piece else piece
        frame = None if b"\r" in piece else read_regular(piece, header, types)
        if frame is None or frame.to_series(places[wanted[0]]).null_count():
            return None
        rows += len(frame)
        first = pl.concat([first, frame]) if len(first) < SAMPLE_ROWS else first
        last = pl.concat([last, frame]).tail(_ROWS_BEFORE_TOTALS)
        require_rows(rows)
        progress()
        for name, place in places.items():
            column = frame.to_series(place)
            if name in floats:
                floats[name] += column.to_numpy().tobytes()
            else:
                parts[name].append(column.cast(pl.Categorical))
        digest.update(piece := stream.read(PIECE) + stream.readline())
    if not rows or totals_word(last.cast(pl.String)):
        return None
    lines = np.arange(header.lines + 1, header.lines + 1 + rows, dtype=np.uint32)
    columns = {name: pl.concat(some, rechunk=False) for name, some in parts.items()}
    columns |= {name: pl.Series(np.frombuffer(data)) for name, data in floats.items()}
    sample = sample_of(header.names, rows, first.to_series)
    return Table(columns, lines, sample=sample, verbatim=False), digest.hexdigest()
