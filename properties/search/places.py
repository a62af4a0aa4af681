"""Picking points from a space: where a test is likely to be undefended, and at random.

This is the only part of the search that knows the shape of the features' space. It knows the unit
ball, the unit cube and that cube's corners.
"""

from collections.abc import Sequence
from itertools import product
from math import inf, nextafter

import numpy as np
from numpy.random import Generator

from perfcal.impl.language.formula import Formula, P, Variable, edges, variables
from perfcal.impl.spaces import EuclideanBall, Interval, VectorSpace
from perfcal.impl.transcript import Floats

FEATURE_STYLES = (
    *("spread", "repeated", "zero", "collinear", "tiny", "boundary", "few", "close", "axes"),
)
"""The ways in which `in_style` can lay out a stretch of rounds."""

_FEW = 3
"""Distinct points in the style "few", and features that are not 0 in a sparse corner."""

_GRID = 8
"""Points inside the space have entries in eighths, so that a witness is easy to read."""


def _is_ball(space: VectorSpace) -> bool:
    return isinstance(space, EuclideanBall)


def _rounding_of_a_norm(dim: int) -> float:
    """More than the relative error of a length in floats. Points stay this far inside the ball,
    since the judge works out their length exactly."""
    return (dim + 4) * 2.0**-52


def _into_ball(x: Floats) -> Floats:
    """Rows scaled to a hair inside the unit ball. Those on an axis are left as they are."""
    norms = np.linalg.norm(x, axis=1, keepdims=True) * (1 + _rounding_of_a_norm(x.shape[1]))
    on_axis = (x != 0).sum(axis=1, keepdims=True) <= 1
    return np.asarray(x / np.where(on_axis, 1, np.maximum(norms, 1)) + 0.0)


def features_read(formulas: Sequence[Formula]) -> list[int]:
    """Each i such that one of the formulas reads x[i], in the order of first use."""
    read = (variable for formula in formulas for variable in variables(formula))
    return list(dict.fromkeys(variable.index for variable in read if variable.name == "x"))


def corners(
    formulas: Sequence[Formula], moved: Sequence[int], space: VectorSpace, most: int, rng: Generator
) -> Floats:
    """Up to `most` points that are 0 but in the `moved` features.

    Each of those takes its ends, its middle, and values on both sides of any threshold that the
    formulas compare it with.
    """
    choices = [_telling_values(formulas, index, space) for index in moved]
    if np.prod([float(len(values)) for values in choices]) <= most:
        chosen = np.array(list(product(*choices)))
    else:
        chosen = np.column_stack([rng.choice(values, most) for values in choices])
        # Half of the points are sparse, since a test reads few features.
        chosen *= rng.random(chosen.shape) < rng.choice([_FEW / len(moved), 1], (most, 1))
        chosen[0], chosen[-1] = 0, 1
    x = np.zeros((len(chosen), space.dim))
    x[:, list(moved)] = chosen
    return _into_ball(x) if _is_ball(space) else x


def _telling_values(formulas: Sequence[Formula], index: int, space: VectorSpace) -> list[float]:
    if space.only_corners:
        return [0.0, 1.0]
    plain = [0.0, 1.0, -1.0 if _is_ball(space) else 0.5]
    cuts = edges(formulas, Variable("x", index))
    near = [value for cut in cuts for value in (nextafter(cut, -inf), cut, nextafter(cut, inf))]
    return list(dict.fromkeys([*plain, *(value for value in near if min(plain) <= value <= 1)]))


def forecast_edges(formulas: Sequence[Formula], within: Interval) -> list[float]:
    """Where the formulas jump in p. Edges that int(p * bins) puts in the wrong bin come first."""
    cuts = [cut for cut in edges(formulas, P) if within.low < cut < within.high]
    bins = len(cuts) + 1
    return sorted(cuts, key=lambda cut: int(round(cut * bins) / bins * bins) == round(cut * bins))


def extremes(formulas: Sequence[Formula], space: VectorSpace, most: int, rng: Generator) -> Floats:
    """About `most` points on the space's edge, and some beside the formulas' thresholds."""
    if not space.dim:
        return np.empty((1, 0))
    x = _ends_of_axes(space.dim, most) if _is_ball(space) else _cube_corners(space.dim, most, rng)
    if compared := [i for i in features_read(formulas) if edges(formulas, Variable("x", i))]:
        x = np.vstack([x, corners(formulas, compared, space, most // 2, rng)])
    return np.array(list(dict.fromkeys(map(tuple, (x + 0.0).tolist()))))


def _ends_of_axes(dim: int, most: int) -> Floats:
    """Both ends of the ball's first axes, and of its diagonal."""
    axes = [sign * axis for axis in np.eye(dim) for sign in (1, -1)]
    diagonal = _into_ball(np.array([np.ones(dim), -np.ones(dim)]))
    return np.vstack([*axes[: most - len(diagonal)], diagonal])


def _cube_corners(dim: int, most: int, rng: Generator) -> Floats:
    """All of them if they are few. Else all alike, all alike but one, and some at random."""
    if 2**dim <= most:
        return np.array(list(product((0.0, 1.0), repeat=dim)))
    single = np.eye(dim)[rng.permutation(dim)[: most // 4]]
    plain = np.vstack([np.zeros(dim), np.ones(dim), single, 1 - single])
    return np.vstack([plain, rng.integers(2, size=(most - len(plain), dim))])


def inside(corner: Floats, space: VectorSpace, rng: Generator) -> Floats:
    """A plain point: the corner with one entry changed, on the way to it, or anywhere."""
    if space.only_corners:
        return np.asarray(rng.integers(2, size=space.dim), dtype=float)
    x = rng.integers(-_GRID if _is_ball(space) else 0, _GRID + 1, size=space.dim) / _GRID
    match ("one entry", "on the way", "anywhere", "anywhere")[rng.integers(4)]:
        case "one entry":
            x = np.where(np.arange(space.dim) == rng.integers(space.dim), x, corner)
        case "on the way":
            centre = np.array(space.centre)
            x = centre + (corner - centre) * abs(x[0])
    return _into_ball(x[None])[0] if _is_ball(space) else x


def scattered(space: VectorSpace, count: int, rng: Generator) -> Floats:
    """Random points in general position, from which a model of the target can be fitted."""
    shape = count, space.dim
    if _is_ball(space):
        fraction_not_zero, deviation = 0.7, 0.5  # so that many points lie well inside the ball
        return _into_ball(
            rng.normal(size=shape) * (rng.random(shape) < fraction_not_zero) * deviation
        )
    x = rng.random(shape)
    return x.round() if space.only_corners else x


def random_outcomes(space: Interval, count: int, rng: Generator) -> list[float]:
    """Drawn evenly from those that are allowed."""
    fractions = rng.random(count)
    return list(map(space.at, (fractions.round() if space.only_corners else fractions).tolist()))


def in_style(style: str, space: VectorSpace, count: int, size: float, rng: Generator) -> Floats:
    """Features for `count` rounds. `size` is the scale of the styles "tiny" and "close"."""
    shape = count, space.dim
    if not space.dim:
        return np.empty(shape)
    signs: Floats | float = 1.0
    if _is_ball(space):
        edge = rng.normal(size=shape)
        edge *= (1 - _rounding_of_a_norm(space.dim)) / np.linalg.norm(edge, axis=1, keepdims=True)
        spread = edge * rng.random((count, 1)) ** (1 / space.dim)
        signs = rng.choice([-1.0, 1.0], (count, 1))
    else:
        edge, spread = rng.integers(2, size=shape).astype(float), rng.random(shape)
    # Every style is drawn, so that a seed gives the later phases the same numbers whichever is
    # used.
    styles = {
        "spread": spread,
        "repeated": spread[[0] * count],
        "zero": np.zeros(shape),
        "collinear": spread[0] * rng.random((count, 1)) * signs,
        "tiny": spread * size,
        "boundary": edge,
        "few": spread[rng.integers(min(count, _FEW), size=count)],
        "close": spread[0] * (1 - size * rng.random(shape)),
        "axes": np.eye(space.dim)[rng.integers(space.dim, size=count)] * signs,
    }
    x = styles[style]
    return np.asarray((x.round() if space.only_corners else x) + 0.0)
