"""Each entry of a vector stands out in a game of its own.

A learner that ignores one feature or expert among dozens does well in every game but that one.
"""

from collections.abc import Iterator

import numpy as np

from perfcal.impl.spaces import AnySpace
from perfcal.impl.transcript import Floats
from perfcal.properties.search import places
from perfcal.properties.search.adversaries.scripts import Template, cycle
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.pursuit import pursue

_MOST_ENTRIES = 128
"""Of a longer vector, this many are spread from the first to the last."""

_ON_SPLITS, _VISITS = 0.3, 32
"""For `_splits`: a portion of the work, and the rounds that each feature gets in the first games. A
learner needs several to learn those that it can tell apart."""


def play(arena: Arena) -> None:
    if not arena.score.cumulative:  # any game that moves all the features shows a K29's fault
        return
    arena.left, for_splits = arena.left * (1 - _ON_SPLITS), arena.left * _ON_SPLITS
    pursue(arena, templates(arena))
    arena.left = max(0.0, arena.left) + for_splits
    pursue(arena, list(_splits(arena)), _VISITS * min(arena.rules.dim, _MOST_ENTRIES))


def templates(arena: Arena) -> list[Template]:
    return [*of_outcomes(arena), *_of_features(arena)]


def of_outcomes(arena: Arena) -> Iterator[Template]:
    """One entry of y stands out throughout, as an expert does who is always best."""
    moves, x = arena.moves, arena.moves.points[-1]
    for y in _standing_out(arena.rules.outcomes):
        yield cycle([moves.add(x, moves.always(y))], "one entry stands out")


def _of_features(arena: Arena) -> Iterator[Template]:
    """One feature stands out throughout. Or it marks the rounds of one outcome among those of
    another, which a learner cannot get right without it."""
    moves, rows = arena.moves, _standing_out(arena.rules.features)
    high, low = map(moves.always, moves.contrasting_outcomes)
    for y in (low, high):
        yield from (cycle([moves.add(x, y)], "one feature stands out") for x in rows)
    unmarked = moves.add(arena.rules.features.origin, low)
    yield from (cycle([moves.add(x, high), unmarked], "one feature marks y") for x in rows)


def _splits(arena: Arena) -> Iterator[Template]:
    """The features stand out in turn, and one binary digit of each one's number gives its outcome.

    So any two that a learner confuses, as by a hash, have opposite outcomes in one of a few games.
    """
    moves, rows = arena.moves, places.each_alone(arena.rules.features)[:_MOST_ENTRIES]
    outcomes = list(map(moves.always, moves.contrasting_outcomes))
    for digit in range((len(rows) - 1).bit_length() if len(rows) > 2 else 0):
        turns = [moves.add(x, outcomes[i >> digit & 1]) for i, x in enumerate(rows)]
        yield cycle(turns, "the features take turns")


def _standing_out(space: AnySpace) -> list[Floats]:
    found: dict[bytes, Floats] = {}
    for rows in places.taking_turns(space):
        chosen = np.unique(np.linspace(0, len(rows) - 1, _MOST_ENTRIES).round()).astype(int)
        # The last entry comes first, since a slip in a loop's end ignores that one.
        found |= {row.tobytes(): row for row in np.roll(rows[chosen], 1, axis=0)}
    return list(found.values())
