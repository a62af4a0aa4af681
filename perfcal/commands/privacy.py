"""Taking out of an audit's result whatever would give a row away, unless --keep-rows is given.

A result is shared more widely than its log. Totals stay, but a total over very few rows is nearly
those rows, and so is the step between two close points of a running total.
"""

import re
import sys
from collections.abc import Sequence
from dataclasses import replace

from perfcal.verify.results.audits import LEAST_SHOWN, DriftCurve, GroupAudit, KernelAudit, TestRow
from perfcal.verify.results.certification import Curve

_NAMES_ITS_ROWS = ("group", "group and level", "pair", "band", "drift")
"""The kinds of test whose names say who or when."""

_ADVICE = "Add --keep-rows to show and store the rounds."


def with_totals_only(result: KernelAudit) -> KernelAudit:
    """For a result that was made without a witness or a transcript.

    Its figures could still give a row away: a peak is the value of one row, and so is a total of
    the first round. The explanation of a K29's defect quotes a forecast.
    """
    has_peak = any(re.search(r"\bpeak\b", text) for text in result.promise or ())
    is_one_row = has_peak or 1 in (result.rows, result.first_violation)
    explanation = None
    if result.first_violation:
        totals = [] if is_one_row or not result.promise else [result.explanation]
        explanation = "\n".join(filter(None, [*totals, _ADVICE]))
    if not is_one_row:
        curve = result.curve and _thinned_curve(result.curve)
        return replace(result, explanation=explanation, curve=curve)
    return replace(
        result,
        explanation=explanation,
        curve=None,
        tolerance=_roughly(result.tolerance),
        max_defect=_roughly(result.max_defect),
        max_share=result.max_share and _roughly(result.max_share),
    )


def _roughly(figure: float) -> float:
    return min(float(f"{figure:.1e}"), sys.float_info.max)


def without_small_groups(result: GroupAudit) -> GroupAudit:
    """They are only counted. One that is flagged stays, since it is the finding."""
    are_tallies = not result.source.get("weight")  # then a row may stand for many outcomes

    def is_shown(test: TestRow) -> bool:
        outcomes = test.get("weight", test["rows"]) if are_tallies else test["rows"]
        return test["flagged"] or test["kind"] not in _NAMES_ITS_ROWS or outcomes >= LEAST_SHOWN

    tests = list(filter(is_shown, result.tests))
    return replace(
        result,
        tests=tests,
        unlisted=result.unlisted + len(result.tests) - len(tests),
        drift=result.drift and _thinned_drift(result.drift, tests),
    )


def _far_apart(rows: Sequence[int]) -> list[int]:
    """The places of some of these rising counts, with the last, that are all far enough apart."""
    places: list[int] = []
    for i in reversed(range(len(rows))):
        is_clear_of_next = not places or rows[places[-1]] - rows[i] >= LEAST_SHOWN
        if is_clear_of_next and not 0 < rows[i] < LEAST_SHOWN:
            places.append(i)
    return places[::-1]


def _thinned_curve(curve: Curve) -> Curve | None:
    if not (places := _far_apart(curve["rounds"])):
        return None
    starts = [0, *(i + 1 for i in places)]
    return {
        "rounds": [curve["rounds"][i] for i in places],
        "regret": [curve["regret"][i] for i in places],
        "bound": [curve["bound"][i] for i in places],
        "score": [max(curve["score"][a : b + 1]) for a, b in zip(starts, places, strict=False)],
    }


def _thinned_drift(curve: DriftCurve, tests: list[TestRow]) -> DriftCurve | None:
    if len(places := _far_apart(curve["rows"])) < 2:
        return None
    thinned = curve.copy()
    thinned["rows"] = [curve["rows"][i] for i in places]
    thinned["times"] = [curve["times"][i] for i in places]
    thinned["excess"] = [curve["excess"][i] for i in places]
    if "band" in curve:
        thinned["band"] = [[edge[i] for i in places] for edge in curve["band"]]
    shown = tuple(test["name"] for test in tests if test["kind"] == "drift")
    thinned["stretches"] = {
        name: rows
        for name, rows in curve["stretches"].items()
        if any(full_name.endswith(name) for full_name in shown)
    }
    return thinned
