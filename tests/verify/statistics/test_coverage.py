"""Audits of intervals and of several quantiles."""

import json

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, overall, said
from mapie.metrics.regression import regression_coverage_score, regression_mean_width_score
from mapie.regression import SplitConformalRegressor
from scipy.special import ndtri
from sklearn.linear_model import LinearRegression
from sklearn.metrics import mean_pinball_loss

import perfcal
from perfcal import InputError
from perfcal.reports.formats import html

CASE = ROOT / "tests" / "cases" / "logs" / "quantiles.csv"
LEVELS = [0.1, 0.5, 0.9]


def normal_log(levels, rows=3000, seed=0):
    """Right quantiles at these levels, and the outcomes."""
    rng = np.random.default_rng(seed)
    centre, spread = rng.normal(50, 10, rows), rng.uniform(1, 5, rows)
    return centre[:, None] + spread[:, None] * ndtri(levels), rng.normal(centre, spread)


@pytest.mark.parametrize("once", [[], ["--once"]])
def test_the_shared_case_is_violated_at_one_level_and_as_an_interval(once, cli, tmp_path):
    command = ["audit", CASE, "--outcome", "y", *once, "--json", "found.json"]
    ran = cli(*command, "--forecast", "q10,q50,q90", "--quantile", "0.1,0.5,0.9")
    found = json.loads((tmp_path / "found.json").read_text())
    assert (ran.returncode, ran.stderr, found["format"]) == (1, "", 4)
    assert {test["of"] for test in found["tests"] if test["flagged"]} == {"quantile 0.9"}
    assert perfcal.report(tmp_path / "found.json") == ran.stdout.rstrip()
    ran = cli(*command, "--forecast", "q10,q90", "--coverage", "0.8")
    assert (ran.returncode, "69.3% of outcomes lay in their intervals" in ran.stdout) == (1, True)


def test_each_level_is_tested_as_it_would_be_alone_with_its_share_of_delta():
    together = perfcal.audit(CASE, forecast="q90,q10", quantile=[0.9, 0.1], outcome="y")
    for column, level in (("q90", 0.9), ("q10", 0.1)):
        alone = perfcal.audit(CASE, forecast=[column], quantile=[level], outcome="y", delta=0.025)
        own = [test for test in together.tests if test["of"] == f"quantile {level}"]
        assert [test["low"] for test in own] == [test["low"] for test in alone.tests]
        assert (alone.quantile, alone.to_json()["format"]) == (level, 4)


def test_the_pinball_loss_is_that_of_scikit_learn():
    quantiles, y = normal_log(LEVELS)
    weights = np.arange(len(y)) % 3 + 1
    found = perfcal.audit(forecast=quantiles, outcome=y, quantile=np.float32(LEVELS), count=weights)
    expected = [
        mean_pinball_loss(y, q, alpha=level, sample_weight=weights)
        for level, q in zip(LEVELS, quantiles.T, strict=True)
    ]
    assert (found.quantile, found.pinball_losses) == (LEVELS, pytest.approx(expected))
    assert f"mean pinball loss {np.mean(expected):.4g}" in said(found)
    assert "level of the quantile" in html.page(found)


def test_the_intervals_of_a_conformal_library_are_taken_as_they_come():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 1, (30_000, 1))
    y = 5 * x[:, 0] + rng.normal(0, 0.2 + x[:, 0])  # so they cover small x more often
    model = SplitConformalRegressor(LinearRegression().fit(x[:500], y[:500]), 0.9)
    _, intervals = model.conformalize(x[500:-3000], y[500:-3000]).predict_interval(x[-3000:])
    log = {"forecast": intervals, "outcome": y[-3000:], "coverage": 0.9, "at_least": True}
    found = perfcal.audit(**log)
    assert found.verdict == "holds"
    covered = regression_coverage_score(y[-3000:], intervals)[0]
    assert 0.9 + overall(found)["error"] == pytest.approx(covered)
    assert found.intervals["widths"] == pytest.approx(regression_mean_width_score(intervals))
    assert not perfcal.audit(**log, groups={"x": x[-3000:, 0]})


def test_a_small_shortfall_is_set_beside_the_luck_of_a_calibration_set():
    def found(levels, **options):
        ends, y = normal_log(levels, 20_000)
        return perfcal.audit(forecast=ends, outcome=y, coverage=0.9, at_least=True, **options)

    short = found([0.065, 0.935])
    points = 4 * 0.09 / overall(short)["error"] ** 2
    assert f"up to about {round(points, -1):.0f} points" in said(short)
    assert found([0.065, 0.935], epsilon=2 * (0.09 / 200) ** 0.5)
    assert "calibration set" not in said(found([0.3, 0.7]))


def test_the_two_ends_may_be_a_pair_a_matrix_or_a_frame():
    ends, y = normal_log([0.05, 0.95])
    forms = [
        ends,
        tuple(ends.T),
        ends.tolist(),
        pd.DataFrame(ends),
        {"a": ends[:, 0], "b": ends[:, 1]},
    ]
    found = [perfcal.audit(forecast=form, outcome=y, coverage=0.9) for form in forms]
    assert all(result.verdict == "holds" and result.tests == found[0].tests for result in found)


def test_an_infinite_interval_covers_and_an_empty_one_does_not(tmp_path):
    lines = ["-inf,inf,1"] * 3 + ["-Inf,0,1", "0,Infinity,1", "inf,-inf,1", "2,0,1", "inf,inf,1"]
    (tmp_path / "log.csv").write_text("\n".join(["low,high,y", *lines, "0,2,1", "0,4,-1"]))
    options = {"forecast": "low,high", "outcome": "y", "json": tmp_path / "found.json"}
    found = perfcal.audit(tmp_path / "log.csv", coverage=0.5, **options)
    assert overall(found)["observed"] == 5
    shares = {name: found.intervals[name] for name in ("empty", "infinite", "below", "above")}
    assert shares == pytest.approx({"empty": 0.3, "infinite": 0.5, "below": 0.1, "above": 0.1})
    assert found.intervals["mean_width"] == pytest.approx(3)
    assert "mean width of the intervals" in html.page(found)
    found = perfcal.audit(tmp_path / "log.csv", quantile="0.1,0.9", **options)
    assert found.pinball_losses == [None, None]
    assert "mean pinball loss infinite" in said(found)


@pytest.mark.parametrize("options", [{}, {"once": True}, {"cluster": np.arange(3000) // 100}])
@pytest.mark.parametrize(("levels", "promise"), [([0.1, 0.9], "coverage"), ([0.8], "quantile")])
def test_at_least_forgives_covering_too_often_and_nothing_else(levels, promise, options):
    forecast, y = normal_log(levels)
    log = {"forecast": forecast, "outcome": y, "time": np.arange(3000), **options}
    assert not perfcal.audit(**log, **{promise: 0.7})
    generous = perfcal.audit(**log, **{promise: 0.7}, at_least=True)
    assert generous.verdict == "holds"
    assert generous.could_hide < 0.05
    assert "too high" not in said(generous)
    assert not perfcal.audit(**log, **{promise: 0.9}, at_least=True)


def test_whole_numbers_on_an_end_raise_no_false_alarm():
    y = np.random.default_rng(0).poisson(2, 5000)
    ends = np.tile([0, 4], (5000, 1))  # its 0.1- and 0.9-quantiles, which cover 95%
    assert perfcal.audit(forecast=ends, outcome=y, coverage=0.8, once=True)
    assert not perfcal.audit(forecast=ends, outcome=y, coverage=0.99)


def test_the_drift_that_is_drawn_is_that_of_the_quantile_which_drifted():
    quantiles, y = normal_log(LEVELS, 6000)
    quantiles[:, 2] += np.repeat([5, -1], 3000)
    found = perfcal.audit(forecast=quantiles, outcome=y, quantile=LEVELS, time=np.arange(6000))
    assert found.drift["of"] == "quantile 0.9"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "--classes.*--quantile.*--coverage"),
        ({"quantile": 0.5}, "--classes.*--quantile.*--coverage"),
        ({"quantile": LEVELS}, "Levels: 3; columns: 2"),
        ({"quantile": "0.1,0.1"}, "names 0.1 twice"),
        ({"quantile": "10,90"}, "strictly between 0 and 1, not 10"),
        ({"quantile": "low,0.9"}, "not 'low'"),
        ({"coverage": 0.8, "forecast": "q90,q10"}, "give its low end first"),
        ({"quantile": "0.9,0.1"}, "give them in the order of the levels"),
        ({"quantile": []}, "at least one level"),
        ({"quantile": [0.1, 0.9], "at_least": True}, "one level in --quantile"),
        ({"quantile": [0.1, 0.9], "coverage": 0.8}, "does not go with"),
        ({"coverage": 80}, "strictly between 0 and 1"),
        ({"coverage": 0.8, "forecast": "q10"}, "needs two --forecast columns"),
        ({"coverage": 0.8, "benchmark": "q50"}, "does not go with"),
        ({"coverage": 0.8, "kernel": "const(1)"}, "do not go with"),
        ({"at_least": True, "forecast": "q10"}, "needs --coverage"),
    ],
)
def test_what_cannot_be_stated_is_refused_with_the_reason(options, message):
    with pytest.raises(InputError, match=message):
        perfcal.audit(CASE, **{"forecast": "q10,q90", "outcome": "y"} | options)
