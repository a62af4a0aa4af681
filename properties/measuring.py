"""How large the search can make an expression, at each of a few lengths."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ulp
from typing import NamedTuple, cast

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.progress import Progress
from perfcal.impl.transcript import Transcript
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.failures import Broken, Stalled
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
from perfcal.properties.targets.connection import Connection
from perfcal.properties.targets.executors import Executor
from perfcal.verify.certificates.evidence import rounds_of
from perfcal.verify.inequalities.ledger import Ledger
from perfcal.verify.promises.inequality import Inequality
from perfcal.verify.promises.options import PromiseOptions
from perfcal.verify.promises.specification import Specification, with_rules
from perfcal.verify.results.certification import Bindings
from perfcal.verify.results.measurement import Measured
from perfcal.verify.transcripts.exact_tier import rulings
from perfcal.verify.transcripts.judgement import finite

_STRATEGIES = [EXHAUSTIVE, *ON_SCRIPTS]

_PLANNED_ABOVE = 16
"""Rounds. A shorter game needs no planning ahead."""

_AT_THE_HORIZON, _LEAST_WORK = 1.5, 0.01
"""In budgets. A shorter length gets half a budget times its fraction of the horizon, but this at
least."""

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


class _Reached(NamedTuple):
    value: float
    transcript: Transcript
    bindings: Bindings
    played: int
    cut_short: bool
    digest: str | None


def measured(targets: Sequence[Settings], run: Executor, progress: Progress) -> Iterator[Measured]:
    horizon = targets[0].promise.horizon or 1
    lengths = [1 << k for k in range(horizon.bit_length()) if 1 << k < horizon] + [horizon]
    # Three jobs of about the same size, since the work goes with the length.
    groups = [group for group in (lengths[-1:], lengths[-2:-1], lengths[:-2]) if group]
    results = run(
        _work, [_MeasuringJob(settings, group) for settings in targets for group in groups]
    )
    for done, settings in enumerate(targets):
        progress("measuring", done, len(targets))
        games = [reached for _ in groups for reached in next(results)]
        games.sort(key=lambda reached: len(reached.transcript))
        values, last = [reached.value for reached in games], games[-1]
        yield {
            "name": settings.target.name,
            "digest": last.digest,
            "curve": {"rounds": lengths, "value": values},
            "growth": growth(lengths, values),
            "witness": {"rounds": rounds_of(last.transcript), "bindings": last.bindings},
            "played": sum(reached.played for reached in games),
            "cut_short": any(reached.cut_short for reached in games),
        }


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
            return [_reach(job.settings, connection, rounds) for rounds in job.lengths]
        except Broken as broken:
            failure = broken.failure
            raise InputError(
                f"cannot measure {name}: it failed in round {len(failure.p):,} of a game. "
                f"{failure.detail} perfcal certify gives a short witness"
            ) from None
        except Stalled as stalled:
            raise InputError(f"cannot measure {name}: {stalled}") from None


def _reach(whole_run: Settings, connection: Connection, rounds: int) -> _Reached:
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
    arena = Arena(hunt, judging=False)
    search(
        arena,
        [Strategy(campaign.play), *_STRATEGIES] if rounds > _PLANNED_ABOVE else _STRATEGIES,
        work,
        int(2 * fraction * settings.budget.steering),
    )
    if not arena.suspects.nearest:
        raise Stalled(f"it was too slow for any game to reach round {rounds:,}")
    transcript = arena.suspects.nearest[0][1]
    require_fair(settings.rules, Inputs.of(transcript))
    if (replay(connection, Inputs.of(transcript)).p != transcript.p).any():
        raise Stalled("the same game gave other forecasts, so no one game shows what it does")
    value, bindings = value_of(promise, transcript)
    cut_short = hunt.findings.cut_short
    return _Reached(
        value, transcript, bindings, connection.played - before, cut_short, connection.digest
    )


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
