"""`certify`, and the same promises as pytest tests."""

import shlex
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from perfcal.impl.errors import InputError, probability
from perfcal.impl.files import PathLike
from perfcal.impl.language.parser import KernelLike
from perfcal.impl.performative.worlds import FiniteWorld, World
from perfcal.impl.progress import Progress, silent
from perfcal.outputs import Outputs
from perfcal.properties import certification, checks
from perfcal.properties.hunting.settings import Settings, settle
from perfcal.properties.standards import batch, most_runs
from perfcal.properties.targets.executors import executor
from perfcal.properties.targets.loading import load_world, require_main_guard, source_file
from perfcal.properties.targets.target import Target
from perfcal.reports.formats.terminal import text
from perfcal.verify.certificates.storage import read_result, validated
from perfcal.verify.results.certification import Certificate
from perfcal.verify.results.common import Json


def certify(
    target: object = None,
    *,
    kernel: KernelLike | None = None,
    contract: str | None = None,
    tolerance: float | None = None,
    tests: str | None = None,
    bound: str | None = None,
    command: str | Sequence[str] | None = None,
    style: str | None = None,
    dim: int | None = None,
    domain: str | None = None,
    binary: bool = False,
    max_rounds: int | None = None,
    budget: str = "standard",
    timeout: float = 20.0,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    replay: PathLike | None = None,
    world: str | World | None = None,
    delta: float | None = None,
    level: float | None = None,
    randomised: bool = False,
    alternating: bool = False,
    horizon: int | None = None,
    quantile: float | None = None,
    python: PathLike | None = None,
    json: PathLike | None = None,
    html: PathLike | None = None,
    junit: PathLike | None = None,
    progress: Progress = silent,
    _only: str | None = None,
) -> Certificate:
    """Hunt for a game in which an implementation breaks its contract.

    `target` is "module:name", "file.py:name", or the class or factory itself. A name may be
    followed by literal arguments. Unless given, or taken from the certificate in `replay`, the
    contract is k29, the tolerance 1e-6, the style online and the domain the unit ball.
    """
    require_main_guard()
    command = (
        command if command is None or isinstance(command, str) else shlex.join(map(str, command))
    )
    sources = map(source_file, (target, kernel, world))
    outputs = Outputs(json, html, junit, [replay, *sources, *(command or "").split()])
    old = _with_witness(replay) if replay else {}
    if old and style is None and command is None:
        style = old.get("target", {}).get("style", "online").replace("command", "online")
    contract = contract or old.get("contract", "k29")
    terms: dict[str, Any] = {
        "kernel": kernel,
        "tolerance": tolerance,
        "tests": tests,
        "bound": bound,
    }
    relevant = ("kernel", "tolerance") if contract in ("k29", "k29star") else ("tests", "bound")
    modes = old if contract == "regret" else {}
    settings = settle(
        Target.of(target, command, style or "online", python),
        contract=contract,
        **terms | {name: old.get(name) for name in relevant if terms[name] is None},
        dim=old.get("dim") if dim is None else dim,
        domain=domain or old.get("domain", "ball"),
        binary=binary or old.get("binary", False),
        max_rounds=max_rounds,
        budget=budget,
        timeout=timeout,
        seed=seed,
        randomised=randomised or modes.get("randomised", False),
        alternating=alternating or old.get("alternating", False),
        horizon=modes.get("horizon") if horizon is None else horizon,
        quantile=modes.get("quantile") if quantile is None else quantile,
    )
    counted = _counted_test(settings, world, delta, level)
    if old:
        return outputs.deliver(certification.replay_witness(settings, old["witness"]))
    made = checks.promises(settings.target.style, contract, randomised, alternating)
    chosen = [promise for promise in made if _only in (None, promise.__name__)]
    counted = counted if _only in (None, batch.NAME, most_runs.NAME) else None
    with executor(jobs, scheduler) as run:
        return outputs.deliver(certification.certify(settings, chosen, counted, run, progress))


def _with_witness(path: PathLike) -> Json:
    saved = validated(read_result(path))
    if not (saved["witness"] and saved["witness"]["rounds"]):
        raise InputError(f"{path} has no witness to replay")
    return saved


def _counted_test(
    settings: Settings, world: str | World | None, delta: float | None, level: float | None
) -> batch.BatchTest | most_runs.RandomisedTest | None:
    """The statistical test that stands in for the games, where the promise allows failures."""
    if settings.name != "batch" and (
        world is not None or (not settings.randomised and (delta, level) != (None, None))
    ):
        raise InputError(
            "--world, --delta and --level belong to --contract batch, and the last two also to "
            "--randomised"
        )
    delta = probability("delta", 0.05 if delta is None else delta)
    level = probability("the level", 0.001 if level is None else level)
    if settings.randomised:
        return most_runs.RandomisedTest(settings, delta, level)
    if settings.name != "batch":
        return None
    if world is None:
        return batch.BatchTest(batch.built_in_worlds(settings), delta, level, True)
    if not isinstance(own := load_world(world), FiniteWorld):
        raise InputError("the batch contract needs a FiniteWorld, where errors are exact")
    batch.require_playable(settings, own)
    name = world if isinstance(world, str) else "your own"
    return batch.BatchTest({name: own}, delta, level, False)


def parametrize_with_checks(targets: object, **options: Any) -> Callable[..., Any]:
    """One pytest test for each promise of each target. The options are those of `certify`.

    @perfcal.parametrize_with_checks([MyK29], kernel="poly(p, degree=3)")
    def test_k29(target, check):
        check(target)
    """
    import pytest

    contract = options.get("contract") or "k29"
    modes = [bool(options.get(name)) for name in ("randomised", "alternating")]
    made = checks.promises(options.get("style") or "online", contract, *modes)
    names = [promise.__name__ for promise in made]
    if options.get("randomised"):
        names.append(most_runs.NAME)
    if contract == "batch":
        names.append(batch.NAME)
    listed: Sequence[object] = targets if isinstance(targets, list | tuple) else [targets]
    if not listed:
        raise InputError("parametrize_with_checks needs at least one target")
    cases = [
        pytest.param(
            one, partial(_check, name, options), id=f"{getattr(one, '__name__', one)}-{name}"
        )
        for one in listed
        for name in names
    ]
    return pytest.mark.parametrize(("target", "check"), cases)


def _check(name: str, options: dict[str, Any], target: object) -> None:
    __tracebackhide__ = True
    if not (result := certify(target, **options, _only=name)):
        raise AssertionError(text(result))
