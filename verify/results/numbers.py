"""Numbers as messages and reports show them."""

import sys
from math import copysign, inf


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
