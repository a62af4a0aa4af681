"""Kernel values in float64, for forecasting. Nothing here is used to reach a verdict."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from operator import add, mul
from typing import Any, cast

import numpy as np

from perfcal.impl.language import kernel as k
from perfcal.impl.language.formula import Formula, Numbers, evaluate, reads_p
from perfcal.impl.language.kernel import Row
from perfcal.impl.language.user_kernel import own_features, own_value
from perfcal.impl.transcript import Floats

FLOATS: Numbers = {
    "number": float,
    "min": np.minimum,
    "max": np.maximum,
    "sqrt": np.sqrt,
    "log": np.log,
    "exp": np.exp,
    "power": np.power,
    "zeros": np.zeros,
    "<": lambda a, b: 1.0 * (a < b),
    "<=": lambda a, b: 1.0 * (a <= b),
}
SCALARS: Numbers = {**FLOATS, "min": min, "max": max}
"""The same for single numbers, where it is quicker."""


def row(kernel: k.Kernel, x: Floats, xs: Floats, ps: Floats) -> Callable[[float], Floats]:
    """p ↦ [k((x, p), (xsᵢ, psᵢ))]ᵢ, with all that depends only on x worked out now."""
    values = _row(kernel, x, xs, ps)
    if callable(values):
        return cast(Callable[[float], Floats], values)
    fixed = values * np.ones(len(ps))
    return lambda p: fixed


def diagonal(kernel: k.Kernel, x: Floats, p: float) -> float:
    """k(z, z)"""
    return float(row(kernel, x, x[None], np.array([p]))(p)[0])


def _row(kernel: k.Kernel, x: Floats, xs: Floats, ps: Floats) -> Row:
    match kernel:
        case k.Sum(parts) | k.Product(parts):
            operator = add if isinstance(kernel, k.Sum) else mul
            return _combined(operator, [_row(part, x, xs, ps) for part in parts])
        case k.Term():
            return kernel.row(FLOATS, x, xs, ps)
        case k.Tests(formulas):
            rows: list[Row] = []
            for c in formulas:
                past = evaluate(c, FLOATS, xs.T, ps)
                rows.append(_test_row(c, x, past) if reads_p(c) else _test_row(c, x, past)(0.0))
            return _combined(add, rows)
        case k.FeatureMap():
            known = np.array([own_features(kernel, *z) for z in zip(xs, ps, strict=True)])
            return lambda p: known @ own_features(kernel, x, p)
        case k.KernelFunction():
            points = list(zip(xs, ps, strict=True))
            return lambda p: np.array([own_value(kernel, x, p, *z) for z in points])
        case Fraction():
            return float(kernel)


def _test_row(c: Any, x: Floats, past: Floats) -> Callable[[float], Any]:
    return lambda p: evaluate(c, FLOATS, x, p) * past


def _combined(operator: Callable[[Any, Any], Any], rows: list[Row]) -> Row:
    waiting = [one for one in rows if callable(one)]
    ready = [one for one in rows if not callable(one)]
    fixed = [reduce(operator, ready)] if ready else []
    if not waiting:
        return fixed[0]
    return lambda p: reduce(operator, [*fixed, *(one(p) for one in waiting)])


def table(formulas: Sequence[Formula], x: Floats, p: Floats) -> Floats:
    """One row for each formula, and one column for each point (x[i], p[i])."""
    values = np.empty((len(formulas), len(p)))
    with np.errstate(all="ignore"):
        for i, formula in enumerate(formulas):
            values[i] = evaluate(formula, FLOATS, x.T, p)
    return values
