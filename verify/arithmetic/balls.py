"""Arrays of float64 values that carry a bound on their own error.

A Ball says |true − mid| ≤ rad. One rounding changes a result by at most U times the rounded
result, or by less than TINY if it underflows. A radius is itself rounded a few times, each time
by a factor of at most 1 + U, which GROW more than makes up for. An overflow leaves an infinite or
NaN end, and such an end decides nothing.

The one assumption beyond IEEE 754 is that numpy's exp and log are within LIBM of the truth.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import cast

import numpy as np

from perfcal.impl.language import kernel as k
from perfcal.impl.language.operators import Arithmetic
from perfcal.impl.language.user_kernel import own_features, own_value
from perfcal.impl.transcript import Floats, as_scalar
from perfcal.verify.arithmetic.extended import FITS_A_FLOAT
from perfcal.verify.arithmetic.kernels import KernelArithmetic

U = 2.0**-53
"""The most by which one rounding to nearest changes a float64, as a fraction of it."""

GROW = 1 + 2.0**-49
"""It makes up for 16 roundings, and no radius here goes through as many in one operation."""

TINY = 2.0**-500
"""Far above what an underflow loses, and its square is still a normal float."""

LIBM = 2.0**-46
"""64 units in the last place. The tests find numpy's exp and log within an eighth of this."""


class Ball:
    __slots__ = ("mid", "rad")

    def __init__(self, mid: Floats | float, rad: Floats | float = 0.0) -> None:
        # A single number acts as an array of any shape.
        self.mid: Floats = mid  # type: ignore[assignment]
        self.rad: Floats = rad  # type: ignore[assignment]

    @staticmethod
    def of(value: "Ball | Fraction | int") -> "Ball":
        if isinstance(value, Ball):
            return value
        return _constant(value)

    @staticmethod
    def stack(balls: Sequence["Ball"], size: int) -> "Ball":
        """One row for each ball."""
        mid, rad = np.empty((2, len(balls), size))
        for i, ball in enumerate(balls):
            mid[i], rad[i] = ball.mid, ball.rad
        return Ball(mid, rad)

    @property
    def low(self) -> Floats:
        return self.mid - self._reach()

    @property
    def high(self) -> Floats:
        return self.mid + self._reach()

    def _reach(self) -> Floats:
        """The radius, widened so that mid ± it may be rounded."""
        return (self.rad + 2 * U * abs(self.mid)) * GROW + TINY

    def __getitem__(self, index: object) -> "Ball":
        where = cast(slice, index)  # or any other index that numpy takes
        return Ball(self.mid[where], self.rad[where] if np.ndim(self.rad) else self.rad)

    def __neg__(self) -> "Ball":
        return Ball(-self.mid, self.rad)

    def __abs__(self) -> "Ball":
        return Ball(abs(self.mid), self.rad)

    def __add__(self, other: "Ball | int") -> "Ball":
        other = Ball.of(other)
        return _rounded(self.mid + other.mid, self.rad + other.rad)

    def __sub__(self, other: "Ball | int") -> "Ball":
        other = Ball.of(other)
        return _rounded(self.mid - other.mid, self.rad + other.rad)

    def __rsub__(self, other: int) -> "Ball":
        return Ball.of(other) - self

    def __mul__(self, other: "Ball") -> "Ball":
        # |(a + d)(b + e) − ab| ≤ |a| |e| + |d| (|b| + |e|)
        spread = abs(self.mid) * other.rad + self.rad * (abs(other.mid) + other.rad)
        return _rounded(self.mid * other.mid, spread)

    def __truediv__(self, other: "Ball | int") -> "Ball":
        other = Ball.of(other)
        # |(a + d)/(b + e) − a/b| ≤ (|d| + |a/b| |e|) / (|b| − |e|), which is infinite if b + e may
        # be 0.
        mid, least = self.mid / other.mid, abs(other).low
        spread = (self.rad + (abs(mid) + TINY) * other.rad + TINY) / np.maximum(least, 0.0)
        return _rounded(mid, spread)

    def __pow__(self, exponent: int) -> "Ball":
        if exponent < 2:
            return self if exponent else Ball.of(1)
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def sum(self, axis: int = -1) -> "Ball":
        """In any order, n terms are summed to within 2nU times the sum of their sizes."""
        slack = 2 * U * self.mid.shape[axis]
        rad = (self.rad + slack * abs(self.mid)).sum(axis=axis)
        return _rounded(self.mid.sum(axis=axis), rad * (1 + 2 * slack))

    def cumsum(self) -> "Ball":
        """Running sums along the last axis. Each addition errs by at most U times its result."""
        mid = np.cumsum(self.mid, axis=-1)
        rad = np.cumsum(self.rad + U * abs(mid), axis=-1)
        summing_the_radii = 1 + 4 * U * mid.shape[-1]  # which is rounded too, twice a term
        return _rounded(mid, rad * summing_the_radii)


@lru_cache(maxsize=1 << 13)
def _constant(value: Fraction | int) -> Ball:
    if not -FITS_A_FLOAT < value < FITS_A_FLOAT:  # a ball that is not finite decides nothing
        return Ball(np.float64(np.nan), np.inf)
    mid = as_scalar(value)
    return Ball(mid) if Fraction(float(mid)) == value else _rounded(mid, 0.0)


def _rounded(mid: Floats, spread: Floats | float) -> Ball:
    """For a `mid` that took one rounding, from operands whose errors could move it by `spread`."""
    return Ball(mid, (spread + U * abs(mid)) * GROW + TINY)


def _increasing(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Ball:
    """The image of [low, high] under an increasing function."""
    bottom, top = function(low), function(high)
    spread = abs(top - bottom) / 2 + 2 * LIBM * (abs(top) + abs(bottom))
    return _rounded((bottom + top) / 2, spread)


def exp(ball: Ball) -> Ball:
    """|exp(m + e) − exp(m)| ≤ exp(m) (|e| + e²) for |e| ≤ 1, which spares a second exp."""
    if not np.all(ball.rad <= 1):
        return _increasing(np.exp, ball.low, ball.high)
    mid = np.exp(ball.mid)
    return _rounded(mid, (mid + TINY) * (ball.rad * (1 + ball.rad) + LIBM) * (1 + 2 * LIBM))


def _distance(square: Ball) -> Ball:
    """The root of something that cannot be negative."""
    return _increasing(np.sqrt, np.maximum(square.low, 0.0), square.high)


def power(ball: Ball, exponent: Fraction) -> Ball:
    return exp(Ball.of(exponent) * _log(ball))


def _log(ball: Ball) -> Ball:
    return _increasing(np.log, ball.low, ball.high)


def _floor(ball: Ball) -> Ball:
    """A whole number where the ball holds no jump. Else floor moves by at most 1 more than e."""
    certain = (ball.rad == 0) | (np.floor(ball.low) == np.floor(ball.high))
    certain &= np.isfinite(ball.mid)
    return Ball(np.floor(ball.mid), np.where(certain, 0.0, (ball.rad + 1) * GROW + 0 * ball.mid))


def logloss(p: Ball, y: Ball) -> Ball:
    """−y log p − (1 − y) log(1 − p). A half whose weight is exactly 0 is 0, for p in [0, 1]."""
    inside = np.where(p.rad == 0, (p.mid >= 0) & (p.mid <= 1), (p.low >= 0) & (p.high <= 1))
    total = Ball.of(0)
    for weight, chance, idle in ((y, p, 0), (1 - y, 1 - p, 1)):
        half = weight * _log(chance)
        absent = inside & (y.mid == idle) & (y.rad == 0)
        total = total - Ball(np.where(absent, 0.0, half.mid), np.where(absent, 0.0, half.rad))
    return total


def _weighted_log(p: Ball, y: Ball) -> Ball:
    """y log p, which is 0 where y is exactly 0 and p is certainly not below 0."""
    found = y * _log(p)
    absent = np.where(p.rad == 0, p.mid >= 0, p.low >= 0) & (y.mid == 0) & (y.rad == 0)
    return Ball(np.where(absent, 0.0, found.mid), np.where(absent, 0.0, found.rad))


def _larger(a: Ball, b: Ball) -> Ball:
    """max moves by no more than the larger of its arguments' moves."""
    return Ball(np.maximum(a.mid, b.mid), np.maximum(a.rad, b.rad))


def _less(a: Ball, b: Ball, strict: bool) -> Ball:
    """1 or 0 where that is certain, and else the ball that holds both."""
    exact, gap = (a.rad == 0) & (b.rad == 0), b - a
    certain = exact | (gap.low > 0) | (gap.high < 0)
    holds = a.mid < b.mid if strict else a.mid <= b.mid
    return Ball(np.where(certain, holds, 0.5), np.where(certain, 0.0, 0.5))


def _own(kernel: k.Own, *points: tuple[list[Ball], Ball]) -> Ball | list[Ball]:
    """The user's values, taken as exact: features at one array of points, or k between two."""
    columns = np.broadcast_arrays(*(ball.mid for x, p in points for ball in (*x, p)))
    rows: Floats = np.stack(columns, axis=-1).reshape(-1, len(points), len(columns) // len(points))
    if isinstance(kernel, k.KernelFunction):
        values = [own_value(kernel, a[:-1], a[-1], b[:-1], b[-1]) for a, b in rows]
        return Ball(np.reshape(values, columns[0].shape))
    return [
        Ball(column)
        for column in np.array([own_features(kernel, z[:-1], z[-1]) for (z,) in rows]).T
    ]


BALLS: Arithmetic[Ball] = Arithmetic(
    number=Ball.of,
    minimum=lambda a, b: -_larger(-a, -b),
    maximum=_larger,
    less=lambda a, b: _less(a, b, strict=True),
    at_most=lambda a, b: _less(a, b, strict=False),
    power=power,
    sqrt=lambda ball: _increasing(np.sqrt, ball.low, ball.high),
    log=_log,
    log2=lambda ball: _log(ball) / _log(Ball.of(2)),
    floor=_floor,
    times_pi=lambda ball: ball * _rounded(as_scalar(np.pi), 0.0),
    exp=exp,
    logloss=logloss,
    weighted_log=_weighted_log,
)

BALL_KERNELS: KernelArithmetic[Ball] = KernelArithmetic(
    formulas=BALLS,
    equal=lambda a, b: Ball(np.asarray(a.mid == b.mid, dtype=float)),
    gauss=lambda q: exp(-q),
    laplace=lambda q: exp(-_distance(q)),
    series=lambda u: (exp(-(u * u) / 2), u),
    own=_own,
)
