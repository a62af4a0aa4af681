"""Arithmetic on balls that keeps the radius at exactly 0 wherever nothing was rounded.

Promises are full of exact values: an empty bin sums to 0, a count is whole, and a tight bound is
met exactly. With a radius above 0, the root of such a 0 might have no value and such a tie might go
either way, and each round of them would need fractions.

A finite ball also says that the value exists. So no operation here turns a ball that is not
finite into one that is, not even a product with 0.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import cast

import numpy as np

from perfcal.impl.language.operators import Arithmetic
from perfcal.impl.transcript import Flags, Floats, as_numbers
from perfcal.verify.arithmetic import balls
from perfcal.verify.arithmetic.balls import BALLS, GROW, TINY, Ball, U


def _rounding_error(a: Floats, b: Floats, total: Floats) -> Floats:
    """Exactly |a + b − total|, where `total` is their sum in floats. This is Knuth's TwoSum."""
    b_as_added = total - a
    return abs((a - (total - b_as_added)) + (b - b_as_added))


def add(a: Ball, b: Ball) -> Ball:
    total = a.mid + b.mid
    return Ball(total, (a.rad + b.rad + _rounding_error(a.mid, b.mid, total)) * GROW)


def running_sums(before: Ball, terms: Ball) -> Ball:
    """Along the last axis, going on from `before`, which has one entry on that axis."""
    totals = np.cumsum(np.concatenate([before.mid, terms.mid], axis=-1), axis=-1)
    errors = terms.rad + _rounding_error(totals[..., :-1], terms.mid, totals[..., 1:])
    summing_them = 1 + 4 * U * (terms.mid.shape[-1] + 2)
    return Ball(totals[..., 1:], (before.rad + np.cumsum(errors, axis=-1)) * summing_them)


def running_peaks(before: Ball, terms: Ball) -> Ball:
    """The same for the largest so far, which errs by no more than some term does."""
    joined = (np.concatenate(pair, axis=-1) for pair in _pairs(before, terms))
    return Ball(*(np.maximum.accumulate(values, axis=-1)[..., 1:] for values in joined))


def one_round_late(before: Ball, terms: Ball) -> Ball:
    """The same for the term before each."""
    return Ball(*(np.concatenate(pair, axis=-1)[..., :-1] for pair in _pairs(before, terms)))


def _pairs(first: Ball, second: Ball) -> list[tuple[Floats, Floats]]:
    return [(first.mid, second.mid), (first.rad, second.rad)]


def _is_exactly(ball: Ball, value: float) -> Flags:
    return cast(Flags, np.equal(ball.mid, value) & (ball.rad == 0))


def _is_short(number: Floats) -> Flags:
    """Whether it fits float32. The product of two such numbers fits float64."""
    return cast(Flags, np.asarray(number).astype(np.float32) == number)


def _exact_where(exact: Flags, ball: Ball) -> Ball:
    return Ball(ball.mid, ball.rad * ~np.asarray(exact))  # ∞ × 0 and NaN × 0 stay NaN


def times(a: Ball, b: Ball) -> Ball:
    zero = _is_exactly(a, 0) | _is_exactly(b, 0)
    fits = (a.mid == 1) | (b.mid == 1) | (_is_short(a.mid) & _is_short(b.mid))
    return _exact_where(zero | (fits & (a.rad == 0) & (b.rad == 0)), a * b)


def _whole_power(ball: Ball, exponent: int) -> Ball:
    if exponent == 0:
        return Ball(0 * ball.rad + 1.0, 0 * ball.rad)  # 1, or NaN where the base may have no value
    if exponent == 1:
        return ball
    half = _whole_power(ball, exponent // 2)
    square = times(half, half)
    return times(square, ball) if exponent % 2 else square


def _replaced(ball: Ball, where: Flags, value: Floats | float) -> Ball:
    return Ball(np.where(where, value, ball.mid), np.where(where, 0.0, ball.rad))


def _sqrt(ball: Ball) -> Ball:
    root = np.sqrt(ball.mid)
    exact = (ball.rad == 0) & _is_short(root) & (root * root == ball.mid)
    return _replaced(BALLS.sqrt(ball), exact, root)


def _power(ball: Ball, exponent: Fraction) -> Ball:
    fixed_point = _is_exactly(ball, 1) | (_is_exactly(ball, 0) & (exponent > 0))
    return _replaced(balls.power(ball, exponent), fixed_point, ball.mid)


def _log2(ball: Ball) -> Ball:
    mantissa, exponent = np.frexp(ball.mid)
    return _replaced(BALLS.log2(ball), (mantissa == 0.5) & (ball.rad == 0), exponent - 1.0)


def root_of_non_negative(root: Callable[[Ball], Ball], ball: Ball) -> Ball:
    """A rising function that is 0 at 0, of a value that is known not to be below 0."""
    found = root(ball)
    if np.any(reaches_zero := (ball.low <= 0) & ~_is_exactly(ball, 0)):
        clear_of_zero = np.maximum(ball.high, 4 * TINY)  # so that this root has a value
        largest = root(Ball(clear_of_zero)).high + 0 * ball.rad
        return Ball(
            np.where(reaches_zero, 0.0, found.mid), np.where(reaches_zero, largest, found.rad)
        )
    return found


def is_positive(ball: Ball) -> Flags:
    """Where it certainly is. Comparing floats rounds nothing."""
    return ball.mid > ball.rad


def is_not_positive(ball: Ball) -> Flags:
    """Where it certainly is not."""
    return (-ball.mid >= ball.rad) & (ball.rad < np.inf)


def _larger(a: Ball, b: Ball) -> Ball:
    gap = add(a, -b)
    either = np.where(is_not_positive(gap), b.rad, np.maximum(a.rad, b.rad))
    return Ball(np.maximum(a.mid, b.mid), np.where(is_positive(gap), a.rad, either))


def _less(a: Ball, b: Ball) -> Ball:
    """1 or 0 where that is certain, and else the ball that holds both."""
    holds, doubt = as_numbers(a.mid < b.mid), a.rad + b.rad
    if np.all(doubt == 0):
        return Ball(holds)
    gap = add(b, -a)
    certain = (doubt == 0) | is_positive(gap) | is_not_positive(gap)
    return Ball(np.where(certain, holds, 0.5), np.where(certain, 0.0, 0.5 + 0 * doubt))


def _at_most(a: Ball, b: Ball) -> Ball:
    above = _less(b, a)
    return Ball(1 - above.mid, above.rad)


TIGHT: Arithmetic[Ball] = replace(
    BALLS,
    add=add,
    multiply=times,
    whole_power=_whole_power,
    minimum=lambda a, b: -_larger(-a, -b),
    maximum=_larger,
    less=_less,
    at_most=_at_most,
    power=_power,
    sqrt=_sqrt,
    log=lambda ball: _replaced(BALLS.log(ball), _is_exactly(ball, 1), 0.0),
    log2=_log2,
    exp=lambda ball: _replaced(balls.exp(ball), _is_exactly(ball, 0), 1.0),
)
