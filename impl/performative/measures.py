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
    """How far a predictor is from calibrated, on the outcomes that it brings about.

    Parameters
    ----------
    predictor : BatchPredictor or callable
        What `train` returns, or a function from x to a forecast or to a list of equally likely
        forecasts.
    world : World
        Where the predictor is deployed. In a `FiniteWorld` the result is exact.
    tests : str or list
        The functions c(x, p), as text such as `"1, p - 1/2"` or as Python functions.
    samples : int, default 20000
        The number of rounds to draw, where the world is not finite.
    seed : int, default 0
        The seed of those draws.

    Returns
    -------
    Estimate
        The largest |E c(x, p)(y − p)| over the tests, which is Definition 1.1 of the paper.
    """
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
    """How well real outcomes can be told from coins with the forecast as their bias.

    The paper calls the lack of such an advantage outcome indistinguishability.

    Parameters
    ----------
    predictor : BatchPredictor or callable
        What `train` returns, or a function from x to a forecast or to a list of equally likely
        forecasts.
    world : World
        Where the predictor is deployed. In a `FiniteWorld` the result is exact.
    distinguishers : list of callable
        Functions A(x, p, y) that try to tell the two apart.
    samples : int, default 20000
        The number of rounds to draw, where the world is not finite.
    seed : int, default 0
        The seed of those draws.

    Returns
    -------
    Estimate
        The largest |E A(x, p, y) − E A(x, p, ỹ)|, where ỹ is 1 with chance p.
    """

    def advantage(a: Callable[..., float], x: Floats, p: Floats, y: Floats) -> Floats:
        rows = np.broadcast_to(y, (len(y), len(p))).tolist()
        real = np.array([[a(x.copy(), *z) for z in zip(p.tolist(), r, strict=True)] for r in rows])
        return cast(Floats, real - p * _each(a, x, p, 1.0) - (1 - p) * _each(a, x, p, 0.0))

    integrands = [partial(advantage, a) for a in _members("distinguishers", distinguishers)]
    return largest(
        [abs(estimate) for estimate in expect(integrands, predictor, world, samples, seed)]
    )


def risk(predictor: Predictor, world: World, *, samples: int = SAMPLES, seed: int = 0) -> Estimate:
    """A predictor's mean squared error, on the outcomes that it brings about.

    Parameters
    ----------
    predictor : BatchPredictor or callable
        What `train` returns, or a function from x to a forecast or to a list of equally likely
        forecasts.
    world : World
        Where the predictor is deployed. In a `FiniteWorld` the result is exact.
    samples : int, default 20000
        The number of rounds to draw, where the world is not finite.
    seed : int, default 0
        The seed of those draws.

    Returns
    -------
    Estimate
        E (y − p)².
    """
    return expect([squared_error], predictor, world, samples, seed)[0]


def stability_gap(
    predictor: Predictor,
    world: World,
    benchmarks: Sequence[Rule],
    *,
    samples: int = SAMPLES,
    seed: int = 0,
) -> Estimate:
    """How much better a benchmark does on the outcomes that the predictor brings about.

    Parameters
    ----------
    predictor : BatchPredictor or callable
        What `train` returns, or a function from x to a forecast or to a list of equally likely
        forecasts.
    world : World
        Where the predictor is deployed. In a `FiniteWorld` the result is exact.
    benchmarks : list of callable
        Functions h from x to a forecast, or to a list of equally likely forecasts.
    samples : int, default 20000
        The number of rounds to draw, where the world is not finite.
    seed : int, default 0
        The seed of those draws.

    Returns
    -------
    Estimate
        E ℓ(p, y) − min E ℓ(h(x), y) over the benchmarks, where ℓ(p, y) = ½ (y − p)².
    """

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
    """How much better a benchmark does when it is deployed in the predictor's place.

    Parameters
    ----------
    predictor : BatchPredictor or callable
        What `train` returns, or a function from x to a forecast or to a list of equally likely
        forecasts.
    world : World
        Where the predictor is deployed. In a `FiniteWorld` the result is exact.
    benchmarks : list of callable
        Functions h from x to a forecast, or to a list of equally likely forecasts.
    samples : int, default 20000
        The number of rounds to draw, where the world is not finite.
    seed : int, default 0
        The seed of those draws.

    Returns
    -------
    Estimate
        The predictor's loss ½ (y − p)² less the least of the benchmarks', each on the outcomes that
        it brings about itself.
    """
    everyone = [predictor, *_members("benchmarks", benchmarks)]
    own, *others = (
        expect([lambda x, p, y: loss(p, y)], rule, world, samples, seed, LEVEL / len(everyone))[0]
        for rule in everyone
    )
    return largest(
        [Estimate(own.value - h.value, own.low - h.high, own.high - h.low, h.exact) for h in others]
    )
