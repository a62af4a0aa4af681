"""Logs whose rows are not independent: the options, their level and power, and their hints."""

import itertools

import dependent
import hinting
import numpy as np
import pandas as pd
import planted
import pytest
from conftest import ROOT, partly_long, told

import perfcal
from perfcal import InputError
from perfcal.verify.statistics import clustering
from perfcal.verify.statistics.families import label_portions
from perfcal.verify.statistics.tallies import Grouping, Rows

LOGS = ROOT / "tests" / "cases" / "logs"
THINNED = {"weight": "w", "groups": "region"}
COUNTDOWN = {"event": "match", "time": "minutes_left"}


def audit(name, **options):
    source = LOGS / name if isinstance(name, str) else name
    return perfcal.audit(source, **{"forecast": "p", "outcome": "y"} | options)


@pytest.mark.parametrize(
    ("name", "plain", "flag", "advice", "verdicts"),
    [
        ("composite.csv", {"time": "day"}, {"event": "season,team"}, "--event season,team", "uh"),
        ("week_ahead.csv", {"time": "day"}, {"lag": 7}, "--lag", "uh"),
        ("stations.csv", {"time": "day"}, {"cluster": "day"}, "--cluster day", "uh"),
        ("weights.csv", {}, {"weight": "sample_weight"}, "--weight sample_weight", "uh"),
        ("counts.csv", {"outcome": "rate"}, {"outcome": "k", "trials": "n"}, "--trials n", "uv"),
        ("hospitals.csv", {}, {"cluster": "hospital"}, "--cluster hospital", "uh"),
        ("campaigns.csv", {"trials": "n"}, {"cluster": "p"}, "--cluster p", "uh"),
        ("countdown.csv", COUNTDOWN, {"reverse_time": True}, "--reverse-time", "uh"),
        ("thinned.csv", THINNED, {"max_weight": 400}, "--max-weight 400", "uh"),
        ("thinned.csv", THINNED | {"once": True}, {"max_weight": 400}, "--max-weight 400", "uh"),
    ],
)
def test_the_first_line_names_the_flag_that_gives_the_right_verdict(
    name, plain, flag, advice, verdicts
):
    without, given = audit(name, **plain), audit(name, **plain | flag)
    assert without.verdict[0] + given.verdict[0] == verdicts
    assert advice in without.summary
    assert given.notes == []


def test_many_missing_outcomes_accuse_nobody():
    result = audit("early_yes.csv", outcome="outcome", drop_missing=True)
    assert (result.verdict, "missing" in result.summary) == ("undecided", True)


def test_a_repeated_option_adds_to_the_key(cli):
    arguments = ["--forecast", "p", "--outcome", "y", "--event", "season", "--event", "team"]
    ran = cli("audit", LOGS / "composite.csv", *arguments, "--time", "day")
    assert (ran.returncode, "on 60 events" in ran.stdout) == (0, True)


@pytest.mark.parametrize("name", dependent.WRONG)
def test_power(name):
    assert planted.flagged_share(dependent.WRONG[name][0], 20) >= 0.8


@pytest.mark.parametrize("name", partly_long(dependent.RIGHT, quick=6))
def test_false_alarms(name):
    assert planted.flagged_share(dependent.RIGHT[name], 10) <= 0.1


def test_reverse_time_gives_the_tests_of_the_log_in_its_true_order():
    frame = pd.read_csv(LOGS / "countdown.csv")
    forwards = audit(frame, event="match")
    assert audit(frame[::-1], event="match", reverse_time=True).brier == forwards.brier
    for log, options in ((frame, COUNTDOWN), (frame[::-1], {"event": "match"})):
        found = audit(log, **options, reverse_time=True)
        errors = {test["name"]: test["error"] for test in found.tests}
        assert all(errors[test["name"]] == pytest.approx(test["error"]) for test in forwards.tests)
        assert found.notes == []


def test_reverse_time_on_a_time_that_counts_up_gets_a_hint():
    frame = hinting.matches(1)(np.random.default_rng(0))
    assert "without --reverse-time" in told(hinting.audited(frame, reverse_time=True))


def test_a_thinned_group_is_seen_even_if_it_is_not_named():
    assert "'region'" in audit("thinned.csv", weight="w", once=True).notes[0]


def test_the_largest_weight_forgives_only_what_unseen_rows_could_explain():
    (log,) = dependent.sampled(1.6)(np.random.default_rng(0))
    assert perfcal.audit(**log, max_weight=50, once=True).verdict == "violated"


def test_a_cluster_that_is_too_fine_gets_a_hint_of_the_wider_one():
    frame = hinting.hospitals()(np.random.default_rng(0))
    frame["ward"] = frame["hospital"] + frame["region"] + (frame["age"] % 5).astype(str)
    assert "with --cluster hospital" in told(audit(frame, cluster="ward"))


def test_under_a_lag_a_hospital_is_seen_and_the_lag_itself_is_not():
    frame = hinting.in_turn(hinting.hospitals())(np.random.default_rng(0))
    assert "with --cluster hospital and without --lag" in told(audit(frame, time="day", lag=3))
    for seed in range(10):
        (log,) = dependent.ahead(7)(np.random.default_rng(seed))
        frame = pd.DataFrame(
            {"p": log["forecast"], "y": log["outcome"], "batch": log["time"] // 90}
        )
        assert audit(frame, lag=7).notes == []


def test_clusters_with_one_forecast_each_do_not_look_reversed():
    for seed in range(20):
        rng, cluster = np.random.default_rng(seed), np.repeat(np.arange(12), 300)
        p = rng.uniform(0.45, 0.55, 12)
        y = planted.coins(rng, rng.beta(5 * p, 5 - 5 * p)[cluster])
        assert perfcal.audit(forecast=p[cluster], outcome=y, cluster=cluster).notes == []


def test_shared_errors_are_seen_in_a_table_of_tallies():
    def found(spread):
        frame = hinting.hospitals(spread=spread)(np.random.default_rng(0)).round({"p": 1})
        return audit(frame.value_counts(["hospital", "p", "y"]).reset_index(), count="count")

    assert found(0.0).notes == []
    assert "--cluster hospital" in told(found(0.35))


def test_a_column_that_follows_from_the_outcome_is_no_cluster():
    rng = np.random.default_rng(0)
    frame = hinting.independent(1)(rng)
    causes, others = rng.choice(list("abcd"), 3000), rng.choice(list("efgh"), 3000)
    frame["goals"] = rng.poisson(1 + frame["y"])
    frame["cause"] = np.where(rng.random(3000) < 0.1, "?", np.where(frame["y"], causes, others))
    assert audit(frame).notes == []


@pytest.mark.parametrize(("p", "size"), [(0.5, 1), (0.1, 7), (0.03, 50), (0.9, 3)])
def test_the_exact_chance_of_ever_flagging_clusters_that_move_as_one(p, size):
    """No sampling: the chance of each count of events is carried from cluster to cluster."""
    alive, flagged = np.ones(1), 0.0
    clusters = np.repeat([0, 1], size)
    rows = Rows(np.full(2 * size, p), 1.0 * clusters)
    rows = Rows(rows.p, rows.y, bets=clustering.bets(rows.y, clustering.Design(clusters=clusters)))
    miss, hit = rows.tally(clusters.__getitem__, 2).T
    for n in range(1, 301):
        alive, k = np.convolve(alive, [1 - p, p]), np.arange(n + 1)
        sums = np.outer(hit, k) + np.outer(miss, n - k)
        sums[-2:] = hit[-2:, None]
        low, high = rows.interval(sums, 0.2)
        flagged += alive[(low > 0) | (high < 0)].sum()
        alive[(low > 0) | (high < 0)] = 0
    assert 0.005 < flagged <= 0.2


def test_a_later_label_takes_nothing_from_an_earlier():
    codes = np.random.default_rng(0).permutation(500)
    labels = list(map(str, range(500)))
    early, late = (label_portions(Grouping(codes[:n], labels), None) for n in (5, 500))
    assert early[codes[:5]].tolist() == late[codes[:5]].tolist()
    assert 0.9 < late.sum() < 1


def test_counts_are_tested_as_the_rows_that_they_stand_for():
    table = pd.read_csv(LOGS / "counts.csv")
    y = np.concatenate([np.arange(n) < k for n, k in zip(table.n, table.k, strict=True)])
    long = perfcal.audit(forecast=table.p.repeat(table.n), outcome=y)
    short = audit(table, outcome="k", trials="n")
    for field in ("error", "low", "high"):
        both = [{test["name"]: test[field] for test in result.tests} for result in (long, short)]
        assert both[0] == pytest.approx(both[1], abs=1e-9)


def test_a_biased_group_and_a_drift_are_found_among_clusters():
    (log,) = dependent.places(0.05, days=400)(np.random.default_rng(0))
    north, late = np.arange(20_000) % 2 == 0, log["time"] >= 300
    for off, kind in ((np.where(north, 1, -1), "group"), (np.where(late, 1.5, -0.5), "drift")):
        wrong = log | {"forecast": log["forecast"] + 0.1 * off, "groups": {"north": north}}
        assert kind in {test["kind"] for test in perfcal.audit(**wrong).tests if test["flagged"]}


FRAME = pd.DataFrame(
    {"p": 0.5, "y": [0, 0, 1, 1] * 24, "e": np.arange(96) // 2, "t": np.arange(96), "n": 2}
).assign(
    w=lambda f: 1 + f.e // 2 % 2, k=lambda f: 2 * f.y, day=lambda f: f.t // 4, minus=-1, half=0.5
)
OPTIONS = {"event": "e", "cluster": "day", "lag": 2, "weight": "w", "trials": "n", "groups": "w"}


@pytest.mark.parametrize("names", [c for k in (2, 3) for c in itertools.combinations(OPTIONS, k)])
def test_the_options_combine(names):
    options = {name: OPTIONS[name] for name in names} | {"time": "day", "benchmark": "half"}
    options["outcome"] = "k" if "trials" in names else "y"
    if {"lag", "weight"} <= set(names):
        with pytest.raises(InputError, match="--lag does not go with --weight: sampling"):
            audit(FRAME, **options)
    else:
        assert audit(FRAME, **options).verdict == "holds"
        assert audit(FRAME, **options, once=True).verdict == "holds"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"event": "e", "cluster": "t"}, "must hold whole events"),
        ({"event": "e", "weight": "t"}, "sample whole events"),
        ({"cluster": "w", "lag": 2, "time": "t"}, "different times"),
        ({"weight": "minus"}, "is negative"),
        ({"trials": "half"}, "not a whole number"),
        ({"outcome": "t", "trials": "n"}, "not between 0 and 'n'"),
        ({"max_weight": 5}, "needs --weight"),
        ({"weight": "w", "max_weight": 1.5}, r"above the --max-weight of 1\.5"),
        ({"lag": -1}, "lag"),
        ({"cluster": "y"}, "cannot also be"),
        ({"lag": 2, "kernel": "const(1)"}, "do not go with"),
    ],
)
def test_what_is_not_valid_is_refused_with_the_reason(options, message):
    with pytest.raises(InputError, match=message):
        audit(FRAME, **options)


def test_a_key_is_read_as_a_group_is():
    frame = {"p": [0.5] * 4, "y": [0, 1, 0, 1], "k": ["Süd", "Su\u0308d ", "Süd\0", "süd"]}
    result = audit(frame, cluster="k")
    assert result.clusters == 2


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_the_unit_of_the_weights_does_not_matter(unit):
    for ratio, verdict in ((1.0, "holds"), (1.6, "violated")):
        (log,) = dependent.sampled(ratio)(np.random.default_rng(0))
        assert perfcal.audit(**log | {"weight": unit * log["weight"]}).verdict == verdict


def test_with_trials_the_outcome_may_be_a_share():
    counted, shared = (audit("counts.csv", outcome=name, trials="n") for name in ("k", "rate"))
    assert shared.tests == counted.tests
    with pytest.raises(InputError, match=r"row 2, column 'y': '0\.35' is neither a whole number"):
        audit({"p": [0.5, 0.5], "y": [0.25, 0.35], "n": [4, 4]}, trials="n")
