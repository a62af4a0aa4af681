"""A live connection to a target."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from math import nan
from typing import Any, Self, cast

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.spaces import Point
from perfcal.impl.transcript import Floats
from perfcal.properties.targets import sources, worker
from perfcal.properties.targets.process import (
    MAX_REPLY,
    Child,
    Died,
    NotInstalled,
    Raised,
    TimedOut,
)
from perfcal.properties.targets.target import Target, split_command
from perfcal.properties.targets.worker.messages import (
    LoadRequest,
    PlayReply,
    PlayRequest,
    ResetRequest,
    Scripts,
)
from perfcal.properties.targets.worker.turns import Turns
from perfcal.verify.promises.rules import Rules, fits, range_words, why_outside, written
from perfcal.verify.results.packing import as_json

_PYTHON_START = 60.0
"""Seconds for an interpreter to start and import numpy, on a machine that may be very busy."""

_LEAST_START = 10.0
"""Seconds for a target to load, however short its time-out is."""

_WARMING_ANSWERS = 3
"""The first reset, forecast and update may import and compile. They do not count as waiting."""

FREE_WAIT = 500e-6
"""Seconds of each answer that do not count, so that a busy machine makes no quick target slow."""

_MOST_MODULES_BYTES = 16 << 20
"""Of the reply that lists the modules which a target loaded. Each takes about 200."""

_BYTES_A_NUMBER = 32
"""Room in a reply."""

# The worker's package is loaded under a name of its own, so the interpreter needs no perfcal.
_START_WORKER = """
import importlib, importlib.util, sys
sys.path[:] = [folder for folder in sys.path if folder]
spec = importlib.util.spec_from_file_location("_perfcal_worker", sys.argv.pop())
sys.modules[spec.name] = package = importlib.util.module_from_spec(spec)
spec.loader.exec_module(package)
importlib.import_module(spec.name + ".serving").main()
"""


class Connection:
    """A forecaster that lives in another process, which starts when it is first needed.

    A game is `reset`, then `forecast` and `reveal` in each round, and then `finish`. `seed` goes to
    each new instance of the target.
    """

    def __init__(self, target: Target, rules: Rules, timeout: float, seed: int | None) -> None:
        self.target, self.timeout = target, timeout
        self.rules, self.seed = rules, seed
        self.digest = target.digest
        self.starts = 0
        self.played = 0
        """Rounds, in all games."""
        self.waited = 0.0
        """Seconds spent waiting for answers, beyond start-up and a little for each answer."""
        self.updating = False
        """Whether the last request, if it failed, is known to have failed in an update."""
        self.is_quick: bool | None = None
        """Whether the target's worker should play whole games, once that is known."""
        self._child: Child | None = None
        self._warming = 0  # answers still to come that may pay for imports and compiling
        self._unsent_outcome: Point | None = None
        self._program_turns = self._new_turns()

    @property
    def dim(self) -> int:
        return self.rules.dim

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        self.close(0.0 if error else 1.0)

    def close(self, patience: float = 0.0) -> None:
        child, self._child = self._child, None
        if child:
            child.close(patience)

    def _new_turns(self) -> Turns:
        return Turns(self._program_predict, self._program_update, self.rules.delay)

    def reset(self) -> None:
        self._unsent_outcome, self._program_turns = None, self._new_turns()
        request: ResetRequest = {"op": "reset", "protocol": 1, "dim": self.dim}
        if (rules := self.rules).has_vectors:
            request["protocol"] = 2
            request["forecast_dim"] = rules.forecasts.length
            request["outcome_dim"] = rules.outcomes.length
        if rules.delay:
            request["delay"] = rules.delay
        if self.seed is not None:
            request["seed"] = self.seed
        if self._child:
            self._ask(request, "ok")
            return
        try:
            self._start()
            self._warming = _WARMING_ANSWERS
            self._ask(request, "ok", max(self.timeout, _LEAST_START))
        except Died as error:
            reason = error.reason if isinstance(error, Raised) else f"it {error}"
            raise self._cannot("load", reason) from None
        except NotInstalled as error:
            raise self._cannot("load", str(error)) from None

    def _cannot(self, verb: str, reason: str) -> InputError:
        if not os.path.isdir(self.target.folder):
            reason += f". This worker lacks the folder {self.target.folder}"
        return InputError(f"cannot {verb} the target {self.target.name}: {reason}")

    def forecast(self, x: list[float], *, aside: bool = False) -> Point:
        """The forecast at x, as it is judged. No outcome follows one that is asked for `aside`."""
        return self.rules.as_judged(self._exchange(x, aside))

    def reveal(self, y: Point) -> None:
        """The round's outcome. It travels with the next request, which saves a trip a round."""
        self._unsent_outcome = y

    def finish(self) -> None:
        """Send the last outcome, since the target may yet fail on it."""
        self._exchange(None, aside=False)

    def _exchange(self, x: list[float] | None, aside: bool) -> Point:
        y, self._unsent_outcome = self._unsent_outcome, None
        self.updating = x is None
        if y is not None:
            self.played += 1
        if self.target.style == "command":
            if y is not None:
                self._program_turns.reveal(y)
            return nan if x is None else self._program_turns.forecast(x, aside)
        try:  # a Python target's turns are taken in its worker
            answer = self._ask([y, x, True] if aside else [y, x], "ok" if x is None else "p")
        except Raised as error:
            self.updating = error.in_update
            raise
        return nan if x is None else self._forecast_in(answer)

    def _program_predict(self, x: list[float]) -> Point:
        self.updating = False
        return self._forecast_in(self._ask({"op": "predict", "x": x}, "p"))

    def _program_update(self, x: list[float], p: Point, y: Point) -> None:
        self.updating = True
        self._ask({"op": "update", "x": x, "p": as_json(p), "y": y}, "ok")

    @contextmanager
    def charged(self, wanted: object) -> Iterator[None]:
        """If `wanted`, count our own time in here as waiting, so that the budget's clock runs."""
        began, waited = time.perf_counter(), self.waited
        try:
            yield
        finally:
            if wanted:
                self.waited = max(self.waited, waited + time.perf_counter() - began)

    def fault_in(self, p: Point) -> str | None:
        """What is wrong with a forecast, if anything."""
        if (space := self.rules.forecasts).nearly_contains(p):
            return None
        if space.length:
            return f"The forecast is not {range_words(space)}, since {why_outside(space, p)}."
        return f"The forecast {p} is not {range_words(space)}."

    def run(self, x: Floats, y: Floats) -> Floats:
        """Every forecast at once, from a target of the sequence style."""
        self.played += len(y)
        request = {"op": "run", "x": x.tolist(), "y": y.tolist()}
        answers = self._ask(request, "p", limit=self._room_for(len(y)))
        return np.array([self.rules.as_judged(p) for p in answers], dtype=float)

    def play(self, scripts: Scripts, rounds: int, seconds: float) -> PlayReply:
        """Have a Python target's worker play scripts of that many rounds in all, in that time."""
        if not self._child:
            self.reset()
        request: PlayRequest = {
            "op": "play",
            "seconds": seconds,
            "slack": self.rules.forecast_slack,
            "forecasts": list(written(self.rules.forecasts.entries)),
            "outcomes": self.rules.outcomes.entries.ends,
            **scripts,
        }
        limit = self._room_for(rounds)
        return cast(PlayReply, self._ask(request, "played", seconds + self.timeout, limit))

    def precision(self) -> float:
        """From a Python target's worker: see `answers.precision`, for the last forecast."""
        return float(self._ask({"op": "precision"}, "precision"))

    def _room_for(self, rounds: int) -> int:
        """The most bytes of a reply with that many forecasts and outcomes."""
        return MAX_REPLY + _BYTES_A_NUMBER * rounds * (self.rules.width - self.dim)

    def _start(self) -> None:
        target, self.starts = self.target, self.starts + 1
        if target.style == "command":
            self._child = Child(arguments := split_command(target.name), target.folder)
            # Here it is the client's by definition, though it may name a log that it writes.
            if sources.LOADED.get(None) is not None:
                files = sources.files_of_command(arguments, target.folder)
                self._require_digest(sources.digest_of(files))
            return
        self._child = Child(
            [target.python or sys.executable, "-Bc", _START_WORKER, worker.__file__], target.folder
        )
        request: LoadRequest = {
            "op": "load",
            "reference": target.name,
            "pickled": target.pickled,
            "module": target.module,
            "source": target.source,
            "lists_modules": sources.LOADED.get(None) is not None,
            "ignores_own_seeds": target.ignores_own_seeds,
            "style": target.style,
            "path": target.path,
        }
        try:
            self._child.ask(None, _PYTHON_START)
            reply = self._child.ask(request, max(self.timeout, _LEAST_START), _MOST_MODULES_BYTES)
        except BaseException:
            self.close()
            raise
        sources.LOADED.get({}).update(reply["modules"])
        self._require_digest(reply["digest"])

    def _require_digest(self, loaded: str | None) -> None:
        if loaded and self.target.digest not in (None, loaded):
            self.close()
            raise sources.another_version(self.target.name)
        self.digest = loaded or self.digest

    def _ask(self, request: object, key: str, timeout: float = 0.0, limit: int = MAX_REPLY) -> Any:
        if self._child is None:
            raise RuntimeError("reset() must come first")
        began = time.perf_counter()
        try:
            reply = self._child.ask(request, timeout or self.timeout, limit)
            if key not in reply and "misshapen" in reply:
                raise self._wrong_shape(reply["misshapen"])
            if key not in reply or (key == "ok" and reply[key] is not True):
                wanted = '{"ok": true}' if key == "ok" else '{"p": forecast}'
                op = request["op"] if isinstance(request, dict) else "a round"
                raise self._child.misspoke(f"the reply to {op} is not {wanted}", reply)
        except (Died, TimedOut, InputError) as error:
            # A Python target that raised is still there, and its next instance starts afresh.
            if self.target.style == "command" or not isinstance(error, Raised):
                self.close()
            has_loaded = self._warming < _WARMING_ANSWERS  # else `reset` says that it has not
            if isinstance(error, NotInstalled) and has_loaded:
                raise self._cannot("run", str(error)) from None
            raise
        finally:
            if self._warming:
                self._warming -= 1
            else:
                self.waited += time.perf_counter() - began - FREE_WAIT
        return reply[key]

    def _forecast_in(self, answer: object) -> Point:
        if answer is None and (length := self.rules.forecasts.length):
            return [nan] * length
        if not isinstance(answer, list):
            forecast = self._number(answer)
            if self.rules.forecasts.length:
                raise self._wrong_shape(f"one number, {forecast}")
            return forecast
        if any(isinstance(entry, list) for entry in answer):
            raise self._wrong_shape(f"a list of lists, {answer!r:.80}")
        if not fits(self.rules.forecasts, answer):
            shape = f"the shape ({len(answer)},)" if self.rules.forecasts.length else "a vector"
            raise self._wrong_shape(f"{shape}, {answer!r:.80}")
        return list(map(self._number, answer))

    def _number(self, answer: object) -> float:
        if isinstance(answer, float):
            return answer
        if answer in ("inf", "-inf"):  # JSON has no number for these
            return float(answer)
        if answer is None:  # JavaScript writes NaN as null
            return nan
        if isinstance(answer, bool) or not isinstance(answer, int):
            raise InputError(f"the target broke the protocol: p is not a number: {answer!r:.120}")
        return float(str(answer))

    def _wrong_shape(self, returned: str) -> InputError:
        problem = f"the target {self.target.name} returned {returned}, but a forecast"
        if length := self.rules.forecasts.length:
            space = range_words(self.rules.forecasts)
            return InputError(
                f"{problem} {space} is a sequence of {length} numbers, of shape ({length},)"
            )
        return InputError(
            f"{problem} is one number. For a vector, give --promise and its space, as in "
            '--forecasts "simplex(3)". Or wrap the target to return the number that p stands for'
        )
