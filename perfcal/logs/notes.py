"""Remarks on a log that no other reading answers. They stand beside the verdict."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from perfcal.impl.errors import quoted
from perfcal.logs.hints.gaps import MISSING_ONE_IN
from perfcal.logs.reading import Log
from perfcal.logs.request import Request

_TOO_SMALL = 20
"""Rows. The interval for a smaller group is too wide to say much."""

_FAR_TOO_HIGH = 2
"""Times the root of the rows. That is four standard deviations, or more."""


def notes_on(log: Log, request: Request) -> Iterator[str]:
    p, y = log.p, log.y
    if log.unresolved and (fraction := log.unresolved.is_missing.mean()) > 1 / MISSING_ONE_IN:
        yield f"{fraction:.0%} of the outcomes are missing. The verdict is about the rest."
    for lower, higher in pairwise(np.argsort(request.quantile)):
        if count := (log.amounts[lower] > log.amounts[higher]).sum():
            low, high = quoted(request.forecasts[lower]), quoted(request.forecasts[higher])
            yield f"The quantiles cross: {low} is above {high} in {count:,} of the rows."
    for column, group in log.groups.items():
        if column not in log.numeric and len(p) <= _TOO_SMALL**2 * len(group.labels):
            sizes = np.bincount(group.codes, log.counts)
            if 2 * (small := ((sizes > 0) & (sizes < _TOO_SMALL)).sum()) > (sizes > 0).sum():
                yield (
                    f"In column {column!r}, {small:,} of the groups have fewer than {_TOO_SMALL} "
                    "rows, which is too small to show anything but a gross error."
                )
    for name, values in log.benchmarks.items():
        if blanks := np.isnan(values).sum():
            yield f"The benchmark {name!r} is blank in {blanks:,} rows; the rest are compared."
    if not request.is_one_probability or request.trials:
        return
    if not ((p > 0) & (p < 1)).any():
        yield "The forecasts are all 0 or 1. They may be predicted classes, not probabilities."
    elif 0.5 <= p.min() < p.max() and p.sum() - y.sum() > _FAR_TOO_HIGH * np.sqrt(len(p)):
        yield (
            "No forecast is below ½, as with the confidence in a predicted label. If so, the "
            "outcome must say whether that label was right, or the log must give every class."
        )
    if ((y > 0) & (y < 1) & (y != 0.5)).any():
        may_be_quantile = not (request.benchmarks or request.percent or request.logits)
        yield (
            f"Not every outcome in {quoted(request.outcome)} is 0 or 1, so each forecast is "
            "tested as its mean. For the chance that it passes a threshold X add --above X"
            f"{', and for a Q-quantile of it --quantile Q' if may_be_quantile else ''}."
        )
