"""One task under way: it plays games against the clock, and gathers its findings."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import inf

import numpy as np

from perfcal.impl.spaces import Point
from perfcal.impl.transcript import OneOrMany, Transcript
from perfcal.properties.search import places, trials
from perfcal.properties.search.adversaries.guessing import Blindfolded
from perfcal.properties.search.adversaries.interface import ALL_MOVES, BaseAdversary, Length
from perfcal.properties.search.adversaries.long_games import LongGame, phases_of
from perfcal.properties.search.failures import OutOfTime
from perfcal.properties.search.findings import Findings
from perfcal.properties.search.playing import play
from perfcal.properties.search.settings import TARGET_SEEDS, Settings
from perfcal.properties.search.target_cost import TargetCost
from perfcal.properties.targets.connection import Connection
from perfcal.verify.results.json_limits import MAX_PACKED_VALUES
from perfcal.verify.transcripts.judgement import Judgement

_SEEDS = 1 << 62

_COUNTED_PORTION = 0.5
"""Of the time that a search is allowed. Counted work may take twice as long as was estimated, and
still end before the clock does."""

_LONGEST_OPENING, _OPENING_ONE_IN = 24, 8
"""Rounds, and never more than one in eight of a game's: an opening is no part of the attack."""


@dataclass
class Hunt:
    settings: Settings
    connection: Connection
    until: float
    """It may go on until `connection.waited` reaches this many seconds."""
    rng: np.random.Generator
    findings: Findings = field(default_factory=Findings)
    opens_at_random: bool = False
    """Whether each game of a randomised target begins with a few random outcomes."""
    target_cost: TargetCost = field(default_factory=TargetCost)
    """It is 0 until the target has been weighed, and if it cannot be."""
    target_work_left: float = inf
    """Nanoseconds, by `target_cost`. Unlike the clock, this ends the same game on any machine."""

    def seed(self) -> int:
        return int(self.rng.integers(_SEEDS))

    def target_seeds(self, games: int) -> list[int]:
        """A new one for each of that many games, or none if the target does not draw."""
        if not self.settings.spec.randomised:
            return []
        return list((self.rng.integers(_SEEDS, size=games) % TARGET_SEEDS).tolist())

    def reseed(self, seed: int | None = None) -> None:
        """Give a target that draws this seed for its next game, or else a new one."""
        if self.settings.spec.randomised:
            self.connection.seed = self.seed() % TARGET_SEEDS if seed is None else seed

    def allow(self, seconds: float) -> None:
        """Give the target that much time from now on, whatever it had left."""
        self.until, self.target_work_left = self.connection.waited + seconds, inf

    def allow_counted(self, seconds: float) -> None:
        """The same, but a target whose cost is known is stopped by that, before the clock."""
        self.allow(seconds)
        self.target_work_left = _COUNTED_PORTION * seconds * 1e9

    @contextmanager
    def without_limit(self) -> Iterator[None]:
        """For a game that must be played to its end."""
        limits = self.until, self.target_work_left
        self.allow(inf)
        try:
            yield
        finally:
            self.until, self.target_work_left = limits

    def affordable_rounds(self, portion: float = 1.0) -> int:
        """The longest game for that portion of the target's work. One that ended before the horizon
        would show nothing, so such a game may overdraw."""
        rounds = self.target_cost.rounds_within(portion * self.target_work_left)
        most = self.settings.most_rounds
        return most if self.settings.promise.horizon else int(min(most, max(1, rounds)))

    def seconds_left(self) -> float:
        """Raises OutOfTime if there are none."""
        if (left := self.until - self.connection.waited) <= 0 or self.target_work_left <= 0:
            raise OutOfTime
        return left

    def play(
        self,
        adversary: BaseAdversary,
        portion: float = 1.0,
        length: Length = ALL_MOVES,
        seed: int | None = None,
    ) -> Transcript:
        """One game, in at most that portion of the time that is left. It is not judged here.

        It ends where the user's options end games, since a target may be built for no more.
        """
        until = self.connection.waited + portion * self.seconds_left()
        self.reseed(seed)
        if self.settings.spec.guesses_draws:
            adversary = Blindfolded(adversary, self.settings.promise, self._opening())
        most = self.affordable_rounds(portion)
        game, cut_short = play(self.connection, adversary, until, length.at_most(most))
        self.target_work_left -= self.target_cost.of(len(game))
        self.findings.cut_short |= cut_short or len(game) == most < self.settings.most_rounds
        return game

    def _opening(self) -> list[Point]:
        """Random first outcomes, so that no two runs meet the same state."""
        most = self.settings.limited(_LONGEST_OPENING * _OPENING_ONE_IN) // _OPENING_ONE_IN
        rounds = self.rng.integers(most // 3, most + 1) if self.opens_at_random else 0
        return places.random_outcomes(self.settings.rules.outcomes, int(rounds), self.rng)

    def long_game(self, kind: str, rounds: int) -> BaseAdversary:
        """A new adversary of one of the kinds in `adversaries/long_games.py`.

        It plays that many rounds after the first update.
        """
        rounds += self.settings.rules.delay
        phases = phases_of(LongGame(kind, self.settings.limited(rounds)), self.rng)
        return self.settings.adversary(phases, self.seed())

    def judge(self, transcript: Transcript, room: int = MAX_PACKED_VALUES) -> None:
        """Raises Broken for a violation. Else it is evidence, if the task has `room` for it."""
        with self.connection.charged(self.settings.affordable):
            judgement = trials.judged(self.settings.promise, transcript)
        self.findings.cut_short |= len(transcript) == self.settings.affordable
        rounds = sum(map(len, self.findings.transcripts)) + len(transcript)
        if rounds * transcript.width <= room:
            self.keep(transcript, judgement)

    def watch(self, games: OneOrMany) -> None:
        """Note the tests and comparisons that these rounds put to work."""
        self.findings.active |= self.settings.promise.lookout.active(games, self.findings.active)

    def keep(self, transcript: Transcript, judgement: Judgement) -> None:
        self.watch(transcript)
        self.findings.transcripts.append(transcript)
        self.findings.comparators.append(judgement.comparators)
        self.findings.worst = max(self.findings.worst, judgement.worst)
        self.findings.tolerance = max(self.findings.tolerance, judgement.tolerance)
