"""A log as probabilities and their outcomes, which is all that the tests know.

A view is one such probability. Several classes give one for each class and one for the top label.
A Q-quantile gives the probability Q that the outcome is at most the forecast, and an interval
gives its coverage as the probability that the outcome lies in it.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Flags, Floats
from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.verify.results.audits import TOP_LABEL
from perfcal.verify.statistics.clustering import Design, bets, product
from perfcal.verify.statistics.tallies import Rows

_LARGEST = 1e300  # an infinite quantile lies in the outermost band


class LogView(NamedTuple):
    name: str
    """Empty if it is the only one."""
    rows: Rows
    numeric: Mapping[str, Floats]
    """The columns to cut into bands."""
    portion: float = 1.0
    """Of δ."""


def design_of(log: Log, request: Request) -> Design:
    sizes = (log.weights, log.trials, log.counts)
    return Design(log.times, log.clusters, request.lag or 0, *sizes, request.max_weight)


def views_of(log: Log, request: Request) -> Iterator[LogView]:
    """The first is the one to draw, and to search for hints. Each is made when it is needed."""
    p, y, design = log.p, log.y, design_of(log, request)
    weights = product(log.weights, log.trials, log.counts)

    def rows(p: Floats, most: Flags | Floats, least: Flags | None = None) -> Rows:
        """An outcome may count either way if it equals an end, or is unknown."""
        high = np.asarray(most, dtype=float)
        low = high if least is None else least.astype(float)
        if request.supposes_any_outcome:
            high, low = np.where(np.isnan(y), 1.0, high), np.where(np.isnan(y), 0.0, low)
        has_two = low is not high and (low != high).any()
        return Rows(
            p, high, log.events, weights, bets(high, design), low if has_two else None, log.counts
        )

    def covering(chance: float, ends_in: Flags, ends_out: Flags) -> Rows:
        return rows(np.full(len(p), chance), ends_in, ends_out)

    if request.coverage:  # no bands of width, since a conformal method promises nothing for them
        low, high = log.amounts
        covered = covering(request.coverage, (low <= y) & (y <= high), (low < y) & (y < high))
        yield LogView("", covered, log.numeric)
    elif request.quantile:
        levels = zip(request.quantile, request.forecasts, log.amounts, strict=True)
        for level, column, amount in sorted(levels, key=lambda entry: abs(entry[0] - 1 / 2)):
            name = f"quantile {level}" if len(request.quantile) > 1 else ""
            numeric = log.numeric | {column: amount.clip(-_LARGEST, _LARGEST)}
            covered = covering(level, y <= amount, y < amount)
            yield LogView(name, covered, numeric, 1 / len(request.quantile))
    elif log.chances is None:
        yield LogView("", rows(p, y), log.numeric)
    else:
        top = rows(log.chances.max(axis=1), log.chances.argmax(axis=1) == y)
        yield LogView(TOP_LABEL, top, log.numeric, 1 / 2)
        for i, label in enumerate(request.classes):
            own = rows(log.chances[:, i], y == i)
            yield LogView(f"class {label}", own, log.numeric, 1 / 2 / len(request.classes))


def count_of_views(request: Request) -> int:
    return len(request.quantile) or len(request.class_columns) + 1
