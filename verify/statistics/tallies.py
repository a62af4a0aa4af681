"""Adding a log's rows into the cells of a partition, with each event at most once in a cell."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfcal.impl.transcript import Floats, as_scalar
from perfcal.verify.statistics.bets import LARGEST, Bets
from perfcal.verify.statistics.boundaries import error_interval, radius
from perfcal.verify.statistics.exact_tails import ExactTails
from perfcal.verify.statistics.t_test import TTest
from perfcal.verify.statistics.units import Chance, Integers, Picked, RowChoice, Units, taken

Cells = Callable[[slice], Integers]
"""The cell of each row in a stretch of the log."""

WEIGHT, OBSERVED, EXPECTED, ROWS = range(4)
"""A tally starts with its weight, Σ y, Σ p and its number of rows, at these places."""
PLAIN = 4
"""The sums that one kind of interval needs follow, from this place on."""

_STRETCH = 1 << 17
"""Independent rows are added up this many at a time, so that memory stays flat."""

_MOST_KEYS_A_ROW = 16
"""With more possible keys, sorting those that occur is cheaper than a table of them all."""


class Grouping(NamedTuple):
    """Row i is in the group labels[codes[i]]."""

    codes: Integers
    labels: list[str]


def first_rows(keys: Integers, size: int) -> Integers:
    """For each key below `size` its first row, or the number of rows if it has none."""
    first = np.full(size, len(keys), dtype=np.int32)
    np.minimum.at(first, keys, np.arange(len(keys), dtype=np.int32))
    return first


@dataclass(frozen=True)
class Rows:
    """Forecasts and outcomes in the order of time. Rows with the same event share an outcome."""

    p: Floats
    y: Floats
    events: Integers | None = None
    weights: Floats | None = None
    """How many each row stands for. Without `units`, they are independent trials."""
    bets: Bets | None = None
    least: Floats | None = None
    """Where an outcome could count either way, `y` has the larger reading and this the smaller."""
    counts: Floats | None = None
    """In a table of tallies, how many rows each one stands for. `weights` include this."""
    fixed: ExactTails | TTest | None = None
    """The test for a log that is looked at once, in place of `bets`.

    Without it, intervals hold at all times."""

    def stretches(self) -> Iterator[slice]:
        """Short ones keep memory flat, but an event's or a cluster's rows must be seen together."""
        step = _STRETCH if self.independent else len(self.p)
        return (slice(start, start + step) for start in range(0, len(self.p), step))

    @property
    def independent(self) -> bool:
        return self.events is None and self.units is None

    @property
    def units(self) -> Units | None:
        """None where rows are not added up by unit."""
        if isinstance(self.fixed, TTest):
            return self.fixed.units
        return self.bets.units if self.bets else None

    @cached_property
    def openers(self) -> Integers:
        """For each row, the first row of its event."""
        assert self.events is not None
        return first_rows(self.events, int(self.events.max()) + 1)[self.events]

    def earliest(self, cells: Integers) -> slice | Integers:
        """Each event's first row in each cell. Being first is known before the outcome is."""
        if self.events is None:
            return slice(None)
        kept = self.openers == np.arange(len(cells), dtype=np.int32)
        if len(moved := np.flatnonzero(cells != cells[self.openers])):
            width = int(cells.max()) + 1
            keys = self.events[moved].astype(np.int64) * width + cells[moved]
            if (size := int(keys.max()) + 1) > _MOST_KEYS_A_ROW * len(cells):
                kept[moved[np.unique(keys, return_index=True)[1]]] = True
            else:
                first = first_rows(keys, size)
                kept[moved[first[first < len(keys)]]] = True
        return np.flatnonzero(kept)

    def counted(self, among: NDArray[np.bool_] | None = None) -> Integers:
        """The marked rows, or else all, with each event by its first such row."""
        if among is None:
            among = np.ones(len(self.p), dtype=bool)
        kept = np.arange(len(among))[self.earliest(among.view(np.int8))]
        return np.asarray(kept[among[kept]])

    def only(self, rows: RowChoice) -> "Rows":
        """These rows, as events of their own."""
        return replace(
            self,
            p=self.p[rows],
            y=self.y[rows],
            events=None,
            weights=taken(self.weights, rows),
            bets=self.bets and self.bets.only(rows),
            least=taken(self.least, rows),
            counts=taken(self.counts, rows),
            fixed=self.fixed and self.fixed.only(rows),
        )

    def _sums(
        self, stretch: slice, kept: RowChoice, cells: Integers, size: int, c: Floats | float = 1.0
    ) -> Floats:
        """The tallies of the `kept` rows of a stretch. `cells` and `c` describe those rows."""
        weights, counts = (
            taken(taken(column, stretch), kept) for column in (self.weights, self.counts)
        )
        p, y = self.p[stretch][kept], self.y[stretch][kept]
        picked = Picked(kept, np.asarray(cells, dtype=np.intp), size, p, y, weights, c)
        count = picked.by_cell(counts)
        weight = count if weights is None else picked.by_cell(weights)
        events, expected = picked.by_cell(picked.weighted(y)), picked.by_cell(picked.weighted(p))
        own = [test.sums(picked)] if (test := self.fixed or self.bets) else []
        return np.vstack([weight, events, expected, count, *own])

    def tally(self, cells_of: Cells, size: int) -> Floats:
        """In each cell: the weight, Σ y, Σ p, the rows, and whatever else `interval` needs."""
        if self.least is not None:
            both = (replace(self, y=y, least=None) for y in (self.y, self.least))
            return np.vstack([reading.tally(cells_of, size) for reading in both])
        sums = as_scalar(0)
        for stretch in self.stretches():
            cells = cells_of(stretch)
            kept = self.earliest(cells)
            sums = sums + self._sums(stretch, kept, cells[kept], size)
        return np.asarray(sums)

    def spans(self, parts: Floats) -> Floats:
        """The tallies of each run of consecutive parts, by its first part and then by its last.
        No cluster may lie in two parts."""
        # Differences of one running sum would lose a light stretch that follows a heavy one.
        sums = np.hstack([parts[:, first:].cumsum(axis=1) for first in range(parts.shape[1])])
        if self.bets:
            ways = 1 if self.least is None else 2
            for own, whole in zip(np.split(sums, ways), np.split(parts, ways), strict=True):
                largest = whole[PLAIN:][LARGEST].max(axis=1, keepdims=True)
                own[PLAIN:][LARGEST] = largest
        return sums

    def interval(self, sums: Floats, chance: Chance) -> Floats:
        """The low and high ends for the weighted Σ (μ − p) of each tally."""
        if self.least is not None:
            plain = replace(self, least=None)
            most, least = (plain.interval(half, chance) for half in np.split(sums, 2))
            return np.array([least[0], most[1]])
        if self.fixed:
            return self.fixed.interval(sums[:PLAIN], sums[PLAIN:], chance)
        weight, expected = sums[WEIGHT], sums[EXPECTED]
        if not self.bets:
            return error_interval(weight, sums[OBSERVED], expected, chance)
        # Each μ lies in [0, 1], whatever the bets leave open.
        return self.bets.interval(sums[PLAIN:], chance).clip(-expected, weight - expected)

    def signed(self, c_of: Callable[[slice], Floats], chance: float) -> Floats:
        """For c in [−1, 1], over the rows where it is not NaN: the weight, Σ y, Σ p, the rows,
        Σ c (y − p) and its interval."""
        sums = as_scalar(0)
        total = squares = 0.0
        for stretch in self.stretches():
            c = c_of(stretch)
            kept = self.counted(~np.isnan(c))
            sums = sums + self._sums(stretch, kept, np.zeros(len(kept), np.intp), 1, c := c[kept])
            weighted = c if self.weights is None else c * self.weights[stretch][kept]
            total += (weighted * (self.y[stretch][kept] - self.p[stretch][kept])).sum()
            squares += (weighted * c).sum()
        has_rows = sums[WEIGHT, 0]
        ends = self._signed_interval(sums, total, squares, chance) if has_rows else np.zeros(2)
        return np.array([*sums[:PLAIN, 0], total, *ends.ravel()])

    def _signed_interval(self, sums: Floats, total: float, squares: float, chance: float) -> Floats:
        weight, own = sums[WEIGHT], sums[PLAIN:]
        if isinstance(self.fixed, TTest):
            return self.fixed.signed_interval(own, chance).clip(-weight, weight)
        if self.bets:
            return self.bets.interval(own, chance).clip(-weight, weight)
        if self.fixed:
            reach = self.fixed.reach(squares, own, chance)
        else:
            reach = radius(squares / 4, chance)
        return np.array([total - reach, total + reach])
