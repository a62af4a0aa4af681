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


def forecast_edges(formulas: Sequence[Formula], low: float, high: float) -> list[float]:
    """Where the tests jump in p. Those that float rounding puts in the wrong bin come first."""
    cuts = [cut for cut in edges(formulas, P) if low < cut < high]
    bins = len(cuts) + 1
    return sorted(cuts, key=lambda cut: int(round(cut * bins) / bins * bins) == round(cut * bins))


def extremes(
    formulas: Sequence[Formula], dim: int, domain: str, most: int, rng: Generator
) -> Floats:
    """The corners of the cube or the ends of the ball's axes, or some, and beside thresholds."""
    if domain == "ball" and dim:
        x = (
            np.vstack([np.eye(dim), -np.eye(dim)])
            .reshape(2, dim, dim)
            .swapaxes(0, 1)
            .reshape(-1, dim)
        )
        x = np.vstack([x[: most - 2], into_ball(np.array([[1.0], [-1.0]]) * np.ones(dim))])
    elif 2**dim <= most:
        x = np.array(list(product((0.0, 1.0), repeat=dim))).reshape(2**dim, dim)
    else:
        single = np.eye(dim)[rng.permutation(dim)[: most // 4]]
        mixed = rng.integers(2, size=(most - 2 * len(single) - 2, dim))
        x = np.vstack([np.zeros(dim), np.ones(dim), single, 1 - single, mixed])
    if cut := [i for i in coordinates(formulas) if edges(formulas, Variable("x", i))]:
        x = np.vstack([x, corners(formulas, cut, dim, domain, most // 2, rng)])
    return (
        np.array(list(dict.fromkeys(map(tuple, (x + 0.0).tolist())))).reshape(-1, dim) if dim else x
    )


def inside(corner: Floats, domain: str, rng: Generator) -> Floats:
    """A plain point near a corner or anywhere within the domain, in eighths."""
    dim = len(corner)
    if domain == "boolean":
        return np.asarray(rng.integers(2, size=dim), dtype=float)
    x = rng.integers(-8 if domain == "ball" else 0, 9, size=dim) / 8
    match int(rng.integers(4)):
        case 0:
            x = np.where(np.arange(dim) == rng.integers(dim), x, corner)
        case 1:
            x = corner * abs(x[0]) if domain == "ball" else 0.5 + (corner - 0.5) * x[0]
    return into_ball(x[None])[0] if domain == "ball" else x
