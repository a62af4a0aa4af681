"""Nature's moves as data: features, and a rule from the forecast to the outcome."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfcal.properties.search.adversaries.interface import FeatureRow, Player
from perfcal.properties.targets.worker import scripts
from perfcal.properties.targets.worker.messages import SentMove
from perfcal.verify.promises.rules import Rules

Moves = NDArray[np.int32]
"""Numbers of moves in a Palette: one for each round, and perhaps one row for each game."""


class Response(NamedTuple):
    """y = a + b p, within the range of outcomes, for the line (a, b) of the piece that p is in."""

    cuts: tuple[float, ...]
    lines: tuple[tuple[float, float], ...]


def always(y: float) -> Response:
    return Response((), ((y, 0.0),))


AGREEING = Response((), ((0.0, 1.0),))


def stepwise(cuts: Sequence[float], outcomes: Sequence[float]) -> Response:
    """One more outcome than cuts. Pieces with the same outcome are joined."""
    changes = [i for i in range(len(cuts)) if outcomes[i] != outcomes[i + 1]]
    levels = [outcomes[0], *(outcomes[i + 1] for i in changes)]
    return Response(tuple(float(cuts[i]) for i in changes), tuple((float(y), 0.0) for y in levels))


class Option(NamedTuple):
    """A move to take if the forecast at its x falls in a piece with the highest merit."""

    move: int
    cuts: tuple[float, ...]
    merits: tuple[float, ...]


class Move(NamedTuple):
    x: tuple[float, ...]
    response: Response
    options: tuple[Option, ...] = ()


class Palette:
    """Every move that a search has made up, by number."""

    def __init__(self) -> None:
        self.moves: list[Move] = []
        self._numbers: dict[Move, int] = {}

    def add(self, x: Iterable[float], response: Response, options: Sequence[Option] = ()) -> int:
        if (move := Move(tuple(map(float, x)), response, tuple(options))) not in self._numbers:
            self._numbers[move] = len(self.moves)
            self.moves.append(move)
        return self._numbers[move]

    def sent(self, games: Moves) -> tuple[list[SentMove], Moves]:
        """The moves that the games need, as the worker takes them, and the games in their terms."""
        used = np.flatnonzero(np.bincount(games.ravel())).tolist()
        used = list(dict.fromkeys(used + [o.move for i in used for o in self.moves[i].options]))
        place = np.zeros(len(self.moves), dtype=np.int32)
        place[used] = range(len(used))
        listed: list[SentMove] = [
            (
                x,
                response.cuts,
                response.lines,
                [(int(place[one.move]), one.cuts, one.merits) for one in options],
            )
            for x, response, options in (self.moves[i] for i in used)
        ]
        return listed, place[games]


class ScriptPlayer(Player):
    """Plays round by round what the worker would play whole."""

    def __init__(self, rules: Rules, palette: Palette, script: Moves) -> None:
        super().__init__(rules.dim, len(script))
        self.range, self.moves, self.script = rules.outcomes.ends, palette.moves, script.tolist()

    def features(self, t: int) -> FeatureRow:
        self.now = self.moves[self.script[t]]
        if self.now.options:
            options = [(self.moves[one.move], one.cuts, one.merits) for one in self.now.options]
            self.now = scripts.chosen(options, lambda move: self.ask(list(move.x)))
        return list(self.now.x)

    def outcome(self, t: int, p: float) -> float:
        cuts, lines = self.now.response
        return scripts.outcome(lines[bisect_right(cuts, p)], p, *self.range)
