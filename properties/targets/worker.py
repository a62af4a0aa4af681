"""The process that a Python target runs in. It speaks the line protocol, plus `load` and `run`."""

import base64
import hashlib
import inspect
import json
import os
import pickle
import sys
from pathlib import Path
from typing import Any

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.properties.targets import styles
from perfcal.properties.targets.loading import describe, load
from perfcal.properties.targets.process import Watch


def _number(answer: Any) -> float:
    if isinstance(answer, float):
        return answer
    if isinstance(answer, str | bytes) or np.size(answer) != 1 or np.iscomplexobj(answer):
        raise TypeError(f"the forecast {answer!r:.80} is not a number")
    return float(answer if np.ndim(answer) == 0 else np.ravel(answer)[0])


class Worker:
    def load(self, request: dict[str, Any]) -> dict[str, Any]:
        self.style = request["style"]
        sys.path[:] = dict.fromkeys([*request["path"], *sys.path])
        if request["pickled"]:  # written by the parent process, never read from a file
            self.target = source = pickle.loads(base64.b64decode(request["pickled"]))
        else:
            self.target, source = load(request["reference"])
        if self.style == "sequence":
            styles.require_call(self.target, "the target", ("X", "y"), self.style)
        try:
            text = Path(inspect.getfile(source)).read_bytes()
        except (OSError, TypeError):
            text = (request["pickled"] or "").encode()
        return {"ok": True, "digest": hashlib.sha256(text).hexdigest() if text else None}

    def reset(self, request: dict[str, Any]) -> dict[str, Any]:
        if self.style != "sequence":
            self.forecaster = styles.fresh(self.target, self.style)
        return {"ok": True}

    def predict(self, request: dict[str, Any]) -> dict[str, Any]:
        return {"p": _number(self.forecaster.predict(np.array(request["x"], dtype=float)))}

    def update(self, request: dict[str, Any]) -> dict[str, Any]:
        self.forecaster.update(np.array(request["x"], dtype=float), request["p"], request["y"])
        return {"ok": True}

    def run(self, request: dict[str, Any]) -> dict[str, Any]:
        rounds = len(request["y"])
        answers = list(self.target(np.array(request["x"], dtype=float), np.array(request["y"])))
        if len(answers) != rounds:
            raise ValueError(f"it returned {len(answers)} forecasts for {rounds} rounds")
        return {"p": [_number(answer) for answer in answers]}


def main() -> None:
    # The protocol moves to private descriptors, so that the target may print and read freely.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    worker = Worker()
    replies.write(b'{"ok": true}\n')
    replies.flush()
    watch = Watch(requests.fileno())
    for line in requests:
        request = json.loads(line.decode())
        try:
            reply = getattr(worker, request["op"])(request)
        except BaseException as error:
            plain = isinstance(error, InputError) and request["op"] in ("load", "reset")
            reply = {"error": str(error) if plain else describe(error)}
        replies.write(json.dumps(reply).encode() + b"\n")
        replies.flush()
        watch.briefly()


if __name__ == "__main__":
    main()
