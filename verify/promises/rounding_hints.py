"""Telling when a violation may be only a matter of the forecaster's own rounding."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from math import ulp

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.transcript import Transcript
from perfcal.verify.promises.options import PromiseOptions
from perfcal.verify.promises.specification import Specification

_BINS = re.compile(r"\bbins\(([^(),]+)\)")
_SHIFTS, _FLOAT32_SHIFTS = ("-1e-12", "1e-12"), ("-1e-7", "1e-7")
"""A little more than the rounding of a forecast in float64, and in float32."""

_FLOATS_A_ROUND = 64
"""How far rounding may leave each forecast from its exact value. A learner with a rate of 0.01
stalls 50 floats short of its goal, since its step is then too small to change a float."""


def shift_hint(spec: Specification, broken: Sequence[Transcript]) -> list[str]:
    """If the games keep the promise once the edges move by a rounding error, a sentence on it."""
    stated = spec.promise.stated()
    texts = [stated.tests] if stated.tests else stated.promise or []
    if not (broken and (first := _BINS.search(" ".join(texts)))):
        return []
    with np.errstate(over="ignore"):
        in_float32 = all((game.p.astype("float32") == game.p).all() for game in broken)
    same = replace(
        PromiseOptions.among(stated._asdict()),
        dim=spec.rules.dim,
        outcomes=spec.rules.outcomes,
        forecasts=spec.rules.forecasts,
    )
    for shift in (*_SHIFTS, *(_FLOAT32_SHIFTS if in_float32 else ())):
        moved = [_BINS.sub(rf"bins(\1, shift={shift})", text) for text in texts]
        options = replace(same, tests=moved[0]) if stated.tests else replace(same, promise=moved)
        with suppress(InputError):
            promise = spec.promise.read(spec.contract, options)
            if all(promise.judge(game).verdict == "holds" for game in broken):
                return [
                    "Some forecasts lie within rounding of a bin's edge, as the float 0.3 lies "
                    "just below 3/10. These rounds keep the promise with "
                    f"bins({first[1]}, shift={shift})."
                ]
    return []


def size_hint(spec: Specification, witness: Transcript) -> list[str]:
    """If the forecasts' rounding, summed over the rounds, could be the violation, a sentence."""
    sizes = np.abs(witness.p)
    peak = float(sizes.max(initial=0.0, where=np.isfinite(sizes)))
    promise, rounding = spec.promise, _FLOATS_A_ROUND * ulp(peak) * len(witness)
    if not promise.cumulative or rounding <= (promise.stated().tolerance or 0.0):
        return []
    excess = promise.judge(witness).excess
    if excess is None or excess > rounding:
        return []
    advice = " A larger --tolerance allows for that." if "tolerance" in promise.takes else ""
    return [
        f"Forecasts reached {peak:.2g}, where floats are {ulp(peak):.2g} apart, and the promise "
        f"fails by only {excess:.2g} in round {len(witness):,}. So the forecaster's own rounding "
        f"may be the cause, and not its method.{advice}"
    ]
