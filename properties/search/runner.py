"""Playing many scripts against a target, in its own process where that can be done."""

import time
from collections.abc import Iterator
from itertools import repeat
from weakref import WeakKeyDictionary

import numpy as np

from perfcal.impl.transcript import TranscriptArray
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.adversaries.scripts import MoveTable, Script, ScriptArray, Scripted
from perfcal.properties.search.failures import OutOfTime, Stalled
from perfcal.properties.search.hunt import Hunt
from perfcal.properties.search.in_worker import play_in_worker, written_scripts
from perfcal.properties.search.playing import SLOW_ROUND, replay
from perfcal.properties.search.target_cost import TargetCost, WeighedRounds
from perfcal.properties.targets.connection import Connection
from perfcal.properties.targets.process import Died, TimedOut

# Nanoseconds for each round:
COST_OVER_THE_PIPE = 60_000
_COST_OF_OUR_OWN = 500
"""Sending the script, and reading the forecasts back."""

_WARMING_ROUNDS = 8
_HICCUP = 0.02
"""Seconds that a busy machine may add to any one exchange."""

_FAR_TOO_LOW = 30
"""The clock overrules a count only if that is off by this factor, as for compiled code."""

_FIRST_WEIGHED_GAME, _LATER_WEIGHED_GAMES = 48, {768: 1 / 4, 6144: 1 / 100}
"""Rounds. The later games show whether a round gets dearer as the game goes on. Each is played only
if it is expected to cost less than that portion of the budget's work."""

_WEIGHED_ROUNDS = 24
"""At the end of each of those games."""

_LATER_SEQUENCE = 192
"""A sequence target's whole game must be counted, which is slow. So it gets one later game, of this
many rounds."""

_WEIGHED: WeakKeyDictionary[Connection, dict[int, tuple[TargetCost, TargetCost]]] = (
    WeakKeyDictionary()
)
"""Tasks that share a process weigh it only once. By the longest game that they allow, this has
their `cost` and the target's part of it."""


class Runner:
    """It weighs the target, and so knows the `cost` of a game without a clock."""

    def __init__(self, hunt: Hunt, table: MoveTable) -> None:
        self.hunt, self.table, self.connection = hunt, table, hunt.connection
        self.target, spec = hunt.settings.target, hunt.settings.spec
        self.in_worker = self.target.style != "command" and not spec.guesses_draws
        """Whether the target's own process plays the scripts. It cannot guess a draw."""
        self.cost = TargetCost(each_round=COST_OVER_THE_PIPE)
        """The target's, and ours for passing its games to and fro."""
        self._last_weight = 0.0, 0.0, 0.0

    def weigh(self, moves: list[int]) -> None:
        """Estimate the cost from random games of these moves."""
        if not self.in_worker:
            return
        known, longest = _WEIGHED.setdefault(self.connection, {}), self.hunt.settings.most_rounds
        if longest not in known:
            self._weigh(moves)
            known[longest] = self.cost, self.hunt.target_cost
        self.cost, self.hunt.target_cost = known[longest]
        self.in_worker = bool(self.connection.is_quick) or not self.target.shows_forecasts

    def _weigh(self, moves: list[int]) -> None:
        settings, rng = self.hunt.settings, np.random.default_rng(0)
        script = rng.choice(np.array(moves, np.int32), max(_LATER_WEIGHED_GAMES))
        first = script[: settings.limited(_FIRST_WEIGHED_GAME)]
        list(self.play(first[None, :_WARMING_ROUNDS]))  # the first calls may import and compile
        began = time.perf_counter()
        list(self.play(first[None]))
        timed = (time.perf_counter() - began - _HICCUP) * 1e9
        samples = [self._weighed(first)]
        cost = TargetCost.fitted(self._last_weight[0], samples)
        if timed < _FAR_TOO_LOW * cost.of(len(first)):
            self._weigh_later_rounds(cost, samples, script)
        else:
            self.cost = TargetCost(each_round=max(COST_OVER_THE_PIPE, cost.each_round))
        self.connection.is_quick = timed < 1e9 * SLOW_ROUND * len(first)

    def _weigh_later_rounds(
        self, cost: TargetCost, samples: list[WeighedRounds], script: Script
    ) -> None:
        settings = self.hunt.settings
        self._take(cost)
        later = _LATER_WEIGHED_GAMES if self.target.shows_forecasts else {_LATER_SEQUENCE: 1.0}
        for rounds, portion in later.items():
            is_allowed = rounds <= settings.limited(settings.budget.overtime)
            if is_allowed and cost.of(rounds) < portion * settings.budget.work:
                samples = [*samples, self._weighed(script[:rounds])]
                self._take(cost := TargetCost.fitted(cost.start, samples))

    def _take(self, cost: TargetCost) -> None:
        self.hunt.target_cost = cost
        self.cost = cost._replace(each_round=cost.each_round + _COST_OF_OUR_OWN)

    def _weighed(self, script: Script) -> WeighedRounds:
        rounds = min(len(script), _WEIGHED_ROUNDS if self.target.shows_forecasts else len(script))
        list(self._play_in_worker(script[None], weighed_rounds=rounds))
        _, steps, arrays = self._last_weight
        return WeighedRounds(len(script) - rounds / 2, steps / rounds, arrays / rounds)

    def play(self, scripts: ScriptArray) -> Iterator[TranscriptArray]:
        """The games in order, a few at a time. Where time ran out, the last is cut short."""
        hunt, rounds = self.hunt, scripts.shape[1]
        each = hunt.target_cost.of(rounds)
        count = (
            int(np.clip(hunt.target_work_left / each, 1, len(scripts))) if each else len(scripts)
        )
        affordable = scripts[:count, : hunt.affordable_rounds()]
        if self.in_worker:
            yield from self._play_in_worker(affordable)
            hunt.target_work_left -= count * each
        else:
            yield from map(self._play_over_the_pipe, affordable)
        if affordable.size < scripts.size:
            raise OutOfTime

    def _play_in_worker(
        self, scripts: ScriptArray, weighed_rounds: int = 0
    ) -> Iterator[TranscriptArray]:
        seconds, rounds = self.hunt.seconds_left(), scripts.shape[1]
        games = written_scripts(self.table, scripts, self.connection.rules)
        seeds = self.hunt.target_seeds(len(scripts))
        try:
            whole, unfinished, failed, self._last_weight = play_in_worker(
                self.connection, games, seconds, seeds, weighed_rounds
            )
        except (Died, TimedOut) as error:
            self.hunt.allow(seconds)
            yield from map(self._play_over_the_pipe, scripts, seeds or repeat(None))
            raise Stalled(
                f"the target {error} in whole games, but not when they were repeated"
            ) from None
        self.connection.played += whole.count * rounds + unfinished.rounds
        yield from (games for games in (whole, unfinished) if games.p.size)
        if failed:
            with self.hunt.without_limit():
                self._play_over_the_pipe(
                    scripts[whole.count], seeds[whole.count] if seeds else None
                )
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
