"""Players: Nature's side of one game, move by move."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from perfcal.impl.transcript import Floats, Transcript
from perfcal.properties.search.adversaries.phases import Respond

FeatureRow = list[float]


class Player(ABC):
    """Plays `rounds` rounds, and then as many more as `more` asks for."""

    def __init__(self, dim: int, rounds: int) -> None:
        self.dim, self.rounds = dim, rounds
        self.more: Callable[[Player], int] = lambda player: 0
        self.ask: Callable[[FeatureRow], float] = lambda x: self.guess()
        """The forecast at some x, for choosing this round's, where the target can be asked."""
        self.xs: list[FeatureRow] = []
        self.ps: list[float] = []
        self.ys: list[float] = []
        self._mean = 0.5

    @abstractmethod
    def features(self, t: int) -> FeatureRow:
        """x for round t, counted from 0."""

    @abstractmethod
    def outcome(self, t: int, p: float) -> float:
        """y for round t, given its forecast or a guess at it."""

    def guess(self) -> float:
        """A stand-in for a forecast that cannot be seen: the running mean of recent outcomes."""
        return self._mean

    def see(self, p: float, y: float) -> None:
        self.ps.append(p)
        self.ys.append(y)
        self._mean += (y - self._mean) / 8

    def move(self) -> FeatureRow | None:
        """Begin the next round, or end the game."""
        if (t := len(self.xs)) >= self.rounds:
            self.rounds += self.more(self)
            if t >= self.rounds:
                return None
        self.xs.append(x := self.features(t))
        return x

    def points(self, start: int = 0, stop: int | None = None) -> Floats:
        rows = self.xs[start:stop]
        return np.array(rows, dtype=float).reshape(len(rows), self.dim)

    def transcript(self, start: int = 0) -> Transcript:
        """The rounds that are complete."""
        x = self.points(start, len(self.ys))
        return Transcript(x, np.array(self.ps[start:]), np.array(self.ys[start:]))


class Scripted(Player):
    """Its features are fixed beforehand, and so is its rule for outcomes."""

    def __init__(self, x: Floats, respond: Respond) -> None:
        super().__init__(x.shape[1], len(x))
        self._x: list[FeatureRow] = x.tolist()
        self._respond = respond

    def features(self, t: int) -> FeatureRow:
        return self._x[t]

    def outcome(self, t: int, p: float) -> float:
        return self._respond(t, p)
