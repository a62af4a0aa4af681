"""Forecasts that rounding takes just past an end of their range count as that end.

A weighted mean of ones can come to 1.0000000000000002 in floats. That is no fault of a forecaster.
"""

from math import isfinite, ulp

END_SLACK = 1e-12
"""As a fraction of the range's width: room for thousands of roundings, and far below any real
slip."""

_LEAST_STEPS = 4
"""Floats past an end that always count as that end."""

_ENDLESS = 1e308
"""An end this large stands for no end."""


def slack_of(low: float, high: float, usual_size: float = 1.0) -> float:
    """How far past an end a forecast may lie. An endless range has the usual size as its width."""
    width = high - low if isfinite(high - low) else usual_size
    # In a range that is narrow for its size, one rounding is already more than that fraction.
    steps = (_LEAST_STEPS * ulp(end) for end in (low, high) if abs(end) < _ENDLESS)
    return max([END_SLACK * width, *steps])


def to_end(forecast: float, low: float, high: float, slack: float) -> float:
    """The end that it has just passed, if any, and else the forecast as it is."""
    if low - slack <= forecast < low:
        return low
    return high if high < forecast <= high + slack else forecast
