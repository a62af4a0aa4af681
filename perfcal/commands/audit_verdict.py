"""The verdict of a test of calibration, its first line, and what it assumes."""

from collections.abc import Iterator

import numpy as np

from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.verify.statistics.calibration import Criterion
from perfcal.verify.statistics.judging import DOUBT_PORTION, Judged
from perfcal.verify.statistics.units import Integers


def distinct_keys(keys: Integers | None) -> int | None:
    return None if keys is None else int(np.count_nonzero(np.bincount(keys)))


def extent_of(log: Log, request: Request) -> str:
    """How much the log holds, as in "400 rows in 20 clusters"."""
    words = f"{len(log.transcript):,} rows"
    if log.counts is not None:
        words += f" that stand for {log.counts.sum():,.0f}"
    if events := distinct_keys(log.events):
        words += f" on {events:,} events"
    if request.lag:
        words += f" at a lag of {request.lag:,}"
    elif clusters := distinct_keys(log.clusters):
        words += f" in {clusters:,} cluster{'s' if clusters > 1 else ''}"
    return words


def level_of(judged: list[Judged]) -> str:
    return "exact" if all(view.is_exact for view in judged) else "approximate"


def verdict_of(
    judged: list[Judged], criterion: Criterion, extent: str
) -> tuple[str, str, str | None]:
    """The verdict, its summary, and the shortage of units if that is what decided it."""
    error = (
        f"an error beyond ±{criterion.epsilon:g}" if criterion.epsilon else "an error away from 0"
    )
    if criterion.at_least:
        margin = f" by over {criterion.epsilon:g}" if criterion.epsilon else ""
        error = f"too little coverage{margin}"
    level = f"δ = {criterion.delta:g}"
    if criterion.once:
        level = f"one look, {level_of(judged)} level {level}"
    found = f"of {sum(view.tested.total for view in judged):,} tests found {error} in {extent}"
    if flagged := sum(view.tested.flagged for view in judged):
        return "violated", f"{flagged:,} {found} (statistical: {level})", None
    shortage = next((view.shortage for view in judged if view.shortage), None)
    if any(view.second_opinion and view.second_opinion.flagged for view in judged):
        seen = f"there seems to be {error}" + (f", though {shortage}," if shortage else "")
        advice = "if the log is complete, add --once"
        level = f"statistical: one look, level δ/5 = {criterion.delta * DOUBT_PORTION:g}"
        return "undecided", f"{seen} in {extent}; {advice} ({level})", None
    if shortage:
        return "undecided", f"too few units to find or rule out {error}: {extent}", shortage
    return "holds", f"none {found} (statistical: {level})", None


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
