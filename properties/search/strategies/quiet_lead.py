"""Two noisy experts take turns to be best, and a steady one does about as well as their mix.

A second-order bound grows only with the best expert's own noise. It is slack in any loud game, so a
learner whose rates have stopped adapting shows only in a quiet one.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from perfcal.impl.spaces import Box
from perfcal.properties.search import aims
from perfcal.properties.search.adversaries.scripts import Template, cycle
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.pursuit import pursue

_LEADS = (0.0, 0.01, 0.1)
"""Of the steady expert over the middle of the range, as fractions of that range."""

_FIRST_ROUNDS = 1024
"""A rate may adapt for hundreds of rounds before it stops, and nothing climbs until then."""


def play(arena: Arena) -> None:
    space = arena.rules.outcomes
    if isinstance(space, Box) and space.dim >= 3 and not space.only_corners:
        pursue(arena, list(_templates(arena, space)), _FIRST_ROUNDS)


def _templates(arena: Arena, space: Box) -> Iterator[Template]:
    moves, x, side = arena.moves, arena.moves.telling_point, space.side
    for lead, (best, worst) in product(_LEADS, (side.ends, side.ends[::-1])):  # losses, or rewards
        rest = [*[worst] * (space.dim - 3), side.centre + lead * (best - worst)]
        turns = np.array([[best, worst, *rest], [worst, best, *rest]])
        if moves.sighted and arena.rules.forecasts.length == space.dim:
            # The one with the more weight does the worse.
            gain = aims.FAR if worst > best else -aims.FAR
            yield cycle([moves.add(x, aims.aim(space, turns.mean(axis=0), gain, turns))])
        else:
            yield cycle([moves.add(x, moves.always(y)) for y in turns])
