"""What the report of `audit` says."""

from perfcal.reports.content import evidence
from perfcal.reports.document import (
    Blocks,
    Figure,
    Heading,
    PageOnly,
    Table,
    Text,
)
from perfcal.verify.results.audits import GroupAudit, KernelAudit

_NOT_OPTIMALITY = (
    "Calibration says nothing of performative optimality: other forecasts might have brought "
    "about better outcomes."
)


def blocks(result: GroupAudit | KernelAudit) -> Blocks:
    yield from map(Text, result.notes)
    if result.dropped:
        yield Text(f"Rows left out for a missing value: {result.dropped:,}.")
    yield from _kernel_audit(result) if isinstance(result, KernelAudit) else _group_audit(result)
    source = result.source
    columns = f"{source['forecast']} against {source['outcome']}"
    yield PageOnly([Text(f"{source['name'] or 'Data in memory'}: {columns}.", quiet=True)])


def _kernel_audit(result: KernelAudit) -> Blocks:
    if result.witness:
        yield from evidence.witness(result.witness)
    prefix = result.first_regret_violation
    regret = f" The regret itself is past its bound at round {prefix:,}." if prefix else ""
    yield Text(f"The largest defect is {result.max_defect:.3g}.{regret}")
    yield from evidence.curves(result)
    yield Text(f"Checked: {evidence.terms(result)}.", quiet=True)
    yield evidence.trust(result)


def _group_audit(result: GroupAudit) -> Blocks:
    tests = result.tests
    overall = next(test for test in tests if test["kind"] == "overall")
    side = "below" if overall["error"] < 0 else "above"
    yield Text(
        f"Overall, outcomes ran {100 * abs(overall['error']):.1f} points {side} the forecasts "
        f"(mean y − p from {overall['low']:+.4f} to {overall['high']:+.4f}). "
        f"The Brier score is {result.brier:.4f}."
    )
    if result.verdict == "holds":
        yield Text(
            f"An error of up to {result.could_hide:.3g}, as a mean over all rows, could still be "
            "hiding in one of these tests, and a far larger one within a small group."
        )
    caption = "Mean outcome by level of forecast. A calibrated log stays on the diagonal."
    yield Figure("reliability", result, caption)
    if any(test["kind"] == "group" for test in tests):
        yield Figure(
            "groups", result, "Mean of y − p within each group, worst first. Red is flagged."
        )
    yield PageOnly([Heading("Tests, worst first")])
    rows = [
        [
            "1 (all rows)" if test["kind"] == "overall" else test["name"],
            f"{test['rows']:,}",
            f"{test['error']:+.4f}",
            f"{test['low']:+.4f} to {test['high']:+.4f}",
            f"{test['within']:+.3f}",
        ]
        for test in tests
    ]
    flagged = [i for i, test in enumerate(tests) if test["flagged"]]
    yield Table(["test", "rows", "error", "interval", "within"], rows, flagged)
    yield Text(
        "The error is the mean of c (y − p) over all rows; within is the mean of y − p over the "
        f"test's own rows. All intervals hold together with probability {1 - result.delta:.10g}.",
        quiet=True,
    )
    if result.benchmarks:
        yield Heading("Stability against benchmarks")
        rows = [
            [
                b["name"],
                f"{b['brier']:.4f}",
                f"{b['gap']:+.4f}",
                f"{b['low']:+.4f} to {b['high']:+.4f}",
            ]
            for b in result.benchmarks
        ]
        yield Table(["benchmark", "Brier", "stability gap", "interval"], rows)
        yield Text(
            "A gap above 0 means the benchmark did better, in the loss ½ (y − p)².", quiet=True
        )
    yield Text(f"This assumes that {'; '.join(result.trusted)}.", quiet=True)
    yield Text(_NOT_OPTIMALITY, quiet=True)
