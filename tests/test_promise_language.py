"""What the text of a promise means, where that is easy to get wrong."""

import pytest
from conftest import ROOT

import perfcal

CASES = ROOT / "tests/cases/promises"


def audit(name, promise, **options):
    return perfcal.audit(CASES / name, forecast="p", outcome="y", promise=promise, **options)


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


def test_each_use_of_an_abbreviation_has_its_own_best_member():
    promise = (
        "m = min(sum((u - v)^2) for u in interval(0, 1));"
        "min(m for v in interval(0, 0.1)) + min(m for v in interval(0.9, 1)) >= 0.1"
    )
    found = audit("six_rows.csv", promise)
    assert (found.first_violation, set(found.witness.bindings)) == (1, {"u", "u'", "v", "v'"})


def test_uses_that_mean_the_same_share_a_member():
    promise = "L = min(sum((y - u)^2) for u in interval(0, 1)); sum((y - p)^2) <= L + sqrt(L)"
    assert audit("six_rows.csv", promise).witness.bindings == {"u": 1}
