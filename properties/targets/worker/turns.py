"""The order in which a target is called. In a game, no other code decides when its methods run.

In each round `predict(x)` comes first. The adversary then chooses y, and `update(x, p, y)` follows,
with p just as the target gave it. `Turns` does that a call at a time, for an adversary in another
process. `ScriptedGames` makes the same calls in one tight loop, for adversaries that are written
down as scripts. `test_turns.py` holds the two to the same calls. Training in a world is no game,
and calls its forecaster through `impl/performative/online_protocol.py`.
"""

from __future__ import annotations

from bisect import bisect_right
from time import perf_counter
from typing import TYPE_CHECKING, Callable

import numpy as np

from .scripts import chosen, outcome

if TYPE_CHECKING:
    from .messages import PlayRequest, Script, TargetModel

_STRIDE = 256
"""Rounds between two looks at the clock."""


class Turns:
    """One game, a call at a time."""

    def __init__(
        self,
        predict: Callable[[list[float]], float],
        update: Callable[[list[float], float, float], object],
    ) -> None:
        self._predict, self._update = predict, update
        self._awaiting_outcome: tuple[list[float], float] = ([], 0.0)

    def forecast(self, x: list[float], aside: bool = False) -> float:
        """A forecast that is asked for `aside` is only a question: no outcome will follow it."""
        p = self._predict(x)
        if not aside:
            self._awaiting_outcome = x, p
        return p

    def reveal(self, y: float) -> None:
        """The outcome of the round whose forecast came last."""
        self._update(*self._awaiting_outcome, y)


class ScriptedGames:
    """Whole games at the target's own speed. `p` and `y` gather every round that is played.

    `number` turns an answer that is no plain float into one, or refuses it. The lines that run
    here count toward a target's cost (see `scripts.weigh`), so changing them changes which games
    a seed stands for.
    """

    def __init__(self, request: PlayRequest, number: Callable[[object], float]) -> None:
        self.number, self.moves = number, request["moves"]
        self.x = np.array([move[0] for move in self.moves], dtype=float)
        self.responses = [(cuts, lines) for _, cuts, lines, _ in self.moves]
        self.fixed = [
            lines[0][0] if not cuts and not lines[0][1] else None for cuts, lines in self.responses
        ]
        self.asking = any(move[3] for move in self.moves)
        self.forecasts = [float(end) for end in request["forecasts"]]
        self.outcomes, self.slack = request["outcomes"], request["slack"]
        self.deadline = perf_counter() + request["seconds"]
        self.p: list[float] = []
        self.y: list[float] = []
        self.asked: list[int] = []

    def play(self, forecaster: TargetModel, script: Script) -> bool:
        """False if time ran out."""
        for start in range(0, len(script), _STRIDE):
            if self.asking:
                for move in script[start : start + _STRIDE].tolist():
                    self._rounds(forecaster, [self._choose(forecaster, move)])
            else:
                self._rounds(forecaster, script[start : start + _STRIDE].tolist())
            if perf_counter() > self.deadline:
                return False
        return True

    def as_judged(self, p: float) -> float:
        """A forecast that rounding took just past an end of its range counts as that end."""
        least, most = self.forecasts
        if not least - self.slack <= p <= most + self.slack:
            raise ValueError("the forecast is out of range")
        return min(most, max(least, p))

    def _choose(self, forecaster: TargetModel, move: int) -> int:
        def ask(i: int) -> float:
            return self.number(forecaster.predict(self.x[i].copy()))

        options = self.moves[move][3]
        move = chosen(options, ask) if options else move
        self.asked.append(move)
        return move

    def _rounds(self, forecaster: TargetModel, moves: list[int]) -> None:
        """Each call gets an x of its own, since the target may change it."""
        predict, update, fixed, (least, most) = (
            forecaster.predict,
            forecaster.update,
            self.fixed,
            self.forecasts,
        )
        keep_p, keep_y = self.p.append, self.y.append
        if self.x.shape[1]:
            rows = self.x[moves]
            first, second = list(rows), list(rows.copy())
        else:
            first = second = [np.empty(0)] * len(moves)
        for move, x, again in zip(moves, first, second):
            said = predict(x)
            if type(said) is not float:
                said = float(self.number(said))
            p = said if least <= said <= most else self.as_judged(said)
            y = fixed[move]
            if y is None:
                cuts, lines = self.responses[move]
                line = lines[bisect_right(cuts, p)]
                y = outcome(line, p, *self.outcomes) if line[1] else line[0]
            update(again, said, y)
            keep_p(p)
            keep_y(y)
