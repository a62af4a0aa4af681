"""Spaces: the sets in which features, forecasts, outcomes and comparators lie.

Code that only needs some allowed value asks the `Space`, and so serves numbers and vectors alike.
Whether a value lies in a space is decided exactly, since a game that leaves one proves nothing.
How the search draws further points from a space is in `properties/search/places.py`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import isfinite, nextafter
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Space(ABC, Generic[Value]):
    @abstractmethod
    def contains(self, value: Value) -> bool:
        """Whether the value lies in the space, with no allowance for rounding."""

    @abstractmethod
    def corners(self) -> Iterator[Value]:
        """Its extreme values, where worst cases tend to lie. There may be too many to list."""

    @property
    @abstractmethod
    def centre(self) -> Value:
        """The middle of its corners. It is not in a space that has only those."""

    @property
    def only_corners(self) -> bool:
        """Whether it has no values but its corners, so that every game can be listed."""
        return False

    @property
    def placeholder(self) -> Value:
        """An allowed value, for where one is needed and any will do."""
        return next(self.corners())


@dataclass(frozen=True)
class Interval(Space[float]):
    """The numbers from `low` to `high`, or with `ends_only` just those two."""

    low: float
    high: float
    ends_only: bool = False

    def contains(self, value: float) -> bool:
        return value in self.ends if self.ends_only else self.low <= value <= self.high

    def corners(self) -> Iterator[float]:
        return iter(self.ends)

    @property
    def centre(self) -> float:
        return self.at(0.5)

    @property
    def only_corners(self) -> bool:
        return self.ends_only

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

    def corners(self) -> Iterator[Sequence[float]]:
        """A space with no true corners gives both ends of each axis, at length 1."""
        return self._on_each_axis(1.0, -1.0)

    @property
    def centre(self) -> Sequence[float]:
        return [0.0] * self.dim

    @property
    def only_corners(self) -> bool:
        return self.dim == 0

    def _on_each_axis(self, *entries: float) -> Iterator[Sequence[float]]:
        if not self.dim:
            yield []
        for axis, entry in product(range(self.dim), entries):
            yield [entry if i == axis else 0.0 for i in range(self.dim)]


@dataclass(frozen=True)
class EuclideanBall(VectorSpace):
    """The vectors whose length is at most `radius`."""

    radius: Fraction = Fraction(1)

    def contains(self, value: Sequence[float]) -> bool:
        if not super().contains(value):
            return False
        return sum(Fraction(entry) ** 2 for entry in value) <= self.radius**2

    def corners(self) -> Iterator[Sequence[float]]:
        """Both ends of each axis."""
        reach = float(self.radius)
        if reach > self.radius:  # the nearest float may lie outside
            reach = nextafter(reach, 0)
        return self._on_each_axis(reach, -reach)


@dataclass(frozen=True)
class Box(VectorSpace):
    """The vectors whose entries all lie in `side`. If that has only its ends, these are corners."""

    side: Interval = UNIT

    def contains(self, value: Sequence[float]) -> bool:
        return super().contains(value) and all(map(self.side.contains, value))

    def corners(self) -> Iterator[Sequence[float]]:
        return product(self.side.ends, repeat=self.dim)

    @property
    def centre(self) -> Sequence[float]:
        return [self.side.centre] * self.dim

    @property
    def only_corners(self) -> bool:
        return self.side.only_corners or super().only_corners


@dataclass(frozen=True)
class Simplex(VectorSpace):
    """The vectors of weights that are at least 0 and add to 1."""

    def contains(self, value: Sequence[float]) -> bool:
        return super().contains(value) and sum(map(Fraction, value)) == 1 and min(value) >= 0

    def corners(self) -> Iterator[Sequence[float]]:
        return self._on_each_axis(1.0)

    @property
    def centre(self) -> Sequence[float]:
        """Equal weights, which in floats may miss a sum of 1 by rounding."""
        return [1 / self.dim] * self.dim
