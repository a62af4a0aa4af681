"""The innocent readings that a violation must survive, and how each is noticed.

Each function here only looks at one failed run. `rereading.py` runs the search again under the
reading that it gives.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.language.kernel import MAX_DIM
from perfcal.impl.spaces import EuclideanBall
from perfcal.impl.transcript import Transcript
from perfcal.properties.case import Case
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.failures import Broken, Failure, Stalled
from perfcal.properties.search.playing import replay
from perfcal.properties.search.settings import Settings
from perfcal.properties.search.shrinking import fails_afresh
from perfcal.properties.targets.process import Died, TimedOut
from perfcal.verify.promises import rounding
from perfcal.verify.promises.options import PromiseOptions
from perfcal.verify.promises.readings import Reading
from perfcal.verify.promises.rules import DOMAINS

_ONE_PREDICT = Reading(
    {"alternating": True},
    "If predict is meant to be called just once a round, add --alternating. If it should change "
    "nothing, this is a bug.",
)

OWN_SEED = Reading(
    {},
    "The target fixes its own seed, so every run met the same luck. Take a seed parameter, or draw "
    "from random or numpy.random without seeding them.",
)
"""It changes the target, and no option: see `Target.ignores_own_seeds`."""

_FLOAT16_BITS = 11
"""Significant bits. A forecast with more was not worked out in floats of 16 bits."""

_EXACT_BITS = 3
"""A forecast with no more significant bits, such as 3/4, was most likely never rounded."""

_ROUNDS_ASKED = 8
"""Played before the worker is asked for its forecasts' type, since the first forecast may be a
constant of another type. So short a game is played one call at a time."""

_MOST_STARTS = 8
"""A target that dies in each try must be started again, which is slow."""

_OTHER_SEEDS = 4
"""A right target fails with a chance of δ, so this many in a row would be a rare coincidence."""


def readings_of(case: Case, typed: PromiseOptions) -> Iterator[Reading]:
    """Those that could explain the case's violation. What the user `typed` is not in doubt."""
    doubts = [
        (_one_predict_a_round, None),
        (_of_rounding, typed.tolerance),
        (_rounded_past_an_end, None),
        (_other_dim, typed.dim),
        (_smaller_domain, typed.domain),
        (_two_outcomes, typed.outcomes),
        (_own_seed, None),
    ]
    for doubt, settled_by in doubts if case.found.status == "violated" else ():
        if settled_by is None and (reading := doubt(case)):
            yield reading


def _one_predict_a_round(case: Case) -> Reading | None:
    """Extra calls in the search can also make a game seem to change when it is replayed."""
    settings, failure = case.settings, case.found.failure
    if not failure or settings.rules.alternating or not settings.target.shows_forecasts:
        return None
    if failure.kind in ("purity", "probed-crash"):
        return _ONE_PREDICT
    if failure.kind == "replay" and not _fails_alike(settings, failure, failure.inputs):
        return _ONE_PREDICT
    return None


def _of_rounding(case: Case) -> Reading | None:
    if not case.broken:
        return None
    game, comparators = case.broken
    return rounding.reading_of(case.settings.spec, game, comparators, _precision(case, game))


def _rounded_past_an_end(case: Case) -> Reading | None:
    if not ((failure := case.found.failure) and failure.kind == "range"):
        return None
    if None in failure.p or not np.isfinite((game := failure.transcript).p[-1]).all():
        return None
    return rounding.wider_range(case.settings.rules.forecasts, game.p[-1], _precision(case, game))


def _precision(case: Case, game: Transcript) -> float:
    """A float of 16 bits looks like any round number, so for those the target's worker is asked."""
    by_values, digits = rounding.precision_of(game.p), np.frexp(game.p[np.isfinite(game.p)])[0]
    fit_16_bits = not (digits * 2**_FLOAT16_BITS % 1).any()
    look_rounded = (digits * 2**_EXACT_BITS % 1).any()
    if not (fit_16_bits and look_rounded) or case.settings.target.style == "command":
        return by_values
    with case.settings.connect() as connection, suppress(Stalled, InputError, Died, TimedOut):
        with suppress(Broken):
            replay(connection, Inputs.of(game[:_ROUNDS_ASKED]))
        return max(by_values, connection.precision())
    return by_values


def _other_dim(case: Case) -> Reading | None:
    """If it crashes at once, and gets through a round when x has another length."""
    settings, failure = case.settings, case.found.failure
    if not (failure and failure.kind == "crash" and len(failure.p) == 1):
        return None
    with settings.connect() as connection:
        for dim in filter(None, [settings.rules.dim, *range(MAX_DIM + 1)]):  # its own comes first
            if connection.starts > _MOST_STARTS or connection.waited > settings.budget.seconds:
                break
            connection.rules = replace(settings.rules, features=EuclideanBall(dim))
            with suppress(Broken, Stalled, InputError):
                replay(connection, Inputs(np.eye(dim)[:1], failure.inputs.y[:1]))
                why = f"No --dim was given, so x had {settings.rules.dim} entries."
                return None if dim == settings.rules.dim else Reading({"dim": dim}, why)
    return None


def _two_outcomes(case: Case) -> Reading | None:
    """If it crashes only on an outcome that lies between 0 and 1."""
    settings, failure = case.settings, case.found.failure
    if not (failure and failure.kind == "crash"):
        return None
    x, y = failure.inputs.x, failure.inputs.y
    if (y.round() == y).all() or _fails_alike(settings, failure, Inputs(x, y.round())):
        return None
    return Reading(
        {"binary": True},
        "If your theorem has only the outcomes 0 and 1, add --binary. If it allows those between "
        "them, add --outcomes=0,1, and this is a violation.",
    )


def _smaller_domain(case: Case) -> Reading | None:
    """So few points as boolean features have would hide most faults. So that reading is only for a
    target that crashes, as on a key that it does not know."""
    settings, failure = case.settings, case.found.failure
    if not settings.rules.dim:
        return None
    x = case.features
    names = list(DOMAINS)
    for name in names[names.index(settings.rules.domain) + 1 :]:
        moved = abs(x) if name == "cube" else (x != 0).astype(float)
        is_likely = name == "cube" or (failure and failure.kind == "crash")
        if not is_likely or (moved == x).all():
            continue
        if not (failure and _fails_alike(settings, failure, Inputs(moved, failure.inputs.y))):
            return Reading(
                {"domain": name},
                f"No --domain was given, so x lay anywhere in the unit ball. If your theorem has "
                f"only features {'in [0, 1]' if name == 'cube' else 'of 0 or 1'}, add --domain "
                f"{name}. If it allows the ball, add --domain ball, and this is a violation.",
            )
    return None


def _fails_alike(settings: Settings, failure: Failure, inputs: Inputs) -> bool:
    """A quick way to see that a reading does not help, which spares the search."""
    with suppress(Stalled, InputError):
        again = fails_afresh(replace(settings, run_seed=failure.seed), failure.kind, inputs)
        return again is not None and again.kind == failure.kind
    return False


def _own_seed(case: Case) -> Reading | None:
    """If runs all had the same forecasts, and get others once the target's seeds are ignored."""
    sampling, settings = case.found.sampling, case.settings
    looks_fixed = sampling and sampling["repeats_itself"] and not settings.target.ignores_own_seeds
    if not (looks_fixed and case.broken) or settings.target.style == "command":
        return None
    game = case.broken[0]
    varied = replace(settings, target=replace(settings.target, ignores_own_seeds=True))
    with varied.connect() as connection, suppress(Broken, Stalled, InputError):
        for seed in range(_OTHER_SEEDS):
            connection.seed = seed
            if (replay(connection, Inputs.of(game)).p != game.p).any():
                return OWN_SEED
    return None
