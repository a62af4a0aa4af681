"""A target's cost is counted, also inside numpy, so that a seed buys the same games every time."""

import time

import numpy as np
import pytest
from certifying import quick

from perfcal.properties.search import strategies
from perfcal.properties.search.target_cost import TargetCost, WeighedRounds
from perfcal.properties.targets.worker.weighing import weigh

NEVER_BROKEN = "sum(y - p) <= T"


class Holder:
    def __init__(self, n):
        self.matrix, self.vector, self.listed = np.eye(n), np.ones(n), [1.0] * (n * n)

    @property
    def trap(self):
        raise AssertionError("weighing ran the target's code")


def scale_in_place(held):
    held.matrix *= 1.0


WORK = {
    "an operator": lambda held: held.matrix * 2,
    "a ufunc": lambda held: np.exp(held.matrix),
    "a product": lambda held: held.matrix @ held.vector,
    "np.dot": lambda held: np.dot(held.matrix, held.vector),
    "a method": lambda held: held.matrix.sum(),
    "any other function": lambda held: np.count_nonzero(held.matrix),
    "an operator in place": scale_in_place,
    "a slice": lambda held: held.matrix[1:] - 1,
    "a solution": lambda held: np.linalg.solve(held.matrix, held.vector),
    "a long list": lambda held: np.array(held.listed),
}


def arrays(work, n):
    held = Holder(n)
    return weigh(lambda: work(held)).arrays


@pytest.mark.parametrize("name", WORK)
def test_work_inside_numpy_grows_with_its_arrays(name):
    small, large = (arrays(WORK[name], n) for n in (40, 400))
    assert large > 20 * small > 0
    assert large == arrays(WORK[name], 400)


@pytest.mark.parametrize(
    "work",
    [
        lambda held: held.matrix[0, 0] + 1,
        lambda held: np.searchsorted(held.vector, 0.5) + held.matrix.reshape(-1).item(0),
        lambda held: len(held.matrix) - 1,
        lambda held: held.matrix.size * 2 or held.trap,
    ],
)
def test_a_large_array_that_is_not_read_costs_nothing(work):
    assert arrays(work, 400) == 0


def test_growth_is_fitted_only_where_work_has_multiplied():
    level = TargetCost.fitted(0, [WeighedRounds(36, 1000, 0), WeighedRounds(756, 2000, 0)])
    assert (level.growth, level.each_round) == (0, pytest.approx(1500, rel=0.1))
    growing = TargetCost.fitted(0, [WeighedRounds(36, 1000, 36), WeighedRounds(756, 1000, 756)])
    assert growing.of(10_000) == pytest.approx(10_000 * 1000 + 10_000**2 / 2, rel=0.1)
    assert growing.rounds_within(growing.of(10_000)) == pytest.approx(10_000)


class GoesThroughItsPast:
    def __init__(self):
        self.past = []

    def predict(self, x):
        return float(np.exp(-np.outer(self.past, np.ones(20))).mean()) if self.past else 0.5

    def update(self, x, p, y):
        self.past.append(y)


class KeepsItsPast(GoesThroughItsPast):
    def predict(self, x):
        return self.past[-1] if self.past else 0.5


@pytest.mark.parametrize(("target", "grows"), [(GoesThroughItsPast, True), (KeepsItsPast, False)])
def test_a_target_that_goes_through_its_past_is_seen_to_slow_down(target, grows, monkeypatch):
    costs = []
    for name in ("SHORT", "LONG", "ON_A_MODEL", "ON_SCRIPTS", "AT_OTHER_SCALES"):
        monkeypatch.setattr(strategies, name, [])
    strategies.SHORT.append(strategies.Strategy(lambda arena: costs.append(arena.runner.cost)))
    assert quick(target, promise=NEVER_BROKEN)
    assert (costs[0].growth > 0) == grows


class Heavy:
    """It counts as 20 milliseconds a round, and takes far less: numpy never fills these zeros."""

    def __init__(self, pause):
        self.pause = pause

    def predict(self, x):
        time.sleep(self.pause)
        return float(np.zeros(4_300_000)[0])

    def update(self, x, p, y):
        pass


def test_a_costly_target_is_stopped_by_its_count_and_so_after_the_same_games_on_a_slower_machine():
    fast, slow = (
        quick(f"{__file__}:Heavy({pause})", promise=NEVER_BROKEN) for pause in (0, 0.0005)
    )
    assert fast.coverage["cut_short"]
    assert fast.coverage == slow.coverage
