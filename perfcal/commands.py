"""`prove`, `check`, `simulate`, `recheck` and `report`. Each imports only what it needs."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from perfcal.impl.errors import InputError, probability
from perfcal.impl.files import PathLike, write_text
from perfcal.impl.progress import Progress, silent
from perfcal.outputs import Outputs
from perfcal.verify.results import Check, Json, Proofs, Recheck, Result, Simulation, versions

if TYPE_CHECKING:
    from perfcal.impl.syntax import KernelLike
    from perfcal.impl.worlds import World


def prove(
    claims: str | Sequence[str] = (),
    *,
    smtlib: PathLike | None = None,
    json: PathLike | None = None,
    html: PathLike | None = None,
    junit: PathLike | None = None,
    progress: Progress = silent,
) -> Proofs:
    """Prove or refute the named claims of the paper, or all of them."""
    from perfcal.verify import claims as paper
    from perfcal.verify import prover

    outputs = Outputs(json, html, junit)
    found: list[Json] = []
    chosen = paper.claims([claims] if isinstance(claims, str) else claims)
    for claim in chosen:
        progress("proving", len(found), len(chosen))
        found.append(prover.prove(claim))
        for name, text in prover.smtlib(claim) if smtlib else ():
            write_text(Path(smtlib or "", name), text)
    statuses = [one["status"] for one in found]
    surprises = [one for one in found if one["status"] != one["recorded"]]
    contradicted = any(one["status"] != "undecided" for one in surprises)
    counts = ", ".join(f"{statuses.count(s)} {s}" for s in ("proved", "refuted", "undecided"))
    unlike = f"not as recorded: {', '.join(one['id'] for one in surprises)}"
    result = Proofs(
        verdict="violated" if contradicted else "undecided" if surprises else "holds",
        summary=f"{counts}; {unlike if surprises else 'each as recorded'}",
        claims=found,
        counterexample=paper.counterexample.landscape(),
        versions=versions("sympy", "z3-solver"),
    )
    return outputs.deliver(result)


def check(
    *,
    budget: str = "standard",
    seed: int = 0,
    jobs: int = 1,
    json: PathLike | None = None,
    html: PathLike | None = None,
    junit: PathLike | None = None,
    progress: Progress = silent,
) -> Check:
    """Prove the paper, then test the reference, and show a wrong implementation being caught."""
    from functools import partial

    from perfcal.certifying import certify
    from perfcal.impl.k29 import K29, K29Star
    from perfcal.properties import reference
    from perfcal.verify.results import Outcome, overall

    outputs, proofs = Outputs(json, html, junit), prove(progress=progress)
    run: Callable[..., Result] = partial(certify, seed=seed, jobs=jobs, progress=progress)
    checks, certificates = [], []
    for i, (contract, kernel) in enumerate(reference.CERTIFIED):
        target = partial(K29Star if contract == "k29star" else K29, kernel)
        found = run(target, kernel=kernel, contract=contract, budget="quick" if i else budget)
        promise = f"The reference keeps the {contract} contract for {kernel}."
        checks.append(
            Outcome(
                name=f"reference_{i + 1}",
                promise=promise,
                status=found.verdict,
                detail=found.summary,
            )
        )
        certificates.append(found)
    caught = run(reference.LateK29, kernel=reference.CERTIFIED[0][1], budget="quick")
    status = {"violated": "holds", "holds": "violated"}.get(caught.verdict, "undecided")
    promise = "A K29 whose forecasts come a round late is caught."
    checks.append(
        Outcome(name="wrong_is_caught", promise=promise, status=status, detail=caught.summary)
    )
    checks += reference.batch_properties(seed, progress)
    simulation = simulate(
        "counterexample", rounds=reference.SIMULATED, seed=seed, progress=progress
    )
    passed = sum(one.status == "holds" for one in checks)
    result = Check(
        verdict=overall([proofs.verdict, *(one.status for one in checks)]),
        summary=f"claims: {proofs.summary}. Tested on running code: {passed} of {len(checks)} hold",
        claims=proofs.claims,
        counterexample=proofs.counterexample,
        checks=checks,
        certificate=certificates[0].to_json(),
        caught=caught.to_json(),
        simulation=simulation.to_json(),
        versions=versions("sympy", "z3-solver", "mpmath", "hypothesis"),
    )
    return outputs.deliver(result)


def simulate(
    world: "str | World",
    *,
    rounds: int,
    kernel: "KernelLike | None" = None,
    offset: float | None = None,
    delta: float = 0.05,
    seed: int = 0,
    json: PathLike | None = None,
    html: PathLike | None = None,
    progress: Progress = silent,
) -> Simulation:
    """Train K29 in a world, and report its batch predictor's calibration error and risk."""
    from perfcal.impl import experiment
    from perfcal.properties.loading import load_world

    outputs = Outputs(json, html, None, [str(world).rpartition(":")[0]])
    probability("delta", delta)
    nature = load_world(world, offset)
    kernel = experiment.default_kernel(nature) if kernel is None else kernel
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
            key: getattr(found, key).tolist() for key in ("forecasts", "mean_outcomes", "risks")
        },
        versions=versions(),
    )
    return outputs.deliver(result)


def recheck(
    certificate: PathLike | Result, *, json: PathLike | None = None, progress: Progress = silent
) -> Recheck:
    """Confirm a certificate from its own contents, running nothing that it names."""
    from perfcal.verify import recheck as core
    from perfcal.verify.certificate import read_result

    outputs = Outputs(json, inputs=[certificate])
    saved = certificate.to_json() if isinstance(certificate, Result) else read_result(certificate)
    return outputs.deliver(core.recheck(saved, progress))


def report(
    result: PathLike | Result, *, html: PathLike | None = None, junit: PathLike | None = None
) -> str:
    """A result, or a saved one, as text. It is shown as it stands, not checked again."""
    from perfcal.reports.terminal import text
    from perfcal.verify.certificate import read_result

    outputs = Outputs(None, html, junit, [result])
    saved = result.to_json() if isinstance(result, Result) else read_result(result)
    try:
        outputs.render(saved)
        return text(saved)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{result} is not a whole result: {error!r}") from error
