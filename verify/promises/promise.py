"""What every kind of promise can do."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Collection, Sequence
from functools import cached_property
from math import ceil, log10
from typing import TYPE_CHECKING, ClassVar, Self

from perfcal.impl.language.formula import Named
from perfcal.impl.progress import Progress, silent
from perfcal.impl.spaces import AnySpace
from perfcal.verify.promises.options import PromiseOptions, StatedPromise
from perfcal.verify.promises.score import Score
from perfcal.verify.results.certification import Approach, Bindings, JudgedFor
from perfcal.verify.transcripts.exact_tier import Referee, Round

if TYPE_CHECKING:  # recheck reads promises too, and does without numpy
    from perfcal.impl.transcript import Flags, Transcript, TranscriptArray
    from perfcal.verify.inequalities.idle import Lookout
    from perfcal.verify.transcripts.judgement import Judgement


def power_of_ten_above(size: float) -> float:
    """So that a tolerance is easy to read, and stays the same for games that are much alike."""
    return float(f"1e{ceil(log10(size))}")


class Refused(Exception):
    """A certificate's contents do not support its verdict."""


class Unconfirmed(Exception):
    """The verdict rests on something that a file cannot show."""


class Promise(Score):
    contracts: ClassVar[tuple[str, ...]]
    """Its names, for --contract and in a certificate."""
    takes: ClassVar[tuple[str, ...]]
    """The flags and fields that belong to it. Any other is refused."""
    kind: ClassVar[str]
    """The kind of a witness that breaks it."""
    score_name: ClassVar[str]
    """What `Judgement.score` holds, as it follows "the largest"."""
    plots: ClassVar[dict[str, str]]
    """The figures that show a judgement, and their captions."""
    watched: Sequence[Named]
    """Its tests and comparisons. A pass names those that were 0 in every round."""

    @cached_property
    def lookout(self) -> Lookout:
        from perfcal.verify.inequalities.idle import Lookout

        return Lookout(self.watched, self.horizon)

    @classmethod
    @abstractmethod
    def read(cls, contract: str, options: PromiseOptions) -> Self:
        """From the options that it `takes`."""

    @abstractmethod
    def stated(self) -> StatedPromise:
        """What a certificate stores, for `read`."""

    @abstractmethod
    def statement(self) -> str:
        """The promise in full, as it follows "keeps the"."""

    @abstractmethod
    def headline(self) -> str:
        """Its name in a summary."""

    @abstractmethod
    def dim(self, stated: int | None) -> int:
        """The length of x: the stated one if the promise can read it, or else its own choice."""

    @abstractmethod
    def judge(self, transcript: Transcript, progress: Progress = silent) -> Judgement:
        """Which round first breaks it, rigorously, and how near each came."""

    @abstractmethod
    def explain(self, transcript: Transcript, judgement: Judgement) -> tuple[str, Bindings]:
        """Why the last round of `transcript` breaks it, and the comparators of its sets that show
        so."""

    @abstractmethod
    def referee(self, dim: int, comparators: Sequence[JudgedFor] = ()) -> Referee:
        """A judge for one transcript that uses no floats, with the comparators of a Judgement."""

    @abstractmethod
    def unclear(self, games: TranscriptArray) -> Flags:
        """By game and round, where it may be broken. Rigorous, but for its searched sets."""

    @abstractmethod
    def at_scale_of(self, sample: Transcript) -> Self:
        """With its default tolerance made small enough for terms like the sample's."""

    @abstractmethod
    def was_idle(self, active: Collection[str], games: Sequence[Transcript]) -> bool:
        """Whether no forecasts could have broken it in these games. `active` names the tests and
        comparisons that were other than 0 in some round."""

    @abstractmethod
    def excess_and_rounding(
        self, game: Transcript, comparators: Sequence[JudgedFor], error: float
    ) -> tuple[float, float]:
        """By how much the game's last round breaks it, and how much of that it would explain if
        each forecast were off by that error."""

    def require_comparators(self, comparators: Sequence[JudgedFor], rounds: int) -> None:
        """Refuse a pass that leaves a searched set without a comparator for its last round."""
        return

    def is_shown_by(self, rounds: Sequence[Round], bindings: Bindings) -> bool:
        """Whether the last round breaks it with just these comparators."""
        return False

    @property
    def has_jumping_vector(self) -> bool:
        """Whether it jumps as a searched vector moves, or several searched numbers do. No slope
        then leads to the worst comparator."""
        return False

    @property
    def score_limit(self) -> float:
        """The highest score that a pass can have."""
        return 1.0

    def forecasts(self, outcomes: AnySpace) -> AnySpace:
        """The forecasts that it allows, unless the user says otherwise."""
        return outcomes

    def pair_cost(self, dim: int) -> int:
        """Operations for each pair of rounds. It is 0 where judging is linear in the rounds."""
        return 0

    def trusted(self) -> list[str]:
        """What a verdict takes on trust besides the arithmetic."""
        return []

    def require_sensible(self, sample: Transcript) -> None:
        """Refuse a promise that would blame the target for a slip of the user's."""
        return

    def approaches(self, kept: Sequence[tuple[Transcript, list[JudgedFor]]]) -> list[Approach]:
        """How near each of its parts came to breaking, the nearest first."""
        return []
