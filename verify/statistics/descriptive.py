"""The figures that people expect of a forecaster. They describe the log, and decide nothing."""

from typing import Any

import numpy as np

from perfcal.impl.transcript import Floats
from perfcal.verify.results.audits import Figures
from perfcal.verify.statistics.families import LEVELS, levels
from perfcal.verify.statistics.tallies import Rows

_LEAST = float(np.finfo(float).eps)  # keeps the log loss finite, as scikit-learn does
_BARS = 20
_GRID = 256  # forecasts whose log odds are within 1/_GRID are fitted as one
_WIDEST = 37


def describe(rows: Rows) -> Figures:
    """Over every row, by its weight."""
    cells = 2 * _WIDEST * _GRID
    totals, bars = np.zeros(5), np.zeros(_BARS)
    binned, grid = np.zeros(LEVELS), np.zeros((3, cells))
    for stretch in Rows(rows.p, rows.y).stretches():
        p, y = rows.p[stretch], rows.y[stretch]
        w = np.ones(len(p)) if rows.weights is None else rows.weights[stretch]
        inner = p.clip(_LEAST, 1 - _LEAST)
        odds, hits = np.log(inner / (1 - inner)), w * y
        loss = -(w * np.log(1 - inner)).sum() - (hits * odds).sum()
        totals += [w.sum(), hits.sum(), (hits * y).sum(), (w * (y - p) ** 2).sum(), loss]
        bars += np.bincount(np.minimum((p * _BARS).astype(np.intp), _BARS - 1), w, _BARS)
        binned += np.bincount(levels(p), hits - w * p, LEVELS)
        cell = ((odds + _WIDEST) * _GRID).astype(np.intp)
        grid += [np.bincount(cell, one, cells) for one in (w, hits, w * odds)]
    rate, square, brier, loss = (totals[1:] / totals[0]).tolist()
    spread = square - rate**2
    slope, error = _slope(grid[:, grid[0] > 0], len(rows.p) if rows.bets else totals[0])
    return {
        "base_rate": rate,
        "brier": brier,
        "skill": 1 - brier / spread if spread > 1e-12 else None,
        "log_loss": loss,
        "slope": slope,
        "slope_error": error,
        "binned_error": float(abs(binned).sum() / totals[0]),
        "histogram": bars.tolist(),
    }


def _slope(grid: Floats, size: float) -> tuple[float | None, float | None]:
    """Of a logistic regression of the outcome on the forecast's log odds, with its usual error.

    There is none where the forecasts are all alike, or separate the outcomes.
    """
    w, y, odds = grid[0] / grid[0].sum(), grid[1] / grid[0], grid[2] / grid[0]
    design, fit = np.array([np.ones(len(w)), odds]), np.zeros(2)
    for _ in range(50):
        mean = (1 + np.tanh(fit @ design / 2)) / 2
        information = (design * w * mean * (1 - mean)) @ design.T
        if np.linalg.det(information) < 1e-12:
            break
        step = np.linalg.solve(information, design @ (w * (y - mean)))
        fit += step / max(1.0, abs(step).max() / 2)
        if abs(step).max() < 1e-9:
            return float(fit[1]), float(np.sqrt(np.linalg.inv(information)[1, 1] / size))
    return None, None


def of_classes(top: Figures, chances: Floats, labels: Any, weights: Floats | None) -> Figures:
    """The top label's figures, but with the scores of the whole distribution."""
    given = chances[np.arange(len(labels)), labels]
    brier = float(np.average(np.square(chances).sum(axis=1) - 2 * given + 1, weights=weights))
    counts = np.bincount(labels, weights)
    spread = 1 - float(np.square(counts / counts.sum()).sum())
    return top | {
        "brier": brier,
        "skill": 1 - brier / spread if spread > 1e-12 else None,
        "log_loss": float(np.average(-np.log(given.clip(_LEAST, 1)), weights=weights)),
    }
