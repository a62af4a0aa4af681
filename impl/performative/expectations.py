"""Expectations under D(f): x from the world, p from the predictor, y from the world given both."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import log, sqrt
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from perfcal.impl.errors import InputError, whole
from perfcal.impl.performative.batch import BatchPredictor
from perfcal.impl.performative.worlds import FiniteWorld, World
from perfcal.impl.transcript import Floats

LEVEL = 0.05
"""The chance that the sampled intervals of one call miss."""

Rule = Callable[[Floats], ArrayLike]
Predictor = BatchPredictor | Rule
"""A batch predictor, or a function from x to a forecast or to a list of equally likely ones."""

Integrand = Callable[[Floats, Floats, Floats], Floats]
"""A function of one x, an array of forecasts, and outcomes with a column for each forecast."""


@dataclass(frozen=True)
class Estimate:
    """A measured value, with an interval for it. `float(estimate)` is the value.

    Attributes
    ----------
    value : float
        The value.
    low : float
        The low end of a 95% interval.
    high : float
        The high end of that interval.
    exact : bool
        Whether nothing was sampled, so that all three agree.
    """

    value: float
    low: float
    high: float
    exact: bool

    def __float__(self) -> float:
        return self.value

    def __abs__(self) -> "Estimate":
        low, high = max(self.low, -self.high, 0.0), max(self.high, -self.low)
        return Estimate(abs(self.value), low, high, self.exact)


def largest(estimates: Sequence[Estimate]) -> Estimate:
    return Estimate(
        value=max(estimate.value for estimate in estimates),
        low=max(estimate.low for estimate in estimates),
        high=max(estimate.high for estimate in estimates),
        exact=estimates[0].exact,
    )


def forecasts_of(rule: Rule, world: World, x: Floats) -> Floats:
    """What a rule forecasts at x, rescaled to [0, 1]."""
    values = np.array(rule(x.copy()), dtype=float).ravel()
    if not (values.size and ((values >= world.low) & (values <= world.high)).all()):
        raise InputError(f"a forecast of {values} at x = {x} is not in [{world.low}, {world.high}]")
    return np.asarray((values - world.low) / (world.high - world.low))


def expect(
    integrands: Sequence[Integrand],
    predictor: Predictor,
    world: World,
    samples: int,
    seed: int,
    level: float = LEVEL,
) -> list[Estimate]:
    if isinstance(predictor, BatchPredictor) and predictor.outcome_range != (world.low, world.high):
        raise InputError(
            f"this predictor was trained on outcomes in {list(predictor.outcome_range)}"
        )
    if not isinstance(world, FiniteWorld):
        return _sampled(integrands, predictor, world, whole("samples", samples, 2), seed, level)
    if isinstance(predictor, BatchPredictor):
        *_, (_, means) = running_means(integrands, predictor, world)
    else:
        forecasts = [forecasts_of(predictor, world, x) for x in world.points]
        by_point = [_total(integrands, world, i, p, None) / len(p) for i, p in enumerate(forecasts)]
        means = np.sum(by_point, axis=0)
    return [Estimate(mean, mean, mean, True) for mean in means.tolist()]


def running_means(
    integrands: Sequence[Integrand],
    predictor: BatchPredictor,
    world: FiniteWorld,
    cuts: Sequence[int] = (),
) -> Iterator[tuple[int, Floats]]:
    """(n, the exact expectations for the predictor's first n rounds), at least at each cut."""
    totals = np.zeros(len(integrands))
    for start, block in predictor.unit_forecasts(world.points, cuts):
        for i, p in enumerate(block.T):
            totals += _total(integrands, world, i, p, start + 1)
        yield start + len(block), totals / (start + len(block))


def _total(
    integrands: Sequence[Integrand], world: FiniteWorld, point: int, p: Floats, first: int | None
) -> Floats:
    y, chance = world.atoms(point, p, first)
    x = world.points[point]
    return cast(
        Floats, world.weights[point] * np.array([np.sum(f(x, p, y) * chance) for f in integrands])
    )


def _sampled(
    integrands: Sequence[Integrand],
    predictor: Predictor,
    world: World,
    samples: int,
    seed: int,
    level: float,
) -> list[Estimate]:
    """Empirical Bernstein intervals, for integrands within ±1 or else the largest size seen."""
    rng = np.random.default_rng([whole("the seed", seed, 0), 1])  # apart from training's stream
    dim = len(world.draw(rng, "sample 1"))
    xs = np.array([world.draw(rng, f"sample {i + 1}", dim) for i in range(samples)])
    if isinstance(predictor, BatchPredictor):
        ps = predictor.unit_sample(xs, rng)
    else:
        choices = (forecasts_of(predictor, world, x) for x in xs)
        ps = np.array([p[rng.integers(len(p))] for p in choices])
    values = np.empty((len(integrands), samples))
    for i, (x, p) in enumerate(zip(xs, ps[:, None], strict=True)):
        y = np.array([[world.respond(x, float(p[0]), rng, f"sample {i + 1}")]])
        values[:, i] = [f(x, p, y).item() for f in integrands]
    rarity, estimates = log(4 * len(integrands) / level), []
    for row in values:
        mean, span = float(row.mean()), 2 * max(1.0, float(abs(row).max()))
        reach = sqrt(2 * row.var(ddof=1) * rarity / samples) + 7 * span * rarity / (3 * samples - 3)
        estimates.append(Estimate(mean, mean - reach, mean + reach, False))
    return estimates
