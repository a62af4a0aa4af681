"""What an audit's flagged tests found, in the log's own terms."""

from collections import Counter
from collections.abc import Iterator

from perfcal.verify.results.audits import TOP_LABEL, GroupAudit, TestRow

_MOST = 8
"""Findings in words. The table has the rest."""

_RARE, _VERY_RARE = 0.02, 0.001
"""A chance this near to 0 or 1 is shown with one or two more decimals."""

_CLEAR_OF_0, _CLEAR_OF_1 = 2, 2.5
"""Standard errors. A slope must lie this far from 0 and from 1 to be named as the fault."""


def percent(fraction: float, scale: float | None = None) -> str:
    """With more digits where the `scale` is that of a rare event."""
    nearest = min(scale := fraction if scale is None else scale, 1 - scale)
    decimals = 3 if 0 < nearest < _VERY_RARE else 2 if 0 < nearest < _RARE else 1
    return f"{100 * fraction + 0.0:.{decimals}f}%"


def weight(test: TestRow) -> float:
    return test.get("weight", test["rows"])


def subject(test: TestRow) -> str:
    """The test's rows, in words."""
    prefix = f"{test['of']}: " if "of" in test else ""
    plain = {"overall": "all rows", "slope": "too extreme or too timid"}.get(test["kind"])
    return prefix + plain if plain else test["name"]


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 or value == int(value) else f"{value:.2g}"


def finding(test: TestRow, result: GroupAudit) -> str:
    of, name = test.get("of"), test["name"].removeprefix(f"{test.get('of')}: ")
    if test["kind"] == "slope":
        who = "The forecasts" + (f" of {'the ' * (of == TOP_LABEL)}{of}" if of else "")
        if test["error"] < 0:
            return f"{who} are too extreme: outcomes lie nearer to ½ than they say."
        return f"{who} are too timid: outcomes lie further from ½ than they say."
    where = f"For {name}"
    if test["kind"] == "overall":
        where = "In all"
    elif test["kind"] == "drift":
        where = f"Drift: {name}" if test.get("changed", True) else f"Steadily, for {name}"
    where = f"{of[0].upper()}{of[1:]}. {where}" if of else where
    expected = test.get("expected", test["mean_forecast"] * test["rows"])
    observed = test.get("observed", round(expected + test["within"] * test["rows"], 6))
    if result.is_about_coverage:
        return f"{where}, {_about_coverage(test, observed / weight(test), result)}."
    counts = f"outcomes add to {_amount(observed)}"
    if observed == int(observed):
        counts = f"{_amount(observed)} event{'' if observed == 1 else 's'}"
    verdict = f"the forecasts are too {'low' if test['error'] > 0 else 'high'}"
    if of == TOP_LABEL:
        counts = f"{_amount(observed)} right"
        verdict = f"the confidence is too {'low' if test['error'] > 0 else 'high'}"
    return f"{where}, {counts} where {_amount(expected)} were expected: {verdict}."


def _about_coverage(test: TestRow, covered: float, result: GroupAudit) -> str:
    seen, promised = f"{percent(covered)} of outcomes", f"not {100 * test['mean_forecast']:g}%"
    is_too_often = test["error"] > 0
    if result.coverage:
        fault = "wider than they need be" if is_too_often else "too narrow, or off centre"
        return f"{seen} lay in their intervals, {promised}: the intervals are {fault}"
    fault = "too high" if is_too_often else "too low"
    return f"{seen} were at or below the forecast, {promised}: the quantiles are {fault}"


def _has_another_cause(test: TestRow, result: GroupAudit) -> bool:
    """A steady bias, and labels that are reversed or unrelated, also move the test of slope."""
    if test["kind"] != "slope" or not result.figures:
        return False
    own = [result.figures["slope"], result.figures["slope_error"]]
    slope, error = result.slopes.get(test.get("of", ""), own)
    if slope is None or error is None:
        return True
    return (
        slope < _CLEAR_OF_0 * error
        or (slope - 1) * (1 if test["error"] > 0 else -1) < _CLEAR_OF_1 * error
    )


def findings(result: GroupAudit) -> Iterator[str]:
    """The clearest of each kind, each way. A test of the very same rows as another is said once."""
    flagged = [test for test in (*result.tests, *result.second_opinion) if test["flagged"]]
    flagged = [test for test in flagged if not _has_another_cause(test, result)] or flagged
    flagged.sort(
        key=lambda test: (
            test["kind"] != "overall",
            test.get("of", TOP_LABEL) != TOP_LABEL,
            -abs(test["error"]) / weight(test) ** 0.5,
        )
    )
    said: set[tuple[int, float]] = set()
    kinds: Counter[tuple[str, bool]] = Counter()
    for test in flagged:
        same, kind = (test["rows"], round(test["error"], 9)), (test["kind"], test["error"] > 0)
        room = 2 if kind[0] in ("pair", "group", "overall") else 1
        if same not in said and len(said) < _MOST and kinds[kind] < room:
            said.add(same)
            kinds[kind] += 1
            yield finding(test, result)
