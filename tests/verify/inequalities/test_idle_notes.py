"""A pass names each test or comparison that was 0 in every round, and no other."""

import pytest
from conftest import ROOT

import perfcal

CASES = ROOT / "tests/cases/promises"
HALF = f"{CASES}/learners.py:Half"


def notes(promise=None, verdict="holds", **options):
    log = {"forecast": [0.3, 0.7], "outcome": [0, 1], "features": [[1, 0], [0, 0]]}
    found = perfcal.audit(**log, promise=promise, **options)
    assert found.verdict == verdict
    return " ".join(found.notes)


def test_a_decimal_that_no_float_equals_is_named_first(cli):
    promise = "abs(sum((p == 0.3)*(y - p))) <= sqrt(T)"
    done = cli(
        "audit", CASES / "point_three.csv", "--forecast=p", "--outcome=y", "--promise", promise
    )
    assert done.returncode == 3
    assert done.stderr.startswith("warning: p == 0.3 was 0 in every round")
    assert "equals no float" in done.stderr


def test_bins_that_miss_the_range_of_the_forecasts_are_named():
    promise = "sum(abs(sum(b*(y - p))) for b in bins(10)) <= sqrt(T)"
    found = perfcal.audit(
        CASES / "percent.csv", forecast="p", outcome="y", promise=promise, outcomes="0,100"
    )
    assert found.notes[0].count(" <= p <") == 10
    assert "cover only forecasts in [0, 1]" in found.notes[0]


@pytest.mark.parametrize(
    ("promise", "idle"),
    [
        ("all(sum((x[i] > 0.5)*y) <= T for i in range(2))", "x[i] > 0.5 for i = 1"),
        ("all(sum(c*y) <= T for c in (1, 0, x[0], x[1]))", "x[1]"),
        ("sum(y + (0.4 < p < 0.6)) <= T", "0.4 < p < 0.6"),
        ("all(sum(b*x[0]*y) <= T for b in bins(2))", "b*x[0] for b = 1/2 <= p <= 1"),
        ("sum(x[0] > 2) <= 0", "x[0] > 2"),
        ("sum((p > 0.9)*(y - p)) + sum(y - p) <= T", "p > 0.9"),
        # To keep these at 0 is to keep the promise.
        ("sum(p <= 0) <= 0", "p <= 0"),
        ("sum(2*(p > 0.9)*(p - 0.9)) <= 0", "p > 0.9"),
        ("sum((y > p + 0.5)*(y - p)) <= 0", "y > p + 0.5"),
    ],
)
def test_only_the_idle_one_is_named(promise, idle):
    assert notes(promise) == f"{idle} was 0 in every round, so this pass says nothing about it."


@pytest.mark.parametrize(
    ("promise", "idle"),
    [
        ("sum(max(0, p - 0.9)*(y - p)) <= T", "max(0, p - 0.9)"),
        ("sum((3 <= 10*p <= 3)*y) <= T", "3 <= 10*p <= 3"),  # true in floats, but not exactly
        ("sum(-(max(0, p - 0.9)*(y - p))) <= T", "max(0, p - 0.9)"),
        ("sum((p > 0.5)*x[0]*(y - p)) <= T", "(p > 0.5)*x[0]"),
        ("sum((p > 0.5)*x[1]*(y - p)) <= T", "x[1]"),
        ("g = x[1] == 1; sum(g*y) + sum(g*p) <= T", "x[1] == 1"),
        ("sum((p > 0.9)*(1 - y)) <= 0.2*sum(p > 0.9)", "p > 0.9"),
        ("sum(p == 0.3) <= 0", "p == 0.3"),
        ("(T > 100)*sum(y) <= 0", "T > 100"),
        ("(sum(y) > 5)*sum(y) <= 0", "sum(y) > 5"),
        ("abs(sum((p > 0.9)*(y - p))) <= 1 + sqrt(sum((y - p)^2))", "p > 0.9"),
        ("sum((x[0] > 2)*y) <= sqrt(T)", "x[0] > 2"),
    ],
)
def test_a_promise_that_was_wholly_idle_is_undecided(promise, idle):
    said = notes(promise, "undecided")
    assert said.startswith(f"{idle} was 0 in every round, so this run says nothing about it.")


def test_so_is_a_kernel_that_was_0_throughout():
    assert notes(verdict="undecided", kernel="tests(x[1])").startswith("x[1] was 0")


@pytest.mark.parametrize(
    "promise",
    [
        "all(sum(b*y) <= T for b in bins(2))",
        "all(sum((x[1] > u)*w*y) <= T for u in interval(0, 1) for w in windows())",
        "all(sum((i == 1)*y) <= T for i in range(2))",
        "sum(x[0]*1e-30*(t == 1)) <= T",
    ],
)
def test_a_pass_whose_tests_all_worked_has_no_note(promise):
    assert not notes(promise)


def test_a_comparison_of_sums_counts_only_at_the_horizon():
    assert notes("(sum(y) < 1)*sum(y - p) <= 0", "undecided", horizon=2).startswith(
        "sum(y) < 1 was 0"
    )


def test_a_kernel_has_its_idle_tests_named():
    assert notes(kernel="tests(x[0], x[1])", tolerance=9).startswith("x[1] was 0")


@pytest.mark.parametrize(
    "terms",
    [
        {"promise": "all(abs(sum(c*(y - p))) <= T for c in (p > 0.9, x[0] > 0.9))"},
        {"contract": "regret", "tests": "p > 0.9, x[0] > 0.9", "bound": "T"},
        {"contract": "regret", "tests": "p > 0.9, x[0] > 0.9", "bound": "T", "randomised": True},
        {"contract": "batch", "tests": "p > 0.9, p < 0.9", "bound": "T"},
    ],
    ids=["promise", "regret", "randomised", "batch"],
)
def test_a_certificate_names_a_test_that_no_game_reached(terms):
    found = perfcal.certify(HALF, **terms, budget="quick", max_rounds=12)
    assert found.verdict == "holds"
    assert found.notes == ["p > 0.9 was 0 in every round, so this pass says nothing about it."]
    assert perfcal.report(found).splitlines()[1].strip() == found.notes[0]
