"""`certify`, and the same checks as pytest tests."""

import shlex
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from perfcal.impl.errors import InputError
from perfcal.impl.files import PathLike
from perfcal.impl.language.parser import KernelLike
from perfcal.impl.performative.worlds import World
from perfcal.impl.progress import Progress, silent
from perfcal.outputs import Outputs
from perfcal.properties import certification
from perfcal.properties.conduct import conduct
from perfcal.properties.search.settings import SearchOptions, read_settings
from perfcal.properties.standards import standard_for
from perfcal.properties.standards.standard import RunOptions
from perfcal.properties.targets.executors import executor
from perfcal.properties.targets.loading import require_main_guard, source_file
from perfcal.properties.targets.target import Target
from perfcal.reports.formats.terminal import text
from perfcal.verify.certificates.saved import SavedCertificate, SavedWitness
from perfcal.verify.certificates.storage import read_result, validated
from perfcal.verify.promises.options import PromiseOptions
from perfcal.verify.promises.specification import inherited
from perfcal.verify.results.certification import Certificate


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
    promise: str | Sequence[str] | None = None,
    outcomes: str | Sequence[float] | None = None,
    forecasts: str | Sequence[float] | None = None,
    json: PathLike | None = None,
    html: PathLike | None = None,
    junit: PathLike | None = None,
    progress: Progress = silent,
    _only: str | None = None,
) -> Certificate:
    """Hunt for a game in which an implementation breaks its contract.

    `target` is "module:name", "file.py:name", or the class or factory itself. A name may be
    followed by literal arguments. Unless given, or taken from the certificate in `replay`, the
    contract is k29, the tolerance 1e-6, the style online and the domain the unit ball. A
    `promise` is an inequality as text, or a list of them, and takes the place of a contract.
    """
    require_main_guard()
    if command is not None and not isinstance(command, str):
        command = shlex.join(map(str, command))
    sources = map(source_file, (target, kernel, world))
    outputs = Outputs(json, html, junit, [replay, *sources, *(command or "").split()])
    stated = PromiseOptions(
        contract=contract,
        kernel=kernel,
        tolerance=tolerance,
        tests=tests,
        bound=bound,
        promise=promise,
        quantile=quantile,
        horizon=horizon,
        randomised=randomised,
        outcomes=outcomes,
        forecasts=forecasts,
        dim=dim,
        domain=domain,
        binary=binary,
        alternating=alternating,
    )
    search = SearchOptions(budget=budget, timeout=timeout, seed=seed, max_rounds=max_rounds)
    runs = RunOptions(world=world, delta=delta, level=level)
    witness = None
    if replay:
        old = validated(read_result(replay))
        witness, stated = _witness_in(old, replay), inherited(old, stated)
        if style is None and command is None:
            style = _python_style_in(old)
    kind_of_standard = standard_for(stated, runs)
    settings = read_settings(Target.of(target, command, style, python), stated, search)
    standard = kind_of_standard(settings, runs)
    if witness:
        return outputs.deliver(certification.replay_witness(settings, witness))
    with executor(jobs, scheduler) as run:
        return outputs.deliver(certification.certify(standard, run, progress, _only))


def _python_style_in(saved: SavedCertificate) -> str | None:
    """The style of its target. An audit has none, and a program's is no style for Python code."""
    style = saved["target"]["style"] if "target" in saved else None
    return None if style == "command" else style


def _witness_in(saved: SavedCertificate, path: PathLike) -> SavedWitness:
    if not (saved["witness"] and saved["witness"]["rounds"]):
        raise InputError(f"{path} has no witness to replay")
    return saved["witness"]


def parametrize_with_checks(targets: object, **options: Any) -> Callable[..., Any]:
    """One pytest test for each check of each target. The options are those of `certify`.

    @perfcal.parametrize_with_checks([MyK29], kernel="poly(p, degree=3)")
    def test_k29(target, check):
        check(target)
    """
    import pytest

    stated = PromiseOptions.among(options)
    runs = RunOptions(
        world=options.get("world"), delta=options.get("delta"), level=options.get("level")
    )
    of_conduct = conduct(
        options.get("style"), randomised=stated.randomised, alternating=stated.alternating
    )
    checks = [*map(certification.check_of, of_conduct), *standard_for(stated, runs).checks]
    names = [check.name for check in checks]
    listed: Sequence[object] = targets if isinstance(targets, list | tuple) else [targets]
    if not listed:
        raise InputError("parametrize_with_checks needs at least one target")
    cases = [
        pytest.param(
            target,
            partial(_check, partial(certify, **options, _only=name)),
            id=f"{getattr(target, '__name__', target)}-{name}",
        )
        for target in listed
        for name in names
    ]
    return pytest.mark.parametrize(("target", "check"), cases)


def _check(certify_one_check: Callable[[object], Certificate], target: object) -> None:
    __tracebackhide__ = True
    if not (result := certify_one_check(target)):
        raise AssertionError(text(result))
