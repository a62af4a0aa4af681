"""`check`: the proofs, and the reference under test, in one report."""

from collections.abc import Callable
from functools import partial

from perfcal.commands.certify import certify
from perfcal.commands.prove import prove
from perfcal.commands.simulate import simulate
from perfcal.impl.files import PathLike
from perfcal.impl.forecasting.any_kernel import AnyKernel
from perfcal.impl.forecasting.k29 import K29, K29Star
from perfcal.impl.progress import Progress, silent
from perfcal.outputs import Outputs
from perfcal.properties.reference import reference_checks
from perfcal.verify.results.common import CheckResult, Result, overall, versions
from perfcal.verify.results.paper import CheckReport


def check(
    *,
    budget: str = "standard",
    seed: int = 0,
    jobs: int = 1,
    json: PathLike | None = None,
    html: PathLike | None = None,
    junit: PathLike | None = None,
    progress: Progress = silent,
) -> CheckReport:
    """Check the paper's claims and perfcal's own forecasters, in one report.

    It runs `prove`, certifies the reference K29, shows a wrong one being caught, and simulates the
    counterexample.

    Parameters
    ----------
    budget : {"quick", "standard", "thorough"}, default "standard"
        How much searching the first certification does. The others are quick.
    seed : int, default 0
        The same seed gives the same result.
    jobs : int, default 1
        The number of local cores to use.
    json : path, optional
        Save the result here, as JSON.
    html : path, optional
        Write the result here, as one web page.
    junit : path, optional
        Write the result here, as JUnit XML for a CI server.
    progress : callable, optional
        Called now and then as `progress(stage, done, total)`, with the name of a stage and two
        counts of its work.

    Returns
    -------
    CheckReport
        It is true if every claim is as recorded and every check holds.

    Raises
    ------
    InputError
        If an option is not valid, or a file cannot be written.
    """
    outputs, proofs = Outputs(json, html, junit), prove(progress=progress)
    run: Callable[..., Result] = partial(certify, seed=seed, jobs=jobs, progress=progress)
    checks, certificates = [], []
    for i, (contract, kernel) in enumerate(reference_checks.CERTIFIED):
        target = partial(K29Star if contract == "k29star" else K29, kernel)
        found = run(target, kernel=kernel, contract=contract, budget="quick" if i else budget)
        promise = f"The reference keeps the {contract} contract for {kernel}."
        checks.append(
            CheckResult(
                name=f"reference_{i + 1}",
                promise=promise,
                status=found.verdict,
                detail=found.first_line,
            )
        )
        certificates.append(found)
    found = run(partial(AnyKernel, "tests(bins(10))"), **reference_checks.ON_BINS, budget="quick")
    promise = "The randomised reference keeps its regret bound on ten bins."
    checks.append(
        CheckResult(
            name="randomised_reference",
            promise=promise,
            status=found.verdict,
            detail=found.first_line,
        )
    )
    caught = run(reference_checks.LateK29, kernel=reference_checks.CERTIFIED[0][1], budget="quick")
    status = {"violated": "holds", "holds": "violated"}.get(caught.verdict, "undecided")
    promise = "A K29 whose forecasts come a round late is caught."
    checks.append(
        CheckResult(name="wrong_is_caught", promise=promise, status=status, detail=caught.summary)
    )
    checks += reference_checks.batch_properties(seed, progress)
    simulation = simulate(
        "counterexample", rounds=reference_checks.SIMULATED, seed=seed, progress=progress
    )
    passed = sum(check.status == "holds" for check in checks)
    result = CheckReport(
        verdict=overall([proofs.verdict, *(check.status for check in checks)]),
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
