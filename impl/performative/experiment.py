"""Train a forecaster in a world, and follow its batch predictor's calibration error and risk."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from math import log, sqrt
from typing import NamedTuple

import numpy as np

from perfcal.impl.errors import whole
from perfcal.impl.forecasting import float_kernels
from perfcal.impl.forecasting.k29 import K29, Forecaster
from perfcal.impl.language import floats
from perfcal.impl.language.evaluation import evaluate
from perfcal.impl.language.kernel import Kernel, Tests
from perfcal.impl.language.parser import KernelLike, as_kernel
from perfcal.impl.performative import deployment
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
from perfcal.impl.performative.stateful import StatefulWorld
from perfcal.impl.performative.worlds import FiniteWorld, PiecewiseWorld, World
from perfcal.impl.progress import Progress
from perfcal.impl.transcript import Floats, Transcript

_ANCHOR_FORECASTS, _ANCHOR_POINTS = np.linspace(0, 1, 5), 3
"""A kernel with no tests of its own is measured on its sections at these few p and first x."""

_COARSE, _FINE, _FINEST = np.linspace(0, 1, 21), np.linspace(0, 1, 101), np.arange(1001) / 1000
"""Grids of forecasts: where each point costs a simulation, a formula, and a look-up."""

_SAMPLED_POINTS = 200
"""The reach of a test is read at this many x, where a world has no list of them."""

_CHUNK = 1 << 15
"""Rounds that are added up at a time, so that memory stays flat."""

_DEPLOYED, _DEPLOYED_LEVEL = 10_000, 0.05
"""The rounds of a deployment in a stateful world, and the level of the intervals from them."""

_FEWER_AT_A_STAGE, _FEWER_FOR_A_CONSTANT = 5, 10
"""Figures that are only plotted get this many times fewer samples than the final ones."""

_STAGES_A_DECADE_IF_EXACT, _STAGES_A_DECADE_IF_STATEFUL, _DECADES = 4, 2, 12
"""A stage is cheap in a finite world, whose means are exact. Other worlds get one a decade."""

_MOMENTS: list[Integrand] = [lambda x, p, y: y, lambda x, p, y: y * y]


class Stage(NamedTuple):
    rounds: int
    calibration_error: Estimate
    risk: Estimate
    stability_gap: float | None = None


class Experiment(NamedTuple):
    stages: list[Stage]
    path_errors: list[float]
    regrets: list[float]
    """For each stage, the largest mean of c (μ − p) in training; and if asked, of c (y − p)."""
    tests: list[str]
    guarantee: Guarantee
    forecasts: Floats
    mean_outcomes: Floats
    risks: Floats
    """The mean outcome and the risk when everyone gets the same one of `forecasts`."""
    best_risk: float
    worst_risk: float


def dimension(world: World | StatefulWorld) -> int:
    if isinstance(world, StatefulWorld):
        return deployment.dimension(world)
    return len(world.draw(np.random.default_rng(0), "round 1"))


def default_kernel(world: World | StatefulWorld) -> str:
    return f"tests({', '.join(['1', 'p - 1/2', *(f'x[{i}]' for i in range(dimension(world)))])})"


def run(
    world: World | StatefulWorld,
    kernel: KernelLike,
    own: Callable[[], Forecaster] | None,
    rounds: int,
    seed: int,
    progress: Progress,
) -> Experiment:
    """The kernel gives the tests, and K29 for it is the forecaster unless there is one's `own`."""
    if isinstance(world, StatefulWorld):
        cuts = _cuts(whole("rounds", rounds, 1), _STAGES_A_DECADE_IF_STATEFUL)
        fresh, seed = own or partial(K29, kernel), whole("the seed", seed, 0)
        return _run_stateful(world, as_kernel(kernel), fresh, cuts, seed, progress)
    predictor = train(own or K29(kernel), world, rounds, seed=seed, progress=progress)
    transcript, finite = predictor.transcript, world if isinstance(world, FiniteWorld) else None
    names, errors, guarantee = _tests(
        as_kernel(kernel), finite.points if finite else transcript.x[:_SAMPLED_POINTS]
    )
    stages = list(_stages(predictor, world, errors, own is not None, seed, progress))
    cuts = [stage.rounds for stage in stages]
    if finite and len(finite.points) == 1:  # then each rule is the forecast that was made
        along = [stage.calibration_error.value for stage in stages]
    else:
        along = _along(errors, transcript, cuts, finite)
    regrets = _along(errors, transcript, cuts) if own else []
    return Experiment(stages, along, regrets, names, guarantee, *_landscape(world, seed))


def _run_stateful(
    world: StatefulWorld,
    kernel: Kernel,
    fresh: Callable[[], Forecaster],
    cuts: list[int],
    seed: int,
    progress: Progress,
) -> Experiment:
    training = deployment.train_in(world, fresh(), cuts, seed, progress)
    transcript, means = training.path
    names, errors, guarantee = _tests(kernel, transcript.x[:_SAMPLED_POINTS])
    stages = []
    for cut, (played, mu) in deployment.deploy(training, fresh, _DEPLOYED, seed, progress).items():
        x, p = played.x.T, played.p
        reach = sqrt(2 * log(2 * len(errors) / _DEPLOYED_LEVEL) / len(played))  # Azuma's bound
        terms = [(squared_error, played.y), *((error, mu) for error in errors)]
        terms += [(moment, played.y) for moment in _MOMENTS]
        values = [float(np.mean(term(x, p, y))) for term, y in terms]
        slack = [reach / 2, *[reach * guarantee.reach] * (len(values) - 1)]
        found = [Estimate(v, v - s, v + s, False) for v, s in zip(values, slack, strict=True)]
        stages.append(_stage(len(errors), cut, found))
    along = _along(errors, Transcript(transcript.x, transcript.p, means), cuts)
    grid = _COARSE
    settled = [deployment.under_constant(world, q, seed) for q in grid.tolist()]
    outcomes, risks = np.array(settled).T
    extremes = float(risks.min()), float(risks.max())
    regrets = _along(errors, transcript, cuts)
    return Experiment(stages, along, regrets, names, guarantee, grid, outcomes, risks, *extremes)


def _tests(kernel: Kernel, xs: Floats) -> tuple[list[str], list[Integrand], Guarantee]:
    """The kernel's own tests, or else some of its sections k(·, z), scaled to norm 1.

    Their reach is read off a grid of p at the points `xs`.
    """
    if isinstance(kernel, Tests):
        grid, size = _FINE, len(kernel.formulas)
        values = (evaluate(c, floats.FLOATS, xs.T[:, :, None], grid) for c in kernel.formulas)
        reach = max(1.0, *(float(np.abs(row).max()) for row in values))
        errors: list[Integrand] = [partial(formula_error, c) for c in kernel.formulas]
        return list(kernel.names), errors, Guarantee("", size, reach * sqrt(size), reach)

    def error(anchor: Floats, q: float, norm: float, x: Floats, p: Floats, y: Floats) -> Floats:
        section = float_kernels.row(kernel, anchor, np.broadcast_to(x.T, (len(p), len(x))), p)(q)
        return section / (norm or 1.0) * (y - p)

    grid = _COARSE
    reach = sqrt(max(float_kernels.diagonal(kernel, x, q) for x in xs for q in grid))
    anchors = [
        (x, float(q)) for x in np.unique(xs[:_ANCHOR_POINTS], axis=0) for q in _ANCHOR_FORECASTS
    ]
    errors = [partial(error, x, q, sqrt(float_kernels.diagonal(kernel, x, q))) for x, q in anchors]
    names = [f"k(·, x={np.round(x, 3).tolist()}, p={q:g})" for x, q in anchors]
    return names, errors, Guarantee("", len(errors), reach, reach)


def _cuts(total: int, per_decade: int) -> list[int]:
    """The lengths of training that are measured, evenly spaced on a log scale."""
    marks = (round(10 ** (i / per_decade)) for i in range(per_decade, _DECADES * per_decade))
    return [*(mark for mark in marks if mark < total), total]


def _stage(tests: int, rounds: int, means: list[Estimate]) -> Stage:
    """From the means of the squared error, of each test's error, and perhaps of y and y²."""
    risk, gap = means[0], None
    if moments := means[1 + tests :]:
        gap = (risk.value - moments[1].value + moments[0].value ** 2) / 2
    return Stage(rounds, largest([abs(mean) for mean in means[1 : 1 + tests]]), risk, gap)


def _along(
    errors: list[Integrand],
    transcript: Transcript,
    cuts: list[int],
    world: FiniteWorld | None = None,
) -> list[float]:
    """The largest mean error up to each cut. With a `world`, its means stand for the outcomes."""
    sums, found = np.zeros(len(errors)), []
    for start, stop in pairwise(sorted({*range(0, cuts[-1], _CHUNK), *cuts})):
        part = transcript[start:stop]
        y = part.y if world is None else world.means(part.x, part.p)
        sums += [np.sum(error(part.x.T, part.p, y)) for error in errors]
        found += [float(abs(sums).max() / stop)] * (stop in cuts)
    return found


def _stages(
    predictor: BatchPredictor,
    world: World,
    errors: list[Integrand],
    gaps: bool,
    seed: int,
    progress: Progress,
) -> Iterator[Stage]:
    total, integrands = len(predictor), [squared_error, *errors, *(_MOMENTS if gaps else ())]
    cuts = _cuts(total, _STAGES_A_DECADE_IF_EXACT if isinstance(world, FiniteWorld) else 1)
    stage = partial(_stage, len(errors))
    if isinstance(world, FiniteWorld):
        for done, means in running_means(integrands, predictor, world, cuts):
            progress("measuring", done, total)
            if done in cuts:
                yield stage(done, [Estimate(mean, mean, mean, True) for mean in means.tolist()])
        return
    for i, cut in enumerate(cuts):
        progress("measuring", i, len(cuts))
        samples = SAMPLES if cut == total else SAMPLES // _FEWER_AT_A_STAGE
        yield stage(cut, expect(integrands, predictor.first(cut), world, samples, seed))


def _landscape(world: World, seed: int) -> tuple[Floats, Floats, Floats, float, float]:
    """What each fixed forecast brings about, and the best and worst risk among them.

    In a finite world the best and worst choose a forecast for each x; otherwise one for all.
    """
    if not isinstance(world, FiniteWorld):
        grid = _COARSE
        integrands: list[Integrand] = [lambda x, p, y: y, squared_error]
        rules = [partial(lambda q, x: world.from_unit(q), q) for q in grid]
        found = [
            expect(integrands, rule, world, SAMPLES // _FEWER_FOR_A_CONSTANT, seed)
            for rule in rules
        ]
        means, risks = np.array([[estimate.value for estimate in pair] for pair in found]).T
        return grid, means, risks, float(risks.min()), float(risks.max())
    grid = _FINEST
    if isinstance(world, PiecewiseWorld):
        ends = world.lines[:, :, 0].ravel()
        grid = np.unique([*grid, *ends, *np.nextafter(ends, 1)])
    atoms = [world.atoms(i, grid, None) for i in range(len(world.points))]
    means = np.array([(y * chance).sum(axis=0) for y, chance in atoms])
    risks = np.array([(np.square(y - grid) * chance).sum(axis=0) for y, chance in atoms])
    best, worst = world.weights @ risks.min(axis=1), world.weights @ risks.max(axis=1)
    return grid, world.weights @ means, world.weights @ risks, float(best), float(worst)
