"""Near ties: every entry stays near one end of its range, and half are a little way in.

All the experts' sums then grow about as fast as they can, though some experts are clearly better.
A sum that saturates forgets which, and a game with one expert far ahead never fills that one's sum.
"""

from collections.abc import Iterator

import numpy as np

from perfcal.impl.spaces import AnySpace, Box
from perfcal.properties.search.repertoire import Repertoire

_GAP_ONE_IN = 10
"""The halves differ by a tenth of the range. A wider gap fills the sums later, and a narrower one
is slower to show."""


def cycles(moves: Repertoire) -> Iterator[list[int]]:
    """For outcomes at their top and at their bottom, since either losses or wins may be summed.
    Then for features that are the experts' advice: all of it is high, and the outcome is low."""
    rules, (_, low) = moves.rules, moves.contrasting_outcomes
    for is_high in (True, False):
        if outcomes := _turns(rules.outcomes, is_high=is_high):
            yield [moves.add(moves.telling_point, moves.always(y)) for y in outcomes]
    if features := _turns(rules.features, is_high=True):
        yield [moves.add(x, moves.always(low)) for x in features]


def _turns(space: AnySpace, *, is_high: bool) -> list[list[float]]:
    """One point, or corners that have it as their mean. Only a box has any."""
    if not isinstance(space, Box) or space.dim < 2:
        return []
    (low, high), in_first_half = space.side.ends, np.arange(space.dim) < space.dim // 2
    shared, apart = np.full(space.dim, high if is_high else low), np.where(in_first_half, low, high)
    if space.only_corners:
        return [shared.tolist()] * (_GAP_ONE_IN - 1) + [apart.tolist()]
    return [(shared + (apart - shared) / _GAP_ONE_IN).tolist()]
