"""The quick ways through a long game give what the ledger gives round by round."""

import numpy as np
import pytest

from perfcal.impl.transcript import Transcript
from perfcal.verify.inequalities import judging, ledger
from perfcal.verify.promises.options import PromiseOptions
from perfcal.verify.promises.specification import read_specification
from perfcal.verify.transcripts.exact_tier import rulings

SIDES = [
    "sum((y - p)^2/3 - t*x[0]/7)",
    "sum((p < y) + (p <= 0.5) + floor(3*x[1]) + abs(x[0]))",
    "peak(min(p, -y)) + sum(max(p, y)^3)",
    "sum(p) - min(sum((y - x[i])^2) for i in range(2))",
    "max(sum(w*(y - p)) for w in windows())",
    "sum(p) - min(sum((y - dot(u, x))^2) for u in ball(1))",
    "sum(p/(1 + y)) + sum(sqrt(p)) + sum(previous(y))",
]


def game(rounds=90):
    rng = np.random.default_rng(0)
    p = rng.choice([0.5, 1e-300, *rng.random(9)], rounds)
    return Transcript(rng.uniform(-1, 1, (rounds, 2)), p, rng.choice([0, 0.5, 0.1], rounds))


def by_the_ledger(promise, played):
    judge = ledger.Ledger(promise.program, judging.instances(promise.program, played), sharp=True)
    dict(rulings(judge, played.rounds(), [len(played)]))
    return judge


@pytest.mark.parametrize("left", SIDES)
def test_columns_and_floats_agree_with_a_fraction_for_each_round(left, monkeypatch):
    options = PromiseOptions(promise=f"{left} <= -1000", horizon=90, dim=2)
    promise, played = read_specification(options).promise, game()
    monkeypatch.setattr(ledger, "_MOST_AT_ONCE", 40)
    in_columns = by_the_ledger(promise, played)
    monkeypatch.setattr(ledger, "_LEAST_AT_ONCE", 999)
    each_round = by_the_ledger(promise, played)
    assert in_columns.rulings[0].sides[0] == each_round.rulings[0].sides[0]
    chosen = judging.instances(promise.program, played)
    plain, exact = judging.plain_breach(promise.program, chosen, played), each_round.breach()
    assert (plain.left, plain.bindings) == (pytest.approx(exact.left), exact.bindings)


def test_an_infinite_forecast_is_left_to_the_ledger():
    options = PromiseOptions(promise="sum(p) <= 99", forecasts="-inf,inf", dim=2)
    played = game()
    played.p[50] = np.inf
    assert by_the_ledger(read_specification(options).promise, played).breach().left == np.inf
