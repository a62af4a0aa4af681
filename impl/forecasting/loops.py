"""K29's inner loops for polynomial features, in the subset of Python that numba compiles.

The same source runs on lists in the interpreter and on arrays when compiled, with the same
operations in the same order, so both give the same bits.

Feature f is φ_f(x, p) = Σ_j coefficient[j] · Π x[index[i]] · p^power[j], where j runs from
first[f] to first[f + 1], and i from start[j] to start[j + 1].

A feature that is multiplied by a Gaussian kernel in p has a running sum for each term of its
series, a_j(p) = exp(−u²/2) u^j/√j! with u = (p − ½) · scale.
"""

from collections.abc import MutableSequence, Sequence
from math import exp
from typing import NamedTuple

ROUNDING = 2.0**-52

_NEWTON_STEPS = 16
"""If these have not found the root, only bisection follows, since it always ends."""

_SERIES_ROUNDING = 16 * ROUNDING
"""A term of the series comes from a chain of products, so it has been rounded more often."""

# Each is a list while the loops are interpreted, and an array once they are compiled.
Buffer = MutableSequence[float]
Indices = Sequence[int]


class Model(NamedTuple):
    star: bool
    weight: Buffer
    first: Indices
    coefficient: Buffer
    power: Indices
    start: Indices
    index: Indices  # type: ignore[assignment]  # it hides a method of tuples
    total: Buffer  # Σ φ_f(z_i) r_i
    lost: Buffer  # what rounding has dropped from `total`
    bound: Buffer  # scratch: each monomial with x put in
    s: Buffer  # scratch: the coefficients of S(p)
    scale: float
    steps: Buffer  # 1/√(j + 1) for each term j of the series; empty if there is none
    slot: Indices  # where each feature's sums begin in `series`, or −1
    series: Buffer  # Σ φ_f(z_i) a_j(p_i) r_i, what rounding has dropped, and the last forecast
    q: Buffer  # scratch: for each power of p, the coefficients of the a_j in S(p)


def bind(m: Model, x: Buffer, offset: int) -> None:
    """Put in the features that begin at x[offset]."""
    for j in range(len(m.coefficient)):
        value = m.coefficient[j]
        for i in range(m.start[j], m.start[j + 1]):
            value *= x[offset + m.index[i]]
        m.bound[j] = value


def solve(m: Model) -> float:
    """The forecast for the bound features, or NaN if S overflows."""
    s = m.s
    for d in range(len(s)):
        s[d] = 0.0
    for f in range(len(m.weight)):
        for j in range(m.first[f], m.first[f + 1]):
            scaled = m.weight[f] * m.bound[j]
            s[m.power[j]] += scaled * m.total[f]
            if m.star:
                for i in range(m.first[f], m.first[f + 1]):
                    s[m.power[j] + m.power[i]] += 0.5 * scaled * m.bound[i]
                    s[m.power[j] + m.power[i] + 1] -= scaled * m.bound[i]
    if len(m.steps) > 0:
        return solve_series(m)
    at_one = 0.0
    for d in range(len(s)):
        at_one += s[d]
    if at_one - at_one != 0.0:  # infinite or NaN
        return float(at_one - at_one)
    if at_one >= 0.0:
        return 1.0
    if s[0] <= 0.0:
        return 0.0
    return root(s, s[0] / (s[0] - at_one))


def root(s: Buffer, p: float) -> float:
    """A root of Σ s[d] p^d: Newton's steps inside a bracket, until S is lost in its rounding."""
    low, high, steps = 0.0, 1.0, 0
    while True:
        value, slope, size = 0.0, 0.0, 0.0
        for d in range(len(s) - 1, -1, -1):
            slope = slope * p + value
            value = value * p + s[d]
            size = size * p + abs(s[d])
        if abs(value) <= ROUNDING * size:
            return p
        if value > 0.0:
            low = p
        else:
            high = p
        steps += 1
        guess = p - value / slope if slope != 0.0 and steps < _NEWTON_STEPS else low
        if not low < guess < high:
            guess = 0.5 * (low + high)
            if not low < guess < high:
                return p
        p = guess


def solve_series(m: Model) -> float:
    """As `solve` and `root` do, but starting from the last forecast, which is usually near."""
    length = len(m.steps)
    for i in range(len(m.q)):
        m.q[i] = 0.0
    for f in range(len(m.weight)):
        for j in range(m.first[f], m.first[f + 1] if m.slot[f] >= 0 else 0):
            scaled, to, start = m.weight[f] * m.bound[j], m.power[j] * length, m.slot[f]
            for i in range(length):
                m.q[to + i] += scaled * m.series[start + i]
    at_one = value_at(m, 1.0)[0]
    if at_one - at_one != 0.0:  # infinite or NaN
        return float(at_one - at_one)
    if at_one >= 0.0:
        return 1.0
    if value_at(m, 0.0)[0] <= 0.0:
        return 0.0
    low, high, steps, p = 0.0, 1.0, 0, m.series[len(m.series) - 1]
    p = p if 0.0 < p < 1.0 else 0.5
    while True:
        value, slope, size = value_at(m, p)
        if abs(value) <= _SERIES_ROUNDING * size:
            return float(p)
        if value > 0.0:
            low = p
        else:
            high = p
        steps += 1
        guess = p - value / slope if slope != 0.0 and steps < _NEWTON_STEPS else low
        if guess == p and steps < _NEWTON_STEPS and slope != 0.0:
            return float(p)
        if not low < guess < high:
            guess = 0.5 * (low + high)
            if not low < guess < high:
                return float(p)
        p = guess


def value_at(m: Model, p: float) -> tuple[float, float, float]:
    """S(p), its slope, and the size of the terms that were added up."""
    u, length = (p - 0.5) * m.scale, len(m.steps)
    bell = exp(-0.5 * u * u)
    value, slope, size = 0.0, 0.0, 0.0
    for d in range(len(m.s) - 1, -1, -1):
        part, turn, mass = 0.0, 0.0, 0.0
        for j in range(length - 1 if d * length < len(m.q) else -1, -1, -1):
            coefficient, factor = m.q[d * length + j], u * m.steps[j]
            turn = turn * factor + part * m.steps[j]
            part = part * factor + coefficient
            mass = mass * abs(factor) + abs(coefficient)
        slope = slope * p + value + bell * (turn - u * part) * m.scale
        value = value * p + m.s[d] + bell * part
        size = size * p + abs(m.s[d]) + bell * mass
    return value, slope, size


def absorb_series(m: Model, start: int, amount: float, p: float) -> None:
    u, dropped = (p - 0.5) * m.scale, len(m.series) // 2
    amount *= exp(-0.5 * u * u)
    for j in range(len(m.steps)):
        term = amount + m.series[dropped + start + j]
        total = m.series[start + j] + term
        m.series[dropped + start + j] = term - (total - m.series[start + j])
        m.series[start + j] = total
        amount *= u * m.steps[j]
    m.series[len(m.series) - 1] = p


def absorb(m: Model, p: float, y: float) -> None:
    """Add φ(z)(y − p) for the bound features, by Kahan's summation so that nothing drifts."""
    for f in range(len(m.weight)):
        phi = 0.0
        for j in range(m.first[f], m.first[f + 1]):
            value = m.bound[j]
            for _ in range(m.power[j]):
                value *= p
            phi += value
        if m.slot[f] >= 0:
            absorb_series(m, m.slot[f], phi * (y - p), p)
            continue
        term = phi * (y - p) + m.lost[f]
        total = m.total[f] + term
        m.lost[f] = term - (total - m.total[f])
        m.total[f] = total


def play(m: Model, dim: int, x: Buffer, y: Buffer, p: Buffer) -> None:
    """Forecast a known sequence into p."""
    for t in range(len(y)):
        bind(m, x, t * dim)
        p[t] = solve(m)
        absorb(m, p[t], y[t])


def replay(
    m: Model, dim: int, x: Buffer, p: Buffer, y: Buffer, asked: Buffer, count: int, out: Buffer
) -> None:
    """Absorb recorded rounds, first writing to `out` what each would forecast at `asked`."""
    for t in range(len(y)):
        for a in range(count):
            bind(m, asked, a * dim)
            out[t * count + a] = solve(m)
        bind(m, x, t * dim)
        absorb(m, p[t], y[t])


def outcome(lines: Buffer, pieces: int, spread: float, point: int, p: float, luck: float) -> float:
    """The outcome in a piecewise world. Each piece is three numbers: its end, level and slope."""
    at = 3 * pieces * point
    while p > lines[at]:
        at += 3
    mean = lines[at + 1] + lines[at + 2] * p
    if spread > 0.0:
        return float(mean + spread if luck < 0.5 else mean - spread)
    return 1.0 if luck < mean else 0.0


def live(
    m: Model, dim: int, x: Buffer, lines: Buffer, pieces: int, spread: float, point: Indices,
    luck: Buffer, p: Buffer, y: Buffer,
) -> None:  # fmt: skip
    """Forecast into p while a piecewise world answers into y."""
    for t in range(len(point)):
        bind(m, x, t * dim)
        p[t] = solve(m)
        y[t] = outcome(lines, pieces, spread, point[t], p[t], luck[t])
        absorb(m, p[t], y[t])
