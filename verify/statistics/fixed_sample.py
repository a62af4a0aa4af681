"""Choosing the tests for a complete log, and what they must know of the log as a whole."""

from dataclasses import replace

import numpy as np

from perfcal.impl.transcript import Floats
from perfcal.verify.statistics.clustering import Design, heaviest, product, ticks
from perfcal.verify.statistics.exact_tails import ExactTails
from perfcal.verify.statistics.t_test import TTest, UnitSums
from perfcal.verify.statistics.tallies import Rows
from perfcal.verify.statistics.units import Integers, Picked, Units

_LAGS_IN_A_BLOCK = (2, 4)
"""Longer blocks depend less on their neighbours, and shorter ones give more units."""
_AMPLE_BLOCKS = 30  # more would hardly lower Student's critical value
_LEAST_DISPERSION = 1e-6  # so that an outcome which is its forecast, rounded, shows no error
_OUTBREAKS = 12
"""How far the correlation is raised, for each unit of variance that it adds to the count of the
rarer outcome, relative to that count squared. In trials, less did not keep the level."""
_CLEARLY = 4  # standard errors by which the two outcomes' weights must differ


def looked_at_once(rows: Rows, design: Design, sharpens: bool) -> Rows:
    """The same rows, set up for the tests of a fixed sample. `ExactTails` explains `sharpens`."""
    is_binary = design.trials is not None or bool(((rows.y == 0) | (rows.y == 1)).all())
    if design.is_independent and is_binary:
        return replace(rows, fixed=ExactTails(sharpens))
    codes, inflation = design.clusters, 1.0
    if design.lag:
        codes, inflation = _blocks(ticks(design.times, len(rows.p)), design.lag)
    dispersion = 1.0 if is_binary else _dispersion(rows)
    test = TTest(
        units=design.units(codes),
        trials=product(design.trials, design.counts),
        deviations=np.sqrt(dispersion) * _implied_deviations(rows.p, rows.y, design),
        correlation=0.0,  # until the test's own sums have shown it
        largest_unit=_largest_weight(rows, design),
        heaviest=heaviest(rows.y, design),
        dispersion=dispersion,
        inflation=inflation,
    )
    if design.weights is not None:
        at_0, at_1 = (w if w > design.weights.max() else 0.0 for w in test.heaviest)
        test = test._replace(unseen_weights=(at_0, at_1))
    test = test._replace(correlation=_correlation(rows, design, test))
    return replace(rows, bets=None, fixed=test)


def units_of(rows: Rows, design: Design) -> Units | None:
    """The rows that depend on each other, where every row of an event counts. None if none do."""
    if design.lag:
        blocks = _blocks(ticks(design.times, len(rows.p)), design.lag)[0]
        return Units(blocks if rows.events is None else blocks[rows.openers])
    if design.is_independent and rows.events is None:
        return None
    if design.clusters is None and rows.events is not None:
        return Units(rows.openers)  # numbered alike from any source, so that sums round alike
    return design.units(design.clusters)


def _largest_weight(rows: Rows, design: Design) -> float:
    """The most that can move as one: a cluster, a row, or as many times as the lag.

    Times that are a lag apart are independent. The log is `lag` such series, and by Jensen's
    inequality their mean has no heavier tail than one of them.
    """
    if design.lag:
        return design.lag * float(np.bincount(ticks(design.times, len(rows.p)), rows.weights).max())
    if design.clusters is not None:
        return float(np.bincount(design.clusters, rows.weights).max())
    each = product(design.weights, design.trials)
    return 1.0 if each is None else float(each.max())


def _blocks(tick: Integers, lag: int) -> tuple[Integers, float]:
    """Each row's block of time, and by how much the blocks' own variances fall short.

    The shortfall is that of outcomes which add up `lag` shocks, the usual reason for a lag.
    """
    if lag == 1:  # the errors of different times are then uncorrelated
        return tick, 1.0
    times = int(tick[-1]) + 1
    length = lag * int(np.clip(times // (lag * _AMPLE_BLOCKS), *_LAGS_IN_A_BLOCK))
    last = max(0, round(times / length) - 1)  # a short remainder joins the block before it
    return np.minimum(tick // length, last), 1 / (1 - (lag - 1 / lag) / (3 * length))


def _implied_deviations(p: Floats, y: Floats, design: Design) -> Floats:
    """If a row is kept with the weight w₁ after an event and w₀ otherwise, then its weighted error
    is w₁ (1 − p) or −w₀ p. Its mean is 0, so its variance is w₀ w₁ p (1 − p)."""
    if design.weights is None:
        return np.sqrt(p * (1 - p))
    other_over_own = _weight_ratio(design.weights, y, design.counts) ** (1 - 2 * y)
    return np.asarray(design.weights * np.sqrt(other_over_own * p * (1 - p)))


def _dispersion(rows: Rows) -> float:
    """The fraction of a coin's variance that outcomes between 0 and 1 have, over the whole log.

    A small group cannot show it: two draws in a row would seem to have no variance at all.
    """
    coin = np.average(rows.p * (1 - rows.p), weights=rows.weights)
    if rows.y.min() == rows.y.max() or not coin:
        return 1.0
    errors = rows.y - rows.p
    errors -= np.average(errors, weights=rows.weights)
    seen = min(1.0, float(np.average(errors**2, weights=rows.weights) / coin))
    like_coins = float(np.average((rows.y == 0) | (rows.y == 1), weights=rows.weights))
    return max(seen, like_coins, _LEAST_DISPERSION)


def _weight_ratio(weights: Floats, y: Floats, counts: Floats | None) -> float:
    """The typical weight of an event over that of a non-event, if sampling told them apart."""
    sizes = np.array([y == 0, y == 1]) * (np.ones(len(y)) if counts is None else counts)
    if not (rows := sizes.sum(axis=1)).all():
        return 1.0
    logs = np.log(weights)
    means = sizes @ logs / rows
    variance = (sizes * (logs - means[:, None]) ** 2).sum() / rows.sum()
    difference, luck = means[1] - means[0], np.sqrt(variance * (1 / rows).sum())
    return float(np.exp(difference)) if abs(difference) > _CLEARLY * luck else 1.0


def _correlation(rows: Rows, design: Design, test: TTest) -> float:
    """The ρ between two trials of one unit that explains how the units' summed errors vary.

    Let each error be taken about the mean error of the whole log. The units' sums then have
    (1 − ρ) + ρ · if_as_one / if_independent times the variance that single trials add up to.
    """
    kept = rows.counted()
    rows, test = rows.only(kept), test.only(kept)
    if rows.y.min() == rows.y.max() and rows.y[0] in (0, 1):
        return 1.0  # for all that the log shows, each unit moves as one
    centred = rows.p + np.average(rows.y - rows.p, weights=rows.weights)
    picked = Picked(slice(None), np.zeros(len(kept), np.intp), 1, centred, rows.y, rows.weights)
    sums = UnitSums(*test.sums(picked))
    within_rows = 0.0 if design.trials is None else rows.y * (1 - rows.y)
    squares = picked.weighted(picked.weighted((rows.y - centred) ** 2 + within_rows))
    singly = float((squares if test.trials is None else squares / test.trials).sum())
    if sums.if_as_one[0] <= sums.if_independent[0] or singly <= 0:
        return 0.0
    shared = max(0.0, float(sums.second[0]) - singly)
    seen = shared / singly * sums.if_independent[0] / (sums.if_as_one[0] - sums.if_independent[0])
    # Where a few units hold most of the rarer outcome, a log that missed its worst outbreak shows
    # too little correlation, just when it also shows too few events.
    rarer = min(picked.weighted(rows.y).sum(), picked.weighted(1 - rows.y).sum())
    return float(min(1.0, seen * (1 + _OUTBREAKS * shared / rarer**2)))
