"""Spaces: the sets in which features, forecasts, outcomes and comparators lie.

Whether a value lies in a space is decided exactly, since a game that leaves one proves nothing.
How the search picks points from a space is in `properties/search/places.py`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import isfinite
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Space(ABC, Generic[Value]):
    @abstractmethod
    def contains(self, value: Value) -> bool:
        """Whether the value lies in the space, with no allowance for rounding."""


@dataclass(frozen=True)
class Interval(Space[float]):
    """The numbers from `low` to `high`, or with `ends_only` just those two."""

    low: float
    high: float
    ends_only: bool = False

    def contains(self, value: float) -> bool:
        return value in self.ends if self.ends_only else self.low <= value <= self.high

    @property
    def ends(self) -> tuple[float, float]:
        return self.low, self.high

    def at(self, fraction: float) -> float:
        """The number that lies this fraction of the way from `low` to `high`."""
        if fraction >= 1:
            return self.high
        return min(self.high, self.low + fraction * (self.high - self.low))

    def fraction_at(self, value: float) -> float:
        """How far from `low` to `high` a number lies, cut off at 0 and 1."""
        if value < self.low:
            return 0.0
        return 1.0 if value > self.high else (value - self.low) / (self.high - self.low)


UNIT = Interval(0.0, 1.0)


@dataclass(frozen=True)
class VectorSpace(Space[Sequence[float]]):
    """All vectors of `dim` finite entries. Each subclass allows only some of them."""

    dim: int

    def contains(self, value: Sequence[float]) -> bool:
        return len(value) == self.dim and all(map(isfinite, value))


@dataclass(frozen=True)
class EuclideanBall(VectorSpace):
    """The vectors whose length is at most `radius`."""

    radius: Fraction = Fraction(1)

    def contains(self, value: Sequence[float]) -> bool:
        if not super().contains(value):
            return False
        return sum(Fraction(entry) ** 2 for entry in value) <= self.radius**2


@dataclass(frozen=True)
class Box(VectorSpace):
    """The vectors whose entries all lie in `side`. If that has only its ends, these are corners."""

    side: Interval = UNIT

    def contains(self, value: Sequence[float]) -> bool:
        return super().contains(value) and all(map(self.side.contains, value))


@dataclass(frozen=True)
class Simplex(VectorSpace):
    """The vectors of weights that are at least 0 and add to 1."""

    def contains(self, value: Sequence[float]) -> bool:
        return super().contains(value) and sum(map(Fraction, value)) == 1 and min(value) >= 0
