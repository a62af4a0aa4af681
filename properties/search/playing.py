"""Playing games against a target, and what can go wrong in one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from perfcal.impl.transcript import Floats, Transcript
from perfcal.properties.search.adversaries.interface import FeatureRow, Player, Scripted
from perfcal.properties.targets.connection import Connection
from perfcal.properties.targets.process import Died, Raised, TimedOut
from perfcal.verify.results.common import Json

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

    def player(self) -> Player:
        outcomes = self.y.tolist()
        return Scripted(self.x, lambda t, p: outcomes[t])


@dataclass(frozen=True, eq=False)
class Failure:
    """`script` reproduces it, and `p` holds the forecasts up to the offending round."""

    kind: str
    script: Script
    p: list[float | None]
    detail: str = ""
    other: Transcript | None = None
    seed: int | None = None
    """What a randomised target was seeded with."""
    members: Sequence[Json] = ()
    """Those of the promise's searched sets with which it was found broken."""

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


class OutOfTime(Exception):
    """The target has used up this task's share of time. What was played still counts."""


def script_of(record: Transcript) -> Script:
    return Script(record.x, record.y)


def play(target: Connection, player: Player, until: float = inf) -> Transcript:
    """One game. It ends early, with what was played, once the target has used `until` seconds."""
    game = _play_sequence if target.target.style == "sequence" else play_online
    return game(target, player, until)


def replay(target: Connection, script: Script) -> Transcript:
    if target.target.style == "sequence":
        return _run(target, script)
    return play_online(target, script.player())


def play_online(
    target: Connection, player: Player, until: float = inf, probes: list[FeatureRow] | None = None
) -> Transcript:
    """With `probes`, round t also asks about probes[t] before and after its own forecast."""
    t, started = 0, False
    y: float | None = None  # the outcome that the target has yet to learn

    def failure(kind: str, detail: str, p: float | None) -> Broken:
        forecasts: list[float | None]
        if started and target.updating and player.ys:
            script, forecasts = script_of(player.record()), [*player.ps]
        else:
            x = player.points(0, t + 1) if player.xs else np.zeros((1, player.dim))
            script, forecasts = (
                Script(x, np.array([*player.ys, target.game.outcomes[0]])),
                [*player.ps, p],
            )
        return Broken(Failure(kind, script, forecasts, detail, seed=target.seed))

    def ask(x: FeatureRow) -> float:
        nonlocal y
        learnt, y = y, None
        player.xs.append(x)  # it is this round's, should the target fail on it
        p = target.step(learnt, x, aside=True)
        player.xs.pop()
        return p

    player.ask = ask
    try:
        target.reset()
        started = True
        while target.waited <= until or not t:
            if (x := player.move()) is None:
                break
            if probes is not None:
                target.step(y, probes[t])
                y = None
            if fault := target.fault_in(p := target.step(y, x)):
                raise failure("range", fault, p)
            if probes is not None:
                target.step(None, probes[t], aside=True)
            player.see(p, y := player.outcome(t, p))
            t += 1
        target.step(y, None)
    except Died as error:
        doing = _doing(target, t, started, sure=isinstance(error, Raised))
        raise failure("crash", f"In {doing}, the target {error}", None) from None
    except TimedOut as error:
        doing = _doing(target, t, started, sure=False)
        where = f"in {doing} of round {t if target.updating else t + 1}" if started else "starting"
        raise Stalled(f"{where}, the target {error}", player.record()) from None
    return player.record()


def _doing(target: Connection, t: int, started: bool, *, sure: bool) -> str:
    """A Python target that goes silent may be in either half of a step."""
    if not started or target.updating:
        return "update" if started else "reset"
    sure = sure or not t or target.target.style == "command"
    return "predict" if sure else "the last update or in predict"


def _run(target: Connection, script: Script) -> Transcript:
    try:
        target.reset()
        p = target.run(*script)
    except Died as error:
        nothing: list[float | None] = [None] * len(script)
        detail = f"The target {error}"
        raise Broken(Failure("crash", script, nothing, detail, seed=target.seed)) from None
    except TimedOut as error:
        raise Stalled(f"on a sequence of {len(script)} rounds, the target {error}") from None
    for t, forecast in enumerate(p.tolist()):
        if fault := target.fault_in(forecast):
            raise Broken(Failure("range", script, p[: t + 1].tolist(), fault, seed=target.seed))
    return Transcript(script.x, p, script.y)


def _play_sequence(target: Connection, player: Player, until: float) -> Transcript:
    """Replay prefixes round by round, then in stretches that double while time allows.

    Within a stretch the player is shown its own guess in place of the forecast.
    """
    for t in range(min(player.rounds, ADAPTIVE_PREFIXES)):
        if (t and target.waited > until) or player.move() is None:
            break
        p = float(
            _run(
                target, Script(player.points(), np.array([*player.ys, target.game.outcomes[0]]))
            ).p[-1]
        )
        player.see(p, player.outcome(t, p))
    while True:
        before, done = target.waited, len(player.ys)
        record = _run(target, script_of(player.record()))
        player.ps[:] = record.p.tolist()
        room = min(until - target.waited, target.timeout / 4)
        # Time is taken to grow with the square of the length.
        growth = min(2.0, (max(room, 0) / max(target.waited - before, 1e-9)) ** 0.5)
        if growth < 1.2:
            return record
        stop = int(done * growth) + 1
        for t in range(done, min(stop, player.rounds) if done < player.rounds else stop):
            if player.move() is None:
                break
            guess = player.guess()
            player.see(guess, player.outcome(t, guess))
        if len(player.ys) == done:
            return record
