"""The readings under which a violation is only a matter of the forecaster's own rounding."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.spaces import AnySpace, Box, Interval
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

_ROUND_BITS = 21
"""A forecast with no more, such as 3/8 or the end of 20 bisections, is a float32
whatever it was worked out in."""

_FLOAT32_PAST_AN_END = 5e-7
"""As a fraction of the larger end: four steps."""

_LONGER_GAMES = 4
"""A larger tolerance allows at least this many times the rounding of the game that needed it."""


def reading_of(
    spec: Specification, game: Transcript, comparators: Sequence[JudgedFor]
) -> Reading | None:
    """One under which rounding could explain why the game's last round breaks the promise."""
    return _larger_tolerance(spec, game, comparators) or _shifted_bins(spec, game)


def _larger_tolerance(
    spec: Specification, game: Transcript, comparators: Sequence[JudgedFor]
) -> Reading | None:
    """If rounding alone could break the promise by as much as the game's last round does."""
    step = _step_between_floats(spec, game.p)
    excess, rounding = spec.promise.excess_and_rounding(game, comparators, _FLOATS_A_ROUND * step)
    if not (0 < rounding < np.finfo(float).max / 100 and excess <= rounding):
        return None
    stated, tolerance = spec.promise.stated(), power_of_ten_above(_LONGER_GAMES * rounding)
    why = (
        f"The promise fails by only {excess:.2g}, and forecasts of this size are rounded in steps "
        f"of {step:.2g}. So the forecaster's own rounding may be the cause, and not its method."
    )
    if "tolerance" not in spec.promise.takes:
        return Reading({"bound": f"{stated.bound} + {tolerance:g}"}, why)
    if excess > DEFAULT_TOLERANCE:
        return Reading({"tolerance": tolerance, "tolerance_floor": None}, why)
    if stated.tolerance_floor is None:
        return Reading({"tolerance": min(tolerance, DEFAULT_TOLERANCE)}, why, is_default=True)
    floor = power_of_ten_above(tolerance / len(game))
    return Reading({"tolerance_floor": floor}, why, is_default=True)


def wider_range(space: AnySpace, forecast: Floats) -> Reading | None:
    """If a forecast in float32 is only a few of its steps past an end. In float64, such a one
    counts as that end."""
    low, high = space.entries.ends
    ends = np.array([end for end in (low, high) if np.isfinite(end)])
    if not (isinstance(space, Interval | Box) and ends.any() and _are_float32(np.ravel(forecast))):
        return None
    slack = power_of_ten_above(_FLOAT32_PAST_AN_END * abs(ends).max())
    if not ((low - slack <= forecast) & (forecast <= high + slack)).all():
        return None
    wider = f"{low - slack:.12g},{high + slack:.12g}"
    return Reading(
        {"forecasts": f"box({wider}, dim={space.length})" if space.length else wider},
        "The forecast is past its range by no more than the rounding of float32. Clip it, or "
        "allow for that.",
    )


def _step_between_floats(spec: Specification, forecasts: Floats) -> float:
    """Near the largest forecast. A small one may be the difference of two that span their range."""
    spaces = spec.rules.forecasts, spec.rules.outcomes
    width = min(space.entries.high - space.entries.low for space in spaces)
    size = float(abs(forecasts).max(initial=width, where=np.isfinite(forecasts)))
    return size * float(np.finfo(np.float32 if _are_float32(forecasts) else float).eps)


def _are_float32(forecasts: Floats) -> bool:
    finite = forecasts[np.isfinite(forecasts)]
    with np.errstate(over="ignore"):
        fit = (finite.astype(np.float32) == finite).all()
    return bool(fit and (np.frexp(finite)[0] * 2**_ROUND_BITS % 1).any())


def _shifted_bins(spec: Specification, game: Transcript) -> Reading | None:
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
    for shift in (*_SHIFTS, *(_FLOAT32_SHIFTS if _are_float32(game.p) else ())):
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
