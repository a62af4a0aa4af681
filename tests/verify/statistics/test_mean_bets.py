"""The betting test keeps its level on the hardest values, and finds a mean that is too large."""

import numpy as np
import pytest

from perfcal.verify.statistics.mean_bets import lower_bound, p_value

# Each has the mean 0 and is never below −1.
DRAWS = {
    "two ends": lambda rng, n: rng.choice([-1.0, 1.0], n),
    "a rare low value": lambda rng, n: np.where(rng.random(n) < 0.01, -1, 1 / 99),
    "a rare high value": lambda rng, n: np.where(rng.random(n) < 0.01, 99, -1.0),
    "a long tail": lambda rng, n: rng.exponential(size=n) - 1,
}
LOOKS = (10, 30, 100, 300, 1000)


def refuted(draw, shift, level):
    samples = (draw(np.random.default_rng(seed), LOOKS[-1]) + shift for seed in range(400))
    return np.mean([any(p_value(s[:n], -1, 0) <= level for n in LOOKS) for s in samples])


@pytest.mark.parametrize("name", DRAWS)
def test_the_level_holds_over_several_looks(name):
    assert refuted(DRAWS[name], 0, 0.1) <= 0.1


@pytest.mark.parametrize("name", ["two ends", "a rare low value", "a long tail"])
def test_a_larger_mean_is_found(name):
    assert refuted(DRAWS[name], 0.2, 0.001) >= 0.95


def test_a_lower_bound_is_below_the_mean_and_near_it():
    samples = [DRAWS["a long tail"](np.random.default_rng(seed), 2000) for seed in range(100)]
    bounds = np.array([lower_bound(sample, -1, 0.05) for sample in samples])
    assert (bounds > 0).mean() <= 0.05
    assert bounds.min() > -0.15


def test_values_that_cannot_be_low_need_no_luck():
    assert p_value(np.array([1.0]), 0.5, 0.0) == 0
    assert p_value(np.array([0.0]), 0.0, 0.0) == 1
    assert p_value(np.array([-1.0, np.inf]), -1.0, 0.0) == 0
