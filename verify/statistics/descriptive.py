"""The figures that people expect of a forecaster. They describe the log, and decide nothing."""

import numpy as np

from perfcal.impl.transcript import Floats
from perfcal.verify.results.audits import Figures
from perfcal.verify.statistics.families import BINS, bins_of
from perfcal.verify.statistics.slope import SlopeFit
from perfcal.verify.statistics.tallies import Rows
from perfcal.verify.statistics.units import Integers, Units

_LEAST = float(np.finfo(float).eps)  # keeps the log loss finite, as scikit-learn does
_BARS = 20  # of the histogram of forecasts, two to a bin
_NO_SPREAD = 1e-12  # a smaller variance of the outcomes is rounding


def describe(rows: Rows, units: Units | None) -> Figures:
    """Over every row, by its weight. `units` are the rows that may depend on each other."""
    totals, bars, binned, fit = np.zeros(5), np.zeros(_BARS), np.zeros(BINS), SlopeFit()
    for stretch in Rows(rows.p, rows.y).stretches():
        p, y = rows.p[stretch], rows.y[stretch]
        w = np.ones(len(p)) if rows.weights is None else rows.weights[stretch]
        inner = p.clip(_LEAST, 1 - _LEAST)
        odds, hits = np.log(inner / (1 - inner)), w * y
        loss = -(w * np.log(1 - inner)).sum() - (hits * odds).sum()
        totals += [w.sum(), hits.sum(), (hits * y).sum(), (w * (y - p) ** 2).sum(), loss]
        bars += np.bincount(np.minimum((p * _BARS).astype(np.intp), _BARS - 1), w, _BARS)
        binned += np.bincount(bins_of(p), hits - w * p, BINS)
        fit.add(p, odds, w, hits)
    rate, square, brier, loss = (totals[1:] / totals[0]).tolist()
    spread, slope = square - rate**2, fit.slope(rows, units)
    return {
        "base_rate": rate,
        "brier": brier,
        "skill": _skill(brier, spread),
        "log_loss": loss,
        "slope": slope.value,
        "slope_error": slope.error,
        "slope_interval": slope.interval,
        "slope_left_out": slope.left_out,
        "binned_error": float(abs(binned).sum() / totals[0]),
        "histogram": bars.tolist(),
    }


def _skill(brier: float, spread: float) -> float | None:
    """Against always forecasting the base rate, whose Brier score is the outcomes' `spread`."""
    return 1 - brier / spread if spread > _NO_SPREAD else None


def of_classes(top: Figures, chances: Floats, labels: Integers, weights: Floats | None) -> Figures:
    """The top label's figures, but with the scores of the whole distribution."""
    given = chances[np.arange(len(labels)), labels]
    brier = float(np.average(np.square(chances).sum(axis=1) - 2 * given + 1, weights=weights))
    counts = np.bincount(labels, weights)
    spread = 1 - float(np.square(counts / counts.sum()).sum())
    return top | {
        "brier": brier,
        "skill": _skill(brier, spread),
        "log_loss": float(np.average(-np.log(given.clip(_LEAST, 1)), weights=weights)),
    }
