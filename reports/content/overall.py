"""A test's interval in words, and what a log's overall tests leave possible."""

from collections.abc import Sequence
from decimal import Decimal

from perfcal.reports.content.findings import percent
from perfcal.reports.document import Table
from perfcal.verify.results.audits import TOP_LABEL, GroupAudit, TestRow


def happened(test: TestRow) -> tuple[str, str]:
    """The mean outcome, and the interval for its true value."""
    p = test["mean_forecast"]
    scale = max(p, p + test["within"]) if p < 0.5 else min(p, p + test["within"])
    mean, low, high = (
        percent(min(1.0, max(0.0, p + shift)), scale)
        for shift in (test["within"], test["within_low"], test["within_high"])
    )
    return mean, f"{low[:-1]}–{high}"


def _overall_tests(result: GroupAudit, tests: Sequence[TestRow]) -> list[TestRow]:
    """One for each quantile, from the lowest up. Of several classes, only the top label's."""
    overall = [test for test in tests if test["kind"] == "overall"]
    if result.levels:
        return sorted(overall, key=lambda test: test["mean_forecast"])
    return [test for test in overall if test.get("of", TOP_LABEL) == TOP_LABEL]


def overall(result: GroupAudit) -> str:
    tests, opinions = (
        _overall_tests(result, tests) for tests in (result.tests, result.second_opinion)
    )
    (mean, interval), said = happened(tests[0]), percent(tests[0]["mean_forecast"])
    if opinions:
        interval += f", or {happened(opinions[0])[1]} for a single look"
    seen = f"{said} was forecast and {mean} happened"
    if result.coverage:
        seen = f"the {said} intervals covered {mean} of outcomes"
    elif result.quantile:
        seen = f"the {said} quantiles covered {mean} of outcomes"
    elif "of" in tests[0]:
        seen = f"the top label had a confidence of {said} and was right in {mean} of rows"
    name = "the true rate is in" if result.coverage else "interval"  # not the forecast's interval
    return f"Overall, {seen} ({name} {interval})."


def by_level(result: GroupAudit) -> Table:
    """The same for several quantiles."""
    tests, opinions = (
        _overall_tests(result, tests) for tests in (result.tests, result.second_opinion)
    )
    header = ["quantile", "covered overall", "interval"]
    rows = [[f"{100 * test['mean_forecast']:g}%", *happened(test)] for test in tests]
    if opinions:
        header.append("for a single look")
        rows = [[*row, happened(test)[1]] for row, test in zip(rows, opinions, strict=True)]
    flagged = {test["of"] for test in (*tests, *opinions) if test["flagged"]}
    marked = [i for i, test in enumerate(tests) if test["of"] in flagged]
    return Table(header, rows, marked, complete=True)


def _points(error: float) -> str:
    """In percentage points, to two digits and with no exponent."""
    return f"{Decimal(f'{100 * max(0.0, error):.2g}'):f} points"


def what_could_hide(result: GroupAudit) -> str:
    tests = _overall_tests(result, result.second_opinion or result.tests)
    above = _points(max(test["high"] for test in tests))
    below = _points(max(-test["low"] for test in tests))
    who = "the confidence" if result.slopes else "the forecasts"
    possible = f"{who} could still be up to {above} too low or {below} too high"
    if result.is_about_coverage:
        possible = f"the coverage could still be up to {below} too low"
        possible += "" if result.at_least else f" or {above} too high"
    return (
        f"On average, {possible}. An error of up to {_points(result.could_hide)}, as a mean over "
        "all rows, could still be hiding in one of these tests, and a far larger one within a "
        "small group."
    )
