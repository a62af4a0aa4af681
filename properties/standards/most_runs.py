"""A promise of a forecaster that draws its forecasts: how often does a run fail?

A search may choose the adversaries, but only fresh runs are counted. A count that is given up
early can only miss a violation, so giving up needs no share of the level.
"""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

import numpy as np

from perfcal.impl.progress import Progress
from perfcal.impl.transcript import Transcript, TranscriptArray
from perfcal.properties.jobs import Check, Task, findings
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.adversaries.interface import BaseAdversary, Game, Length
from perfcal.properties.search.adversaries.long_games import phases_of
from perfcal.properties.search.adversaries.scripts import Scripted, Template
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.failures import OutOfTime, Stalled
from perfcal.properties.search.findings import Findings
from perfcal.properties.search.hunt import Hunt
from perfcal.properties.search.playing import replay
from perfcal.properties.search.runner import COST_OVER_THE_PIPE
from perfcal.properties.search.settings import TARGET_SEEDS
from perfcal.properties.search.strategies import (
    Strategy,
    cycles,
    greedy,
    long_games,
    search,
    switches,
)
from perfcal.properties.standards.standard import Counted
from perfcal.properties.targets.executors import Executor
from perfcal.verify.inequalities.closing_in import is_closing_in
from perfcal.verify.results.certification import AdversaryRuns, SampledRuns
from perfcal.verify.statistics.binomial import binomial_tail, runs_needed

CHECK = Check(
    "keeps_bound_in_most_runs",
    "Against any one adversary, the bound fails in at most a share δ of runs.",
)
_SEARCHED, _FIXED, _FROM_LONG_GAMES = 4, 32, 2
"""How many adversaries of each origin are counted. They share the level, so each costs power."""
_STRATEGIES = [
    Strategy(greedy.play, 0.7),
    Strategy(cycles.play, 0.15),
    Strategy(switches.play, 0.15),
]
_FAIR_TRIAL = 36
_BEYOND_LUCK = 0.5
"""Runs that share their coins are not independent: one unlucky seed can spoil many of them. So a
target that repeats itself is failed only if most runs fail, and is undecided in between."""


class Tried(NamedTuple):
    """An adversary, how long it played in the search, and the share that it reached there."""

    name: str
    adversary: BaseAdversary
    longest: int
    """The rounds for which it has moves."""
    rounds: int
    share: float


class MostRuns(Counted):
    checks = (CHECK,)

    def conclude(self, run: Executor, progress: Progress) -> Iterator[tuple[Check, Findings]]:
        """All in one process, so that coins which run on from game to game are never seen twice."""
        progress("counting failing runs", 0, 1)
        yield CHECK, next(findings(self.settings, [Task(CHECK, self._sample, 0.0)], run))

    def _sample(self, hunt: Hunt) -> None:
        rows, found = _Sampler(self, hunt).run(), hunt.findings
        name, last = self.settings.promise.headline(), rows[-1]
        runs = f"{len(found.lengths or ()):,} runs {self.caveat}"
        found.summary = f"no adversary broke the {name} more often than δ allows, in {runs}"
        found.trusted = ["that the target's coins are independent from run to run"]
        if last["status"] == "violated":
            count = f"{last['failures']} of {last['runs']} fresh runs"
            found.refuted = f"the {name} failed in {count} against one adversary {self.caveat}"
        elif any(row["status"] == "undecided" for row in rows):
            found.stalled = "too many runs failed to pass it, but too few to rule out bad luck"


class _Sampler:
    """Its hunt's records are, for each adversary, the counted run that came nearest."""

    def __init__(self, test: MostRuns, hunt: Hunt) -> None:
        self.test, self.hunt, self.settings = test, hunt, test.settings
        self.arena, hunt.opens_at_random = Arena(hunt, judging=False), True
        self.arena.longest = self.arena.horizon or self.settings.limited(
            self.arena.budget.overtime // 8
        )
        self.lengths: list[int] = []
        hunt.findings.lengths = self.lengths

    def run(self) -> list[AdversaryRuns]:
        repeats = self.repeats_itself()
        chosen = self.broken_in_long_games() + (self.fixed() if repeats else self.searched())
        if not chosen:
            raise Stalled("the target was too slow for a single game")
        threshold = Fraction(self.test.level) / len(chosen)
        chance = max(self.test.delta, _BEYOND_LUCK) if repeats else self.test.delta
        runs = runs_needed(self.settings.budget.sampled_runs, chance, threshold)
        rows: list[AdversaryRuns] = []
        for tried in chosen:
            self.allow(4 / len(chosen))
            rows.append(self.count(tried, runs, chance, threshold))
            if rows[-1]["status"] == "violated":
                break
        found: SampledRuns = {
            "delta": self.test.delta,
            "level": self.test.level,
            "repeats_itself": repeats,
            "adversaries": rows,
        }
        self.hunt.findings.sampling = found
        return rows

    def allow(self, share: float) -> None:
        self.hunt.until = (
            self.hunt.connection.waited + share * self.settings.budget.strategy_seconds
        )

    def repeats_itself(self) -> bool:
        """Whether other seeds give the same forecasts, in games that should make it draw."""
        for kind in ("contrarian", "steady", "regimes"):
            self.allow(0.1)
            first = self.hunt.play(self.hunt.long_game(kind, 150))
            self.hunt.connection.seed = self.hunt.seed() % TARGET_SEEDS
            if (first.p != replay(self.hunt.connection, Inputs.of(first)).p).any():
                return False
        return True

    def broken_in_long_games(self) -> list[Tried]:
        """Play each long game once, however far the bound is: a crash needs only length.

        One run that breaks the promise shows nothing yet, so its adversary goes on to be counted.
        """
        hunt, settings, broken, judged = self.hunt, self.settings, [], []
        games = long_games.for_drawn_forecasts(self.arena)
        self.allow(1.0)
        with suppress(OutOfTime):  # the game that used up the time has marked it as cut short
            for i, game in enumerate(games):
                phases = phases_of(game._replace(rounds=settings.limited(game.rounds)), hunt.rng)
                adversary = settings.adversary(phases, hunt.seed())
                transcript = hunt.play(adversary, share=min(1.0, 2 / (len(games) - i)))
                self.lengths.append(len(transcript))
                hunt.watch(transcript)
                judged.append((transcript, judgement := settings.promise.judge(transcript)))
                if first := judgement.first_violation:
                    name = f"the long game of {game.kind}"
                    broken.append(
                        Tried(
                            name, adversary, settings.limited(game.rounds), first, judgement.worst
                        )
                    )
        if judged:
            hunt.keep(*max(judged, key=lambda pair: (pair[1].worst, len(pair[0]))))
        return sorted(broken, key=lambda tried: -tried.share)[:_FROM_LONG_GAMES]

    def following(self, template: Template, rounds: int, share: float) -> Tried:
        """The plan as it was played in the search, and then as it goes on in a longer game."""
        arena = self.arena
        script = np.concatenate([template.script(rounds), template.script(arena.longest)[rounds:]])
        return Tried(template.name, Scripted(arena.moves.table, script), len(script), rounds, share)

    def fixed(self) -> list[Tried]:
        rounds = self.arena.horizon or self.settings.limited(self.settings.budget.steering // 16)
        templates = list(islice(greedy.templates(self.arena), 2 * _FIXED))
        templates[4:4] = islice(switches.templates(self.arena), 2)
        distinct = {template.script(64).tobytes(): template for template in templates}
        return [
            self.following(template, rounds, 0.0) for template in islice(distinct.values(), _FIXED)
        ]

    def searched(self) -> list[Tried]:
        """The plans that reached the highest shares in the longer games."""
        arena = self.arena
        search(arena, _STRATEGIES, 1.5 * COST_OVER_THE_PIPE * self.settings.budget.steering)
        lengths = [n for n in arena.leaders if n == arena.horizon or not arena.horizon]
        entries = [(n, one) for n in lengths for one in arena.leaders[n]]
        entries.sort(key=lambda pair: -pair[1].late * (1 if pair[1].late > 1 else pair[0] ** 0.1))
        best: dict[int, Tried] = {}
        for rounds, one in entries:
            if one.template and len(best) < _SEARCHED:
                best.setdefault(id(one.template), self.following(one.template, rounds, one.late))
        return list(best.values())

    def one_run(self, tried: Tried) -> Transcript:
        """Twice as long as in the search, and longer still while it closes in on the bound."""
        score, longest = self.settings.promise, tried.longest

        def more(game: Game) -> int:
            transcript, t = game.transcript(), game.rounds
            shares = score.scores(TranscriptArray.of_one(transcript))[0].max(axis=(0, 1))
            now, before = shares[t // 2 :].max(), shares[: -(-t // 2)].max()
            planned = t <= tried.rounds and (tried.share > 0 or t < 256 or now > 1.1 * before)
            goes_on = planned or is_closing_in(now, before, t, longest)
            return min(t, longest - t) if goes_on and not shares.max() > 1.01 else 0

        transcript = self.hunt.play(
            tried.adversary, length=Length(score.horizon or min(longest, 64), more)
        )
        self.lengths.append(len(transcript))
        self.hunt.watch(transcript)
        return transcript

    def count(self, tried: Tried, runs: int, chance: float, threshold: Fraction) -> AdversaryRuns:
        """Runs that are not played count as kept, so stopping early keeps the test exact."""
        failures = doubtful = played = 0
        share, nearest, out_of_time = -1.0, None, False
        while played < runs and not out_of_time:
            transcript = self.one_run(tried)
            judgement = self.settings.promise.judge(transcript)
            played += 1
            failures += judgement.verdict == "violated"
            doubtful += judgement.verdict == "undecided"
            if judgement.worst > share:
                share, nearest = judgement.worst, (transcript, judgement)
            nearness = max(share, tried.share)
            hopeless = not failures and nearness < min(0.95, 0.1 + 0.1 * played)
            hopeless |= played >= _FAIR_TRIAL and failures < self.test.delta * played
            hopeless |= (
                binomial_tail(failures + doubtful + runs - played, runs, self.test.delta)
                > threshold
            )
            if hopeless or binomial_tail(failures, runs, chance) <= threshold:
                break
            out_of_time = self.hunt.connection.waited >= self.hunt.until
        self.hunt.findings.cut_short |= out_of_time
        if nearest:
            self.hunt.keep(*nearest)
        tail = binomial_tail(failures, runs, self.test.delta)
        unsettled = binomial_tail(failures + doubtful, runs, self.test.delta) <= threshold
        if binomial_tail(failures, runs, chance) <= threshold:
            status = "violated"
        elif unsettled or (out_of_time and failures > self.test.delta * played):
            status = "undecided"
        else:
            status = "holds"
        return {
            "name": tried.name,
            "status": status,
            "rounds": max(self.lengths[-played:]),
            "runs": played,
            "failures": failures,
            "p_value": float(tail),
            "share": share,
        }
