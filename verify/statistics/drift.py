"""Stretches of time in which the forecasts were off.

A boundary that holds at all times covers every end for free. Each start has a fixed portion of the
level, larger the rounder its row number is in binary. Both move on to the next change of time,
since rows with the same time may be in any order, even that of their outcomes.

A test for a fixed sample covers one end only, so there each pair of a start and an end has a
portion.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Floats
from perfcal.verify.results.audits import DriftCurve
from perfcal.verify.statistics.clustering import unbroken
from perfcal.verify.statistics.tallies import EXPECTED, OBSERVED, WEIGHT, Rows
from perfcal.verify.statistics.units import Integers

_SIZES = 32  # binary digits that a row number can have

_MARK_DIGITS = 7
"""Stretches start and end at 64 to 128 evenly spaced rows, since every pair of those is a test."""


class Clock(NamedTuple):
    column: str
    ranks: Floats
    """Each row's time, as a number that never falls."""
    label: Callable[[int], str]
    """How the log writes that row's time."""


class Stretches(NamedTuple):
    names: list[str]
    sums: Floats
    chances: np.ndarray
    curve: DriftCurve


def _portion(start: int) -> float:
    """Row 0 gets a third. The rest is divided evenly among the sizes of a row's number, and then
    as 1/(d (d + 1)) among the counts d of its digits before the closing zeros, which adds to 1."""
    if not start:
        return 1 / 3
    digits = len(f"{start:b}".rstrip("0"))
    return 2 / 3 / _SIZES / (digits * (digits + 1)) / (1 << max(0, digits - 2))


def coarsened(rows: Rows, clock: Clock) -> Clock:
    """A stretch must hold whole units, or its end would split one."""
    if not rows.units or rows.units.codes is None:
        return clock
    return clock._replace(ranks=unbroken(clock.ranks, rows.units.codes))


def _marks(ranks: Floats, counts: Floats | None, evenly: bool) -> tuple[Integers, Floats]:
    """The rows at which a stretch may start or end, and each one's portion as a start."""
    size = len(ranks) if counts is None else int(counts.sum())
    step = 1 << max(0, size.bit_length() - _MARK_DIGITS)
    starts = np.arange(0, size, step)
    if not evenly:
        starts = np.union1d(starts, 1 << np.arange(step.bit_length() - 1))
    before = starts - 1 if counts is None else counts.cumsum().searchsorted(starts)
    moved = np.where(starts > 0, np.searchsorted(ranks, ranks[before], "right"), 0)
    marks, which = np.unique([*moved, len(ranks)], return_inverse=True)
    portions = np.bincount(which[:-1], [_portion(start) for start in starts.tolist()], len(marks))
    return marks, np.asarray(portions, dtype=float)


def _portions_of_pairs(first: Integers, last: Integers) -> Floats:
    """Most goes to the halves and quarters of the log, and some to every stretch.

    The marks are about evenly spaced. One that is k halvings deep has the weight 4^−k, since there
    are 2^(k − 1) of those.
    """
    count = int(last.max())
    weights = np.zeros(count + 1)
    for depth in range(count.bit_length(), -1, -1):
        weights[np.linspace(0, count, 2**depth + 1).round().astype(int)] = 4.0**-depth
    portions = weights[first] * weights[last]
    if count > 1:  # the whole log has a test of its own
        portions[(first == 0) & (last == count)] = portions.min()
    return np.asarray(portions / portions.sum())


def worst_stretches(rows: Rows, clock: Clock, chance: float) -> Stretches:
    """The stretch that is most surely too low, and the one most surely too high."""
    counted = rows.counted()
    ranks, rows = clock.ranks[counted], rows.only(counted)
    marks, portions = _marks(ranks, rows.counts, evenly=bool(rows.fixed))
    part = np.repeat(np.arange(len(marks) - 1, dtype=np.int16), np.diff(marks))
    parts = rows.tally(part.__getitem__, len(marks) - 1)
    first, last = np.triu_indices(len(marks), 1)
    sums = rows.spans(parts)
    chances = chance * (_portions_of_pairs(first, last) if rows.fixed else portions[first])
    low, high = rows.interval(sums, chances)
    excess = np.append(0.0, np.cumsum(parts[OBSERVED] - parts[EXPECTED]))
    noise = sums[WEIGHT] ** 0.5
    chosen = list({int((low / noise).argmax()), int((high / noise).argmin())})
    labels = [clock.label(int(counted[max(0, mark - 1)])) for mark in marks]
    names = [
        f"{clock.column} from {clock.label(int(counted[marks[first[i]]]))} to {labels[last[i]]}"
        for i in chosen
    ]
    curve: DriftCurve = {
        "rows": marks.tolist(),
        "times": labels,
        "excess": excess.tolist(),
        "stretches": {
            name: [int(marks[first[i]]), int(marks[last[i]])]
            for name, i in zip(names, chosen, strict=True)
        },
    }
    if not rows.fixed:  # with a portion for each end, the band would jump from end to end
        curve["band"] = [[0.0, *(excess[1:] - end[first == 0]).tolist()] for end in (high, low)]
    return Stretches(names, sums[:, chosen], chances[chosen], curve)
