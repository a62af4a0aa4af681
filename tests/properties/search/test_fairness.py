"""A strategy that breaks the rules must not get a target blamed."""

import numpy as np
import pytest

import perfcal
from perfcal.properties import measuring
from perfcal.properties.search import strategies
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.strategies import Strategy
from perfcal.properties.standards import most_runs
from perfcal.properties.standards.contenders import Contender

HALF = """
class Half:
    def __init__(self, seed=0): pass
    def predict(self, x): return 0.5
    def update(self, x, p, y): pass
"""

# Each sum is 0 or less in every fair game, and above 0 in the game beside it.
FOULS = [
    pytest.param(
        "sum(y*(1 - y))", {"binary": True}, [], 0.5, "y = 0.5 has an outcome", id="outcome"
    ),
    pytest.param("sum(x[0]^2 + x[1]^2 - 1)", {"dim": 2}, [1.0, 1.0], 1.0, "features", id="x"),
]
fouls = pytest.mark.parametrize(("total", "rules", "x", "y", "named"), FOULS)


@pytest.fixture
def half(tmp_path):
    (tmp_path / "half.py").write_text(HALF)
    return f"{tmp_path / 'half.py'}:Half"


def repeating(x, y, rounds):
    return Inputs(np.tile(x, (rounds, 1)), np.full(rounds, y))


def playing(x, y):
    return [Strategy(lambda arena: arena.meet(repeating(x, y, arena.horizon or 4)))]


@fouls
def test_certify_gives_no_witness(total, rules, x, y, named, half, monkeypatch):
    monkeypatch.setattr(strategies, "SHORT", playing(x, y))
    with pytest.raises(RuntimeError, match=f"broke the rules.*{named}"):
        perfcal.certify(half, promise=f"{total} <= 0", budget="quick", jobs=1, **rules)


@fouls
def test_counted_runs_refute_nothing(total, rules, x, y, named, half, monkeypatch):
    rounds = 64  # more than the random opening of a run, which is fair
    foul = Contender("foul", repeating(x, y, rounds), rounds, rounds, share=2.0)
    monkeypatch.setattr(most_runs, "contenders", lambda *_, may_search: [foul])
    with pytest.raises(RuntimeError, match=f"broke the rules.*{named}"):
        perfcal.certify(
            half, promise=f"{total} <= 0", randomised=True, budget="quick", jobs=1, **rules
        )


@fouls
def test_measure_gives_no_value(total, rules, x, y, named, half, monkeypatch):
    monkeypatch.setattr(measuring, "_STRATEGIES", playing(x, y))
    with pytest.raises(RuntimeError, match=f"broke the rules.*{named}"):
        perfcal.measure(half, of=total, horizon=4, budget="quick", jobs=1, **rules)
