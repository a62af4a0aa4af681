"""Spaces: the sets in which features, forecasts, outcomes and comparators lie.

Code that only needs some allowed value asks the `Space`, and so serves numbers and vectors alike.
Whether a value lies in a space is decided exactly, since a game that leaves one proves nothing.
How the search draws further points from a space is in `properties/search/places.py`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product
from math import fsum, hypot, isfinite, nextafter
from typing import Any, Generic, Self, TypeVar

Value = TypeVar("Value")

Point = Any
"""A forecast or an outcome: a float, or a list of them. Only the game's rules say which."""

SIZE_SLACK = 1e-6
"""How far rounding may take a sum of weights past 1, or a length past its radius, as a fraction of
that. It is about ten roundings in float32, in which many models work."""


class Space(ABC, Generic[Value]):
    @abstractmethod
    def contains(self, value: Value) -> bool:
        """Whether the value lies in the space, with no allowance for rounding."""

    def nearly_contains(self, value: Value) -> bool:
        """The same, but a sum or a length may be off by `SIZE_SLACK`."""
        return self.contains(value)

    @abstractmethod
    def corners(self) -> Iterator[Value]:
        """Its extreme values, where worst cases tend to lie. There may be too many to list."""

    @abstractmethod
    def at_corners(self) -> Self:
        """The space of its corners alone."""

    @property
    @abstractmethod
    def centre(self) -> Value:
        """The middle of its corners. It is not in a space that has only those."""

    @property
    @abstractmethod
    def length(self) -> int | None:
        """Of its vectors. It is None for a space of numbers."""

    @property
    @abstractmethod
    def entries(self) -> "Interval":
        """The range of each entry of its vectors, or of its numbers."""

    @property
    def only_corners(self) -> bool:
        """Whether it has no values but its corners, so that every game can be listed."""
        return False

    @property
    def placeholder(self) -> Value:
        """An allowed value, for where one is needed and any will do."""
        return next(self.corners())


AnySpace = Space[Point]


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

    def at_corners(self) -> Self:
        return replace(self, ends_only=True)

    @property
    def centre(self) -> float:
        return self.at(0.5)

    @property
    def length(self) -> None:
        return None

    @property
    def entries(self) -> "Interval":
        return self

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
EVERY_NUMBER = Interval(-float("inf"), float("inf"))


@dataclass(frozen=True)
class VectorSpace(Space[Sequence[float]]):
    """All vectors of `dim` finite entries. Each subclass allows only some of them."""

    dim: int

    def contains(self, value: Sequence[float]) -> bool:
        return len(value) == self.dim and all(map(isfinite, value))

    def corners(self) -> Iterator[Sequence[float]]:
        """A space with no true corners gives both ends of each axis, at length 1."""
        return self._on_each_axis(1.0, -1.0)

    def at_corners(self) -> Self:
        raise TypeError("a space without bounds has no corners to keep to")

    @property
    def centre(self) -> Sequence[float]:
        return [0.0] * self.dim

    @property
    def origin(self) -> Sequence[float]:
        """The allowed vector that is plainest: 0 if that is one, and else one with many 0s."""
        return [0.0] * self.dim

    @property
    def length(self) -> int:
        return self.dim

    @property
    def entries(self) -> Interval:
        return EVERY_NUMBER

    @property
    def only_corners(self) -> bool:
        return self.dim == 0

    def _on_each_axis(self, *entries: float) -> Iterator[Sequence[float]]:
        if not self.dim:
            yield []
        for axis, entry in product(range(self.dim), entries):
            yield [entry if i == axis else 0.0 for i in range(self.dim)]

    def _is_on_an_axis(self, value: Sequence[float], *entries: float) -> bool:
        not_zero = [entry for entry in value if entry]
        return len(value) == self.dim and len(not_zero) == 1 and not_zero[0] in entries


@dataclass(frozen=True)
class EuclideanBall(VectorSpace):
    """The vectors whose length is at most `radius`, or with `ends_only` the ends of its axes."""

    radius: Fraction = Fraction(1)
    ends_only: bool = False

    def contains(self, value: Sequence[float]) -> bool:
        if self.ends_only:
            return self._is_on_an_axis(value, *self.entries.ends)
        if not super().contains(value):
            return False
        return sum(Fraction(entry) ** 2 for entry in value) <= self.radius**2

    def nearly_contains(self, value: Sequence[float]) -> bool:
        return len(value) == self.dim and hypot(*value) <= self.reach * (1 + SIZE_SLACK)

    def corners(self) -> Iterator[Sequence[float]]:
        """Both ends of each axis."""
        return self._on_each_axis(self.reach, -self.reach)

    def at_corners(self) -> Self:
        return replace(self, ends_only=True)

    @property
    def reach(self) -> float:
        """The radius as a float. The nearest float may lie outside, and is then passed over."""
        nearest = float(self.radius)
        return nextafter(nearest, 0) if nearest > self.radius else nearest

    @property
    def origin(self) -> Sequence[float]:
        return self.placeholder if self.ends_only else super().origin

    @property
    def entries(self) -> Interval:
        return Interval(-self.reach, self.reach)

    @property
    def only_corners(self) -> bool:
        return self.ends_only or super().only_corners


@dataclass(frozen=True)
class Box(VectorSpace):
    """The vectors whose entries all lie in `side`. If that has only its ends, these are corners."""

    side: Interval = UNIT

    def contains(self, value: Sequence[float]) -> bool:
        return len(value) == self.dim and all(map(self.side.contains, value))

    def corners(self) -> Iterator[Sequence[float]]:
        return map(list, product(self.side.ends, repeat=self.dim))

    def at_corners(self) -> Self:
        return replace(self, side=self.side.at_corners())

    @property
    def centre(self) -> Sequence[float]:
        return [self.side.centre] * self.dim

    @property
    def origin(self) -> Sequence[float]:
        return [0.0 if self.side.contains(0.0) else min(self.side.ends, key=abs)] * self.dim

    @property
    def entries(self) -> Interval:
        return self.side

    @property
    def only_corners(self) -> bool:
        return self.side.only_corners or super().only_corners


@dataclass(frozen=True)
class Simplex(VectorSpace):
    """The vectors of weights that are at least 0 and add to 1. With `ends_only`, one has it all."""

    ends_only: bool = False

    def contains(self, value: Sequence[float]) -> bool:
        if self.ends_only:
            return self._is_on_an_axis(value, 1.0)
        return super().contains(value) and sum(map(Fraction, value)) == 1 and min(value) >= 0

    def nearly_contains(self, value: Sequence[float]) -> bool:
        are_weights = len(value) == self.dim and all(0 <= entry <= 2 for entry in value)
        # Rounded, so that 0.333333 three times over counts as within a millionth.
        return are_weights and round(abs(fsum(value) - 1), 12) <= SIZE_SLACK

    def corners(self) -> Iterator[Sequence[float]]:
        return self._on_each_axis(1.0)

    def at_corners(self) -> Self:
        return replace(self, ends_only=True)

    @property
    def centre(self) -> Sequence[float]:
        """Equal weights, which in floats may miss a sum of 1 by rounding."""
        return [1 / self.dim] * self.dim

    @property
    def origin(self) -> Sequence[float]:
        return self.placeholder

    @property
    def entries(self) -> Interval:
        return UNIT

    @property
    def only_corners(self) -> bool:
        return self.ends_only
