"""For `greedy` in a game with vectors: the aim that gains most in one round.

A round's gain is taken to be linear in y, with a slope that is linear in p. That is exact for a
linear or a squared loss, and near enough for a logarithm to pick the right corner.
"""

import numpy as np

from perfcal.impl.transcript import Floats, Transcript
from perfcal.properties.search import aims, places
from perfcal.properties.search.adversaries.interface import as_rounds
from perfcal.properties.search.adversaries.scripts import AnyResponse, Template, cycle
from perfcal.properties.search.arena import Arena

_POINTS_IN_A_CYCLE = (1, 1, 2, 3, 6)
"""With features, a template goes round this many x, each with an aim of its own."""

_NUDGE = 0.1
"""Slopes are taken over this fraction of the entries' range. A short step would miss a jump."""

_SPREADS = (0.0, 0.0, 0.1, 0.5)
"""How far from the middle of their space forecasts are expected, as a fraction of the way to a
random one."""


def pushing(arena: Arena, part: int) -> Template:
    """For one direction of the part, which the score draws at random."""
    moves, rng = arena.moves, arena.rng
    x = moves.points[rng.integers(len(moves.points), size=rng.choice(_POINTS_IN_A_CYCLE))]
    responses = _best_responses(arena, part, x if arena.rules.dim else x[:1])
    return cycle(list(map(moves.add, x, responses)), f"push {arena.score.parts[part]}")


def _best_responses(arena: Arena, part: int, x: Floats) -> list[AnyResponse]:
    rules, rng, field = arena.rules, arena.rng, aims.playing_field(arena.rules)
    centre, middle = np.atleast_1d(field.centre), np.atleast_1d(rules.outcomes.centre)
    if len(centre) * len(middle) > aims.MOST_IN_A_MATRIX:
        aim = aims.random_aim(rules, rng)
        return [aim or arena.moves.always(rules.outcomes.placeholder)] * len(x)
    (anywhere,) = places.random_outcomes(field, 1, rng)
    expected = centre + rng.choice(_SPREADS) * (anywhere - centre)
    p_step, y_step = (_NUDGE * np.ptp(space.entries.ends) for space in (field, rules.outcomes))
    p, y = _and_nudged(expected, p_step), _and_nudged(middle, y_step)
    at_x, at_p, at_y = np.indices((len(x), len(p), len(y))).reshape(3, -1)
    rounds = Transcript(x[at_x], as_rounds(field, p[at_p]), as_rounds(rules.outcomes, y[at_y]))
    gains = arena.score.gains(part, rng, rounds).reshape(len(x), len(p), len(y))
    responses: list[AnyResponse] = []
    for by_p_and_y in gains:
        slopes = by_p_and_y[:, 1:] - by_p_and_y[:, :1]
        matrix = (slopes[1:] - slopes[0]).T / p_step
        size = aims.FAR / (abs(slopes).max() or 1.0)
        offset = middle + size * (slopes[0] - matrix @ expected)
        responses.append(aims.aim(rules.outcomes, offset, size * matrix))
    return responses


def _and_nudged(point: Floats, step: float) -> Floats:
    """The point, and then the same with each entry in turn raised by that step."""
    return point + step * np.eye(len(point) + 1, len(point), -1)
