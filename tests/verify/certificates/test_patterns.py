"""A witness's x and y, as stretches that repeat."""

import json
import random

import pytest
from conftest import audit_with_rows, said
from hypothesis import given
from hypothesis import strategies as st

import perfcal
from perfcal.verify.certificates.patterns import pattern_of


def rounds_with(outcomes):
    return [{"x": [], "p": 0.5, "y": y} for y in outcomes]


def stretches_of(outcomes):
    found = pattern_of(rounds_with(outcomes))
    return found and [([move["y"] for move in each["moves"]], each["times"]) for each in found]


def written_out(stretches):
    return [y for moves, times in stretches for y in moves * times]


@pytest.mark.parametrize(
    "stretches",
    [
        [([1], 9323)],
        [([0, 1], 2150)],
        [([1], 5), ([0, 1], 40)],
        [([1], 1), ([1, 0], 40)],
        [([0, 1], 40), ([1], 7)],
        [([0] * 30 + [1] * 30, 11)],
        [([0], 500), ([1], 300), ([0.5, 0], 9)],
    ],
)
def test_a_game_is_told_in_no_more_stretches_than_made_it(stretches):
    found = stretches_of(written_out(stretches))
    assert written_out(found) == written_out(stretches)
    assert len(found) <= len(stretches)
    assert sum(len(moves) for moves, _ in found) <= sum(len(moves) for moves, _ in stretches)


cycles = st.lists(st.sampled_from([0, 0.5, 1]), min_size=1, max_size=4)


@given(st.lists(st.tuples(cycles, st.integers(10, 200)), min_size=1, max_size=3))
def test_a_pattern_written_out_is_the_game(stretches):
    assert written_out(stretches_of(written_out(stretches))) == written_out(stretches)


@pytest.mark.parametrize("count", [0, 1, 1000, 100_000])
def test_coin_tosses_have_no_pattern(count):
    assert stretches_of(random.Random(0).choices([0, 1], k=count)) is None


def audited(outcomes, last):
    forecasts = [0.5] * len(outcomes)
    return audit_with_rows(forecast=forecasts, outcome=outcomes, promise=f"sum(p) <= {last}/2")


@pytest.mark.parametrize(
    ("outcomes", "words"),
    [
        ([0, 1] * 2150, "y = 0, 1, repeated 2,150 times."),
        ([1] * 9 + [0, 0.5] * 4, "y = 1, repeated 9 times; then y = 0, 0.5, repeated 4 times."),
        (([0] * 13 + [1] * 2) * 9, "y = 0 (13 times), 1, 1, repeated 9 times."),
    ],
)
def test_the_report_tells_the_pattern(outcomes, words):
    assert f"The game: {words}" in said(audited(outcomes, len(outcomes) - 1))


def test_the_one_feature_that_differs_is_named(tmp_path):
    names, log = [f"f{i}" for i in range(40)], tmp_path / "log.csv"
    log.write_text(f"{','.join(names)},p,y\n" + f"{'1,' * 39}0,0.5,1\n" * 8)
    found = audit_with_rows(log, forecast="p", outcome="y", features=names, promise="sum(y) <= 7")
    assert found.witness.pattern == [{"moves": [{"x": [1] * 39 + [0], "y": 1}], "times": 8}]
    assert "x[39] = 0, the rest 1, and y = 1, repeated 8 times" in said(found)


@pytest.mark.parametrize(
    ("x", "words"),
    [
        ([0] * 7 + [1] * 10 + [0] + [1] * 22, "x[0..6, 17] = 0, the rest 1, and y = 1"),
        ([0.5, 0, *[1] * 38], "x[0] = 0.5, x[1] = 0, the rest 1, and y = 1"),
        ([1] * 40, "every x[i] = 1 and y = 1"),
        ([0, 1] * 20, f"x = {[0, 1] * 20} and y = 1"),
        ([0, 1] * 100, "x = [0, 1, 0, 1, 0, 1, ... 194 more] and y = 1"),
    ],
)
def test_a_long_vector_is_told_by_its_exceptions(x, words):
    found = audit_with_rows(
        forecast=[0.5] * 8, outcome=[1] * 8, features=[x] * 8, promise="sum(y) <= 7"
    )
    assert f"The game: {words}, repeated 8 times" in said(found)


def test_so_is_a_long_comparator():
    x, promise = [0] * 23 + [1] + [0] * 16, "all(sum(dot(u, x)) <= 7.5 for u in ball(1))"
    found = audit_with_rows(forecast=[0.5] * 8, outcome=[1] * 8, features=[x] * 8, promise=promise)
    assert "with u[23] = 1, the rest 0:" in found.witness.explanation


def test_a_certified_witness_has_its_pattern(module):
    source = "class Model:\n    def predict(self, x): return 0\n    def update(self, x, p, y): pass"
    found = perfcal.certify(module(source), promise="sum(y - p) <= 7", budget="quick", binary=True)
    assert found.witness.pattern == [{"moves": [{"x": [], "y": 1}], "times": 8}]


@pytest.mark.parametrize(
    "change", [{"times": 5}, {"times": 10**15}, {"moves": [{"x": [], "y": 0}]}]
)
def test_recheck_refuses_the_pattern_of_another_game(change, tmp_path):
    found = audited([1] * 6, 5)
    saved, honest = found.to_json(), perfcal.recheck(found)
    assert (honest.verdict, "witness.pattern" in honest.unchecked) == ("confirmed", False)
    saved["witness"]["pattern"][0] |= change
    (forged := tmp_path / "forged.json").write_text(json.dumps(saved))
    assert perfcal.recheck(forged).summary == "its pattern is not that of its rounds"
