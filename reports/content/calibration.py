"""What the report of a test of calibration says."""

from collections.abc import Sequence

from perfcal.reports.content import descriptive
from perfcal.reports.content.findings import findings, percent, subject, weight
from perfcal.reports.content.overall import by_level, happened, overall, what_could_hide
from perfcal.reports.document import Blocks, Figure, Folded, Heading, PageOnly, Table, Text
from perfcal.verify.results.audits import LEAST_SHOWN, GroupAudit, TestRow

_OPEN, _FOLDED = 12, 2000
"""Tests that a page shows at once, and in a fold below. More would only make it slow to open."""

_FEWEST_CALIBRATION_POINTS = 20  # nobody calibrates on fewer
_IN_DOUBT = (
    "This is neither a pass nor a violation: the log can be read in two ways, and only you know "
    "which is right. What follows takes the options as they stand."
)
_NOT_OPTIMALITY = (
    "Calibration says nothing of performative optimality: other forecasts might have brought "
    "about better outcomes."
)


def blocks(result: GroupAudit) -> Blocks:
    if result.doubt:
        yield Text(_IN_DOUBT)
    yield from map(Text, findings(result))
    if result.verdict == "undecided" and not result.doubt:
        yield Text(_why_undecided(result))
    if len(result.levels) <= 1:
        yield Text(overall(result))
    if result.verdict == "holds":
        yield Text(what_could_hide(result))
    if result.coverage:
        yield from _conformal_luck(result, result.coverage)
    yield from _doubts(result)
    yield from _plots(result)
    if len(result.levels) > 1:
        yield by_level(result)
    yield from _tests(result)
    yield from descriptive.figures(result)
    yield from _benchmarks(result)
    yield Text(f"This assumes that {'; '.join(result.trusted)}.", quiet=True)
    yield Text(_NOT_OPTIMALITY, quiet=True)


def _why_undecided(result: GroupAudit) -> str:
    if result.shortage:
        advice = "" if result.once else " With --once, a gross error might still be found."
        return f"This is not a pass. The log is too small to tell: {result.shortage}.{advice}"
    return (
        "This is not a pass, and not yet a violation. The test that holds however often you look "
        "cannot confirm it, since it needs a larger log. If this log "
        "is complete, and you will not audit it again as it grows, --once gives a verdict."
    )


def _doubts(result: GroupAudit) -> Blocks:
    """The evidence for an undecided verdict, which the plots and the other table do not hold."""
    if doubts := [test for test in result.second_opinion if test["flagged"]]:
        yield Heading("What the tests for a complete log found")
        yield _table(result, doubts, complete=False)
        yield Heading("What the tests that hold at all times can say")


def _conformal_luck(result: GroupAudit, coverage: float) -> Blocks:
    """Such a method's true coverage has the standard deviation √(C (1 − C) / n) over its fits."""
    for test in (*result.tests, *result.second_opinion):
        if test["kind"] == "overall" and test["flagged"]:
            points = 4 * coverage * (1 - coverage) / test["error"] ** 2
            if points >= _FEWEST_CALIBRATION_POINTS:
                yield Text(
                    "A split conformal method promises its coverage only on average over its "
                    "calibration sets. A gap this large can be the luck of one set with up to "
                    f"about {float(f'{points:.2g}'):,.0f} points. To allow for a set of n points, "
                    "give --epsilon the value 2√(C (1 − C)/n), where C is the coverage."
                )


def _plots(result: GroupAudit) -> Blocks:
    top = " for the top label" if result.slopes else ""
    if not result.is_about_coverage:
        caption = (
            f"What happened at each level of forecast{top}, with its interval and number of rows. "
            "A calibrated log stays on the diagonal. Red is flagged. The bars show where the "
            "forecasts lie."
        )
        yield Figure("reliability", result, caption)
    if result.slopes:
        yield Figure("by_class", result, "The same for each class. Ringed points are flagged.")
    if result.levels:
        caption = (
            "The fraction of outcomes at or below each quantile, with its interval. Right "
            "quantiles stay on the diagonal. Red is flagged."
        )
        yield Figure("by_level", result, caption)
    if result.intervals and result.intervals["widths"]:
        caption = (
            "Coverage from the narrowest intervals to the widest, without the empty and infinite "
            "ones. It is not tested, since a conformal method promises only the average."
        )
        yield Figure("by_width", result, caption)
    if result.drift:
        what = "Outcomes covered" if result.is_about_coverage else "Events"
        which = f" for {result.drift['of']}" if "of" in result.drift else top
        caption = f"{what} beyond those expected{which}, summed over time."
        if "band" in result.drift:
            caption += " Luck alone keeps the line within the grey band."
            if result.at_least:
                caption += " Above it is no fault."
        yield Figure("drift", result, caption)
    if any(test["kind"] in ("group", "band") for test in result.tests):
        caption = "What happened less what was forecast, in each group. Red is flagged."
        yield Figure("by_group", result, caption)


def _table(result: GroupAudit, tests: Sequence[TestRow], complete: bool) -> Table:
    rows = []
    for test in tests:
        said, (mean, interval) = percent(test["mean_forecast"]), happened(test)
        if test["kind"] == "slope":
            said = mean = interval = "–"
        name = subject(test)
        if test.get("changed") is False and test["low"] * test["high"] > 0:
            name += " (as in the rest)"
        rows.append([name, f"{test['rows']:,}", said, mean, interval, f"{test['error']:+.4f}"])
    words = ["promised", "covered"] if result.is_about_coverage else ["forecast", "happened"]
    flagged = [i for i, test in enumerate(tests) if test["flagged"]]
    return Table(["test", "rows", *words, "interval", "error"], rows, flagged, complete=complete)


def _tests(result: GroupAudit) -> Blocks:
    tests = sorted(
        result.tests,
        key=lambda test: (not test["flagged"], -abs(test["error"]) / weight(test) ** 0.5),
    )
    yield PageOnly([Heading("Tests, clearest first")])
    yield _table(result, tests[:_OPEN], complete=True)
    if rest := tests[_OPEN : _OPEN + _FOLDED]:
        flagged = sum(test["flagged"] for test in rest)
        title = f"{len(rest):,} more tests, {f'{flagged:,}' if flagged else 'none'} flagged"
        yield Folded(title, [_table(result, rest, complete=True)])
    if unseen := len(tests[_OPEN + _FOLDED :]) + result.unlisted:
        yield Text(
            f"Another {unseen:,} tests are not listed. They have smaller errors, or are unflagged "
            f"groups of under {LEAST_SHOWN} outcomes, which only --keep-rows lists."
        )
    if result.events:
        yield Text("Each test counts an event once, by its earliest row in that test.", quiet=True)
    looks = "however often you look"
    if result.once:
        looks = "for this one look"
    if result.level == "approximate":
        looks += ", approximately"
    where = "above" if result.at_least else "outside"
    yield Text(
        f"A test is flagged when its forecast lies {where} the interval for the true rate. All "
        f"intervals hold together with probability {1 - result.delta:.10g}, {looks}. The error, "
        "which --epsilon limits, is the gap times the test's fraction of the log.",
        quiet=True,
    )


def _benchmarks(result: GroupAudit) -> Blocks:
    if result.benchmarks:
        yield Heading("Stability against benchmarks")
        rows = [
            [
                benchmark["name"],
                f"{benchmark['brier']:.4f}",
                f"{benchmark['gap']:+.4f}",
                f"{benchmark['low']:+.4f} to {benchmark['high']:+.4f}",
            ]
            for benchmark in result.benchmarks
        ]
        yield Table(["benchmark", "Brier", "stability gap", "interval"], rows)
        yield Text(
            "A gap above 0 means the benchmark did better, in the loss ½ (y − p)².", quiet=True
        )
