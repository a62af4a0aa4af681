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
    world_name,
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
    """Train a forecaster in a world that reacts to it, and measure its batch predictor.

    The batch predictor forecasts with the rule of a training round drawn at random. The result has
    its calibration error and its risk. There is no verdict.

    Parameters
    ----------
    world : str, World or StatefulWorld
        A world, the name of a built-in one such as `"counterexample"`, or `"file.py:name"`.
    rounds : int
        The number of rounds of training.
    kernel : str or callable, optional
        K29's kernel, which also gives the tests that the calibration error is taken over. The
        default is `"tests(1, p - 1/2, x[0], ...)"`, with a test for each feature.
    offset : float, optional
        For the world `"counterexample"`, how far the chance of an event is from the forecast, 0.01
        by default.
    delta : float, default 0.05
        The chance with which the reported bound on the calibration error may fail.
    seed : int, default 0
        The same seed gives the same result.
    forecaster : object, optional
        A deterministic target as `certify` takes it, to train in place of K29.
    style : str, optional
        How that forecaster is called, as for `certify`.
    python : path, optional
        Another interpreter to run that forecaster under.
    json : path, optional
        Save the result here, as JSON.
    html : path, optional
        Write the result here, as one web page.
    progress : callable, optional
        Called now and then as `progress(stage, done, total)`, with the name of a stage and two
        counts of its work.

    Returns
    -------
    Simulation
        The error and the risk, at the end and along the way.

    Raises
    ------
    InputError
        If the world, kernel or forecaster cannot be loaded, or fails during training.

    Examples
    --------
    In the paper's counterexample K29 becomes calibrated, and has nearly the worst risk:

    >>> import perfcal
    >>> result = perfcal.simulate("counterexample", rounds=20_000, offset=0.1)
    >>> result.calibration_error < 0.02
    True
    >>> round(result.best_risk, 2), round(result.risk, 2), round(result.worst_risk, 2)
    (0.1, 0.25, 0.26)
    """
    outputs = Outputs(json, html)
    probability("delta", delta)
    loaded = load_world(world, offset)
    kernel = experiment.default_kernel(loaded) if kernel is None else load_kernel(kernel)
    if forecaster is None and (style or python):
        raise InputError("--style and --python need --forecaster")
    name, own = None, None
    with ExitStack() as running:
        if forecaster is not None:
            connection = _connect(forecaster, style, python, experiment.dimension(loaded))
            name = connection.target.stored_name
            own = partial(Remote, running.enter_context(connection))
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
        world=world_name(world),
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
