"""`measure`: how large an adversary can make an expression."""

from collections.abc import Sequence
from functools import partial

from perfcal.impl.errors import InputError
from perfcal.impl.files import PathLike
from perfcal.impl.progress import Progress, silent
from perfcal.outputs import Outputs
from perfcal.properties import measuring
from perfcal.properties.search.settings import SearchOptions, read_settings
from perfcal.properties.targets.executors import executor
from perfcal.properties.targets.loading import require_main_guard, source_file
from perfcal.properties.targets.target import Target
from perfcal.verify.promises.options import PromiseOptions
from perfcal.verify.results.common import versions
from perfcal.verify.results.measurement import Measurement


def measure(
    targets: object = (),
    *,
    of: str,
    horizon: int = 1024,
    command: str | Sequence[str] = (),
    style: str | None = None,
    python: PathLike | None = None,
    dim: int | None = None,
    domain: str | None = None,
    binary: bool = False,
    outcomes: str | Sequence[float] | None = None,
    forecasts: str | Sequence[float] | None = None,
    alternating: bool = False,
    budget: str = "standard",
    timeout: float = 20.0,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    json: PathLike | None = None,
    html: PathLike | None = None,
    progress: Progress = silent,
) -> Measurement:
    """Search for the games that make `of`, one side of a promise, largest at each length.

    `targets` is one target as `certify` takes it, or a list. `command` is one program's command
    line, or a list of them. Each value comes from a real game, so the worst case is no smaller.
    """
    require_main_guard()
    listed = list(targets) if isinstance(targets, list | tuple) else [targets]
    commands = [command] if isinstance(command, str) else list(command)
    if not listed + commands:
        raise InputError("give at least one TARGET, such as mine.py:Model, or --command")
    words = [word for line in commands for word in line.split()]
    outputs = Outputs(json, html, None, [*map(source_file, listed), *words])
    stated = PromiseOptions(
        horizon=horizon,
        dim=dim,
        domain=domain,
        binary=binary,
        outcomes=outcomes,
        forecasts=forecasts,
        alternating=alternating,
    )
    search = SearchOptions(budget=budget, timeout=timeout, seed=seed)
    each = [Target.of(target, None, style, python) for target in listed]
    each += [Target.of(None, line) for line in commands]
    read = partial(measuring.read_expression, of)
    settings = [read_settings(target, stated, search, read) for target in each]
    if len({of_target.rules for of_target in settings}) > 1:
        raise InputError("these targets would play different games: add --binary")
    with executor(jobs, scheduler) as run:
        found = list(measuring.measured(settings, run, progress))
    values = ", ".join(f"{measured['curve']['value'][-1]:.4g}" for measured in found)
    result = Measurement(
        verdict="measured",
        summary=f"after {horizon:,} rounds an adversary can reach at least {values}",
        of=of,
        horizon=int(horizon),
        game=settings[0].rules.statement(),
        budget=budget,
        seed=int(seed),
        targets=found,
        versions=versions(),
    )
    return outputs.deliver(result)
