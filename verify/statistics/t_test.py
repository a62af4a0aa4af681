"""Intervals for Σ (μ − p) in a fixed sample of units: Student's, on the units' summed errors.

The sums are centred on their plain mean, and not in proportion to each unit's size. A large unit
then counts fully in the variance, and unequal sizes make the test cautious rather than rash. The
level is approximate, and rests on the simulations of `make power`. Four guards, which only ever
widen the interval, keep it where few events happened:

- The variance is never below the one that the forecasts imply, when the rows of a unit are as
  correlated, and outcomes as dispersed, as they are in the whole log.
- With weights, nor is it below the one that a group's own weights for the two outcomes imply.
- Wilson's interval, for as many coins as would have that variance, allows for events not yet seen.
- Where the sums are skewed, the end on their long side moves out by Cornish and Fisher's term.

With a handful of events or of units, a t test misses even errors that no dependence could explain.
So the interval is also cut down to bounds that hold if every unit moves as one. They are so
cautious that they are given no portion of the chance.
"""

from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Floats
from perfcal.verify.statistics.exact_tails import chernoff, most_events
from perfcal.verify.statistics.units import Chance, Picked, RowChoice, Units, taken


class UnitSums(NamedTuple):
    """In each cell, over its units. X is a unit's weighted sum of c (y − p)."""

    units: Floats
    first: Floats
    second: Floats
    third: Floats
    """Σ X, Σ X² and Σ X³."""
    if_independent: Floats
    """The variance of Σ X that the forecasts imply, if all trials are independent."""
    if_as_one: Floats
    """The same, if the trials of each unit move as one."""
    if_unweighted: Floats
    """The same, if all trials were independent and had the weight 1."""
    events: Floats
    misses: Floats
    """The trials with each outcome, without their weights."""

    def variance(self) -> Floats:
        """Of Σ X, from the spread of the units. One unit shows none, and has an infinite one."""
        spread = (self.second - self.first**2 / self.units).clip(0)
        return np.where(self.units > 1, spread * self.units / (self.units - 1).clip(1), np.inf)

    def skewness(self) -> Floats:
        """Of Σ X. That of a sum lies in [−1, 1], so only rounding is clipped."""
        mean = self.first / self.units
        second = (self.second - self.units * mean**2).clip(0)
        third = self.third - 3 * mean * self.second + 2 * self.units * mean**3
        cubed = second**1.5
        ratio: Floats = np.divide(third, cubed, np.zeros_like(third), where=cubed > 0)
        return ratio.clip(-1, 1)


def critical_value(units: Floats | float, chance: Chance) -> Floats:
    """Student's, for a two-sided test on this many units."""
    from scipy.special import stdtrit  # slow to import

    return np.asarray(-stdtrit(np.maximum(units - 1, 1), chance / 2))


class TTest(NamedTuple):
    units: Units
    trials: Floats | None
    """How many outcomes each row stands for, before any weight."""
    deviations: Floats
    """The standard deviation that the forecast implies for each of them, with its weight."""
    correlation: float
    """Between two outcomes of one unit."""
    largest_unit: float
    """The most weight that can move as one."""
    heaviest: tuple[float, float]
    """The largest weight that a row could have, were its outcome 0, and were it 1."""
    dispersion: float
    """The fraction of a coin's variance that an outcome has. `deviations` include it."""
    inflation: float = 1.0
    """The true variance over the units' own, where neighbouring units depend on each other."""
    unseen_weights: tuple[float, float] = (0.0, 0.0)
    """Each of `heaviest` that is above every weight in the log, and otherwise 0."""

    def only(self, rows: RowChoice) -> "TTest":
        return self._replace(
            units=self.units.only(rows),
            trials=taken(self.trials, rows),
            deviations=self.deviations[rows],
        )

    def sums(self, picked: Picked) -> Floats:
        """`UnitSums`, as rows."""
        each = self.deviations[picked.rows] * picked.c
        together = each if self.trials is None else each * self.trials[picked.rows]
        totals = self.units.totals(picked, [picked.errors(), together])
        errors, deviations = totals.values
        powers = (np.ones(len(errors)), errors, errors * errors, errors * errors * errors)
        implied = picked.by_cell(each * together), totals.by_cell(deviations * deviations)
        n, p, y = 1.0 if self.trials is None else self.trials[picked.rows], picked.p, picked.y
        unweighted = (n * self.dispersion * p * (1 - p), n * y, n * (1 - y))
        return np.array([*map(totals.by_cell, powers), *implied, *map(picked.by_cell, unweighted)])

    def interval(self, plain: Floats, own: Floats, chance: Chance) -> Floats:
        """`plain` starts with each test's weight, Σ y and Σ p."""
        (weight, events, expected), sums = plain[:3], UnitSums(*own)
        low, high = expected + self._by_student(sums, chance)
        least, most = self._by_wilson(plain, sums, chance)
        low, high = np.minimum(low, least), np.maximum(high, most)
        low = np.maximum(low, self._fewest_events(weight, events, chance / 2))
        high = np.minimum(high, weight - self._fewest_events(weight, weight - events, chance / 2))
        unseen_misses, unseen_events = (_unseen(unseen, chance) for unseen in self.unseen_weights)
        low = np.maximum(0, low - unseen_misses * expected / weight)
        high = np.minimum(weight, high + unseen_events * (1 - expected / weight))
        # Where each forecast is 0 or 1 and came true, rounding must not move an end past 0.
        error = sums.first
        return np.array([np.minimum(low - expected, error), np.maximum(high - expected, error)])

    def _by_wilson(self, plain: Floats, sums: UnitSums, chance: Chance) -> Floats:
        """The two Σ μ whose rate m has (rate seen − m)² = critical² m (1 − m) / coins."""
        weight, events, expected = plain[:3]
        floor = np.maximum(self.implied_variance(sums), self._variance_if_thinned(plain, sums))
        as_one_coin = expected * (weight - expected)
        has_luck = (floor > 0) & (as_one_coin > 0)
        coins = np.divide(as_one_coin, floor, sums.units.copy(), where=has_luck)
        rate, pull = events / weight, critical_value(sums.units, chance) ** 2 / coins
        reach = np.sqrt(pull * (rate * (1 - rate)).clip(0) + pull**2 / 4)
        return np.asarray(weight * (rate + pull / 2 + np.array([-reach, reach])) / (1 + pull))

    def _variance_if_thinned(self, plain: Floats, sums: UnitSums) -> Floats:
        """A group may be thinned more than the log as a whole. With w₀ and w₁ as its own mean
        weights after each outcome, each of its rows has the variance w₀ w₁ p (1 − p).

        Where it kept no row with an outcome, that weight could be the largest in the log.
        """
        weight, events = plain[:2]
        at_0, at_1 = (
            np.divide(total, trials, np.full_like(total, heaviest), where=trials > 0)
            for total, trials, heaviest in zip(
                (weight - events, events), (sums.misses, sums.events), self.heaviest, strict=True
            )
        )
        return np.asarray(at_0 * at_1 * sums.if_unweighted)

    def _fewest_events(self, weight: Floats, events: Floats, chance: Chance) -> Floats:
        """The least Σ μ, by Chernoff's bound for units that move as one, or by Markov's."""
        coins, misses = weight / self.largest_unit, (weight - events).clip(0) / self.largest_unit
        by_chernoff = weight - self.largest_unit * most_events(chernoff, coins, misses, chance)
        by_markov = chance * events * weight / (weight + self.largest_unit)  # a unit may be missing
        return np.asarray(np.maximum(by_chernoff, by_markov))

    def signed_interval(self, own: Floats, chance: Chance) -> Floats:
        """Without the bounds that need c to be 1."""
        low, high = self._by_student(UnitSums(*own), chance)
        unseen = _unseen(max(self.unseen_weights), chance)
        return np.array([low - unseen, high + unseen])

    def _by_student(self, sums: UnitSums, chance: Chance) -> Floats:
        critical, normal = critical_value(sums.units, chance), critical_value(np.inf, chance)
        shift = sums.skewness() * (2 * normal**2 + 1) / 6
        seen = np.sqrt(self.inflation * sums.variance())
        least = critical * np.sqrt(self.implied_variance(sums))
        below = np.maximum(least, seen * (critical + (-shift).clip(0)))
        above = np.maximum(least, seen * (critical + shift.clip(0)))
        return np.array([sums.first - below, sums.first + above])

    def implied_variance(self, sums: UnitSums) -> Floats:
        mixed = (1 - self.correlation) * sums.if_independent + self.correlation * sums.if_as_one
        return np.asarray(self.inflation * mixed.clip(0))


def _unseen(weight: float, chance: Chance) -> Floats:
    """What rows that are each kept with the chance 1/weight can weigh in all, if none was kept."""
    return np.asarray(weight * np.log(2 / chance))
