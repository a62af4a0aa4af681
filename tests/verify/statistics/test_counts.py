"""`--count`: a table of tallies is audited as the rows that it stands for."""

import dependent
import hinting
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, told

import perfcal
from perfcal import InputError

TALLY = ROOT / "tests" / "cases" / "logs" / "tally.csv"


def audit(source, **options):
    return perfcal.audit(source, **{"forecast": "p", "outcome": "y"} | options)


def tallies(bias=0.0, seed=0):
    """Days, sites and scores, each with a row for its events and a row for the rest."""
    rng = np.random.default_rng(seed)
    cells = pd.MultiIndex.from_product([range(48), list("abc"), [0.05, 0.3, 0.8]])
    table = cells.to_frame(index=False, name=["day", "site", "p"])
    table = table.assign(size=rng.integers(20, 500, len(table)), h=0.4)
    rows = rng.integers(1, 60, len(table))
    events = rng.binomial(rows, table["p"] + bias)
    both = [table.assign(y=1, n=events, w=1.0), table.assign(y=0, n=rows - events, w=1.1)]
    return pd.concat(both).sort_values("day", kind="stable").reset_index(drop=True)


def figures_by_test(result):
    fields = ("rows", "error", "low", "high", "flagged")
    return {(test["name"], field): test[field] for test in result.tests for field in fields}


@pytest.mark.parametrize(("bias", "once"), [(0.0, False), (0.06, False), (0.02, True)])
@pytest.mark.parametrize(
    "options",
    [{}, {"cluster": "day"}, {"lag": 2}, {"weight": "w"}, {"weight": "w", "cluster": "day"}],
)
def test_a_table_gets_the_result_of_its_rows_written_out(options, bias, once):
    table = tallies(bias)
    options = options | {"time": "day", "groups": "site,size", "benchmark": "h", "once": once}
    options["independent"] = True  # where w is not named, it would raise a doubt
    short = audit(table, count="n", **options)
    long = audit(table.loc[table.index.repeat(table["n"])], **options)
    assert short.verdict == long.verdict
    assert figures_by_test(short) == pytest.approx(figures_by_test(long), abs=1e-9)
    assert short.benchmarks[0] == pytest.approx(long.benchmarks[0])
    assert (short.brier, short.could_hide) == pytest.approx((long.brier, long.could_hide))


def test_two_rows_that_stand_for_many_are_violated(cli):
    ran = cli("audit", TALLY, "--forecast", "p", "--outcome", "y", "--count", "count")
    assert (ran.returncode, ran.stderr) == (1, "")
    assert "2 rows that stand for 90,000" in ran.stdout
    assert "64,000 events where 45,000 were expected" in ran.stdout


def test_counts_may_be_an_array():
    assert perfcal.audit(forecast=[0.5, 0.5], outcome=[1, 0], count=[4990, 5010])
    assert not perfcal.audit(forecast=[0.5, 0.5], outcome=[1, 0], count=[4000, 6000])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": "w"}, r"1\.1 is not a whole number.*use --weight"),
        ({"count": "huge"}, "past the limit"),
        ({"count": "y"}, "cannot also be"),
        ({"count": "n", "weight": "n"}, "cannot be both"),
        ({"count": "n", "event": "day"}, "--event does not go with --count"),
        ({"count": "n", "lag": 2}, "needs --time"),
        ({"count": "n", "kernel": "const(1)"}, "do not go with"),
    ],
)
def test_what_cannot_be_counted_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        audit(tallies().assign(huge=1e300), **options)


@pytest.mark.parametrize("options", [{}, {"weight": "count"}])
def test_the_advice_for_the_shared_tally_is_count(options):
    assert "--count count" in audit(TALLY, **options).summary


@pytest.mark.parametrize("name", ["n", "users", "weight", "Freq"])
@pytest.mark.parametrize("as_weight", [False, True])
def test_a_table_of_tallies_is_known_by_its_shape_under_any_name(name, as_weight):
    table = tallies().drop(columns="w").rename(columns={"n": name}).query(f"{name} > 0")
    assert f"with --count {name}" in told(audit(table, weight=name if as_weight else None))


@pytest.mark.parametrize("name", ["w", "count", "factor"])
def test_whole_sampling_weights_are_not_taken_for_counts(name):
    frame = hinting.framed(dependent.sampled(1.0), weight=name)(np.random.default_rng(0))
    frame["p"] = frame["p"].round(3)
    assert audit(frame).doubt == f"with --weight {name}"
    assert audit(frame, weight=name).notes == []
