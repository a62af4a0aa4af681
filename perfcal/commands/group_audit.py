"""`audit` as a test of calibration: of one probability, of several classes, or of a quantile."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from perfcal.logs.reading import Log, read_log
from perfcal.logs.request import Request
from perfcal.logs.views import count_of_views, design_of, views_of
from perfcal.logs.warnings.advice import warnings
from perfcal.verify.results.audits import AuditBasics, DriftCurve, Figures, GroupAudit, TestRow
from perfcal.verify.statistics import amounts, calibration, descriptive
from perfcal.verify.statistics.calibration import Standard, Tested
from perfcal.verify.statistics.drift import coarsened
from perfcal.verify.statistics.fixed_sample import looked_at_once, units_of
from perfcal.verify.statistics.judging import DOUBT_SHARE, Judged, judge
from perfcal.verify.statistics.tallies import Rows


def by_groups(
    source: Any, log: Log, r: Request, standard: Standard, common: AuditBasics
) -> GroupAudit:
    """`log` is `source` as `r` reads it. It is read again only to try a warning's advice."""

    def attempt(request: Request) -> None:
        next(views_of(read_log(source, request), request))

    design, rows = design_of(log, r), next(views_of(log, r)).rows
    clock, notes = log.clock, [*log.notes, *warnings(log, rows, r, attempt)]
    if clock and r.cluster and np.ptp(coarsened(rows, clock).ranks) == 0:
        clock = None
        notes.append("Drift is not tested, since every time lies within some --cluster.")
    judged: dict[str, Judged] = {}
    described: dict[str, Figures] = {}
    for view in views_of(log, r):
        by = calibration.Columns(
            log.groups, view.numeric, design.times, clock, not r.forecasts_amounts
        )
        own = standard._replace(share=view.share, among=count_of_views(r))
        judged[view.name] = judge(view.rows, design, by, own)
        if r.class_columns or not described:
            described[view.name] = descriptive.describe(view.rows, units_of(view.rows, design))
    first, figures = next(iter(judged.values())).tested, next(iter(described.values()))
    slopes = {}
    if log.chances is not None:
        slopes = {name: [one["slope"], one["slope_error"]] for name, one in described.items()}
        labels = log.record.y.astype(np.intp)
        figures = descriptive.of_classes(figures, log.chances, labels, rows.weights)
    tests = _gathered({name: one.tested for name, one in judged.items()})
    verdict, summary, shortage = _verdict(list(judged.values()), standard, _extent(log, r, rows))
    opinions = {name: one.second_opinion for name, one in judged.items() if one.second_opinion}
    opinion = [] if verdict == "violated" else _gathered(opinions)
    compared = rows
    if standard.once and log.benchmarks:  # a gap's interval must hold for wrong forecasts too
        compared = looked_at_once(rows, design, sharpens=False)
    gaps = calibration.benchmark_gaps(compared, log.benchmarks, standard.delta)
    return GroupAudit(
        verdict=verdict,
        summary=summary,
        notes=notes,
        trusted=list(_assumptions(r, standard.once)),
        epsilon=standard.epsilon,
        delta=standard.delta,
        tests=tests,
        unlisted=sum(one.tested.total for one in judged.values()) - len(tests),
        could_hide=max(one.could_hide for one in judged.values()),
        drift=_clearest_drift(judged) if len(r.quantile) > 1 else first.drift,
        events=_distinct(log.events),
        clusters=_distinct(rows.bets and rows.bets.units.codes),
        classes=list(r.classes) or None,
        quantile=list(r.quantile) if len(r.quantile) > 1 else next(iter(r.quantile), None),
        figures=figures,
        slopes=slopes,
        group_curve=first.group_curve,
        brier=figures["brier"],
        benchmarks=gaps,
        stability_gap=gaps[0]["gap"] if gaps else None,
        once=standard.once,
        level=_level(list(judged.values())) if standard.once else None,
        second_opinion=[test for test in opinion if test["flagged"] or test["kind"] == "overall"],
        shortage=shortage,
        coverage=r.coverage,
        at_least=standard.at_least,
        pinball_losses=amounts.pinball_losses(r.quantile, log.amounts, log.record.y, rows.weights),
        intervals=amounts.of_intervals(log.amounts, log.record.y, rows.weights)
        if r.coverage
        else None,
        **common,
    )


def _clearest_drift(judged: dict[str, Judged]) -> DriftCurve | None:
    """That of the first view with a flagged stretch, or else of the first view."""

    def has_drift(name: str) -> bool:
        return any(
            test["flagged"] and test["kind"] == "drift" for test in judged[name].tested.listed
        )

    name = max(judged, key=has_drift)
    curve = judged[name].tested.drift
    return curve | {"of": name} if curve else None


def _distinct(keys: Any) -> int | None:
    return None if keys is None else int(np.count_nonzero(np.bincount(keys)))


def _extent(log: Log, r: Request, rows: Rows) -> str:
    """How much the log holds, as in "400 rows in 20 clusters"."""
    words = f"{len(log.record):,} rows"
    if log.counts is not None:
        words += f" that stand for {log.counts.sum():,.0f}"
    if events := _distinct(log.events):
        words += f" on {events:,} events"
    if clusters := _distinct(rows.bets and rows.bets.units.codes):
        words += f" in {clusters:,} {'block' if r.lag else 'cluster'}{'s' * (clusters > 1)}"
    return words


def _level(judged: list[Judged]) -> str:
    return "exact" if all(one.is_exact for one in judged) else "approximate"


def _verdict(judged: list[Judged], standard: Standard, extent: str) -> tuple[str, str, str | None]:
    """The verdict, its summary, and the shortage of units if that is what decided it."""
    error = f"an error beyond ±{standard.epsilon:g}" if standard.epsilon else "an error away from 0"
    if standard.at_least:
        error = "too little coverage" + f" by over {standard.epsilon:g}" * (standard.epsilon > 0)
    level = f"δ = {standard.delta:g}"
    if standard.once:
        level = f"one look, {_level(judged)} level {level}"
    found = f"of {sum(one.tested.total for one in judged):,} tests found {error} in {extent}"
    if flagged := sum(one.tested.flagged for one in judged):
        return "violated", f"{flagged:,} {found} (statistical: {level})", None
    if any(one.second_opinion and one.second_opinion.flagged for one in judged):
        doubted = f"only tests for a complete log found {error} in {extent}"
        level = f"approximate level δ/5 = {standard.delta * DOUBT_SHARE:g}"
        return "undecided", f"{doubted}: if it is complete, add --once (statistical: {level})", None
    if shortages := [one.shortage for one in judged if one.shortage]:
        return "undecided", f"too few units to find or rule out {error}: {extent}", shortages[0]
    return "holds", f"none {found} (statistical: {level})", None


def _gathered(tested: dict[str, Tested]) -> list[TestRow]:
    """The tests of all the probabilities that the log states, worst first."""
    tests = [_named(test, label) for label, one in tested.items() for test in one.listed]
    return sorted(tests, key=lambda test: (not test["flagged"], -abs(test["error"])))


def _named(test: TestRow, label: str) -> TestRow:
    return test | {"name": f"{label}: {test['name']}", "of": label} if label else test


def _assumptions(r: Request, once: bool) -> Iterator[str]:
    yield "each forecast, and each row's groups, were fixed before its outcome was known"
    if r.lag:
        unit = "times" if r.time else "rows"
        yield f"each forecast is right given the outcomes of {r.lag:,} or more {unit} before"
    elif r.cluster:
        yield "each cluster's forecasts are right given the outcomes of the clusters before it"
        yield "clusters are whole, and their sizes and forecasts do not depend on their outcomes"
    else:
        again = "under two events" if r.event else "twice"
        yield f"no outcome is logged {again}, and each forecast is right given those before it"
    if r.trials and not (r.lag or r.cluster or r.weight):
        yield "the trials in a row are independent, and their number was fixed beforehand"
    if r.count:
        yield "each count is a number of rows that really occurred, and not a sampling weight"
    if r.weight:
        most = f"none could pass {r.max_weight:g}" if r.max_weight else "the log shows the largest"
        yield f"each weight is 1 over the row's chance of being kept, and {most}"
    else:
        yield "no row was kept or dropped because of its outcome"
    yield "the groups were chosen without looking at the outcomes"
    if once:
        yield "the log is audited once, and where it ends was not chosen by its outcomes"
        yield "no forecast was steered by the luck of the rows before it, or the level is rougher"
