"""What a failure suggests: remarks on its witness, and other theorems that the target may keep."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from perfcal.impl.language.floats import table
from perfcal.impl.language.formula import P, edges
from perfcal.impl.transcript import Transcript
from perfcal.properties.search.adversaries.phases import Phase
from perfcal.properties.search.failures import Broken, Failure, Stalled
from perfcal.properties.search.findings import Findings
from perfcal.properties.search.playing import play
from perfcal.properties.search.settings import Settings
from perfcal.verify.promises.inequality import Inequality
from perfcal.verify.promises.readings import Reading, flags_for
from perfcal.verify.promises.rounding import reading_of

_LONG_GAME, _LEAST_REPEATS = 1000, 4
"""Rounds of the games that test for recovery. The witness must fit into one that many times."""

_SECONDS_TO_RECOVER = 1.0
"""For each of those games. A hint is not worth a long wait."""

_PLAIN_OUTCOMES = ("contrarian", "ones", "zeros", "separable")

_SMALL = 0.01
"""As a fraction of the range. A witness whose numbers are all below this hints at a guard."""

_LEAST_HORIZON = 8
"""An earlier crash is unlikely to be the end of an array that was made for one length."""

_AT_RANDOM = Reading({"randomised": True}, "It may draw its forecasts at random.")
_ON_AVERAGE = Reading(
    {"expected": True, "randomised": False},
    "A bound on the mean, or in expectation, is a different claim, which many single runs may "
    "exceed.",
)
_ONE_LENGTH = "Is its theorem about one length of game, known beforehand?"
_ONE_ROUND = (
    "Which theorem did you mean? This checked the bound after every round, and a theorem about "
    "one round alone is a weaker promise."
)


def hints(settings: Settings, found: Findings, helps: Callable[[Reading], bool]) -> Iterator[str]:
    """`helps` tells whether a quick search passes under a reading."""
    if found.failure:
        yield from _remarks(settings, found.failure)
    if reading := next(filter(helps, _other_theorems(settings, found)), None):
        yield f"{reading.why} A quick search found no violation with {flags_for(reading.changes)}."


def _remarks(settings: Settings, failure: Failure) -> Iterator[str]:
    """They name no flag, since none was tried."""
    promise = settings.promise
    if failure.kind != promise.kind or not isinstance(promise, Inequality):
        return
    yield from _lesson(promise, failure.transcript)
    if _needs_coins(settings):
        yield (
            "These tests jump in p. Against outcomes that see the forecast, such a bound needs a "
            "forecaster that draws at random."
        )
    if small := _small_numbers(settings, failure.transcript):
        yield (
            f"The {small} in this game are small. Look for a guard, a floor or a threshold "
            "that is large beside them."
        )


def _needs_coins(settings: Settings) -> bool:
    promise = settings.promise
    formulas = [formula for part in range(len(promise.parts)) for formula in promise.formulas(part)]
    return bool(edges(formulas, P)) and not (settings.rules.has_vectors or settings.spec.randomised)


def _other_theorems(settings: Settings, found: Findings) -> Iterator[Reading]:
    """Flags that are worth a try, the likeliest first."""
    failure, promise = found.failure, settings.promise
    if not failure:
        if found.sampling and not found.sampling["repeats_itself"]:
            yield _ON_AVERAGE
    elif failure.kind in ("replay", "purity"):
        yield from (_AT_RANDOM, _ON_AVERAGE)
    elif failure.kind == "range" and not np.isnan(np.array(failure.p[-1], dtype=float)).any():
        length = settings.rules.forecasts.length
        anything = f"box(-inf, inf, dim={length})" if length else "-inf,inf"
        yield Reading({"forecasts": anything}, "Its theorem may allow such forecasts.")
    elif failure.kind == "crash" and len(failure.p) > _LEAST_HORIZON and not promise.horizon:
        yield Reading({"horizon": len(failure.p) - 1}, _ONE_LENGTH)
    elif failure.kind != promise.kind:
        return
    elif of_rounding := reading_of(settings.spec, failure.transcript, failure.comparators):
        yield of_rounding  # for a tolerance that the user typed: the default was doubted already
    elif _needs_coins(settings) and settings.rules.alternating:  # its predict may draw from a seed
        yield _AT_RANDOM
    elif isinstance(promise, Inequality) and _recovers(settings, promise, failure):
        yield Reading({"horizon": settings.limited(_LONG_GAME)}, _ONE_ROUND)


def _small_numbers(settings: Settings, transcript: Transcript) -> str | None:
    """Which of a witness's numbers are all small beside their range, if any are."""
    rules = settings.rules
    kinds = [("features", transcript.x, rules.features), ("outcomes", transcript.y, rules.outcomes)]
    if transcript.p.shape == transcript.y.shape:
        kinds.append(("errors", transcript.y - transcript.p, rules.outcomes))
    for name, values, space in kinds:
        if 0 < abs(values).max(initial=0) <= _SMALL * np.ptp(space.entries.ends):
            return name
    return None


def _recovers(settings: Settings, promise: Inequality, failure: Failure) -> bool:
    """Whether an early violation is gone by the end of a few long games, itself repeated too."""
    rounds = settings.limited(_LONG_GAME)
    is_early = _LEAST_REPEATS * len(failure.p) <= rounds
    if promise.horizon or not is_early:
        return False
    at_the_end = replace(promise, horizon=rounds)
    with settings.connect() as connection, suppress(Broken, Stalled):
        again = failure.inputs.only([t % len(failure.p) for t in range(rounds)])
        plain = [
            settings.adversary([Phase(rounds, rule, "boundary")], 0) for rule in _PLAIN_OUTCOMES
        ]
        turn = [
            Phase(rounds // 2, "zeros", "boundary"),
            Phase(rounds - rounds // 2, "ones", "boundary"),
        ]
        for adversary in (again, settings.adversary(turn, 0), *plain):
            transcript = play(connection, adversary, _SECONDS_TO_RECOVER).transcript
            if len(transcript) < rounds or at_the_end.judge(transcript).verdict != "holds":
                return False
        return True
    return False


def _lesson(promise: Inequality, transcript: Transcript) -> Iterator[str]:
    """Why fitting the outcomes is not enough for calibration, in the witness's own numbers."""
    if not (calibration := promise.calibration()) or len(transcript) <= 2:
        return
    with np.errstate(all="ignore"):
        steps = table(calibration.tests, transcript.x, transcript.p) * (transcript.y - transcript.p)
        worst = int(np.abs(steps.sum(axis=1)).argmax())
        added = int((steps[worst] * steps[worst].sum() > 0).sum())
    yield (
        f"In {added} of {len(transcript)} rounds the error added to that sum instead of "
        "cancelling it. To keep such a bound, a forecaster must go on correcting itself for as "
        "long as the sum leans one way; fitting the outcomes well is not enough."
    )
