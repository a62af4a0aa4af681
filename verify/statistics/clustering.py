"""From what the user says about a log's rows to the clusters that are bet on."""

from typing import NamedTuple

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.transcript import Flags, Floats
from perfcal.verify.statistics.bets import UNFINISHED, Bets
from perfcal.verify.statistics.tallies import first_rows
from perfcal.verify.statistics.units import Integers, Units

_ENOUGH_TO_TELL = 30


def ticks(times: Floats | None, size: int) -> Integers:
    """How many distinct times came before each row's. Without times, each row is one."""
    if times is None:
        return np.arange(size)
    return np.cumsum(np.diff(times, prepend=times[:1]) > 0)


def varies_within(keys: Integers, values: np.ndarray) -> tuple[int, int] | None:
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
    counts: Floats | None = None
    """How many independent rows, all just alike, each row stands for."""
    max_weight: float | None = None
    """The largest weight that a row could have had, where the log may not show it."""

    @property
    def is_independent(self) -> bool:
        """Whether the rows are independent trials, which have sharper tests."""
        return self.clusters is None and not self.lag and self.weights is None

    def units(self, codes: Integers | None) -> Units:
        """The copies of a row lie in that row's cluster. Without clusters each copy is a unit."""
        return Units(codes, self.counts if codes is None else None)


def product(*columns: Floats | None) -> Floats | None:
    """Of those columns that are there."""
    present = [column for column in columns if column is not None]
    return np.prod(present, axis=0) if present else None


def bets(y: Floats, design: Design) -> Bets | None:
    """None where the rows are independent trials."""
    if design.is_independent:
        return None
    clusters, strands = design.clusters, None
    if lag := design.lag:
        tick = ticks(design.times, len(y))
        if clusters is not None and varies_within(clusters, tick):
            raise InputError(
                "--lag does not go with a --cluster whose rows have different times, since no two "
                "blocks of time would be independent. A lag alone lets rows of one time depend"
            )
        clusters = tick // lag
        strands = np.arange(clusters[-1] + 1) % 2
        if (tick[-1] + 1) % lag:
            strands[-1] = UNFINISHED
    trials = product(design.trials, design.counts)
    if clusters is None:
        sizes = np.ones(1) if design.trials is None else design.trials
    else:
        sizes = np.bincount(clusters, trials).astype(float)
    first = max(1.0, float(sizes[0 if clusters is None else clusters[0]]))
    return Bets(
        design.units(clusters), strands, trials, heaviest(y, design), first, float(sizes.max())
    )


def heaviest(y: Floats, design: Design) -> tuple[float, float]:
    """The largest weight that a row could have, were its outcome 0, and were it 1."""
    if (weights := design.weights) is None:
        return 1.0, 1.0

    def largest(among: Flags) -> float:
        if design.max_weight and not is_kept_whole(weights, among):
            return design.max_weight
        rows = among.sum() if design.counts is None else design.counts[among].sum()
        return float(weights[among].max() if rows >= _ENOUGH_TO_TELL else weights.max())

    return largest(y < 1), largest(y > 0)


def is_kept_whole(weights: Floats, among: Flags) -> bool:
    """Whether sampling plainly spared these rows: each has the least weight, and others do not."""
    if among.sum() < _ENOUGH_TO_TELL:
        return False
    return bool(weights[among].max() == weights.min() < weights.max())


def unbroken(times: Floats, clusters: Integers) -> Floats:
    """Times made coarser until no cluster lies across two of them."""
    size = len(clusters)
    last = size - 1 - first_rows(clusters[::-1], int(clusters.max()) + 1)
    reach = np.maximum.accumulate(last[clusters])
    free = (np.diff(times) > 0) & (reach[:-1] < np.arange(1, size))
    return np.concatenate([[0.0], np.cumsum(free)])
