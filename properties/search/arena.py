"""The arena is all that a strategy is given: it plays games and scores them.

Every game that it plays also goes past `suspects`, which calls the judge. So a strategy needs only
to propose, and a violation ends it by an exception that it never has to catch.

Scripts are paid for from the work that is `left`. A strategy that `meet`s adversaries is not
charged, and counts its own games.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Floats, TranscriptArray
from perfcal.properties.search.adversaries.interface import ALL_MOVES, BaseAdversary, Length
from perfcal.properties.search.adversaries.scripts import Script, ScriptArray, Template
from perfcal.properties.search.failures import OutOfTime
from perfcal.properties.search.hunt import Hunt
from perfcal.properties.search.repertoire import Repertoire
from perfcal.properties.search.runner import Runner
from perfcal.properties.search.suspects import Suspects
from perfcal.verify.promises.score import Score

_ROUNDS_AT_ONCE, _VALUES_AT_ONCE = 1 << 15, 1 << 20
"""Games are played and scored in batches of this size, so that memory stays flat."""

_COST_OF_A_GAME = 4000
"""Nanoseconds that it takes to start one."""

_LEADERS = 8
"""The best scripts that are kept for each length, for later strategies to start from."""

_RUNS_FOR_A_MEAN, _LEADERS_FOR_A_MEAN = 4, 32
"""Where the promise is about a mean. So few runs rank scripts only roughly, so more are kept."""

_HALF_GAMES_AHEAD = 8
"""How far a trend is extrapolated: to five times the game's length."""


class Scores(NamedTuple):
    """Each array has an entry for each game."""

    late: Floats
    """The highest share in the game's second half, or the share at the horizon."""
    earlier: Floats
    """The highest share in the game's second quarter, which is one doubling earlier."""
    trend: Floats
    """The gain that the game would reach, if it went on as it did in its second half. It puts a
    game that gains steadily ahead of one that only had a lucky start."""


class Leader(NamedTuple):
    late: float
    script: Script
    template: Template | None = None


class Arena:
    def __init__(self, hunt: Hunt, *, judging: bool = True) -> None:
        self.hunt, self.rng = hunt, hunt.rng
        self.rules, self.budget = hunt.settings.rules, hunt.settings.budget
        self.score: Score = hunt.settings.promise
        self.horizon, self.limited = self.score.horizon, hunt.settings.limited
        self.longest = self.limited(hunt.settings.full_game(self.budget))
        """The most rounds that any game may have."""
        is_mean = hunt.settings.spec.expected
        self.runs = _RUNS_FOR_A_MEAN if is_mean else 1
        """How many games of each script are played, and averaged."""
        self._most_leaders = _LEADERS_FOR_A_MEAN if is_mean else _LEADERS
        self.left = 0.0
        """The work that the present strategy may still do, in nanoseconds."""
        self.moves = Repertoire(hunt.settings, self.rng)
        self.suspects = Suspects(hunt, judging=judging)
        self.leaders: dict[int, list[Leader]] = {}
        """The best scripts so far of each length, the best first."""

    @cached_property
    def runner(self) -> Runner:
        runner = Runner(self.hunt, self.moves.table)
        runner.weigh(self.moves.plain)
        return runner

    def cost(self, rounds: int) -> float:
        """The work of playing and scoring one script."""
        return self.runs * self.cost_of_a_game(rounds)

    def cost_of_a_game(self, rounds: int) -> float:
        return (
            _COST_OF_A_GAME + self.runner.cost.of(rounds) + self.score.work(rounds, self.rules.dim)
        )

    def affords(self, rounds: int, portion: float = 1.0) -> int:
        """How many scripts of this length that portion of the remaining work pays for."""
        return max(0, int(portion * self.left / self.cost(rounds)))

    def meet(
        self, adversary: BaseAdversary, portion: float = 1.0, length: Length = ALL_MOVES
    ) -> float:
        """Play any adversary, in that portion of the time left. Gives the game's highest share."""
        shares, _ = self.note(TranscriptArray.of_one(self.hunt.play(adversary, portion, length)))
        return float(shares.max())

    def play(self, scripts: ScriptArray, templates: list[Template] | None = None) -> Scores:
        """Play scripts of one length, and pay. `templates` are those that wrote them, if any."""
        scripts = self._within_the_rules(scripts)
        scored = map(self.note, self.batches(np.repeat(scripts, self.runs, axis=0)))
        batches = [self._summary(*each) for each in self._averaged(scored)]
        if sum(len(batch.late) for batch in batches) < len(scripts):
            raise OutOfTime
        scores = Scores(*map(np.concatenate, zip(*batches, strict=True)))
        leaders = self.leaders.setdefault(scripts.shape[1], [])
        for i in np.argsort(-scores.late, kind="stable")[: self._most_leaders].tolist():
            if all(leader.late != scores.late[i] for leader in leaders):  # else it is the same game
                template = templates[i] if templates else None
                leaders.append(Leader(float(scores.late[i]), scripts[i], template))
        leaders[:] = sorted(leaders, key=lambda leader: -leader.late)[: self._most_leaders]
        return scores

    def batches(self, scripts: ScriptArray) -> Iterator[TranscriptArray]:
        """Play, and pay, but leave the scoring to the caller. A game that time cuts short is noted
        here and left out."""
        scripts = self._within_the_rules(scripts)
        rounds, widest = scripts.shape[1], max(len(self.score.parts), self.rules.width - 2)
        count = max(1, min(_ROUNDS_AT_ONCE, _VALUES_AT_ONCE // widest) // rounds)
        self.left -= len(scripts) * self.cost_of_a_game(rounds)
        for start in range(0, len(scripts), count):
            for played in self.runner.play(scripts[start : start + count]):
                if played.rounds == rounds:
                    yield played
                else:
                    self.note(played)
                    self.hunt.findings.cut_short = True

    def note(self, played: TranscriptArray) -> tuple[Floats, Floats]:
        """Score games, and have any suspects judged. Shares and gains by part, game and round."""
        with self.hunt.connection.charged(self.hunt.settings.affordable):
            shares, gains = self.score.scores(played)
        self.hunt.findings.longest_scored = max(self.hunt.findings.longest_scored, played.rounds)
        self.suspects.consider(played, shares)
        if np.isnan(shares.sum()):  # what has no value must not lead a race
            shares = np.where(np.isnan(shares), -np.inf, shares)
        return shares, gains

    def _averaged(self, scored: Iterator[tuple[Floats, Floats]]) -> Iterator[tuple[Floats, Floats]]:
        """The shares and gains of each script, from those of its runs. A batch may end amid
        them."""
        if self.runs == 1:
            yield from scored
            return
        waiting: list[Floats] = []
        for shares_and_gains in scored:
            games = np.concatenate([*waiting, np.array(shares_and_gains)], axis=2)
            _, parts, count, rounds = games.shape
            whole = count - count % self.runs
            waiting = [games[:, :, whole:]]
            if whole:
                with np.errstate(all="ignore"):
                    shares, gains = (
                        games[:, :, :whole].reshape(2, parts, -1, self.runs, rounds).mean(axis=3)
                    )
                yield np.fmax(shares, -np.inf), gains

    def _within_the_rules(self, scripts: ScriptArray) -> ScriptArray:
        """A target may be built for no more rounds than --max-rounds or --horizon allows."""
        return scripts[:, : self.hunt.settings.most_rounds]

    def _summary(self, shares: Floats, gains: Floats) -> Scores:
        rounds = shares.shape[2]
        second_quarter = slice(rounds // 4, -(-rounds // 2))
        last_quarter = slice(rounds * 3 // 4, None)
        late = shares[..., -1:] if rounds == self.horizon else shares[..., rounds // 2 :]
        before, now = gains[..., second_quarter].max(axis=2), gains[..., last_quarter].max(axis=2)
        with np.errstate(all="ignore"):
            trend = np.nan_to_num(now + _HALF_GAMES_AHEAD * (now - before))
        return Scores(
            late=late.max(axis=2).max(axis=0),
            earlier=shares[..., second_quarter].max(axis=(0, 2)),
            trend=trend.max(axis=0),
        )
