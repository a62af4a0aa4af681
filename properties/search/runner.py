"""Playing many scripts against a target, in its own process where that can be done."""

import base64
import time
from collections.abc import Iterator
from itertools import repeat

import numpy as np

from perfcal.impl.transcript import TranscriptArray
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.adversaries.interface import as_rounds
from perfcal.properties.search.adversaries.scripts import MoveTable, Script, ScriptArray, Scripted
from perfcal.properties.search.failures import OutOfTime, Stalled
from perfcal.properties.search.hunt import Hunt
from perfcal.properties.search.playing import replay
from perfcal.properties.targets.process import Died, TimedOut
from perfcal.properties.targets.worker.messages import PlayReply, Scripts, SentMove, SentVectorMove
from perfcal.verify.promises import many_rounds
from perfcal.verify.promises.rules import Rules

# Nanoseconds for each round:
COST_OVER_THE_PIPE = 60_000
_COST_OF_OUR_OWN = 500
"""Sending the script, and reading the forecasts back."""
_SLOW_TARGET = 1e6
"""Beside such a target the pipe costs little, and playing round by round keeps the time-out."""

_WARMING_ROUNDS = 8
_HICCUP = 0.02
"""Seconds that a busy machine may add to any one exchange."""

_FAR_TOO_LOW = 30
"""The clock overrules a count only if that is off by this factor, as for compiled code."""


class Runner:
    """`cost` is what a round is charged, in nanoseconds.

    To give the same games on any machine, it is estimated by counting the lines and calls that the
    target runs, and not by the clock.
    """

    def __init__(self, hunt: Hunt, table: MoveTable) -> None:
        self.hunt, self.table, self.connection = hunt, table, hunt.connection
        self.target, spec = hunt.settings.target, hunt.settings.spec
        self.in_worker = self.target.style != "command" and not spec.guesses_draws
        """Whether the target's own process plays the scripts. It cannot guess a draw."""
        self.cost = float(COST_OVER_THE_PIPE)
        self._last_weight = 0

    def weigh(self, script: Script) -> None:
        """Estimate the cost from this one script."""
        if not self.in_worker:
            return
        list(self.play(script[None, :_WARMING_ROUNDS]))  # the first calls may import and compile
        began = time.perf_counter()
        list(self.play(script[None]))
        timed = (time.perf_counter() - began - _HICCUP) * 1e9 / len(script)
        if timed > _SLOW_TARGET and self.target.shows_forecasts:
            self.in_worker = False
            return
        list(self._play_in_worker(script[None], weigh=True))
        counted = _COST_OF_OUR_OWN + self._last_weight / len(script)
        self.cost = max(counted, COST_OVER_THE_PIPE) if timed > _FAR_TOO_LOW * counted else counted

    def play(self, scripts: ScriptArray) -> Iterator[TranscriptArray]:
        """The games in order, a few at a time. Where time ran out, the last is cut short."""
        if self.in_worker:
            return self._play_in_worker(scripts, weigh=False)
        return map(self._play_over_the_pipe, scripts)

    def _play_in_worker(self, scripts: ScriptArray, *, weigh: bool) -> Iterator[TranscriptArray]:
        """The worker only says that a game failed. Playing it again here shows how."""
        seconds, rounds = self.hunt.seconds_left(), scripts.shape[1]
        moves, renumbered = self.table.for_worker(scripts)
        encoded = base64.b64encode(renumbered.astype("<i4").tobytes()).decode()
        seeds = self.hunt.target_seeds(len(scripts))
        request: Scripts = {
            "moves": moves,
            "rounds": rounds,
            "scripts": encoded,
            "seeds": seeds,
            "weigh": weigh,
        }
        try:
            reply = self.connection.play(request, scripts.size, seconds)
        except (Died, TimedOut) as error:
            self.hunt.allow(seconds)
            yield from map(self._play_over_the_pipe, scripts, seeds or repeat(None))
            raise Stalled(
                f"the target {error} in whole games, but not when they were repeated"
            ) from None
        whole, unfinished, failed = _games_in(reply, moves, renumbered, self.connection.rules)
        self.connection.played += whole.count * rounds + unfinished.rounds
        self._last_weight = reply["weight"]
        yield from (games for games in (whole, unfinished) if games.p.size)
        if failed:
            self.hunt.allow(np.inf)
            self._play_over_the_pipe(scripts[whole.count], seeds[whole.count] if seeds else None)
            raise Stalled("the target failed in a game, but not when that game was repeated")
        if whole.count < len(scripts):
            raise OutOfTime

    def _play_over_the_pipe(self, script: Script, seed: int | None = None) -> TranscriptArray:
        if self.target.shows_forecasts or self.hunt.settings.spec.guesses_draws:
            return TranscriptArray.of_one(self.hunt.play(Scripted(self.table, script), seed=seed))
        self.hunt.reseed(seed)
        # No move for such a target looks at the forecast, so one call plays the whole game.
        moves = [self.table.moves[number] for number in script.tolist()]
        y = [move.response.answering(self.connection.rules)(0.0) for move in moves]
        inputs = Inputs(np.array([move.x for move in moves]), np.array(y))
        return TranscriptArray.of_one(replay(self.connection, inputs))


def _games_in(
    reply: PlayReply, moves: list[SentMove | SentVectorMove], scripts: ScriptArray, rules: Rules
) -> tuple[TranscriptArray, TranscriptArray, bool]:
    """The games that the worker finished, what it played of the next, and whether that failed.

    Either array may be empty.
    """
    p, y = (np.frombuffer(base64.b64decode(text), "<f8") for text in (reply["p"], reply["y"]))
    p, y, failed = as_rounds(rules.forecasts, p), as_rounds(rules.outcomes, y), reply["failed"]
    if rules.forecasts.length:  # the worker tests only numbers against their range
        p = many_rounds.as_judged(rules, p)
        if (outside := many_rounds.outside(rules.forecasts, p)).any():
            p, y, failed = p[: outside.argmax()], y[: outside.argmax()], True
    chosen = np.frombuffer(base64.b64decode(reply["moves"]), "<i4")
    numbers = (chosen if len(chosen) else scripts.ravel())[: len(p)]
    x = np.array([move[0] for move in moves])[numbers]
    shape = len(p) // scripts.shape[1], scripts.shape[1]
    end = shape[0] * shape[1]
    whole = TranscriptArray(*(each[:end].reshape(*shape, *each.shape[1:]) for each in (x, p, y)))
    return whole, TranscriptArray(x[None, end:], p[None, end:], y[None, end:]), failed
