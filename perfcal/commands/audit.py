"""`audit`: judging a log of forecasts that have already been made."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

from perfcal.commands.group_audit import by_groups
from perfcal.impl.errors import InputError, non_negative, one_of, probability, whole
from perfcal.impl.files import PathLike
from perfcal.impl.language import kernel as k
from perfcal.impl.language.parser import KernelLike
from perfcal.impl.progress import Progress, silent
from perfcal.logs.arrays import add_amounts, add_arrays, add_key, add_predictions
from perfcal.logs.class_order import in_class_order, may_be_misordered, note_on_order
from perfcal.logs.files.sources import read_once
from perfcal.logs.files.table import NoSuchColumn, has_all, matches, rejoined
from perfcal.logs.names import labels_of, levels_of, names_of
from perfcal.logs.reading import Log, read_log
from perfcal.logs.request import Request
from perfcal.outputs import Outputs
from perfcal.properties.targets.loading import load_kernel, source_file
from perfcal.verify.results.audits import AuditBasics, GroupAudit, KernelAudit
from perfcal.verify.results.common import versions
from perfcal.verify.statistics.calibration import Criterion

Columns = str | Sequence[str] | Mapping[str, Any] | Any

_SEVERAL_COLUMNS = (
    "with several forecast columns, give their labels with --classes, a level for each with "
    "--quantile, or for the two ends of an interval its --coverage"
)


def audit(
    file: Any = None,
    *,
    forecast: Any,
    outcome: Any,
    groups: Columns = (),
    time: Any = None,
    benchmark: Columns = (),
    epsilon: float | None = None,
    delta: float | None = None,
    kernel: KernelLike | None = None,
    features: Columns = (),
    contract: str | None = None,
    tolerance: float | None = None,
    drop_missing: bool = False,
    encoding: str | None = None,
    dates: str | None = None,
    event: Any = None,
    positive: object = None,
    percent: bool = False,
    missing: str | Sequence[object] = (),
    promise: str | Sequence[str] | None = None,
    outcomes: str | Sequence[float] | None = None,
    forecasts: str | Sequence[float] | None = None,
    horizon: int | None = None,
    sheet: str | None = None,
    cluster: Any = None,
    lag: int | None = None,
    weight: Any = None,
    trials: Any = None,
    classes: Any = None,
    quantile: float | str | Sequence[float] | None = None,
    above: float | None = None,
    logits: bool = False,
    decimal: str | None = None,
    count: Any = None,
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
    labels, levels = labels_of(classes), levels_of(quantile)
    coverage = None if coverage is None else probability("coverage", coverage)
    has_amounts = bool(levels or coverage)
    if at_least and not (coverage or len(levels) == 1):
        raise InputError("--at-least needs --coverage, or one level in --quantile")
    if file is None:
        file = {}
        if has_amounts:
            columns, one_hot, _, notes = add_amounts(file, forecast, outcome)
        else:
            columns, one_hot, labels, notes = add_predictions(file, forecast, outcome, labels)
        forecast, outcome = ",".join(columns), ",".join(one_hot)
        groups, benchmark = (
            add_arrays(file, groups, "group"),
            add_arrays(file, benchmark, "benchmark"),
        )
        features = add_arrays(file, features, "x")
        event, cluster = add_key(file, event, "event"), add_key(file, cluster, "cluster")
        time, weight, trials, count = (
            None if one is None else add_arrays(file, {name: one}, name)[0]
            for name, one in (
                ("time", time),
                ("weight", weight),
                ("trials", trials),
                ("count", count),
            )
        )
    elif has_amounts:
        is_list = isinstance(forecast, list | tuple)
        is_split = isinstance(forecast, str) and (coverage or len(levels) > 1)
        columns, one_hot, notes = names_of(forecast) if is_list or is_split else [], [], []
        forecast = ",".join(columns) or forecast
    else:
        columns, one_hot = _class_columns(forecast, labels), _class_columns(outcome, labels)
        if len(one_hot) != len(labels) and isinstance(outcome, str):
            one_hot = []  # one column, whose name may have a comma
        notes = []
        if columns and columns != names_of(forecast):
            notes.append(f"By their names, the columns of the --classes are {', '.join(columns)}.")
        if columns and may_be_misordered(columns, labels):
            notes.append(note_on_order(columns, labels))
        forecast, outcome = ",".join(columns) or forecast, ",".join(one_hot) or outcome
    if len(columns) > 1 and not (labels or has_amounts):
        raise InputError(_SEVERAL_COLUMNS)
    optional = [one for one in (time, weight, trials, count) if one is not None]
    if not all(isinstance(one, str) for one in (forecast, outcome, *optional)):
        raise InputError(
            "with a file or frame, forecast, outcome, time, weight, trials and count name columns"
        )
    groups, benchmark, features = map(names_of, (groups, benchmark, features))
    event, cluster = (names_of(() if one is None else one) for one in (event, cluster))
    whole_log = kernel is not None or promise is not None
    stated: dict[str, Any] = {
        "contract": contract,
        "tolerance": tolerance,
        "promise": promise,
        "horizon": horizon,
    }
    stated |= {"outcomes": outcomes, "forecasts": forecasts}
    if not whole_log and (features or any(value is not None for value in stated.values())):
        raise InputError(
            "--features, --contract, --tolerance, --outcomes, --forecasts and --horizon need "
            "--kernel or --promise"
        )
    if whole_log and (groups or benchmark or event or once or (epsilon, delta) != (None, None)):
        raise InputError(
            "--groups, --benchmark, --event, --once, --epsilon and --delta do not go with "
            "--kernel or --promise"
        )
    statistical = [cluster, lag, weight, trials, count, len(labels) > 1, has_amounts]
    if whole_log and any(statistical):
        raise InputError(
            "--cluster, --lag, --weight, --trials, --count, --quantile, --coverage and several "
            "--classes do not go with --kernel or --promise, which judge the rows as they stand"
        )
    if above is not None and not (isinstance(above, Real) and math.isfinite(above)):
        raise InputError(f"above must be a finite number, not {above!r}")
    epsilon = non_negative("epsilon", epsilon or 0.0)
    delta = probability("delta", 0.05 if delta is None else delta)
    spec = None
    if whole_log:
        from perfcal.verify.promises.options import PromiseOptions
        from perfcal.verify.promises.specification import read_specification  # slow to import

        one_of("contract", contract or "k29", ("k29", "k29star", "promise"))
        given = stated | {"kernel": kernel and load_kernel(kernel)}
        try:
            spec = read_specification(PromiseOptions.among(given | {"dim": len(features)}))
        except k.TooFewFeatures as error:
            raise InputError(f"{error}: name its columns with --features") from None
    request = Request(
        forecast=forecast,
        outcome=outcome,
        features=features,
        groups=groups,
        benchmarks=benchmark,
        time=time,
        reverse_time=bool(reverse_time),
        event=event,
        cluster=cluster,
        lag=None if lag is None else whole("lag", lag, 0),
        weight=weight,
        max_weight=None if max_weight is None else non_negative("max_weight", max_weight),
        trials=trials,
        count=count,
        classes=labels,
        forecast_columns=columns if len(columns) > 1 else (),
        one_hot_columns=one_hot if len(one_hot) > 1 else (),
        quantile=levels,
        coverage=coverage,
        above=None if above is None else float(above),
        logits=bool(logits),
        dates=dates,
        decimal=decimal,
        encoding=encoding,
        sheet=None if sheet is None else str(sheet),
        drop_missing=drop_missing,
        positive=positive,
        percent=percent,
        missing=names_of(missing if isinstance(missing, str) else list(map(str, missing))),
        exact=spec.rules if spec else None,
    )
    log, request = _read(file := read_once(file), request, progress)
    log.notes[:0] = notes
    common: AuditBasics = {
        "source": {
            "name": log.name,
            "digest": log.digest,
            "forecast": forecast,
            "outcome": outcome,
            "features": list(request.features),
            "groups": list(request.groups),
            "time": time,
            "reverse_time": request.reverse_time,
            "event": ",".join(request.event) or None,
            "cluster": ",".join(request.cluster) or None,
            "lag": request.lag,
            "weight": weight,
            "max_weight": request.max_weight,
            "trials": trials,
            "count": count,
            "above": request.above,
            "logits": request.logits,
        },
        "rows": len(log.transcript),
        "dropped": log.dropped,
        "versions": versions(),
    }
    if spec is None:
        criterion = Criterion(epsilon, delta, bool(once), bool(at_least))
        return outputs.deliver(by_groups(file, log, request, criterion, common))
    from perfcal.commands.transcript_audit import as_transcript  # the judge is slow to import

    return outputs.deliver(as_transcript(log, spec, common, progress))


def _class_columns(given: Any, labels: list[str]) -> list[str]:
    """The columns that `given` lists, in the order of the labels. Empty if it is one name."""
    if not (isinstance(given, list | tuple) or (len(labels) > 1 and isinstance(given, str))):
        return []
    names = names_of(given)
    return [names[place] for place in in_class_order(names, labels)]


def _read(file: Any, request: Request, progress: Progress) -> tuple[Log, Request]:
    """A list of names may have been split at a comma that belongs to a name in the header."""
    try:
        return read_log(file, request, progress), request
    except NoSuchColumn as error:
        lists = ("groups", "benchmarks", "features", "event", "cluster")
        mended: Any = {one: rejoined(getattr(request, one), error.header) for one in lists}
        if request.one_hot_columns and matches(request.outcome, error.header):
            mended["one_hot_columns"] = ()
        parts = names_of(request.forecast)
        if len(parts) > 1 and not request.forecast_columns and has_all(parts, error.header):
            raise InputError(_SEVERAL_COLUMNS) from None
        if replace(request, **mended) == request:
            raise
    return read_log(file, request := replace(request, **mended), progress), request
