"""A game, and the one interface through which any adversary plays it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from perfcal.impl.spaces import AnySpace, Point
from perfcal.impl.transcript import Floats, Transcript
from perfcal.verify.promises.rules import Rules


class Move(NamedTuple):
    """The adversary's side of one round."""

    x: list[float]
    outcome: Callable[[Point], Point]
    """From the round's forecast to y."""
    expected: float | None = None
    """The forecast that the adversary counts on, for where it cannot be shown the real one."""


class BaseAdversary(ABC):
    @abstractmethod
    def moves(self, game: "Game") -> Iterator[Move]:
        """A move for each round, until it has no more or the game ends.

        When the next move is asked for, `game` already holds the round that the last one began.
        """


class Length(NamedTuple):
    """How long a game lasts: `first` rounds, and then as many as any `more` gives each time."""

    first: float
    more: Callable[["Game"], int] | None = None

    def at_most(self, rounds: int) -> "Length":
        first, more = min(self.first, rounds), self.more
        return Length(first, more and (lambda game: min(more(game), rounds - game.rounds)))


ALL_MOVES = Length(inf)
"""The game lasts for as long as its adversary has moves."""


class Game:
    """One play, from a new target to its last round. Whoever runs it adds each round."""

    def __init__(
        self, rules: Rules, length: Length, ask: Callable[[list[float]], float] | None = None
    ) -> None:
        self.rules = rules
        self.ask = ask
        """For choosing x: the forecast that an x would get now, if the target can be asked."""
        self.planned, self._more = length
        """The round after which it is next decided whether the game goes on."""
        self.cut_short = False
        """Whether time ran out while the game had rounds to go."""
        self.x: list[list[float]] = []
        self.p: list[Point] = []
        self.y: list[Point] = []
        self.last_shown: Point = None
        """The forecast that the adversary was shown in the last round, which may be a guess."""

    @property
    def rounds(self) -> int:
        """Those that are complete. This is also the present round's index, counted from 0."""
        return len(self.y)

    def add(self, x: list[float], p: Point, y: Point) -> None:
        self.x.append(x)
        self.p.append(p)
        self.y.append(y)
        self.last_shown = p

    def goes_on(self) -> bool:
        if self._more and self.rounds >= self.planned:
            self.planned += self._more(self)
        return self.rounds < self.planned

    def moves_of(self, adversary: BaseAdversary) -> Iterator[Move]:
        """The adversary's moves, for as long as the game goes on."""
        moves = adversary.moves(self)
        while self.goes_on() and (move := next(moves, None)):
            yield move

    def transcript(self, start: int = 0) -> Transcript:
        """The complete rounds, but for the first `start`."""
        x = np.array(self.x[start:], dtype=float).reshape(self.rounds - start, self.rules.dim)
        p, y = (
            as_rounds(self.rules.forecasts, self.p[start:]),
            as_rounds(self.rules.outcomes, self.y[start:]),
        )
        return Transcript(x, p, y)


def as_rounds(space: AnySpace, values: ArrayLike) -> Floats:
    """Forecasts or outcomes of that space, as a transcript holds them. There may be none."""
    return np.reshape(np.asarray(values, dtype=float), (-1, space.length) if space.length else -1)


def whatever_the_forecast(y: Point) -> Callable[[Point], Point]:
    """The `outcome` of a move that does not look at the forecast."""
    return lambda p: y
