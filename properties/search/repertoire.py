"""The stock of moves from which strategies write their scripts."""

from functools import cached_property
from itertools import product

from numpy.random import Generator

from perfcal.impl.transcript import Floats
from perfcal.properties.search import places
from perfcal.properties.search.adversaries.scripts import (
    AGREEING,
    MoveTable,
    Response,
    always,
    stepwise,
)
from perfcal.properties.search.settings import Settings

_POINTS = 16
"""Enough for every corner of a cube in four dimensions, and few enough to try all pairs."""

_JUST_MISSING = 1e-9
"""As a fraction of the range: an error so small that code may take it for none."""

_EIGHTHS = 8
"""An outcome inside the range is a number of these, so that a witness is easy to read."""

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
        return self.settings.target.shows_forecasts or self.settings.spec.randomised

    @property
    def may_ask(self) -> bool:
        """Whether a move can ask for the forecasts at several x before it chooses one."""
        if self.settings.spec.randomised or self.rules.alternating:
            return False
        return self.settings.target.shows_forecasts and self.rules.dim > 0

    @cached_property
    def points(self) -> Floats:
        """Features on the edge of their space."""
        formulas = self.settings.promise.formulas(0)
        return places.extremes(formulas, self.rules.features, _POINTS, self.rng)

    @cached_property
    def plain(self) -> list[int]:
        """The lowest and then the highest outcome, at each of the points."""
        rounds = product(self.points, self.rules.outcomes.corners())
        return [self.add(x, always(y)) for x, y in rounds]

    @cached_property
    def responses(self) -> list[Response]:
        """Those that the rules allow of: oppose p, the middle, agree with p, and just miss it."""
        (low, high), middle = self.rules.outcomes.entries.ends, self.rules.outcomes.centre
        opposing = stepwise([middle], [high, low])
        if self.rules.binary:
            return [opposing] if self.sighted else []
        if not self.sighted:
            return [always(middle)]
        tiny = _JUST_MISSING * (high - low)
        # Once the forecast has crept to an end, these send it back to the other.
        just_above = Response((high - tiny,), ((tiny, 1.0), (low, 0.0)))
        just_below = Response((low + tiny,), ((high, 0.0), (-tiny, 1.0)))
        return [opposing, always(middle), AGREEING, just_above, just_below]

    def any_move(self) -> int:
        rules, rng = self.rules, self.rng
        if (luck := rng.random()) < _FROM_ANSWERING:
            return self.plain[rng.integers(len(self.plain))]
        x = self.points[rng.integers(len(self.points))]
        ends = [always(y) for y in rules.outcomes.corners()]
        responses = self.responses or ends
        if luck > _FROM_INNER_POINT and rules.dim:
            x, responses = places.inside(x, rules.features, rng), [*ends, responses[0]]
        elif luck > _FROM_INNER_OUTCOME and not rules.binary:
            responses = [always(rules.outcomes.entries.at(rng.integers(1, _EIGHTHS) / _EIGHTHS))]
        return self.add(x, responses[rng.integers(len(responses))])
