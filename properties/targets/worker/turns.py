"""The order in which a target is called. In a game, no other code decides when its methods run.

In each round `predict(x)` comes first. The adversary then chooses y, and `update(x, p, y)` follows,
with p just as the target gave it. With a delay of D rounds, that update waits until after `predict`
for D rounds later, so the last D updates of a game never come. `Turns` does that a call at a time,
for an adversary in another process. `ScriptedGames` makes the same calls in a tight loop, for
adversaries that are written down as scripts: one loop for numbers, and one for vectors.
`test_turns.py` holds all three to the same calls. Training in a world is no game, and calls its
forecaster through `impl/performative/online_protocol.py`.
"""

from __future__ import annotations

import base64
import struct
from bisect import bisect_right
from collections import deque
from itertools import repeat
from time import perf_counter
from typing import TYPE_CHECKING, Any, Callable, Iterable, Sequence

import numpy as np

from . import answers
from .aiming import Aiming
from .outcome_rules import responder
from .scripts import chosen, outcome

if TYPE_CHECKING:
    from .messages import PlayRequest, Script, TargetModel, Vector

    _Rows = Iterable[Vector]

_STRIDE = 256
"""Rounds between two looks at the clock."""


def delayed(update: Callable[..., object], rounds: int) -> Callable[..., object]:
    """An `update` that passes each call on only after that many further calls."""
    waiting: deque[tuple[object, ...]] = deque()

    def late(*played: object) -> None:
        waiting.append(played)
        if len(waiting) > rounds:
            update(*waiting.popleft())

    return late if rounds else update


class Late:
    """A target whose updates are delayed."""

    def __init__(self, model: TargetModel, rounds: int) -> None:
        self.predict, self.update = model.predict, delayed(model.update, rounds)


class Turns:
    """One game, a call at a time."""

    def __init__(
        self,
        predict: Callable[[list[float]], Any],
        update: Callable[[list[float], Any, Any], object],
        delay: int = 0,
    ) -> None:
        self._predict, self._update = predict, delayed(update, delay)
        self._awaiting_outcome: tuple[list[float], Any] = ([], 0.0)

    def forecast(self, x: list[float], aside: bool = False) -> Any:
        """A forecast that is asked for `aside` is only a question: no outcome will follow it."""
        p = self._predict(x)
        if not aside:
            self._awaiting_outcome = x, p
        return p

    def reveal(self, y: Any) -> None:
        """The outcome of the round whose forecast came last."""
        self._update(*self._awaiting_outcome, y)


class ScriptedGames:
    """Whole games of numbers at the target's own speed. `p` gathers every round played, and `y`
    those whose move has no fixed outcome.

    The lines that run here count toward a target's cost (see `weighing.py`), so changing them
    changes which games a seed stands for.
    """

    def __init__(self, request: PlayRequest) -> None:
        self.moves = request["moves"]
        self.x = np.array([move[0] for move in self.moves], dtype=float)
        self.forecasts = [float(end) for end in request["forecasts"]]
        low, high = request["outcomes"]
        self.outcomes, self.slack = (float(low), float(high)), request["slack"]
        self.deadline = perf_counter() + request["seconds"]
        self.p: list[Any] = []
        self.y: list[Any] = []
        self.asked: list[int] = []
        self.asking = False
        self._read_moves()

    def _read_moves(self) -> None:
        self.responses = [(cuts, lines) for _, cuts, lines, _ in self.moves]
        self.fixed: list[Any] = [
            lines[0][0] if not cuts and not lines[0][1] else None for cuts, lines in self.responses
        ]
        self.asking = any(move[3] for move in self.moves)

    def _respond(self, move: int, p: float) -> float:
        """The outcome of a move that has no fixed one."""
        cuts, lines = self.responses[move]
        return outcome(lines[bisect_right(cuts, p)] if cuts else lines[0], p, self.outcomes)

    def packed(self, values: list[Any]) -> bytes:
        """`p` or `y`, as float64."""
        return struct.pack(f"<{len(values)}d", *values)

    def play_sequence(self, run: Callable[[Vector, Vector], Sequence[Any]], script: Script) -> bool:
        """The same as `play`, for a target that is given a whole game at once."""
        y = [self.fixed[move] for move in script.tolist()]
        self._keep(run(self.x[script], np.array(y)))
        return perf_counter() < self.deadline

    def _keep(self, p: Sequence[Any]) -> None:
        self.p.extend([self.as_judged(forecast) for forecast in p])

    def play(self, forecaster: TargetModel, script: Script) -> bool:
        """False if time ran out."""
        for start in range(0, len(script), _STRIDE):
            moves = script[start : start + _STRIDE]
            if self.asking:
                for move in moves.tolist():
                    taken = [self._choose(forecaster, move)]
                    self._rounds(forecaster, taken, *self._features(taken))
            else:
                self._rounds(forecaster, moves.tolist(), *self._features(moves))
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
            return answers.number(forecaster.predict(self.x[i].copy()))

        options = self.moves[move][3]
        move = chosen(options, ask) if options else move
        self.asked.append(move)
        return move

    def _features(self, moves: Script | list[int]) -> tuple[_Rows, _Rows]:
        """For `predict` and for `update`. Each gets an x of its own, since it may change it."""
        if not self.x.shape[1]:
            return (repeat(np.empty(0)),) * 2
        return (rows := self.x.take(moves, axis=0)), rows.copy()

    def _rounds(
        self, forecaster: TargetModel, moves: list[int], first: _Rows, second: _Rows
    ) -> None:
        predict, update, fixed, (least, most) = (
            forecaster.predict,
            forecaster.update,
            self.fixed,
            self.forecasts,
        )
        keep_p, keep_y, respond = self.p.append, self.y.append, self._respond
        for move, x, again in zip(moves, first, second):
            said = predict(x)
            if type(said) is not float:
                said = float(answers.number(said))
            p = said if least <= said <= most else self.as_judged(said)
            y = fixed[move]
            if y is None:
                keep_y(y := respond(move, p))
            update(again, said, y)
            keep_p(p)


class GameInPhases(ScriptedGames):
    """The same for one game whose outcomes follow named rules."""

    def __init__(self, request: PlayRequest) -> None:
        super().__init__(request)
        sent = request["in_phases"]
        x, chances = (
            np.frombuffer(base64.b64decode(text), "<f8") for text in (sent["x"], sent["chances"])
        )
        chances = chances.reshape(3, -1)
        self.x = x.reshape(chances.shape[1], len(x) // chances.shape[1])
        self.fixed = [None] * len(self.x)
        self._by_rule = responder(sent["phases"], chances.tolist(), binary=sent["binary"])

    def _respond(self, move: int, p: float) -> float:
        return self._by_rule(move, p if 0 <= p <= 1 else float(p > 1))


class ScriptedVectorGames(ScriptedGames):
    """The same where p or y is a vector. A length of None stands for a number.

    Each round is kept as bytes, which the target cannot change. Whether a vector lies in its space
    is left to perfcal, which can test all of them at once.
    """

    def __init__(self, request: PlayRequest, p_length: int | None, y_length: int | None) -> None:
        self.p_length, self.y_length = p_length, y_length
        super().__init__(request)

    def _read_moves(self) -> None:
        self.aims = [aim and Aiming(aim, self.forecasts).outcome for _, _, aim in self.moves]
        unknown = [np.nan] * (self.y_length or 1)
        self.entries = np.array([y or unknown for _, y, _ in self.moves], dtype=float)
        self.fixed = (self.entries if self.y_length else self.entries[:, 0]).tolist()

    def packed(self, values: list[Any]) -> bytes:
        return np.frombuffer(b"".join(values)).astype("<f8").tobytes()

    def _keep(self, p: Sequence[Any]) -> None:
        judged = p if self.p_length else [self.as_judged(forecast) for forecast in p]
        self.p.append(np.array(judged, dtype=float).tobytes())

    def _rounds(
        self, forecaster: TargetModel, moves: list[int], first: _Rows, second: _Rows
    ) -> None:
        predict, update, aims = forecaster.predict, forecaster.update, self.aims
        p_length, y_length = self.p_length, self.y_length
        said: Any
        for move, x, again, y in zip(moves, first, second, self.entries[moves]):
            if p_length:
                p = said = answers.vector(p_length, predict(x))
            else:
                said = float(answers.number(predict(x)))
                p = np.array([self.as_judged(said)])
            if aim := aims[move]:
                y = aim(p)
                self.y.append(y.tobytes())
            p_bytes = p.tobytes()
            update(again, said, y if y_length else float(y[0]))
            self.p.append(p_bytes)
