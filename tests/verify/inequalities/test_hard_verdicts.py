"""Verdicts on promises that are easy to get wrong, and what `recheck` makes of them."""

import json

import numpy as np
import pytest
from conftest import ROOT, audit_with_rows

import perfcal
from perfcal import InputError
from perfcal.impl.transcript import Transcript
from perfcal.verify.inequalities.enclosing import BLOCK
from perfcal.verify.promises.options import PromiseOptions
from perfcal.verify.promises.specification import read_specification

CASES = ROOT / "tests/cases/promises"
HALF = f"{CASES}/learners.py:Half"


def audit(promise, p, y, x=(), **options):
    return audit_with_rows(forecast=p, outcome=y, features=x, promise=promise, **options)


def audit_case(name, promise, **options):
    return audit_with_rows(CASES / name, forecast="p", outcome="y", promise=promise, **options)


@pytest.fixture
def recheck(tmp_path):
    def run(saved):
        (tmp_path / "edited.json").write_text(json.dumps(saved))
        return perfcal.recheck(tmp_path / "edited.json")

    return run


def test_an_empty_window_breaks_nothing():
    promise = "all(abs(sum(w*(y - p))) <= sum(w) - 0.1 for w in windows())"
    found = perfcal.certify(HALF, promise=promise, budget="quick", max_rounds=40)
    assert (found.verdict, perfcal.recheck(found).verdict) == ("holds", "confirmed")


def test_an_empty_window_is_not_divided_by():
    promise = "all(abs(sum(w*(y - p)))/sqrt(sum(w)) <= 3 for w in windows())"
    found = audit_case("six_rows.csv", promise)
    assert (found.verdict, perfcal.recheck(found).verdict) == ("holds", "confirmed")


def test_a_window_that_begins_after_the_rounds_is_refused(recheck):
    saved = audit("all(sum(w*(y - p)) <= 9 for w in windows())", [0.5] * 4, [0, 0, 1, 1]).to_json()
    assert recheck(saved)
    for rounds in (4, 10**6):
        saved["transcripts"][0]["members"] = [
            {"part": 0, "rounds": rounds, "bindings": {"w": 10**6}}
        ]
        assert recheck(saved).verdict == "refused"


def test_a_witness_with_an_empty_window_is_refused(recheck):
    """The empty window is the only one that breaks the second promise."""
    saved = audit("all(sum(w) >= 2 for w in windows())", [0.5], [1]).to_json()
    assert recheck(saved)
    saved["promise"] = ["all(sum(w) >= 1 for w in windows())"]
    saved["witness"]["bindings"] = {"w": 2}
    assert "do not break" in recheck(saved).summary


def test_a_pass_names_the_moves_that_it_allowed_as_unchecked(recheck):
    options = {"budget": "quick", "max_rounds": 8, "binary": True}
    saved = perfcal.certify(HALF, promise="sum(y - p) <= T/2", **options).to_json()
    edited = recheck(saved | {"binary": False, "outcomes": [-5, 5], "forecasts": [-9, 9]})
    assert {"binary", "outcomes", "forecasts"} <= set(edited.unchecked)


def test_two_promises_that_are_alike_each_keep_their_comparators():
    promise = "all(sum(c*(y - u)) <= T for c in (1, 1) for u in interval(0, 1))"
    assert perfcal.recheck(audit(promise, [0.5] * 3, [1] * 3))


def test_a_weight_of_0_adds_nothing_to_an_entropy():
    promise = (
        "all(sum(p - dot(u, x)) <= log(2) + sum(u[i]*log(u[i]) for i in range(2)) + 1 "
        "for u in simplex())"
    )
    x = np.tile([0.0, 1.0], (400, 1))
    assert audit(promise, [0.0] * 400, [0] * 400, x).verdict == "holds"
    assert audit(promise, [0.5] * 400, [0] * 400, x).first_violation == 4


def test_a_comparison_does_not_hide_a_term_without_a_value():
    with pytest.raises(InputError, match=r"sum\(p\)/sum\(y\) has no value in round 1"):
        audit_case("no_events.csv", "(sum(p)/sum(y) > 2) <= 1")


def test_a_broken_part_does_not_hide_one_without_a_value():
    """`recheck` would refuse such a certificate."""
    with pytest.raises(InputError, match="has no value in round 1"):
        audit("all(sum(y/x[i]) <= T/2 for i in range(2))", [0.5], [1], [[1.0, 0.0]])


@pytest.mark.parametrize(
    "promise",
    [
        "all(abs(sum(b*(y - p))) <= 4*sqrt(sum(b)) for b in bins(20))",
        "all(abs(sum(b*(y - p))) <= 4*sum(b*(y - p)^2)^(1/3) + T for b in bins(20))",
        "sum(p - 1/2) <= sqrt(max(0, sum(p*y/3) - T))",
        "sum(y - p) <= T + sqrt(sum((p/10 - 0.05)^2))",
        "abs(sum(p)) <= T/2",
    ],
)
def test_zeros_and_plain_ties_need_no_fractions(promise):
    y = (np.arange(20_000) % 2).astype(float)
    record = Transcript.of(None, np.full(len(y), 0.5), y)
    found = read_specification(
        PromiseOptions.among({"promise": promise, "tolerance": 0})
    ).promise.judge(record)
    assert (found.verdict, found.exact_rounds) == ("holds", 0)


def test_sums_carry_over_from_block_to_block():
    last = 2 * BLOCK + 3
    found = audit(f"sum(y*t) <= {last * (last + 1) // 2 - 1}", *np.ones((2, last + 9)))
    assert found.first_violation == last


@pytest.mark.parametrize("size", [1e15, 1e17, 1e25, 1e300])
def test_a_violation_among_huge_terms_is_confirmed(size):
    promise, options = "sum(p) + sum(y) <= sum(p) + 2", {"forecasts": "-inf,inf", "tolerance": 1e-6}
    broken, kept = (audit(promise, [size] * n, [1] * n, **options) for n in (3, 2))
    assert (broken.first_violation, kept.verdict) == (3, "holds")
    assert perfcal.recheck(broken)
    assert perfcal.recheck(kept)


def test_an_audit_keeps_the_defect_and_the_share_apart(recheck):
    kept, broken = (audit("sum(y - p) <= 4", [0.25] * n, [1] * n, tolerance=0) for n in (4, 8))
    assert (kept.max_defect, kept.max_share) == (0, 0.75)
    assert (broken.max_defect, broken.max_share) == (2, 1.5)
    assert "share of the bound is 0.75" in perfcal.report(kept)
    assert "max_share" not in recheck(kept.to_json()).unchecked
    for edit in ({"max_defect": 0.75}, {"max_share": 0.1}):
        assert recheck(kept.to_json() | edit).verdict == "refused"


def test_the_share_of_a_stored_audit_of_format_2_is_still_shown():
    path = ROOT / "tests/samples/certificate-2-audit-windows-holds.json"
    share = json.loads(path.read_text())["max_defect"]
    assert f"share of the bound is {share:.3g}" in perfcal.report(path)


def test_the_root_of_an_empty_sum_is_measured_as_0():
    found = perfcal.measure(HALF, of="sum(p - y) - sqrt(sum(y))", horizon=16, budget="quick")
    assert found.targets[0]["curve"]["value"] == [0.5, 1, 2, 4, 8]


def test_a_measured_value_below_0_is_exact_and_names_its_comparators():
    of = "max(sum(1e20 + i*y) for i in range(2)) - 1e20*T - 2*T"
    found = perfcal.measure(HALF, of=of, horizon=1, budget="quick").targets[0]
    y, i = found["witness"]["rounds"][0]["y"], found["witness"]["bindings"]["i"]
    assert found["curve"]["value"] == [i * y - 2]


def test_a_value_that_cannot_be_worked_out_is_not_measured_as_0():
    with pytest.raises(InputError, match="cannot work out the expression"):
        perfcal.measure(HALF, of="sum(log(1 + p) < log(p + 1))", horizon=1, budget="quick")
    tie = perfcal.measure(HALF, of="sum(log(1 + p) - log(p + 1))", horizon=1, budget="quick")
    assert tie.targets[0]["curve"]["value"] == [0]


@pytest.mark.filterwarnings("error")
def test_a_huge_forecast_draws_no_warning_from_numpy():
    promise = "all(sum(b + p) <= 1 for b in bins(2))"
    assert audit(promise, [1e300], [1], forecasts="-inf,inf").first_violation == 1


def test_a_side_whose_huge_terms_cancel_is_shown_with_its_true_digits():
    promise = "sum(1e18*log(1 + y)) - 1e18*log(2)*T + 1000 <= 1"
    assert "= 1000, but" in audit(promise, [0], [1]).witness.explanation
    of = "sum(1e100*log(3 + y)) - sum(1e100*log(y + 3)) + 1e30"
    found = perfcal.measure(HALF, of=of, horizon=1, budget="quick")
    assert found.targets[0]["curve"]["value"] == pytest.approx([1e30], rel=2**-52)
