"""The standard for a target that draws its forecasts: how often does a run fail?

A search may choose the adversaries, but only fresh runs are counted. Each adversary gets an exact
binomial test, and they share the level. A count that is given up early can only miss a violation,
so giving up needs no portion of the level. One whose rate of failure stays above δ gives no pass.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

from perfcal.impl.progress import Progress
from perfcal.impl.transcript import TranscriptArray
from perfcal.properties.jobs import Check, Task, findings
from perfcal.properties.search.adversaries.interface import Game, Length
from perfcal.properties.search.failures import Stalled
from perfcal.properties.search.findings import Findings
from perfcal.properties.search.hunt import Hunt
from perfcal.properties.standards.contenders import (
    Contender,
    contenders,
    differs_anew,
    repeats_itself,
)
from perfcal.properties.standards.standard import Counted
from perfcal.properties.targets.executors import Executor
from perfcal.verify.inequalities.closing_in import has_levelled_off, is_closing_in
from perfcal.verify.promises.score import Score
from perfcal.verify.results.certification import AdversaryRuns
from perfcal.verify.statistics.binomial import FailureTest

CHECK = Check(
    "keeps_bound_in_most_runs",
    "Against any one adversary, the bound fails in at most a fraction δ of runs.",
)

_BEYOND_LUCK = 0.5
"""Runs that share their coins are not independent: one unlucky seed can spoil many of them. So a
target that repeats itself is failed only if most runs fail, and is undecided in between."""

_CLOCK = 4
"""All the counting may take this many times a strategy's seconds."""

_FAIR_TRIAL = 36
"""Runs. An adversary that has by then failed the target no more often than δ is given up."""

_NEARER_EACH_RUN, _NEAR_ENOUGH = 0.1, 0.95
"""Until a run fails, an adversary must have come nearer to the bound with each run, up to this."""

_REPEATS = "If the target is deterministic, certify it without --randomised"

_FIRST_ROUNDS = 64
_SURELY_BROKEN = 1.01
"""A run with this share has failed whatever the score's rounding, and need not go on."""


class MostRuns(Counted):
    checks = (CHECK,)

    def conclude(self, run: Executor, progress: Progress) -> Iterator[tuple[Check, Findings]]:
        """All in one process, so that coins which run on from game to game are never seen twice."""
        progress("counting failing runs", 0, 1)
        yield CHECK, next(findings(self.settings, [Task(CHECK, self._sample, 0.0)], run))

    def _sample(self, hunt: Hunt) -> None:
        """The hunt keeps, for each adversary, the counted run that came nearest."""
        hunt.opens_at_random = True
        repeats = repeats_itself(hunt)
        self._count_all(hunt, repeats)
        found = hunt.findings
        # A target that seldom draws, or draws late, only seemed to repeat itself.
        if repeats and found.stalled and any(differs_anew(hunt, run) for run in found.transcripts):
            found.stalled = None
            self._count_all(hunt, repeats=False)

    def _count_all(self, hunt: Hunt, repeats: bool) -> None:
        lengths: list[int] = []
        hunt.findings.lengths = lengths
        if not (chosen := contenders(hunt, lengths, may_search=not repeats)):
            raise Stalled("the target was too slow for a single game")
        budget, level = self.settings.budget, Fraction(self.level) / len(chosen)
        chance = max(self.delta, _BEYOND_LUCK) if repeats else self.delta
        test = FailureTest.planned(budget.sampled_runs, chance, level)
        rows: list[AdversaryRuns] = []
        for contender in chosen:
            hunt.allow(_CLOCK / len(chosen) * budget.strategy_seconds)
            rows.append(_count(hunt, contender, test, self.delta, lengths))
            if rows[-1]["status"] == "violated":
                break
        self._report(hunt.findings, rows, len(lengths), repeats)

    def _report(self, found: Findings, rows: list[AdversaryRuns], runs: int, repeats: bool) -> None:
        found.sampling = {
            "delta": self.delta,
            "level": self.level,
            "repeats_itself": repeats,
            "adversaries": rows,
        }
        name, last = self.settings.promise.headline(), rows[-1]
        extent = f"{runs:,} runs {self.caveat}"
        found.summary = f"no adversary broke the {name} more often than δ allows, in {extent}"
        found.trusted = ["that the target's coins are independent from run to run"]
        if last["status"] == "violated":
            count = f"{last['failures']} of {last['runs']} fresh runs"
            found.refuted = f"the {name} failed in {count} against one adversary {self.caveat}"
        elif row := next((row for row in rows if row["status"] == "undecided"), None):
            count = f"{row['failures']} of {row['runs']} runs"
            advice = _REPEATS if repeats else "A larger --budget plays more"
            found.stalled = (
                f"{count} failed against one adversary, which is too many for a pass but too few "
                f"to rule out bad luck. {advice}"
            )


def _count(
    hunt: Hunt, contender: Contender, test: FailureTest, delta: float, lengths: list[int]
) -> AdversaryRuns:
    """Play fresh runs until the test is decided, or hopeless. Their lengths go to `lengths`."""
    promise = hunt.settings.promise
    first = promise.horizon or min(contender.longest, _FIRST_ROUNDS)
    length = Length(first, partial(_more, promise, contender))
    verdicts: list[str] = []
    share, nearest, out_of_time = -1.0, None, False
    while len(verdicts) < test.most_runs and not out_of_time:
        transcript = hunt.play(contender.adversary, length=length)
        lengths.append(len(transcript))
        hunt.watch(transcript)
        judgement = promise.judge(transcript)
        verdicts.append(judgement.verdict)
        if judgement.worst > share:
            share, nearest = judgement.worst, (transcript, judgement)
        if test.refutes(verdicts.count("violated"), len(verdicts)):
            break
        if _is_hopeless(verdicts, delta, max(share, contender.share)):
            break
        if len(verdicts) >= test.runs and not _looks_too_high(verdicts, delta):
            break
        out_of_time = hunt.connection.waited >= hunt.until
    hunt.findings.cut_short |= out_of_time
    if nearest:
        hunt.keep(*nearest)
    failures, status = verdicts.count("violated"), "holds"
    if _looks_too_high(verdicts, delta):
        status = "violated" if test.refutes(failures, len(verdicts)) else "undecided"
    return {
        "name": contender.name,
        "status": status,
        "rounds": max(lengths[-len(verdicts) :]),
        "runs": len(verdicts),
        "failures": failures,
        "p_value": float(replace(test, chance=delta).tail(failures, len(verdicts))),
        "share": share,
    }


def _looks_too_high(verdicts: list[str], delta: float) -> bool:
    return len(verdicts) - verdicts.count("holds") > delta * len(verdicts)


def _is_hopeless(verdicts: list[str], delta: float, highest_share: float) -> bool:
    played = len(verdicts)
    is_far = highest_share < min(_NEAR_ENOUGH, _NEARER_EACH_RUN * (1 + played))
    return (is_far or played >= _FAIR_TRIAL) and not _looks_too_high(verdicts, delta)


def _more(score: Score, contender: Contender, game: Game) -> int:
    """A run doubles until it is longer than when it was chosen, and then while it closes in."""
    t = game.rounds
    shares = score.scores(TranscriptArray.of_one(game.transcript()))[0].max(axis=(0, 1))
    if shares.max() > _SURELY_BROKEN:
        return 0
    now, earlier = shares[t // 2 :].max(), shares[t // 8 : -(-t // 2)].max()
    is_worth_it = contender.share > 0 or not has_levelled_off(now, earlier, t)
    if (t <= contender.rounds and is_worth_it) or is_closing_in(now, earlier, t, contender.longest):
        return min(t, contender.longest - t)
    return 0
