"""Calling a kernel that the user wrote in Python, and checking what it returns."""

from collections.abc import Sequence
from fractions import Fraction
from math import isfinite
from typing import SupportsFloat, cast

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.language.kernel import FeatureMap, KernelFunction
from perfcal.impl.transcript import Floats

_Features = Sequence[float | Fraction] | Floats


def own_features(kernel: FeatureMap, x: _Features, p: float | Fraction) -> Floats:
    try:
        values = np.array(kernel.function(np.array(x, dtype=float), float(p)), dtype=float).ravel()
    except (Exception, SystemExit) as error:
        raise InputError(f"the feature map failed at x = {x}, p = {p}: {error!r}") from error
    if not (values.size and np.isfinite(values).all()):
        raise InputError(f"the feature map gave {values} at x = {x}, p = {p}")
    return values


def own_value(
    kernel: KernelFunction, x: _Features, p: float | Fraction, x2: _Features, p2: float | Fraction
) -> float:
    points = np.array(x, dtype=float), float(p), np.array(x2, dtype=float), float(p2)
    try:
        value = float(cast(SupportsFloat, kernel.function(*points)))
    except (Exception, SystemExit) as error:
        raise InputError(f"the kernel function failed at {points}: {error!r}") from error
    if not isfinite(value):
        raise InputError(f"the kernel function gave {value} at {points}")
    return value
