"""`measure`: how large an adversary can make an expression."""

from collections.abc import Sequence
from functools import partial

from perfcal.impl.errors import InputError, probability
from perfcal.impl.files import PathLike
from perfcal.impl.progress import Progress, silent
from perfcal.outputs import Outputs
from perfcal.properties import measuring
from perfcal.properties.search.settings import SearchOptions, read_settings
from perfcal.properties.standards.standard import DEFAULT_LEVEL
from perfcal.properties.targets.executors import executor
from perfcal.properties.targets.loading import require_main_guard
from perfcal.properties.targets.target import Target
from perfcal.verify.promises.options import PromiseOptions
from perfcal.verify.results.common import versions
from perfcal.verify.results.measurement import Measurement
from perfcal.verify.results.numbers import stored_number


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
    delay: int | None = None,
    expected: bool = False,
    level: float | None = None,
    json: PathLike | None = None,
    html: PathLike | None = None,
    progress: Progress = silent,
) -> Measurement:
    """Find how large an adversary can make an expression, in games of doubling length.

    Use it when a theorem hides its constant, or to compare forecasters. Each value comes from a
    real game, so the worst case is at least that large. There is no verdict.

    Parameters
    ----------
    targets : object or list, optional
        One target as `certify` takes it, or a list of them. Without `expected` they must be
        deterministic.
    of : str
        One side of a promise, such as `"abs(sum(y - p))"`.
    horizon : int, default 1024
        The length of the longest game.
    command : str or list of str, optional
        The command line of a program that speaks the line protocol, or a list with one for each
        program.
    style : str, optional
        How the targets are called, as for `certify`.
    python : path, optional
        Another interpreter to run the target under. It needs only numpy.
    dim : int, optional
        The length of the features x. By default it is what the expression needs.
    domain : str, optional
        Where x lies, as for `certify`.
    binary : bool, default False
        Outcomes lie only at the two ends of their range, or at the corners of their space.
    outcomes : str or pair of float, optional
        The range or space of the outcome y, as for `certify`. It is [0, 1] by default.
    forecasts : str or pair of float, optional
        The same for the forecast p, by default that of y.
    alternating : bool, default False
        Call `predict` just once a round, so that without a `delay` its `update` comes next.
    budget : {"quick", "standard", "thorough"}, default "standard"
        How much searching to do.
    timeout : float, default 20
        Seconds to wait for one answer of the target.
    seed : int, default 0
        The same seed gives the same result.
    jobs : int, default 1
        The number of local cores to use.
    scheduler : str, optional
        The address of a Dask scheduler whose workers play the games.
    delay : int, optional
        Feedback comes late: `update` for round t follows `predict` for round t + `delay`. The
        promise still counts every outcome in its own round.
    expected : bool, default False
        The targets may draw their forecasts at random. Measure the mean of the expression, in games
        that are fixed beforehand.
    level : float, optional
        With `expected`, the largest chance that any value is too high, 0.001 by default.
    json : path, optional
        Save the result here, as JSON.
    html : path, optional
        Write the result here, as one web page.
    progress : callable, optional
        Called now and then as `progress(stage, done, total)`, with the name of a stage and two
        counts of its work.

    Returns
    -------
    Measurement
        For each target, the largest value found at each length.

    Raises
    ------
    InputError
        If the expression cannot be read, or a target cannot be loaded or fails in a game.

    Examples
    --------
    Against a forecaster that always says ½, the summed error grows as T/2:

    >>> import perfcal
    >>> class Half:
    ...     def predict(self, x):
    ...         return 0.5
    ...     def update(self, x, p, y):
    ...         pass
    >>> result = perfcal.measure(Half, of="abs(sum(y - p))", horizon=16, budget="quick")
    >>> result.targets[0]["curve"]["value"][-1]
    8.0
    """
    require_main_guard()
    listed = list(targets) if isinstance(targets, list | tuple) else [targets]
    commands = [command] if isinstance(command, str) else list(command)
    if not listed + commands:
        raise InputError("give at least one TARGET, such as mine.py:Model, or --command")
    outputs = Outputs(json, html)
    stated = PromiseOptions(
        horizon=horizon,
        dim=dim,
        domain=domain,
        binary=binary,
        outcomes=outcomes,
        forecasts=forecasts,
        alternating=alternating,
        delay=delay,
        expected=expected,
    )
    if level is not None and not expected:
        raise InputError("--level needs --expected: without it, each value is exact")
    level = probability("the level", DEFAULT_LEVEL if level is None else level)
    search = SearchOptions(budget=budget, timeout=timeout, seed=seed)
    each = [Target.of(target, None, style, python) for target in listed]
    each += [Target.of(None, line) for line in commands]
    read = partial(measuring.read_expression, of)
    settings = [read_settings(target, stated, search, read) for target in each]
    if len({of_target.rules for of_target in settings}) > 1:
        raise InputError("these targets would play different games: add --binary")
    with executor(jobs, scheduler) as run:
        found = list(measuring.measured(settings, level, run, progress))
    values = ", ".join(stored_number(measured["curve"]["value"][-1]) for measured in found)
    reached = (
        f"a mean of at least {values} (statistical: level {level:g})"
        if expected
        else f"at least {values}"
    )
    result = Measurement(
        verdict="measured",
        summary=f"after {horizon:,} rounds an adversary can reach {reached}",
        of=of,
        horizon=int(horizon),
        game=settings[0].rules.statement(),
        budget=budget,
        seed=int(seed),
        targets=found,
        versions=versions(),
        expected=bool(expected),
        level=level if expected else None,
    )
    return outputs.deliver(result)
