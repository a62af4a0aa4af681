"""The stock of moves from which strategies write their scripts."""

from functools import cached_property
from itertools import product

import numpy as np
from numpy.random import Generator

from perfcal.impl.spaces import Point, Simplex, VectorSpace
from perfcal.impl.transcript import Floats
from perfcal.properties.search import aims, places
from perfcal.properties.search.adversaries.scripts import (
    AGREEING,
    AnyResponse,
    MoveTable,
    Response,
    fixed_response,
    stepwise,
)
from perfcal.properties.search.settings import Settings

_POINTS = 16
"""Enough for every corner of a cube in four dimensions, and few enough to try all pairs."""

_EIGHTHS = 8
"""An outcome inside the range is a number of these, so that a witness is easy to read."""

_CALM = 1e-3
"""As a fraction of the range. Such numbers leave an adaptive rate far too high for large ones."""

# `any_move` draws a number from 0 to 1. Below the first of these it gives a plain move, and above
# each, if the rules allow, a move of that kind. Most are plain, as worst cases lie on the edges.
_FROM_ANSWERING, _FROM_INNER_POINT, _FROM_INNER_OUTCOME = 0.7, 0.85, 0.92


class Repertoire:
    """A move is given by its number in `table`."""

    def __init__(self, settings: Settings, rng: Generator) -> None:
        self.settings, self.rules, self.rng = settings, settings.rules, rng
        self.table = MoveTable()
        self.add = self.table.add

    @property
    def sighted(self) -> bool:
        """Whether a move can answer the forecast, or a guess at it."""
        spec = self.settings.spec
        return spec.guesses_draws if spec.randomised else self.settings.target.shows_forecasts

    @property
    def may_ask(self) -> bool:
        """Whether a move can ask for the forecasts at several x before it chooses one."""
        if self.settings.spec.randomised or self.rules.alternating or self.rules.has_vectors:
            return False
        return self.settings.target.shows_forecasts and self.rules.dim > 0

    @cached_property
    def points(self) -> Floats:
        """Features on the edge of their space."""
        formulas = self.settings.promise.formulas(0)
        return places.extremes(formulas, self.rules.features, _POINTS, self.rng)

    @cached_property
    def outcomes(self) -> list[Point]:
        """Those on the edge of their space. For numbers, the lowest and then the highest."""
        return places.edge_outcomes(self.rules.outcomes, self.rng)

    @cached_property
    def contrasting_outcomes(self) -> tuple[Point, Point]:
        """The highest and the lowest. For vectors, each favours another entry or direction."""
        space = self.rules.outcomes
        if not isinstance(space, VectorSpace):
            return space.entries.high, space.entries.low
        first, second = places.contrasting(space).tolist()
        return first, second

    @cached_property
    def telling_point(self) -> Floats:
        """Features on the edge of their space, of which the first stands out."""
        rows = places.each_alone(self.rules.features)
        return np.asarray(rows[0] if len(rows) else self.points[0])

    def small_point(self, far: Floats, size: float) -> Point:
        """Features that lie that far from 0, or from a simplex's centre, on the way to `far`."""
        space = self.rules.features
        rest = space.centre if isinstance(space, Simplex) else space.origin
        return places.toward(space, rest, far, size)

    def always(self, y: Point) -> AnyResponse:
        return fixed_response(self.rules, y)

    @cached_property
    def plain(self) -> list[int]:
        """Each of the outcomes, at each of the points."""
        return [self.add(x, self.always(y)) for x, y in product(self.points, self.outcomes)]

    def opposite(self, move: int) -> int:
        """For a plain move, one with the same x and an outcome that is far from its own."""
        point, outcome = divmod(self.plain.index(move), len(self.outcomes))
        (y,) = places.opposite(self.rules.outcomes, np.array([self.outcomes[outcome]])).tolist()
        return self.add(self.points[point], self.always(y))

    @cached_property
    def middle(self) -> list[AnyResponse]:
        """The outcome in the middle of the space, if the rules allow it."""
        space = self.rules.outcomes
        if space.only_corners:
            return []
        y = (
            places.into(space, np.array([space.centre]))[0]
            if isinstance(space, VectorSpace)
            else space.centre
        )
        return [self.always(y)]

    @cached_property
    def calm(self) -> list[int]:
        """A move with small features or else a small outcome, if the rules allow either."""
        rules, x, (y, _) = self.rules, self.telling_point, self.contrasting_outcomes
        space = rules.outcomes if rules.features.only_corners else rules.features
        if space.only_corners:
            return []
        size = _CALM * float(np.ptp(space.entries.ends))
        if space is rules.features:
            return [self.add(self.small_point(x, size), self.always(y))]
        return [self.add(x, self.always(places.toward(space, space.centre, y, size)))]

    @cached_property
    def responses(self) -> list[AnyResponse]:
        """Those that the rules allow of: oppose p, the middle, agree with p, and just miss it."""
        if not self.sighted:
            return self.middle
        if self.rules.has_vectors:
            return [*aims.plain_aims(self.rules), *self.middle]
        (low, high), middle = self.rules.outcomes.entries.ends, self.rules.outcomes.centre
        opposing = stepwise([middle], [high, low])
        if self.rules.binary:
            return [opposing]
        tiny = aims.JUST_MISSING * (high - low)
        # Once the forecast has crept to an end, these send it back to the other.
        just_above = Response((high - tiny,), ((tiny, 1.0), (low, 0.0)))
        just_below = Response((low + tiny,), ((high, 0.0), (-tiny, 1.0)))
        return [opposing, *self.middle, AGREEING, just_above, just_below]

    def any_move(self) -> int:
        rules, rng = self.rules, self.rng
        if (luck := rng.random()) < _FROM_ANSWERING:
            return self.plain[rng.integers(len(self.plain))]
        x = self.points[rng.integers(len(self.points))]
        ends = list(map(self.always, self.outcomes))
        responses = self.responses or ends
        if luck > _FROM_INNER_POINT and rules.dim:
            x, responses = places.inside(x, rules.features, rng), [*ends, responses[0]]
        elif luck > _FROM_INNER_OUTCOME and not rules.binary:
            responses = [self.always(self._inner_outcome())]
        elif luck > _FROM_INNER_POINT and rules.has_vectors and self.sighted:
            responses = [aims.random_aim(rules, rng) or responses[0]]
        return self.add(x, responses[rng.integers(len(responses))])

    def _inner_outcome(self) -> Point:
        space, rng = self.rules.outcomes, self.rng
        if isinstance(space, VectorSpace):
            corner = self.outcomes[rng.integers(len(self.outcomes))]
            return places.inside(np.array(corner), space, rng)
        return space.entries.at(rng.integers(1, _EIGHTHS) / _EIGHTHS)
