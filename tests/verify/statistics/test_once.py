"""`--once`, and the verdict on logs too small for the test that holds at all times."""

import dependent
import numpy as np
import pandas as pd
import planted
import pytest
import small_logs
import statsmodels.api as sm
from conftest import ROOT, overall, said
from statsmodels.stats.proportion import proportion_confint

import perfcal

LOGS = ROOT / "tests" / "cases" / "logs"
KINDS = small_logs.DEPENDENT | small_logs.INDEPENDENT


def audit(name, **options):
    return perfcal.audit(LOGS / name, **{"forecast": "p", "outcome": "y"} | options)


@pytest.mark.parametrize(
    ("name", "flags", "counts"),
    [
        ("two_years.csv", ["--time", "week", "--lag", "4"], "40 events where 10 were expected"),
        ("one_big_shop.csv", ["--cluster", "shop"], "1,756 events where 1,348 were expected"),
    ],
)
def test_a_plain_error_is_undecided_and_then_violated_with_once(name, flags, counts, cli):
    command = ["audit", LOGS / name, "--forecast", "p", "--outcome", "y", *flags]
    doubted, once = cli(*command), cli(*command, "--once")
    assert (doubted.returncode, once.returncode) == (3, 1)
    assert "add --once" in doubted.stdout.splitlines()[0]
    assert "approximate level" in once.stdout.splitlines()[0]
    assert counts in doubted.stdout
    assert "\n! all rows" in doubted.stdout
    assert counts in once.stdout


@pytest.mark.parametrize("name", KINDS)
def test_plainly_wrong_logs_are_found_and_never_pass(name):
    wrong = small_logs.plainly_wrong(*KINDS[name], 6)
    assert small_logs.share(["violated"], wrong, once=True) == 1
    assert small_logs.share(["holds"], wrong[:2]) == 0


@pytest.mark.parametrize("once", [False, True])
def test_right_logs_pass(once):
    rng = np.random.default_rng(0)
    right = [make(rng, 0) for make, _ in KINDS.values() for _ in range(3)]
    assert small_logs.share(["holds"], right, once=once) >= 0.95


@pytest.mark.parametrize("name", planted.WRONG | dependent.WRONG)
def test_every_kind_of_test_finds_its_error_with_once(name):
    make, _ = (planted.WRONG | dependent.WRONG)[name]
    assert planted.flagged_share(make, 5, once=True) >= 0.6


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize("kind", ["group", "band", "pair", "drift", "level", "slope"])
def test_an_error_that_cancels_overall_is_found_by_its_own_kind_of_test(kind, clustered):
    rng, size = np.random.default_rng(0), 6000
    p, day, age = rng.uniform(0.2, 0.8, size), np.arange(size) // 100, rng.uniform(0, 90, size)
    a, b = rng.random((2, size)) < 0.5
    too_low = {"group": a, "band": age > 45, "pair": a ^ b, "drift": day < 30}.get(kind, p < 0.5)
    y = planted.coins(rng, p + np.where(too_low, 0.12, -0.12))
    options = {"groups": {"a": a, "b": b, "age": age}, "time": day, "once": True}
    found = perfcal.audit(forecast=p, outcome=y, cluster=day if clustered else None, **options)
    assert kind in {test["kind"] for test in found.tests if test["flagged"]}


def test_the_level_is_exact_for_independent_rows_alone():
    p, y = np.full(40, 0.5), np.arange(40) % 2
    levels = [
        perfcal.audit(**{"forecast": p, "outcome": y} | options, once=True)
        for options in ({}, {"count": y + 5}, {"lag": 2}, {"weight": p}, {"outcome": p})
    ]
    assert [result.level for result in levels] == ["exact"] * 2 + ["approximate"] * 3
    assert all(f"{result.level} level" in result.summary for result in levels)
    assert "however often you look" not in said(levels[0])
    assert levels[0].to_json()["format"] == 4


def test_the_interval_for_independent_rows_is_nearly_that_of_statsmodels():
    y = np.arange(5000) < 1620
    test = overall(perfcal.audit(forecast=np.full(5000, 0.3), outcome=y, once=True))
    low, high = proportion_confint(1620, 5000, 0.025, method="beta")
    assert low - 0.001 < 0.3 + test["low"] <= low < high <= 0.3 + test["high"] < high + 0.001


def test_the_interval_for_equal_clusters_is_the_cluster_robust_one_of_statsmodels():
    events = np.array([10, 40, 20, 30, 15, 35, 5, 45, 25, 25, 22, 28])  # with no skew
    y = (np.arange(50) < events[:, None]).ravel().astype(float)
    cluster, p = np.repeat(np.arange(12), 50), np.full(600, 0.1)
    test = overall(perfcal.audit(forecast=p, outcome=y, cluster=cluster, once=True))
    fit = sm.OLS(y - p, np.ones(600)).fit("qr", "cluster", {"groups": cluster}, use_t=True)
    low, high = fit.conf_int(0.05 / 2)[0]  # the overall test has half of δ
    assert (test["low"], test["high"]) == pytest.approx((low, high), abs=1e-9)


def test_epsilon_is_put_up_with_once_too():
    (log,) = planted.constant(0.5, 0.56, 5000)(np.random.default_rng(0))
    for options in ({}, {"cluster": np.arange(5000) // 250}):
        assert not perfcal.audit(**log, **options, once=True, epsilon=0.01)
        assert perfcal.audit(**log, **options, once=True, epsilon=0.06)
        assert perfcal.audit(**log, **options, epsilon=0.06)


def test_forecasts_that_are_too_extreme_are_not_taken_for_a_bias():
    p = np.tile([0.01, 0.99], 200)
    logs = (planted.coins(np.random.default_rng(seed), 0 * p + 0.5) for seed in range(200))
    found = [perfcal.audit(forecast=p, outcome=y, once=True) for y in logs]
    assert not any(found)
    assert np.mean([overall(result)["flagged"] for result in found]) <= 0.05


def test_a_few_impossible_events_convict_also_in_clusters():
    y, cluster = np.arange(400) % 150 == 0, np.arange(400) // 20
    found = perfcal.audit(forecast=np.zeros(400), outcome=y, cluster=cluster, once=True)
    assert found.verdict == "violated"


@pytest.mark.parametrize("once", [False, True])
@pytest.mark.parametrize(
    ("sizes", "reason"),
    [
        ([400], "there is only 1 cluster"),
        ([100] * 4, "there are only 4 clusters"),
        ([1000] + [10] * 20, "the largest holds 83% of the log"),
    ],
)
def test_too_few_units_are_undecided(sizes, reason, once):
    log = small_logs.clustered(sizes, 0.0)(np.random.default_rng(0), 0.0)
    found = perfcal.audit(**log, once=once)
    assert (found.verdict, found.exit_code) == ("undecided", 3)
    assert reason in found.shortage
    assert reason in said(found)
    assert once or "--once" in said(found)


@pytest.mark.parametrize("once", [False, True])
def test_no_events_at_all_is_neither_a_pass_nor_a_finding(once):
    """If each cluster moves as one, then right forecasts give this log one time in eight."""
    log = {"forecast": np.full(4000, 0.02), "outcome": np.zeros(4000)}
    found = perfcal.audit(**log, cluster=np.arange(4000) // 40, once=once)
    assert found.verdict == "undecided"
    assert "too few units had events" in said(found)


def test_a_log_that_a_plain_t_test_rejects_does_not_pass_for_want_of_events():
    """23 events where 40 were expected, each in a cluster of its own."""
    y = (np.arange(2000) % 20 == 0) & (np.arange(2000) < 23 * 20)
    log = {"forecast": np.full(2000, 0.02), "outcome": y, "cluster": np.arange(2000) // 20}
    assert small_logs.textbook_p_value(log) < small_logs.PLAINLY
    assert perfcal.audit(**log).verdict == "undecided"
    assert perfcal.audit(**log, once=True).verdict == "violated"


def test_a_light_stretch_is_not_lost_after_a_heavy_one():
    weight, y = np.repeat([1e20, 1.0], 200), np.append(np.arange(200) % 2, np.ones(200))
    found = perfcal.audit(
        forecast=np.full(400, 0.5),
        outcome=y,
        weight=weight,
        time=np.arange(400),
        once=True,
        keep_rows=True,
    )
    assert all(test["weight"] > 0 for test in found.tests)
    assert any(test["kind"] == "drift" and test["within"] == 0.5 for test in found.tests)


@pytest.mark.parametrize(
    "name",
    [
        "300 matches with draws, by team",
        "one non-event in 100 kept, in 40 groups",
        "a region that keeps about four non-events",
    ],
)
def test_small_groups_whose_outcomes_are_nearly_all_alike_raise_no_false_alarm(name):
    right = small_logs.logs(KINDS[name][0], 0, 20)
    assert small_logs.share(["violated"], right, once=True) <= 0.05


def test_an_outcome_that_is_its_forecast_in_fewer_bits_passes():
    p = np.repeat([0.3, 0.6], 500)
    assert perfcal.audit(forecast=p, outcome=p.astype(np.float32).astype(float), once=True)


def test_a_log_that_missed_its_outbreak_is_seldom_flagged():
    right = small_logs.logs(small_logs.outbreaks(20, 200, 0.03, 3), 0, 200)
    assert small_logs.share(["violated"], right, once=True) <= 0.05


def test_heavy_weights_do_not_let_a_dearth_of_events_pass():
    wrong = small_logs.plainly_wrong(small_logs.weighted(2000, 1.5, 0.02, 0.04), -0.5, 30)
    assert small_logs.share(["holds"], wrong) <= 0.1


def test_a_tally_given_as_weights_does_not_pass():
    assert audit("tally.csv", weight="count").verdict == "undecided"


def test_a_pass_says_in_plain_numbers_what_could_hide():
    frame = pd.read_csv(LOGS / "two_years.csv").assign(p=0.38)
    found = perfcal.audit(frame, forecast="p", outcome="y", time="week", lag=4)
    (opinion,) = found.second_opinion
    low, high = (round(100 * abs(opinion[end])) for end in ("low", "high"))
    assert found.verdict == "holds"
    assert 10 < high < 40
    assert f"up to {high} points too low or {low} points too high" in said(found)
    certain = perfcal.audit(forecast=[0.0], outcome=[0])
    assert "up to 100 points" in said(certain)
    assert perfcal.audit(forecast=[0.02, 0.98], outcome=[0, 1]).could_hide < 1


def test_once_does_not_go_with_a_kernel():
    with pytest.raises(perfcal.InputError, match="--once"):
        audit("two_years.csv", kernel="const(1)", once=True)
