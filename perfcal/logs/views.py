"""A log as probabilities and their outcomes, which is all that the tests know.

A view is one such probability. Several classes give one for each class and one for the top label.
A Q-quantile gives the probability Q that the outcome is at most the forecast.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from perfcal.impl.transcript import Floats
from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.verify.results.audits import TOP_LABEL
from perfcal.verify.statistics.clustering import Design, bets, product
from perfcal.verify.statistics.tallies import Rows

_LARGEST = 1e300  # an infinite quantile lies in the outermost band


class View(NamedTuple):
    name: str
    """Empty if it is the only one."""
    rows: Rows
    numeric: Mapping[str, Floats]
    """The columns to cut into bands."""
    share: float = 1.0
    """Of δ."""


def design_of(log: Log, r: Request) -> Design:
    times = log.clock.ranks if log.clock else None
    return Design(times, log.clusters, r.lag or 0, log.weights, log.trials, log.counts)


def views_of(log: Log, r: Request) -> Iterator[View]:
    """The first is the one to draw, and to search for warnings. Each is made when it is needed."""
    p, y, design = log.record.p, log.record.y, design_of(log, r)
    weights = product(log.weights, log.trials, log.counts)

    def rows(p: Floats, happened: Any) -> Rows:
        y = np.asarray(happened, dtype=float)
        return Rows(p, y, log.events, weights, bets(y, design), counts=log.counts)

    if r.quantile:  # an outcome equal to its quantile may count on either side
        covered = rows(np.full(len(p), r.quantile), y <= p)
        if (y == p).any():
            covered = replace(covered, least=(y < p).astype(float))
        yield View("", covered, log.numeric | {r.forecast: p.clip(-_LARGEST, _LARGEST)})
    elif log.chances is None:
        yield View("", rows(p, y), log.numeric)
    else:
        top = rows(log.chances.max(axis=1), log.chances.argmax(axis=1) == y)
        yield View(TOP_LABEL, top, log.numeric, 1 / 2)
        for i, label in enumerate(r.classes):
            own = rows(log.chances[:, i], y == i)
            yield View(f"class {label}", own, log.numeric, 1 / 2 / len(r.classes))
