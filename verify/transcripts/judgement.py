"""What the judge finds in a transcript, and how the exact tier settles what floats leave open."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from perfcal.impl.transcript import Flags, Floats, Ints, Transcript
from perfcal.verify.results.certification import JudgedFor
from perfcal.verify.transcripts import exact_tier

MARKS = 300
"""Rounds at which a curve is stored, which is about what a plot can show."""


@dataclass(frozen=True, eq=False)
class Judgement:
    """The rounds (counted from 1) are rigorous. The arrays are float values, for showing."""

    first_violation: int | None
    first_undecided: int | None
    exact_rounds: int
    score: Floats
    """Each round's defect, or its regret as a share of the bound. The search's `Score` is a quick
    guess at this."""
    marks: Ints
    """Up to MARKS evenly spread rounds that end with the last. The next two are taken at these."""
    regret: Floats
    bound: Floats
    first_regret_violation: int | None
    """The first prefix whose regret is certainly past its bound."""
    comparators: list[JudgedFor] = field(default_factory=list)
    """Those of the searched sets that were judged, each up to some round."""
    excess: float | None = None
    """For inequalities, the most by which a left side passed its right side, or else 0."""
    tolerance: float = 0.0
    """The largest that any round had, up to the first violation."""

    @property
    def verdict(self) -> str:
        return (
            "violated" if self.first_violation else "undecided" if self.first_undecided else "holds"
        )

    @property
    def worst(self) -> float:
        return float(self.score.max(initial=0.0))


def settle(
    referee: exact_tier.Referee,
    transcript: Transcript,
    over: Flags,
    under: Flags,
    ruled: Callable[[int], None],
) -> tuple[int | None, int | None, int]:
    """Decide exactly the rounds that floats left open, up to the first violation.

    `over` and `under` mark the rounds that floats found broken and kept. `ruled` is told of each
    round that the referee decides. The result is the first violation, the first undecided round,
    and how many rounds were decided here.
    """
    violation, undecided, count = first(over), None, 0
    unclear = set((np.flatnonzero(~(over | under)[:violation]) + 1).tolist())
    rounds = transcript[: max(unclear, default=0)].rounds()
    for t, broken in exact_tier.rulings(referee, rounds, unclear):
        ruled(t)
        count += 1
        if broken:
            return t, undecided, count
        if broken is None:
            undecided = undecided or t
    return violation, undecided, count


def spread_marks(size: int, count: int) -> Ints:
    return np.unique(np.arange(count + 1) * size // count)[1:]


def first(flags: Flags) -> int | None:
    return int(flags.argmax()) + 1 if flags.any() else None


def finite(values: Floats) -> Floats:
    """Overflowed values stand as the largest float, since JSON has no infinity."""
    return np.nan_to_num(values, copy=False, nan=sys.float_info.max)
