"""The regret contract for a forecaster that draws its forecasts: how often does a run fail?

A search may choose the adversaries, but only fresh runs are counted. A count that is given up
early can only miss a violation, so giving up needs no share of the level.
"""

from fractions import Fraction
from itertools import islice
from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Transcript
from perfcal.properties.checks import Findings, Hunt
from perfcal.properties.hunting.games import Broken, Failure, OutOfTime, Stalled, script_of
from perfcal.properties.hunting.players import Player
from perfcal.properties.hunting.settings import Settings
from perfcal.properties.steering.guessing import Blindfolded
from perfcal.properties.steering.pace import Pace, Run
from perfcal.properties.steering.policies import Follower, Proposer, described
from perfcal.properties.steering.regret_search import Search, Tried
from perfcal.verify.results.certification import AdversaryRuns, SampledRuns
from perfcal.verify.statistics.binomial import binomial_tail, runs_needed

NAME = "keeps_bound_in_most_runs"
PROMISE = "Against any one adversary, the bound fails in at most a share δ of runs."

_SEARCHED, _FIXED = 4, 32
_OPENING = 24
_BEYOND_LUCK = 0.5
"""Runs that share their coins are not independent: one unlucky seed can spoil many of them. So a
target that repeats itself is failed only if most runs fail, and is undecided in between."""


class RandomisedTest(NamedTuple):
    settings: Settings
    delta: float
    level: float


class Sampled(NamedTuple):
    runs: SampledRuns
    records: list[Transcript]
    """For each adversary, the counted run that came nearest to the bound."""
    lengths: list[int]
    cut_short: bool


def work(test: RandomisedTest) -> Sampled | Failure | str:
    """All in one process, so that coins which run on from game to game are never seen twice."""
    s = test.settings
    with s.connect() as target:
        rng = np.random.default_rng([s.seed, *NAME.encode()])
        try:
            return _Sampler(test, Hunt(s, target, 0, 0.0, rng, Findings(None))).run()
        except Broken as broken:
            return broken.failure
        except Stalled as stalled:
            return str(stalled)


class _Sampler:
    def __init__(self, test: RandomisedTest, hunt: Hunt) -> None:
        self.test, self.hunt, self.settings = test, hunt, test.settings
        self.records: list[Transcript] = []
        self.lengths: list[int] = []

    def run(self) -> Sampled:
        repeats = self.repeats_itself()
        if repeats:
            plain = islice(Proposer(self.settings, self.hunt.rng).plain(), _FIXED)
            policies = [Tried(policy, self.settings.plan.steering // 16, 0, 0) for policy in plain]
        else:
            policies = self.searched()
        if not policies:
            raise Stalled("the target was too slow for a single game")
        threshold = Fraction(self.test.level) / len(policies)
        chance = max(self.test.delta, _BEYOND_LUCK) if repeats else self.test.delta
        runs = runs_needed(self.settings.plan.sampled_runs, chance, threshold)
        rows: list[AdversaryRuns] = []
        for tried in policies:
            self.allow(4 / len(policies))
            rows.append(self.count(tried, runs, chance, threshold))
            if rows[-1]["status"] == "violated":
                break
        found: SampledRuns = {
            "delta": self.test.delta,
            "level": self.test.level,
            "repeats_itself": repeats,
            "adversaries": rows,
        }
        return Sampled(found, self.records, self.lengths, self.hunt.findings.cut_short)

    def allow(self, share: float) -> None:
        self.hunt.until = self.hunt.target.waited + share * self.settings.plan.first_long_seconds

    def blind(self, player: Player) -> Transcript:
        """A few random outcomes come first, so that no two runs meet the same state."""
        rng, most = self.hunt.rng, min(_OPENING, self.settings.limited(1000) // 8)
        opening = rng.random(rng.integers(most // 3, most + 1))
        outcomes = opening.round() if self.settings.binary else opening
        record = self.hunt.play(Blindfolded(player, self.settings.regret, outcomes.tolist()))
        self.lengths.append(len(record))
        return record

    def repeats_itself(self) -> bool:
        """Whether other seeds give the same forecasts, in games that should make it draw."""
        for kind in ("contrarian", "steady", "regimes"):
            self.allow(0.1)
            first = self.blind(self.hunt.game(kind, 150))
            self.allow(0.1)
            second = self.hunt.play(script_of(first).player())
            if (first.p[: len(second)] != second.p).any():
                return False
        return True

    def searched(self) -> list[Tried]:
        self.allow(1)
        search = Search(
            self.settings, self.blind, lambda record: None, self.hunt.rng, self.hunt.overtime() // 8
        )
        try:
            search.tune_policies()
        except OutOfTime:
            self.hunt.findings.cut_short = True
        return search.best()[:_SEARCHED]

    def one_run(self, tried: Tried) -> Transcript:
        s = self.settings
        player = Follower(s, tried.policy, self.hunt.seed())
        Run(Pace(s, 2 * max(tried.rounds, 128), self.hunt.overtime() // 8), player)
        return self.blind(player)

    def count(self, tried: Tried, runs: int, chance: float, threshold: Fraction) -> AdversaryRuns:
        """Runs that are not played count as kept, so stopping early keeps the test exact."""
        failures = doubtful = played = 0
        share, nearest, out_of_time = -1.0, None, False
        while played < runs and not out_of_time:
            record = self.one_run(tried)
            judgement = self.settings.regret.judge(record)
            played += 1
            failures += judgement.verdict == "violated"
            doubtful += judgement.verdict == "undecided"
            if judgement.worst > share:
                share, nearest = judgement.worst, record
            nearness = max(share, tried.share)
            hopeless = not failures and nearness < min(0.95, 0.1 + 0.1 * played)
            hopeless |= (
                binomial_tail(failures + doubtful + runs - played, runs, self.test.delta)
                > threshold
            )
            if hopeless or binomial_tail(failures, runs, chance) <= threshold:
                break
            out_of_time = self.hunt.target.waited >= self.hunt.until
        self.hunt.findings.cut_short |= out_of_time
        self.records += [nearest] if nearest else []
        tail = binomial_tail(failures, runs, self.test.delta)
        unsettled = binomial_tail(failures + doubtful, runs, self.test.delta) <= threshold
        if binomial_tail(failures, runs, chance) <= threshold:
            status = "violated"
        elif unsettled or (out_of_time and failures > self.test.delta * played):
            status = "undecided"
        else:
            status = "holds"
        return {
            "name": described(tried.policy, self.settings.regret.tests.names),
            "status": status,
            "rounds": max(self.lengths[-played:]),
            "runs": played,
            "failures": failures,
            "p_value": float(tail),
            "share": share,
        }
