"""A live connection to a target."""

import hashlib
import os
import shutil
import sys
import time
from math import nan
from pathlib import Path
from typing import Any, Self

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.transcript import Floats
from perfcal.properties.targets.process import MAX_REPLY, Child, Died, Raised, TimedOut
from perfcal.properties.targets.target import Target, split_command

_PYTHON_START = 60.0
_LEAST_START = 10.0
_FREE = 500e-6  # so that a quick target on a busy machine never counts as slow


class Connection:
    """A Forecaster that lives in another process, which starts when it is first needed."""

    def __init__(self, target: Target, dim: int, timeout: float) -> None:
        self.target, self.dim, self.timeout = target, dim, timeout
        self.digest: str | None = None
        self.starts = 0
        self.waited = 0.0
        """Seconds spent waiting for answers, beyond start-up and a little for each answer."""
        self._child: Child | None = None
        self._warming = 0  # answers still to come that may pay for imports and compiling

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        self.close(0.0 if error else 1.0)

    def close(self, patience: float = 0.0) -> None:
        child, self._child = self._child, None
        if child:
            child.close(patience)

    def reset(self) -> None:
        request = {"op": "reset", "protocol": 1, "dim": self.dim}
        if self._child:
            self._ask(request, "ok")
            return
        try:
            self._start()
            self._warming = 2
            self._ask(request, "ok", max(self.timeout, _LEAST_START))
        except Died as error:
            reason = error.reason if isinstance(error, Raised) else f"it {error}"
            raise InputError(f"cannot load the target {self.target.name}: {reason}") from None

    def predict(self, x: Floats) -> float:
        return self._forecast(self._ask({"op": "predict", "x": x.tolist()}, "p"))

    def update(self, x: Floats, p: float, y: float) -> None:
        self._ask({"op": "update", "x": x.tolist(), "p": p, "y": y}, "ok")

    def run(self, x: Floats, y: Floats) -> Floats:
        """Every forecast at once, from a target of the sequence style."""
        request = {"op": "run", "x": x.tolist(), "y": y.tolist()}
        return np.array(self._ask(request, "p", limit=MAX_REPLY + 32 * len(y)), dtype=float)

    def _start(self) -> None:
        target, self.starts = self.target, self.starts + 1
        if target.style == "command":
            self._child = Child(arguments := split_command(target.name), target.folder)
            self.digest = _digest(arguments, target.folder)
            return
        self._child = Child([sys.executable, "-BPm", f"{__package__}.worker"], target.folder)
        request = {"op": "load", "reference": target.name, "pickled": target.pickled}
        request |= {"style": target.style, "path": target.path}  # type: ignore[dict-item]
        try:
            self._child.ask(None, _PYTHON_START)
            self.digest = self._child.ask(request, max(self.timeout, _LEAST_START))["digest"]
        except BaseException:
            self.close()
            raise

    def _ask(
        self, request: dict[str, Any], key: str, timeout: float = 0.0, limit: int = MAX_REPLY
    ) -> Any:
        if self._child is None:
            raise RuntimeError("reset() must come first")
        began = time.perf_counter()
        try:
            reply = self._child.ask(request, timeout or self.timeout, limit)
            if key not in reply or (key == "ok" and reply[key] is not True):
                wanted = '{"ok": true}' if key == "ok" else '{"p": number}'
                raise self._child.misspoke(f"the reply to {request['op']} is not {wanted}", reply)
        except (Died, TimedOut, InputError) as error:
            # A Python target that raised is still there, and its next instance starts afresh.
            if self.target.style == "command" or not isinstance(error, Raised):
                self.close()
            raise
        finally:
            self.waited += 0.0 if self._warming else time.perf_counter() - began - _FREE
            self._warming = max(0, self._warming - 1)
        return reply[key]

    def _forecast(self, answer: object) -> float:
        if answer is None:  # JavaScript writes NaN as null
            return nan
        if isinstance(answer, bool) or not isinstance(answer, int | float):
            raise InputError(f"the target broke the protocol: p is not a number: {answer!r:.120}")
        return float(str(answer)) if isinstance(answer, int) else answer


def _digest(arguments: list[str], folder: str) -> str | None:
    """SHA-256 over the files that the command names, or else over its program."""
    named = [Path(folder, one) for one in arguments if os.path.isfile(Path(folder, one))]
    program = shutil.which(arguments[0])
    digest = hashlib.sha256()
    try:
        for path in named or ([Path(program)] if program else []):
            with path.open("rb") as stream:
                hashlib.file_digest(stream, lambda: digest)
    except OSError:
        return None
    return digest.hexdigest()
