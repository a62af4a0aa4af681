"""The comparator of an interval, a ball, a simplex or a box at which a quadratic is largest.

Each function takes one problem a row, and maximises slope·u − ½ uᵀ curvature u. A curvature of
None is 0. A squared loss makes the quadratic concave, and the answer is then least squares within
the set. Nothing is sought by trial, so a radius of 10⁶ is as easy as 1.
"""

from contextlib import suppress
from itertools import product

import numpy as np

from perfcal.impl.language.clauses import SearchedSet
from perfcal.impl.transcript import Floats
from perfcal.verify.inequalities.comparators.frames import Frame
from perfcal.verify.inequalities.comparators.goals import Goal
from perfcal.verify.inequalities.comparators.quadratics import Quadratic
from perfcal.verify.inequalities.comparators.sets import ComparatorRows, projected, reach

_RIDGE = 2.0**-46
"""Added to the curvature's diagonal, as a fraction of it, so that one with equal or missing
features can be solved. It is a little above the rounding of the sums."""

_LARGEST = 1e100
"""Coefficients are scaled down to this, so that their products stay finite."""

_NEWTON_STEPS = 50
_PASSES = 30
"""Over several searched sets that share a loss. Each pass moves each to its best, given the
others."""

_ON_THE_SPHERE = 1 + 1e-12
"""A length within this factor of the radius is there, but for rounding."""

_STEPS_A_CORNER, _LEAST_GAIN = 4, 4 * _RIDGE
"""On a simplex a corner seldom joins more than once, and one that gains less only follows the
ridge."""


def highest(quadratic: Quadratic, frame: Frame, count: int) -> tuple[ComparatorRows, bool]:
    """The best comparators for `count` problems, and whether they are known to be the best."""
    goal, width, matrix = frame.goal, frame.goal.width, quadratic.whole_matrix()
    slope = _as_rows(0.0 if quadratic.linear is None else quadratic.linear, count, width)
    certain = True
    if matrix is None:
        slope = slope / _excess_size(slope)[:, None]
        best = np.hstack(
            [
                _within(searched_set, slope[:, goal.columns[searched_set.name]], None)
                for searched_set in goal.numeric
            ]
        )
    else:
        curvature = -_as_rows(matrix + matrix.swapaxes(-1, -2), count, width, width)
        if frame.least_curvature is not None:
            curvature += np.diag(frame.least_curvature)
        size = np.maximum(_excess_size(slope), _excess_size(curvature))
        slope, curvature = slope / size[:, None], curvature / size[:, None, None]
        if len(goal.numeric) > 1:
            best, certain = _in_turn(goal, slope, curvature), False
        else:
            best = _within(searched_set := goal.numeric[0], slope, curvature)
            certain = (
                searched_set.kind in ("interval", "ball")
                or _is_concave(curvature)
                or (searched_set.kind == "simplex" and _is_concave(-curvature))
            )
    comparators = frame.comparators(best)
    return {name: comparators[:, own] for name, own in goal.columns.items()}, certain


def _as_rows(coefficients: Floats | float, count: int, *shape: int) -> Floats:
    rows = np.broadcast_to(coefficients, (count, 1, *shape))[:, 0]
    return np.asarray(np.nan_to_num(rows))


def _excess_size(coefficients: Floats) -> Floats:
    """By row, what to divide by so that none passes _LARGEST. That moves no best point."""
    largest = abs(coefficients).reshape(len(coefficients), -1).max(axis=1)
    return np.asarray(np.maximum(largest / _LARGEST, 1.0))


def _within(searched_set: SearchedSet, slope: Floats, curvature: Floats | None) -> Floats:
    if searched_set.kind == "interval":
        return _in_interval(slope, curvature, float(searched_set.low), float(searched_set.high))
    if searched_set.kind == "ball":
        return projected(searched_set, _in_ball(slope, curvature, float(searched_set.high)))
    if searched_set.kind == "box":
        return _in_box(slope, curvature, float(searched_set.low), float(searched_set.high))
    return _in_simplex(slope, curvature)


def _in_turn(goal: Goal, slope: Floats, curvature: Floats) -> Floats:
    """Start from the best point of a ball around all the sets, which is often in each of them."""
    radius = np.hypot.reduce(list(map(reach, goal.numeric)))
    comparators = _in_ball(slope, curvature, float(radius))
    for searched_set in goal.numeric:
        own = goal.columns[searched_set.name]
        comparators[:, own] = projected(searched_set, comparators[:, own])
    for _ in range(_PASSES):
        before = comparators.copy()
        for searched_set in goal.numeric:
            own = goal.columns[searched_set.name]
            comparators[:, own] = 0.0
            left_over = slope[:, own] - _applied(curvature[:, own], comparators)
            comparators[:, own] = _within(searched_set, left_over, curvature[:, own, own])
        if (abs(comparators - before) <= _RIDGE * abs(before)).all():
            break
    return comparators


def _in_interval(slope: Floats, curvature: Floats | None, low: float, high: float) -> Floats:
    bend = np.zeros(slope.shape) if curvature is None else curvature[:, 0]
    better_end = np.where(slope > bend * (low + high) / 2, high, low)
    return np.where(bend > 0, (slope / bend).clip(low, high), better_end)


def _in_ball(slope: Floats, curvature: Floats | None, radius: float) -> Floats:
    """The best point is (curvature + shift·I)⁻¹ slope, for the least shift that puts it inside.

    Newton's method on 1/‖u‖ reaches that shift from below, as in trust-region methods.
    """
    pull = _lengths(slope) / radius
    if curvature is None:
        return np.asarray(np.nan_to_num(slope / pull[:, None]))
    identity = np.eye(slope.shape[1])
    curvature = _with_ridge(curvature, abs(slope) / radius)
    shift = np.maximum(pull - abs(curvature).sum(axis=(1, 2)), 0.0)
    upward = np.zeros(slope.shape)  # where the quadratic curves up, the direction that does most
    if not _is_concave(curvature):
        bends, directions = np.linalg.eigh(curvature)
        noise = _RIDGE * len(identity) * abs(bends).max(axis=1)
        shift = np.maximum(shift, np.where(bends[:, 0] < noise, 2 * noise - bends[:, 0], 0.0))
        upward = np.where((bends[:, 0] < -noise)[:, None], directions[:, :, 0], 0.0)
    found, rows = np.zeros(slope.shape), np.arange(len(slope))
    with suppress(np.linalg.LinAlgError):  # the numeric search goes on from what was found
        for _ in range(_NEWTON_STEPS):
            shifted = curvature[rows] + shift[rows, None, None] * identity
            found[rows] = _solved(shifted, slope[rows])
            lengths = _lengths(found[rows])
            if not (outside := lengths > radius * _ON_THE_SPHERE).any():
                break
            rows, lengths = rows[outside], lengths[outside]
            units = found[rows] / lengths[:, None]
            stiffness = (units * _solved(shifted[outside], units)).sum(axis=1)
            shift[rows] += (lengths / radius - 1) / stiffness
    # Where it curves up, the best point lies on the sphere even if the slope does not lead there.
    along = (found * upward).sum(axis=1)
    room = np.maximum(radius**2 - _lengths(found) ** 2, 0.0)
    further = np.copysign(np.sqrt(along**2 + room), along) - along
    return np.asarray(np.nan_to_num(found + further[:, None] * upward))


def _in_box(slope: Floats, curvature: Floats | None, low: float, high: float) -> Floats:
    """An active-set method, from the corner to which the slope points.

    Each step heads for the best point at which the entries that are held stay as they are. If a
    free entry reaches an end on the way, it is held. Otherwise the one that gains most is freed.
    """
    found = np.where(slope > 0, high, low)
    if curvature is None:
        return found
    count, size = slope.shape
    if not _is_concave(curvature):  # the best may be any corner, so this is only a start
        return _by_entries(found, slope, curvature, low, high)
    curvature = _with_ridge(curvature, abs(slope) / (high - low))
    free, rows = np.zeros(slope.shape, dtype=bool), np.arange(count)
    with suppress(np.linalg.LinAlgError):
        for _ in range(_STEPS_A_CORNER * size):
            here, moving, each = found[rows], free[rows], np.arange(len(rows))
            system = np.where(
                moving[:, :, None] & moving[:, None, :], curvature[rows], np.eye(size)
            )
            heading = _solved(system, (slope[rows] - _applied(curvature[rows], here)) * moving)
            room = np.where(heading, (np.where(heading > 0, high, low) - here) / heading, np.inf)
            blocked = room.min(axis=1) < 1
            here = (here + np.minimum(room.min(axis=1), 1)[:, None] * heading).clip(low, high)
            moving[each[blocked], room.argmin(axis=1)[blocked]] = False
            rates = slope[rows] - _applied(curvature[rows], here)
            gains = np.where(moving, 0.0, np.where(2 * here < low + high, rates, -rates))
            is_freed = ~blocked & (gains.max(axis=1) > 0)
            moving[each[is_freed], gains.argmax(axis=1)[is_freed]] = True
            found[rows], free[rows] = here, moving
            if not len(rows := rows[blocked | is_freed]):
                break
    return found


def _by_entries(start: Floats, slope: Floats, curvature: Floats, low: float, high: float) -> Floats:
    """Move each entry of a point in a box to its best, given the others, a few times over."""
    found = start.copy()
    for _, i in product(range(_STEPS_A_CORNER), range(slope.shape[1])):
        own = slice(i, i + 1)
        found[:, own] = 0.0
        left_over = slope[:, own] - _applied(curvature[:, own], found)
        found[:, own] = _in_interval(left_over, curvature[:, own, own], low, high)
    return found


def _in_simplex(slope: Floats, curvature: Floats | None) -> Floats:
    """An active-set method, from the best corner.

    Each step heads for the best point of the present face. If a weight reaches 0 on the way, its
    corner leaves the face. Otherwise the corner with the steepest slope joins, if any gains.
    """
    count, size = slope.shape
    bends = 0.0 if curvature is None else curvature.diagonal(axis1=1, axis2=2)
    corners = np.eye(size)[(slope - bends / 2).argmax(axis=1)]
    if curvature is None:
        return np.asarray(corners)
    scale = abs(curvature).max(axis=(1, 2)) + abs(slope).max(axis=1) + 1 / _LARGEST
    slope, curvature = slope / scale[:, None], curvature / scale[:, None, None]
    found, faces, rows = corners.copy(), corners > 0, np.arange(count)
    with suppress(np.linalg.LinAlgError):
        for _ in range(_STEPS_A_CORNER * size):
            here, face, each = found[rows], faces[rows], np.arange(len(rows))
            heading = _best_of_face(slope[rows], curvature[rows], face) - here
            room = np.where(face & (heading < 0), here / -heading, np.inf)
            blocked = room.min(axis=1) < 1
            here = np.maximum(here + np.minimum(room.min(axis=1), 1)[:, None] * heading, 0.0)
            face[each[blocked], room.argmin(axis=1)[blocked]] = False
            rates = slope[rows] - _applied(curvature[rows], here)
            gains = np.where(face, -np.inf, rates - (rates * here).sum(axis=1, keepdims=True))
            joins = ~blocked & (gains.max(axis=1) > _LEAST_GAIN)
            face[each[joins], gains.argmax(axis=1)[joins]] = True
            found[rows], faces[rows] = here, face
            if not len(rows := rows[blocked | joins]):
                break
    found /= found.sum(axis=1, keepdims=True)
    ours, theirs = (
        ((slope - _applied(curvature, u) / 2) * u).sum(axis=1) for u in (found, corners)
    )
    return np.asarray(np.where((ours > theirs)[:, None], found, corners))


def _best_of_face(slope: Floats, curvature: Floats, face: Floats) -> Floats:
    """Among weights that add to 1 and are 0 off the face, by one Lagrange multiplier."""
    count, size = slope.shape
    system = np.zeros((count, size + 1, size + 1))
    system[:, :size, :size] = curvature * face[:, :, None] * face[:, None, :]
    system[:, range(size), range(size)] += np.where(face, _RIDGE, 1.0)
    system[:, :size, size] = system[:, size, :size] = face
    solution = _solved(system, np.column_stack([slope * face, np.ones(count)]))
    return np.asarray(solution[:, :size])


def _with_ridge(curvature: Floats, least: Floats | float) -> Floats:
    """Each feature gets a ridge of its own size, so that a small feature is not drowned."""
    sizes = abs(curvature.diagonal(axis1=1, axis2=2)) + least
    return np.asarray(curvature + (_RIDGE * sizes + _LARGEST**-2)[:, None] * np.eye(sizes.shape[1]))


def _is_concave(curvature: Floats) -> bool:
    """In every row, and but for rounding."""
    try:
        np.linalg.cholesky(_with_ridge(curvature, 0.0))
    except np.linalg.LinAlgError:
        return False
    return True


def _lengths(rows: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", rows, rows)))


def _applied(matrices: Floats, rows: Floats) -> Floats:
    return np.asarray(np.einsum("rij,rj->ri", matrices, rows))


def _solved(matrices: Floats, rows: Floats) -> Floats:
    return np.asarray(np.linalg.solve(matrices, rows[..., None])[..., 0])
