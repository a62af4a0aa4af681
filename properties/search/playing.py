"""Playing games against a target, and what can go wrong in one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from perfcal.impl.transcript import Floats, Transcript
from perfcal.properties.search.adversaries.interface import FeatureRow, Player, Scripted
from perfcal.properties.targets.connection import Connection
from perfcal.properties.targets.process import Died, Raised, TimedOut
from perfcal.verify.results.certification import JudgedFor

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
    comparators: Sequence[JudgedFor] = ()
    """Those of the promise's searched sets with which it was found broken."""

    @property
    def transcript(self) -> Transcript:
        x, y = self.script.only(slice(len(self.p)))
        return Transcript(x, np.array(self.p, dtype=float), y)


class Broken(Exception):
    def __init__(self, failure: Failure) -> None:
        self.failure = failure


class Stalled(Exception):
    """No verdict can be had. `transcript` is what was played until then."""

    def __init__(self, reason: str, transcript: Transcript | None = None) -> None:
        super().__init__(reason)
        self.transcript = transcript


class OutOfTime(Exception):
    """The target has used up this task's share of time. What was played still counts."""


def script_of(transcript: Transcript) -> Script:
    return Script(transcript.x, transcript.y)


def play(connection: Connection, player: Player, until: float = inf) -> Transcript:
    """One game. It ends early, with what was played, once the target has used `until` seconds."""
    game = _play_sequence if connection.target.style == "sequence" else play_online
    return game(connection, player, until)


def replay(connection: Connection, script: Script) -> Transcript:
    if connection.target.style == "sequence":
        return _run(connection, script)
    return play_online(connection, script.player())


def play_online(
    connection: Connection,
    player: Player,
    until: float = inf,
    probes: list[FeatureRow] | None = None,
) -> Transcript:
    """With `probes`, round t also asks about probes[t] before and after its own forecast."""
    t, started = 0, False

    def failure(kind: str, detail: str, p: float | None) -> Broken:
        forecasts: list[float | None]
        if started and connection.updating and player.ys:
            script, forecasts = script_of(player.transcript()), [*player.ps]
        else:
            x = player.points(0, t + 1) if player.xs else np.zeros((1, player.dim))
            script, forecasts = (
                Script(x, np.array([*player.ys, connection.rules.outcomes.low])),
                [*player.ps, p],
            )
        return Broken(Failure(kind, script, forecasts, detail, seed=connection.seed))

    def ask(x: FeatureRow) -> float:
        player.xs.append(x)  # it is this round's, should the target fail on it
        p = connection.forecast(x, aside=True)
        player.xs.pop()
        return p

    player.ask = ask
    try:
        connection.reset()
        started = True
        while connection.waited <= until or not t:
            if (x := player.move()) is None:
                break
            if probes is not None:
                connection.forecast(probes[t])
            if fault := connection.fault_in(p := connection.forecast(x)):
                raise failure("range", fault, p)
            if probes is not None:
                connection.forecast(probes[t], aside=True)
            player.see(p, y := player.outcome(t, p))
            connection.reveal(y)
            t += 1
        connection.finish()
    except Died as error:
        doing = _doing(connection, t, started, sure=isinstance(error, Raised))
        raise failure("crash", f"In {doing}, the target {error}", None) from None
    except TimedOut as error:
        doing = _doing(connection, t, started, sure=False)
        where = (
            f"in {doing} of round {t if connection.updating else t + 1}" if started else "starting"
        )
        raise Stalled(f"{where}, the target {error}", player.transcript()) from None
    return player.transcript()


def _doing(connection: Connection, t: int, started: bool, *, sure: bool) -> str:
    """A Python target that goes silent may be in either half of a step."""
    if not started or connection.updating:
        return "update" if started else "reset"
    sure = sure or not t or connection.target.style == "command"
    return "predict" if sure else "the last update or in predict"


def _run(connection: Connection, script: Script) -> Transcript:
    try:
        connection.reset()
        p = connection.run(*script)
    except Died as error:
        nothing: list[float | None] = [None] * len(script)
        detail = f"The target {error}"
        raise Broken(Failure("crash", script, nothing, detail, seed=connection.seed)) from None
    except TimedOut as error:
        raise Stalled(f"on a sequence of {len(script)} rounds, the target {error}") from None
    for t, forecast in enumerate(p.tolist()):
        if fault := connection.fault_in(forecast):
            raise Broken(Failure("range", script, p[: t + 1].tolist(), fault, seed=connection.seed))
    return Transcript(script.x, p, script.y)


def _play_sequence(connection: Connection, player: Player, until: float) -> Transcript:
    """Replay prefixes round by round, then in stretches that double while time allows.

    Within a stretch the player is shown its own guess in place of the forecast.
    """
    for t in range(min(player.rounds, ADAPTIVE_PREFIXES)):
        if (t and connection.waited > until) or player.move() is None:
            break
        p = float(
            _run(
                connection,
                Script(player.points(), np.array([*player.ys, connection.rules.outcomes.low])),
            ).p[-1]
        )
        player.see(p, player.outcome(t, p))
    while True:
        before, done = connection.waited, len(player.ys)
        transcript = _run(connection, script_of(player.transcript()))
        player.ps[:] = transcript.p.tolist()
        room = min(until - connection.waited, connection.timeout / 4)
        # Time is taken to grow with the square of the length.
        growth = min(2.0, (max(room, 0) / max(connection.waited - before, 1e-9)) ** 0.5)
        if growth < 1.2:
            return transcript
        stop = int(done * growth) + 1
        for t in range(done, min(stop, player.rounds) if done < player.rounds else stop):
            if player.move() is None:
                break
            guess = player.guess()
            player.see(guess, player.outcome(t, guess))
        if len(player.ys) == done:
            return transcript
