"""The worker's side: `load`, `reset`, `run` and `play`, or a line for each round.

A round's line is [y, x]: learn that the last forecast met y, then forecast at x. Either may be
null, and a third item marks a forecast that no outcome will follow. The worker is told nothing
that the line protocol would not tell it by then.
"""

from __future__ import annotations

import base64
import json
import os
import pickle
import random
import sys
from functools import partial
from typing import TYPE_CHECKING, Any, Callable

import numpy as np

from . import Unusable, answers, styles
from .own_seeds import ignore_own_seeds
from .references import IMPORTING, describe, digest, digests_of_own_modules, load
from .sweeping import Sweeper
from .turns import GameInPhases, Late, ScriptedGames, ScriptedVectorGames, Turns
from .watching import Watch
from .weighing import weigh

if TYPE_CHECKING:
    from .messages import (
        LoadRequest,
        PlayReply,
        PlayRequest,
        ResetRequest,
        RunRequest,
        Script,
        Vector,
    )

    _Play = Callable[[Script], bool]
    """Plays these further rounds of a game. It gives False if time ran out."""

_SEEDERS: tuple[Callable[[int], None], ...] = (random.seed, np.random.seed)
"""Taken before `ignore_own_seeds` can replace them."""


def _unpickled(reference: str, pickled: str) -> Any:
    """Written by the parent process, never read from a file."""
    os.environ[IMPORTING] = f"the module of {reference}"
    try:
        return pickle.loads(base64.b64decode(pickled))
    finally:
        os.environ.pop(IMPORTING, None)


def _as_given(value: Any) -> Any:
    """A forecast or an outcome as a target gets it: a vector is an array of its own."""
    return np.array(value, dtype=float) if isinstance(value, list) else value


def _seed_everything(seed: int) -> None:
    for seed_module in _SEEDERS:
        seed_module(seed)


def _weighed(begin: Callable[[], _Play], script: Script, rounds: int) -> tuple[float, float, float]:
    """Counting is slow, so the rounds before the last `rounds` are played without it."""
    begun: list[_Play] = []
    start = weigh(lambda: begun.append(begin()))
    if len(script) == rounds:
        return (start.steps, *weigh(lambda: begun[0](script)))
    if not begun[0](script[:-rounds]):
        return start.steps, 0.0, 0.0
    middle = len(script) - rounds // 2
    first = weigh(lambda: begun[0](script[-rounds:middle]))
    second = weigh(lambda: begun[0](script[middle:]))
    # A list that outgrows its room takes much memory, but only once, so the lighter half counts.
    # The start's arrays are left out, since a buffer costs next to nothing until it is filled.
    return start.steps, first.steps + second.steps, 2 * min(first.arrays, second.arrays)


def _to_blame(error: BaseException) -> str:
    """Only a fault in the target's own code can break its promise."""
    if isinstance(error, MemoryError):
        return "machine"
    if isinstance(error, (Unusable, ImportError, OSError)):
        return "installation"
    earlier = error.__cause__ or error.__context__
    return _to_blame(earlier) if earlier else "code"


class Worker:
    """Each request's `op` names the method that answers it."""

    def __init__(self) -> None:
        self.doing = "load"
        """What the target is in the middle of, should it fail."""
        self._sweeper = Sweeper()

    def _end_game(self) -> None:
        self.forecaster: Any = None
        self.last_answer: object = None
        self._sweeper.sweep()

    def load(self, request: LoadRequest) -> dict[str, object]:
        self.style = request["style"]
        sys.path[:] = dict.fromkeys([*request["path"], *sys.path])
        if request["ignores_own_seeds"]:
            ignore_own_seeds()
        if request["pickled"]:
            self.target = _unpickled(request["reference"], request["pickled"])
            module = sys.modules.get(request["module"] or "")
        else:
            source = base64.b64decode(request["source"] or "")
            self.target, module = load(request["reference"], source)
        if self.style == "sequence":
            styles.require_call(self.target, "the target", ("X", "y"), self.style)
        modules = digests_of_own_modules() if request["lists_modules"] else {}
        return {"ok": True, "digest": digest(module), "modules": modules}

    def reset(self, request: ResetRequest) -> dict[str, object]:
        self._end_game()
        if (seed := request.get("seed")) is not None:
            _seed_everything(seed)
        self.p_length, self.y_length = request.get("forecast_dim"), request.get("outcome_dim")
        self.delay = request.get("delay", 0)
        if self.style != "sequence":
            self.forecaster = styles.fresh(self.target, self.style, seed, self.p_length)
            self.turns = Turns(self._predict, self._update, self.delay)
        return {"ok": True}

    def precision(self, request: object) -> dict[str, float]:
        return {"precision": answers.precision(self.last_answer)}

    def _forecast(self, answer: object) -> Any:
        self.last_answer = answer
        if self.p_length:
            return answers.vector(self.p_length, answer).tolist()
        return float(answers.number(answer))

    def _predict(self, x: list[float]) -> Any:
        self.doing = "predict"
        return self._forecast(self.forecaster.predict(np.array(x, dtype=float)))

    def _update(self, x: list[float], p: Any, y: Any) -> None:
        self.doing = "update"
        self.forecaster.update(np.array(x, dtype=float), _as_given(p), _as_given(y))

    def run(self, request: RunRequest) -> dict[str, list[Any]]:
        return {"p": self._run(np.array(request["x"], dtype=float), np.array(request["y"]))}

    def _run(self, x: Vector, y: Vector) -> list[Any]:
        rounds, returned = len(y), self.target(x, y)
        # Each is read as it comes, since a generator may yield one buffer again and again.
        is_lazy = hasattr(returned, "__next__")
        forecasts = list(map(self._forecast, returned if is_lazy else answers.plain(returned)))
        self.last_answer = self.last_answer if is_lazy else returned
        if len(forecasts) != rounds:
            raise ValueError(f"it returned {len(forecasts)} forecasts for {rounds} rounds")
        return forecasts

    def play(self, request: PlayRequest) -> dict[str, PlayReply]:
        """Whole games, until one fails or time runs out. The parent plays a failed one again."""
        games = np.frombuffer(base64.b64decode(request["scripts"]), "<i4").reshape(
            -1, request["rounds"]
        )
        played = self._loop_for(request)
        begin = self._game_starter(played, request["seeds"])
        failed, weight = False, (0.0, 0.0, 0.0)
        try:
            for script in games:
                self._end_game()
                if request["weighed_rounds"]:
                    weight = _weighed(begin, script, request["weighed_rounds"])
                elif not begin()(script):
                    break
        except BaseException:
            failed = True
        arrays = (
            played.packed(played.p),
            played.packed(played.y),
            np.array(played.asked, "<i4").tobytes(),
        )
        p, y, moves = (base64.b64encode(array).decode() for array in arrays)
        return {"played": {"failed": failed, "weight": weight, "p": p, "y": y, "moves": moves}}

    def _loop_for(self, request: PlayRequest) -> ScriptedGames:
        if self.p_length or self.y_length:
            return ScriptedVectorGames(request, self.p_length, self.y_length)
        return GameInPhases(request) if "in_phases" in request else ScriptedGames(request)

    def _game_starter(self, played: ScriptedGames, seeds: list[int]) -> Callable[[], _Play]:
        """Each call of it begins a game as `reset` would, with the next seed if there are any."""
        waiting = iter(seeds)

        def next_seed() -> int:
            _seed_everything(seed := next(waiting))
            return seed

        def begin_sequence() -> _Play:
            if seeds:
                next_seed()
            return partial(played.play_sequence, self._run)

        if self.style == "sequence":
            return begin_sequence
        make = styles.maker(self.target, self.style, self.p_length)
        with_seed = styles.seeded_maker(self.target, self.style, self.p_length) if seeds else None

        def begin_online() -> _Play:
            forecaster = with_seed(next_seed()) if with_seed else make()
            return partial(played.play, Late(forecaster, self.delay) if self.delay else forecaster)

        return begin_online

    def step(self, y: Any, x: list[float] | None, aside: bool = False) -> dict[str, object]:
        if y is not None:
            self.turns.reveal(y)
        return {"ok": True} if x is None else {"p": self.turns.forecast(x, aside)}

    def answer(self, request: Any) -> dict[str, object]:
        try:
            if isinstance(request, list):
                return self.step(*request)
            self.doing = request["op"]
            return dict(getattr(self, self.doing)(request))
        except answers.WrongShape as answer:
            return {"misshapen": str(answer)}
        except BaseException as error:
            reason = str(error) if isinstance(error, Unusable) else describe(error)
            return {"error": reason, "in": self.doing, "blames": _to_blame(error)}


def main() -> None:
    # The protocol moves to private descriptors, so that the target may print and read freely.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    worker, watch = Worker(), Watch(requests.fileno())
    replies.write(b'{"ok": true}\n')
    replies.flush()
    for line in requests:
        replies.write(json.dumps(worker.answer(json.loads(line.decode()))).encode() + b"\n")
        replies.flush()
        watch.briefly()
