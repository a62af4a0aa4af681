"""What the text of a promise means, where that is easy to get wrong."""

import pytest
from conftest import ROOT, audit_with_rows, partly_long

import perfcal

CASES = ROOT / "tests/cases/promises"


def audit(name, promise, **options):
    return audit_with_rows(CASES / name, forecast="p", outcome="y", promise=promise, **options)


@pytest.mark.parametrize(
    "promise",
    [
        "all(abs(sum(c*(y - p))) <= 2*sqrt(T) for c in (bins(10), bins(10)*x[0]))",
        "B = bins(10); all(abs(sum(c*(y - p))) <= 2*sqrt(T) for c in (B, B*x[0]))",
        "B = bins(10); G = B*x[0]; all(abs(sum(c*(y - p))) <= 2*sqrt(T) for c in (B, 1*G))",
    ],
)
def test_an_abbreviation_for_bins_stands_for_all_of_them(promise):
    found = audit("one_bin_off.csv", promise, features="g")
    assert found.first_violation == 109
    assert "(1/5 <= p < 3/10)*x[0]" in found.witness.bindings["c"]
    assert perfcal.recheck(found)


def test_bins_do_not_outlast_the_set_that_lists_them():
    with pytest.raises(perfcal.InputError, match="can only stand after"):
        audit("six_rows.csv", "B = bins(2); all(sum(b*B*y) <= 9 for b in B)")


def test_bins_of_an_inner_loop_do_not_repeat_the_outer_test():
    promise = "sum(sum(c) for c in (sum(b for b in bins(3)),)) <= T"
    assert audit("six_rows.csv", promise, tolerance=0).verdict == "holds"


def test_each_use_of_an_abbreviation_has_its_own_best_comparator():
    promise = (
        "m = min(sum((u - v)^2) for u in interval(0, 1));"
        "min(m for v in interval(0, 0.1)) + min(m for v in interval(0.9, 1)) >= 0.1"
    )
    found = audit("six_rows.csv", promise)
    assert (found.first_violation, set(found.witness.bindings)) == (1, {"u", "u'", "v", "v'"})


def test_uses_that_mean_the_same_share_a_comparator():
    promise = "L = min(sum((y - u)^2) for u in interval(0, 1)); sum((y - p)^2) <= L + sqrt(L)"
    assert audit("six_rows.csv", promise).witness.bindings == {"u": 1}


def chained(step, count):
    """Each test is made from the one before."""
    loops = (f"for c{i + 1} in ({step.format(f'c{i}')},)" for i in range(count))
    return f"max(sum(c{count}) for c0 in (p,) {' '.join(loops)}) <= 1e20"


@pytest.mark.parametrize(
    ("promise", "problem"),
    [
        ((CASES / "doubling_promise.txt").read_text(), "limit of 400,000 terms"),
        (chained("max({0}, {0}, {0})", 25), "limit of 400,000 terms"),
        (chained("-" * 10 + "{}", 18), "nested deeper than 160"),
        (f"all({chained('{0} + {0}', 12)} for i in range(100))", "limit of 400,000 terms"),
    ],
    ids=["doubling", "tripling", "deep", "many"],
)
def test_tests_that_are_built_from_tests_count_toward_the_limits(promise, problem):
    with pytest.raises(perfcal.InputError, match=problem):
        audit("six_rows.csv", promise)


@pytest.mark.parametrize("factor", ["max(x[i] for i in range(1))", "min(c for c in (1 + p,))"])
def test_a_set_may_have_one_comparator(factor):
    promise = f"abs(sum({factor}*(y - p))) <= 3*sqrt(T)"
    found = perfcal.certify(f"{CASES}/learners.py:Half", promise=promise, budget="quick")
    assert (found.verdict, found.witness.kind) == ("violated", "promise")


@pytest.mark.parametrize("entries", ["x[2:1]", "x[1:1]", "x[:0]", "x[:1][1:]", "u[5:3]"])
def test_an_empty_slice_is_refused(entries):
    promise = f"all(sum(norm({entries})) <= T for u in ball(1))"
    with pytest.raises(perfcal.InputError, match="the slice is empty"):
        perfcal.certify(f"{CASES}/learners.py:Half", promise=promise)


def test_a_slice_past_the_default_length_makes_x_longer():
    options = {"promise": "sum(norm(x[2:])) <= T", "budget": "quick", "max_rounds": 2}
    assert perfcal.certify(f"{CASES}/learners.py:Half", **options).dim == 3


def test_an_interval_must_hold_a_float():
    with pytest.raises(perfcal.InputError, match="no float64 lies between"):
        audit("six_rows.csv", "all(sum(u) <= T for u in interval(1 + 1e-17, 1 + 2e-16))")


@pytest.mark.parametrize(
    ("bound", "options"),
    partly_long(
        [
            ("(T-1)^(1/3) + T", {"max_rounds": 30}),
            ("2*T^(1/3)", {"binary": True, "horizon": 8}),
            ("4*(T/8)^(2/3)", {"binary": True, "horizon": 1}),
            ("6*(T/27)^(1/3)", {"binary": True, "horizon": 8}),
        ],
        quick=2,
    ),
)
def test_a_bound_has_the_roots_that_a_promise_has(bound, options):
    """At their horizons these bounds are rational, and two equal the T/2 that Half reaches."""
    options = {"target": f"{CASES}/learners.py:Half", "budget": "quick", **options}
    contract = perfcal.certify(contract="regret", tests="1", bound=bound, **options)
    promise = perfcal.certify(promise=f"abs(sum(y - p)) <= {bound}", tolerance=0, **options)
    assert contract.verdict == promise.verdict == "holds"


LEAST_SQUARES = "min(sum((y - u)^2) for u in interval(-1, 1))"


@pytest.mark.parametrize("loss", ["logloss(p, y)", "logloss(p, 2)", "logloss(p, 1 - y)"])
def test_a_log_loss_that_may_be_negative_cannot_scale_a_searched_min(loss):
    with pytest.raises(
        perfcal.InputError, match=r"one comparator cannot show.*logloss may be below 0"
    ):
        audit("signed.csv", f"sum({loss}) * {LEAST_SQUARES} >= -1", outcomes="-1,1", horizon=1)


@pytest.mark.parametrize("loss", ["logloss(p, (y + 1)/2)", "logloss(p, y > 0)", "logloss(p, p)"])
def test_a_log_loss_of_a_chance_can(loss):
    assert audit("signed.csv", f"sum({loss}) * {LEAST_SQUARES} >= -1", outcomes="-1,1")
    assert audit("six_rows.csv", f"sum(logloss(p, y)) * {LEAST_SQUARES} >= -1")


@pytest.mark.parametrize(("test", "bound"), [("logloss(p, 1)", "T"), ("p", "T*logloss(0.1, 1)")])
def test_a_log_loss_may_stand_in_a_test_or_its_bound(test, bound):
    promise = f"abs(sum({test}*(y - p))) <= {bound}"
    assert perfcal.certify(
        f"{CASES}/learners.py:Half", promise=promise, budget="quick", max_rounds=99
    )


@pytest.mark.parametrize("middle", ["sofar(y)", "sofar(y > 0.5)", "sofar(0.5 <= y <= 1)"])
def test_a_chain_may_hold_comparisons(middle):
    log = {"forecast": [[0, 1]] * 3, "outcome": [1, 1, 1]}
    found = audit_with_rows(**log, promise=f"m = {middle}; sum(p[0] <= m <= p[1]) >= T")
    assert found.first_violation == 2


def test_nested_chains_stop_at_the_limit_of_terms():
    nested = "(0 <= " * 20 + "p" + " <= 1)" * 20
    with pytest.raises(perfcal.InputError, match="limit"):
        audit_with_rows(forecast=[0.5], outcome=[1], promise=f"sum({nested}) <= T")
