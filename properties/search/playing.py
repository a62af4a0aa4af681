"""Playing one game between an adversary and a target, at once or round by round."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from math import inf
from typing import NamedTuple

import numpy as np

from perfcal.impl.spaces import Point
from perfcal.impl.transcript import Transcript
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.adversaries.interface import (
    ALL_MOVES,
    BaseAdversary,
    Game,
    Length,
)
from perfcal.properties.search.failures import Broken, Failure, Stalled
from perfcal.properties.search.in_worker import play_in_worker, written_game
from perfcal.properties.targets.connection import FREE_WAIT, Connection
from perfcal.properties.targets.process import Died, Raised, TimedOut

SLOW_ROUND = 1e-3
"""Seconds. Beside such a target the pipe costs little, and a trip for each round lets the time-out
apply to each answer."""

_TIMED_ROUNDS = 8
"""They show whether a target is slow. A game of so few rounds gains nothing in the worker."""

_LEAST_PATIENCE = 0.5
"""Seconds that a busy machine may add to a whole game."""

_SIGHTED_ROUNDS = 24
"""A sequence target must play the whole game again to show one more forecast. So an adversary
sees the forecasts of only this many rounds."""

_LEAST_GROWTH, _MOST_GROWTH = 1.2, 2.0
"""After those, the game grows by a factor in this range each time. Less is not worth a replay."""

_PORTION_OF_TIMEOUT = 1 / 4
"""The next replay is planned to take no more, so that a poor estimate causes no time-out."""

_GUESS_MEMORY = 8
"""An unseen number is guessed to be the mean of about this many recent outcomes. In a game with
vectors, a forecast is guessed to be the last one that was seen."""


class PlayedGame(NamedTuple):
    transcript: Transcript
    cut_short: bool
    """Whether time ran out while the game had rounds to go."""


def play(
    connection: Connection, adversary: BaseAdversary, until: float = inf, length: Length = ALL_MOVES
) -> PlayedGame:
    """One game. It is cut short once the target has used `until` seconds."""
    if not connection.target.shows_forecasts:
        game = _play_sequence(connection, adversary, until, length)
    elif whole := _play_at_once(connection, adversary, until, length):
        return whole
    else:
        game = _OnlineGame(connection, length).play(adversary, until)
    return PlayedGame(game.transcript(), game.cut_short)


def _play_at_once(
    connection: Connection, adversary: BaseAdversary, until: float, length: Length
) -> PlayedGame | None:
    """In the target's worker. None means that the game must be played round by round."""
    if length.more or connection.target.style == "command" or connection.is_quick is False:
        return None
    game = written_game(adversary, connection.rules, length.first)
    if not game or (rounds := game.scripts.size) <= _TIMED_ROUNDS:
        return None
    if not _is_quick(connection, adversary):
        return None
    # A game that outlasts the time-out may hide one answer that does.
    patience = min(connection.timeout, _LEAST_PATIENCE + rounds * SLOW_ROUND)
    seconds, began = max(0.0, until - connection.waited) + rounds * FREE_WAIT, connection.waited
    seeds = [] if connection.seed is None else [connection.seed]
    try:
        played = play_in_worker(connection, game, min(seconds, patience), seeds)
    except (Died, TimedOut) as error:
        _OnlineGame(connection, length).play(adversary, inf)
        raise Stalled(f"the target {error} in a whole game, but not when it was repeated") from None
    if played.failed:
        _OnlineGame(connection, length).play(adversary, inf)
        raise Stalled("the target failed in a game, but not when that game was repeated")
    if connection.waited - began >= patience - FREE_WAIT:
        connection.is_quick, connection.waited = False, began
        return None
    games = played.whole if played.whole.count else played.unfinished
    connection.played += games.rounds
    connection.waited -= games.rounds * FREE_WAIT  # as if each round had been an answer
    return PlayedGame(games.transcript(0), games.rounds < rounds)


def _is_quick(connection: Connection, adversary: BaseAdversary) -> bool:
    """The first time, this is found out from the adversary's first few rounds."""
    if connection.is_quick is None:
        before = connection.waited
        _OnlineGame(connection, Length(_TIMED_ROUNDS)).play(adversary, inf)
        connection.is_quick = connection.waited - before < _TIMED_ROUNDS * SLOW_ROUND
    return connection.is_quick


def replay(connection: Connection, inputs: Inputs) -> Transcript:
    """A whole game on fixed inputs, however long it takes."""
    if not connection.target.shows_forecasts:
        return _run_sequence(connection, inputs)
    return play(connection, inputs).transcript


def replay_with_probes(connection: Connection, inputs: Inputs, probes: Inputs | None) -> Transcript:
    """The same, but always round by round. Round t also asks about x[t] of any probes, before and
    after its forecast."""
    game = _OnlineGame(connection, ALL_MOVES)
    return game.play(inputs, inf, probes.x.tolist() if probes else None).transcript()


class _OnlineGame:
    """It keeps track of what the target is doing, so that a failure can be pinned to its round."""

    def __init__(self, connection: Connection, length: Length) -> None:
        self.connection, self.game = connection, Game(connection.rules, length, self._ask_aside)
        self.started = False
        self.present_x = list(connection.rules.features.origin)

    def play(
        self, adversary: BaseAdversary, until: float, probes: list[list[float]] | None = None
    ) -> Game:
        connection, game = self.connection, self.game
        with self._faults_as_failures():
            connection.reset()
            self.started = True
            for x, outcome, _ in game.moves_of(adversary):
                if game.rounds and connection.waited > until:
                    game.cut_short = True
                    break
                self.present_x = x
                if probes:
                    connection.forecast(probes[game.rounds])
                p = connection.forecast(x)
                if fault := connection.fault_in(p):
                    raise self._broken("range", fault, p)
                if probes:
                    connection.forecast(probes[game.rounds], aside=True)
                y = outcome(p)
                game.add(x, p, y)
                connection.reveal(y)
            connection.finish()
        return game

    def _ask_aside(self, x: list[float]) -> float:
        self.present_x = x
        return float(self.connection.forecast(x, aside=True))

    @contextmanager
    def _faults_as_failures(self) -> Iterator[None]:
        try:
            yield
        except Died as error:
            doing = self._doing(sure=isinstance(error, Raised))
            raise self._broken("crash", f"In {doing}, the target {error}", None) from None
        except TimedOut as error:
            number = self.game.rounds + (0 if self.connection.updating else 1)
            where = (
                f"in {self._doing(sure=False)} of round {number}" if self.started else "starting"
            )
            raise Stalled(f"{where}, the target {error}", self.game.transcript()) from None

    def _doing(self, *, sure: bool) -> str:
        """A Python target gets an update and the next predict at once, and may go silent in
        either."""
        if not self.started:
            return "reset"
        if self.connection.updating:
            return "update"
        sure = sure or not self.game.rounds or self.connection.target.style == "command"
        return "predict" if sure else "the last update or in predict"

    def _broken(self, kind: str, detail: str, p: Point | None) -> Broken:
        game = self.game
        inputs = Inputs.of(game.transcript())
        forecasts: list[Point | None] = [*game.p]
        if not (self.started and self.connection.updating and game.rounds):
            # It failed in a round that has no outcome yet.
            inputs, forecasts = _with_open_round(game, self.present_x), [*forecasts, p]
        return Broken(Failure(kind, inputs, forecasts, detail, seed=self.connection.seed))


def _with_open_round(game: Game, x: list[float]) -> Inputs:
    """The game so far and one more round, whose outcome cannot matter to its forecast.

    It is the one of two rounds before, so that a constant or alternating game stays so.
    """
    y = game.y[-2] if game.rounds > 1 else game.rules.outcomes.placeholder
    return Inputs(np.array([*game.x, x]), np.array([*game.y, y]))


def _run_sequence(connection: Connection, inputs: Inputs) -> Transcript:
    def broken(kind: str, forecasts: list[Point | None], detail: str) -> Broken:
        return Broken(Failure(kind, inputs, forecasts, detail, seed=connection.seed))

    try:
        connection.reset()
        p = connection.run(inputs.x, inputs.y)
    except Died as error:
        raise broken("crash", [None] * len(inputs), f"The target {error}") from None
    except TimedOut as error:
        raise Stalled(f"on a sequence of {len(inputs)} rounds, the target {error}") from None
    for t, forecast in enumerate(p.tolist()):
        if fault := connection.fault_in(forecast):
            raise broken("range", p[: t + 1].tolist(), fault)
    return Transcript(inputs.x, p, inputs.y)


def _play_sequence(
    connection: Connection, adversary: BaseAdversary, until: float, length: Length
) -> Game:
    """Replay the game for each of its first rounds, and then for stretches that double.

    Within a stretch the adversary is shown a guess in place of each forecast.
    """
    game = Game(connection.rules, length)
    moves, recent_mean = game.moves_of(adversary), 0.5

    def add(x: list[float], p: Point, y: Point) -> None:
        nonlocal recent_mean
        game.add(x, p, y)
        if not game.rules.has_vectors:
            recent_mean += (y - recent_mean) / _GUESS_MEMORY

    for x, outcome, _ in islice(moves, int(min(game.planned, _SIGHTED_ROUNDS))):
        p = _run_sequence(connection, _with_open_round(game, x)).p[-1].tolist()
        add(x, p, outcome(p))
        if connection.waited > until:
            break
    while True:
        before, done = connection.waited, game.rounds
        game.p[:] = _run_sequence(connection, Inputs.of(game.transcript())).p.tolist()
        growth = _affordable_growth(connection, until, connection.waited - before)
        if growth < _LEAST_GROWTH:
            game.cut_short = next(moves, None) is not None
            return game
        stop = int(done * growth) + 1
        if done < game.planned:  # whether it goes on must be decided on real forecasts
            stop = int(min(stop, game.planned))
        for x, outcome, expected in islice(moves, stop - done):
            usual = game.p[-1] if game.rules.has_vectors else recent_mean
            guess = usual if expected is None else expected
            add(x, guess, outcome(guess))
        if game.rounds == done:
            return game


def _affordable_growth(connection: Connection, until: float, last_seconds: float) -> float:
    """How many times as long the next replay may be, if its time goes with the length squared."""
    seconds = max(0.0, min(until - connection.waited, connection.timeout * _PORTION_OF_TIMEOUT))
    if last_seconds <= 0:
        return _MOST_GROWTH if seconds else 0.0
    return float(min(_MOST_GROWTH, (seconds / last_seconds) ** 0.5))
