"""The regret contract for a forecaster that draws its forecasts: how often does a run fail?

A search may choose the adversaries, but only fresh runs are counted. A count that is given up
early can only miss a violation, so giving up needs no share of the level.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice

from perfcal.impl.progress import Progress
from perfcal.impl.transcript import Transcript
from perfcal.properties.hunting.budget import overtime
from perfcal.properties.hunting.games import OutOfTime, Stalled, script_of
from perfcal.properties.hunting.hunt import Findings, Hunt
from perfcal.properties.hunting.players import Player
from perfcal.properties.jobs import Check, Task, findings
from perfcal.properties.standards.standard import Counted
from perfcal.properties.steering.guessing import Blindfolded
from perfcal.properties.steering.pace import Pace, Run
from perfcal.properties.steering.policies import Follower, Proposer, described
from perfcal.properties.steering.regret_search import Search, Tried
from perfcal.properties.targets.executors import Executor
from perfcal.verify.results.certification import AdversaryRuns, SampledRuns
from perfcal.verify.results.common import Json
from perfcal.verify.statistics.binomial import binomial_tail, runs_needed

CHECK = Check(
    "keeps_bound_in_most_runs",
    "Against any one adversary, the bound fails in at most a share δ of runs.",
)
_SEARCHED, _FIXED = 4, 32
_OPENING = 24
_BEYOND_LUCK = 0.5
"""Runs that share their coins are not independent: one unlucky seed can spoil many of them. So a
target that repeats itself is failed only if most runs fail, and is undecided in between."""


class MostRuns(Counted):
    checks = (CHECK,)

    @staticmethod
    def applies(given: Json) -> bool:
        return bool(given.get("randomised"))

    def conclude(self, run: Executor, progress: Progress) -> Iterator[tuple[Check, Findings]]:
        """All in one process, so that coins which run on from game to game are never seen twice."""
        progress("counting failing runs", 0, 1)
        yield CHECK, next(findings(self.settings, [Task(CHECK, self._sample, 0.0)], run))

    def _sample(self, hunt: Hunt) -> None:
        rows, found = _Sampler(self, hunt).run(), hunt.findings
        name, last = self.settings.promise.headline(), rows[-1]
        runs = f"{len(found.lengths or ()):,} runs {self.caveat}"
        found.summary = f"no adversary broke the {name} more often than δ allows, in {runs}"
        found.worst = max(row["share"] for row in rows)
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
        self.records = hunt.findings.records
        self.lengths: list[int] = []
        hunt.findings.lengths = self.lengths
        self.overtime = self.settings.limited(overtime(test.settings.plan, hunt.target.dim) // 8)

    def run(self) -> list[AdversaryRuns]:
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
        self.hunt.findings.fields["sampling"] = found
        return rows

    def allow(self, share: float) -> None:
        self.hunt.until = self.hunt.target.waited + share * self.settings.plan.first_long_seconds

    def blind(self, player: Player) -> Transcript:
        """A few random outcomes come first, so that no two runs meet the same state."""
        rng, most = self.hunt.rng, min(_OPENING, self.settings.limited(1000) // 8)
        opening = rng.random(rng.integers(most // 3, most + 1))
        outcomes = opening.round() if self.settings.game.binary else opening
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
            self.settings, self.blind, lambda record: None, self.hunt.rng, self.overtime
        )
        try:
            search.tune_policies()
        except OutOfTime:
            self.hunt.findings.cut_short = True
        return search.best()[:_SEARCHED]

    def one_run(self, tried: Tried) -> Transcript:
        s = self.settings
        player = Follower(s, tried.policy, self.hunt.seed())
        Run(Pace(s, 2 * max(tried.rounds, 128), self.overtime), player)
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
