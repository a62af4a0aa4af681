"""K29's inner loops for polynomial features, in the subset of Python that numba compiles.

The same source runs on lists in the interpreter and on arrays when compiled, with the same
operations in the same order, so both give the same bits.

Feature f is φ_f(x, p) = Σ_j coefficient[j] · Π x[index[i]] · p^power[j], where j runs from
first[f] to first[f + 1], and i from start[j] to start[j + 1].
"""

import os
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from typing import Any, NamedTuple

ROUNDING = 2.0**-52


class Model(NamedTuple):
    star: bool
    weight: Any
    first: Any
    coefficient: Any
    power: Any
    start: Any
    index: Any
    total: Any  # Σ φ_f(z_i) r_i
    lost: Any  # what rounding has dropped from `total`
    bound: Any  # scratch: each monomial with x put in
    s: Any  # scratch: the coefficients of S(p)


def bind(m: Model, x: Any, offset: int) -> None:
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
    at_one = 0.0
    for d in range(len(s)):
        at_one += s[d]
    if at_one - at_one != 0.0:
        return float(at_one - at_one)
    if at_one >= 0.0:
        return 1.0
    if s[0] <= 0.0:
        return 0.0
    return root(s, s[0] / (s[0] - at_one))


def root(s: Any, p: float) -> float:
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
        guess = p - value / slope if slope != 0.0 and steps < 16 else low
        if not low < guess < high:
            guess = 0.5 * (low + high)
            if not low < guess < high:
                return p
        p = guess


def absorb(m: Model, p: float, y: float) -> None:
    """Add φ(z)(y − p) for the bound features, by Kahan's summation so that nothing drifts."""
    for f in range(len(m.weight)):
        phi = 0.0
        for j in range(m.first[f], m.first[f + 1]):
            value = m.bound[j]
            for _ in range(m.power[j]):
                value *= p
            phi += value
        term = phi * (y - p) + m.lost[f]
        total = m.total[f] + term
        m.lost[f] = term - (total - m.total[f])
        m.total[f] = total


def play(m: Model, dim: int, x: Any, y: Any, p: Any) -> None:
    """Forecast a known sequence into p."""
    for t in range(len(y)):
        bind(m, x, t * dim)
        p[t] = solve(m)
        absorb(m, p[t], y[t])


def replay(m: Model, dim: int, x: Any, p: Any, y: Any, asked: Any, count: int, out: Any) -> None:
    """Absorb recorded rounds, first writing to `out` what each would forecast at `asked`."""
    for t in range(len(y)):
        for a in range(count):
            bind(m, asked, a * dim)
            out[t * count + a] = solve(m)
        bind(m, x, t * dim)
        absorb(m, p[t], y[t])


def outcome(lines: Any, pieces: int, spread: float, point: int, p: float, luck: float) -> float:
    """The outcome in a piecewise world. Each piece is three numbers: its end, level and slope."""
    at = 3 * pieces * point
    while p > lines[at]:
        at += 3
    mean = lines[at + 1] + lines[at + 2] * p
    if spread > 0.0:
        return float(mean + spread if luck < 0.5 else mean - spread)
    return 1.0 if luck < mean else 0.0


def live(
    m: Model, dim: int, x: Any, lines: Any, pieces: int, spread: float, point: Any, luck: Any,
    p: Any, y: Any,
) -> None:  # fmt: skip
    """Forecast into p while a piecewise world answers into y."""
    for t in range(len(point)):
        bind(m, x, t * dim)
        p[t] = solve(m)
        y[t] = outcome(lines, pieces, spread, point[t], p[t], luck[t])
        absorb(m, p[t], y[t])


def can_compile() -> bool:
    return not os.environ.get("PERFCAL_NO_JIT") and find_spec("numba") is not None


@cache
def _numba() -> Any:
    import numba.extending

    for function in (bind, solve, root, absorb, outcome):
        numba.extending.register_jitable(_nrt=False, forceinline=True)(function)
    return numba


@cache
def compiled(loop: Callable[..., None]) -> Any:
    try:
        return _numba().njit(cache=True, _nrt=False)(loop)
    except RuntimeError:  # no folder to cache in
        return _numba().njit(_nrt=False)(loop)
