"""`audit`: judging a log of forecasts that have already been made."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from perfcal.commands.group_audit import by_groups
from perfcal.impl.errors import InputError, finite, non_negative, one_of, probability, whole
from perfcal.impl.files import PathLike
from perfcal.impl.language.kernel import TooFewFeatures
from perfcal.impl.language.parser import KernelLike
from perfcal.impl.progress import Progress, silent
from perfcal.logs.files.sources import read_once
from perfcal.logs.files.table import NoSuchColumn
from perfcal.logs.names import labels_of, levels_of, names_of
from perfcal.logs.naming import GivenColumns, NamedLog, name_columns, rejoined_request
from perfcal.logs.reading import Log, read_log
from perfcal.logs.request import Request
from perfcal.outputs import Outputs
from perfcal.properties.targets.loading import load_kernel, source_file
from perfcal.verify.promises.options import PromiseOptions
from perfcal.verify.results.audits import AuditBasics, GroupAudit, KernelAudit
from perfcal.verify.results.common import versions
from perfcal.verify.statistics.calibration import Criterion

_DEFAULT_DELTA = 0.05


class _TestOptions(NamedTuple):
    """The options of a test of calibration, as the user gave them."""

    epsilon: float | None
    delta: float | None
    once: bool
    at_least: bool

    def criterion(self) -> Criterion:
        epsilon = non_negative("epsilon", self.epsilon or 0.0)
        delta = probability("delta", _DEFAULT_DELTA if self.delta is None else self.delta)
        return Criterion(epsilon, delta, self.once, self.at_least)


def audit(
    file: object = None,
    *,
    forecast: object,
    outcome: object,
    groups: object = (),
    time: object = None,
    benchmark: object = (),
    epsilon: float | None = None,
    delta: float | None = None,
    kernel: KernelLike | None = None,
    features: object = (),
    contract: str | None = None,
    tolerance: float | None = None,
    drop_missing: bool = False,
    encoding: str | None = None,
    dates: str | None = None,
    event: object = None,
    positive: object = None,
    percent: bool = False,
    missing: str | Sequence[object] = (),
    promise: str | Sequence[str] | None = None,
    outcomes: str | Sequence[float] | None = None,
    forecasts: str | Sequence[float] | None = None,
    horizon: int | None = None,
    sheet: str | None = None,
    cluster: object = None,
    lag: int | None = None,
    weight: object = None,
    trials: object = None,
    classes: object = None,
    quantile: float | str | Sequence[float] | None = None,
    above: float | None = None,
    logits: bool = False,
    decimal: str | None = None,
    count: object = None,
    once: bool = False,
    coverage: float | None = None,
    at_least: bool = False,
    reverse_time: bool = False,
    max_weight: float | None = None,
    json: PathLike | None = None,
    html: PathLike | None = None,
    junit: PathLike | None = None,
    progress: Progress = silent,
) -> GroupAudit | KernelAudit:
    """Test a log for multicalibration or check it against a kernel's contract or a promise.

    `file` is a path, "-" for standard input, a frame, an Arrow table or a dict of columns, and the
    other arguments name its columns. Without it they are arrays, or for groups and keys dicts of
    arrays, and `forecast` may be the matrix that `predict_proba` returns, or a frame with a
    column named for each class. `outcome` may then be one-hot. With several levels in `quantile`,
    `forecast` has a column for each, and with `coverage` it has an interval's low and high ends.
    """
    outputs = Outputs(json, html, junit, [file, source_file(kernel)])
    given = GivenColumns(
        forecast=forecast,
        outcome=outcome,
        groups=groups,
        benchmark=benchmark,
        features=features,
        event=event,
        cluster=cluster,
        time=time,
        weight=weight,
        trials=trials,
        count=count,
    )
    request = Request(
        classes=labels_of(classes),
        quantile=levels_of(quantile),
        coverage=None if coverage is None else probability("coverage", coverage),
        above=None if above is None else finite("above", above),
        positive=positive,
        logits=bool(logits),
        percent=percent,
        reverse_time=bool(reverse_time),
        lag=None if lag is None else whole("lag", lag, 0),
        max_weight=None if max_weight is None else non_negative("max_weight", max_weight),
        dates=dates,
        decimal=decimal,
        encoding=encoding,
        sheet=None if sheet is None else str(sheet),
        drop_missing=drop_missing,
        missing=names_of(missing if isinstance(missing, str) else list(map(str, missing))),
    )
    if at_least and not (request.coverage or len(request.quantile) == 1):
        raise InputError("--at-least needs --coverage, or one level in --quantile")
    stated = PromiseOptions(
        kernel=kernel,
        promise=promise,
        contract=contract,
        tolerance=tolerance,
        horizon=horizon,
        outcomes=outcomes,
        forecasts=forecasts,
    )
    testing = _TestOptions(epsilon, delta, bool(once), bool(at_least))
    named = name_columns(file, given, request)
    if kernel is None and promise is None:
        return outputs.deliver(_for_calibration(named, stated, testing, progress))
    return outputs.deliver(_against_a_promise(named, stated, testing, progress))


def _for_calibration(
    named: NamedLog, stated: PromiseOptions, testing: _TestOptions, progress: Progress
) -> GroupAudit:
    if named.request.features or stated.given():
        raise InputError(
            "--features, --contract, --tolerance, --outcomes, --forecasts and --horizon need "
            "--kernel or --promise"
        )
    criterion = testing.criterion()
    named, log = _read(named, progress)
    return by_groups(named.source, log, named.request, criterion, _basics(log, named.request))


def _against_a_promise(
    named: NamedLog, stated: PromiseOptions, testing: _TestOptions, progress: Progress
) -> KernelAudit:
    # The judge is slow to import, and a test of calibration does without it.
    from perfcal.commands.transcript_audit import as_transcript
    from perfcal.verify.promises.specification import read_specification

    request = named.request
    _refuse_statistical_options(request, testing)
    one_of("contract", stated.contract or "k29", ("k29", "k29star", "promise"))
    kernel = stated.kernel and load_kernel(stated.kernel)
    try:
        spec = read_specification(replace(stated, kernel=kernel, dim=len(request.features)))
    except TooFewFeatures as error:
        raise InputError(f"{error}: name its columns with --features") from None
    named, log = _read(named._replace(request=replace(request, exact=spec.rules)), progress)
    return as_transcript(log, spec, _basics(log, named.request), progress)


def _refuse_statistical_options(request: Request, testing: _TestOptions) -> None:
    sets_a_level = testing.once or (testing.epsilon, testing.delta) != (None, None)
    if request.groups or request.benchmarks or request.event or sets_a_level:
        raise InputError(
            "--groups, --benchmark, --event, --once, --epsilon and --delta do not go with "
            "--kernel or --promise"
        )
    is_one_probability = len(request.classes) <= 1 and not request.forecasts_amounts
    if request.cluster or request.lag or request.sizes or not is_one_probability:
        raise InputError(
            "--cluster, --lag, --weight, --trials, --count, --quantile, --coverage and several "
            "--classes do not go with --kernel or --promise, which judge the rows as they stand"
        )


def _read(named: NamedLog, progress: Progress) -> tuple[NamedLog, Log]:
    """The log, with its source and its columns as they turned out."""
    source, request = read_once(named.source), named.request
    try:
        log = read_log(source, request, progress)
    except NoSuchColumn as error:
        if (request := rejoined_request(request, error.header)) == named.request:
            raise
        log = read_log(source, request, progress)
    log.notes[:0] = named.notes
    return NamedLog(source, request, named.notes), log


def _basics(log: Log, request: Request) -> AuditBasics:
    return {
        "source": {
            "name": log.name,
            "digest": log.digest,
            "forecast": request.forecast,
            "outcome": request.outcome,
            "features": list(request.features),
            "groups": list(request.groups),
            "time": request.time,
            "reverse_time": request.reverse_time,
            "event": ",".join(request.event) or None,
            "cluster": ",".join(request.cluster) or None,
            "lag": request.lag,
            "weight": request.weight,
            "max_weight": request.max_weight,
            "trials": request.trials,
            "count": request.count,
            "above": request.above,
            "logits": request.logits,
        },
        "rows": len(log.transcript),
        "dropped": log.dropped,
        "versions": versions(),
    }
