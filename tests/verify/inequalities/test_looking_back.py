"""previous, sofar and peak, against plain loops in fractions."""

import random
from fractions import Fraction
from itertools import accumulate

import numpy as np
import pytest
from conftest import audit_with_rows

import perfcal
from perfcal.verify.inequalities import enclosing


def before(values):
    return [0, *values[:-1]]


def minus(first, second):
    return [a - b for a, b in zip(first, second, strict=True)]


def times(first, second):
    return [a * b for a, b in zip(first, second, strict=True)]


def sofar(values):
    return list(accumulate(values))


MEANINGS = {
    "sum(abs(y - previous(y)))": lambda p, y: sum(map(abs, minus(y, before(y)))),
    "sum(previous(previous(p))*y)": lambda p, y: sum(times(before(before(p)), y)),
    "sum(previous(1))": lambda p, y: len(p) - 1,
    "sum(y/(1 + sofar(y)))": lambda p, y: sum(times(y, [1 / (1 + s) for s in sofar(y)])),
    "sum(p*previous(sofar(y)))": lambda p, y: sum(times(p, before(sofar(y)))),
    "sum(sofar(sofar(y - p)))": lambda p, y: sum(sofar(sofar(minus(y, p)))),
    "sum(y > previous(y))": lambda p, y: sum(gap > 0 for gap in minus(y, before(y))),
    "peak(y - p)": lambda p, y: max(minus(y, p)),
    "peak(-1 - p)": lambda p, y: -1 - min(p),
    "peak(sofar(y - p)) - sum(y - p)": lambda p, y: max(sofar(minus(y, p))) - sum(minus(y, p)),
    "T*peak(t*y) + mean(previous(t))": lambda p, y: (
        len(y) * max(times(y, range(1, len(y) + 1))) + Fraction(len(y) - 1, 2)
    ),
}


def log(seed, rounds=14):
    rng = random.Random(seed)
    return [[rng.choice([0, 1, rng.random()]) for _ in range(rounds)] for _ in "py"]


@pytest.mark.parametrize("expression", MEANINGS)
@pytest.mark.parametrize("block", [enclosing.BLOCK, 3])
@pytest.mark.parametrize("seed", range(3))
def test_the_first_violation_is_that_of_a_plain_loop(expression, block, seed, monkeypatch):
    """The bound is a value that is reached, so the exact tier has a tie to settle."""
    monkeypatch.setattr(enclosing, "BLOCK", block)
    p, y = log(seed)
    exact = [list(map(Fraction, column)) for column in (p, y)]
    values = [MEANINGS[expression](exact[0][:t], exact[1][:t]) for t in range(1, len(p) + 1)]
    for bound in (values[2], max(values) - Fraction(1, 10**20), max(values)):
        if max(abs(Fraction(bound).numerator), Fraction(bound).denominator) > 2**500:
            bound = Fraction(float(bound))  # the language has no longer numbers
        found = audit_with_rows(
            forecast=p, outcome=y, promise=f"{expression} <= {bound}", tolerance=0
        )
        assert found.first_violation == next(
            (t for t, v in enumerate(values, 1) if v > bound), None
        )
        assert perfcal.recheck(found).verdict == "confirmed"


@pytest.mark.parametrize(
    "loss",
    [
        "sum((y - u*previous(y))^2)",
        "sum((y - previous(u*y))^2)",
        "sum(abs(y - sofar(u*y)/t))",
        "peak(abs(y - u))",
        "sum((y - u)^2)/peak(1 + y)",
    ],
)
def test_a_comparator_is_found_that_is_as_good_as_any_on_a_grid(loss):
    p, y = log(5)
    grid = " ".join(
        f"{loss.replace('u*', f'{u}*').replace(' u', f' {u}')}," for u in np.r_[0:1:21j]
    )
    promise = "{} >= {}"

    def verdict(least, bound):
        stated = promise.format(least, bound)
        return audit_with_rows(forecast=p, outcome=y, promise=stated, horizon=len(y)).verdict

    low, high = 0.0, 20.0
    for _ in range(16):
        middle = (low + high) / 2
        low, high = (middle, high) if verdict(f"min({grid})", middle) == "holds" else (low, middle)
    searched = f"min({loss} for u in interval(0, 1))"
    assert (verdict(searched, high), verdict(searched, 0.9 * low)) == ("violated", "holds")


def test_a_peak_beside_a_closed_form_is_that_of_each_round():
    promise = "sum((y - p)^2) - min(sum((y - u)^2) for u in interval(0, 1)) <= 4*peak(y)"
    found = audit_with_rows(forecast=[1] * 6, outcome=[0.5] * 5 + [1], promise=promise)
    assert found.verdict == "holds"
    found = audit_with_rows(forecast=[1] * 12, outcome=[0.5] * 11 + [1], promise=promise)
    assert found.first_violation == 9


def test_a_window_may_weigh_a_term_that_looks_back():
    promise = "all(sum(w*(t > 1)*(y - previous(y))) <= 0.6*peak(1) for w in windows())"
    found = audit_with_rows(forecast=[0] * 4, outcome=[0.5, 0.1, 0.4, 0.8], promise=promise)
    assert (found.first_violation, found.witness.bindings) == (4, {"w": 3})


def test_a_term_lacks_its_value_only_in_the_round_that_reads_it():
    promise = "sum(previous(1/y)) <= 1"
    found = audit_with_rows(forecast=[0, 0], outcome=[1, 0], promise=promise, tolerance=0)
    assert (found.verdict, perfcal.recheck(found).verdict) == ("holds", "confirmed")
    with pytest.raises(perfcal.InputError, match="1/y has no value in round 2"):
        audit_with_rows(forecast=[0, 0, 0], outcome=[1, 0, 1], promise=promise)


def test_an_infinite_term_is_carried():
    promise = "sum(previous(logloss(p, y))) <= 1000*T"
    assert (
        audit_with_rows(forecast=[0, 1, 1], outcome=[1, 1, 1], promise=promise).first_violation == 2
    )


@pytest.mark.parametrize(
    ("promise", "problem"),
    [
        ("sum(y) <= previous(y)", "put it in sum"),
        ("sum(y) <= sofar(y)", "put it in sum"),
        ("sum(y*sum(y)) <= 1", r"write sofar\(...\)"),
        ("sum(y/peak(y)) <= 1", "Move it out"),
        ("all(peak(w*y) <= 1 for w in windows())", "window cannot stand inside peak"),
        ("all(sum(sofar(w)) <= 1 for w in windows())", "window cannot stand inside sofar"),
    ],
)
def test_a_misplaced_form_is_refused(promise, problem):
    with pytest.raises(perfcal.InputError, match=problem):
        audit_with_rows(forecast=[0], outcome=[1], promise=promise)


def test_a_promise_that_uses_these_names_for_its_own_keeps_its_meaning():
    for promise in (
        "peak = 1/2; previous = y; sum(previous) <= peak",
        "all(sum(y*sofar) <= 1/2 for sofar in interval(0, 1))",
    ):
        assert audit_with_rows(forecast=[0], outcome=[1], promise=promise).first_violation == 1


def test_the_search_finds_a_game_that_only_the_past_makes_bad(module):
    """It forecasts the last outcome, so its loss is the length of the path, but for round 1."""
    target = module(
        "class Model:\n"
        "    last = 0.0\n"
        "    def predict(self, x): return self.last\n"
        "    def update(self, x, p, y): self.last = y\n"
    )
    promise = "sum(abs(y - p)) <= {}*sum(abs(y - previous(y))) + peak(y)"
    right, wrong = (
        perfcal.certify(target, promise=promise.format(n), budget="quick") for n in (1, 0.9)
    )
    assert (right.verdict, wrong.verdict) == ("holds", "violated")
    assert len(wrong.witness.rounds) == 11
