"""How large the search can make an expression, at each of a few lengths."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from math import ulp
from typing import NamedTuple, cast

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.progress import Progress
from perfcal.impl.transcript import Transcript
from perfcal.properties.search import sifting
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.failures import Broken, OutOfTime, Stalled
from perfcal.properties.search.fairness import require_fair
from perfcal.properties.search.hunt import Hunt
from perfcal.properties.search.playing import replay
from perfcal.properties.search.settings import Settings
from perfcal.properties.search.strategies import (
    EXHAUSTIVE,
    ON_SCRIPTS,
    Strategy,
    search,
)
from perfcal.properties.search.strategies.planning import campaign
from perfcal.properties.standards.fresh_runs import NO_LOWEST_MARGIN, FreshRuns
from perfcal.properties.targets.connection import Connection
from perfcal.properties.targets.executors import Executor
from perfcal.verify.certificates.evidence import rounds_of
from perfcal.verify.inequalities.ledger import Ledger
from perfcal.verify.promises.inequality import Inequality
from perfcal.verify.promises.options import PromiseOptions
from perfcal.verify.promises.specification import Specification, with_rules
from perfcal.verify.results.certification import Bindings
from perfcal.verify.results.measurement import Measured, MeasuredCurve
from perfcal.verify.statistics.mean_bets import lower_bound
from perfcal.verify.transcripts.exact_tier import rulings
from perfcal.verify.transcripts.judgement import finite

_STRATEGIES = [EXHAUSTIVE, *ON_SCRIPTS]

_PLANNED_ABOVE = 16
"""Rounds. A shorter game needs no planning ahead."""

_AT_THE_HORIZON, _LEAST_WORK = 1.5, 0.01
"""In budgets. A shorter length gets half a budget times its fraction of the horizon, but this at
least."""

_ON_FRESH_RUNS, _LEAST_RUNS, _MOST_RUNS = 0.5, 256, 1 << 15
"""For a mean: the work that goes on its counted runs, beside that of the search, and their
number."""

_FITTED_LENGTHS = 4
"""Growth is fitted to the last lengths, since short games do not yet show it."""

_OVERFLOWED = 1e300
"""A larger value stands for an overflow, and says nothing of growth."""


def read_expression(expression: str, options: PromiseOptions) -> Specification:
    """It is scored as the promise that it is at most 0, and never judged."""
    if not isinstance(expression, str):
        raise InputError('give the expression as text: --of "abs(sum(y - p))"')
    at_most_0 = Inequality.of_texts([expression], options, one_side=True)
    return with_rules("promise", at_most_0, options)


class _MeasuringJob(NamedTuple):
    settings: Settings
    lengths: list[int]
    level: float
    """For a mean: the chance that the bound at any one length is too high."""


class _Reached(NamedTuple):
    value: float
    transcript: Transcript
    bindings: Bindings
    played: int
    cut_short: bool
    digest: str | None
    mean: float | None
    forecasts_vary: bool


def measured(
    targets: Sequence[Settings], level: float, run: Executor, progress: Progress
) -> Iterator[Measured]:
    """For means, `level` is the chance that any value of any target is too high."""
    horizon = targets[0].promise.horizon or 1
    lengths = [1 << k for k in range(horizon.bit_length()) if 1 << k < horizon] + [horizon]
    # Three jobs of about the same size, since the work goes with the length.
    groups = [group for group in (lengths[-1:], lengths[-2:-1], lengths[:-2]) if group]
    level /= len(targets) * len(lengths)
    results = run(
        _work, [_MeasuringJob(settings, group, level) for settings in targets for group in groups]
    )
    for done, settings in enumerate(targets):
        progress("measuring", done, len(targets))
        games = [reached for _ in groups for reached in next(results)]
        games.sort(key=lambda reached: len(reached.transcript))
        values, last = [reached.value for reached in games], games[-1]
        curve: MeasuredCurve = {"rounds": lengths, "value": values}
        if means := [reached.mean for reached in games if reached.mean is not None]:
            curve["mean"] = means
        found: Measured = {
            "name": settings.target.stored_name,
            "digest": last.digest,
            "curve": curve,
            "growth": growth(lengths, means or values),
            "witness": {"rounds": rounds_of(last.transcript), "bindings": last.bindings},
            "played": sum(reached.played for reached in games),
            "cut_short": any(reached.cut_short for reached in games),
        }
        if means:
            found["repeats_itself"] = not any(reached.forecasts_vary for reached in games)
        yield found


def growth(rounds: Sequence[int], values: Sequence[float]) -> float | None:
    """The slope of log value on log T over the last few lengths, if their values are above 0."""
    t, tail = np.array(rounds[-_FITTED_LENGTHS:]), np.array(values[-_FITTED_LENGTHS:])
    if len(t) < 2 or not ((tail > 0) & (tail < _OVERFLOWED)).all():
        return None
    return float(np.polyfit(np.log(t), np.log(tail), 1)[0])


def _work(job: _MeasuringJob) -> list[_Reached]:
    name = job.settings.target.name
    with job.settings.connect() as connection:
        try:
            return [_reach(job.settings, connection, rounds, job.level) for rounds in job.lengths]
        except Broken as broken:
            failure = broken.failure
            raise InputError(
                f"cannot measure {name}: it failed in round {len(failure.p):,} of a game. "
                f"{failure.detail} perfcal certify gives a short witness"
            ) from None
        except Stalled as stalled:
            raise InputError(f"cannot measure {name}: {stalled}") from None


def _reach(whole_run: Settings, connection: Connection, rounds: int, level: float) -> _Reached:
    """The game of that length in which the search makes the expression largest."""
    promise = replace(cast(Inequality, whole_run.promise), horizon=rounds)
    settings, before = whole_run.with_promise(promise), connection.played
    fraction = rounds / (whole_run.promise.horizon or 1)
    work = (
        settings.budget.work
        * settings.budget.searches
        * (_AT_THE_HORIZON if fraction == 1 else max(fraction / 2, _LEAST_WORK))
    )
    hunt = Hunt(settings, connection, 0.0, np.random.default_rng([settings.seed, rounds]))
    arena, mean, vary = Arena(hunt, judging=False), None, False
    if settings.spec.expected:
        runs = _worst_on_average(arena, work)
        value = lower_bound(runs.margins, runs.possible.low, level)
        value, mean = finite(np.array([value, runs.mean_sides[0, -1]])).tolist()
        transcript, bindings, vary = runs.example, runs.comparators, runs.forecasts_vary
    else:
        transcript = _worst_game(arena, work, int(2 * fraction * settings.budget.steering))
        value, bindings = value_of(promise, transcript)
    played, cut_short = connection.played - before, hunt.findings.cut_short
    return _Reached(value, transcript, bindings, played, cut_short, connection.digest, mean, vary)


def _too_slow(arena: Arena) -> Stalled:
    return Stalled(f"it was too slow for any game to reach round {arena.longest:,}")


def _worst_game(arena: Arena, work: float, least_rounds: int) -> Transcript:
    planning = [Strategy(campaign.play)] if arena.longest > _PLANNED_ABOVE else []
    search(arena, [*planning, *_STRATEGIES], work, least_rounds)
    if not arena.suspects.nearest:
        raise _too_slow(arena)
    transcript = arena.suspects.nearest[0][1]
    require_fair(arena.rules, Inputs.of(transcript))
    if (replay(arena.hunt.connection, Inputs.of(transcript)).p != transcript.p).any():
        raise Stalled(
            "the same game gave other forecasts, so no one game shows what it does. If it draws "
            "at random, --expected measures its mean"
        )
    return transcript


def _worst_on_average(arena: Arena, work: float) -> FreshRuns:
    """Fresh runs of the fixed game whose mean the search found largest."""
    for best in sifting.worst_games(arena, work, 1):
        arena.hunt.allow(arena.budget.strategy_seconds)
        with suppress(OutOfTime):
            runs = FreshRuns(arena, best.script, 0)
            if runs.possible.low == -np.inf:
                raise Stalled(NO_LOWEST_MARGIN.format("the expression"))
            affordable = _ON_FRESH_RUNS * work / runs.cost_of_a_run
            runs.add(int(np.clip(affordable, _LEAST_RUNS, _MOST_RUNS)))
            return runs
    raise _too_slow(arena)


def value_of(promise: Inequality, transcript: Transcript) -> tuple[float, Bindings]:
    """The expression after the last round, worked out exactly, and the comparators that give it."""
    comparators = promise.judge(transcript).comparators
    # The ledger must place the value on one side of a number, which it cannot at an irrational
    # tie. No value ties with both of these.
    for limit in (0.0, ulp(0.0)):
        at_most = replace(promise, tolerance=limit)
        ledger = Ledger(at_most.program, at_most.instances(comparators), sharp=True)
        dict(rulings(ledger, transcript.rounds(), [len(transcript)]))
        if found := [ledger.in_detail(ruling) for ruling in ledger.rulings]:
            best = max(found, key=lambda breach: breach.left)
            return float(finite(np.array(best.left))), best.bindings
    raise InputError(
        "intervals at the highest precision cannot work out the expression in round "
        f"{len(transcript):,} of a game. It may hold a huge exponential, or compare equal "
        "irrationals"
    )
