"""Freeing each instance of a target after its game, even if it is part of a reference cycle.

Python collects cycles after so many new objects, however large they are. Hundreds of instances
that each hold one great array may pile up before it does.
"""

from __future__ import annotations

import gc
import sys
from time import perf_counter

_WORK_BETWEEN = 100
"""A full collection waits this many times as long as the last one took, and so costs a hundredth
of the time at most."""


class Sweeper:
    def __init__(self) -> None:
        self._next_full, self._modules = 0.0, 0

    def sweep(self) -> None:
        """Call this between games, when nothing refers to the last instance."""
        gc.collect(0)  # it takes no time, and finds all that most games leave
        if (began := perf_counter()) < self._next_full:
            return
        gc.collect()
        if len(sys.modules) == self._modules:
            self._next_full = began + _WORK_BETWEEN * (perf_counter() - began)
        else:  # what was imported stays for good, and would make every collection slow
            self._modules = len(sys.modules)
            gc.freeze()
