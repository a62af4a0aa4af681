"""Formulas in plain float64. They serve forecasters and searches, and never reach a verdict."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from perfcal.impl.language.evaluation import evaluate
from perfcal.impl.language.formula import Formula
from perfcal.impl.language.operators import Arithmetic
from perfcal.impl.transcript import Floats, as_numbers, as_scalar

_LEAST_CHANCE = 1e-9
"""For single numbers, where an infinite loss would spoil every later sum."""


def has_nan(values: Floats) -> bool:
    return math.isnan(np.add.reduce(values, axis=None))  # quicker than testing each


def times_with_zero_absorbing(a: Floats, b: Floats) -> Floats:
    """a × b, where 0 × ∞ is 0: a test that is 0 in some round hides what it multiplies."""
    product = a * b
    if has_nan(product):
        hidden = ((a == 0) & np.isinf(b)) | ((b == 0) & np.isinf(a))
        return np.where(hidden, 0.0, product)
    return product


def _logloss(p: Floats, y: Floats) -> Floats:
    return -(
        times_with_zero_absorbing(y, np.log(p)) + times_with_zero_absorbing(1 - y, np.log1p(-p))
    )


def _power(base: Floats, exponent: Fraction) -> Floats:
    return base ** float(exponent)


FLOATS: Arithmetic[Floats] = Arithmetic(
    number=as_scalar,
    minimum=np.minimum,
    maximum=np.maximum,
    less=lambda a, b: as_numbers(a < b),
    at_most=lambda a, b: as_numbers(a <= b),
    power=_power,
    sqrt=np.sqrt,
    log=np.log,
    log2=np.log2,
    floor=np.floor,
    times_pi=lambda a: math.pi * a,
    exp=np.exp,
    logloss=_logloss,
    weighted_log=lambda p, y: times_with_zero_absorbing(y, np.log(p)),
)
"""For arrays. What has no value is NaN."""


def _scalar_logloss(p: float, y: float) -> float:
    return -y * math.log(max(p, _LEAST_CHANCE)) - (1 - y) * math.log(max(1 - p, _LEAST_CHANCE))


SCALARS: Arithmetic[float] = Arithmetic(
    number=float,
    minimum=min,
    maximum=max,
    less=lambda a, b: 1.0 if a < b else 0.0,
    at_most=lambda a, b: 1.0 if a <= b else 0.0,
    power=math.pow,
    sqrt=math.sqrt,
    log=math.log,
    log2=math.log2,
    floor=lambda a: float(math.floor(a)),
    times_pi=lambda a: math.pi * a,
    exp=math.exp,
    logloss=_scalar_logloss,
    weighted_log=lambda p, y: y * math.log(max(p, _LEAST_CHANCE)),
)
"""For single numbers, where it is several times quicker. What has no value raises an error."""


def table(formulas: Sequence[Formula], x: Floats, p: Floats) -> Floats:
    """One row for each formula, and one column for each point (x[i], p[i])."""
    values = np.empty((len(formulas), len(p)))
    with np.errstate(all="ignore"):
        for i, formula in enumerate(formulas):
            values[i] = evaluate(formula, FLOATS, x.T, p)
    return values
