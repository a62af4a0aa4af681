"""Scripts: adversaries that are written down beforehand, as a move's number for each round.

A script is plain data. So a target's own process can play thousands of them without a trip over
the pipe for each round, and a strategy can cut and splice them as arrays.
"""

from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from perfcal.impl.spaces import Point
from perfcal.properties.search.adversaries.interface import (
    BaseAdversary,
    Game,
    Move,
    whatever_the_forecast,
)
from perfcal.properties.targets.worker import scripts
from perfcal.properties.targets.worker.aiming import Aiming
from perfcal.properties.targets.worker.messages import Script as Script
from perfcal.properties.targets.worker.messages import SentMove, SentVectorMove
from perfcal.verify.promises.rules import Rules

ScriptArray = Script
"""Scripts of one length, with a row for each."""


class Response(NamedTuple):
    """How y answers p, if both are numbers. `cuts` part the forecasts into pieces, and each has a
    line y = a + b p."""

    cuts: tuple[float, ...]
    lines: tuple[tuple[float, float], ...]

    def answering(self, rules: Rules) -> Callable[[Point], Point]:
        cuts, lines, ends = self.cuts, self.lines, rules.outcomes.entries.ends
        return lambda p: float(scripts.outcome(lines[bisect_right(cuts, p)], p, ends))


class FixedOutcome(NamedTuple):
    """In a game with vectors: the entries of an outcome that does not look at the forecast."""

    entries: tuple[float, ...]

    def answering(self, rules: Rules) -> Callable[[Point], Point]:
        return whatever_the_forecast(
            list(self.entries) if rules.outcomes.length else self.entries[0]
        )


class Aim(NamedTuple):
    """In a game with vectors: the allowed outcome that is nearest to offset + matrix · p.

    A number stands for that multiple of the identity. `worker/aiming.py` explains the `landing`.
    """

    offset: tuple[float, ...]
    matrix: float | tuple[tuple[float, ...], ...]
    landing: tuple[str, Hashable]

    def answering(self, rules: Rules) -> Callable[[Point], Point]:
        aiming = Aiming(self, rules.forecasts.entries.ends)

        def outcome(p: Point) -> Point:
            entries = aiming.outcome(np.atleast_1d(p)).tolist()
            return entries if rules.outcomes.length else entries[0]

        return outcome


AnyResponse = Response | FixedOutcome | Aim


def fixed_response(rules: Rules, y: Point) -> AnyResponse:
    """That outcome, whatever the forecast."""
    if rules.has_vectors:
        return FixedOutcome(tuple(np.atleast_1d(y).tolist()))
    return Response((), ((y, 0.0),))


def is_fixed(response: AnyResponse) -> bool:
    """Whether its outcome is the same for every forecast."""
    if isinstance(response, Response):
        return not response.cuts and not response.lines[0][1]
    return isinstance(response, FixedOutcome)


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
    response: AnyResponse
    options: tuple[Option, ...] = ()


class MoveTable:
    """Every move that a search has made up, by its number."""

    def __init__(self) -> None:
        self.moves: list[WrittenMove] = []
        self._numbers: dict[WrittenMove, int] = {}

    def add(self, x: Iterable[float], response: AnyResponse, options: Sequence[Option] = ()) -> int:
        """The move's number. Equal moves share one."""
        move = WrittenMove(tuple(map(float, x)), response, tuple(options))
        if move not in self._numbers:
            self._numbers[move] = len(self.moves)
            self.moves.append(move)
        return self._numbers[move]

    def for_worker(
        self, games: ScriptArray
    ) -> tuple[list[SentMove | SentVectorMove], list[AnyResponse], ScriptArray]:
        """Just the moves that these scripts need, their responses, and the scripts renumbered."""
        used = np.flatnonzero(np.bincount(games.ravel())).tolist()
        as_options = [option.move for number in used for option in self.moves[number].options]
        used = list(dict.fromkeys(used + as_options))
        renumbered = np.zeros(len(self.moves), dtype=np.int32)
        renumbered[used] = range(len(used))
        sent: list[SentMove | SentVectorMove] = []
        for x, response, options in (self.moves[number] for number in used):
            listed = [option._replace(move=int(renumbered[option.move])) for option in options]
            match response:
                case Response(cuts, lines):
                    sent.append((x, cuts, lines, list(listed)))
                case FixedOutcome(entries):
                    sent.append((x, entries, None))
                case Aim():
                    sent.append((x, None, response))
        return sent, [self.moves[number].response for number in used], renumbered[games]


@dataclass(frozen=True, eq=False)
class Scripted(BaseAdversary):
    """Plays a script round by round, for where the target's own process cannot."""

    table: MoveTable
    script: Script

    def moves(self, game: Game) -> Iterator[Move]:
        written = self.table.moves
        answering = cache(lambda number: written[number].response.answering(game.rules))
        for number in self.script.tolist():
            if (options := written[number].options) and (ask := game.ask):
                number = scripts.chosen(options, partial(self._forecast_for, ask))
            yield Move(list(written[number].x), answering(number))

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
