"""Playing against a target that draws its forecasts.

Such a target promises nothing against an outcome that has seen the draw. So y is fixed first, from
a guess at the forecast. Each of a few guessers recalls the last forecast in a like situation, and
the one that has been right most often of late is followed.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from math import dist
from operator import add

from perfcal.impl.spaces import Point
from perfcal.properties.search.adversaries.interface import (
    BaseAdversary,
    Game,
    Move,
    whatever_the_forecast,
)
from perfcal.verify.promises.score import Score

_GUESSERS = 4
"""One for each kind of situation in `_Guessers.guess`."""

_FORGETTING = 0.97
"""A guesser is judged on about its last 30 rounds, since a target's habits change as it learns."""

_MISS_EXPONENT = 0.1
"""It makes a near miss count almost as a whole one, since it may lie across the edge of a bin."""


@dataclass(frozen=True, eq=False)
class Blindfolded(BaseAdversary):
    """Shows `inner` a guess in place of each forecast. The first outcomes are `opening`."""

    inner: BaseAdversary
    score: Score
    opening: Sequence[Point]

    def moves(self, game: Game) -> Iterator[Move]:
        guessers = _Guessers(self.score)
        for t, move in enumerate(self.inner.moves(game)):
            guess = guessers.guess(game, move.x)
            y = self.opening[t] if t < len(self.opening) else move.outcome(guess)
            yield Move(move.x, whatever_the_forecast(y))
            guessers.learn(move.x, game.last_shown, y)


def _hashable(value: Point) -> Hashable:
    return tuple(value) if isinstance(value, list) else value


class _Guessers:
    def __init__(self, score: Score) -> None:
        self._summands = score.summands()
        self._known_summands: dict[Hashable, list[float]] = {}
        self._sums: list[float] = []
        """The promise's running sums. A hedger's forecast depends mostly on their signs."""
        self._recalled: dict[Hashable, Point] = {}
        self._misses = [0.0] * _GUESSERS
        self._situations: list[Hashable] = []
        self._guesses: list[Point] = []

    def guess(self, game: Game, x: list[float]) -> Point:
        length = game.rules.forecasts.length
        last = game.p[-1] if game.rounds else [1 / length] * length if length else 0.5
        signs = tuple([(total > 0) - (total < 0) for total in self._sums])
        largest_is_positive = bool(self._sums) and max(self._sums) > -min(self._sums)
        self._situations = [
            ("x", *x),
            ("the last round", *x, _hashable(last), *map(_hashable, game.y[-1:])),
            ("the signs", *x, signs),
            ("the largest sum", *x, signs, largest_is_positive),
        ]
        self._guesses = [self._recalled.get(situation, last) for situation in self._situations]
        # In a tie, the guesser that tells the most situations apart is followed.
        return self._guesses[min(reversed(range(_GUESSERS)), key=self._misses.__getitem__)]

    def learn(self, x: list[float], p: Point, y: Point) -> None:
        for i, (situation, guess) in enumerate(zip(self._situations, self._guesses, strict=True)):
            miss = (
                min(1.0, dist(guess, p) if isinstance(p, list) else abs(guess - p))
                ** _MISS_EXPONENT
            )
            self._misses[i] = _FORGETTING * self._misses[i] + miss
            self._recalled[situation] = p
        if (point := (*x, _hashable(p), _hashable(y))) not in self._known_summands:
            self._known_summands[point] = self._summands(x, p, y)
        added = self._known_summands[point]
        self._sums = list(map(add, self._sums, added)) if self._sums else added
