"""Playing whole scripts at the target's own speed.

A script is a move for each round. A move is (x, cuts, lines): the outcome is a + b p for the line
(a, b) of the piece that `cuts` puts p in. A move with `options` first asks for a forecast at the x
of each, and becomes the one whose `merits` are highest in that forecast's piece.
"""

from __future__ import annotations

import sys
from bisect import bisect_right
from time import perf_counter
from typing import Any, Callable

import numpy as np

_STRIDE = 256
_COSTS = {"line": 30, "call": 60, "c_call": 60}
_NUMPY_CALL = 1500


def chosen(options: Any, ask: Callable[[Any], float]) -> Any:
    best, most = None, -np.inf
    for move, cuts, merits in options:
        merit = merits[bisect_right(cuts, ask(move[0]))]
        if best is None or merit > most:
            best, most = move, merit
    return best


def outcome(line: Any, p: float, low: float, high: float) -> float:
    a, b = line
    return float(min(high, max(low, a + b * p)) if b else a)


class ScriptedGames:
    """`number` checks an answer that is no plain float. `p` and `y` gather every round played."""

    def __init__(self, request: dict[str, Any], number: Callable[[Any], float]) -> None:
        self.number, self.moves = number, request["moves"]
        self.x = np.array([move[0] for move in self.moves], dtype=float)
        self.rules = [(cuts, lines) for _, cuts, lines, _ in self.moves]
        self.fixed = [
            lines[0][0] if not cuts and not lines[0][1] else None for cuts, lines in self.rules
        ]
        self.asking = any(move[3] for move in self.moves)
        self.forecasts = [float(end) for end in request["forecasts"]]
        self.outcomes, self.slack = request["outcomes"], request["slack"]
        self.deadline = perf_counter() + request["seconds"]
        self.p: list[float] = []
        self.y: list[float] = []
        self.asked: list[Any] = []

    def play(self, forecaster: Any, script: Any) -> bool:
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

    def _choose(self, forecaster: Any, move: int) -> int:
        def ask(i: int) -> float:
            return self.number(forecaster.predict(self.x[i].copy()))

        options = self.moves[move][3]
        move = chosen([((i,), *rest) for i, *rest in options], ask)[0] if options else move
        self.asked.append(move)
        return move

    def _rounds(self, forecaster: Any, moves: list[int]) -> None:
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
                cuts, lines = self.rules[move]
                line = lines[bisect_right(cuts, p)]
                y = outcome(line, p, *self.outcomes) if line[1] else line[0]
            update(again, said, y)
            keep_p(p)
            keep_y(y)


def weigh(work: Callable[[], object]) -> int:
    """About how many nanoseconds some work takes, from its lines and calls: no clock is read."""
    total = 0

    def count(frame: Any, event: str, called: Any) -> Any:
        nonlocal total
        total += _COSTS.get(event, 0)
        if event == "c_call":
            owner = called.__module__ or type(called.__self__).__module__
            total += _NUMPY_CALL * str(owner).startswith("numpy")
        return count

    tracing, profiling = sys.gettrace(), sys.getprofile()
    sys.setprofile(count)
    sys.settrace(count)
    try:
        work()
    finally:
        sys.settrace(tracing)
        sys.setprofile(profiling)
    return total
