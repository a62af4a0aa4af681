"""A strategy takes one function and one entry in a list."""

import numpy as np
import pytest

import perfcal
from perfcal.properties.search import strategies
from perfcal.properties.search.strategies import Strategy

KEY = [0, 1, 1, 0, 1, 0, 0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 1, 1, 0, 0, 1, 0, 0, 0, 0, 1, 1, 1, 0, 1]

LOCKED = f"""
class Locked:
    def __init__(self): self.seen = []
    def predict(self, x): return 1.0 if self.seen == {KEY} else 0.0
    def update(self, x, p, y): self.seen.append(y)
"""


def play_the_key(arena):
    low_and_high = arena.moves.plain
    arena.play(np.array([[low_and_high[y] for y in [*KEY, 0]]], np.int32))


def test_a_new_strategy_breaks_a_target_that_no_other_does(tmp_path, monkeypatch):
    (tmp_path / "locked.py").write_text(LOCKED)
    target = f"{tmp_path / 'locked.py'}:Locked"
    options = {"promise": "sum(p) <= 0", "budget": "quick", "jobs": 1}
    assert perfcal.certify(target, **options).verdict == "holds"
    monkeypatch.setattr(strategies, "ON_SCRIPTS", [Strategy(play_the_key, 1.0)])
    found = perfcal.certify(target, **options)
    assert [row["y"] for row in found.witness.rounds[:-1]] == KEY
    assert perfcal.recheck(found).verdict == "confirmed"


@pytest.mark.parametrize("listed", [strategies.ON_SCRIPTS, strategies.FOR_RANDOMISED])
def test_the_portions_use_up_the_work(listed):
    assert sum(strategy.portion for strategy in listed) == pytest.approx(1)
