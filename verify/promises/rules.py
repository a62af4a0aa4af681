"""The game: what Nature and the forecaster may do."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import isfinite
from typing import Any

from perfcal.impl.errors import InputError
from perfcal.impl.range_ends import slack_of, to_end
from perfcal.verify.results.common import Json
from perfcal.verify.results.numbers import shown

DOMAINS = ("ball", "cube", "boolean")

Range = tuple[float, float]

UNIT: Range = (0.0, 1.0)
FINITE: Range = (-sys.float_info.max, sys.float_info.max)


def in_domain(x: Sequence[float], domain: str) -> bool:
    if not all(map(isfinite, x)):
        return False
    if domain == "ball":
        return sum(Fraction(v) ** 2 for v in x) <= 1
    return domain == "any" or all(v in (0, 1) if domain == "boolean" else 0 <= v <= 1 for v in x)


def read_range(name: str, given: Any, *, finite: bool) -> Range:
    """From "A,B" or from a pair."""
    try:
        low, high = map(
            float, given.replace("−", "-").split(",") if isinstance(given, str) else given
        )
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"write the range of {name} as --{name}=A,B, not {given!r:.60}") from None
    if not low < high:
        raise InputError(f"the range of {name} must run from a number up to a larger one")
    if finite and not isfinite(high - low):
        raise InputError(f"the range of {name} must be finite")
    return low + 0.0, high + 0.0


def outcomes_in(given: Json) -> Range:
    return read_range("outcomes", given["outcomes"], finite=True) if "outcomes" in given else UNIT


def written(span: Range) -> list[float | str]:
    """As JSON, which has no number for infinity."""
    return [end if isfinite(end) else str(end) for end in span]


def range_words(span: Range) -> str:
    """What follows "is" for a number in the range."""
    return "finite" if span == FINITE else f"in [{shown(span[0], 15)}, {shown(span[1], 15)}]"


@dataclass(frozen=True)
class Rules:
    """A log's `domain` is "any". With `binary`, an outcome is an end of its range."""

    dim: int = 0
    domain: str = "ball"
    binary: bool = False
    outcomes: Range = UNIT
    forecasts: Range = UNIT
    alternating: bool = False

    def allows_features(self, x: Sequence[float]) -> bool:
        return len(x) == self.dim and in_domain(x, self.domain)

    def allows_outcome(self, y: float) -> bool:
        return y in self.outcomes if self.binary else self.outcomes[0] <= y <= self.outcomes[1]

    def allows_forecast(self, p: float) -> bool:
        return self.forecasts[0] <= p <= self.forecasts[1]

    @cached_property
    def forecast_slack(self) -> float:
        """How far rounding may take a forecast past an end of its range."""
        return slack_of(*self.forecasts, usual_size=self.outcomes[1] - self.outcomes[0])

    def as_judged(self, p: float) -> float:
        """A forecast as transcripts record it: one that is just past an end counts as that end."""
        return to_end(p, *self.forecasts, self.forecast_slack)

    def outcome(self, share: float) -> float:
        """The outcome that lies this share of the way up their range."""
        low, high = self.outcomes
        return high if share >= 1 else min(high, low + share * (high - low))

    def share(self, p: float) -> float:
        """How far up the range of outcomes a forecast lies, from 0 to 1."""
        low, high = self.outcomes
        return 0.0 if p < low else 1.0 if p > high else (p - low) / (high - low)

    def statement(self) -> str:
        parts = [f"x of length {self.dim} ({self.domain})" if self.dim else "no features"]
        if self.alternating:
            parts.append("one predict a round")
        ends = "{:.15g} or {:.15g}".format(*self.outcomes)
        parts.append(f"outcomes {ends if self.binary else range_words(self.outcomes)}")
        if self.forecasts != self.outcomes:
            parts.append(f"forecasts {range_words(self.forecasts)}")
        return ", ".join(parts)
