"""`simulate`: training K29 in a world."""

from perfcal.impl.errors import probability
from perfcal.impl.files import PathLike
from perfcal.impl.language.parser import KernelLike
from perfcal.impl.performative import experiment
from perfcal.impl.performative.worlds import World
from perfcal.impl.progress import Progress, silent
from perfcal.outputs import Outputs
from perfcal.properties.targets.loading import load_kernel, load_world, source_file
from perfcal.verify.results.common import versions
from perfcal.verify.results.paper import Simulation


def simulate(
    world: str | World,
    *,
    rounds: int,
    kernel: KernelLike | None = None,
    offset: float | None = None,
    delta: float = 0.05,
    seed: int = 0,
    json: PathLike | None = None,
    html: PathLike | None = None,
    progress: Progress = silent,
) -> Simulation:
    """Train K29 in a world, and report its batch predictor's calibration error and risk."""
    outputs = Outputs(json, html, None, [source_file(world), source_file(kernel)])
    probability("delta", delta)
    nature = load_world(world, offset)
    kernel = experiment.default_kernel(nature) if kernel is None else load_kernel(kernel)
    found = experiment.run(nature, kernel, rounds, seed, progress)
    (rounds, error, risk), guarantee = found.stages[-1], found.guarantee
    bound = guarantee.sharp_bound(rounds, delta)
    result = Simulation(
        verdict="simulated",
        summary=f"after {rounds:,} rounds the calibration error is {error.value:.3g} "
        f"(bound {bound:.3g}) and the risk is {risk.value:.4g}",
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
        bound=bound,
        paper_bound=guarantee.paper_bound(rounds, delta) if guarantee.size >= 2 * delta else None,
        risk=risk.value,
        risk_interval=[risk.low, risk.high],
        best_risk=found.best_risk,
        worst_risk=found.worst_risk,
        curve={
            "rounds": [stage.rounds for stage in found.stages],
            "calibration_error": [stage.calibration_error.value for stage in found.stages],
            "bound": [guarantee.sharp_bound(stage.rounds, delta) for stage in found.stages],
            "risk": [stage.risk.value for stage in found.stages],
        },
        landscape={
            "forecasts": found.forecasts.tolist(),
            "mean_outcomes": found.mean_outcomes.tolist(),
            "risks": found.risks.tolist(),
        },
        versions=versions(),
    )
    return outputs.deliver(result)
