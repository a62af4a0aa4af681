"""All that a search sees of a promise. It is worked out in plain floats, and decides nothing."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from perfcal.impl.language.formula import Formula
from perfcal.impl.spaces import Point

if TYPE_CHECKING:
    from numpy.random import Generator

    from perfcal.impl.transcript import Floats, Transcript, TranscriptArray


class Calibration(NamedTuple):
    """A score that is |Σ c (y − p)| / bound(T) for each test c."""

    tests: tuple[Formula, ...]
    bound: Formula


class Score(ABC):
    """It has one part for each inequality. A `games` has one more axis than a transcript, first."""

    cumulative: ClassVar[bool]
    """Whether it builds up over many rounds, so that no one odd round can matter much."""
    horizon: int | None = None
    """The one round at which it counts, if not at all of them."""

    @property
    @abstractmethod
    def parts(self) -> list[str]:
        """Their names."""

    @abstractmethod
    def scores(self, games: TranscriptArray) -> tuple[Floats, Floats]:
        """By part, game and round: the share of what is allowed, and the gain behind it."""

    @abstractmethod
    def work(self, rounds: int, dim: int) -> float:
        """About how many nanoseconds it takes to score one game among many."""

    def gains(self, part: int, rng: Generator, rounds: Transcript) -> Floats:
        """What each round would add to the part, in one direction that is drawn at random."""
        return (rounds.y - rounds.p) * float(rng.choice([-1, 1]))

    def summands(self) -> Callable[[Sequence[float], Point, Point], list[float]]:
        """From (x, p, y) to what that round adds to each of its running sums."""
        return lambda x, p, y: [y - p]

    def formulas(self, part: int) -> list[Formula]:
        """What the part reads, to show which features and thresholds matter."""
        return []

    def calibration(self) -> Calibration | None:
        return None

    @property
    def searched(self) -> bool:
        """Whether it has sets whose comparators are searched, so that scores may fall short."""
        return False
