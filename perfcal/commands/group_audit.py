"""`audit` as a test of calibration: of one probability, of several classes, or of a quantile."""

import numpy as np

from perfcal.commands.audit_verdict import (
    assumptions,
    distinct_keys,
    extent_of,
    level_of,
    verdict_of,
)
from perfcal.logs.reading import Log, read_log
from perfcal.logs.request import Request
from perfcal.logs.views import count_of_views, design_of, views_of
from perfcal.logs.warnings.advice import warnings
from perfcal.verify.results.audits import (
    AuditBasics,
    BenchmarkGap,
    DriftCurve,
    Figures,
    GroupAudit,
    TestRow,
)
from perfcal.verify.statistics import amounts, calibration, descriptive
from perfcal.verify.statistics.calibration import Criterion, Tested
from perfcal.verify.statistics.drift import Clock, coarsened
from perfcal.verify.statistics.fixed_sample import looked_at_once, units_of
from perfcal.verify.statistics.judging import Judged, judge
from perfcal.verify.statistics.tallies import Rows


def by_groups(
    source: object, log: Log, request: Request, criterion: Criterion, common: AuditBasics
) -> GroupAudit:
    """`log` is `source` as `request` reads it. It is read again only to try a warning's advice."""

    def attempt(advised: Request) -> None:
        next(views_of(read_log(source, advised), advised))

    rows = next(views_of(log, request)).rows
    clock, notes = log.clock, [*log.notes, *warnings(log, rows, request, attempt)]
    if clock and request.cluster and np.ptp(coarsened(rows, clock).ranks) == 0:
        clock = None
        notes.append("Drift is not tested, since every time lies within some --cluster.")
    judged, described = _judged_and_described(log, request, clock, criterion)
    first, figures = next(iter(judged.values())).tested, next(iter(described.values()))
    slopes = {}
    if log.chances is not None:
        slopes = {name: [fit["slope"], fit["slope_error"]] for name, fit in described.items()}
        labels = log.transcript.y.astype(np.intp)
        figures = descriptive.of_classes(figures, log.chances, labels, rows.weights)
    tests = _gathered({name: view.tested for name, view in judged.items()})
    verdict, summary, shortage = verdict_of(
        list(judged.values()), criterion, extent_of(log, request)
    )
    opinions = {name: view.second_opinion for name, view in judged.items() if view.second_opinion}
    opinion = [] if verdict == "violated" else _gathered(opinions)
    gaps = _benchmark_gaps(log, request, rows, criterion)
    scored = (log.amounts, log.transcript.y, rows.weights)
    return GroupAudit(
        verdict=verdict,
        summary=summary,
        notes=notes,
        trusted=list(assumptions(request, criterion.once)),
        epsilon=criterion.epsilon,
        delta=criterion.delta,
        tests=tests,
        unlisted=sum(view.tested.total for view in judged.values()) - len(tests),
        could_hide=max(view.could_hide for view in judged.values()),
        drift=_clearest_drift(judged) if len(request.quantile) > 1 else first.drift,
        events=distinct_keys(log.events),
        clusters=distinct_keys(rows.bets and rows.bets.units.codes),
        classes=list(request.classes) or None,
        quantile=list(request.quantile)
        if len(request.quantile) > 1
        else next(iter(request.quantile), None),
        figures=figures,
        slopes=slopes,
        group_curve=first.group_curve,
        brier=figures["brier"],
        benchmarks=gaps,
        stability_gap=gaps[0]["gap"] if gaps else None,
        once=criterion.once,
        level=level_of(list(judged.values())) if criterion.once else None,
        second_opinion=[test for test in opinion if test["flagged"] or test["kind"] == "overall"],
        shortage=shortage,
        coverage=request.coverage,
        at_least=criterion.at_least,
        pinball_losses=amounts.pinball_losses(request.quantile, *scored),
        intervals=amounts.of_intervals(*scored) if request.coverage else None,
        **common,
    )


def _judged_and_described(
    log: Log, request: Request, clock: Clock | None, criterion: Criterion
) -> tuple[dict[str, Judged], dict[str, Figures]]:
    """Each view by its name. Only the first is described, unless they are classes."""
    design, by_bin = design_of(log, request), not request.forecasts_amounts
    judged: dict[str, Judged] = {}
    described: dict[str, Figures] = {}
    for view in views_of(log, request):
        by = calibration.Columns(log.groups, view.numeric, design.times, clock, by_bin)
        own = criterion._replace(portion=view.portion, among=count_of_views(request))
        judged[view.name] = judge(view.rows, design, by, own)
        if request.class_columns or not described:
            described[view.name] = descriptive.describe(view.rows, units_of(view.rows, design))
    return judged, described


def _benchmark_gaps(
    log: Log, request: Request, rows: Rows, criterion: Criterion
) -> list[BenchmarkGap]:
    if criterion.once and log.benchmarks:  # a gap's interval must hold for wrong forecasts too
        rows = looked_at_once(rows, design_of(log, request), sharpens=False)
    return calibration.benchmark_gaps(rows, log.benchmarks, criterion.delta)


def _clearest_drift(judged: dict[str, Judged]) -> DriftCurve | None:
    """That of the first view with a flagged stretch, or else of the first view."""

    def has_drift(name: str) -> bool:
        return any(
            test["flagged"] and test["kind"] == "drift" for test in judged[name].tested.listed
        )

    name = max(judged, key=has_drift)
    curve = judged[name].tested.drift
    return curve | {"of": name} if curve else None


def _gathered(tested: dict[str, Tested]) -> list[TestRow]:
    """The tests of all the probabilities that the log states, worst first."""
    tests = [_named(test, label) for label, view in tested.items() for test in view.listed]
    return sorted(tests, key=lambda test: (not test["flagged"], -abs(test["error"])))


def _named(test: TestRow, label: str) -> TestRow:
    return test | {"name": f"{label}: {test['name']}", "of": label} if label else test
