"""Each form for vectors, against numpy."""

import numpy as np
import pytest
from conftest import audit_with_rows

import perfcal

RNG = np.random.default_rng(0)
P, Y, X = RNG.dirichlet([1] * 3, 5), RNG.random((5, 3)), RNG.normal(size=(5, 3))
BEFORE = np.vstack([np.zeros(3), Y[:-1]])

MEANINGS = {
    "sum(p[2]*y[0])": P[:, 2] @ Y[:, 0],
    "sum(dot(p, y))": (P * Y).sum(),
    "sum(dot(p - x, -y/2 + 1))": ((P - X) * (1 - Y / 2)).sum(),
    "sum(logloss(p, y))": -(Y * np.log(P)).sum(),
    "sum(logloss(p[0], y[1]))": -(Y[:, 1] @ np.log(P[:, 0]) + (1 - Y[:, 1]) @ np.log1p(-P[:, 0])),
    "sum(norm(y - p))": np.linalg.norm(Y - P, axis=1).sum(),
    "sum(norm(y - p, 2)^2)": ((Y - P) ** 2).sum(),
    "sum(norm(x, 1))": abs(X).sum(),
    "sum(norm(x, inf))": abs(X).max(axis=1).sum(),
    "sum(min(y) + 2*max(x - p))": (Y.min(axis=1) + 2 * (X - P).max(axis=1)).sum(),
    "min(sum(y))": Y.sum(axis=0).min(),
    "norm(mean(y - p), 1)": abs((Y - P).mean(axis=0)).sum(),
    "sum(y)[1] + max(peak(x))": Y[:, 1].sum() + X.max(),
    "sum(norm(y - previous(y))^2)": ((Y - BEFORE) ** 2).sum(),
    "peak(norm(sofar(x)))": np.linalg.norm(X.cumsum(axis=0), axis=1).max(),
    "sum(dot(p, y^2))": (P * Y**2).sum(),
    "sum(dot(p > 0.3, max(x, 0)))": ((P > 0.3) * X.clip(0)).sum(),
    "sum(dot(p, log(p)))": (P * np.log(P)).sum(),
    "sum(dot(p[1:], y[:2]))": (P[:, 1:] * Y[:, :2]).sum(),
    "sum(sum(p[i]*y[i] for i in range(3)))": (P * Y).sum(),
    "min(sum(dot(u, y)) for u in simplex())": Y.sum(axis=0).min(),
    "min(sum(dot(u, x)) for u in ball(2))": -2 * np.linalg.norm(X.sum(axis=0)),
    "min(sum(dot(u, x)) for u in box(-1/3, 1, dim=3))": np.minimum(
        X.sum(axis=0), -X.sum(axis=0) / 3
    ).sum(),
    "min(sum(dot(u, y[:2])) for u in simplex(2))": Y[:, :2].sum(axis=0).min(),
    "min(sum(norm(y - u)^2) for u in box(0, 0.4))": ((Y - Y.mean(axis=0).clip(0, 0.4)) ** 2).sum(),
    "min(sum(norm(y - u, 1)) for u in box(0, 1))": abs(Y - np.median(Y, axis=0)).sum(),
    "min(sum(logloss(u, y)) for u in simplex())": -Y.sum(axis=0) @ np.log(Y.sum(axis=0) / Y.sum()),
}


def audit(promise, **options):
    return audit_with_rows(
        **{"forecast": P, "outcome": Y, "features": X} | options, promise=promise
    )


@pytest.mark.parametrize("expression", MEANINGS)
@pytest.mark.parametrize(("margin", "verdict"), [(-1e-5, "holds"), (1e-5, "violated")])
def test_a_form_has_its_meaning(expression, margin, verdict):
    found = audit(f"{expression} >= {MEANINGS[expression] + margin:.12f}", horizon=5)
    assert (found.verdict, perfcal.recheck(found).verdict) == (verdict, "confirmed")


def test_a_number_may_be_forecast_for_a_vector_and_a_vector_for_a_number():
    assert audit("sum(p*max(y)) <= 2", forecast=[1] * 5, outcome=np.eye(5)).first_violation == 3
    assert audit("sum(y*max(p)) <= 2", forecast=np.eye(5), outcome=[1] * 5).first_violation == 3


def test_a_set_without_a_length_is_as_long_as_x_or_else_as_p():
    promise = "all(sum(1) <= norm(u, 1) for u in box(0, 1))"
    assert len(audit(promise, features=X[:, :2]).witness.bindings["u"]) == 2
    assert len(audit(promise, features=()).witness.bindings["u"]) == 3


def test_a_class_with_no_chance_costs_nothing_until_it_comes():
    p, y = [[1, 0], [1, 0], [1, 0]], [[1, 0], [1, 0], [0, 1]]
    found = audit("sum(logloss(p, y)) <= 1000", forecast=p, outcome=y, features=())
    assert (found.first_violation, perfcal.recheck(found).verdict) == (3, "confirmed")


@pytest.mark.parametrize(
    ("promise", "problem"),
    [
        ("sum(y - p) <= 1", "y is a vector, and a number is needed"),
        ("sum(p[3]) <= 1", "p has length 3: entries count from 0"),
        ("sum(norm(p[1:5])) <= 1", "p has only 3 entries"),
        ("sum(dot(p, y[1:])) <= 1", "one length, not 3 and 2"),
        ("sum(logloss(p, y[0])) <= 1", "expected a vector"),
        ("sum(norm(p, 3)) <= 1", "only the norms 1, 2 and inf"),
        ("norm(p) <= sum(1)", "put it in sum"),
        ("all(sum(b) <= 1 for b in bins(3))", "p is a vector: compare an entry"),
        ("all(sum(dot(u, p)) <= 1 for u in box(0, inf))", "no constant for infinity"),
        ("all(sum(dot(u, p)) <= 1 for u in box(1, 0))", "first end must be below"),
        ("all(sum(dot(u, p)) <= 1 for u in ball(1, size=3))", r"write it as ball\(1, dim=3\)"),
        ("all(sum(dot(u, p)) <= 1 for u in simplex(0))", "at least one entry"),
    ],
)
def test_a_mistake_is_named(promise, problem):
    with pytest.raises(perfcal.InputError, match=problem):
        audit(promise)


def test_a_promise_that_defines_box_or_inf_keeps_its_meaning():
    assert audit("box = 2; inf = 1; sum(norm(y, inf)) <= box").first_violation == (
        int((Y.sum(axis=1).cumsum() > 2).argmax()) + 1
    )
