"""The readings under which a violation is only a matter of the forecaster's own rounding."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.spaces import AnySpace, EuclideanBall, Simplex
from perfcal.impl.transcript import Floats, Transcript
from perfcal.verify.promises.options import DEFAULT_TOLERANCE, PromiseOptions
from perfcal.verify.promises.promise import power_of_ten_above
from perfcal.verify.promises.readings import Reading
from perfcal.verify.promises.specification import Specification
from perfcal.verify.results.certification import JudgedFor

_BINS = re.compile(r"\bbins\(([^(),]+)\)")
_SHIFTS, _FLOAT32_SHIFTS = ("-1e-12", "1e-12"), ("-1e-7", "1e-7")
"""A little more than the rounding of a forecast in float64, and in float32."""

_FLOATS_A_ROUND = 64
"""How far rounding may leave each forecast from its exact value. A learner with a rate of 0.01
stalls 50 floats short of its goal, since its step is then too small to change a float."""

_MOST_ERROR = 1e-2
"""As a fraction of the forecasts' range. No larger error counts as rounding, however coarse the
floats are."""

_DEFAULT_ERROR = 1e-6
"""As a fraction of the same. The default tolerance may grow to allow for an error so small."""

_ROUND_BITS = 21
"""A forecast with no more bits, such as 3/8 or the end of 20 bisections, fits float32 whatever it
was worked out in, and so says nothing of its type. Nor does a whole number."""

_FLOATS_PAST_AN_END = 4
"""As `range_ends` allows in float64, where such a forecast simply counts as that end."""

_LONGER_GAMES = 4
"""A larger tolerance allows at least this many times the rounding of the game that needed it."""

_FLOAT64, _FLOAT32 = float(np.finfo(float).eps), float(np.finfo(np.float32).eps)


def precision_of(forecasts: Floats) -> float:
    """The step from 1 to the next float of their type, as far as their values show that."""
    finite = forecasts[np.isfinite(forecasts)]
    with np.errstate(over="ignore"):
        fit = (finite.astype(np.float32) == finite).all()
    were_rounded = (np.frexp(finite)[0] * 2**_ROUND_BITS % 1 != 0) & (finite % 1 != 0)
    return _FLOAT32 if fit and were_rounded.any() else _FLOAT64


def reading_of(
    spec: Specification,
    game: Transcript,
    comparators: Sequence[JudgedFor],
    precision: float | None = None,
) -> Reading | None:
    """One under which rounding could explain why the game's last round breaks the promise."""
    precision = precision or precision_of(game.p)
    larger = _larger_tolerance(spec, game, comparators, precision)
    return larger or _shifted_bins(spec, game, precision)


def _larger_tolerance(
    spec: Specification, game: Transcript, comparators: Sequence[JudgedFor], precision: float
) -> Reading | None:
    """If rounding alone could break the promise by as much as the game's last round does."""
    width, of_outcomes = (
        space.entries.high - space.entries.low
        for space in (spec.rules.forecasts, spec.rules.outcomes)
    )
    peak = float(abs(game.p).max(initial=0.0, where=np.isfinite(game.p)))
    # A small forecast may be the difference of two numbers that span the range.
    step = max(precision * peak, _FLOAT64 * min(width, of_outcomes))
    error = min(_FLOATS_A_ROUND * step, _MOST_ERROR * width)
    excess, rounding = spec.promise.excess_and_rounding(game, comparators, error)
    if not (0 < rounding < np.finfo(float).max / 100 and excess <= rounding):
        return None
    stated, tolerance = spec.promise.stated(), power_of_ten_above(_LONGER_GAMES * rounding)
    why = (
        f"The promise fails by only {excess:.2g}, which errors of {error:.2g} in the forecasts "
        "would explain. So the forecaster's own rounding may be the cause, and not its method."
    )
    if "tolerance" not in spec.promise.takes:
        return Reading({"bound": f"{stated.bound} + {tolerance:g}"}, why)
    default_error = _DEFAULT_ERROR * min(width, max(peak, of_outcomes))
    by_default = min(DEFAULT_TOLERANCE, rounding * min(_LONGER_GAMES, default_error / error))
    # The default must cover twice the excess. Else the next game could fail by a hair more, and
    # ask for this same reading again.
    if 2 * excess > by_default:
        return Reading({"tolerance": tolerance, "tolerance_floor": None}, why)
    if stated.tolerance_floor is None:
        return Reading({"tolerance": by_default}, why, is_default=True)
    return Reading({"tolerance_floor": by_default / len(game)}, why, is_default=True)


def wider_range(space: AnySpace, forecast: Floats, precision: float) -> Reading | None:
    """If a forecast in coarse floats is only a few of their steps outside its space."""
    low, high = space.entries.ends
    size = max((abs(end) for end in (low, high) if np.isfinite(end)), default=0.0)
    slack = _FLOATS_PAST_AN_END * precision * size
    with np.errstate(all="ignore"):
        outside = [np.max(low - forecast), np.max(forecast - high)]
        outside += [abs(forecast.sum() - 1)] if isinstance(space, Simplex) else []
        outside += [np.linalg.norm(forecast) - high] if isinstance(space, EuclideanBall) else []
    if precision == _FLOAT64 or not (slack and all(distance <= slack for distance in outside)):
        return None
    wider = f"{low - power_of_ten_above(slack):.12g},{high + power_of_ten_above(slack):.12g}"
    return Reading(
        {"forecasts": f"box({wider}, dim={space.length})" if space.length else wider},
        "The forecast is outside its space by no more than the rounding of its type of float. "
        "Work it out in float64, or allow for that.",
    )


def _shifted_bins(spec: Specification, game: Transcript, precision: float) -> Reading | None:
    """If the game keeps the promise once the edges of its bins move by a rounding error."""
    stated = spec.promise.stated()
    texts = [stated.tests] if stated.tests else stated.promise or []
    if not _BINS.search(" ".join(texts)):
        return None
    same = replace(
        PromiseOptions.among(stated._asdict()),
        dim=spec.rules.dim,
        outcomes=spec.rules.outcomes,
        forecasts=spec.rules.forecasts,
    )
    for shift in (*_SHIFTS, *(_FLOAT32_SHIFTS if precision > _FLOAT64 else ())):
        moved = [_BINS.sub(rf"bins(\1, shift={shift})", text) for text in texts]
        options = replace(same, tests=moved[0]) if stated.tests else replace(same, promise=moved)
        with suppress(InputError):
            if spec.promise.read(spec.contract, options).judge(game).verdict == "holds":
                return Reading(
                    {"tests": moved[0]} if stated.tests else {"promise": moved},
                    "Some forecasts lie within rounding of a bin's edge, as the float 0.3 lies "
                    "just below 3/10.",
                )
    return None
