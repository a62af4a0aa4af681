"""Adding up rows by unit. A unit is a set of rows that may depend on each other in any way:
a cluster, a block of time, or one row with its weight."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from perfcal.impl.transcript import Flags, Floats

Integers = NDArray[np.integer]

RowChoice = slice | Flags | Integers
"""Some of the rows, as numpy takes an index."""

Chance = Floats | float
"""The portion of δ that an interval may fail with: one for all, or one for each."""

Column = TypeVar("Column", Floats, Integers)

_DENSE_UP_TO = 4
"""Pairs of a unit and a cell for each row, up to which a table of all pairs beats sorting."""


def taken(values: Column | None, rows: RowChoice) -> Column | None:
    """These rows of a column that may be absent."""
    return None if values is None else values[rows]


class Picked(NamedTuple):
    """The rows that count in one tally, and the cell into which each is added."""

    rows: RowChoice
    cells: Integers
    size: int
    """The number of cells."""
    p: Floats
    y: Floats
    weights: Floats | None
    c: Floats | float = 1.0
    """The test's value in each row."""

    def errors(self) -> Floats:
        """The weight times c (y − p)."""
        return self.weighted(self.c * (self.y - self.p))

    def weighted(self, values: Floats) -> Floats:
        return values if self.weights is None else self.weights * values

    def by_cell(self, values: Floats | None) -> Floats:
        """The sums of `values`, or without them the numbers of rows."""
        if self.size == 1:  # ten times as fast
            return np.array([len(self.cells) if values is None else values.sum()], dtype=float)
        return np.asarray(np.bincount(self.cells, values, self.size), dtype=float)


class UnitTotals(NamedTuple):
    """An entry for each unit in each cell where it has rows."""

    values: Sequence[Floats]
    cells: Integers
    size: int
    codes: Integers | None
    copies: Floats | None

    def by_cell(self, values: Floats) -> Floats:
        """Summed over the units of each cell."""
        values = values if self.copies is None else values * self.copies
        return np.asarray(np.bincount(self.cells, values, self.size), dtype=float)


class Units(NamedTuple):
    codes: Integers | None
    """Each row's unit, numbered from 0. Without it each row is a unit."""
    copies: Floats | None = None
    """Without `codes`, how many units that are just alike each row stands for."""

    def only(self, rows: RowChoice) -> "Units":
        return Units(taken(self.codes, rows), taken(self.copies, rows))

    def totals(self, picked: Picked, values: Sequence[Floats]) -> UnitTotals:
        """`values` have an entry for each picked row, which covers all of that row's copies."""
        size = picked.size
        if self.codes is None:
            copies = taken(self.copies, picked.rows)
            each = values if copies is None else [column / copies for column in values]
            return UnitTotals(each, picked.cells, size, None, copies)
        keys = self.codes[picked.rows].astype(np.int64) * size + picked.cells
        if keys.max(initial=0) <= _DENSE_UP_TO * len(keys):
            present = np.flatnonzero(np.bincount(keys))
            sums = [np.bincount(keys, column)[present] for column in values]
        else:
            present, packed = np.unique(keys, return_inverse=True)
            sums = [np.bincount(packed, column) for column in values]
        codes, cells = np.divmod(present, size)
        return UnitTotals(
            [np.asarray(column, dtype=float) for column in sums], cells, size, codes, None
        )
