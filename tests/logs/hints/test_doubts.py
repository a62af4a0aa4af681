"""A verdict stands only if the other readings that the log hints at give it too."""

import hinting
import numpy as np
import pandas as pd
import planted
import polars as pl
import pytest
from conftest import ROOT, said

import perfcal
from perfcal import InputError
from perfcal.logs.files import streaming

CASES = ROOT / "tests/cases/doubts"


def audit(source, **options):
    source = CASES / source if isinstance(source, str) else source
    return perfcal.audit(source, **{"forecast": "p", "outcome": "y"} | options)


def made(make, seeds=1):
    return [make(np.random.default_rng(seed)) for seed in range(seeds)]


@pytest.mark.parametrize(
    ("name", "options", "code", "words"),
    [
        ("clusters.csv", {}, 3, "--cluster clinic: use that, or else --groups clinic or --indep"),
        ("events.csv", {}, 3, "--event game"),
        ("lag.csv", {}, 3, "--time date --lag"),
        ("weights.csv", {}, 3, "--weight sample_weight"),
        ("sorted_clusters.parquet", {}, 3, "--cluster clinic"),
        ("panel.csv", {"event": "question"}, 0, "in 200 clusters"),
        ("pending.csv.gz", {"forecast": "risk", "time": "day", "drop_missing": True}, 0, "18,426"),
        ("newest_first.csv", {"event": "game"}, 3, "--reverse-time"),
        ("newest_first.csv", {}, 0, "none of"),
        ("tallies.csv", {}, 3, "--count count"),
        ("trials.csv", {}, 3, "--trials n"),
        ("overconfident.csv", {}, 3, "--once"),
        ("folder", {}, 1, "3,600 rows"),
        ("north.csv", {"groups": "region"}, 1, "2,000 rows"),
        ("classes_anon.csv", {"forecast": "a,b,c", "classes": "low,mid,high"}, 3, "high,low,mid"),
        ("int8_key.parquet", {"cluster": "clinic"}, 0, "30 clusters"),
        ("wrapped.json", {}, 3, "2 rows; no outcomes could have failed"),
        (
            "pd_rates.csv",
            {"forecast": "pd", "outcome": "rate", "trials": "obligors", "independent": True},
            0,
            "5 rows",
        ),
    ],
)
def test_the_exit_code_and_the_first_line_of_each_case(name, options, code, words):
    found = audit(name, **options)
    assert (found.exit_code, words in found.summary) == (code, True), found.summary


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("rare_label.csv", {"classes": "frauds"}, "no row of 'y' has the label 'frauds'"),
        ("blank_key.csv", {"event": "game", "time": "t"}, "2,000; --drop-missing"),
        ("ends.csv", {"forecast": "hi,lo", "coverage": 0.9}, "'hi' is above 'lo'"),
        ("overconfident.csv", {"forecast": "y", "outcome": "p"}, "look swapped"),
        ("overconfident.csv", {"percent": True}, "leave out --percent"),
        ("overconfident.csv", {"logits": True}, "leave out --logits"),
        (
            "classes_anon.csv",
            {"forecast": "a,b,c", "classes": "high,low,mid", "logits": True},
            "leave out --logits",
        ),
        ("blank_zero.csv", {"drop_missing": True}, "a blank stands for 0"),
        ("thousands.tsv", {"outcome": "sales", "above": 2000}, "--decimal"),
    ],
)
def test_input_that_reads_two_ways_stops_the_audit(name, options, cause):
    with pytest.raises(InputError, match=cause):
        audit(name, **options)


def test_what_only_looks_like_such_input_is_read():
    rng = np.random.default_rng(0)
    p = rng.uniform(0.1, 0.9, 20_000)
    assert audit({"p": p, "y": planted.coins(rng, p / 100)}, percent=True)
    assert audit({"p": p, "y": planted.coins(rng, 1 / (1 + np.exp(-p)))}, logits=True)
    assert audit({"p": [0.001] * 500, "y": ["ok"] * 500}, classes="fraud")
    assert audit({"p": [0.001] * 500, "y": [0] * 450 + [None] * 50}, drop_missing=True)
    always = audit({"p": [0.5] * 500, "y": [1] * 498 + [None] * 2}, drop_missing=True)
    assert always.verdict == "violated"


def test_counts_whose_point_may_separate_thousands():
    with pytest.raises(InputError, match="--decimal"):
        audit({"p": ["50%", "50%"], "y": [0, 1], "n": ["4.000", "6.000"]}, count="n")


def test_the_command_names_the_flags_and_each_settles_it(cli):
    command = ["audit", CASES / "clusters.csv", "--forecast=p", "--outcome=y"]
    ways = [[], ["--cluster=clinic"], ["--groups=clinic"], ["--independent"]]
    assert [cli(*command, *flags).returncode for flags in ways] == [3, 0, 1, 1]


def test_a_saved_doubt_is_reported_as_one(tmp_path):
    found = audit("events.csv", json=tmp_path / "a.json")
    assert (found.doubt, perfcal.report(tmp_path / "a.json")) == (
        "with --event game",
        perfcal.report(found),
    )
    assert "neither a pass nor a violation" in said(found)


@pytest.mark.parametrize("name", hinting.DEPENDENT)
def test_right_logs_that_show_their_dependence_are_not_accused(name):
    paths = map(hinting.verdicts_on_advice, made(hinting.DEPENDENT[name][0], 4))
    assert sum("violated" in path for path in paths) <= 1


@pytest.mark.parametrize(
    "name",
    [
        "a panel of 20, with --event",
        "a lag of 30",
        "weights by another name",
        "non-events pending for 30 days",
        "pending, with the newest row first",
        "a third of the outcomes missing, more of them non-events",
        "a thinned group that kept no non-event",
    ],
)
def test_without_its_doubts_the_audit_would_accuse_them(name):
    (frame,) = made(hinting.DEPENDENT[name][0])
    assert hinting.is_violated_without_doubts(frame)
    assert hinting.audited(frame).verdict != "violated"


@pytest.mark.parametrize("name", hinting.INDEPENDENT)
def test_independent_logs_hold_when_right_and_are_violated_when_plainly_wrong(name):
    frames = made(hinting.INDEPENDENT[name], 3)
    assert sum(bool(hinting.audited(frame)) for frame in frames) >= 2
    wrong = hinting.too_low(frames[0])
    assert (hinting.audited(wrong).verdict == "violated") == hinting.is_violated_without_doubts(
        wrong
    )


@pytest.mark.parametrize("name", hinting.FAULTY)
def test_a_fault_that_is_no_dependence_stays_violated(name):
    wrong = filter(hinting.is_violated_without_doubts, made(hinting.FAULTY[name], 3))
    assert {hinting.audited(frame).verdict for frame in wrong} == {"violated"}


def test_an_error_across_all_sites_stays_and_one_wrong_site_is_undecided():
    (frame,) = made(hinting.hospitals(30, 200, 0.2))
    across = audit(frame.assign(p=frame["p"] + 0.12))
    assert across.verdict == "violated"
    assert "The verdict is the same with --cluster hospital --once." in across.notes[0]
    (frame,) = made(hinting.hospitals(8, 500, 0.0))
    one = frame.assign(p=frame["p"] + 0.45 * (frame["hospital"] == "3"))
    assert "--groups hospital" in audit(one).summary
    assert audit(one, groups="hospital").verdict == "violated"


@pytest.mark.parametrize("kind", ["frame", "csv", "csv.gz", "parquet", "folder"])
def test_a_cluster_is_seen_in_the_71st_column_of_a_long_sorted_log(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(streaming, "PIECE", 1 << 20)
    rng, clinic = np.random.default_rng(1), np.arange(120_000) // 6000
    luck = np.where(clinic < 9, 0, rng.normal(0, 0.1, 20)[clinic])  # none in the first 54,000 rows
    log = pl.DataFrame({f"c{i}": np.zeros(len(clinic), np.int8) for i in range(68)})
    log = log.with_columns(p=0.5, y=planted.coins(rng, 0.5 + luck), clinic=clinic)
    path = tmp_path / f"log.{kind}"
    if kind == "folder":
        path.mkdir()
        for i, part in enumerate(log.iter_slices(50_000)):
            part.write_parquet(path / f"{i}.parquet")
    elif kind == "parquet":
        log.write_parquet(path)
    elif kind != "frame":
        log.write_csv(path, compression="gzip" if "gz" in kind else "uncompressed")
    assert audit(log if kind == "frame" else path).doubt == "with --cluster clinic"


def test_small_clusters_that_are_scattered_over_a_long_log():
    rng = np.random.default_rng(3)
    shop = rng.permutation(1_000_000) // 100
    y = planted.coins(rng, rng.beta(3, 3, 10_000)[shop])
    found = audit({"p": np.full(len(y), 0.5), "y": y, "shop": shop})
    assert "--cluster shop" in " ".join([found.summary, *found.notes])


@pytest.mark.parametrize("once", [False, True])
@pytest.mark.parametrize("y", [[1, 1, 1], [0, 1, 0]])
def test_a_log_too_small_to_fail_does_not_pass(y, once):
    assert "no outcomes could have failed" in audit({"p": [0.5] * 3, "y": y}, once=once).summary


def test_a_pass_needs_just_enough_rows_to_have_failed():
    for rows in range(5, 20):
        worst, even = (audit({"p": [0.5] * rows, "y": y[:rows]}) for y in ([1] * 20, [0, 1] * 10))
        assert bool(even) == (worst.verdict == "violated")
    assert even
    assert not audit({"p": [0.5] * 5000, "y": [0, 1] * 2500}, epsilon=0.5)


def with_late_gaps(error, gaps):
    rng = np.random.default_rng(0)
    p, is_late, site = rng.uniform(0.1, 0.4, 9000), np.arange(9000) >= 6000, np.arange(9000) % 5
    y = planted.coins(rng, p + is_late * error(site))
    return {"p": p, "y": np.where(is_late & (rng.random(9000) < gaps), np.nan, y), "site": site}


@pytest.mark.parametrize(
    ("error", "gaps"), [(lambda site: 0.25, 0.02), (lambda site: 0.6 * (site == 0), 0.5)]
)
def test_an_error_that_no_missing_outcomes_could_explain_is_violated(error, gaps):
    assert (
        audit(with_late_gaps(error, gaps), groups="site", drop_missing=True).verdict == "violated"
    )


def test_a_last_stretch_with_random_gaps_is_not_left_out():
    log = with_late_gaps(lambda site: 0.15, 0.5)
    found = audit(log, drop_missing=True)
    assert (found.verdict, "without the rows from row" in found.summary) == ("undecided", True)
    assert audit(log, drop_missing=True, independent=True, once=True).verdict == "violated"


def test_the_rows_of_a_pending_stretch_are_counted_as_left_out():
    found = audit("pending.csv.gz", forecast="risk", time="day", drop_missing=True)
    assert found.rows + found.dropped == 20_075


@pytest.mark.parametrize(("median", "verdict"), [(1.0, "undecided"), (0.1, "violated")])
def test_long_durations_that_are_still_running_accuse_no_quantile(median, verdict):
    rng = np.random.default_rng(0)
    y, waited = rng.lognormal(size=6000), rng.uniform(0, 6, 6000)
    log = {"p": np.full(6000, median), "y": np.where(y < waited, y, np.nan)}
    assert audit(log, quantile=0.5, drop_missing=True).verdict == verdict


@pytest.mark.parametrize(
    "more", [{"result": ["default", "repaid"] * 2}, {"n": ["4,500", "5,500", "5,500", "4,500"]}]
)
def test_tallies_as_people_write_them_do_not_pass(more):
    table = pd.DataFrame({"p": [0.5, 0.5, 0.51, 0.51], "y": [1, 0] * 2, "n": [45, 55, 550, 450]})
    log = pd.concat([table.assign(**more, part=part) for part in range(8)])
    assert "independent" in audit(log).summary


def test_rounded_rates_beside_their_trials_do_not_pass():
    rng, p = np.random.default_rng(0), np.linspace(0.05, 0.6, 12)
    customers = rng.integers(2000, 9000, 12)
    log = {"p": p, "y": (rng.binomial(customers, p + 0.02) / customers).round(3), "k": customers}
    assert audit(log).doubt == "with --trials k"
    assert not audit(log | {"y": (p * rng.uniform(0.5, 1.5, 12)).round(3)}).doubt


def test_pending_outcomes_do_not_hide_forecasts_that_are_too_high():
    (frame,) = made(hinting.pending(hinting.in_a_month, per_day=100))
    assert hinting.audited(frame.assign(p=frame["p"] + 0.035)).verdict == "violated"


def test_spellings_are_one_group_unless_that_hides_an_error():
    frame = pd.read_csv(CASES / "north.csv")
    clean = frame.assign(region=frame["region"].str.upper().replace("SOUTH", "South"))
    errors = [[test["error"] for test in audit(f, groups="region").tests] for f in (frame, clean)]
    assert errors[0] == errors[1]
    rng, grade = np.random.default_rng(0), np.tile(["a", "A"], 1000)
    log = {"p": [0.5] * 2000, "y": planted.coins(rng, np.where(grade == "a", 0.3, 0.7)), "g": grade}
    assert "if such spellings are different groups" in audit(log, groups="g").summary


def test_spellings_of_a_key_accuse_nobody():
    rng = np.random.default_rng(6)
    game = np.repeat(np.arange(40), 32)
    spelled = [
        f"{'abcde'.translate({97 + k: 65 + k for k in range(5) if i >> k & 1})}{g}"
        for i, g in enumerate(game)
    ]
    log = {
        "p": [0.5] * len(game),
        "y": (np.arange(40) < 26)[rng.permutation(40)][game],
        "k": spelled,
    }
    assert "if such spellings are one key" in audit(log, event="k").summary


def test_rates_that_may_have_been_rounded_accuse_nobody():
    log = {"p": [0.254, 0.346], "y": [0.25, 0.35], "n": [10**7] * 2}
    assert "if the rates were rounded" in audit(log, trials="n").summary
    assert audit(log | {"y": [0.27, 0.35]}, trials="n").verdict == "violated"


def test_reversed_labels_are_in_doubt_until_the_event_is_named():
    (frame,) = made(hinting.independent(1))
    frame["y"] = 1 - frame["y"]
    assert audit(frame).doubt == "with --positive 0.0"
    assert (audit(frame, positive=0).verdict, audit(frame, positive=1).verdict) == (
        "holds",
        "violated",
    )


def test_series_whose_index_has_another_order_are_not_paired():
    (frame,) = made(hinting.independent(1))
    shuffled = frame["y"].sample(frac=1, random_state=0)
    with pytest.raises(InputError, match="same index in different orders"):
        perfcal.audit(forecast=frame["p"], outcome=shuffled)
    test = shuffled[:1000]
    assert perfcal.audit(forecast=frame["p"][test.index].reset_index(drop=True), outcome=test)


@pytest.mark.parametrize("rows", [1, 2, 3])
def test_a_pair_of_ends_is_two_columns_however_few_the_rows(rows):
    low = 10.0 * np.arange(rows)
    found = perfcal.audit(forecast=(low, low + 2), outcome=low + 1, coverage=0.9)
    assert (found.figures["base_rate"], found.intervals["mean_width"]) == (1, 2)
