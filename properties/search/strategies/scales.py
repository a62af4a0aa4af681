"""Plain games in which the features, the outcomes or the errors are small, at every size.

A guard under a root, a floor or a dead zone does no harm among numbers near 1. In a game of numbers
just below it, the learner stands still while its regret grows.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from math import floor, log10

import numpy as np

from perfcal.impl.spaces import AnySpace, Simplex
from perfcal.properties.search import aims, places
from perfcal.properties.search.adversaries.scripts import AnyResponse, Response, Template, cycle
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.pursuit import pursue

_Cycles = Callable[[float], Iterator[list[int]]]
"""From a size to the moves of some cycles."""

_DIGITS = (1, 5, 2)
"""Sizes are these times a power of ten, so that a witness is easy to read. A threshold is then
never more than 2.5 times the next size below it."""

_LIKELIEST_POWER, _LEAST_POWER, _MOST_POWERS = -4, -12, 40
"""Guards in real code lie near 10⁻⁴. Below 10⁻¹², a forecast near 1 has few digits left for an
error. A very wide space gets no more powers than that, evenly spread."""


def play(arena: Arena) -> None:
    if arena.score.cumulative:  # a K29 meets faint errors and tiny features in the long games
        pursue(arena, templates(arena))


def templates(arena: Arena) -> list[Template]:
    """The likeliest sizes first."""
    rules = arena.rules
    kinds: list[tuple[AnySpace, _Cycles]] = [
        (rules.features, partial(_small_features, arena)),
        (rules.outcomes, partial(_small_outcomes, arena)),
        (rules.outcomes, partial(_small_errors, arena)),
    ]
    ranked = [
        (rank, tuple(moves))
        for space, cycles in kinds
        if not space.only_corners
        for rank, size in enumerate(_sizes(arena, space))
        for moves in cycles(size)
    ]
    ranked.sort(key=lambda pair: pair[0])
    return list(map(cycle, dict.fromkeys(moves for _, moves in ranked)))


def _sizes(arena: Arena, space: AnySpace) -> list[float]:
    """From the space's own down to where a typed tolerance hides a whole game's sum. Since the
    work may pay for only some, each that comes next lies between earlier ones."""
    low, high = space.entries.ends
    highest = floor(log10(high - low))
    stated = arena.hunt.settings.promise.stated()
    hidden = 0.0 if stated.tolerance_floor else stated.tolerance / arena.longest
    lowest = max(_LEAST_POWER + min(0, highest), floor(log10(hidden)) if hidden else -np.inf)
    spread = np.linspace(min(lowest, highest), highest, _MOST_POWERS).round().astype(int)
    powers = sorted(
        set(spread.tolist()), key=lambda power: (power % 2, abs(power - _LIKELIEST_POWER))
    )
    sizes = (float(f"{digit}e{power}") for digit, power in product(_DIGITS, powers))
    return [size for size in sizes if size < high - low]


def _small_features(arena: Arena, size: float) -> Iterator[list[int]]:
    """One feature alone, all of them, and one beside large ones. The outcomes stay large."""
    moves, space = arena.moves, arena.rules.features
    high, low = map(moves.always, moves.contrasting_outcomes)
    for far in (moves.telling_point, moves.points[-1]):
        x = moves.small_point(far, size)
        up, down = moves.add(x, high), moves.add(x, low)
        yield from ([up], [down], [up, down], [up, moves.add(space.origin, low)])
    for x in places.with_one_small(space, size):
        up = moves.add(x, high)
        yield from ([up], [up, moves.add(np.where(abs(x) > size, x, 0.0), low)])


def _small_outcomes(arena: Arena, size: float) -> Iterator[list[int]]:
    """Near 0, near the middle and near the edge: always on one side, and on two in turn. Then near
    one edge in turn with the other, and with one entry small beside large ones."""
    moves, space = arena.moves, arena.rules.outcomes
    contrasting = moves.contrasting_outcomes
    anchors = [space.centre, *contrasting]
    if space.entries.contains(0.0) and not isinstance(space, Simplex):
        anchors.insert(0, np.zeros_like(space.centre))
    for anchor in anchors:
        first, second = (
            moves.add(moves.telling_point, moves.always(places.toward(space, anchor, far, size)))
            for far in contrasting
        )
        yield from ([first], [second], [first, second])
    for near, far in (contrasting, contrasting[::-1]):
        turns = places.toward(space, near, far, size), far
        yield [moves.add(moves.telling_point, moves.always(y)) for y in turns]
    for y in places.with_one_small(space, size):
        yield [moves.add(moves.telling_point, moves.always(y))]


def _small_errors(arena: Arena, size: float) -> Iterator[list[int]]:
    """The outcome just misses the forecast, always on the same side."""
    moves, rules = arena.moves, arena.rules
    responses: list[AnyResponse] = []
    if not moves.sighted or isinstance(rules.outcomes, Simplex):
        return
    for error in (size, -size):
        if not rules.has_vectors:
            responses.append(Response((), ((error, 1.0),)))
        elif (length := rules.outcomes.length) == rules.forecasts.length:
            responses.append(aims.aim(rules.outcomes, error * np.eye(length or 1)[0], 1.0))
        elif not length:  # p may be an interval, or some quantiles
            for row in np.eye(rules.forecasts.length or 1)[[0, -1]]:
                responses.append(aims.aim(rules.outcomes, np.array([error]), row[None]))
    yield from ([moves.add(moves.telling_point, response)] for response in responses)
