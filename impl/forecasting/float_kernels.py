"""Kernel values in float64, for forecasting. Nothing here is used to reach a verdict."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from operator import add, mul
from typing import TYPE_CHECKING

import numpy as np

from perfcal.impl.language import kernel as k
from perfcal.impl.language.evaluation import evaluate
from perfcal.impl.language.floats import FLOATS
from perfcal.impl.language.formula import Formula, reads_p
from perfcal.impl.language.user_kernel import own_features, own_value
from perfcal.impl.transcript import Floats, as_scalar

if TYPE_CHECKING:
    from perfcal.impl.language.kernel import Row


def row(kernel: k.Kernel, x: Floats, xs: Floats, ps: Floats) -> Callable[[float], Floats]:
    """p ↦ [k((x, p), (xsᵢ, psᵢ))]ᵢ, with all that depends only on x worked out now."""
    values = _row(kernel, x, xs, ps)
    if callable(values):
        return values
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
            return kernel.row(x, xs, ps)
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
            return as_scalar(kernel)


def _test_row(c: Formula, x: Floats, past: Floats) -> Callable[[float], Floats]:
    return lambda p: evaluate(c, FLOATS, x, as_scalar(p)) * past


def _combined(operator: Callable[[Floats, Floats], Floats], rows: list[Row]) -> Row:
    waiting = [row for row in rows if callable(row)]
    ready = [row for row in rows if not callable(row)]
    fixed = [reduce(operator, ready)] if ready else []
    if not waiting:
        return fixed[0]
    return lambda p: reduce(operator, [*fixed, *(row(p) for row in waiting)])
