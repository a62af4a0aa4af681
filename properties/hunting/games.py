"""Playing games against a target, and what can go wrong in one."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

import numpy as np

from perfcal.impl.transcript import Floats, Transcript
from perfcal.properties.hunting.adversaries import Adversary, Respond
from perfcal.properties.targets.connection import Connection
from perfcal.properties.targets.process import Died, TimedOut

ADAPTIVE_PREFIXES = 24
"""A sequence target is asked again for each round, so only this many rounds see its forecast."""


@dataclass(frozen=True, eq=False)
class Script:
    """Nature's moves, fixed, so that a game can be played again."""

    x: Floats
    y: Floats

    def __len__(self) -> int:
        return len(self.y)

    def __iter__(self) -> Iterator[Floats]:
        return iter((self.x, self.y))

    def only(self, rounds: slice | list[int]) -> "Script":
        return Script(self.x[rounds], self.y[rounds])


@dataclass(frozen=True, eq=False)
class Failure:
    """`script` reproduces it, and `p` holds the forecasts up to the offending round."""

    kind: str
    script: Script
    p: list[float | None]
    detail: str = ""
    other: Transcript | None = None

    @property
    def record(self) -> Transcript:
        x, y = self.script.only(slice(len(self.p)))
        return Transcript(x, np.array(self.p, dtype=float), y)


class Broken(Exception):
    def __init__(self, failure: Failure) -> None:
        self.failure = failure


class Stalled(Exception):
    """No verdict can be had. `record` is what was played until then."""

    def __init__(self, reason: str, record: Transcript | None = None) -> None:
        super().__init__(reason)
        self.record = record


def script_of(record: Transcript) -> Script:
    return Script(record.x, record.y)


def play(target: Connection, adversary: Adversary, until: float = inf) -> Transcript:
    """One game. It ends early, with what was played, once the target has used `until` seconds."""
    game = _play_sequence if target.target.style == "sequence" else play_online
    return game(target, *adversary.game(), until)


def replay(target: Connection, script: Script) -> Transcript:
    if target.target.style == "sequence":
        return _run(target, script)
    outcomes = script.y.tolist()
    return play_online(target, script.x, lambda t, p: outcomes[t])


def play_online(
    target: Connection,
    x: Floats,
    respond: Respond,
    until: float = inf,
    probes: Floats | None = None,
) -> Transcript:
    """With `probes`, round t also asks about probes[t] before and after its own forecast."""
    p: list[float] = []
    y: list[float] = []
    doing = "reset"

    def failure(kind: str, row: int, detail: str, *last: float | None) -> Broken:
        script = Script(x[: row + 1], np.array([*y, respond(row, 0.5)][: row + 1]))
        return Broken(Failure(kind, script, [*p, *last][: row + 1], detail))

    t = 0
    try:
        target.reset()
        for t, row in enumerate(x):
            doing = "predict"
            if probes is not None:
                target.predict(probes[t])
            if not 0 <= (forecast := target.predict(row)) <= 1:
                raise failure("range", t, f"The forecast {forecast} is not in [0, 1].", forecast)
            if probes is not None:
                target.predict(probes[t])
            p.append(forecast)
            y.append(respond(t, forecast))
            doing = "update"
            target.update(row, forecast, y[-1])
            if target.waited > until:
                break
    except Died as error:
        raise failure("crash", t, f"In {doing}, the target {error}", None) from None
    except TimedOut as error:
        played = Transcript(x[: len(p)], np.array(p), np.array(y))
        where = "starting" if doing == "reset" else f"in {doing} of round {t + 1}"
        raise Stalled(f"{where}, the target {error}", played) from None
    return Transcript(x[: len(p)], np.array(p), np.array(y))


def _run(target: Connection, script: Script) -> Transcript:
    try:
        target.reset()
        p = target.run(*script)
    except Died as error:
        nothing: list[float | None] = [None] * len(script)
        raise Broken(Failure("crash", script, nothing, f"The target {error}")) from None
    except TimedOut as error:
        raise Stalled(f"on a sequence of {len(script)} rounds, the target {error}") from None
    if len(bad := np.flatnonzero(~((p >= 0) & (p <= 1)))):
        detail = f"The forecast {p[bad[0]]} is not in [0, 1]."
        raise Broken(Failure("range", script, p[: bad[0] + 1].tolist(), detail))
    return Transcript(script.x, p, script.y)


def _play_sequence(target: Connection, x: Floats, respond: Respond, until: float) -> Transcript:
    """Replay prefixes round by round, then in stretches that double while time allows.

    Within a stretch the adversary is shown a stand-in: the running mean of recent outcomes.
    """
    y, done, shown = np.zeros(len(x)), 0, 0.5
    while done < min(len(x), ADAPTIVE_PREFIXES) and not (done and target.waited > until):
        shown = float(_run(target, Script(x[: done + 1], y[: done + 1].copy())).p[-1])
        y[done] = respond(done, shown)
        done += 1
    while True:
        before = target.waited
        record = _run(target, Script(x[:done], y[:done].copy()))
        room = min(until - target.waited, target.timeout / 4)
        # Time is taken to grow with the square of the length.
        growth = min(2.0, (max(room, 0) / max(target.waited - before, 1e-9)) ** 0.5)
        if done == len(x) or growth < 1.2:
            return record
        shown, stop = float(record.p[-1]), min(len(x), int(done * growth) + 1)
        for t in range(done, stop):
            y[t] = respond(t, shown)
            shown += (y[t] - shown) / 8
        done = stop
