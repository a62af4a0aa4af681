"""The last steps for one problem: the final digits of a vector, and members that are exact."""

from typing import Any

import numpy as np

from perfcal.impl.language.clauses import Rival
from perfcal.impl.transcript import Floats
from perfcal.verify.inequalities.comparators.goals import Goal
from perfcal.verify.inequalities.comparators.problems import Problems
from perfcal.verify.inequalities.comparators.search import Objective, Search
from perfcal.verify.inequalities.comparators.sets import ComparatorRows, exact_member, projected
from perfcal.verify.results.common import Json

_ROUNDING = 1e-13
"""A plainer member may lose this share of its goal's value, which is about what rounding does."""


def polished(problem: Problems, goals: list[Goal], start: ComparatorRows) -> ComparatorRows:
    """A thorough search, which finishes each vector that has no closed form with scipy."""
    members = dict(start)
    for goal in goals:
        search = Search(problem, goal, members, thorough=True)
        vectors = [] if search.run() else [rival for rival in goal.numeric if rival.size]
        for rival in vectors:
            _polish(search, rival)
        if vectors and len(goal.rivals) > 1:
            search.run()
    return members


def _polish(search: Search, rival: Rival) -> None:
    """Smooth the goal's kinks less each time. The unknown is the member over its local size."""
    from scipy.optimize import minimize

    scores, spread = search.objective(rival), float(search.problems.rounds[0, 0]) ** 0.5
    for smoothing in (1e-3, 1e-5, 1e-7):
        size = float(search.local_size(rival)[0, 0])
        found = minimize(
            _descent,
            search.members[rival.name][0] / size,
            (rival, scores, size, smoothing, spread),
            "SLSQP",
            jac=True,
            options={"ftol": 1e-13, "maxiter": 60 + 20 * rival.size},
            **_limits(rival, size),
        )
        rows = projected(rival, size * np.nan_to_num(found.x[None]))
        search.offer({rival.name: rows}, scores(rows))


def _limits(rival: Rival, size: float) -> dict[str, Any]:
    """The rival's set, in scipy's terms."""
    if rival.kind == "simplex":
        whole = {"type": "eq", "fun": lambda v: v.sum() - 1, "jac": np.ones_like}
        return {"constraints": whole, "bounds": [(0, 1)] * rival.size}
    share = (size / float(rival.high)) ** 2
    inside = {"type": "ineq", "fun": lambda v: 1 - share * v @ v, "jac": lambda v: -2 * share * v}
    return {"constraints": inside}


def _descent(
    v: Floats, rival: Rival, scores: Objective, size: float, smoothing: float, spread: float
) -> tuple[float, Floats]:
    """−goal/spread and its slope at size·v. A point with no value moves into the set."""
    steps = smoothing * np.eye(len(v))
    rows = size * np.vstack([v, v + steps, v - steps])
    found = scores(rows)[:, 0]
    if not np.isfinite(found).all():
        found = np.where(np.isfinite(found), found, scores(projected(rival, rows))[:, 0])
    found = -found.clip(-1e12, 1e12) / spread
    return float(found[0]), (found[1 : len(v) + 1] - found[len(v) + 1 :]) / (2 * smoothing)


def plainest(problem: Problems, goals: list[Goal], found: ComparatorRows) -> Json:
    """Members that lie in their sets exactly, with no more digits than their goals need."""
    members = dict(found)
    for goal in (goal for goal in goals if goal.numeric):
        search = Search(problem, goal, members, thorough=True)
        slack = _ROUNDING * np.abs(np.nan_to_num(search.best, posinf=0, neginf=0))
        for rival in goal.numeric:
            scores = search.objective(rival)
            for digits in (0, 1, 2, 3, 6):
                rows = np.reshape(
                    exact_member(rival, members[rival.name][0].round(digits)), (1, -1)
                )
                if search.offer({rival.name: rows}, scores(rows), slack).all():
                    break
    return {r.name: exact_member(r, members[r.name][0]) for goal in goals for r in goal.rivals}
