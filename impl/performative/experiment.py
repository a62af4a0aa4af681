"""Train K29 in a world, and follow its batch predictor's calibration error and risk."""

from collections.abc import Iterator
from functools import partial
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from perfcal.impl.forecasting import float_kernels
from perfcal.impl.forecasting.k29 import K29
from perfcal.impl.language.formula import evaluate
from perfcal.impl.language.kernel import Kernel, Tests
from perfcal.impl.language.parser import KernelLike, as_kernel
from perfcal.impl.performative.batch import BatchPredictor, train
from perfcal.impl.performative.bounds import Guarantee
from perfcal.impl.performative.expectations import (
    Estimate,
    Integrand,
    expect,
    largest,
    running_means,
)
from perfcal.impl.performative.measures import SAMPLES, formula_error, squared_error
from perfcal.impl.performative.worlds import FiniteWorld, PiecewiseWorld, World
from perfcal.impl.progress import Progress
from perfcal.impl.transcript import Floats

_LEVELS = np.linspace(0, 1, 5)


class Stage(NamedTuple):
    rounds: int
    calibration_error: Estimate
    risk: Estimate


class Experiment(NamedTuple):
    stages: list[Stage]
    tests: list[str]
    guarantee: Guarantee
    forecasts: Floats
    mean_outcomes: Floats
    risks: Floats
    """The mean outcome and the risk when everyone gets the same one of `forecasts`."""
    best_risk: float
    worst_risk: float


def default_kernel(world: World) -> str:
    dim = len(world.draw(np.random.default_rng(0), "round 1"))
    return f"tests({', '.join(['1', 'p - 1/2', *(f'x[{i}]' for i in range(dim))])})"


def run(world: World, kernel: KernelLike, rounds: int, seed: int, progress: Progress) -> Experiment:
    predictor = train(K29(kernel), world, rounds, seed=seed, progress=progress)
    xs = world.points if isinstance(world, FiniteWorld) else predictor.transcript.x[:200]
    names, errors, guarantee = _tests(as_kernel(kernel), xs)
    stages = list(_stages(predictor, world, errors, seed, progress))
    return Experiment(stages, names, guarantee, *_landscape(world, seed))


def _tests(kernel: Kernel, xs: Floats) -> tuple[list[str], list[Integrand], Guarantee]:
    """The kernel's own tests, or else some of its sections k(·, z), scaled to norm 1.

    Their reach is read off a grid of p at the points `xs`.
    """
    if isinstance(kernel, Tests):
        grid, size = np.linspace(0, 1, 101), len(kernel.formulas)
        values = (
            evaluate(c, float_kernels.FLOATS, xs.T[:, :, None], grid) for c in kernel.formulas
        )
        reach = max(1.0, *(float(np.abs(one).max()) for one in values))
        errors: list[Integrand] = [partial(formula_error, c) for c in kernel.formulas]
        return list(kernel.names), errors, Guarantee("", size, reach * sqrt(size), reach)

    def error(anchor: Floats, q: float, norm: float, x: Floats, p: Floats, y: Floats) -> Any:
        section = float_kernels.row(kernel, anchor, np.broadcast_to(x, (len(p), len(x))), p)(q)
        return section / (norm or 1.0) * (y - p)

    grid = np.linspace(0, 1, 21)
    reach = sqrt(max(float_kernels.diagonal(kernel, x, q) for x in xs for q in grid))
    anchors = [(x, float(q)) for x in np.unique(xs[:3], axis=0) for q in _LEVELS]
    errors = [partial(error, x, q, sqrt(float_kernels.diagonal(kernel, x, q))) for x, q in anchors]
    names = [f"k(·, x={np.round(x, 3).tolist()}, p={q:g})" for x, q in anchors]
    return names, errors, Guarantee("", len(errors), reach, reach)


def _stages(
    predictor: BatchPredictor, world: World, errors: list[Integrand], seed: int, progress: Progress
) -> Iterator[Stage]:
    total, integrands = len(predictor), [squared_error, *errors]
    per_decade = 4 if isinstance(world, FiniteWorld) else 1
    marks = (round(10 ** (i / per_decade)) for i in range(per_decade, 12 * per_decade))
    cuts = [*(mark for mark in marks if mark < total), total]

    def stage(rounds: int, means: list[Estimate]) -> Stage:
        return Stage(rounds, largest([abs(one) for one in means[1:]]), means[0])

    if isinstance(world, FiniteWorld):
        for done, means in running_means(integrands, predictor, world, cuts):
            progress("measuring", done, total)
            if done in cuts:
                yield stage(done, [Estimate(m, m, m, True) for m in means.tolist()])
        return
    for i, cut in enumerate(cuts):
        progress("measuring", i, len(cuts))
        samples = SAMPLES if cut == total else SAMPLES // 5
        yield stage(cut, expect(integrands, predictor.first(cut), world, samples, seed))


def _landscape(world: World, seed: int) -> tuple[Floats, Floats, Floats, float, float]:
    """What each fixed forecast brings about, and the best and worst risk among them.

    In a finite world the best and worst choose a forecast for each x; otherwise one for all.
    """
    if not isinstance(world, FiniteWorld):
        grid = np.linspace(0, 1, 21)
        integrands: list[Integrand] = [lambda x, p, y: y, squared_error]
        rules = [partial(lambda q, x: world.from_unit(q), q) for q in grid]
        found = [expect(integrands, rule, world, SAMPLES // 10, seed) for rule in rules]
        means, risks = np.array([[one.value for one in pair] for pair in found]).T
        return grid, means, risks, float(risks.min()), float(risks.max())
    grid = np.arange(1001) / 1000
    if isinstance(world, PiecewiseWorld):
        ends = world.lines[:, :, 0].ravel()
        grid = np.unique([*grid, *ends, *np.nextafter(ends, 1)])
    atoms = [world.atoms(i, grid, None) for i in range(len(world.points))]
    means = np.array([(y * chance).sum(axis=0) for y, chance in atoms])
    risks = np.array([(np.square(y - grid) * chance).sum(axis=0) for y, chance in atoms])
    best, worst = world.weights @ risks.min(axis=1), world.weights @ risks.max(axis=1)
    return grid, world.weights @ means, world.weights @ risks, float(best), float(worst)
