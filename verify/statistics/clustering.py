"""From what the user says about a log's rows to the clusters that are bet on."""

from typing import Any, NamedTuple

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.transcript import Floats
from perfcal.verify.statistics.dependence import UNFINISHED, Bets
from perfcal.verify.statistics.tallies import first_rows
from perfcal.verify.statistics.units import Integers, Units

_ENOUGH_TO_TELL = 30


def ticks(times: Floats | None, size: int) -> Integers:
    """How many distinct times came before each row's. Without times, each row is one."""
    if times is None:
        return np.arange(size)
    return np.cumsum(np.diff(times, prepend=times[:1]) > 0)


def varies_within(keys: Integers, values: Any) -> tuple[int, int] | None:
    """Two rows with the same key and different values, if there are any."""
    first = first_rows(keys, int(keys.max()) + 1)[keys]
    differs = values != values[first]
    return (int(first[row := int(differs.argmax())]), row) if differs.any() else None


class Design(NamedTuple):
    """What the user says of how the rows came about. Each column is in the order of time."""

    times: Floats | None = None
    clusters: Integers | None = None
    lag: int = 0
    weights: Floats | None = None
    trials: Floats | None = None

    @property
    def is_independent(self) -> bool:
        """Whether the rows are independent trials, which have sharper tests."""
        return self.clusters is None and not self.lag and self.weights is None


def bets(y: Floats, design: Design) -> Bets | None:
    """None where the rows are independent trials."""
    if design.is_independent:
        return None
    times, clusters, lag = design.times, design.clusters, design.lag
    weights, trials = design.weights, design.trials
    strands = None
    if lag:
        tick = ticks(times, len(y))
        if clusters is not None and varies_within(clusters, tick):
            raise InputError(
                "--lag does not go with a --cluster whose rows have different times, since no two "
                "blocks of time would be independent. A lag alone lets rows of one time depend"
            )
        clusters = tick // lag
        strands = np.arange(clusters[-1] + 1) % 2
        if (tick[-1] + 1) % lag:
            strands[-1] = UNFINISHED
    heaviest = (1.0, 1.0)
    if weights is not None:
        at_0, at_1 = (
            weights[one].max() if one.sum() >= _ENOUGH_TO_TELL else weights.max()
            for one in (y < 1, y > 0)
        )
        heaviest = (float(at_0), float(at_1))
    each = np.arange(len(y)) if clusters is None else clusters
    sizes = np.bincount(each, trials)
    first = max(1.0, float(sizes[each[0]]))
    return Bets(Units(clusters), strands, trials, heaviest, first, float(sizes.max()))


def unbroken(times: Floats, clusters: Integers) -> Floats:
    """Times made coarser until no cluster lies across two of them."""
    size = len(clusters)
    last = size - 1 - first_rows(clusters[::-1], int(clusters.max()) + 1)
    reach = np.maximum.accumulate(last[clusters])
    free = (np.diff(times) > 0) & (reach[:-1] < np.arange(1, size))
    return np.concatenate([[0.0], np.cumsum(free)])
