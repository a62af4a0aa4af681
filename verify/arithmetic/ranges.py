"""Arrays of ranges that hold every value which a term can take. Either end may be infinite.

A ball has one radius for both sides, so it cannot say that a log loss is at least 0 and has no
upper bound. A test of a mean needs just that. Where a term has no value the judge stops with an
error, so a range leaves such points out.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from perfcal.impl.language.floats import times_with_zero_absorbing
from perfcal.impl.language.operators import Arithmetic
from perfcal.impl.transcript import Floats, as_numbers, as_scalar

_OUTWARD = 2.0**-44
"""Each end moves outward by this fraction of itself: more than a rounding, or numpy's error in exp
or log. An end of 0 stays, so that a product with an infinite range keeps its sign."""


class Range(NamedTuple):
    low: Floats
    high: Floats


def widened(low: Floats, high: Floats, fraction: float = _OUTWARD) -> Range:
    """An end that has no value, as ∞ − ∞ has none, bounds nothing."""
    low, high = low * (1 - fraction * np.sign(low)), high * (1 + fraction * np.sign(high))
    return Range(np.fmax(low, -np.inf), np.fmin(high, np.inf))


def _add(a: Range, b: Range) -> Range:
    return widened(a.low + b.low, a.high + b.high)


def _negate(a: Range) -> Range:
    return Range(-a.high, -a.low)


def _multiply(a: Range, b: Range) -> Range:
    products = np.broadcast_arrays(*(times_with_zero_absorbing(u, v) for u in a for v in b))
    return widened(np.min(products, axis=0), np.max(products, axis=0))


def _inverse(a: Range) -> Range:
    has_both_signs = (a.low < 0) & (a.high > 0)
    low = np.where(has_both_signs | (a.high == 0), -np.inf, 1 / a.high)
    return widened(low, np.where(has_both_signs | (a.low == 0), np.inf, 1 / a.low))


def _absolute(a: Range) -> Range:
    return Range(np.maximum(np.maximum(a.low, -a.high), 0.0), np.maximum(-a.low, a.high))


def _rising(
    function: Callable[[Floats], Floats], least: float = -np.inf
) -> Callable[[Range], Range]:
    """For a function that rises, and has no value below `least`."""
    return lambda a: widened(
        function(np.maximum(a.low, least)), function(np.maximum(a.high, least))
    )


def _whole_power(a: Range, exponent: int) -> Range:
    return _rising(lambda end: end**exponent)(a if exponent % 2 else _absolute(a))


_log = _rising(np.log, least=0.0)
_ONE = Range(as_scalar(1), as_scalar(1))


def _weighted_log(p: Range, y: Range) -> Range:
    return _multiply(y, _log(p))


def _logloss(p: Range, y: Range) -> Range:
    q, other = (_add(_ONE, _negate(chance)) for chance in (p, y))
    return _negate(_add(_weighted_log(p, y), _weighted_log(q, other)))


def _power(a: Range, exponent: Fraction) -> Range:
    return RANGES.exp(_multiply(RANGES.number(exponent), _log(a)))


def _number(value: Fraction) -> Range:
    near = as_scalar(value)
    return Range(near, near) if float(near) == value else widened(near, near)


RANGES: Arithmetic[Range] = Arithmetic(
    number=_number,
    add=_add,
    multiply=_multiply,
    divide=lambda a, b: _multiply(a, _inverse(b)),
    negate=_negate,
    absolute=_absolute,
    whole_power=_whole_power,
    minimum=lambda a, b: Range(*map(np.minimum, a, b)),
    maximum=lambda a, b: Range(*map(np.maximum, a, b)),
    less=lambda a, b: Range(as_numbers(a.high < b.low), as_numbers(a.low < b.high)),
    at_most=lambda a, b: Range(as_numbers(a.high <= b.low), as_numbers(a.low <= b.high)),
    power=_power,
    sqrt=_rising(np.sqrt, least=0.0),
    log=_log,
    log2=_rising(np.log2, least=0.0),
    floor=lambda a: Range(np.floor(a.low), np.floor(a.high)),
    times_pi=_rising(lambda end: np.pi * end),
    exp=_rising(np.exp),
    logloss=_logloss,
    weighted_log=_weighted_log,
)
