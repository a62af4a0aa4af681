"""The verdict of a test of calibration, its first line, and what it assumes."""

from collections.abc import Iterator

import numpy as np

from perfcal.commands.audit_doubts import Doubt
from perfcal.commands.audit_run import AuditRun
from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.verify.statistics.judging import DOUBT_PORTION
from perfcal.verify.statistics.units import Integers


def distinct_keys(keys: Integers | None) -> int | None:
    return None if keys is None else int(np.count_nonzero(np.bincount(keys)))


def extent_of(log: Log, request: Request) -> str:
    """How much the log holds, as in "400 rows in 20 clusters"."""
    words = f"{len(log.y):,} rows"
    if log.counts is not None:
        words += f" that stand for {log.counts.sum():,.0f}"
    if events := distinct_keys(log.events):
        words += f" on {events:,} events"
    if request.lag:
        words += f" at a lag of {request.lag:,}"
    elif clusters := distinct_keys(log.clusters):
        words += f" in {clusters:,} cluster{'s' if clusters > 1 else ''}"
    return words


def level_of(run: AuditRun) -> str:
    return "exact" if all(view.is_exact for view in run.judged.values()) else "approximate"


def verdict_of(run: AuditRun, doubt: Doubt | None) -> tuple[str, str]:
    """The verdict and its summary."""
    criterion, extent = run.criterion, extent_of(run.log, run.request)
    error = (
        f"an error beyond ±{criterion.epsilon:g}" if criterion.epsilon else "an error away from 0"
    )
    if criterion.at_least:
        margin = f" by over {criterion.epsilon:g}" if criterion.epsilon else ""
        error = f"too little coverage{margin}"
    level = f"δ = {criterion.delta:g}"
    if criterion.once:
        level = f"one look, {level_of(run)} level {level}"
    tested = [view.tested for view in run.judged.values()]
    found = f"of {sum(view.total for view in tested):,} tests found {error} in {extent}"
    seems = f"there seems to be {error} in {extent}"
    too_few = f"too few units to find or rule out {error}: {extent}"
    if doubt:
        first = seems if run.sees_an_error else too_few if run.shortage else f"none {found}"
        return "undecided", f"{first}, but {_other_verdict(doubt)}: {doubt.advice}"
    if run.is_violated:
        return (
            "violated",
            f"{sum(view.flagged for view in tested):,} {found} (statistical: {level})",
        )
    if run.sees_an_error:
        level = f"one look, level δ/5 = {criterion.delta * DOUBT_PORTION:g}"
        though = f", though {run.shortage}" if run.shortage else ""
        advice = "if the log is complete, add --once"
        return "undecided", f"{seems}{though}; {advice} (statistical: {level})"
    if run.shortage:
        return "undecided", f"{too_few}; {run.shortage}"
    return "holds", f"none {found} (statistical: {level})"


def _other_verdict(doubt: Doubt) -> str:
    other, way = doubt.other, doubt.way
    if other is None:
        return way
    if other.sees_an_error:
        return f"it is {'violated' if other.is_violated else 'unclear'} {way}"
    return f"the log is too small to tell {way}" if other.shortage else f"not {way}"


def assumptions(request: Request, once: bool) -> Iterator[str]:
    yield "each forecast, and each row's groups, were fixed before its outcome was known"
    if request.lag:
        unit = "times" if request.time else "rows"
        yield f"each forecast is right given the outcomes of {request.lag:,} or more {unit} before"
    elif request.cluster:
        yield "each cluster's forecasts are right given the outcomes of the clusters before it"
        yield "clusters are whole, and their sizes and forecasts do not depend on their outcomes"
    else:
        again = "under two events" if request.event else "twice"
        yield f"no outcome is logged {again}, and each forecast is right given those before it"
    if request.trials and not (request.lag or request.cluster or request.weight):
        yield "the trials in a row are independent, and their number was fixed beforehand"
    if request.count:
        yield "each count is a number of rows that really occurred, and not a sampling weight"
    if request.weight:
        most = (
            f"none could pass {request.max_weight:g}"
            if request.max_weight
            else "the log shows the largest"
        )
        yield f"each weight is 1 over the row's chance of being kept, and {most}"
    else:
        yield "no row was kept or dropped because of its outcome"
    yield "the groups were chosen without looking at the outcomes"
    if once:
        yield "the log is audited once, and where it ends was not chosen by its outcomes"
        yield "no forecast was steered by the luck of the rows before it, or the level is rougher"
