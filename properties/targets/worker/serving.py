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
from collections.abc import Mapping, Set
from pathlib import Path
from typing import Any

import numpy as np

from . import Unusable, scripts, styles
from .references import IMPORTING, describe, load
from .watching import Watch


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


def _unpickled(request: dict[str, Any]) -> Any:
    """Written by the parent process, never read from a file."""
    os.environ[IMPORTING] = f"the module of {request['reference']}"
    try:
        return pickle.loads(base64.b64decode(request["pickled"]))
    finally:
        os.environ.pop(IMPORTING, None)


class Worker:
    def __init__(self) -> None:
        self.doing = "load"
        self.x: list[float] = []
        self.p = 0.0

    def load(self, request: dict[str, Any]) -> dict[str, Any]:
        self.style = request["style"]
        sys.path[:] = dict.fromkeys([*request["path"], *sys.path])
        text = base64.b64decode(request["source"] or "")
        if request["pickled"]:
            self.target = source = _unpickled(request)
        else:
            self.target, source = load(request["reference"], text)
        if self.style == "sequence":
            styles.require_call(self.target, "the target", ("X", "y"), self.style)
        try:
            text = Path(inspect.getfile(source)).read_bytes()
        except (OSError, TypeError):
            text = text or (request["pickled"] or "").encode()
        return {"ok": True, "digest": hashlib.sha256(text).hexdigest() if text else None}

    def reset(self, request: dict[str, Any]) -> dict[str, Any]:
        if (seed := request.get("seed")) is not None:
            random.seed(seed)
            np.random.seed(seed)
        if self.style != "sequence":
            self.forecaster = styles.fresh(self.target, self.style, seed)
        return {"ok": True}

    def run(self, request: dict[str, Any]) -> dict[str, Any]:
        rounds = len(request["y"])
        answers = list(self.target(np.array(request["x"], dtype=float), np.array(request["y"])))
        if len(answers) != rounds:
            raise ValueError(f"it returned {len(answers)} forecasts for {rounds} rounds")
        return {"p": [_number(answer) for answer in answers]}

    def play(self, request: dict[str, Any]) -> dict[str, Any]:
        """Whole games, until one fails or time runs out. The parent plays a failed one again."""
        games = np.frombuffer(base64.b64decode(request["scripts"]), "<i4").reshape(
            -1, request["rounds"]
        )
        stage, make = scripts.ScriptedGames(request, _number), styles.maker(self.target, self.style)
        reply: dict[str, Any] = {"failed": False, "weight": 0}

        def one(script: Any) -> bool:
            if self.style != "sequence":
                return stage.play(make(), script)
            y = [stage.fixed[move] for move in script.tolist()]
            p = self.run({"x": stage.x[script], "y": y})["p"]
            stage.p.extend([stage.as_judged(forecast) for forecast in p])
            stage.y.extend(y)
            return bool(time.perf_counter() < stage.deadline)

        try:
            if request["weigh"]:
                reply["weight"] = scripts.weigh(lambda: all(map(one, games)))
            else:
                all(map(one, games))
        except BaseException:
            reply["failed"] = True
        arrays = {"p": (stage.p, "<f8"), "y": (stage.y, "<f8"), "moves": (stage.asked, "<i4")}
        for name, (values, kind) in arrays.items():
            reply[name] = base64.b64encode(
                np.fromiter(values, kind, len(values)).tobytes()
            ).decode()
        return {"played": reply}

    def step(self, y: float | None, x: list[float] | None, aside: bool = False) -> dict[str, Any]:
        if y is not None:
            self.doing = "update"
            self.forecaster.update(np.array(self.x, dtype=float), self.p, y)
        if x is None:
            return {"ok": True}
        self.doing = "predict"
        p = float(_number(self.forecaster.predict(np.array(x, dtype=float))))
        if not aside:
            self.x, self.p = x, p
        return {"p": p}

    def answer(self, request: Any) -> dict[str, Any]:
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
