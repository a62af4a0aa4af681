"""Figures that describe forecasts of an amount: quantiles and intervals. They decide nothing."""

from collections.abc import Sequence

import numpy as np

from perfcal.impl.transcript import Flags, Floats
from perfcal.verify.results.audits import IntervalFigures

_BANDS = 5
_DIGITS = 2  # widths that agree in this many differ only by the rounding of their ends


def _mean(values: Floats, weights: Floats | None) -> float | None:
    """None where it is infinite."""
    with np.errstate(over="ignore", invalid="ignore"):
        mean = float(np.average(values, weights=weights))
    return mean if np.isfinite(mean) else None


def pinball_losses(
    levels: Sequence[float], quantiles: Sequence[Floats], y: Floats, weights: Floats | None
) -> list[float | None]:
    """For each level Q and its forecasts q, the mean of max(Q (y − q), (1 − Q)(q − y))."""
    with np.errstate(over="ignore"):
        return [
            _mean(np.maximum(level * (y - q), (1 - level) * (q - y)), weights)
            for level, q in zip(levels, quantiles, strict=False)
        ]


def of_intervals(ends: Sequence[Floats], y: Floats, weights: Floats | None) -> IntervalFigures:
    low, high = ends
    weights = np.ones(len(y)) if weights is None else weights
    with np.errstate(over="ignore", invalid="ignore"):
        width = high - low
    is_empty = ~(width >= 0)  # NaN too, which two equal infinite ends give
    is_plain = ~is_empty & np.isfinite(width)
    covered = ((low <= y) & (y <= high))[is_plain]
    widths, coverages = _by_width(width[is_plain], covered, weights[is_plain])
    return {
        "empty": float(np.average(is_empty, weights=weights)),
        "infinite": float(np.average(~is_empty & ~is_plain, weights=weights)),
        "below": float(np.average(~is_empty & (y < low), weights=weights)),
        "above": float(np.average(~is_empty & (y > high), weights=weights)),
        "mean_width": _mean(width[is_plain], weights[is_plain]) if is_plain.any() else None,
        "widths": widths,
        "covered": coverages,
    }


def _by_width(width: Floats, covered: Flags, weights: Floats) -> tuple[list[float], list[float]]:
    if not len(width):
        return [], []
    edges = np.quantile(width, np.arange(1, _BANDS) / _BANDS, method="lower")
    # Just above each edge, so that equal widths share a band.
    band = np.searchsorted(edges * (1 + 10.0**-_DIGITS), width)
    sizes = np.bincount(band, weights)
    fractions = weights / sizes[band]
    means = [
        np.bincount(band, fractions * values)[sizes > 0].tolist() for values in (width, covered)
    ]
    return means[0], means[1]
