"""`audit`: judging a log of forecasts that have already been made."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from perfcal.impl.errors import InputError, non_negative, one_of, probability
from perfcal.impl.files import PathLike
from perfcal.impl.language import kernel as k
from perfcal.impl.language.parser import KernelLike
from perfcal.impl.progress import Progress, silent
from perfcal.logs.reading import Log, Request, read_log
from perfcal.logs.sources import read_once
from perfcal.logs.table import NoSuchColumn, rejoined
from perfcal.outputs import Outputs
from perfcal.properties.targets.loading import load_kernel, source_file
from perfcal.verify.promises.terms import read_terms
from perfcal.verify.results.audits import AuditBasics, GroupAudit, KernelAudit
from perfcal.verify.results.common import versions
from perfcal.verify.statistics import calibration
from perfcal.verify.statistics.tallies import Rows

Columns = str | Sequence[str] | Mapping[str, Any] | Any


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
    json: PathLike | None = None,
    html: PathLike | None = None,
    junit: PathLike | None = None,
    progress: Progress = silent,
) -> GroupAudit | KernelAudit:
    """Test a log for multicalibration or check it against a kernel's contract or a promise.

    `file` is a path, "-" for standard input, a frame, an Arrow table or a dict of columns, and the
    other arguments name its columns. Without it they are arrays, or for groups dicts of arrays.
    """
    outputs = Outputs(json, html, junit, [file, source_file(kernel)])
    if file is None:
        file, forecast, outcome = {"forecast": forecast, "outcome": outcome}, "forecast", "outcome"
        groups, benchmark = _added(file, groups, "group"), _added(file, benchmark, "benchmark")
        features = _added(file, features, "x")
        time = None if time is None else _added(file, {"time": time}, "time")[0]
        event = None if event is None else _added(file, {"event": event}, "event")[0]
    optional = [one for one in (time, event) if one is not None]
    if not all(isinstance(one, str) for one in (forecast, outcome, *optional)):
        raise InputError("with a file or frame, forecast, outcome, time and event name columns")
    groups, benchmark, features = map(_names, (groups, benchmark, features))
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
    if whole_log and (groups or benchmark or event or (epsilon, delta) != (None, None)):
        raise InputError(
            "--groups, --benchmark, --event, --epsilon and --delta do not go with --kernel or "
            "--promise"
        )
    epsilon = non_negative("epsilon", epsilon or 0.0)
    delta = probability("delta", 0.05 if delta is None else delta)
    terms = None
    if whole_log:
        one_of("contract", contract or "k29", ("k29", "k29star", "promise"))
        given = stated | {"kernel": kernel and load_kernel(kernel)}
        try:
            terms = read_terms(given | {"dim": len(features)})
        except k.TooFewFeatures as error:
            raise InputError(f"{error}: name its columns with --features") from None
    request = Request(
        forecast=forecast,
        outcome=outcome,
        features=features,
        groups=groups,
        benchmarks=benchmark,
        time=time,
        event=event,
        dates=dates,
        encoding=encoding,
        sheet=None if sheet is None else str(sheet),
        drop_missing=drop_missing,
        positive=positive,
        percent=percent,
        missing=_names(missing if isinstance(missing, str) else list(map(str, missing))),
        exact=terms.game if terms else None,
    )
    log, request = _read(read_once(file), request, progress)
    common: AuditBasics = {
        "source": {
            "name": log.name,
            "digest": log.digest,
            "forecast": forecast,
            "outcome": outcome,
            "features": list(request.features),
            "time": time,
            "event": event,
        },
        "rows": len(log.record),
        "dropped": log.dropped,
        "versions": versions(),
    }
    if terms is None:
        return outputs.deliver(_by_groups(log, epsilon, delta, common))
    from perfcal.commands.transcript_audit import as_transcript  # the judge is slow to import

    return outputs.deliver(as_transcript(log, terms, common, progress))


def _names(columns: Columns) -> list[str]:
    if isinstance(columns, str):
        parts = csv.reader([" ".join(columns.splitlines())], skipinitialspace=True)
        columns = [one.strip() for one in next(parts, [])]
    names = list(columns)
    if isinstance(columns, Mapping) or not all(isinstance(name, str) for name in names):
        raise InputError(
            "with a file or frame, groups, benchmarks and features are names of columns"
        )
    return [name for name in names if name]


def _read(file: Any, request: Request, progress: Progress) -> tuple[Log, Request]:
    """A list of names may have been split at a comma that belongs to a name in the header."""
    try:
        return read_log(file, request, progress), request
    except NoSuchColumn as error:
        lists = ("groups", "benchmarks", "features")
        mended: Any = {one: rejoined(getattr(request, one), error.header) for one in lists}
        if replace(request, **mended) == request:
            raise
    return read_log(file, request := replace(request, **mended), progress), request


def _added(frame: dict[str, Any], arrays: Any, stem: str) -> list[str]:
    """Put arrays into the frame, and return their names."""
    if not hasattr(arrays, "keys") or getattr(arrays, "ndim", 2) == 1:
        array = np.asarray(arrays)
        if array.ndim not in (1, 2):
            raise InputError("without a file or frame, give arrays rather than names of columns")
        columns = [] if not array.size else [array] if array.ndim == 1 else list(array.T)
        arrays = {f"{stem}{i}" if len(columns) > 1 else stem: one for i, one in enumerate(columns)}
    named = {str(name): values for name, values in dict(arrays).items()}
    if clash := named.keys() & frame.keys():
        raise InputError(f"the name {clash.pop()!r} is used for two arrays")
    frame.update(named)
    return list(named)


def _by_groups(log: Log, epsilon: float, delta: float, common: AuditBasics) -> GroupAudit:
    rows = Rows(log.record.p, log.record.y, log.events)
    tested = calibration.calibration_tests(rows, log.groups, log.numeric, log.clock, epsilon, delta)
    gaps, size = calibration.benchmark_gaps(rows, log.benchmarks, delta), len(log.record)
    events = None if log.events is None else len(np.unique(log.events))
    found = f"{tested.flagged:,}" if tested.flagged else "none"
    beyond = f"beyond ±{epsilon:g}" if epsilon else "away from 0"
    among = f"{size:,} rows" + (f" on {events:,} events" if events else "")
    return GroupAudit(
        verdict="violated" if tested.flagged else "holds",
        summary=f"{found} of {tested.total:,} tests found an error {beyond} in {among} "
        f"(statistical: δ = {delta:g})",
        notes=log.notes,
        trusted=calibration.assumptions(events is not None),
        epsilon=epsilon,
        delta=delta,
        tests=tested.listed,
        unlisted=tested.total - len(tested.listed),
        could_hide=tested.could_hide,
        drift=tested.drift,
        events=events,
        brier=sum(float(np.square(rows.y[s] - rows.p[s]).sum()) for s in rows.stretches()) / size,
        benchmarks=gaps,
        stability_gap=gaps[0]["gap"] if gaps else None,
        **common,
    )
