"""What a script's moves mean, and how costly a target is. perfcal and the worker share this.

A script has a move for each round. A move is (x, cuts, lines): the outcome is a + b p, for the line
(a, b) of the piece that `cuts` puts p in. A move with options first asks for a forecast at the x of
each option, and becomes the one whose merit is highest in that forecast's piece.
"""

from __future__ import annotations

import sys
from bisect import bisect_right
from types import FrameType
from typing import Any, Callable, Sequence, TypeVar

Choice = TypeVar("Choice")

_NANOSECONDS = {"line": 30, "call": 60, "c_call": 60}
"""For each event that Python's tracing reports: about what it costs on a present-day core."""

_NUMPY_CALL = 1500
"""Further nanoseconds for a call into numpy, whose fixed cost outweighs a short array's."""


def chosen(
    options: Sequence[tuple[Choice, Sequence[float], Sequence[float]]],
    ask: Callable[[Choice], float],
) -> Choice:
    """The first option with the highest merit. `ask` gives the target's forecast for one."""
    best, most = None, 0.0
    for option, cuts, merits in options:
        merit = merits[bisect_right(cuts, ask(option))]
        if best is None or merit > most:
            best, most = option, merit
    return best  # type: ignore[return-value]  # there is always an option


def outcome(line: tuple[float, float], p: float, low: float, high: float) -> float:
    """a + b p, kept within the range of outcomes."""
    a, b = line
    return float(min(high, max(low, a + b * p)) if b else a)


def weigh(work: Callable[[], object]) -> int:
    """About how many nanoseconds some work takes, from the lines and calls that it runs.

    No clock is read, so a seed buys the same games on any machine.
    """
    total = 0

    def count(frame: FrameType, event: str, called: Any) -> Any:
        nonlocal total
        total += _NANOSECONDS.get(event, 0)
        if event == "c_call":
            owner = called.__module__ or type(called.__self__).__module__
            total += _NUMPY_CALL * str(owner).startswith("numpy")
        return count

    tracing, profiling = sys.gettrace(), sys.getprofile()
    sys.setprofile(count)
    sys.settrace(count)
    try:
        work()
    finally:
        sys.settrace(tracing)
        sys.setprofile(profiling)
    return total
