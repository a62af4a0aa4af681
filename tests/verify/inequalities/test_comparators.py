"""The search for a promise's best comparators, against optima that are found without it."""

import re
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from conftest import ROOT, audit_with_rows
from scipy import optimize

import perfcal
from perfcal.impl import progress
from perfcal.verify.inequalities.comparators import pruning

ANY_NUMBER = {"outcomes": "-1e9,1e9"}


def audit(promise, x, p, y, **options):
    return audit_with_rows(forecast=p, outcome=y, features=x, promise=promise, **options)


def least_squares_in_ball(x, y, radius):
    """By the singular values of x itself, so without the sums of squares that perfcal uses."""
    left, sizes, _ = np.linalg.svd(x, full_matrices=False)
    kept = sizes > 1e-13 * sizes[0]
    sizes, reach = sizes[kept], left[:, kept].T @ y

    def too_long(log_ridge):
        return np.linalg.norm(sizes * reach / (sizes**2 + np.exp(log_ridge))) - radius

    ridge = np.exp(optimize.brentq(too_long, -200, 200)) if too_long(-200) > 0 else 0
    return y @ y - reach @ reach + ((ridge / (sizes**2 + ridge) * reach) ** 2).sum()


def least_squares_in_simplex(x, y):
    """The best point of every face, where it lies in the face."""
    losses = []
    for size in range(1, x.shape[1] + 1):
        for first, *rest in combinations(range(x.shape[1]), size):
            edges, target = x[:, rest] - x[:, [first]], y - x[:, first]
            weights = np.linalg.lstsq(edges, target, rcond=None)[0]
            if (weights >= 0).all() and weights.sum() <= 1:
                losses.append(((target - edges @ weights) ** 2).sum())
    return min(losses)


def regression(seed, rounds):
    """Features of very different sizes, and at times two that nearly or wholly repeat another."""
    rng = np.random.default_rng(seed)
    dim = int(rng.integers(2, 7))
    x = rng.normal(size=(rounds, dim))
    if seed % 3:
        x[:, 1] = x[:, 0] + (seed % 3 - 1) * 1e-4 * x[:, 1]
    x *= 10.0 ** rng.integers(-5, 2, dim)
    return x, rng.normal(size=rounds) + x[:, -1] / abs(x[:, -1]).mean()


def is_found_exactly(expression, largest, x, y, **options):
    """Whether the promise breaks just below the largest value, and holds just above it."""
    gap = 1e-6 * max(1, abs(largest))
    options = ANY_NUMBER | {"tolerance": 0, "horizon": len(y)} | options
    below, above = (
        audit(f"{expression} <= {largest + sign * gap:.17g}", x, 0 * y, y, **options)
        for sign in (-1, 1)
    )
    return (below.verdict, above.verdict) == ("violated", "holds")


@pytest.mark.parametrize("radius", ["1e-3", "1", "1e3", "1e6", "1e12"])
@pytest.mark.parametrize("seed", range(6))
def test_least_squares_in_a_ball_of_any_radius(seed, radius):
    x, y = regression(seed, [3, 40, 300][seed // 2])
    least = least_squares_in_ball(x, y, float(radius))
    assert is_found_exactly(f"-min(sum((y - dot(u, x))^2) for u in ball({radius}))", -least, x, y)


@pytest.mark.parametrize("seed", range(6))
def test_least_squares_in_a_simplex(seed):
    rng = np.random.default_rng(seed)
    x = rng.random((int(rng.integers(2, 60)), 6))
    y = x @ rng.dirichlet([0.5] * 6) + rng.normal(0, 0.2, len(x))
    least = least_squares_in_simplex(x, y)
    assert is_found_exactly("-min(sum((y - dot(u, x))^2) for u in simplex())", -least, x, y)


def closed_forms(x, y):
    """Expressions over wide sets, each with its largest value."""
    pull, line = y @ x, np.column_stack([np.ones(len(y)), x[:, 0]])
    ridge = y @ y - pull @ np.linalg.solve(x.T @ x + 2 * np.eye(3), pull)
    length, spread = np.linalg.norm(pull), np.linalg.eigvalsh(x.T @ x)[-1]
    squared, linear = "sum((y - dot(u, x))^2)", "sum(y*dot(u, x))"
    return {
        f"max({linear} for u in ball(1e6))": 1e6 * length,
        f"max(abs({linear}) for u in simplex())": abs(pull).max(),
        f"-min({squared} + 2*norm(u)^2 for u in ball(1e6))": -ridge,
        f"-min(sqrt({squared}) for u in ball(1e6))": -(least_squares_in_ball(x, y, 1e6) ** 0.5),
        f"max({linear} - norm(u)^3/3000 for u in ball(1e6))": 2 / 3 * length**1.5 * 1000**0.5,
        "max(sum(dot(u, x)^2) for u in ball(1e3))": 1e6 * spread,
        "-min(sum((y - u)^2) for u in interval(-1e12, 1e9))": -len(y) * y.var(),
        "-min(sum(abs(y - u)) for u in interval(-1e9, 1e12))": -abs(y - np.median(y)).sum(),
        "-min(sum((y - a - b*x[0])^2) for a in interval(-1e6, 1e6) for b in interval(-1e6, 1e6))": (
            -least_squares_in_ball(line, y, 1e6)
        ),
        "-sum(min(sum(c*(y - u)^2) for u in interval(-1e6, 1e6)) for c in (y < 0, y >= 0))": -sum(
            some.var() * len(some) for some in (y[y < 0], y[y >= 0])
        ),
    }


@pytest.mark.parametrize("which", range(10))
def test_other_closed_forms(which):
    rng = np.random.default_rng(which)
    x, y = rng.normal(3, 1, (50, 3)), rng.normal(size=50)
    expression, largest = list(closed_forms(x, y).items())[which]
    assert is_found_exactly(expression, largest, x, y), expression


def test_a_break_in_the_first_rows_is_found_though_the_whole_log_is_kept():
    promise = "sum((y - p)^2) - min(sum((y - dot(u, x))^2) for u in ball(10)) <= 0.2567"
    path = ROOT / "tests/cases/promises/early_break.csv"
    found = audit_with_rows(path, forecast="p", outcome="y", features="a,b,c", promise=promise)
    assert (found.first_violation, perfcal.recheck(found).verdict) == (3, "confirmed")


def drifting_log(seed, rounds):
    """The best comparator changes along the log, so the last round's is poor for the others."""
    rng = np.random.default_rng(seed)
    x, turns = rng.uniform(-1, 1, (rounds, 2)), np.cumsum(rng.normal(0, 0.08, rounds))
    y = (np.cos(turns) * x[:, 0] + np.sin(turns) * x[:, 1]) / 2 + rng.normal(0, 0.2, rounds)
    return x, y + np.sin(turns) / 4


def largest_in_a_window(values):
    """For each last round, the largest of `values(first, last)` over the first rounds."""
    return lambda x, y, t: values(np.cumsum(y[:t][::-1]), np.arange(1, t + 1), t).max()


def least_pinball(x, y, t):
    errors = y[:t] - np.quantile(y[:t], 0.7, method="inverted_cdf")
    return np.maximum(0.7 * errors, -0.3 * errors).sum()


def best_line_in_a_window(x, y, t):
    return np.linalg.norm(np.cumsum((y[:t, None] * x[:t])[::-1], axis=0), axis=1).max()


# Each expression, and its value after round t, which is worked out from nothing for each t.
BY_ROUND = {
    "max(sum(y^2 - (y - dot(u, x))^2) for u in ball(1e6))": lambda x, y, t: (
        y[:t] @ y[:t] - least_squares_in_ball(x[:t], y[:t], 1e6)
    ),
    "max(sum(y*dot(u, x)) for u in ball(3))": lambda x, y, t: 3 * np.linalg.norm(y[:t] @ x[:t]),
    "sum(pinball(0, y, 0.7)) - min(sum(pinball(u, y, 0.7)) for u in interval(-9, 9))": (
        lambda x, y, t: np.maximum(0.7 * y[:t], -0.3 * y[:t]).sum() - least_pinball(x, y, t)
    ),
    "max(u*sum(y) - u^4 for u in interval(-50, 50))": (
        lambda x, y, t: 3 * (abs(y[:t].sum()) / 4) ** (4 / 3)
    ),
    "max(abs(sum(w*y)) for w in windows())": largest_in_a_window(lambda s, n, t: abs(s)),
    "max(sum(w*y) - sum(w)/sqrt(T) for w in windows())": (
        largest_in_a_window(lambda s, n, t: s - n / t**0.5)
    ),
    "max(sum(w*y)^2/sum(w) for w in windows())": largest_in_a_window(lambda s, n, t: s * s / n),
    "max(min(sum(w*y), 40 - sum(w)) for w in windows())": (
        largest_in_a_window(lambda s, n, t: np.minimum(s, 40 - n))
    ),
    "max(sum(w*(y^2 - (y - u)^2)) for w in windows() for u in interval(-9, 9))": (
        largest_in_a_window(lambda s, n, t: s * s / n)
    ),
    "max(sum(w*y*dot(u, x)) for w in windows() for u in ball(1))": best_line_in_a_window,
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("expression", BY_ROUND)
def test_the_one_round_that_breaks_a_long_log_is_found(expression, seed):
    """The bound leans so that its worst round lies inside the log, and only that one breaks it."""
    x, y = drifting_log(seed, 700)
    t = np.arange(1, len(y) + 1)
    values = np.array([BY_ROUND[expression](x, y, last) for last in t])
    slope = round(abs(values).max() / len(y), 6)
    excess = values - slope * t - 1e3 * (t < 70)
    runner_up, worst = np.sort(excess)[-2:]
    promise = f"{expression} <= {slope}*T + 1000*(T < 70) + {(worst + runner_up) / 2:.12f}"
    found = audit(promise, x, 0 * y, y, tolerance=0, **ANY_NUMBER)
    assert found.first_violation == excess.argmax() + 1
    assert perfcal.recheck(found)


@pytest.fixture
def boxes(monkeypatch):
    """How many ranges of windows are bounded, one entry a batch."""
    counts, bound = [], pruning.Pruner._may_break

    def counted(self, level, firsts, lasts):
        counts.append(len(lasts))
        return bound(self, level, firsts, lasts)

    monkeypatch.setattr(pruning.Pruner, "_may_break", counted)
    return counts


@pytest.mark.parametrize(
    "inequality",
    [
        "abs(sum(w*c*(y - p))) <= 4*sqrt(sum(w*c))",
        "abs(sum(w*c*(y - p))) <= 4*sum(w*c)^(2/3)",
        "abs(sum(w*(c + (t == 1))*(y - p)))/sqrt(sum(w*(c + (t == 1)))) <= 4",
    ],
)
def test_windows_of_an_empty_or_rare_test_are_ruled_out_in_linear_work(inequality, boxes):
    x, y = np.random.default_rng(0).random((2, 20_000))
    promise = f"all({inequality} for w in windows() for c in (p < 0.1, x[0] < 0.001))"
    assert audit(promise, x[:, None], 0 * y + 0.5, y.round()).verdict == "holds"
    assert 0 < sum(boxes) < 50 * len(y)


def test_a_bound_that_most_windows_come_near_says_how_long_it_will_take(monkeypatch, caplog, boxes):
    """With a clock on which each batch of windows takes a second."""
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: len(boxes)))
    promise, ones = "all(sum(w*y)^2 <= sum(w)^2 + 1 for w in windows())", np.ones(1000)
    assert audit(promise, (), ones, ones).verdict == "holds"
    assert sum(boxes) > len(ones) ** 2 / 2
    assert len(caplog.messages) == 1
    assert re.search(r"most pairs of rounds are tried: about \d+ (s|min)", caplog.messages[0])


def awkward_features(kind, rng, rounds):
    """Features that leave sums of squares no digits, and the hidden column that they span."""
    hidden, other = rng.uniform(-1, 1, (2, rounds))
    columns = {
        "timestamp": [np.ones(rounds), 1.7e9 + np.round(20 * hidden)],
        "scales": [1e9 * other, 1e-6 * hidden],
        "twins": [other, other + 1e-7 * hidden],
        "copies": [hidden, hidden, 3 * hidden],
    }[kind]
    return np.column_stack(columns), np.round(20 * hidden) / 20 if kind == "timestamp" else hidden


@pytest.mark.parametrize("radius", ["2e8", "1e12", "1e30"])
@pytest.mark.parametrize("kind", ["timestamp", "scales", "twins", "copies"])
def test_features_that_are_nearly_alike_or_far_apart_in_size(kind, radius):
    """Only round 150 is judged. By then some member has gained what fitting `hidden` gains."""
    rng = np.random.default_rng(0)
    x, hidden = awkward_features(kind, rng, 300)
    y = hidden + rng.normal(0, 0.3, 300)
    gain = (y[:150] @ hidden[:150]) ** 2 / (hidden[:150] @ hidden[:150])
    least = f"min(sum((y - dot(u, x))^2) for u in ball({radius}))"
    promise = f"sum(y^2) - {least} <= {0.9999 * gain:.6f} + 1000*(T != 150)"
    assert audit(promise, x, 0 * y, y, **ANY_NUMBER).first_violation == 150


@pytest.mark.parametrize("ends", ["1e8, 1e8 + 1", "0, 2e8"])
def test_outcomes_far_from_0_do_not_blur_an_early_break(ends):
    y = 1e8 + np.r_[np.ones(40), np.zeros(40), np.arange(300) % 2]
    promise = f"sum((y - p)^2) - min(sum((y - u)^2) for u in interval({ends})) <= 9"
    assert audit(promise, (), 0 * y + 1e8 + 0.5, y, **ANY_NUMBER).first_violation == 37


@pytest.mark.parametrize("huge", [1e16, 1e300, np.inf])
@pytest.mark.parametrize("rounds", [(0, 5), (200, 700)])
@pytest.mark.parametrize(
    "rest", ["<= 2.9 for w in windows()", "<= 1.2*sqrt(sum(w)) for w in windows()"]
)
def test_one_huge_term_does_not_hide_the_windows_after_it(rest, rounds, huge):
    (at, streak), y = rounds, np.arange(1000.0) % 2
    p = np.full(len(y), 0.5)
    p[at], y[streak - 1], y[streak : streak + 6], y[streak + 6 :] = huge, 0, 1, 0
    y[streak - 2] = 0
    found = audit(f"all(sum(w*(y - p)) {rest})", (), p, y, forecasts="-inf,inf")
    assert found.first_violation == streak + 6


@pytest.mark.parametrize("seed", range(8))
def test_the_worst_window_of_a_squared_loss_is_found_in_coin_flips(seed):
    """Over a window of n rounds whose errors add to s, the best constant gains s²/n on ½."""
    y = np.random.default_rng(seed).integers(2, size=1500) * 1.0
    totals, t = np.r_[0, np.cumsum(y - 0.5)], np.arange(len(y) + 1)
    gains = np.triu((totals - totals[:, None]) ** 2 / np.maximum(t - t[:, None], 1)).max(axis=0)
    bound = round(0.9999 * gains.max(), 9)
    regret = "sum(w*((y - p)^2 - (y - u)^2))"
    promise = f"all({regret} <= {bound} for w in windows() for u in interval(0, 1))"
    assert audit(promise, (), 0 * y + 0.5, y).first_violation == (gains > bound).argmax()


@pytest.mark.parametrize(
    "rest", ["u*(y - p)) <= 4 for u in interval(-1, 1)", "w*(p - y)) <= 0.45 for w in windows()"]
)
def test_the_search_compares_as_exactly_as_the_judge(rest):
    """The float 0.1 is above 1/10, but 10 times it rounds to 1."""
    y = np.r_[np.ones(5), np.zeros(5)]
    found = audit(f"all(sum((10*p > 1)*{rest})", (), 0 * y + 0.1, y)
    assert found.first_violation == (5 if "interval" in rest else 10)


def test_a_huge_weight_does_not_turn_the_best_direction():
    x, y = np.array([[3.0, 4.0]]), np.ones(1)
    assert is_found_exactly("max(sum(1e150*y*dot(u, x)) for u in ball(1))", 5e150, x, y)
