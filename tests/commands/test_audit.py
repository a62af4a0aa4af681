import json

import numpy as np
import planted
import pytest
from conftest import ROOT

import perfcal
from perfcal.verify.statistics import boundaries
from perfcal.verify.statistics.boundaries import radius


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
    found = perfcal.audit(shared / f"k29_published_{name}.csv", **options, keep_rows=True)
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
    assert "61.9% was forecast and 57.2% happened" in done.stdout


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
        keep_rows=True,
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


@pytest.mark.parametrize(("rows", "total"), [(1000, 550), (5000, 50), (30, 29.5)])
def test_the_least_mean_is_where_the_bets_reach_one_over_a(rows, total):
    (m,) = boundaries.least_mean(np.array([rows]), np.array([total]), 0.01)
    logs = boundaries.BETS * total - rows * np.log(1 - m + m * np.exp(boundaries.BETS))
    assert 100 <= (boundaries.WEIGHTS * np.exp(logs)).sum() * (1 + 1e-9) <= 100.1
    assert 2 * boundaries.WEIGHTS.sum() == pytest.approx(1)


@pytest.mark.parametrize("name", planted.WRONG)
def test_each_planted_error_is_found_often_enough(name):
    runs = 300 if name.startswith("forecast 0.5") else 20
    make, target = planted.WRONG[name]
    assert planted.flagged_share(make, runs) >= target


@pytest.mark.parametrize("name", planted.RIGHT)
def test_right_forecasts_are_seldom_flagged(name):
    assert planted.flagged_share(planted.RIGHT[name], 40) <= 0.05


def test_the_simulation_would_show_false_alarms(monkeypatch):
    monkeypatch.setattr(boundaries, "WEIGHTS", boundaries.WEIGHTS * 100)
    assert planted.flagged_share(planted.RIGHT["steered, with four looks"], 20) > 0.05


LOGS = ROOT / "tests/cases/logs"


def case(name, **options):
    return perfcal.audit(LOGS / name, **{"forecast": "p", "outcome": "y"} | options)


@pytest.mark.parametrize(
    ("name", "options", "verdict", "words"),
    [
        ("rare.csv", {}, "violated", "50 events where 5 were expected"),
        ("impossible.csv", {}, "violated", "where 0 were expected"),
        ("overconfident.csv", {}, "violated", "too extreme"),
        ("repeated.csv", {"event": "question", "time": "day"}, "holds", "on 100 events"),
        ("repeated.csv", {}, "undecided", "with --event question"),
        ("drift.csv", {"time": "day"}, "violated", "Drift: day from"),
        ("ages.csv", {"groups": "age"}, "violated", "For age above 50"),
        ("crossed.csv", {"groups": "site,shift"}, "violated", "For site = B, shift = day"),
        ("blank_group.csv", {"groups": "site", "drop_missing": True}, "violated", "site = (blank)"),
        ("one_ulp_over.csv", {}, "holds", "read as that end"),
        ("time_first.csv", {"kernel": "1", "time": "t", "dates": "dmy"}, "holds", "all 3 rounds"),
    ],
)
def test_the_known_cases(name, options, verdict, words, tmp_path):
    found = case(name, **options, json=tmp_path / "a.json")
    assert found.verdict == verdict
    assert words in " ".join(perfcal.report(tmp_path / "a.json").split())


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("words.csv", {"positive": "churned"}),
        ("percent.csv", {"percent": True}),
        *((name, {}) for name in ("signs.csv", "row_names.csv", "clean.csv.gz")),
    ],
)
def test_other_spellings_give_the_clean_result(name, options):
    assert case(name, **options).tests == case("clean.csv").tests
    assert not case("clean.csv").notes


@pytest.mark.parametrize(
    ("name", "options", "problem"),
    [
        ("words.csv", {}, "'stayed' and 'churned'.*--positive"),
        ("words.csv", {"positive": "left"}, "one label too many"),
        ("percent.csv", {}, "--percent"),
        ("drift.csv", {"event": "p"}, "lines 2 and 3 .* different outcomes"),
    ],
)
def test_a_refusal_names_the_way_out(name, options, problem):
    with pytest.raises(perfcal.InputError, match=problem):
        case(name, **options)


def test_standard_input_a_comma_in_a_name_and_own_gaps(cli):
    log = 'p,y,"size, cm",h\n0.5,1,a,-999\n-999,0,a,0.5\n0.7,?,b,0.5\n0.2,0,?,0.5\n'
    flags = ["--groups", "size, cm", "--benchmark=h", "--missing=-999,?", "--drop-missing"]
    done = cli("audit", "-", "--forecast=p", "--outcome=y", *flags, "--keep-rows", input=log)
    assert (done.returncode, ": 2 rows" in done.stdout) == (3, True), done.stderr
    assert "size, cm = a" in done.stdout
    assert "'h' is blank in 1 rows" in done.stderr


@pytest.mark.parametrize(
    ("log", "words"),
    [
        ({"p": [0, 1] * 9, "y": [0, 1] * 9}, "all 0 or 1"),
        ({"p": [0.5] * 26, "y": [0, 1] * 13, "g": [*range(25), "old"]}, "'old' is not a number"),
        ({"p": [0.5] * 9, "y": [0, 1] * 4 + [None]}, "11% of the outcomes are missing"),
        ({"p": [0.5] * 26, "y": [0, 1] * 13, "g": list("abcdefghijklm") * 2}, "too small"),
    ],
)
def test_a_log_that_looks_wrong_gets_a_warning(log, words):
    found = perfcal.audit(log, forecast="p", outcome="y", groups=list(log)[2:], drop_missing=True)
    assert words in " ".join(found.notes)


def test_a_float32_falls_where_its_decimal_does():
    for k in range(10):
        found = perfcal.audit(forecast=np.array([k / 10], dtype=np.float32), outcome=[1])
        assert f"p in [{k / 10:g}," in " ".join(
            t["name"] for t in found.tests if t["kind"] == "level"
        )


def test_a_result_with_very_many_groups_reads_back(tmp_path):
    rng, rows = np.random.default_rng(0), 150_000
    groups = {name: np.char.add("g", rng.integers(10_000, size=rows).astype(str)) for name in "ab"}
    p = rng.random(rows)
    found = perfcal.audit(
        forecast=p, outcome=rng.random(rows) < p, groups=groups, json=tmp_path / "a"
    )
    assert found.unlisted > 100_000
    assert perfcal.report(tmp_path / "a") == perfcal.report(found)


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
    ],
)
def test_bad_options_are_named(options, problem):
    with pytest.raises(perfcal.InputError, match=problem):
        perfcal.audit("log.csv", forecast="p", outcome="y", **options)
