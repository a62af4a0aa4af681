"""Games as counts of their distinct moves, for losses that are worked out many times over.

An adversary repeats a few moves. So a comparator's loss that reads only x and y is a short sum,
with a term for each distinct move, however long the game is.
"""

from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Flags, Floats, Transcript, TranscriptArray

_LEAST_REPEATS = 4
"""If a move comes fewer times in a game, on average, counting saves too little."""

_SCRAMBLE = 0x9E3779B97F4A7C15
"""An odd number whose bits look random, as in many hash functions."""


class DistinctMoves(NamedTuple):
    moves: Transcript
    """Each distinct x and y. The forecasts are those of some round, and must not be read."""
    counts: Floats
    """By problem and move."""


def tally_of(games: TranscriptArray, counted: Flags) -> DistinctMoves | None:
    """`counted` marks each problem's rounds. There is one game for each problem, or one for all."""
    size = games.count * games.rounds
    x, p, y = (each.reshape(size, *each.shape[2:]) for each in (games.x, games.p, games.y))
    _, firsts, moves = np.unique(_hashes(x, y), return_index=True, return_inverse=True)
    if _LEAST_REPEATS * len(firsts) > games.rounds:
        return None
    cells = np.arange(len(counted))[:, None] * len(firsts) + moves.reshape(games.shape)
    counts = np.bincount(cells[counted], minlength=len(counted) * len(firsts))
    return DistinctMoves(
        Transcript(x[firsts], p[firsts], y[firsts]), counts.reshape(len(counted), -1).astype(float)
    )


def _hashes(x: Floats, y: Floats) -> np.ndarray:
    """Sorting these is far quicker than sorting rows. A clash could only mislead the search."""
    hashes = np.zeros(len(x), dtype=np.uint64)
    for bits in np.column_stack([x, y]).astype(float).view(np.uint64).T:
        hashes = (hashes ^ bits) * np.uint64(_SCRAMBLE)
        hashes ^= hashes >> np.uint64(32)
    return hashes
