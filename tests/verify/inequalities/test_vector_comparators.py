"""The best comparators of a box, and of a simplex under a logarithm, against scipy and counts."""

import numpy as np
import pytest
from conftest import audit_with_rows, partly_long
from scipy.optimize import linprog, lsq_linear, minimize

import perfcal


def least_is(value, loss, within, **log):
    """Whether the judge finds a comparator whose loss is that low, and none that is lower."""
    rounds = len(log["outcome"])
    verdicts = [
        audit_with_rows(**log, promise=f"{loss} >= {value + margin:.12f}", horizon=rounds).verdict
        for margin in (-within, within)
    ]
    return verdicts == ["holds", "violated"]


@pytest.mark.parametrize("seed", range(12))
def test_least_squares_in_a_box(seed):
    rng = np.random.default_rng(seed)
    dim, rounds = rng.integers(1, 9), rng.choice([3, 40])
    x = rng.normal(size=(rounds, dim)) + rng.choice([0, 5]) * rng.normal(size=(rounds, 1))
    y, (low, high) = rng.random(rounds), [(-0.1, 0.2), (0.05, 3), (-100, 100)][seed % 3]
    best = 2 * lsq_linear(x, y, (low, high), method="bvls").cost
    loss = f"min(sum((y - dot(u, x))^2) for u in box({low}, {high}))"
    assert least_is(best, loss, 1e-5, forecast=y, outcome=y, features=x)


def test_a_box_is_searched_in_every_round():
    """The best comparator for the first three rounds is poor for the whole log."""
    y = np.array([[1.0, 0.0]] * 3 + [[0.0, 1.0]] * 30)
    p = np.array([[0.0, 1.0]] * 33)
    promise = "sum(norm(y - p)^2) - min(sum(norm(y - u)^2) for u in box(0, 1)) <= 5.9"
    found = audit_with_rows(forecast=p, outcome=y, promise=promise)
    assert (found.first_violation, found.witness.bindings) == (3, {"u": [1, 0]})


@pytest.mark.parametrize("seed", partly_long(range(6), quick=2))
def test_the_log_loss_is_least_at_the_frequencies(seed):
    rng = np.random.default_rng(seed)
    y = np.eye(10)[rng.choice(10, 300, p=rng.dirichlet([0.3] * 10))]
    counts = y.sum(axis=0)[y.any(axis=0)]
    loss = "min(sum(logloss(u, y)) for u in simplex())"
    assert least_is(-counts @ np.log(counts / 300), loss, 1e-5, forecast=y, outcome=y)


@pytest.mark.parametrize("seed", range(4))
def test_the_best_portfolio(seed):
    y = np.random.default_rng(seed).choice([0.2, 1.0], (60, 6))
    best = minimize(
        lambda u: -np.log(y @ u).sum(),
        np.full(6, 1 / 6),
        bounds=[(0, 1)] * 6,
        constraints={"type": "eq", "fun": lambda u: u.sum() - 1},
        tol=1e-12,
    )
    loss = "min(sum(-log(dot(u, y))) for u in simplex())"
    assert least_is(best.fun, loss, 1e-5, forecast=y, outcome=y)


def least_absolute_loss(x, y):
    """Over box(-1, 1), as a linear program in u and each error's two signed parts."""
    rounds, dim = x.shape
    return linprog(
        np.r_[np.zeros(dim), np.ones(2 * rounds)],
        A_eq=np.hstack([x, np.eye(rounds), -np.eye(rounds)]),
        b_eq=y,
        bounds=[(-1, 1)] * dim + [(0, None)] * 2 * rounds,
    ).fun


@pytest.mark.parametrize(
    ("dim", "rounds"), partly_long([(20, 1000), (40, 60), (10, 4000)], quick=1)
)
@pytest.mark.parametrize("share", [0.98, 1.02])
def test_a_long_comparator_is_finished_where_its_first_tries_are_far_from_the_best(
    dim, rounds, share
):
    """The features differ in size, so that climbing a slope leaves more than the whole bound."""
    rng = np.random.default_rng(dim)
    x = rng.normal(size=(rounds, dim)) * np.logspace(0, -2, dim) / dim**0.5
    x += 0.1 * rng.normal(size=(rounds, 1))
    y = (0.5 + x @ rng.uniform(-0.5, 0.5, dim) + 0.05 * rng.laplace(size=rounds)).clip(0, 1)
    own_loss = least_absolute_loss(x, y - 0.5) + share / 2
    promise = f"{own_loss:.9f} - min(sum(abs(y - 1/2 - dot(u, x))) for u in box(-1, 1)) <= 1/2"
    found = audit_with_rows(forecast=y, outcome=y, features=x, horizon=rounds, promise=promise)
    assert found.verdict == ("violated" if share > 1 else "holds")


@pytest.mark.parametrize("vectors", ["ball(10)", "box(-1, 1)", "simplex()"])
@pytest.mark.parametrize(("bound", "verdict"), [(1.6, "holds"), (1.4, "violated")])
def test_a_vector_that_the_promise_never_reads_changes_nothing(vectors, bound, verdict):
    y, x = np.array([1.0, 0.0, 0.0]), np.array([[0.5, 0.0], [0.0, 1.0], [1.0, 0.5]])
    promise = f"all(max(mean(w*(x[1] + 1)) for u in {vectors}) <= {bound} for w in windows())"
    found = audit_with_rows(forecast=y, outcome=y, features=x, promise=promise)
    assert found.verdict == verdict


def test_a_witness_lists_its_comparators_as_the_promise_does():
    promise = "all(max(sum(dot(u, y)) for u in box(1, 2)) <= -v for v in interval(0, 1))"
    found = audit_with_rows(forecast=[[0, 0]], outcome=[[1, 1]], promise=promise)
    assert list(found.witness.bindings.items()) == [("v", 1), ("u", [2, 2])]
    twins = "max(sum(y) for u in interval(-1, 1)) + max(sum(y) for u in interval(2, 3)) <= 0"
    found = audit_with_rows(forecast=[0], outcome=[1], promise=twins)
    assert list(found.witness.bindings) == ["u", "u'"]


@pytest.mark.parametrize("comparator", [[0.1, 0.5], [0.2, 1.0000001], [0.2], 0.2, [0.2, "1"]])
def test_recheck_refuses_a_comparator_outside_its_box(comparator, tmp_path):
    promise = "all(sum(dot(u, y)) <= 0 for u in box(0.10000000000000001, 1))"
    found = audit_with_rows(forecast=[[0, 0]], outcome=[[1, 1]], promise=promise)
    assert perfcal.recheck(found).verdict == "confirmed"
    found.witness.bindings["u"] = comparator
    assert perfcal.recheck(found).verdict == "refused"
