"""A strategy that breaks the rules must not get a target blamed."""

from functools import partial

import numpy as np
import pytest

import perfcal
from perfcal.properties import measuring
from perfcal.properties.search import strategies
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.adversaries.interface import Length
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


HOLDS_20 = """
class Model:
    def __init__(self): self.room = [0.0] * 20
    def predict(self, x): return self.room[-1]
    def update(self, x, p, y): self.room.pop()
"""

TOO_LONG = {
    "script": lambda arena: arena.play(np.full((1, 31), arena.moves.plain[0], np.int32)),
    "adversary": lambda arena: arena.meet(repeating([], 0.0, 31)),
    "doubling": lambda arena: arena.meet(repeating([], 0.0, 31), 1.0, Length(8, lambda game: 8)),
}


@pytest.mark.parametrize("cap", ["max_rounds", "horizon"])
@pytest.mark.parametrize("strategy", TOO_LONG)
def test_no_game_outlasts_the_rounds_that_the_user_allows(strategy, cap, module, monkeypatch):
    monkeypatch.setattr(strategies, "SHORT", [Strategy(TOO_LONG[strategy], 1.0)])
    certify = partial(perfcal.certify, module(HOLDS_20), promise="sum(p) <= 0", budget="quick")
    assert certify(**{cap: 20}, _only="keeps_contract_in_short_games").coverage["longest"] == 20
    assert certify(**{cap: 21}, _only="keeps_contract_in_short_games").witness.kind == "crash"
