"""Warnings that a log does not look like what the options say it is."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from perfcal.impl.errors import quoted
from perfcal.impl.transcript import Floats
from perfcal.logs.request import Request
from perfcal.logs.warnings.remedies import Sign
from perfcal.verify.statistics.tallies import Grouping, Rows

_TOO_SMALL = 20
"""Rows. The interval for a smaller group is too wide to say much."""

_SURELY = 12
"""If the forecasts expect this many of the other outcome, luck gives none with a chance of e⁻¹²."""

_FEW_ROWS = 4
"""So few forecasts may all be 0 or 1 in a log that is right."""

_SAMPLED_ROWS = 100_000
"""A mistake in the columns is gross, so this many rows show it."""

_OPPOSED, _FAR_TOO_HIGH = 3, 4
"""Standard deviations, so that luck almost never gives either warning."""

_MISSING_ONE_IN = 10
"""A few missing outcomes are normal, and can bias a test only a little."""


def about_values(p: Floats, y: Floats, dropped: int) -> Iterator[Sign]:
    if len(p) > _FEW_ROWS and ((p == 0) | (p == 1)).all():
        if ((y > 0) & (y < 1)).any():
            yield Sign(
                "The forecasts are all 0 or 1 and the outcomes are not: the columns look swapped"
            )
        else:
            yield Sign(
                "The forecasts are all 0 or 1. They may be predicted classes, not probabilities"
            )
    if y.min() == y.max() and (dropped or abs(p - y).sum() > _SURELY):
        why = ": an empty cell may stand for the other outcome" if dropped else ""
        yield Sign(
            f"The outcomes {'that are left ' if dropped else ''}are all the same, {y[0]:g}{why}"
        )


def about_groups(groups: Mapping[str, Grouping], counts: Floats | None) -> Iterator[Sign]:
    for column, group in groups.items():
        if len(group.codes) > _TOO_SMALL * _TOO_SMALL * len(group.labels):
            continue
        sizes = np.bincount(group.codes, counts)
        if 2 * (small := int(((sizes > 0) & (sizes < _TOO_SMALL)).sum())) > (sizes > 0).sum():
            yield Sign(
                f"In column {column!r}, {small:,} of the groups have fewer than {_TOO_SMALL} rows, "
                "which is too small to show anything but a gross error"
            )


def about_scale(rows: Rows, forecast: str, negative_label: str | None) -> Iterator[Sign]:
    """Forecasts that are far off in a way that a mistake in the columns would explain."""
    rows = rows.only(slice(None, None, 1 + len(rows.p) // _SAMPLED_ROWS))
    p, y, units = rows.p, rows.y, rows.units and rows.units.codes

    def spread(values: Floats) -> float:
        """Of their sum, where the rows of a unit may move together."""
        return float(np.linalg.norm(values if units is None else np.bincount(units, values)))

    noise, centred = spread(np.full(len(p), 1 / 2)), (p - p.mean()) * (y - y.mean())
    opposed = centred.sum() < -_OPPOSED * spread(centred)
    mirrored = abs((1 - y - p).sum()) + 2 * noise < abs((y - p).sum()) / 2
    other_fits_better = ((2 * p - 1) * (2 * y - 1)).sum() < 0  # by the Brier score
    if other_fits_better and (opposed or (mirrored and centred.sum() <= spread(centred))):
        yield Sign(
            "The labels look reversed: the forecasts fit the other outcome better. Check which "
            f"outcome {quoted(forecast)} is the probability of",
            [] if negative_label is None else [{"positive": negative_label}],
            lead=". If it is the other one, use",
        )
    elif 0.5 <= p.min() < p.max() and (p - y).sum() > _FAR_TOO_HIGH * noise:
        yield Sign(
            "No forecast is below ½, as with the confidence in a predicted label. If so, the "
            "outcome must say whether that label was right, or the log must give every class"
        )


def about_ends(ends: list[Floats], columns: Sequence[str]) -> Iterator[Sign]:
    if (fraction := float((ends[0] > ends[1]).mean())) > 1 / 2:
        yield Sign(
            f"{quoted(columns[0])} is above {quoted(columns[1])} in {fraction:.0%} of the rows, "
            "and those intervals count as empty. The low end comes first in --forecast"
        )


def about_crossing(
    quantiles: list[Floats], columns: Sequence[str], levels: Sequence[float]
) -> Iterator[Sign]:
    """Only the first pair of neighbouring levels that cross."""
    for lower, higher in pairwise(np.argsort(levels)):
        if count := int((quantiles[lower] > quantiles[higher]).sum()):
            is_usual = count > len(quantiles[lower]) / 2
            advice = ". Give the levels in the order of the --forecast columns" if is_usual else ""
            yield Sign(
                f"The quantiles cross: {quoted(columns[lower])}, at level {levels[lower]}, is "
                f"above {quoted(columns[higher])}, at level {levels[higher]}, in {count:,} of the "
                f"rows{advice}"
            )
            return


def about_missing(unresolved: int, size: int) -> Iterator[Sign]:
    if unresolved > size / _MISSING_ONE_IN:
        how_many = "Over half" if unresolved > size / 2 else "Many"
        yield Sign(
            f"{how_many} of the outcomes are missing ({unresolved / size:.0%}), and --drop-missing "
            "left them out. The rest may be those that came early, which would bias every test: "
            "keep only rows whose due date has passed"
        )


def about_amounts(y: Floats, request: Request) -> Iterator[Sign]:
    """Only the user knows the threshold or the level, so there is no remedy to try."""
    if ((y > 0) & (y < 1) & (y != 0.5)).any():
        may_be_quantile = not (request.benchmarks or request.percent or request.logits)
        yield Sign(
            f"Not every outcome in {quoted(request.outcome)} is 0 or 1, so each forecast is "
            "tested as its mean. For the chance that it passes a threshold X add --above X"
            + (", and for a Q-quantile of it --quantile Q" if may_be_quantile else "")
        )
