"""The x and y of a witness as a few stretches, each a short cycle of moves that is repeated."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Ints
from perfcal.verify.results.certification import SavedMove, SavedRound, SavedStretch

_LONGEST_CYCLE = 64
"""Moves. That covers the square waves of the search, and nobody would read a longer one."""

_MOST_STRETCHES = 8
"""A game that needs more is no plainer as a pattern than as a table."""


class _Repetition(NamedTuple):
    """The `length` moves from round `start` on, counted from 0, are played that many times."""

    start: int
    length: int
    times: int

    @property
    def stop(self) -> int:
        return self.start + self.length * self.times


def pattern_of(rounds: Sequence[SavedRound]) -> list[SavedStretch] | None:
    """None if nothing repeats, or if too much does not."""
    moves: list[SavedMove] = []
    numbers: dict[str, int] = {}
    codes = []
    for row in rounds:
        moves.append({"x": row["x"], "y": row["y"]})
        codes.append(numbers.setdefault(repr(moves[-1]), len(numbers)))
        if len(numbers) > _LONGEST_CYCLE * _MOST_STRETCHES:
            return None
    found = _plainest(np.array(codes))
    if not found or all(each.times == 1 for each in found):
        return None
    return [
        {"moves": moves[start : start + length], "times": times} for start, length, times in found
    ]


def _plainest(codes: Ints) -> list[_Repetition] | None:
    """Take the repetition that saves the most, and do the same on either side of it."""

    @cache
    def largest(start: int, stop: int) -> list[_Repetition]:
        return list(_largest_repetitions(codes, start, stop))

    @cache
    def between(start: int, stop: int, room: int) -> list[_Repetition] | None:
        """At most `room` stretches for those rounds."""
        if start == stop or not room:
            return [] if start == stop else None
        options = [[_Repetition(start, stop - start, 1)]] if stop - start <= _LONGEST_CYCLE else []
        for middle in largest(start, stop):
            if (before := between(start, middle.start, room - 1)) is None:
                continue
            if (after := between(middle.stop, stop, room - 1 - len(before))) is not None:
                options.append([*before, middle, *after])
        return min(options, key=_effort_to_read, default=None)

    return between(0, len(codes), _MOST_STRETCHES)


def _effort_to_read(stretches: list[_Repetition]) -> int:
    """Each move counts once, and so does each stretch."""
    return sum(each.length + 1 for each in stretches)


def _largest_repetitions(codes: Ints, start: int, stop: int) -> Iterator[_Repetition]:
    """The one that saves the most moves. If it has a part of a cycle to spare, it comes twice: with
    that part after it, and before it."""
    part, saved, best = codes[start:stop], 0, None
    for length in range(1, min(_LONGEST_CYCLE, len(part) // 2) + 1):
        differs = np.r_[True, part[length:] != part[:-length], True]
        breaks = np.flatnonzero(differs)
        alike = np.diff(breaks) - 1  # rounds in a row that equal the round one cycle later
        longest = int(alike.argmax())
        repeats, spare = divmod(int(alike[longest]), length)
        if repeats * length > saved:
            saved = repeats * length
            best = _Repetition(start + int(breaks[longest]), length, repeats + 1), spare
    if best:
        repetition, spare = best
        yield repetition
        if spare:
            yield repetition._replace(start=repetition.start + spare)
