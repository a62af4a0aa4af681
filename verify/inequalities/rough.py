"""Plain floats over many games at once. They steer searches, and never give a verdict.

The last axis of every array runs over the rounds, and the first over the games.
"""

from collections.abc import Callable
from math import isnan
from operator import add, neg
from typing import Any

import numpy as np

from perfcal.impl.language.formula import Numbers, Variable
from perfcal.impl.transcript import Floats, OneOrMany
from perfcal.verify.inequalities.ledger import share
from perfcal.verify.inequalities.program import Part, Program, Values

ROUNDING_NOISE = 1e-12
"""As a share of the terms' size: how far rounding may part two ways to work out one value."""


def _has_nan(values: Any) -> bool:
    return isnan(np.add.reduce(values, axis=None))  # quicker than testing each


def _times(a: Any, b: Any) -> Any:
    product = a * b
    if _has_nan(product):
        hidden = ((a == 0) & np.isinf(b)) | ((b == 0) & np.isinf(a))
        return np.where(hidden, 0.0, product)
    return product


def _logloss(p: Any, y: Any) -> Any:
    return -(_times(y, np.log(p)) + _times(1 - y, np.log1p(-p)))


ROUGH: Numbers = {
    "number": np.float64,
    "+": add,
    "*": _times,
    "/": lambda a, b: a / np.where(b == 0, np.nan, b),
    "neg": neg,
    "abs": abs,
    "min": np.minimum,
    "max": np.maximum,
    "<": lambda a, b: 1.0 * (a < b),
    "<=": lambda a, b: 1.0 * (a <= b),
    "**": lambda a, exponent: a * a if exponent == 2 else a**exponent,
    "power": lambda a, exponent: a ** float(exponent),
    "sqrt": np.sqrt,
    "log": np.log,
    "exp": np.exp,
    "logloss": _logloss,
}


def columns(games: OneOrMany, length: Any) -> Callable[[Variable], Any]:
    """The variables of the games, with `length` for T."""
    t = np.arange(1.0, games.p.shape[-1] + 1)
    named = {"p": games.p, "y": games.y, "t": t, "T": length}
    return lambda one: games.x[..., one.index] if one.name == "x" else named[one.name]


def by_round(values: Any, rounds: int) -> Floats:
    """A term that does not vary by round is there in each."""
    shape = np.shape(values)
    return values if shape[-1:] == (rounds,) else np.broadcast_to(values, (*shape[:-1], rounds))


def running(program: Program, games: OneOrMany) -> Values:
    """Values after each round."""
    rounds = games.p.shape[-1]
    length = np.float64(program.horizon) if program.horizon else np.arange(1.0, rounds + 1)

    def total(values: Values, i: int) -> Floats:
        return np.cumsum(by_round(values.summand(i), rounds), axis=-1)

    return Values(program, ROUGH, columns(games, length), total)


def difference(left: Any, right: Any) -> Any:
    """left − right, where equal infinities are no violation."""
    found = left - right
    if _has_nan(found):
        return np.where(np.isinf(left) & (left == right), -np.inf, found)
    return found


def margin(values: Values, part: Part) -> Any:
    return difference(values[part.left], values[part.right])


def shares(values: Values, part: Part) -> Any:
    left, right, allowance = (values[i] for i in part.sides)
    found = share(left, right, allowance, values.program.tolerance, np.where)
    if _has_nan(found):  # a side may be infinite and yet have a value
        known = np.where(left > right, np.inf, 0.0)
        return np.where(np.isnan(found) & ~np.isnan(left) & ~np.isnan(right), known, found)
    return found
