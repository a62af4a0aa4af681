"""An error for a form that the language lacks names what is missing, and its advice works."""

import pytest

import perfcal


def audit(promise):
    return perfcal.audit(forecast=[0.2, 0.7], outcome=[0, 1], promise=promise)


def error_for(promise):
    with pytest.raises(perfcal.InputError) as caught:
        audit(promise)
    return str(caught.value)


@pytest.mark.parametrize(
    ("lacking", "named", "as_advised"),
    [
        ("sum(y) <= π*T", "written pi", "sum(y) <= pi*T"),
        ("sum(y) <= math.pi*T", "write pi in place of math.pi", None),
        ("sum(y) <= e*T", "no constant e", "sum(y) <= exp(1)*T"),
        ("sum(y) <= eta*T", "no free parameters", None),
        ("sum(y) <= 9 + log10(T)", "log(...)/log(10)", "sum(y) <= 9 + log(T)/log(10)"),
        ("sum(y) <= 9 + log(T, 2)", "takes no base", None),
        ("sum(sgn(y - p)) <= T", "written sign(...)", "sum(sign(y - p)) <= T"),
        ("sum(y) <= sin(T)", "no trigonometric", None),
        ("sum(y) <= round(T)", "only by floor and ceil", None),
        ("sum(y) <= T // 2", "write floor(a/b)", "sum(y) <= floor(T/2)"),
        ("sum(prev(y)) <= T", "write previous(e)", "sum(previous(y)) <= T"),
        ("sum(abs(p - p[t - 1])) <= T", "write previous(e)", "sum(abs(p - previous(p))) <= T"),
        ("sum(y) <= sqrt(n)", "number of rounds, write T", "sum(y) <= sqrt(T)"),
        ("sum(y) <= c*T", "no free parameters", None),
        ("median(y) <= 1", "has only sum, mean", None),
        ("sum(y) <= np.log10(T)", "log(...)/log(10)", None),
        ("max(y) <= 1", "write peak(e)", "peak(y) <= 1"),
        ("prod(p) <= 1", "no product", "exp(sum(log(p))) <= 1"),
        ("E(sum(y)) <= T", "no expectation", None),
        ("sum(y) <= O(sqrt(T))", "needs its constant", None),
        ("sum(y) <= 2^T", "exp(b*log(a))", "sum(y) <= exp(T*log(2))"),
        ("sum(p[0]) <= T", 'as in --forecasts "simplex(3)"', None),
        ("sum(y if p > 0.5 else 0) <= T", "has no if", "sum((p > 0.5)*y) <= T"),
        ("sum(p > 0.5 and y > 0) <= T", "no `and`", "sum((p > 0.5)*(y > 0)) <= T"),
        ("sum(p > 0.5 or y > 0) <= T", "no `or`", "sum(max(p > 0.5, y > 0)) <= T"),
        ("sum(not p > 0.5) <= T", "no `not`", "sum(1 - (p > 0.5)) <= T"),
        ("sum(y) <= np.sqrt(T)", "write sqrt in place of np.sqrt", "sum(y) <= sqrt(T)"),
        ("|sum(y)| <= T", "write abs(...)", None),
        ("sum(y) < T", "no strict promise", None),
        ("0 <= sum(y) <= T", "repeat --promise", None),
    ],
)
def test_the_error_names_what_is_missing(lacking, named, as_advised):
    error = error_for(lacking)
    assert named in error
    assert "Did you mean" not in error
    if as_advised:
        assert audit(as_advised)


def test_a_bound_gets_the_same_advice():
    with pytest.raises(perfcal.InputError, match="no constant e"):
        perfcal.certify("perfcal:K29('1')", contract="regret", tests="1", bound="e*sqrt(T)")


def test_a_test_is_not_advised_to_use_what_it_lacks_too():
    with pytest.raises(perfcal.InputError, match="has only abs, min, max here"):
        perfcal.finite_class("log10(p)")


def test_a_promise_may_define_a_missing_name():
    assert audit("e = 22/7; eta = 1/2; sum(y) <= eta*e*T")


@pytest.mark.parametrize(
    "promise",
    [
        "all(abs(sum(b*(y - p)))/sum(b) <= 1 for b in bins(4))",
        "abs(sum(y - p)) <= 1/sqrt(sum(p > 0.5))",
        "abs(sum(y - p)) <= mean(p > 0.5)^-1",
    ],
)
def test_a_division_by_an_empty_sum_suggests_multiplying_through(promise):
    assert "multiply through" in error_for(promise)


def test_multiplying_through_works_and_is_not_advised_for_other_divisions():
    assert audit("all(abs(sum(b*(y - p))) <= 1*sum(b) for b in bins(4))")
    assert "multiply through" not in error_for("sum(1/y) <= T")
