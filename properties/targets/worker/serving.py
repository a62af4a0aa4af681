"""The worker's side: `load`, `reset`, `run` and `play`, or a line for each round.

A round's line is [y, x]: learn that the last forecast met y, then forecast at x. Either may be
null, and a third item marks a forecast that no outcome will follow. The worker is told nothing
that the line protocol would not tell it by then.
"""

from __future__ import annotations

import base64
import hashlib
import inspect
import json
import os
import pickle
import random
import sys
import time
from collections.abc import Mapping, Sequence, Set
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from . import Unusable, scripts, styles
from .references import IMPORTING, describe, load
from .turns import ScriptedGames, Turns
from .watching import Watch

if TYPE_CHECKING:
    from .messages import LoadRequest, PlayReply, PlayRequest, ResetRequest, RunRequest, Script


class _NotOneNumber(Exception):
    """The target forecasts several numbers. It is made for another game, and is not at fault."""


def _number(answer: Any) -> float:
    if isinstance(answer, float):
        return answer
    several = isinstance(answer, (list, tuple)) and len(answer) > 1  # numpy refuses ragged ones
    if several or isinstance(answer, (Mapping, Set)) or np.size(answer) > 1:
        raise _NotOneNumber(" ".join(repr(answer).split())[:80])
    if isinstance(answer, (str, bytes)) or np.size(answer) != 1 or np.iscomplexobj(answer):
        raise TypeError(f"the forecast {answer!r:.80} is not a number")
    return float(answer if np.ndim(answer) == 0 else np.ravel(answer)[0])


def _unpickled(reference: str, pickled: str) -> Any:
    """Written by the parent process, never read from a file."""
    os.environ[IMPORTING] = f"the module of {reference}"
    try:
        return pickle.loads(base64.b64decode(pickled))
    finally:
        os.environ.pop(IMPORTING, None)


def _encoded(values: Sequence[float], kind: str) -> str:
    return base64.b64encode(np.fromiter(values, kind, len(values)).tobytes()).decode()


class Worker:
    """Each request's `op` names the method that answers it."""

    def __init__(self) -> None:
        self.doing = "load"
        """What the target is in the middle of, should it fail."""

    def load(self, request: LoadRequest) -> dict[str, object]:
        self.style = request["style"]
        sys.path[:] = dict.fromkeys([*request["path"], *sys.path])
        text = base64.b64decode(request["source"] or "")
        if request["pickled"]:
            self.target = source = _unpickled(request["reference"], request["pickled"])
        else:
            self.target, source = load(request["reference"], text)
        if self.style == "sequence":
            styles.require_call(self.target, "the target", ("X", "y"), self.style)
        try:
            text = Path(inspect.getfile(source)).read_bytes()
        except (OSError, TypeError):
            text = text or (request["pickled"] or "").encode()
        return {"ok": True, "digest": hashlib.sha256(text).hexdigest() if text else None}

    def reset(self, request: ResetRequest) -> dict[str, object]:
        if (seed := request.get("seed")) is not None:
            random.seed(seed)
            np.random.seed(seed)
        if self.style != "sequence":
            self.forecaster = styles.fresh(self.target, self.style, seed)
            self.turns = Turns(self._predict, self._update)
        return {"ok": True}

    def _predict(self, x: list[float]) -> float:
        self.doing = "predict"
        return float(_number(self.forecaster.predict(np.array(x, dtype=float))))

    def _update(self, x: list[float], p: float, y: float) -> None:
        self.doing = "update"
        self.forecaster.update(np.array(x, dtype=float), p, y)

    def run(self, request: RunRequest) -> dict[str, list[float]]:
        rounds = len(request["y"])
        answers = list(self.target(np.array(request["x"], dtype=float), np.array(request["y"])))
        if len(answers) != rounds:
            raise ValueError(f"it returned {len(answers)} forecasts for {rounds} rounds")
        return {"p": [_number(answer) for answer in answers]}

    def play(self, request: PlayRequest) -> dict[str, PlayReply]:
        """Whole games, until one fails or time runs out. The parent plays a failed one again."""
        games = np.frombuffer(base64.b64decode(request["scripts"]), "<i4").reshape(
            -1, request["rounds"]
        )
        played, make = ScriptedGames(request, _number), styles.maker(self.target, self.style)
        failed, weight = False, 0

        def play_one(script: Script) -> bool:
            if self.style != "sequence":
                return played.play(make(), script)
            y = [played.fixed[move] for move in script.tolist()]
            p = self.run({"x": played.x[script], "y": y})["p"]
            played.p.extend([played.as_judged(forecast) for forecast in p])
            played.y.extend(y)
            return bool(time.perf_counter() < played.deadline)

        try:
            if request["weigh"]:
                weight = scripts.weigh(lambda: all(map(play_one, games)))
            else:
                all(map(play_one, games))
        except BaseException:
            failed = True
        p, y = _encoded(played.p, "<f8"), _encoded(played.y, "<f8")
        moves = _encoded(played.asked, "<i4")
        return {"played": {"failed": failed, "weight": weight, "p": p, "y": y, "moves": moves}}

    def step(
        self, y: float | None, x: list[float] | None, aside: bool = False
    ) -> dict[str, object]:
        if y is not None:
            self.turns.reveal(y)
        return {"ok": True} if x is None else {"p": self.turns.forecast(x, aside)}

    def answer(self, request: Any) -> dict[str, object]:
        try:
            if isinstance(request, list):
                return self.step(*request)
            self.doing = request["op"]
            return dict(getattr(self, self.doing)(request))
        except _NotOneNumber as answer:
            return {"vector": str(answer)}
        except BaseException as error:
            reason = str(error) if isinstance(error, Unusable) else describe(error)
            return {"error": reason, "in": self.doing}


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
