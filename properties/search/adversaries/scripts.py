"""Scripts: adversaries that are written down beforehand, as a move's number for each round.

A script is plain data. So a target's own process can play thousands of them without a trip over
the pipe for each round, and a strategy can cut and splice them as arrays.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from perfcal.impl.spaces import Interval
from perfcal.properties.search.adversaries.interface import BaseAdversary, Game, Move
from perfcal.properties.targets.worker import scripts
from perfcal.properties.targets.worker.messages import Script as Script
from perfcal.properties.targets.worker.messages import SentMove

ScriptArray = Script
"""Scripts of one length, with a row for each."""


class Response(NamedTuple):
    """How y answers p. `cuts` part the forecasts into pieces, and each has a line y = a + b p."""

    cuts: tuple[float, ...]
    lines: tuple[tuple[float, float], ...]

    def outcome(self, within: Interval, p: float) -> float:
        return scripts.outcome(self.lines[bisect_right(self.cuts, p)], p, *within.ends)


def always(y: float) -> Response:
    return Response((), ((y, 0.0),))


AGREEING = Response((), ((0.0, 1.0),))
"""y = p"""


def stepwise(cuts: Sequence[float], outcomes: Sequence[float]) -> Response:
    """A fixed outcome for each piece. Neighbouring pieces with the same outcome are joined."""
    changes = [i for i in range(len(cuts)) if outcomes[i] != outcomes[i + 1]]
    kept = [outcomes[0], *(outcomes[i + 1] for i in changes)]
    return Response(tuple(float(cuts[i]) for i in changes), tuple((float(y), 0.0) for y in kept))


class Option(NamedTuple):
    """A move to consider. Its merit is that of the piece in which the forecast at its x falls."""

    move: int
    cuts: tuple[float, ...]
    merits: tuple[float, ...]


class WrittenMove(NamedTuple):
    """One with `options` stands for whichever of them has the highest merit when it is played."""

    x: tuple[float, ...]
    response: Response
    options: tuple[Option, ...] = ()


class MoveTable:
    """Every move that a search has made up, by its number."""

    def __init__(self) -> None:
        self.moves: list[WrittenMove] = []
        self._numbers: dict[WrittenMove, int] = {}

    def add(self, x: Iterable[float], response: Response, options: Sequence[Option] = ()) -> int:
        """The move's number. Equal moves share one."""
        move = WrittenMove(tuple(map(float, x)), response, tuple(options))
        if move not in self._numbers:
            self._numbers[move] = len(self.moves)
            self.moves.append(move)
        return self._numbers[move]

    def for_worker(self, games: ScriptArray) -> tuple[list[SentMove], ScriptArray]:
        """Just the moves that these scripts need, and the scripts numbered again to match."""
        used = np.flatnonzero(np.bincount(games.ravel())).tolist()
        as_options = [option.move for number in used for option in self.moves[number].options]
        used = list(dict.fromkeys(used + as_options))
        renumbered = np.zeros(len(self.moves), dtype=np.int32)
        renumbered[used] = range(len(used))
        sent: list[SentMove] = []
        for x, (cuts, lines), options in (self.moves[number] for number in used):
            listed = [option._replace(move=int(renumbered[option.move])) for option in options]
            sent.append((x, cuts, lines, list(listed)))
        return sent, renumbered[games]


@dataclass(frozen=True, eq=False)
class Scripted(BaseAdversary):
    """Plays a script round by round, for where the target's own process cannot."""

    table: MoveTable
    script: Script

    def moves(self, game: Game) -> Iterator[Move]:
        written = self.table.moves
        for number in self.script.tolist():
            if (options := written[number].options) and (ask := game.ask):
                number = scripts.chosen(options, partial(self._forecast_for, ask))
            x, response, _ = written[number]
            yield Move(list(x), partial(response.outcome, game.rules.outcomes))

    def _forecast_for(self, ask: Callable[[list[float]], float], number: int) -> float:
        return ask(list(self.table.moves[number].x))


class Template(NamedTuple):
    """A way to write a script of any length, so that a game that does well can be made longer."""

    name: str
    script: Callable[[int], Script]


def cycle(moves: Sequence[int] | Script, name: str = "") -> Template:
    """These moves over and over."""
    once = np.array(moves, dtype=np.int32)

    def script(rounds: int) -> Script:
        return once[np.arange(rounds) % len(once)]

    rounds = "1 round" if len(once) == 1 else f"{len(once)} rounds"
    return Template(name or f"a cycle of {rounds}", script)
