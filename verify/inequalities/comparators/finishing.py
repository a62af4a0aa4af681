"""The last steps for one problem: the final digits of a vector, and comparators that are exact."""

from typing import NamedTuple

import numpy as np

from perfcal.impl.language.clauses import SearchedSet
from perfcal.impl.transcript import Floats
from perfcal.verify.inequalities.comparators.goals import Goal
from perfcal.verify.inequalities.comparators.problems import Problems
from perfcal.verify.inequalities.comparators.search import Search
from perfcal.verify.inequalities.comparators.sets import ComparatorRows, exact_comparator, projected
from perfcal.verify.results.certification import Bindings

_ROUNDING = 1e-13
"""A plainer comparator may lose this fraction of its goal's value, which is about what rounding
does."""


class Finish(NamedTuple):
    """How far the optimiser goes."""

    smoothings: tuple[float, ...]
    """Widths over which a slope is taken, in turn. A wide one carries the optimiser across
    kinks."""
    steps: int
    steps_an_entry: int


IN_FULL = Finish(smoothings=(1e-3, 1e-5, 1e-7), steps=60, steps_an_entry=20)
ROUGHLY = Finish(smoothings=(1e-3,), steps=20, steps_an_entry=2)
"""The optimiser learns the goal's curvature before it gains, in about a step for each entry. On
absolute losses, twice as many steps gave nine tenths of the whole gain."""

_HUGE = 1e12
"""It stands for an infinite goal, which would stop the optimiser."""

_DIGITS = (0, 1, 2, 3, 6)
"""Decimals to which a comparator is rounded, the plainest first."""


def polished(
    problem: Problems, goals: list[Goal], start: ComparatorRows, finish: Finish
) -> ComparatorRows:
    """A thorough search, which finishes each vector that has no closed form with scipy."""
    comparators = dict(start)
    for goal in goals:
        search = Search(problem, goal, comparators, thorough=True)
        vectors = (
            []
            if search.run()
            else [searched_set for searched_set in goal.numeric if searched_set.size]
        )
        for searched_set in vectors:
            _polish(search, searched_set, finish)
        if vectors and len(goal.searched_sets) > 1:
            search.run()
    return comparators


def _polish(search: Search, searched_set: SearchedSet, finish: Finish) -> None:
    """Smooth the goal's kinks less each time."""
    from scipy.optimize import minimize

    steps = finish.steps + finish.steps_an_entry * searched_set.size
    for smoothing in finish.smoothings:
        descent = _Descent(search, searched_set, smoothing)
        found = minimize(
            descent.value,
            search.comparators[searched_set.name][0] / descent.size,
            method="SLSQP",
            jac=descent.slope,
            options={"ftol": _ROUNDING, "maxiter": steps},
            **_limits(searched_set, descent.size),
        )
        rows = projected(searched_set, descent.size * np.nan_to_num(found.x[None]))
        search.offer({searched_set.name: rows}, descent.scores(rows))


def _limits(searched_set: SearchedSet, size: float) -> dict[str, object]:
    """The searched set, in scipy's terms."""
    if searched_set.kind == "simplex":
        whole = {"type": "eq", "fun": lambda v: v.sum() - 1, "jac": np.ones_like}
        return {"constraints": whole, "bounds": [(0, 1)] * searched_set.size}
    if searched_set.kind == "box":
        ends = float(searched_set.low) / size, float(searched_set.high) / size
        return {"bounds": [ends] * searched_set.size}
    fraction = (size / float(searched_set.high)) ** 2
    inside = {
        "type": "ineq",
        "fun": lambda v: 1 - fraction * v @ v,
        "jac": lambda v: -2 * fraction * v,
    }
    return {"constraints": inside}


class _Descent:
    """The goal as scipy minimises it. Its unknown v is the comparator over its local size."""

    def __init__(self, search: Search, searched_set: SearchedSet, smoothing: float) -> None:
        self.searched_set, self.smoothing = searched_set, smoothing
        self.scores = search.objective(searched_set)
        self.size = float(search.local_size(searched_set)[0, 0])
        self.spread = float(search.problems.rounds[0, 0]) ** 0.5

    def value(self, v: Floats) -> float:
        return float(self._values(v[None])[0])

    def slope(self, v: Floats) -> Floats:
        steps = self.smoothing * np.eye(len(v))
        ahead, behind = np.split(self._values(np.vstack([v + steps, v - steps])), 2)
        return (ahead - behind) / (2 * self.smoothing)

    def _values(self, points: Floats) -> Floats:
        """−goal/spread at each. A point with no value moves into the set."""
        rows = self.size * points
        found = self.scores(rows)[:, 0]
        if not np.isfinite(found).all():
            inside = self.scores(projected(self.searched_set, rows))[:, 0]
            found = np.where(np.isfinite(found), found, inside)
        # A goal that never reads this comparator has one score for all of the points.
        return np.broadcast_to(-found.clip(-_HUGE, _HUGE) / self.spread, len(points))


def plainest(problem: Problems, goals: list[Goal], found: ComparatorRows) -> Bindings:
    """Comparators that lie in their sets exactly, with no more digits than their goals need."""
    comparators = dict(found)
    for goal in (goal for goal in goals if goal.numeric):
        search = Search(problem, goal, comparators, thorough=True)
        slack = _ROUNDING * np.abs(np.nan_to_num(search.best, posinf=0, neginf=0))
        for searched_set in goal.numeric:
            scores = search.objective(searched_set)
            for digits in _DIGITS:
                rows = np.reshape(
                    exact_comparator(searched_set, comparators[searched_set.name][0].round(digits)),
                    (1, -1),
                )
                if search.offer({searched_set.name: rows}, scores(rows), slack).all():
                    break
    # A witness lists them as the promise does, which is not the order of the goals.
    by_name = {each.name: each for goal in goals for each in goal.searched_sets}
    return {name: exact_comparator(by_name[name], rows[0]) for name, rows in comparators.items()}
