"""A move is *regular* if a report can tell it in a few words, as in "y[17] = 0, the rest 1".

Numbers and short vectors always are. A random corner of a box with 40 entries is not.
"""

from collections import Counter
from itertools import product

import numpy as np

from perfcal.impl.spaces import AnySpace, Point
from perfcal.properties.search import places
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.repertoire import Repertoire
from perfcal.verify.results.numbers import SHORT_VECTOR, by_exceptions

_FEW_ENTRIES = 3
"""If no more than these stand out, a reader is right to take each of them to matter."""


def _x_and_y(moves: Repertoire, move: int) -> tuple[Point, Point]:
    """For a move that does not look at the forecast."""
    x, response, _ = moves.table.moves[move]
    return list(x), response.answering(moves.rules)(0.0)


def _is_regular_point(point: Point) -> bool:
    entries = list(map(str, np.ravel(point).tolist()))
    return len(entries) <= SHORT_VECTOR or by_exceptions("", entries) is not None


def is_regular(moves: Repertoire, move: int) -> bool:
    return all(map(_is_regular_point, _x_and_y(moves, move)))


def _regular_points(space: AnySpace, point: Point) -> list[Point]:
    """The point itself, or else the nearest in which one entry stands out, in each way."""
    if _is_regular_point(point):
        return [point]
    return [
        rows[np.linalg.norm(rows - point, axis=1).argmin()].tolist()
        for rows in places.taking_turns(space)
    ]


def regular_likenesses(moves: Repertoire, move: int) -> list[int]:
    """The move itself if it is regular, or else a few regular ones that are like it."""
    x, y = _x_and_y(moves, move)
    features = _regular_points(moves.rules.features, x)
    outcomes = _regular_points(moves.rules.outcomes, y)
    return [moves.add(x, moves.always(y)) for x, y in product(features, outcomes)]


def is_muddled(before: Inputs, after: Inputs) -> bool:
    """Whether regular vectors have had some entries simplified, and many others not. Those then
    seem to matter, though any others would have done as well."""
    old, new = (
        [point for move in each.distinct_moves()[0] for point in move] for each in (before, after)
    )
    changed = [point for point in new if point not in old]
    return all(map(_is_regular_point, old)) and any(map(_has_many_standing_out, changed))


def _has_many_standing_out(point: Point) -> bool:
    entries = np.ravel(point).tolist()
    if len(entries) <= SHORT_VECTOR:
        return False
    return len(entries) - max(Counter(entries).values()) > _FEW_ENTRIES
