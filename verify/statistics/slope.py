"""The calibration slope: of a logistic regression of the outcome on the forecast's log odds."""

from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Floats
from perfcal.verify.statistics.shortage import LEAST_UNITS
from perfcal.verify.statistics.t_test import critical_value
from perfcal.verify.statistics.tallies import Rows
from perfcal.verify.statistics.units import Picked, Units, taken

_GRID = 256  # forecasts whose log odds are within 1/_GRID are fitted as one
_WIDEST = 37  # log odds beyond it are those of 0 or 1, to within the rounding of a float
_CELLS = 2 * _WIDEST * _GRID
_CHANCE, _NORMAL = 0.05, 1.96  # the interval describes the log, so it is the customary one
_NEARLY_NORMAL = 1000  # units, from which Student's value is not worth importing scipy for
_MOST_STEPS, _SETTLED = 50, 1e-9  # Newton's method needs about ten, if there is a best fit at all
_LONGEST_STEP = 2  # a longer one can overshoot into the flat tails of the logistic curve
_SINGULAR = 1e-12  # with a smaller determinant, the forecasts do not fix a line


class Slope(NamedTuple):
    value: float | None = None
    """None where the forecasts are all alike, or separate the outcomes."""
    error: float | None = None
    interval: list[float] | None = None
    left_out: int = 0
    """Forecasts of 0 or 1. Their log odds are infinite, so one miss would decide the fit."""


class SlopeFit:
    """Takes a log in stretches, so that memory stays flat."""

    def __init__(self) -> None:
        self._sums = np.zeros((3, _CELLS + 1))  # the last cell takes the forecasts of 0 and 1
        self._left_out = 0

    def add(self, p: Floats, odds: Floats, weights: Floats, events: Floats) -> None:
        """`odds` are the log odds, clipped to be finite. `events` are the weights times y."""
        cells = _cells(p, odds)
        self._sums += [
            np.bincount(cells, values, _CELLS + 1) for values in (weights, events, weights * odds)
        ]
        self._left_out += int(np.count_nonzero(cells == _CELLS))

    def slope(self, rows: Rows, units: Units | None) -> Slope:
        """`units` are the rows that may depend on each other, if any do."""
        used = np.flatnonzero(self._sums[0, :_CELLS])
        weights, events, odds = self._sums[:, used]
        if (fit := _fitted(weights, events, odds)) is None:
            return Slope(left_out=self._left_out)
        line, covariance = fit
        error, critical = float(np.sqrt(covariance[1, 1])), _NORMAL
        if units is not None:
            error, count = _robust_error(rows, units, line, covariance[1])
            if count < LEAST_UNITS:
                return Slope(float(line[1]), left_out=self._left_out)
            critical = _NORMAL if count > _NEARLY_NORMAL else float(critical_value(count, _CHANCE))
        ends = [float(line[1] + side * critical * error) for side in (-1, 1)]
        return Slope(float(line[1]), error, ends, self._left_out)


def _cells(p: Floats, odds: Floats) -> np.ndarray:
    cells = ((odds + _WIDEST) * _GRID).astype(np.intp)
    cells[_is_sure(p)] = _CELLS
    return cells


def _is_sure(p: Floats) -> np.ndarray:
    return np.asarray((p < np.finfo(float).eps) | (p == 1))


def _logistic(odds: Floats) -> Floats:
    return np.asarray((1 + np.tanh(odds / 2)) / 2)


def _fitted(weights: Floats, events: Floats, odds: Floats) -> tuple[Floats, Floats] | None:
    """The intercept and slope by Newton's method, and their covariance for independent rows."""
    if not len(weights):
        return None
    fractions, y = weights / weights.sum(), events / weights
    design, line = np.array([np.ones(len(y)), odds / weights]), np.zeros(2)
    for _ in range(_MOST_STEPS):
        mean = _logistic(line @ design)
        information = (design * fractions * mean * (1 - mean)) @ design.T
        if np.linalg.det(information) < _SINGULAR:
            break
        step = np.linalg.solve(information, design @ (fractions * (y - mean)))
        line += step / max(1.0, abs(step).max() / _LONGEST_STEP)
        if abs(step).max() < _SETTLED:
            return line, np.linalg.inv(information) / weights.sum()
    return None


def _robust_error(rows: Rows, units: Units, line: Floats, lever: Floats) -> tuple[float, float]:
    """The sandwich estimate, from how far each unit moves the slope, and the number of units."""
    fitted = np.flatnonzero(~_is_sure(rows.p))
    p = rows.p[fitted]
    odds = np.log(p / (1 - p))
    picked = Picked(
        rows=fitted,
        cells=np.zeros(len(p), np.intp),
        size=1,
        p=_logistic(line[0] + line[1] * odds),
        y=rows.y[fitted],
        weights=taken(rows.weights, fitted),
        c=lever[0] + lever[1] * odds,
    )
    totals = units.totals(picked, [picked.errors()])
    (moves,) = totals.values
    count, squares = (
        float(totals.by_cell(values)[0]) for values in (np.ones(len(moves)), moves**2)
    )
    return float(np.sqrt(squares * count / max(count - 1, 1))), count
