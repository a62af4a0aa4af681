"""`audit` as a test of calibration: of one probability, of several classes, or of a quantile."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from perfcal.logs.reading import Log, read_log
from perfcal.logs.request import Request
from perfcal.logs.warnings.advice import warnings
from perfcal.verify.results.audits import TOP_LABEL, AuditBasics, GroupAudit, TestRow
from perfcal.verify.statistics import calibration, clustering, descriptive
from perfcal.verify.statistics.drift import coarsened
from perfcal.verify.statistics.tallies import Rows


def by_groups(
    source: Any, log: Log, r: Request, epsilon: float, delta: float, common: AuditBasics
) -> GroupAudit:
    """`log` is `source` as `r` reads it. It is read again only to try a warning's advice."""

    def attempt(request: Request) -> None:
        next(_views(read_log(source, request), request))

    times, size = log.clock.ranks if log.clock else None, len(log.record)
    views = _views(log, r)
    name, rows = next(views)
    clock, notes = (
        log.clock and coarsened(rows, log.clock),
        [*log.notes, *warnings(log, rows, r, attempt)],
    )
    if clock and r.cluster and clock.ranks[-1] == clock.ranks[0]:
        clock = None
        notes.append("Drift is not tested, since every time lies within some --cluster.")
    numeric = log.numeric | ({r.forecast: log.record.p.clip(-1e300, 1e300)} if r.quantile else {})
    by = calibration.Columns(log.groups, numeric, times, clock, by_level=not r.quantile)
    among = len(r.class_columns) + 1
    first = calibration.calibration_tests(rows, by, epsilon, delta / min(among, 2), among)
    figures, tested, slopes = descriptive.describe(rows), {name: first}, {}
    if log.chances is not None:
        slopes[name] = [figures["slope"], figures["slope_error"]]
        for label, own in views:
            share = delta / 2 / len(r.classes)
            tested[label] = calibration.calibration_tests(own, by, epsilon, share, among)
            described = descriptive.describe(own)
            slopes[label] = [described["slope"], described["slope_error"]]
        labels = log.record.y.astype(np.intp)
        figures = descriptive.of_classes(figures, log.chances, labels, rows.weights)
    tests = [_named(test, label) for label, one in tested.items() for test in one.listed]
    tests.sort(key=lambda test: (not test["flagged"], -abs(test["error"])))
    gaps = calibration.benchmark_gaps(rows, log.benchmarks, delta)
    events, clusters = (
        None if keys is None else int(np.count_nonzero(np.bincount(keys)))
        for keys in (log.events, rows.bets and rows.bets.units.codes)
    )
    flagged, total = (sum(getattr(one, n) for one in tested.values()) for n in ("flagged", "total"))
    beyond = f"beyond ±{epsilon:g}" if epsilon else "away from 0"
    where = f"{size:,} rows" + (f" on {events:,} events" if events else "")
    where += "" if log.counts is None else f" that stand for {log.counts.sum():,.0f}"
    where += f" in {clusters:,} {'blocks' if r.lag else 'clusters'}" if clusters else ""
    return GroupAudit(
        verdict="violated" if flagged else "holds",
        summary=f"{f'{flagged:,}' if flagged else 'none'} of {total:,} tests found an error "
        f"{beyond} in {where} (statistical: δ = {delta:g})",
        notes=notes,
        trusted=list(_assumptions(r)),
        epsilon=epsilon,
        delta=delta,
        tests=tests,
        unlisted=total - len(tests),
        could_hide=max(one.could_hide for one in tested.values()),
        drift=first.drift,
        events=events,
        clusters=clusters,
        classes=list(r.classes) or None,
        quantile=r.quantile,
        figures=figures,
        slopes=slopes,
        group_curve=first.group_curve,
        brier=figures["brier"],
        benchmarks=gaps,
        stability_gap=gaps[0]["gap"] if gaps else None,
        **common,
    )


def _views(log: Log, r: Request) -> Iterator[tuple[str, Rows]]:
    """Each probability that the log states, with its outcome. The first is the one to draw."""
    p, y, times = log.record.p, log.record.y, log.clock.ranks if log.clock else None
    weights = clustering.product(log.weights, log.trials, log.counts)
    design = clustering.Design(times, log.clusters, r.lag or 0, log.weights, log.trials, log.counts)

    def rows(p: np.ndarray, y: np.ndarray) -> Rows:
        y = np.asarray(y, dtype=float)
        return Rows(p, y, log.events, weights, clustering.bets(y, design), counts=log.counts)

    if r.quantile:  # an outcome equal to its quantile may count on either side
        covered = rows(np.full(len(p), r.quantile), y <= p)
        yield "", replace(covered, least=(y < p).astype(float)) if (y == p).any() else covered
    elif log.chances is None:
        yield "", rows(p, y)
    else:
        yield TOP_LABEL, rows(log.chances.max(axis=1), log.chances.argmax(axis=1) == y)
        for i, label in enumerate(r.classes):
            yield f"class {label}", rows(log.chances[:, i], y == i)


def _named(test: TestRow, label: str) -> TestRow:
    return test | {"name": f"{label}: {test['name']}", "of": label} if label else test


def _assumptions(r: Request) -> Iterator[str]:
    yield "each forecast, and each row's groups, were fixed before its outcome was known"
    if r.lag:
        unit = "times" if r.time else "rows"
        yield f"each forecast is right given the outcomes of {r.lag:,} or more {unit} before"
    elif r.cluster:
        yield "each cluster's forecasts are right given the outcomes of the clusters before it"
        yield "clusters are whole, and their sizes and forecasts do not depend on their outcomes"
    else:
        once = "under two events" if r.event else "twice"
        yield f"no outcome is logged {once}, and each forecast is right given those before it"
    if r.trials and not (r.lag or r.cluster or r.weight):
        yield "the trials in a row are independent, and their number was fixed beforehand"
    if r.count:
        yield "each count is a number of rows that really occurred, and not a sampling weight"
    if r.weight:
        yield "each weight is 1 over the row's chance of being kept, and the log shows the largest"
    else:
        yield "no row was kept or dropped because of its outcome"
    yield "the groups were chosen without looking at the outcomes"
