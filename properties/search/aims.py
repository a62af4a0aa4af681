"""Making aims: the moves that answer the forecast in a game with vectors."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from perfcal.impl.spaces import AnySpace, Box, EuclideanBall, Interval, Simplex, VectorSpace
from perfcal.impl.transcript import Floats
from perfcal.properties.search import places
from perfcal.properties.search.adversaries.scripts import Aim
from perfcal.verify.promises.rules import Rules

FAR = 1e12
"""A matrix this large sends the outcome to the edge of its space, unless p is all but at the point
from which the aim turns."""

JUST_MISSING = 1e-9
"""As a fraction of the range: an error so small that code may take it for none."""

MOST_IN_A_MATRIX = 2048
"""Entries. An aim with more would cost more than most targets do."""


def aim(
    space: AnySpace, offset: Floats, matrix: Floats | float, among: Floats | None = None
) -> Aim:
    """At any outcome of the space, or at one of those that are listed in `among`."""
    rows = matrix if isinstance(matrix, float) else _as_tuples(matrix)
    if among is None and isinstance(space, Simplex | EuclideanBall) and _lands_on_corners(space):
        among = np.array(list(space.corners()))
    if among is not None:
        return Aim(tuple(offset.tolist()), rows, ("choices", _as_tuples(among)))
    if isinstance(space, EuclideanBall):
        radius = space.reach * (1 - places.rounding_of_a_norm(space.dim))
        return Aim(tuple(offset.tolist()), rows, ("ball", radius))
    landing = "corners" if space.only_corners else "box"
    return Aim(tuple(offset.tolist()), rows, (landing, space.entries.ends))


def _lands_on_corners(space: VectorSpace) -> bool:
    """Weights that are worked out from p would not add to exactly 1."""
    return space.only_corners or isinstance(space, Simplex)


def _as_tuples(matrix: Floats) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.tolist()))


def playing_field(rules: Rules) -> AnySpace:
    """Where forecasts are likely to lie: in their own space, or else near the outcomes."""
    if np.isfinite(rules.forecasts.entries.ends).all():
        return rules.forecasts
    side = Interval(*rules.outcomes.entries.ends)
    return Box(length, side) if (length := rules.forecasts.length) else side


def plain_aims(rules: Rules) -> Iterator[Aim]:
    """Those that need to know nothing of the promise, the likeliest first."""
    if rules.forecasts.length == rules.outcomes.length:
        yield from _entry_for_entry(rules)
    elif not rules.outcomes.length and not rules.binary:
        yield from _beside_each_entry(rules)


def _entry_for_entry(rules: Rules) -> Iterator[Aim]:
    """Where y has an entry for each of p's, as losses have for weights and a class for chances."""
    space, centre = rules.outcomes, np.array(playing_field(rules).centre)
    middle, (low, high) = np.array(space.centre), space.entries.ends
    for gain in (FAR, -FAR):  # high where p is high, as a loss is; or low there, as a reward is
        yield aim(space, middle - gain * centre, gain)
    if isinstance(space, Box):  # the same, but for the one largest or smallest entry of p alone
        alone = np.eye(len(middle), dtype=bool)
        for among in (np.where(alone, high, low), np.where(alone, low, high)):
            yield from (aim(space, middle, gain, among) for gain in (FAR, -FAR))
    if not isinstance(space, Simplex) and not space.only_corners:
        yield aim(space, np.zeros(len(middle)), 1.0)  # y = p


def _beside_each_entry(rules: Rules) -> Iterator[Aim]:
    """Where y is a number, and p may be the ends of an interval or some quantiles."""
    low, high = rules.outcomes.entries.ends
    for row in np.eye(rules.forecasts.length or 1):
        for gap in (JUST_MISSING, -JUST_MISSING):
            yield aim(rules.outcomes, np.array([gap * (high - low)]), row[None])


def random_aim(rules: Rules, rng: Generator) -> Aim | None:
    """Toward or away from a random forecast, perhaps turned. None if the vectors are too long."""
    (pivot,) = places.random_outcomes(playing_field(rules), 1, rng)
    shape = rules.outcomes.length or 1, rules.forecasts.length or 1
    matrix: Floats | float
    if shape[0] == shape[1] and rng.random() < 1 / 2:
        matrix = FAR * float(rng.choice([-1, 1]))
    elif shape[0] * shape[1] <= MOST_IN_A_MATRIX:
        matrix = FAR * rng.normal(size=shape)
    else:
        return None
    offset = np.atleast_1d(rules.outcomes.centre) - np.dot(matrix, np.atleast_1d(pivot))
    return aim(rules.outcomes, offset, matrix)
