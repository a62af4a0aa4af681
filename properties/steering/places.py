"""The features and forecasts at which a test is most likely to be undefended."""

from collections.abc import Sequence
from itertools import product
from math import inf, nextafter

import numpy as np
from numpy.random import Generator

from perfcal.impl.language.formula import Formula, P, Variable, edges, variables
from perfcal.impl.transcript import Floats

_LEVELS = {"ball": [0.0, 1.0, -1.0], "cube": [0.0, 1.0, 0.5], "boolean": [0.0, 1.0]}


def coordinates(formulas: Sequence[Formula]) -> list[int]:
    """The features that the formulas read."""
    return list(dict.fromkeys(v.index for c in formulas for v in variables(c) if v.name == "x"))


def corners(
    formulas: Sequence[Formula],
    moved: Sequence[int],
    dim: int,
    domain: str,
    most: int,
    rng: Generator,
) -> Floats:
    """Corners, axes and midpoints of the `moved` features, and both sides of their thresholds."""
    levels = [_levels(formulas, i, domain) for i in moved]
    if np.prod([float(len(some)) for some in levels]) <= most:
        chosen = np.array(list(product(*levels)))
    else:
        chosen = np.column_stack([rng.choice(some, most) for some in levels])
        chosen *= rng.random(chosen.shape) < rng.choice([3 / len(moved), 1], (most, 1))
        chosen[0], chosen[-1] = 0, 1
    x = np.zeros((len(chosen), dim))
    x[:, list(moved)] = chosen
    return into_ball(x) if domain == "ball" else x


def into_ball(x: Floats) -> Floats:
    """Rows scaled to a hair inside the unit ball. Those on an axis are left as they are."""
    norms = np.linalg.norm(x, axis=1, keepdims=True) * (1 + (x.shape[1] + 4) * 2.0**-52)
    on_axis = (x != 0).sum(axis=1, keepdims=True) <= 1
    return np.asarray(x / np.where(on_axis, 1, np.maximum(norms, 1)) + 0.0)


def _levels(formulas: Sequence[Formula], index: int, domain: str) -> list[float]:
    levels = _LEVELS[domain]
    if domain == "boolean":
        return levels
    cuts = edges(formulas, Variable("x", index))
    near = [v for cut in cuts for v in (nextafter(cut, -inf), cut, nextafter(cut, inf))]
    return list(dict.fromkeys([*levels, *(v for v in near if min(levels) <= v <= 1)]))


def forecast_edges(formulas: Sequence[Formula]) -> list[float]:
    """Where the tests jump in p. Those that float rounding puts in the wrong bin come first."""
    cuts = [cut for cut in edges(formulas, P) if 0 < cut < 1]
    bins = len(cuts) + 1
    return sorted(cuts, key=lambda cut: int(round(cut * bins) / bins * bins) == round(cut * bins))


def forecast_middles(formulas: Sequence[Formula]) -> list[float]:
    """Halfway between neighbouring jumps, the most central first."""
    cuts = np.array([0, *sorted(forecast_edges(formulas)), 1])
    return sorted(((cuts[1:] + cuts[:-1]) / 2).tolist(), key=lambda p: abs(p - 0.5))
