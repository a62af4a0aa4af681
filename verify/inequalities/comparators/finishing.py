"""The last steps for one problem: the final digits of a vector, and comparators that are exact."""

import numpy as np

from perfcal.impl.language.clauses import SearchedSet
from perfcal.impl.transcript import Floats
from perfcal.verify.inequalities.comparators.goals import Goal
from perfcal.verify.inequalities.comparators.problems import Problems
from perfcal.verify.inequalities.comparators.search import Objective, Search
from perfcal.verify.inequalities.comparators.sets import ComparatorRows, exact_comparator, projected
from perfcal.verify.results.certification import Bindings

_ROUNDING = 1e-13
"""A plainer comparator may lose this fraction of its goal's value, which is about what rounding
does."""

_SMOOTHINGS = (1e-3, 1e-5, 1e-7)
"""Widths over which a slope is taken. A wide one carries the optimiser across kinks."""

_STEPS, _STEPS_AN_ENTRY = 60, 20
_HUGE = 1e12
"""It stands for an infinite goal, which would stop the optimiser."""

_DIGITS = (0, 1, 2, 3, 6)
"""Decimals to which a comparator is rounded, the plainest first."""


def polished(problem: Problems, goals: list[Goal], start: ComparatorRows) -> ComparatorRows:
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
            _polish(search, searched_set)
        if vectors and len(goal.searched_sets) > 1:
            search.run()
    return comparators


def _polish(search: Search, searched_set: SearchedSet) -> None:
    """Smooth the goal's kinks less each time. The unknown is the comparator over its local size."""
    from scipy.optimize import minimize

    scores, spread = search.objective(searched_set), float(search.problems.rounds[0, 0]) ** 0.5
    for smoothing in _SMOOTHINGS:
        size = float(search.local_size(searched_set)[0, 0])
        found = minimize(
            _descent,
            search.comparators[searched_set.name][0] / size,
            (searched_set, scores, size, smoothing, spread),
            "SLSQP",
            jac=True,
            options={"ftol": _ROUNDING, "maxiter": _STEPS + _STEPS_AN_ENTRY * searched_set.size},
            **_limits(searched_set, size),
        )
        rows = projected(searched_set, size * np.nan_to_num(found.x[None]))
        search.offer({searched_set.name: rows}, scores(rows))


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


def _descent(
    v: Floats,
    searched_set: SearchedSet,
    scores: Objective,
    size: float,
    smoothing: float,
    spread: float,
) -> tuple[float, Floats]:
    """−goal/spread and its slope at size·v. A point with no value moves into the set."""
    steps = smoothing * np.eye(len(v))
    rows = size * np.vstack([v, v + steps, v - steps])
    found = scores(rows)[:, 0]
    if not np.isfinite(found).all():
        found = np.where(np.isfinite(found), found, scores(projected(searched_set, rows))[:, 0])
    found = -found.clip(-_HUGE, _HUGE) / spread
    return float(found[0]), (found[1 : len(v) + 1] - found[len(v) + 1 :]) / (2 * smoothing)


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
    return {
        searched_set.name: exact_comparator(searched_set, comparators[searched_set.name][0])
        for goal in goals
        for searched_set in goal.searched_sets
    }
