"""Picking points from a space: where a test is likely to be undefended, and at random.

This is the only part of the search that knows the shapes of the spaces of vectors: a ball, a box
and a simplex. Points are drawn in the unit ball or the unit cube, and then moved `into` the space.
"""

from collections.abc import Sequence
from itertools import product
from math import inf, nextafter

import numpy as np
from numpy.random import Generator

from perfcal.impl.language.formula import Formula, P, Variable, edges, variables
from perfcal.impl.spaces import AnySpace, EuclideanBall, Interval, Point, Simplex, VectorSpace
from perfcal.impl.transcript import Floats

FEATURE_STYLES = (
    *("spread", "repeated", "zero", "collinear", "tiny", "boundary", "few", "close", "axes"),
)
"""The ways in which `in_style` can lay out a stretch of rounds."""

_FEW = 3
"""Distinct points in the style "few", and features that are not 0 in a sparse corner."""

_GRID = 8
"""Points inside the space have entries in eighths, so that a witness is easy to read."""

_LEAST_EDGE_OUTCOMES, _EDGE_OUTCOMES_AN_ENTRY, _MOST_EDGE_OUTCOMES = 16, 4, 256
"""In a box, an entry needs two: one where it alone is high, and one where it alone is low. As many
again are drawn at random."""

_WEIGHT_STEPS = 2.0**50
"""Whole multiples of 1 over this add without rounding, so such weights can add to exactly 1."""


def _is_ball(space: VectorSpace) -> bool:
    return isinstance(space, EuclideanBall)


def rounding_of_a_norm(dim: int) -> float:
    """More than the relative error of a length in floats. Points stay this far inside a ball,
    since the judge works out their length exactly."""
    return (dim + 4) * 2.0**-52


def into(space: VectorSpace, rows: Floats) -> Floats:
    """For each row, a point near it that lies in the space exactly."""
    if not space.dim:
        return rows
    if isinstance(space, EuclideanBall):
        return _into_ball(space, rows)
    if isinstance(space, Simplex):
        return _into_simplex(space, rows)
    low, high = space.entries.ends
    is_high = rows > space.entries.centre
    return np.where(is_high, high, low) if space.only_corners else rows.clip(low, high) + 0.0


def _on_largest_axis(rows: Floats, sizes: Floats, entries: Floats | float) -> Floats:
    return np.where(np.arange(rows.shape[1]) == sizes.argmax(axis=1)[:, None], entries, 0.0)


def _into_ball(ball: EuclideanBall, x: Floats) -> Floats:
    """Long rows are scaled to a hair inside it. One on an axis may reach its end."""
    if ball.only_corners:
        return _on_largest_axis(x, abs(x), np.copysign(ball.reach, x))
    norms = np.linalg.norm(x, axis=1, keepdims=True) * (1 + rounding_of_a_norm(ball.dim))
    on_axis = (x != 0).sum(axis=1, keepdims=True) <= 1
    scaled = x / np.where(on_axis, 1, np.maximum(norms / ball.reach, 1))
    return np.asarray(scaled.clip(*ball.entries.ends) + 0.0)


def _into_simplex(simplex: Simplex, x: Floats) -> Floats:
    """Rows are scaled to add to 1, and the largest weight takes up what rounding leaves."""
    if simplex.only_corners:
        return _on_largest_axis(x, x, 1.0)
    weights = np.maximum(x, 0.0)
    totals = weights.sum(axis=1, keepdims=True)
    weights = np.floor(weights / np.where(totals, totals, 1.0) * _WEIGHT_STEPS) / _WEIGHT_STEPS
    return weights + _on_largest_axis(x, x, 1 - weights.sum(axis=1, keepdims=True))


def _stretched(space: VectorSpace, unit: Floats) -> Floats:
    """Points of the unit ball scaled to a ball, or else of the unit cube to the entries' range."""
    low, high = space.entries.ends
    return unit * high if _is_ball(space) else np.where(unit == 1, high, low + unit * (high - low))


def _resting(space: VectorSpace) -> float:
    """The value of an entry that nothing moves: 0, or the nearest to it."""
    return 0.0 if isinstance(space, EuclideanBall | Simplex) or not space.dim else space.origin[0]


def features_read(formulas: Sequence[Formula]) -> list[int]:
    """Each i such that one of the formulas reads x[i], in the order of first use."""
    read = (variable for formula in formulas for variable in variables(formula))
    return list(dict.fromkeys(variable.index for variable in read if variable.name == "x"))


def corners(
    formulas: Sequence[Formula], moved: Sequence[int], space: VectorSpace, most: int, rng: Generator
) -> Floats:
    """Up to `most` points that rest at 0, or near it, but in the `moved` features.

    Each of those takes its ends, its middle, and values on both sides of any threshold that the
    formulas compare it with.
    """
    choices = [_telling_values(formulas, index, space) for index in moved]
    if np.prod([float(len(values)) for values in choices]) <= most:
        chosen = np.array(list(product(*choices)))
    else:
        chosen = np.column_stack([rng.choice(values, most) for values in choices])
        # Half of the points are sparse, since a test reads few features.
        is_moved = rng.random(chosen.shape) < rng.choice([_FEW / len(moved), 1], (most, 1))
        chosen = np.where(is_moved, chosen, _resting(space))
        chosen[0], chosen[-1] = _resting(space), space.entries.high
    x = np.full((len(chosen), space.dim), _resting(space))
    x[:, list(moved)] = chosen
    return into(space, x)


def _telling_values(formulas: Sequence[Formula], index: int, space: VectorSpace) -> list[float]:
    side = space.entries
    if space.only_corners:
        return list(side.ends)
    plain = [_resting(space), side.high, side.low, side.centre]
    cuts = edges(formulas, Variable("x", index))
    near = [value for cut in cuts for value in (nextafter(cut, -inf), cut, nextafter(cut, inf))]
    return list(dict.fromkeys([*plain, *filter(side.contains, near)]))


def forecast_edges(formulas: Sequence[Formula], within: Interval) -> list[float]:
    """Where the formulas jump in p. Edges that int(p * bins) puts in the wrong bin come first."""
    cuts = [cut for cut in edges(formulas, P) if within.low < cut < within.high]
    bins = len(cuts) + 1
    return sorted(cuts, key=lambda cut: int(round(cut * bins) / bins * bins) == round(cut * bins))


def extremes(formulas: Sequence[Formula], space: VectorSpace, most: int, rng: Generator) -> Floats:
    """About `most` points on the space's edge, and some beside the formulas' thresholds."""
    if not space.dim:
        return np.empty((1, 0))
    if isinstance(space, Simplex):
        x = into(space, np.vstack([np.eye(space.dim)[:most], space.centre]))
    elif _is_ball(space):
        x = _ends_of_axes(space, most)
    else:
        x = _stretched(space, _cube_corners(space.dim, most, rng))
    if compared := [i for i in features_read(formulas) if edges(formulas, Variable("x", i))]:
        x = np.vstack([x, corners(formulas, compared, space, most // 2, rng)])
    return np.array(list(dict.fromkeys(map(tuple, (x + 0.0).tolist()))))


def _ends_of_axes(ball: VectorSpace, most: int) -> Floats:
    """Both ends of the ball's first axes, and of its diagonal."""
    axes = [sign * axis for axis in np.eye(ball.dim) for sign in (1, -1)]
    diagonal = [np.ones(ball.dim), -np.ones(ball.dim)]
    return into(ball, _stretched(ball, np.array([*axes[: most - len(diagonal)], *diagonal])))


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
        anywhere = _stretched(space, rng.integers(2, size=(1, space.dim)).astype(float))
        return np.asarray(into(space, anywhere)[0])
    unit = rng.integers(-_GRID if _is_ball(space) else 0, _GRID + 1, size=space.dim) / _GRID
    x = _stretched(space, unit)
    match ("one entry", "on the way", "anywhere", "anywhere")[rng.integers(4)]:
        case "one entry":
            x = np.where(np.arange(space.dim) == rng.integers(space.dim), x, corner)
        case "on the way":
            centre = np.array(space.centre)
            x = centre + (corner - centre) * abs(unit[0])
    return np.asarray(into(space, x[None])[0])


def scattered(space: VectorSpace, count: int, rng: Generator) -> Floats:
    """Random points in general position, from which a model of the target can be fitted."""
    shape = count, space.dim
    if _is_ball(space):
        fraction_not_zero, deviation = 0.7, 0.5  # so that many points lie well inside the ball
        unit = rng.normal(size=shape) * (rng.random(shape) < fraction_not_zero) * deviation
    else:
        unit = rng.random(shape)
    return into(space, _stretched(space, unit))


def edge_outcomes(space: AnySpace, rng: Generator) -> list[Point]:
    """The two ends of a range. For vectors, enough corners that each entry stands out in some."""
    if not isinstance(space, VectorSpace):
        return list(space.corners())
    most = min(max(_LEAST_EDGE_OUTCOMES, _EDGE_OUTCOMES_AN_ENTRY * space.dim), _MOST_EDGE_OUTCOMES)
    return list(extremes([], space, most, rng).tolist())


def taking_turns(space: AnySpace) -> list[Floats]:
    """Lists of outcomes, in each of which every entry stands out once: as the highest or lowest."""
    if not isinstance(space, VectorSpace) or not space.dim:
        return []
    (low, high), alone = space.entries.ends, np.eye(space.dim, dtype=bool)
    if isinstance(space, Simplex):
        return [np.eye(space.dim)]
    if _is_ball(space):
        return [np.where(alone, high, 0.0), np.array(list(space.corners()))]
    return [np.where(alone, low, high), np.where(alone, high, low)]


def each_alone(space: VectorSpace) -> Floats:
    """For each entry, the corner in which it alone is high."""
    low, high = space.entries.ends
    return np.where(np.eye(space.dim, dtype=bool), high, 0.0 if _is_ball(space) else low)


def contrasting(space: VectorSpace) -> Floats:
    """Two outcomes: the ends of a ball's first axis, or else one entry standing out and then the
    last."""
    rows = taking_turns(space)[0]
    if _is_ball(space) or space.dim == 1:
        return np.vstack([rows[0], opposite(space, rows[:1])])
    return rows[[0, -1]]


def toward(space: AnySpace, anchor: Point, far: Point, size: float) -> Point:
    """The point of the space whose entries are up to `size` from the anchor's, on the way to
    `far`."""
    way = np.subtract(far, anchor)
    point = anchor + np.minimum(size, longest := abs(way).max()) * (way / (longest or 1.0))
    if isinstance(space, VectorSpace):
        return into(space, point[None])[0].tolist()
    return float(np.clip(point, *space.entries.ends))


def with_one_small(space: AnySpace, size: float) -> list[Floats]:
    """Points whose first or last entry is that small, beside others that are large."""
    if not isinstance(space, VectorSpace) or space.dim < 2 or not space.entries.contains(0.0):
        return []
    if isinstance(space, Simplex):  # a point near a corner is of this kind already
        return []
    large = max(space.entries.ends, key=abs)
    if _is_ball(space):
        large /= 2 ** np.ceil(np.log2(space.dim) / 2)  # a plain number that leaves room for all
    rows = np.where(np.eye(space.dim, dtype=bool)[[0, -1]], np.copysign(size, large), large)
    return [row for row in rows if size < abs(large) and space.contains(row.tolist())]


def opposite(space: AnySpace, outcomes: Floats) -> Floats:
    """For each of these outcomes, another that is far from it."""
    if isinstance(space, Simplex):  # the class after the likeliest, so that all classes take turns
        return _on_largest_axis(outcomes, np.roll(outcomes, 1, axis=1), 1.0)
    if isinstance(space, EuclideanBall):
        return np.where(outcomes.any(axis=1, keepdims=True), 0.0 - outcomes, space.placeholder)
    low, high = space.entries.ends
    return np.where(outcomes < space.entries.centre, high, low)


def random_outcomes(space: AnySpace, count: int, rng: Generator) -> list[Point]:
    """Drawn from all over the space."""
    if isinstance(space, VectorSpace):
        return list(scattered(space, count, rng).tolist())
    fractions = rng.random(count)
    fractions = fractions.round() if space.only_corners else fractions
    return list(map(space.entries.at, fractions.tolist()))


def in_style(style: str, space: VectorSpace, count: int, size: float, rng: Generator) -> Floats:
    """Features for `count` rounds. `size` is the scale of the styles "tiny" and "close"."""
    shape, rest = (count, space.dim), _resting(space)
    if not space.dim:
        return np.empty(shape)
    signs: Floats | float = 1.0
    if _is_ball(space):
        edge = rng.normal(size=shape)
        edge *= (1 - rounding_of_a_norm(space.dim)) / np.linalg.norm(edge, axis=1, keepdims=True)
        spread = edge * rng.random((count, 1)) ** (1 / space.dim)
        signs = rng.choice([-1.0, 1.0], (count, 1))
    else:
        edge, spread = rng.integers(2, size=shape).astype(float), rng.random(shape)
    edge, spread = _stretched(space, edge) - rest, _stretched(space, spread) - rest
    # Each is an offset from the resting point. Every style is drawn, so that a seed gives the
    # later phases the same numbers whichever is used.
    styles = {
        "spread": spread,
        "repeated": spread[[0] * count],
        "zero": np.zeros(shape),
        "collinear": spread[0] * rng.random((count, 1)) * signs,
        "tiny": spread * size,
        "boundary": edge,
        "few": spread[rng.integers(min(count, _FEW), size=count)],
        "close": spread[0] * (1 - size * rng.random(shape)),
        "axes": np.eye(space.dim)[rng.integers(space.dim, size=count)]
        * signs
        * (space.entries.high - rest),
    }
    x = styles[style] + rest
    return x if _is_ball(space) else into(space, x)  # a ball's are inside it already
