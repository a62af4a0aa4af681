"""The standard for a bound on the mean: against any game that is fixed beforehand, the promise must
hold on average over the target's coins.

A search picks a few games. Each then gets fresh runs and a betting test, and they share the level.
That test alone gives a violation. The runs' standard error only says when to stop, and when a pass
would mislead.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from perfcal.impl.progress import Progress
from perfcal.properties.jobs import Check, Task, findings
from perfcal.properties.search import sifting
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.adversaries.scripts import Script
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.failures import OutOfTime, Stalled
from perfcal.properties.search.findings import Findings
from perfcal.properties.search.hunt import Hunt
from perfcal.properties.search.sifting import TriedScript
from perfcal.properties.search.strategies import long_games
from perfcal.properties.standards.contenders import repeats_itself
from perfcal.properties.standards.fresh_runs import NO_LOWEST_MARGIN, FreshRuns
from perfcal.properties.standards.standard import Counted
from perfcal.properties.targets.executors import Executor
from perfcal.verify.certificates import evidence
from perfcal.verify.certificates.patterns import pattern_of
from perfcal.verify.inequalities import wording
from perfcal.verify.inequalities.ledger import Breach
from perfcal.verify.results.certification import MeanOfRuns, Witness, mean_and_bound
from perfcal.verify.results.numbers import stored_number
from perfcal.verify.statistics.mean_bets import p_value
from perfcal.verify.transcripts.judgement import MARKS, finite, spread_marks

CHECK = Check(
    "keeps_bound_on_average",
    "In any game that is fixed beforehand, the bound holds on average over the target's coins.",
)

_GAMES = 3
"""Those that are counted. They share the level, so each costs power."""

_SEARCH_IN_BUDGETS = 1.5
_USUAL_COUNT_IN_BUDGETS, _LONGEST_COUNT_IN_BUDGETS = 0.1, 4
"""Work. A game gets the usual count, and goes on toward the longest while its mean looks too
large."""

_FIRST_RUNS, _MOST_RUNS = 32, 1 << 17
_LOOKS_TOO_LARGE = 1.5
"""Standard errors above the bound. By luck a mean that is at the bound gets there one time in
15."""
_STAYS_TOO_LARGE = 2.0
"""The same for a mean that has had all its runs, and so gets no pass."""

_NEGLIGIBLE = 0.05
"""As a fraction of the bound. A mean that is right at its bound is above it half the time. So one
may be, if the runs rule out an excess that is larger than this."""

_CLOCK = 4
"""All the counting may take this many times a strategy's seconds."""

_LONGEST_GAME = 8192
"""Rounds. The runs that a test needs grow with the length, so a longer game could not be
afforded."""

_REPEATS = (
    "a game breaks the bound, but the target gave the same forecasts under every seed. If it is "
    "deterministic, certify it without --expected. If it fixes its own seed, the search may only "
    "have learnt its coins: take a seed parameter, or draw from random or numpy.random"
)
_TOO_FEW_RUNS = (
    "a game had a mean of {} against {}, but the runs that the budget or the clock allowed are "
    "too few to rule out luck. A larger --budget plays more"
)


class OnAverage(Counted):
    checks = (CHECK,)

    @property
    def caveat(self) -> str:
        return f"(statistical: level {self.level:g})"

    def conclude(self, run: Executor, progress: Progress) -> Iterator[tuple[Check, Findings]]:
        """All in one process, so that coins which run on from game to game are never seen twice."""
        progress("averaging runs", 0, 1)
        yield CHECK, next(findings(self.settings, [Task(CHECK, self._search, 0.0)], run))

    def _search(self, hunt: Hunt) -> None:
        arena, repeats = _arena_for(hunt), repeats_itself(hunt)
        for _, _, transcript in long_games.each_once(arena):  # a crash needs only length
            hunt.watch(transcript)
        work = _SEARCH_IN_BUDGETS * arena.budget.work * arena.budget.searches
        self._test(arena, sifting.worst_games(arena, work, _GAMES), repeats)

    def retest(self, hunt: Hunt, inputs: Inputs) -> None:
        """Test just the game of an old witness."""
        arena, repeats = _arena_for(hunt, len(inputs)), repeats_itself(hunt)
        if len(inputs) < (arena.horizon or 0):
            raise Stalled(f"the witness ends before round {arena.horizon:,}, so it was not judged")
        moves = zip(inputs.x, map(arena.moves.always, inputs.y.tolist()), strict=True)
        script = np.array([arena.moves.add(*move) for move in moves], dtype=np.int32)
        hunt.allow(arena.budget.strategy_seconds)
        old, work = (
            TriedScript(arena, script, "the old witness"),
            _USUAL_COUNT_IN_BUDGETS * arena.budget.work,
        )
        self._test(arena, sifting.sifted(arena, [old], work, 1), repeats)

    def _test(self, arena: Arena, candidates: list[TriedScript], repeats: bool) -> None:
        tested: list[tuple[FreshRuns, MeanOfRuns]] = []
        reasons = []
        level = self.level / max(1, len(candidates))
        for candidate in candidates:
            arena.hunt.allow(_CLOCK / len(candidates) * arena.budget.strategy_seconds)
            part, rounds = candidate.weakest()
            script = candidate.script[:rounds]
            if any(_is_of(runs, script, part) for runs, _ in tested):
                continue
            name = (
                candidate.name
                if rounds == len(candidate.script)
                else f"the start of {candidate.name}"
            )
            with suppress(OutOfTime):
                runs = FreshRuns(arena, script, part)
                chance = _count(runs, level, repeats)
                status, reason = _status(runs, chance, level, repeats)
                tested.append((runs, _row(name, runs, status, chance)))
                reasons += [reason] if reason else []
                if status == "violated":
                    break
        if not tested:
            raise Stalled("the target was too slow for a single game")
        self._report(arena.hunt.findings, tested, repeats)
        if reasons and not arena.hunt.findings.refuted:
            arena.hunt.findings.stalled = reasons[0]

    def _report(
        self, found: Findings, tested: list[tuple[FreshRuns, MeanOfRuns]], repeats: bool
    ) -> None:
        rows = [row for _, row in tested]
        runs, worst = max(
            tested, key=lambda pair: (pair[1]["status"] == "violated", pair[1]["share"])
        )
        name, marks = self.settings.promise.headline(), spread_marks(runs.rounds, MARKS)
        left, right, shares = finite(runs.mean_sides[:, marks - 1]).tolist()
        repeats = repeats and not any(each.forecasts_vary for each, _ in tested)
        found.means = {"level": self.level, "repeats_itself": repeats, "games": rows}
        found.curve = {"rounds": marks.tolist(), "regret": left, "bound": right, "score": shares}
        found.lengths = [row["rounds"] for row in rows for _ in range(row["runs"])]
        found.worst = max(0.0, worst["share"])
        found.trusted = ["that the target's coins are independent from run to run"]
        mean, bound = map(stored_number, mean_and_bound(worst))
        found.summary = (
            f"no game was shown to break the {name} on average {self.caveat}; the nearest had a "
            f"mean of {mean} against {bound}"
        )
        if worst["status"] == "violated":
            game = f"one game of {worst['rounds']:,} round{'s' * (worst['rounds'] > 1)}"
            found.refuted = (
                f"the {name} fails on average, in {worst['runs']:,} fresh runs of {game} "
                f"{self.caveat}"
            )
            found.example = _witness(runs, worst, self.settings.promise.kind)


def _is_of(runs: FreshRuns, script: Script, part: int) -> bool:
    return runs.part.number == part and np.array_equal(runs.script, script)


def _arena_for(hunt: Hunt, longest: int = _LONGEST_GAME) -> Arena:
    arena = Arena(hunt, judging=False)
    arena.longest = arena.horizon or min(arena.longest, longest)
    return arena


def _excess_in_errors(runs: FreshRuns) -> float:
    """By how many standard errors the mean margin exceeds the tolerance."""
    excess = float(runs.margins.mean())
    if not runs.standard_error or excess == np.inf:
        return np.inf if excess > 0 else -np.inf
    return excess / runs.standard_error


def _is_open(runs: FreshRuns) -> bool:
    """Whether the runs leave room for an excess that matters. A bound that is small beside the
    spread of one run counts as that spread."""
    size = max(abs(runs.mean_allowance), runs.standard_error * len(runs.margins) ** 0.5)
    return bool(runs.margins.mean() + _STAYS_TOO_LARGE * runs.standard_error > _NEGLIGIBLE * size)


def _count(runs: FreshRuns, level: float, repeats: bool) -> float:
    """Double the runs until the test is decided or not worth going on with. Gives its p-value."""
    budget, lowest = runs.arena.budget, runs.possible.low
    affordable = budget.work * budget.searches / runs.cost_of_a_run
    runs.add(_FIRST_RUNS)
    while True:
        count = len(runs.margins)
        chance = p_value(runs.margins, lowest, 0.0) if lowest > -np.inf else 1.0
        # A target that seemed to repeat itself may only draw seldom, which more runs would show.
        may_repeat = repeats and not runs.forecasts_vary
        is_in_doubt = _excess_in_errors(runs) > _LOOKS_TOO_LARGE or _is_open(runs)
        is_hopeful = is_in_doubt and not may_repeat and lowest > -np.inf
        budgets = _LONGEST_COUNT_IN_BUDGETS if is_hopeful else _USUAL_COUNT_IN_BUDGETS
        # The last step takes what is left, or a slightly dearer target would get half the runs.
        more = min(count, int(min(budgets * affordable, _MOST_RUNS)) - count)
        if (chance <= level and not may_repeat) or more <= 0:
            return chance
        try:
            runs.add(more)
        except OutOfTime:
            return chance


def _status(runs: FreshRuns, chance: float, level: float, repeats: bool) -> tuple[str, str]:
    """The game's status, and for undecided the reason."""
    if runs.possible.low == -np.inf:
        return "undecided", NO_LOWEST_MARGIN.format("the left side less the right")
    count, excess = len(runs.margins), _excess_in_errors(runs)
    if repeats and not runs.forecasts_vary and excess > 0:
        return "undecided", _REPEATS
    if chance <= level:
        return "violated", ""
    if count < _FIRST_RUNS:
        return "undecided", f"the target was too slow for more than {count} runs of a game"
    if excess > _STAYS_TOO_LARGE or (excess > 0 and _is_open(runs)):
        mean, bound = map(stored_number, mean_and_bound(_row("", runs, "undecided", chance)))
        return "undecided", _TOO_FEW_RUNS.format(mean, bound)
    return "holds", ""


def _row(name: str, runs: FreshRuns, status: str, chance: float) -> MeanOfRuns:
    left, right, share, error = finite(np.r_[runs.mean_sides[:, -1], runs.standard_error]).tolist()
    clause = runs.part.clause
    return {
        "name": f"{name}, for {clause.name}" if len(runs.program.parts) > 1 else name,
        "status": status,
        "rounds": runs.rounds,
        "runs": len(runs.margins),
        "left": left,
        "right": right,
        "standard_error": error,
        "share": share,
        "p_value": chance,
        "flipped": clause.flipped,
    }


def _witness(runs: FreshRuns, row: MeanOfRuns, kind: str) -> Witness:
    left, right, _ = runs.mean_sides[:, -1].tolist()
    means = Breach(runs.part, left, right, runs.mean_tolerance, [], runs.comparators)
    over = f"on average over {row['runs']:,} runs with these x and y"
    explanation = wording.explanation(means, runs.rounds, over)
    rounds = evidence.rounds_of(runs.example)
    return Witness(
        kind=kind,
        rounds=rounds,
        pattern=pattern_of(rounds),
        explanation=f"{explanation}\nThe forecasts in the table are those of one run.",
        bindings=runs.comparators,
    )
