"""Random edits of a script, for `climbing`. Each changes one stretch, and keeps the length."""

from random import Random

import numpy as np

from perfcal.properties.search.adversaries.scripts import Script
from perfcal.properties.search.repertoire import Repertoire

_KINDS = (
    "overwrite",
    "overwrite",
    "repeat",
    "delete",
    "insert",
    "swap a move",
    "carry on",
    "rotate",
)
"""One is drawn for each edit."""

_LEAST_OTHER_MOVES, _OTHERS_FOR_A_PLAIN_MOVE = 24, 4
"""Moves in the pool beside the plain ones. A small pool lets an edit reuse a move that gained."""

_STRETCHES, _MOVES_IN_A_PATTERN = (1, 1, 3, 12), (1, 1, 2, 2, 3)
"""One of each is drawn for a pattern. Small values come twice, as plain patterns gain most
often."""

_LONGEST_PERIOD = 48
"""Rounds that the edit "carry on" may repeat."""

_AT_AN_END = 0.25
"""The chance that an edit is moved to the script's start or end, which matter most."""

_CUT_ANYWHERE = 0.6
"""The chance that a script which grew is cut at a random place. Else it loses its end."""


class Editor:
    """It uses Python's own generator, which draws one number far more quickly than numpy's."""

    def __init__(self, luck: Random, moves: Repertoire) -> None:
        self.luck = luck
        others = max(_LEAST_OTHER_MOVES, _OTHERS_FOR_A_PLAIN_MOVE * len(moves.plain))
        self.pool = [*moves.plain, *(moves.any_move() for _ in range(others))]

    def two_patterns(self, rounds: int) -> Script:
        """A new script, which changes from one short cycle to another."""
        first = self.luck.randrange(rounds)
        return np.concatenate([self._pattern(first), self._pattern(rounds - first)])

    def edited(self, script: Script) -> Script:
        luck, rounds = self.luck, len(script)
        size = self._size(rounds)
        start = luck.randrange(rounds - size + 1)
        if luck.random() < _AT_AN_END:
            start = luck.choice((0, rounds - size))
        joined = np.concatenate(self._pieces(script, start, size), dtype=np.int32)
        if (extra := len(joined) - rounds) and luck.random() < _CUT_ANYWHERE:
            cut = luck.randrange(rounds + 1)
            return np.concatenate([joined[:cut], joined[cut + extra :]])
        return joined[:rounds]

    def _pieces(self, script: Script, start: int, size: int) -> list[Script]:
        """The script in pieces, with one edit of the stretch of that size at `start`."""
        luck, stop = self.luck, start + size
        before, stretch, after = script[:start], script[start:stop], script[stop:]
        match luck.choice(_KINDS):
            case "overwrite":
                return [before, self._pattern(size), after]
            case "repeat":
                return [before, stretch, stretch, after]
            case "delete":  # the gap is filled by repeating the script's end or its start
                at_the_end = luck.random() < 1 / 2
                return (
                    [before, after, script[-size:]]
                    if at_the_end
                    else [script[:size], before, after]
                )
            case "insert":
                return [before, self._pattern(self._size(size)), stretch, after]
            case "swap a move":
                old = stretch[luck.randrange(size)]
                return [before, np.where(stretch == old, luck.choice(self.pool), stretch), after]
            case "carry on":  # with the moves that came just before
                period = script[
                    max(0, start - self._size(min(len(script), _LONGEST_PERIOD))) : start
                ]
                return [before, np.resize(period if start else stretch[::-1], size), after]
            case _:
                cut = luck.randrange(size)
                return [before, stretch[cut:], stretch[:cut], after]

    def _size(self, most: int) -> int:
        """From 1 to `most`, small sizes as often as large ones."""
        return min(most, int((most + 1) ** self.luck.random()))

    def _pattern(self, rounds: int) -> Script:
        """A short cycle of moves from the pool, repeated to that length."""
        luck, once = self.luck, []
        longest = luck.choice(_STRETCHES)
        for _ in range(luck.choice(_MOVES_IN_A_PATTERN)):
            once += [luck.choice(self.pool)] * luck.randint(1, longest)
        return np.array(once * (rounds // len(once) + 1), dtype=np.int32)[:rounds]
