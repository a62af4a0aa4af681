"""Naming the flag that would explain a failure, for a target that made another promise."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import isfinite

import numpy as np

from perfcal.impl.language.floats import table
from perfcal.impl.language.formula import P, edges
from perfcal.impl.spaces import UNIT
from perfcal.impl.transcript import Transcript
from perfcal.properties.search.adversaries.phases import Phase
from perfcal.properties.search.failures import Broken, Failure, Stalled
from perfcal.properties.search.playing import play
from perfcal.properties.search.settings import Settings
from perfcal.verify.promises.inequality import Inequality
from perfcal.verify.promises.rounding_hints import size_hint

_LONG_GAME, _LEAST_REPEATS = 1000, 4
"""Rounds of the games that test for recovery. The witness must fit into one that many times."""

_SECONDS_TO_RECOVER = 1.0
"""For each of those games. A hint is not worth a long wait."""

_PLAIN_OUTCOMES = ("contrarian", "ones", "zeros", "separable")

_SMALL = 0.01
"""As a fraction of the range. A witness whose numbers are all below this hints at a guard."""

_LEAST_HORIZON = 8
"""An earlier crash is unlikely to be the end of an array that was made for one length."""


def hints(settings: Settings, failure: Failure) -> Iterator[str]:
    under = "" if "randomised" in settings.promise.takes else " with --contract regret"
    random = f"If it draws its forecasts at random, try --randomised{under}."
    if isinstance(settings.promise, Inequality):
        random += " For a bound on its mean, try --expected."
    alternating = "If each predict must be followed by its update, try --alternating."
    if settings.rules.delay:
        alternating = "If predict must be called just once a round, try --alternating."
    last, promise = failure.p[-1], settings.promise
    match failure.kind:
        case "replay":
            yield random
        case "purity":
            yield from (alternating, random)
        case "probed-crash":
            yield alternating
        case "range" if last is not None and not np.isnan(last).any():
            if settings.rules.domain == "ball" and (failure.inputs.x < 0).any():
                yield "If its theorem has no features below 0, try --domain cube."
            if settings.rules.forecasts == UNIT and isfinite(last) and promise.kind != "promise":
                yield f"If it tracks a quantile, and may leave [0, 1], try --quantile Q{under}."
            if "forecasts" in promise.takes:
                length = settings.rules.forecasts.length
                anything = f' "box(-inf, inf, dim={length})"' if length else "=-inf,inf"
                yield f"If its theorem allows such forecasts, say so, as in --forecasts{anything}."
        case "crash" if "MemoryError" in failure.detail or "signal 9" in failure.detail:
            yield "It may have run out of memory."
        case "crash" if len(failure.p) > _LEAST_HORIZON and not settings.promise.horizon:
            rounds = len(failure.p) - 1
            yield (
                f"Is its theorem about one length of game, known beforehand? Then --horizon "
                f"{rounds}{under} states that theorem. --max-rounds only keeps the games short."
            )
        case kind if kind == promise.kind and isinstance(promise, Inequality):
            if size_hint(settings.spec, failure.transcript):  # the report blames rounding already
                return
            yield from _lesson(promise, failure.transcript)
            formulas = [
                formula for part in range(len(promise.parts)) for formula in promise.formulas(part)
            ]
            jumps = edges(formulas, P) and not settings.rules.has_vectors
            if jumps and not settings.spec.randomised:
                yield (
                    "These tests jump in p, and such a bound cannot be kept against outcomes that "
                    f"see the forecast. {random}"
                )
            if small := _small_numbers(settings, failure.transcript):
                yield (
                    f"The {small} in this game are small. Look for a guard, a floor or a threshold "
                    "that is large beside them."
                )
            elif not promise.horizon and _recovers(settings, promise, failure):
                yield (
                    "Which theorem did you mean? This checked the bound after every round. Some "
                    "longer games ended within it, and a theorem about round N alone is a "
                    "weaker promise, which --horizon N states."
                )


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
    if _LEAST_REPEATS * len(failure.p) > rounds:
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
