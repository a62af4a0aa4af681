"""The rules of a game: what the adversary and the target may do."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from math import fsum, hypot, isfinite, isnan

from perfcal.impl.errors import InputError
from perfcal.impl.range_ends import slack_of, to_end
from perfcal.impl.spaces import (
    UNIT,
    AnySpace,
    Box,
    EuclideanBall,
    Interval,
    Point,
    Simplex,
    VectorSpace,
)
from perfcal.verify.results.certification import SavedSpace
from perfcal.verify.results.numbers import shown

DOMAINS: dict[str, Callable[[int], VectorSpace]] = {
    "ball": EuclideanBall,
    "cube": Box,
    "boolean": lambda dim: Box(dim, Interval(0.0, 1.0, ends_only=True)),
}
"""The spaces of features that `--domain` names. Each is made from the length of x."""

FINITE = Interval(-sys.float_info.max, sys.float_info.max)

RangeLike = str | Sequence[float | str]
"""A range as users and certificates give it: "A,B", or a pair."""

_DIGITS = 15
"""An end is shown with all the digits that a float64 is sure to keep."""

_SIZE_DIGITS = 10
"""For a sum or a length, which is at fault only if it is off in its seventh digit."""


@dataclass(frozen=True)
class Rules:
    """Where x, p and y lie. With `alternating`, `predict` is called just once a round."""

    features: VectorSpace = field(default_factory=lambda: EuclideanBall(0))
    outcomes: AnySpace = UNIT
    forecasts: AnySpace = UNIT
    alternating: bool = False
    delay: int = 0
    """`update` for round t comes after `predict` for round t + delay."""

    @property
    def dim(self) -> int:
        """The length of x."""
        return self.features.dim

    @property
    def has_vectors(self) -> bool:
        """Whether p or y is one."""
        return bool(self.forecasts.length or self.outcomes.length)

    @property
    def width(self) -> int:
        """The numbers in a round."""
        return self.dim + (self.forecasts.length or 1) + (self.outcomes.length or 1)

    @property
    def binary(self) -> bool:
        """Whether each outcome is a corner of its space, such as an end of its range."""
        return self.outcomes.only_corners

    @property
    def are_of_a_log(self) -> bool:
        """No adversary chose a log's rounds, so its features may be anything."""
        return type(self.features) is VectorSpace

    @property
    def domain(self) -> str:
        """The space of features, by its name if it has one."""
        names = (name for name, space in DOMAINS.items() if space(self.dim) == self.features)
        return "any" if self.are_of_a_log else next(names, None) or space_text(self.features)

    @cached_property
    def forecast_slack(self) -> float:
        """How far rounding may take a forecast, or an entry of one, past an end of its range."""
        low, high = self.outcomes.entries.ends
        return slack_of(*self.forecasts.entries.ends, usual_size=high - low)

    def foul_in(self, x: Sequence[float], y: Point) -> str | None:
        """What is wrong with the adversary's side of a round, if anything, as a noun phrase."""
        if not self.features.contains(x):
            return "features outside the domain"
        # Decimals such as 0.1, 0.2 and 0.7 add to 1, and the floats in a log do not.
        allows = self.outcomes.nearly_contains if self.are_of_a_log else self.outcomes.contains
        return None if fits(self.outcomes, y) and allows(y) else "an outcome that is not allowed"

    def as_judged(self, p: Point) -> Point:
        """A forecast as transcripts record it: one that is just past an end counts as that end."""
        low, high = self.forecasts.entries.ends
        if self.forecasts.length:
            return [to_end(entry, low, high, self.forecast_slack) for entry in p]
        return to_end(p, low, high, self.forecast_slack)

    def statement(self) -> str:
        parts = [f"x of length {self.dim} ({self.domain})" if self.dim else "no features"]
        if self.alternating:
            parts.append("one predict a round")
        if self.delay:
            parts.append(f"updates {self.delay:,} round{'' if self.delay == 1 else 's'} late")
        parts.append(f"outcomes {_outcome_words(self.outcomes)}")
        if written(self.forecasts) != written(self.outcomes):
            parts.append(f"forecasts {range_words(self.forecasts)}")
        return ", ".join(parts)


def fits(space: AnySpace, value: object) -> bool:
    """Whether the value has the shape of the space's own: a number, or a vector of its length."""
    return (len(value) if isinstance(value, Sequence) else None) == space.length


def why_outside(space: AnySpace, vector: Sequence[float]) -> str:
    """For a vector that the space does not nearly contain: what about it is wrong."""
    low, high = space.entries.ends
    if isinstance(space, EuclideanBall) and not any(map(isnan, vector)):
        return f"its length is {shown(hypot(*vector), _SIZE_DIGITS)}"
    for i, entry in enumerate(vector):
        if not low <= entry <= (2 if isinstance(space, Simplex) else high):
            return f"entry {i} is {entry!r}"
    return f"its entries add to {shown(fsum(vector), _SIZE_DIGITS)}"


def _outcome_words(outcomes: AnySpace) -> str:
    if not outcomes.only_corners:
        return range_words(outcomes)
    if outcomes.length:
        return f"at the corners of {space_text(outcomes)}"
    return " or ".join(f"{end:.{_DIGITS}g}" for end in outcomes.entries.ends)


def read_range(name: str, given: RangeLike, *, finite: bool) -> Interval:
    """The range that was given for the flag of that name."""
    try:
        ends = given.replace("−", "-").split(",") if isinstance(given, str) else given
        low, high = map(float, ends)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f'write the range of {name} as --{name}=A,B, or a space as --{name} "simplex(3)", not '
            f"{given!r:.60}"
        ) from None
    if not low < high:
        raise InputError(f"the range of {name} must run from a number up to a larger one")
    if finite and not isfinite(high - low):
        raise InputError(f"the range of {name} must be finite")
    return Interval(low + 0.0, high + 0.0)  # adding 0 turns −0 into 0


def written(space: AnySpace) -> SavedSpace:
    """As a certificate stores it: a range by its ends, and a space of vectors by its text."""
    if space.length:
        return space_text(space)
    return [end if isfinite(end) else str(end) for end in space.entries.ends]  # JSON has no ∞


def space_text(space: AnySpace) -> str:
    """A space of vectors as a flag gives it. The text reads back to the same floats."""
    if isinstance(space, Simplex):
        return f"simplex({space.dim})"
    if isinstance(space, EuclideanBall):
        decimal = _shortest(float(space.radius))
        radius = decimal if Fraction(decimal) == space.radius else space.radius
        return f"ball({radius}, dim={space.dim})"
    low, high = map(_shortest, space.entries.ends)
    return f"box({low}, {high}, dim={space.length})"


def _shortest(number: float) -> str:
    return repr(number).removesuffix(".0")


def range_words(space: AnySpace) -> str:
    """What follows "is" for a value in the space."""
    if space.length:
        return f"in {space_text(space)}"
    if space == FINITE:
        return "finite"
    return f"in [{shown(space.entries.low, _DIGITS)}, {shown(space.entries.high, _DIGITS)}]"
