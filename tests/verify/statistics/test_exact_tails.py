"""The intervals for a fixed sample of independent rows, against exact laws and statsmodels."""

from functools import reduce

import numpy as np
import pytest
from scipy.stats import binom
from statsmodels.stats.proportion import proportion_confint

from perfcal.verify.statistics.exact_tails import ExactTails, equal_coins, most_events


@pytest.mark.parametrize("rows", [1, 7, 60, 2000, 10**6, 10**12])
@pytest.mark.parametrize("chance", [0.2, 0.0125, 1e-7])
def test_the_end_is_a_little_beyond_that_of_clopper_and_pearson(rows, chance):
    events = np.unique((np.array([0, 1e-6, 0.02, 0.3, 0.5, 0.9]) * rows).astype(int)).astype(float)
    ours = most_events(equal_coins, rows + 0 * events, events, chance + 0 * events)
    theirs = rows * proportion_confint(events, rows, 2 * chance, method="beta")[1]
    assert (ours >= theirs * (1 - 1e-9)).all()
    if rows >= 60 and chance < 0.2:
        assert (binom.cdf(events, rows, ours / rows) > chance / 3.5).all()


def chances_of_each_end(p, truth, chance, sharpens):
    """Exactly, how often the interval lies wholly above the true error, and wholly below it.

    The rows' own errors are taken as those that the forecasts imply, which flags the most.
    """
    law = reduce(np.convolve, ([1 - mean, mean] for mean in truth), np.ones(1))
    events = np.arange(len(law), dtype=float)
    same = np.ones(len(law))
    plain = np.array([len(p) * same, events, p.sum() * same])
    own = np.array([(p * (1 - p)).sum() * same, 0 * same])
    low, high = ExactTails(sharpens).interval(plain, own, chance)
    error = (truth - p).sum()
    return law[low > error + 1e-9].sum(), law[high < error - 1e-9].sum()


def forecasts(rng):
    shapes = 10 ** rng.uniform(-1.3, 1.3, 2)
    return rng.beta(*shapes, int(10 ** rng.uniform(0, 2.7)))


@pytest.mark.parametrize("chance", [0.3, 0.025, 1e-4])
def test_right_forecasts_are_flagged_no_more_often_than_the_level(chance):
    every = [forecasts(np.random.default_rng(seed)) for seed in range(150)]
    highest = max(max(chances_of_each_end(p, p, chance, True)) for p in every)
    assert chance / 5 < highest <= chance / 2


def test_without_sharpening_the_interval_holds_for_wrong_forecasts_too():
    def highest(sharpens):
        p, truth = np.tile([0.01, 0.99], 100), np.full(200, 0.5)
        return max(chances_of_each_end(p, truth, 0.05, sharpens))

    assert highest(sharpens=False) <= 0.025 < highest(sharpens=True)
