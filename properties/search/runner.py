"""Playing many scripts against a target, in its own process where that can be done."""

import base64
import time
from collections.abc import Iterator

import numpy as np

from perfcal.impl.transcript import TranscriptArray
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.adversaries.scripts import MoveTable, Script, ScriptArray, Scripted
from perfcal.properties.search.failures import OutOfTime, Stalled
from perfcal.properties.search.hunt import Hunt
from perfcal.properties.search.playing import replay
from perfcal.properties.targets.process import Died, TimedOut
from perfcal.properties.targets.worker.messages import Scripts

BY_ROUND = 60_000
"""Nanoseconds that a round costs when it goes over the pipe."""

_OURS = 500
_SLOW = 1e6


class Runner:
    """`cost` is what a round is charged, in nanoseconds.

    It comes from counting the target's lines and calls, so that a seed means the same games on any
    machine. The clock only overrules a count that is far too low, as for compiled code.
    """

    def __init__(self, hunt: Hunt, table: MoveTable) -> None:
        self.hunt, self.table, self.connection = hunt, table, hunt.connection
        self.style = self.connection.target.style
        self.whole = self.style != "command" and not hunt.settings.spec.randomised
        self.cost = float(BY_ROUND)

    def weigh(self, script: Script) -> None:
        if not self.whole:
            return
        list(self.play(script[None, :8]))  # the first calls may import and compile
        began = time.perf_counter()
        list(self.play(script[None]))
        taken = (time.perf_counter() - began - 0.02) * 1e9 / len(script)
        if taken > _SLOW and self.style != "sequence":
            self.whole = False
        elif self.whole:
            list(self.play(script[None], weigh=True))
            counted = _OURS + self._weight / len(script)
            self.cost = max(counted, BY_ROUND) if taken > 30 * counted else counted

    def play(self, games: ScriptArray, *, weigh: bool = False) -> Iterator[TranscriptArray]:
        """The games in order, a few at a time. Where time ran out, the last is cut short."""
        self._weight = 0
        if not self.whole:
            yield from map(self._singly, games)
            return
        if (left := self.hunt.until - self.connection.waited) <= 0:
            raise OutOfTime
        moves, local = self.table.for_worker(games)
        encoded = base64.b64encode(local.astype("<i4").tobytes()).decode()
        request: Scripts = {
            "moves": moves,
            "rounds": games.shape[1],
            "scripts": encoded,
            "weigh": weigh,
        }
        try:
            reply = self.connection.play(request, games.size, left)
        except (Died, TimedOut) as error:
            self.hunt.until = self.connection.waited + left
            yield from map(self._singly, games)
            raise Stalled(
                f"the target {error} in whole games, but not when they were repeated"
            ) from None
        p, y = (np.frombuffer(base64.b64decode(text), "<f8") for text in (reply["p"], reply["y"]))
        asked = np.frombuffer(base64.b64decode(reply["moves"]), "<i4")
        x = np.array([move[0] for move in moves])[
            (asked if len(asked) else local.ravel())[: len(p)]
        ]
        self.connection.played, self._weight = self.connection.played + len(p), reply["weight"]
        count, rounds = len(p) // games.shape[1], games.shape[1]
        whole = count * rounds
        if count:
            shape = (count, rounds)
            yield TranscriptArray(
                x[:whole].reshape(*shape, x.shape[1]),
                p[:whole].reshape(shape),
                y[:whole].reshape(shape),
            )
        if len(p) > whole:
            yield TranscriptArray(x[None, whole:], p[None, whole:], y[None, whole:])
        if reply["failed"]:
            self.hunt.until = np.inf
            self._singly(games[count])
            raise Stalled("the target failed in a game, but not when that game was repeated")
        if count < len(games):
            raise OutOfTime

    def _singly(self, script: Script) -> TranscriptArray:
        if self.style == "sequence" and not self.hunt.settings.spec.randomised:
            moves = [self.table.moves[i] for i in script.tolist()]
            x, y = np.array([m.x for m in moves]), np.array([m.response.lines[0][0] for m in moves])
            transcript = replay(self.connection, Inputs(x, y))
        else:
            transcript = self.hunt.play(Scripted(self.table, script))
        return TranscriptArray.of_one(transcript)
