"""`audit` as a test of calibration: of one probability, of several classes, or of a quantile."""

import numpy as np

from perfcal.commands.audit_doubts import Doubt
from perfcal.commands.audit_run import AuditRun
from perfcal.commands.audit_verdict import assumptions, distinct_keys, level_of, verdict_of
from perfcal.logs.notes import notes_on
from perfcal.logs.views import design_of, views_of
from perfcal.verify.results.audits import (
    AuditBasics,
    BenchmarkGap,
    DriftCurve,
    Figures,
    GroupAudit,
    TestRow,
)
from perfcal.verify.statistics import amounts, calibration, descriptive
from perfcal.verify.statistics.calibration import Tested
from perfcal.verify.statistics.fixed_sample import looked_at_once, units_of
from perfcal.verify.statistics.judging import Judged


def by_groups(
    run: AuditRun, doubt: Doubt | None, notes: list[str], common: AuditBasics
) -> GroupAudit:
    """`notes` are about the other readings that were tried."""
    log, request, criterion, rows, judged = run
    notes, described = [*log.notes, *notes, *notes_on(log, request)], _described(run)
    first, figures = next(iter(judged.values())).tested, next(iter(described.values()))
    if log.clock and not first.drift:
        notes.append("Drift is not tested, since every time lies within some --cluster.")
    slopes = {}
    if log.chances is not None:
        slopes = {name: [fit["slope"], fit["slope_error"]] for name, fit in described.items()}
        labels = log.y.astype(np.intp)
        figures = descriptive.of_classes(figures, log.chances, labels, rows.weights)
    tests = _gathered({name: view.tested for name, view in judged.items()})
    verdict, summary = verdict_of(run, doubt)
    opinions = {name: view.second_opinion for name, view in judged.items() if view.second_opinion}
    opinion = [] if run.is_violated else _gathered(opinions)
    gaps = _benchmark_gaps(run)
    scored = (log.amounts, log.y, rows.weights)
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
        level=level_of(run) if criterion.once else None,
        second_opinion=[test for test in opinion if test["flagged"] or test["kind"] == "overall"],
        shortage=None if run.sees_an_error else run.shortage,
        doubt=doubt.way if doubt else None,
        coverage=request.coverage,
        at_least=criterion.at_least,
        pinball_losses=amounts.pinball_losses(request.quantile, *scored),
        intervals=amounts.of_intervals(*scored) if request.coverage else None,
        **common,
    )


def _described(run: AuditRun) -> dict[str, Figures]:
    """The first view, or every view of several classes, by name."""
    design = design_of(run.log, run.request)
    if not run.request.class_columns:
        return {"": descriptive.describe(run.rows, units_of(run.rows, design))}
    views = views_of(run.log, run.request)
    return {name: descriptive.describe(rows, units_of(rows, design)) for name, rows, *_ in views}


def _benchmark_gaps(run: AuditRun) -> list[BenchmarkGap]:
    log, request, criterion, rows, _ = run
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
