"""Numbers as messages and reports show them."""

import sys
from collections import Counter
from itertools import groupby
from math import copysign, inf

SHORT_VECTOR = 6
"""Entries. A longer vector does not fit a table's cell."""

_MOST_VALUES_STANDING_OUT, _MOST_RUNS = 3, 8
"""With more values beside the usual one, or more runs of them, a list is easier to read."""


def shown(value: float, digits: int) -> str:
    """With that many digits, but never as a round number that it is not.

    Ends of ranges and edges of bins are round numbers, so 1.00000000001 shown as 1 hides a fault.
    """
    text = f"{value:.{digits}g}"
    looks_round = float(text) == float(f"{value:.{digits // 2}g}")
    if float(text) == value or not looks_round:
        return text
    return shown(value, digits + 1) if digits < 15 else repr(value)


def stored_number(value: float, digits: int = 4) -> str:
    """A number from a result, in which the largest float stands for an infinity."""
    return f"{value if abs(value) < sys.float_info.max else copysign(inf, value):.{digits}g}"


def by_exceptions(name: str, entries: list[str]) -> str | None:
    """A long vector as "y[0..6, 17] = 0, the rest 1", or None if it is not so regular."""
    if len(entries) <= SHORT_VECTOR:
        return None
    ((usual, _),) = Counter(entries).most_common(1)
    runs: dict[str, list[str]] = {}
    for entry, run in groupby(range(len(entries)), key=entries.__getitem__):
        if entry != usual:
            first, *later = run
            runs.setdefault(entry, []).append(f"{first}..{later[-1]}" if later else f"{first}")
    if len(runs) > _MOST_VALUES_STANDING_OUT or sum(map(len, runs.values())) > _MOST_RUNS:
        return None
    exceptions = [f"{name}[{', '.join(places)}] = {entry}" for entry, places in runs.items()]
    return ", ".join([*exceptions, f"the rest {usual}"]) if runs else f"every {name}[i] = {usual}"
