"""Stretches of time in which the forecasts were off.

A boundary that holds at all times covers every end for free. Each start has a fixed share of the
level, larger the rounder its row number is in binary. Both move on to the next change of time,
since rows with the same time may be in any order, even that of their outcomes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Floats
from perfcal.verify.results.audits import DriftCurve
from perfcal.verify.statistics.clustering import unbroken
from perfcal.verify.statistics.tallies import Rows
from perfcal.verify.statistics.units import Integers

_SIZES = 32  # binary digits that a row number can have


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


def _share(start: int) -> float:
    if not start:
        return 1 / 3
    digits = len(f"{start:b}".rstrip("0"))
    return 2 / 3 / _SIZES / (digits * (digits + 1)) / (1 << max(0, digits - 2))


def coarsened(rows: Rows, clock: Clock) -> Clock:
    """A stretch must hold whole clusters, or its end would split a bet."""
    if not rows.bets or rows.bets.units.codes is None:
        return clock
    return clock._replace(ranks=unbroken(clock.ranks, rows.bets.units.codes))


def _marks(ranks: Floats, counts: Floats | None) -> tuple[Integers, Floats]:
    """The rows at which a stretch may start or end, and each one's share as a start."""
    size = len(ranks) if counts is None else int(counts.sum())
    step = 1 << max(0, size.bit_length() - 7)
    starts = np.union1d(np.arange(0, size, step), 1 << np.arange(step.bit_length() - 1))
    before = starts - 1 if counts is None else counts.cumsum().searchsorted(starts)
    moved = np.where(starts > 0, np.searchsorted(ranks, ranks[before], "right"), 0)
    marks, which = np.unique([*moved, len(ranks)], return_inverse=True)
    shares = np.bincount(which[:-1], [_share(start) for start in starts.tolist()], len(marks))
    return marks, np.asarray(shares, dtype=float)


def worst_stretches(rows: Rows, clock: Clock, chance: float) -> Stretches:
    """The stretch that is most surely too low, and the one most surely too high."""
    counted = rows.counted(np.ones(len(rows.p), dtype=bool))
    ranks, rows = clock.ranks[counted], rows.only(counted)
    marks, shares = _marks(ranks, rows.counts)
    part = np.repeat(np.arange(len(marks) - 1, dtype=np.int16), np.diff(marks))
    parts = rows.tally(part.__getitem__, len(marks) - 1)
    first, last = np.triu_indices(len(marks), 1)
    sums = rows.spans(parts, first, last)
    low, high = rows.interval(sums, chance * shares[first])
    excess = np.append(0.0, np.cumsum(parts[1] - parts[2]))
    chosen = list({int((low / sums[0] ** 0.5).argmax()), int((high / sums[0] ** 0.5).argmin())})
    labels = [clock.label(int(counted[max(0, mark - 1)])) for mark in marks]
    names = [
        f"{clock.column} from {clock.label(int(counted[marks[first[i]]]))} to {labels[last[i]]}"
        for i in chosen
    ]
    curve: DriftCurve = {
        "rows": marks.tolist(),
        "times": labels,
        "excess": excess.tolist(),
        "band": [[0.0, *(excess[1:] - end[first == 0]).tolist()] for end in (high, low)],
        "stretches": {
            name: [int(marks[first[i]]), int(marks[last[i]])]
            for name, i in zip(names, chosen, strict=True)
        },
    }
    return Stretches(names, sums[:, chosen], chance * shares[first[chosen]], curve)
