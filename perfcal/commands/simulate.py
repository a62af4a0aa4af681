"""`simulate`: training a forecaster in a world."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from perfcal.impl.errors import InputError, probability
from perfcal.impl.files import PathLike
from perfcal.impl.language.parser import KernelLike
from perfcal.impl.performative import experiment
from perfcal.impl.performative.stateful import StatefulWorld, remembers
from perfcal.impl.performative.worlds import World
from perfcal.impl.progress import Progress, silent
from perfcal.impl.spaces import VectorSpace
from perfcal.outputs import Outputs
from perfcal.properties.targets.connection import Connection
from perfcal.properties.targets.loading import (
    load_kernel,
    load_world,
    require_main_guard,
    source_file,
)
from perfcal.properties.targets.remote import Remote
from perfcal.properties.targets.target import Target
from perfcal.verify.promises.rules import Rules
from perfcal.verify.results.common import versions
from perfcal.verify.results.paper import Simulation

_TIMEOUT = 60.0
"""Seconds for one answer of a user's forecaster. `simulate` has no option for it, so it is
generous."""


def simulate(
    world: str | World | StatefulWorld,
    *,
    rounds: int,
    kernel: KernelLike | None = None,
    offset: float | None = None,
    delta: float = 0.05,
    seed: int = 0,
    forecaster: object = None,
    style: str | None = None,
    python: PathLike | None = None,
    json: PathLike | None = None,
    html: PathLike | None = None,
    progress: Progress = silent,
) -> Simulation:
    """Train a forecaster in a world, and report its batch predictor's calibration error and risk.

    `forecaster` is a target as `certify` takes it, and by default K29. `kernel` gives the tests.
    """
    outputs = Outputs(
        json, html, None, [source_file(reference) for reference in (world, kernel, forecaster)]
    )
    probability("delta", delta)
    loaded = load_world(world, offset)
    kernel = experiment.default_kernel(loaded) if kernel is None else load_kernel(kernel)
    if forecaster is None and (style or python):
        raise InputError("--style and --python need --forecaster")
    name, own = None, None
    with ExitStack() as running:
        if forecaster is not None:
            connection = _connect(forecaster, style, python, experiment.dimension(loaded))
            name, own = connection.target.name, partial(Remote, running.enter_context(connection))
        found = experiment.run(loaded, kernel, own, rounds, seed, progress)
    (rounds, error, risk, gap), guarantee = found.stages[-1], found.guarantee
    if own:  # it has promised no regret, so the regret that it had stands in
        guarantee = replace(guarantee, rate=0.0)
    regrets = found.regrets if own else [0.0] * len(found.stages)
    bounds = [
        regret + guarantee.sharp_bound(stage.rounds, delta)
        for stage, regret in zip(found.stages, regrets, strict=True)
    ]
    errors = f"calibration error is {error.value:.3g} (bound {bounds[-1]:.3g})"
    if remembers(loaded):
        errors = (
            f"error along the path is {found.path_errors[-1]:.3g} (bound {bounds[-1]:.3g}); once "
            f"deployed, the calibration error is {error.value:.3g}"
        )
    stated = not own and guarantee.size >= 2 * delta
    result = Simulation(
        verdict="simulated",
        summary=f"after {rounds:,} rounds the {errors} and the risk is {risk.value:.4g}",
        world=world if isinstance(world, str) else "your own",
        offset=offset,
        kernel=kernel if isinstance(kernel, str) else None,
        rounds=rounds,
        seed=int(seed),
        delta=delta,
        exact=risk.exact,
        tests=found.tests,
        calibration_error=error.value,
        calibration_interval=[error.low, error.high],
        bound=bounds[-1],
        paper_bound=guarantee.paper_bound(rounds, delta) if stated else None,
        risk=risk.value,
        risk_interval=[risk.low, risk.high],
        best_risk=found.best_risk,
        worst_risk=found.worst_risk,
        curve={
            "rounds": [stage.rounds for stage in found.stages],
            "calibration_error": [stage.calibration_error.value for stage in found.stages],
            "bound": bounds,
            "path_error": found.path_errors,
            "stability_gap": [
                g for stage in found.stages if (g := stage.stability_gap) is not None
            ],
            "risk": [stage.risk.value for stage in found.stages],
        },
        landscape={
            "forecasts": found.forecasts.tolist(),
            "mean_outcomes": found.mean_outcomes.tolist(),
            "risks": found.risks.tolist(),
        },
        versions=versions(),
        path_error=found.path_errors[-1],
        stability_gap=gap,
        forecaster=name,
        remembers=remembers(loaded),
    )
    return outputs.deliver(result)


def _connect(
    forecaster: object, style: str | None, python: PathLike | None, dim: int
) -> Connection:
    require_main_guard()
    target = Target.of(forecaster, None, style or "online", python)
    return Connection(target, Rules(VectorSpace(dim)), _TIMEOUT, None)
