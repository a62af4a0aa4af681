"""What the report of `audit` says."""

from collections import Counter

from perfcal.reports.content import evidence
from perfcal.reports.document import (
    Blocks,
    Figure,
    Heading,
    PageOnly,
    Table,
    Text,
    harmless,
)
from perfcal.verify.results.audits import GroupAudit, KernelAudit, TestRow

_NOT_OPTIMALITY = (
    "Calibration says nothing of performative optimality: other forecasts might have brought "
    "about better outcomes."
)


def blocks(result: GroupAudit | KernelAudit) -> Blocks:
    yield from (Text(harmless(note)) for note in result.notes)
    if result.dropped:
        yield Text(f"Rows left out for a missing value: {result.dropped:,}.")
    yield from _kernel_audit(result) if isinstance(result, KernelAudit) else _group_audit(result)
    source = result.source
    columns = f"{source['forecast']} against {source['outcome']}"
    yield PageOnly(
        [Text(f"{harmless(source['name'] or 'Data in memory')}: {harmless(columns)}.", quiet=True)]
    )


def _kernel_audit(result: KernelAudit) -> Blocks:
    if result.witness:
        yield from evidence.witness(result.witness)
    promise = evidence.terms(result).promise
    prefix = None if promise.cumulative else result.first_regret_violation
    regret = f" The regret itself is past its bound at round {prefix:,}." if prefix else ""
    yield Text(f"The largest {promise.score_name} is {result.max_defect:.3g}.{regret}")
    if promise.searched and not result.first_violation:
        yield Text(evidence.SEARCHED)
    yield from evidence.curves(result)
    yield Text(f"Checked: the {evidence.terms(result).statement()}.", quiet=True)
    yield evidence.trust(result)


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 or value == int(value) else f"{value:.2g}"


def finding(test: TestRow) -> str:
    """What a flagged test found, in the log's own terms."""
    if test["kind"] == "slope":
        if test["error"] < 0:
            return "The forecasts are too extreme: outcomes lie nearer to ½ than they say."
        return "The forecasts are too timid: outcomes lie further from ½ than they say."
    expected = test.get("expected", test["mean_forecast"] * test["rows"])
    observed = test.get("observed", round(expected + test["within"] * test["rows"], 6))
    counts = f"outcomes add to {_amount(observed)}"
    if observed == int(observed):
        counts = f"{_amount(observed)} event{'' if observed == 1 else 's'}"
    where = {"overall": "In all", "drift": f"Drift: {test['name']}"}.get(test["kind"])
    return (
        f"{where or 'For ' + test['name']}, {counts} where {_amount(expected)} were expected: the "
        f"forecasts are too {'low' if test['error'] > 0 else 'high'}."
    )


def _findings(result: GroupAudit) -> Blocks:
    """The clearest of each kind, each way. A test of the very same rows as another is said once."""
    flagged = [test for test in result.tests if test["flagged"]]
    flagged.sort(
        key=lambda test: (test["kind"] != "overall", -abs(test["error"]) / test["rows"] ** 0.5)
    )
    said: set[tuple[int, float]] = set()
    kinds: Counter[tuple[str, bool]] = Counter()
    for test in flagged:
        same, kind = (test["rows"], round(test["error"], 9)), (test["kind"], test["error"] > 0)
        if (
            same not in said
            and len(said) < 8
            and kinds[kind] < (2 if kind[0] in ("pair", "group") else 1)
        ):
            said.add(same)
            kinds[kind] += 1
            yield Text(finding(test))


def _group_audit(result: GroupAudit) -> Blocks:
    tests = result.tests
    yield from _findings(result)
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
    if result.drift:
        caption = "Events beyond those expected, over time. It rises while forecasts are too low."
        yield Figure("drift", result, caption)
    if any(test["kind"] in ("group", "band") for test in tests):
        yield Figure(
            "by_group", result, "Mean of y − p within each group, worst first. Red is flagged."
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
    if result.unlisted:
        yield Text(f"Another {result.unlisted:,} tests, with smaller errors, are not listed.")
    if result.events:
        yield Text("Each test counts an event once, by its earliest row in that test.", quiet=True)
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
