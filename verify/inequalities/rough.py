"""Plain floats over many games at once. They steer searches, and never give a verdict.

The last axis of every array runs over the rounds, and the first over the games.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from perfcal.impl.language.floats import FLOATS, has_nan, times_with_zero_absorbing
from perfcal.impl.language.formula import Variable
from perfcal.impl.language.operators import Arithmetic
from perfcal.impl.transcript import Floats, OneOrMany, as_scalar, column
from perfcal.verify.inequalities.program import Part, Program, Values

ROUNDING_NOISE = 1e-12
"""As a fraction of the terms' size: how far rounding may part two ways to work out one value."""


ROUGH: Arithmetic[Floats] = replace(
    FLOATS,
    multiply=times_with_zero_absorbing,
    divide=lambda a, b: a / np.where(b == 0, np.nan, b),
    whole_power=lambda a, exponent: a * a if exponent == 2 else a**exponent,
)
"""Floats that follow the judge's conventions: 0 × ∞ is 0, and a division by 0 has no value."""


def columns(games: OneOrMany, length: Floats) -> Callable[[Variable], Floats]:
    """The variables of the games, with `length` for T."""
    counts = {"t": np.arange(1.0, games.shape[-1] + 1), "T": length}
    return lambda variable: (
        counts[variable.name]
        if variable.name in counts
        else column(games, variable.name, variable.index)
    )


def by_round(values: Floats, rounds: int) -> Floats:
    """A term that does not vary by round is there in each."""
    shape = np.shape(values)
    return values if shape[-1:] == (rounds,) else np.broadcast_to(values, (*shape[:-1], rounds))


def running(program: Program, games: OneOrMany) -> Values[Floats]:
    """Values after each round."""
    rounds = games.shape[-1]
    length = as_scalar(program.horizon) if program.horizon else np.arange(1.0, rounds + 1)
    across = partial(across_rounds, rounds)
    return Values(program, ROUGH, columns(games, length), across, across)


def across_rounds(rounds: int, values: Values[Floats], i: int) -> Floats:
    """A step that reads several rounds, in each round."""
    return accumulated(values.program.steps[i].name, by_round(values.summand(i), rounds))


def accumulated(operator: str, terms: Floats) -> Floats:
    match operator:
        case "peak":
            return np.maximum.accumulate(terms, axis=-1)
        case "previous":
            return np.concatenate([np.zeros_like(terms[..., :1]), terms[..., :-1]], axis=-1)
    return np.cumsum(terms, axis=-1)


def difference(left: Floats, right: Floats) -> Floats:
    """left − right, where equal infinities are no violation."""
    found = left - right
    if has_nan(found):
        return np.where(np.isinf(left) & (left == right), -np.inf, found)
    return found


def margin(values: Values[Floats], part: Part) -> Floats:
    return difference(values[part.left], values[part.right])


def share(left: Floats, right: Floats, allowance: Floats, tolerance: Floats) -> Floats:
    """How near left is to right: 1 at the edge, as a share of the allowance where there is one.

    With no allowance to take a share of, it is 1 plus the margin.
    """
    room = allowance + tolerance
    gain = left - (right - allowance)
    return np.where(room > 0, gain / np.where(room > 0, room, 1.0), 1 + (gain - room))


def shares(values: Values[Floats], part: Part) -> Floats:
    left, right, allowance, tolerance = (values[i] for i in part.sides)
    found = share(left, right, allowance, tolerance)
    if has_nan(found):  # a side may be infinite and yet have a value
        known = np.where(left > right, np.inf, 0.0)
        return np.where(np.isnan(found) & ~np.isnan(left) & ~np.isnan(right), known, found)
    return found
