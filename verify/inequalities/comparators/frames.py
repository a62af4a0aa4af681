"""Unknowns in which a squared loss keeps its digits.

Sums of squares lose twice as many digits as their features have in common. An intercept beside a
timestamp has about nine in common, which leaves none. So a ball is turned until its features are
at right angles, and a simplex is written in the differences of its features.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from perfcal.impl.language.formula import Variable
from perfcal.impl.transcript import Floats, as_numbers, as_scalar
from perfcal.verify.inequalities.comparators.goals import Goal
from perfcal.verify.inequalities.comparators.quadratics import NOTHING, Expansion, Quadratic, unit
from perfcal.verify.inequalities.program import Values

_RESOLUTION = 1e-11
"""A turned feature that is this small beside its parts is taken for rounding, and is not fitted."""

_HUGE = 1e100
"""The square of a larger feature could overflow in a sum."""


@dataclass(frozen=True, eq=False)
class Frame:
    """The goal's numeric comparators, as one vector, are `turn` times the unknowns, or else
    those."""

    goal: Goal
    turn: Floats | None = None
    turn_back: Floats | None = None
    least_curvature: Floats | None = None
    """For each unknown of a turned frame, what rounding alone could give it."""

    def entry(self, variable: Variable) -> Quadratic:
        """One entry of a comparator, in the unknowns."""
        goal = self.goal
        index = goal.columns[variable.name].start + variable.index
        if self.turn is not None:
            return Quadratic(NOTHING, self.turn[index])
        if index == 0 and [searched_set.kind for searched_set in goal.numeric] == ["simplex"]:
            other_weights = as_numbers(np.arange(goal.width) > 0)
            return Quadratic(as_scalar(1), -other_weights)
        return unit(index, goal.width)

    def unknowns(self, comparators: Floats) -> Floats:
        return comparators if self.turn_back is None else comparators @ self.turn_back.T

    def comparators(self, unknowns: Floats) -> Floats:
        return unknowns if self.turn is None else unknowns @ self.turn.T

    def summand(self, values: Values[Floats], step: int) -> Quadratic:
        """What each round adds to a sum that is quadratic in the goal's numeric comparators."""
        steps = values.program.steps
        expansion = Expansion(values, self.goal.columns, lambda i: self.entry(steps[i].variable))
        (only_branch,) = expansion[steps[step].arguments[0]]
        return only_branch


def frame_for(values: Values[Floats], goal: Goal) -> Frame:
    """For one game. A lone ball under a squared loss is turned to its features' own axes."""
    plain = Frame(goal)
    if goal.degree != 2 or [searched_set.kind for searched_set in goal.numeric] != ["ball"]:
        return plain
    pairs = (pair for step in goal.sums for pair in plain.summand(values, step).pairs)
    features = _stacked([second for _, second in pairs], goal.width)
    turn = np.linalg.svd(np.linalg.qr(features, mode="r"))[2].T
    parts = np.linalg.norm(abs(features) @ abs(turn), axis=0)
    # The transpose is the inverse only to 10⁻¹⁶ of the largest entry, and the small ones matter.
    return Frame(goal, turn, np.linalg.inv(turn), (_RESOLUTION * parts) ** 2)


def _stacked(vectors: Sequence[Floats], width: int) -> Floats:
    """One row for each, and at least `width` rows, all finite."""
    rows = np.concatenate([np.zeros((width, width)), *(v.reshape(-1, width) for v in vectors)])
    return np.where(abs(rows) < _HUGE, rows, 0.0)
