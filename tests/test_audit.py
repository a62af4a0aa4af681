import json

import numpy as np
import pytest

import perfcal
from perfcal.verify.statistics.calibration import Grouping, calibration_tests, radius


def named(found, name):
    return next(test for test in found.tests if test["name"] == name)


@pytest.mark.parametrize(("name", "first", "largest"), [("a", 4, 7.69), ("b", 6, 0.0704)])
def test_the_published_k29_transcripts(name, first, largest, shared):
    options = {
        "forecast": "k29_poly3",
        "outcome": "y",
        "kernel": "poly(p, degree=3)",
        "time": "time",
    }
    found = perfcal.audit(shared / f"k29_published_{name}.csv", **options)
    assert (found.rows, found.first_violation, len(found.witness.rounds)) == (10_000, first, first)
    assert found.max_defect == pytest.approx(largest, rel=1e-3)
    assert perfcal.recheck(found).verdict == "confirmed"
    assert bool(perfcal.audit(shared / f"k29_published_{name}.csv", **options, tolerance=0.1)) == (
        name == "b"
    )


def test_home_teams_were_overrated(shared, cli, tmp_path):
    done = cli(
        "audit",
        shared / "nba_games.csv",
        "--forecast",
        "prob1",
        "--outcome",
        "prob1_outcome",
        "--json",
        "a.json",
    )
    saved = json.loads((tmp_path / "a.json").read_text())
    assert (done.returncode, saved["rows"], saved["tests"][0]["name"]) == (1, 8886, "1")
    assert saved["tests"][0]["error"] == pytest.approx(-0.0474632, abs=1e-7)
    assert "4.7 points below" in done.stdout


def test_a_recorded_k29_holds_until_one_forecast_is_changed():
    rng = np.random.default_rng(0)
    x, y, kernel = rng.random((200, 2)), rng.random(200), "poly(p, 2) * rbf(x, 1)"
    p, back = perfcal.K29(kernel).run(x, y), slice(None, None, -1)
    assert perfcal.audit(
        forecast=p[back],
        outcome=y[back],
        features=x[back],
        time=np.arange(200)[back],
        kernel=kernel,
    )
    p[150] = 1 - p[150]
    assert perfcal.audit(forecast=p, outcome=y, features=x, kernel=kernel).first_violation == 151


def test_errors_and_gaps_by_hand():
    found = perfcal.audit(
        forecast=[0.2, 0.2, 1.0, 0.5],
        outcome=[1, 0, 1, 0],
        groups={"g": ["a", "a", "b", "b"]},
        benchmark={"h": [1, 0, 1, 0]},
    )
    expected = {"1": 0.025, "g = a": 0.15, "g = b, p in [0.5, 0.6)": -0.125, "p in [0.9, 1]": 0}
    assert {name: named(found, name)["error"] for name in expected} == pytest.approx(expected)
    assert named(found, "g = a")["within"] == pytest.approx(0.3)
    assert (found.brier, found.stability_gap) == pytest.approx((0.2325, 0.2325 / 2))
    assert found.verdict == "holds"
    assert "could still be hiding" in perfcal.report(found)


def test_the_radius_is_where_the_normal_mixture_reaches_one_over_a():
    variance, chance = 250.0, 0.01
    bets = np.linspace(-3, 3, 60_001)
    density = np.exp(-5 * bets**2 / 2) * np.sqrt(5 / (2 * np.pi))
    wealth = np.exp(bets * radius(variance, chance) - bets**2 * variance / 2)
    assert np.trapezoid(wealth * density, bets) == pytest.approx(1 / chance)


def steered_logs(runs, rounds, rng):
    """Forecasts that chase the running error, in a world that makes every forecast come true."""
    p, y, drift = np.empty((rounds, runs)), np.empty((rounds, runs)), np.zeros(runs)
    group = np.empty((rounds, runs), dtype=np.intp)
    for t in range(rounds):
        p[t], group[t] = np.where(drift > 0, 0.45, 0.55), np.where(abs(drift) > 3, 2, t % 2)
        y[t] = rng.random(runs) < p[t]
        drift += y[t] - p[t]
    return zip(p.T, y.T, group.T, strict=True)


def false_alarms(delta):
    """The share of logs that are flagged at any of several looks."""

    def flagged(p, y, group):
        groups = {"g": Grouping(group, ["a", "b", "c"])}
        return calibration_tests(p, y, groups, 0.0, delta)[0]["flagged"]

    logs = steered_logs(400, 2000, np.random.default_rng(0))
    return np.mean(
        [any(flagged(p[:n], y[:n], g[:n]) for n in (60, 250, 1000, 2000)) for p, y, g in logs]
    )


def test_false_alarms_stay_under_delta_when_forecasts_steer_outcomes(monkeypatch):
    assert false_alarms(0.05) <= 0.05
    monkeypatch.setattr(
        "perfcal.verify.statistics.calibration.radius", lambda v, a: radius(v, a) / 2
    )
    assert false_alarms(0.05) > 0.05


@pytest.mark.parametrize("seed", range(5))
def test_a_planted_error_in_a_small_group_is_found(seed):
    rng = np.random.default_rng(seed)
    p, group = rng.uniform(0.1, 0.7, 20_000), rng.integers(50, size=20_000)
    log = {"p": p, "y": rng.random(20_000) < p + 0.2 * (group == 7), "g": group}
    found = perfcal.audit(log, forecast="p", outcome="y", groups="g")
    assert (found.verdict, found.tests[0]["name"]) == ("violated", "g = 7")
    assert not named(found, "1")["flagged"]
    assert (
        perfcal.audit(log, forecast="p", outcome="y", groups="g", epsilon=0.01).verdict == "holds"
    )


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"kernel": "linear(x)"}, "--features"),
        ({"kernel": "1", "groups": "g"}, "do not go with --kernel"),
        ({"tolerance": 0.1}, "need --kernel"),
        ({"delta": 1}, "between 0 and 1"),
        ({"groups": "y"}, "cannot also be"),
        ({"json": "log.csv"}, "also reads or writes"),
    ],
)
def test_bad_options_are_named(options, problem):
    with pytest.raises(perfcal.InputError, match=problem):
        perfcal.audit("log.csv", forecast="p", outcome="y", **options)
