"""Counting a log's rows into the cells of a partition, with each event at most once in a cell."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfcal.impl.transcript import Floats

Integers = NDArray[np.integer[Any]]
Cells = Callable[[slice], Any]
"""The cell of each row in a stretch of the log."""

_STRETCH = 1 << 17


class Grouping(NamedTuple):
    """Row i is in the group labels[codes[i]]."""

    codes: Integers
    labels: list[str]


@dataclass(frozen=True)
class Rows:
    """Forecasts and outcomes in the order of time. Rows with the same event share an outcome."""

    p: Floats
    y: Floats
    events: Integers | None = None

    def stretches(self) -> Iterator[slice]:
        """Short ones keep memory flat, but an event's rows must be seen together."""
        step = _STRETCH if self.events is None else len(self.p)
        return (slice(start, start + step) for start in range(0, len(self.p), step))

    def earliest(self, cells: Any) -> Any:
        """Each event's first row in each cell. Being first is known before the outcome is."""
        if self.events is None:
            return slice(None)
        keys = self.events.astype(np.int64) * (int(cells.max()) + 1) + cells
        return np.sort(np.unique(keys, return_index=True)[1])

    def tally(self, cells_of: Cells, size: int) -> Floats:
        """The count, Σ y and Σ p in each cell."""
        sums = np.zeros((3, size))
        for stretch in self.stretches():
            cells = np.asarray(cells_of(stretch), dtype=np.intp)
            kept = self.earliest(cells)
            cells, p, y = cells[kept], self.p[stretch][kept], self.y[stretch][kept]
            for total, weights in zip(sums, (None, y, p), strict=True):
                total += np.bincount(cells, weights, size)
        return sums
