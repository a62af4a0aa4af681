"""The rules of a game: what the adversary and the target may do."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import isfinite

from perfcal.impl.errors import InputError
from perfcal.impl.range_ends import slack_of, to_end
from perfcal.impl.spaces import UNIT, Box, EuclideanBall, Interval, VectorSpace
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


@dataclass(frozen=True)
class Rules:
    """Where x, p and y lie. With `alternating`, `predict` is called just once a round."""

    features: VectorSpace = field(default_factory=lambda: EuclideanBall(0))
    outcomes: Interval = UNIT
    forecasts: Interval = UNIT
    alternating: bool = False

    @property
    def dim(self) -> int:
        """The length of x."""
        return self.features.dim

    @property
    def binary(self) -> bool:
        """Whether each outcome is an end of its range."""
        return self.outcomes.ends_only

    @property
    def domain(self) -> str:
        """The name of the space of features. A log's features may be anything."""
        names = (name for name, space in DOMAINS.items() if space(self.dim) == self.features)
        return next(names, "any")

    @cached_property
    def forecast_slack(self) -> float:
        """How far rounding may take a forecast past an end of its range."""
        return slack_of(*self.forecasts.ends, usual_size=self.outcomes.high - self.outcomes.low)

    def foul_in(self, x: Sequence[float], y: float) -> str | None:
        """What is wrong with the adversary's side of a round, if anything, as a noun phrase."""
        if not self.features.contains(x):
            return "features outside the domain"
        return None if self.outcomes.contains(y) else "an outcome that is not allowed"

    def as_judged(self, p: float) -> float:
        """A forecast as transcripts record it: one that is just past an end counts as that end."""
        return to_end(p, self.forecasts.low, self.forecasts.high, self.forecast_slack)

    def statement(self) -> str:
        parts = [f"x of length {self.dim} ({self.domain})" if self.dim else "no features"]
        if self.alternating:
            parts.append("one predict a round")
        ends = " or ".join(f"{end:.{_DIGITS}g}" for end in self.outcomes.ends)
        parts.append(f"outcomes {ends if self.binary else range_words(self.outcomes)}")
        if self.forecasts.ends != self.outcomes.ends:
            parts.append(f"forecasts {range_words(self.forecasts)}")
        return ", ".join(parts)


def read_range(name: str, given: RangeLike, *, finite: bool) -> Interval:
    """The range of the outcomes or of the forecasts, as `name` says."""
    try:
        ends = given.replace("−", "-").split(",") if isinstance(given, str) else given
        low, high = map(float, ends)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"write the range of {name} as --{name}=A,B, not {given!r:.60}") from None
    if not low < high:
        raise InputError(f"the range of {name} must run from a number up to a larger one")
    if finite and not isfinite(high - low):
        raise InputError(f"the range of {name} must be finite")
    return Interval(low + 0.0, high + 0.0)  # adding 0 turns −0 into 0


def written(interval: Interval) -> list[float | str]:
    """The ends as JSON, which has no number for infinity."""
    return [end if isfinite(end) else str(end) for end in interval.ends]


def range_words(interval: Interval) -> str:
    """What follows "is" for a number in the interval."""
    if interval == FINITE:
        return "finite"
    return f"in [{shown(interval.low, _DIGITS)}, {shown(interval.high, _DIGITS)}]"
