"""`audit --promise` on logs whose forecasts or outcomes fill several columns."""

import json

import numpy as np
import pytest
from conftest import audit_with_rows, partly_long

import perfcal

LOG = """cat,dog,fox,animal,is_cat,is_dog,is_fox
0.2,0.7,0.1,dog,0,1,0
0.2,0.7,0.1,fox,0,0,1
0.333333,0.333333,0.333333,cat,1,0,0
"""
LOSS = "sum(logloss(p, y)) <= {}"
WHOLE = -np.log([0.7, 0.1, 0.333333]).sum()


@pytest.fixture
def log(tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    return tmp_path / "log.csv"


@pytest.mark.parametrize(
    "flags",
    partly_long(
        [
            "--forecast cat,dog,fox --outcome is_cat,is_dog,is_fox",
            "--forecast cat --forecast dog,fox --outcome is_cat --outcome is_dog --outcome is_fox",
            "--forecast cat,dog,fox --outcome is_cat,is_dog,is_fox --outcomes simplex()",
            "--forecast fox,dog,cat --outcome animal --classes cat,dog,fox",
            "--forecast cat,dog,fox --outcome is_cat,is_dog,is_fox --classes cat,dog,fox",
        ],
        quick=4,
    ),
)
def test_columns_are_the_entries_of_a_vector(flags, log, cli):
    for margin, code in ((1e-4, 0), (-1e-4, 1)):
        promise = LOSS.format(WHOLE + margin)
        done = cli(
            "audit", log, *flags.split(), "--promise", promise, "--json=c.json", "--keep-rows"
        )
        assert done.returncode == code, done.stderr
        assert perfcal.recheck(log.parent / "c.json").verdict == "confirmed"
    saved = json.loads((log.parent / "c.json").read_text())
    assert (saved["format"], saved["witness"]["rounds"][1]["y"]) == (4, [0, 0, 1])
    assert "[0.2, 0.7, 0.1]" in done.stdout


def test_an_interval_is_two_forecasts_of_a_number():
    ends = [[0, 5], [-np.inf, np.inf], [4, 6], [7, 9]]
    options = {"forecasts": "-inf,inf", "outcomes": (0, 10)}
    promise = "sum(1 - (p[0] <= y <= p[1])) <= 1"
    found = audit_with_rows(forecast=ends, outcome=[6, 1, 5, 2], promise=promise, **options)
    assert (found.first_violation, found.forecasts) == (4, "box(-inf, inf, dim=2)")
    assert found.witness.rounds[1]["p"] == ["-inf", "inf"]
    assert perfcal.recheck(found).verdict == "confirmed"


def test_decimal_weights_count_as_adding_to_one():
    y = [[0.1, 0.2, 0.7]] * 2
    found = audit_with_rows(forecast=y, outcome=y, outcomes="simplex(3)", promise="sum(y[0]) <= 1")
    assert (found.verdict, perfcal.recheck(found).verdict) == ("holds", "confirmed")


def test_a_column_whose_name_has_a_comma_is_still_one_number(tmp_path):
    (tmp_path / "log.csv").write_text('"a,b",a,b,y\n0.5,0,0,1\n')
    found = audit_with_rows(
        tmp_path / "log.csv", forecast="a,b", outcome="y", promise="sum(p) <= 0.4"
    )
    assert found.verdict == "violated"


def test_a_gap_in_one_entry_is_a_gap_in_its_row(log):
    log.write_text(LOG.replace("fox,0,0,1", "fox,0,,1"))
    columns = {"forecast": "cat,dog,fox", "outcome": "is_cat,is_dog,is_fox"}
    with pytest.raises(perfcal.InputError, match=r"line 3.*is_dog"):
        audit_with_rows(log, **columns, promise=LOSS.format(9))
    assert audit_with_rows(log, **columns, promise=LOSS.format(2), drop_missing=True).rows == 2


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"forecasts": "simplex(4)"}, "length 4, so --forecast needs that many columns, not 3"),
        ({"outcome": "animal", "outcomes": "simplex(3)"}, "add --classes"),
        ({"forecasts": "ball(0.5)"}, r"line 2: .* not in ball\(0.5, dim=3\), since its length is"),
        ({"forecasts": "box(0, 0.5)"}, "since entry 1 is 0.7: see --forecasts"),
        ({"forecast": "cat,dog", "forecasts": "simplex()"}, "since its entries add to 0.8999"),
        ({"forecast": "cat,dog,wolf"}, "wolf"),
        ({"outcomes": "box(0, inf)"}, "must be finite"),
        ({"outcomes": "sphere(3)"}, "expected a range A,B, or a space"),
    ],
)
def test_a_log_that_does_not_fit_its_spaces_is_refused(options, problem, log):
    given = {"forecast": "cat,dog,fox", "outcome": "is_cat,is_dog,is_fox"} | options
    with pytest.raises(perfcal.InputError, match=problem):
        audit_with_rows(log, **given, promise="sum(norm(p)) <= 9")
