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
from perfcal.properties.search.settings import settle
from perfcal.properties.standards import standard_for
from perfcal.properties.targets.executors import executor
from perfcal.properties.targets.loading import require_main_guard, source_file
from perfcal.reports.formats.terminal import text
from perfcal.verify.certificates.saved import SavedCertificate, SavedWitness
from perfcal.verify.certificates.storage import read_result, validated
from perfcal.verify.promises.specification import inherited, stated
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
    given = stated(locals())
    require_main_guard()
    if command is not None and not isinstance(command, str):
        given["command"] = shlex.join(map(str, command))
    sources = map(source_file, (target, kernel, world))
    outputs = Outputs(json, html, junit, [replay, *sources, *given.get("command", "").split()])
    old = validated(read_result(replay)) if replay else None
    witness = _witness_in(old, replay) if old else None
    if old:
        given = stated(inherited(old, given))
        old_style = old["target"]["style"] if "target" in old else "command"
        if command is None and old_style != "command":
            given.setdefault("style", old_style)
    standard = standard_for(given)(settle(given), given)
    if witness:
        return outputs.deliver(certification.replay_witness(standard.settings, witness))
    with executor(jobs, scheduler) as run:
        return outputs.deliver(certification.certify(standard, given, run, progress))


def _witness_in(saved: SavedCertificate, path: PathLike | None) -> SavedWitness:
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

    names = [check.name for check in certification.checks_for(stated(options))]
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
