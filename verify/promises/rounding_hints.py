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

_FAR_PAST_OUTCOMES = 1000
"""Forecasts of the outcomes' own size round by no more than a tolerance is meant to absorb."""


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
    """If forecasts grew so large that their rounding alone could be the violation, a sentence."""
    sizes = np.abs(witness.p)
    peak = float(sizes.max(initial=0.0, where=np.isfinite(sizes)))
    if peak <= _FAR_PAST_OUTCOMES * max(map(abs, spec.rules.outcomes.entries.ends)):
        return []
    excess = spec.promise.judge(witness).excess
    if excess is None or excess > ulp(peak) * len(witness):
        return []
    return [
        f"Forecasts reached {peak:.2g}, where floats are {ulp(peak):.2g} apart, and the promise "
        f"fails by only {excess:.2g}. So the forecaster's own rounding may be the cause, and not "
        "its method."
    ]
