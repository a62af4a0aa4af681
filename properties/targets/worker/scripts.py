"""What a script's moves mean. perfcal and the worker share this.

A script has a move for each round. A move is (x, cuts, lines): the outcome is a + b p, for the line
(a, b) of the piece that `cuts` puts p in. A move with options first asks for a forecast at the x of
each option, and becomes the one whose merit is highest in that forecast's piece.
"""

from __future__ import annotations

from bisect import bisect_right
from typing import Callable, Sequence, TypeVar

Choice = TypeVar("Choice")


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


def outcome(line: tuple[float, float], p: float, ends: tuple[float, float]) -> float:
    """a + b p, kept within the range of outcomes. Comparing is far quicker than min and max."""
    a, b = line
    if not b:
        return a
    y, (low, high) = a + b * p, ends
    return high if y > high else y if y > low else low
