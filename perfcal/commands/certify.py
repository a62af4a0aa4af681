"""`certify`, and the same checks as pytest tests."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from perfcal.impl.errors import InputError
from perfcal.impl.files import PathLike
from perfcal.impl.language.parser import KernelLike
from perfcal.impl.performative.worlds import World
from perfcal.impl.progress import Progress, silent
from perfcal.outputs import Outputs
from perfcal.properties import certification
from perfcal.properties.arguments import Arguments
from perfcal.properties.conduct import conduct
from perfcal.properties.search.settings import SearchOptions
from perfcal.properties.standards import standard_for
from perfcal.properties.standards.standard import RunOptions
from perfcal.properties.targets.executors import executor
from perfcal.properties.targets.loading import load_kernel, require_main_guard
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
    delay: int | None = None,
    expected: bool = False,
    json: PathLike | None = None,
    html: PathLike | None = None,
    junit: PathLike | None = None,
    progress: Progress = silent,
    _only: str | None = None,
    _show_violation: Callable[[Certificate], None] = lambda certificate: None,
) -> Certificate:
    """Search for a game in which a forecaster breaks its promise.

    In each round of a game, the forecaster sees features x and gives a forecast p. An adversary,
    who sees p, then picks the outcome y. State what should hold in every game in one of three ways:
    as a `promise`, with `kernel` for a K29, or with `contract`, `tests` and `bound`.

    Parameters
    ----------
    target : str, class or callable, optional
        The code under test, as `"file.py:Name"` or `"module:Name"`, perhaps with literal arguments,
        as in `"file.py:Name(0.1)"`. Or the class itself, or a function that makes an instance. It
        runs in a process of its own, with your rights. Give this or `command`.
    kernel : str or callable, optional
        The kernel that the target is a K29 for: an expression such as `"poly(p, degree=3)"`, a
        feature map `f(x, p)`, a function `k(x, p, x2, p2)`, or `"file.py:name"` of either.
    contract : {"k29", "k29star", "regret", "batch", "promise"}, optional
        A ready-made promise. The default is `"promise"` if `promise` is given, and else `"k29"`.
    tolerance : float, optional
        The allowance for the target's rounding. It is the largest defect that a K29 may have, or is
        added to the larger side of a promise. By default it is 1e-6, or less where the kernel or
        the bound is small, and an excess that rounding explains is then no violation.
    tests : str, optional
        For the contracts `"regret"` and `"batch"`, the functions c(x, p) whose summed errors c·(y −
        p) are bounded, as in `"1, p - 1/2, x[0]"`.
    bound : str, optional
        For those contracts, the bound on each sum after T rounds, as in `"sqrt(2*T)"`.
    command : str or list of str, optional
        In place of `target`, a program in any language that speaks the line protocol.
    style : {"online", "sequence", "river", "river-regressor", "sklearn"}, optional
        How the target is called. The default, `"online"`, is `predict(x)` and `update(x, p, y)`.
    dim : int, optional
        The length of x. By default it is the least that the promise can read, or 2 if the promise
        reads x as a whole.
    domain : str, optional
        Where x lies: `"ball"` for the unit ball (the default), `"cube"` for entries in [0, 1],
        `"boolean"` for entries 0 or 1, or a space as for `outcomes`. If you leave it out, a failure
        that needs a feature below 0 is undecided.
    binary : bool, default False
        Outcomes lie only at the two ends of their range, or at the corners of their space. On a
        simplex each is then one class.
    max_rounds : int, optional
        The longest game to play. By default the budget decides.
    budget : {"quick", "standard", "thorough"}, default "standard"
        How much searching to do.
    timeout : float, default 20
        Seconds to wait for one answer of the target, after which the verdict is undecided.
    seed : int, default 0
        The same seed gives the same result.
    jobs : int, default 1
        The number of local cores to use.
    scheduler : str, optional
        The address of a Dask scheduler whose workers play the games.
    replay : path, optional
        A saved certificate of a violation. Only its witness is played, and options that you leave
        out are taken from it.
    world : str or World, optional
        For the contract `"batch"`, the one finite world to train in. By default several are tried.
    delta : float, optional
        For `"batch"` and `randomised`, the fraction of runs in which the promise may fail, 0.05 by
        default.
    level : float, optional
        For those two and `expected`, the largest chance of a false alarm, 0.001 by default.
    randomised : bool, default False
        The target draws its forecast at random. Outcomes are then fixed before the draw, and the
        promise need only hold in most runs.
    alternating : bool, default False
        Call `predict` just once a round, so that without a `delay` its `update` comes next.
    horizon : int, optional
        The theorem is about this round alone. By default it is checked after every round.
    quantile : float, optional
        For the contract `"regret"`, the forecast is a quantile at this level Q, and may be any
        number. A round's error is then 1[y ≤ p] − Q.
    python : path, optional
        Another interpreter to run the target under. It needs only numpy.
    promise : str or list of str, optional
        An inequality between sums over the rounds, such as `"abs(sum(y - p)) <= sqrt(T)"`, or
        several.
    outcomes : str or pair of float, optional
        For a `promise`, where y lies. A range of numbers is `(low, high)` or `"low,high"`, and is
        [0, 1] by default. A space of vectors is `"simplex(n)"`, `"ball(r, dim=n)"` or `"box(a, b,
        dim=n)"`.
    forecasts : str or pair of float, optional
        For a `promise`, the same for p, whose ends may be infinite. By default it is that of y.
    delay : int, optional
        Feedback comes late: `update` for round t follows `predict` for round t + `delay`. The
        promise still counts every outcome in its own round. The limit is 10,000.
    expected : bool, default False
        The target may draw its forecast at random, and the promise is about the mean of its two
        sides, in any game that is fixed beforehand. The verdict is statistical.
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
    Certificate
        The verdict and its evidence. It is true only for a pass.

    Raises
    ------
    InputError
        If the options do not fit together, the promise cannot be read, or the target cannot be
        loaded or lacks a package. A target that crashes during a game is a violation, not an error.

    Examples
    --------
    A forecaster that always says ½ cannot keep its summed error within 2:

    >>> import perfcal
    >>> class Half:
    ...     def predict(self, x):
    ...         return 0.5
    ...     def update(self, x, p, y):
    ...         pass
    >>> result = perfcal.certify(Half, promise="abs(sum(y - p)) <= 2", budget="quick")
    >>> result.verdict
    'violated'
    >>> len(result.witness.rounds)
    5
    """
    require_main_guard()
    if command is not None and not isinstance(command, str):
        command = shlex.join(map(str, command))
    outputs = Outputs(json, html, junit, replay)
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
        delay=delay,
        expected=expected,
    )
    search = SearchOptions(budget=budget, timeout=timeout, seed=seed, max_rounds=max_rounds)
    runs = RunOptions(world=world, delta=delta, level=level)
    witness = None
    if replay:
        old = validated(read_result(replay))
        witness, stated = _witness_in(old, replay), inherited(old, stated)
        if style is None and command is None:
            style = _python_style_in(old)
    stated = replace(stated, kernel=stated.kernel and load_kernel(stated.kernel))
    arguments = Arguments(Target.of(target, command, style, python), stated, search, runs)
    if witness:
        return outputs.deliver(certification.replay_witness(arguments, witness))
    with executor(jobs, scheduler) as run:
        return outputs.deliver(
            certification.certify(arguments, run, progress, _only, _show_violation)
        )


def _python_style_in(saved: SavedCertificate) -> str | None:
    """The style of its target. An audit has none, and a program's is no style for Python code."""
    style = saved["target"]["style"] if "target" in saved else None
    return None if style == "command" else style


def _witness_in(saved: SavedCertificate, path: PathLike) -> SavedWitness:
    if not (saved["verdict"] == "violated" and saved["witness"] and saved["witness"]["rounds"]):
        advice = ": make it with audit --keep-rows" if saved.get("first_violation") else ""
        raise InputError(f"{path} has no witness of a violation to replay{advice}")
    return saved["witness"]


def parametrize_with_checks(targets: object, **options: Any) -> Callable[..., Any]:
    """Make a decorator that gives pytest one test for each check of each target.

    The decorated function takes `target` and `check`, and calls `check(target)`. That raises an
    `AssertionError` with the report unless the check holds.

    Parameters
    ----------
    targets : object or list
        One target as `certify` takes it, or a list of them.
    **options
        Any other arguments of `certify`, such as `promise` and `budget`. A file in `json`, `html`
        or `junit` holds one whole verdict, so it takes one target, and all its checks are one test.

    Returns
    -------
    callable
        The decorator.

    Raises
    ------
    InputError
        If there is no target, several share a file, or the options do not fit together.
    """
    import pytest

    stated = PromiseOptions.among(options)
    runs = RunOptions(
        world=options.get("world"), delta=options.get("delta"), level=options.get("level")
    )
    of_conduct = conduct(
        options.get("style"), randomised=stated.draws, alternating=stated.alternating
    )
    checks = [*map(certification.check_of, of_conduct), *standard_for(stated, runs).checks]
    listed: Sequence[object] = targets if isinstance(targets, list | tuple) else [targets]
    if not listed:
        raise InputError("parametrize_with_checks needs at least one target")
    writes_a_file = any(options.get(output) for output in ("json", "html", "junit"))
    if writes_a_file and len(listed) > 1:
        raise InputError("a file holds one verdict: give each target a test and a file of its own")
    cases = [
        pytest.param(
            target,
            partial(_check, partial(certify, **options, _only=name)),
            id=f"{_id_of(target)}-{name or 'all_checks'}",
        )
        for target in listed
        for name in ([None] if writes_a_file else [check.name for check in checks])
    ]
    return pytest.mark.parametrize(("target", "check"), cases)


def _id_of(target: object) -> str:
    """It must be the same in every process of pytest-xdist, so it may hold no address."""
    if isinstance(target, str | None):
        return str(target)
    named = getattr(target, "func", target)
    return str(getattr(named, "__name__", type(named).__name__))


def _check(certify_one_check: Callable[[object], Certificate], target: object) -> None:
    __tracebackhide__ = True
    if not (result := certify_one_check(target)):
        raise AssertionError(text(result))
