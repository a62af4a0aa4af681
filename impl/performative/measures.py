"""How good a predictor is on the data that it brings about.

Each measure is exact in a FiniteWorld and otherwise sampled. All are on the scale where outcomes
lie in [0, 1].
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar, cast

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.language.evaluation import evaluate
from perfcal.impl.language.floats import FLOATS
from perfcal.impl.language.formula import Formula, features_needed
from perfcal.impl.language.parser import parse_tests
from perfcal.impl.performative.expectations import (
    LEVEL,
    Estimate,
    Integrand,
    Predictor,
    Rule,
    expect,
    forecasts_of,
    largest,
)
from perfcal.impl.performative.worlds import World
from perfcal.impl.transcript import Floats

SAMPLES = 20_000
"""Enough for an interval of about ±0.01 on an error."""

Test = Callable[[Floats, float], float]
Member = TypeVar("Member")


def loss(p: Floats, y: Floats) -> Floats:
    """The paper's squared loss, ℓ(p, y) = ½ (y − p)². Both gaps are measured in it."""
    return (y - p) ** 2 / 2


def squared_error(x: Floats, p: Floats, y: Floats) -> Floats:
    return np.square(y - p)


def formula_error(c: Formula, x: Floats, p: Floats, y: Floats) -> Floats:
    if len(x) < (needed := features_needed([c])):
        raise InputError(f"a test reads x[{needed - 1}], but x has length {len(x)}")
    return evaluate(c, FLOATS, x, p) * (y - p)


def _each(function: Callable[..., float], x: Floats, p: Floats, *more: float) -> Floats:
    values = np.array([function(x.copy(), forecast, *more) for forecast in p.tolist()], dtype=float)
    if not np.isfinite(values).all():
        raise InputError(f"{function!r} is not finite at x = {x}, p = {p[~np.isfinite(values)][0]}")
    return values


def _function_error(c: Test, x: Floats, p: Floats, y: Floats) -> Floats:
    return _each(c, x, p) * (y - p)


def _members(name: str, members: Sequence[Member]) -> Sequence[Member]:
    if callable(members) or not len(members):
        raise InputError(f"{name} must be a list with at least one member")
    return members


def calibration_error(
    predictor: Predictor,
    world: World,
    tests: str | Sequence[str | Test],
    *,
    samples: int = SAMPLES,
    seed: int = 0,
) -> Estimate:
    """Definition 1.1: the largest |E c(x, p)(y − p)| over the tests."""
    integrands: list[Integrand] = []
    for test in [tests] if isinstance(tests, str) else _members("tests", tests):
        if isinstance(test, str):
            integrands += [partial(formula_error, c) for c in parse_tests(test).formulas]
        else:
            integrands.append(partial(_function_error, test))
    return largest(
        [abs(estimate) for estimate in expect(integrands, predictor, world, samples, seed)]
    )


def oi_advantage(
    predictor: Predictor,
    world: World,
    distinguishers: Sequence[Callable[[Floats, float, float], float]],
    *,
    samples: int = SAMPLES,
    seed: int = 0,
) -> Estimate:
    """The largest |E A(x, p, y) − E A(x, p, ỹ)| over the distinguishers, where ỹ ~ Ber(p)."""

    def advantage(a: Callable[..., float], x: Floats, p: Floats, y: Floats) -> Floats:
        rows = np.broadcast_to(y, (len(y), len(p))).tolist()
        real = np.array([[a(x.copy(), *z) for z in zip(p.tolist(), r, strict=True)] for r in rows])
        return cast(Floats, real - p * _each(a, x, p, 1.0) - (1 - p) * _each(a, x, p, 0.0))

    integrands = [partial(advantage, a) for a in _members("distinguishers", distinguishers)]
    return largest(
        [abs(estimate) for estimate in expect(integrands, predictor, world, samples, seed)]
    )


def risk(predictor: Predictor, world: World, *, samples: int = SAMPLES, seed: int = 0) -> Estimate:
    """The performative risk E (y − p)²."""
    return expect([squared_error], predictor, world, samples, seed)[0]


def stability_gap(
    predictor: Predictor,
    world: World,
    benchmarks: Sequence[Rule],
    *,
    samples: int = SAMPLES,
    seed: int = 0,
) -> Estimate:
    """E ℓ(p, y) − min_h E ℓ(h(x), y), all on the outcomes that the predictor brings about."""

    def gap(h: Rule, x: Floats, p: Floats, y: Floats) -> Floats:
        return cast(
            Floats,
            loss(p, y)
            - np.mean([loss(forecast, y) for forecast in forecasts_of(h, world, x)], axis=0),
        )

    integrands = [partial(gap, h) for h in _members("benchmarks", benchmarks)]
    return largest(expect(integrands, predictor, world, samples, seed))


def optimality_gap(
    predictor: Predictor,
    world: World,
    benchmarks: Sequence[Rule],
    *,
    samples: int = SAMPLES,
    seed: int = 0,
) -> Estimate:
    """E ℓ(p, y) − min_h E ℓ(h(x), y), each on the outcomes that it brings about itself."""
    everyone = [predictor, *_members("benchmarks", benchmarks)]
    own, *others = (
        expect([lambda x, p, y: loss(p, y)], rule, world, samples, seed, LEVEL / len(everyone))[0]
        for rule in everyone
    )
    return largest(
        [Estimate(own.value - h.value, own.low - h.high, own.high - h.low, h.exact) for h in others]
    )
