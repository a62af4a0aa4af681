"""What a task has found, and how the findings of several tasks add up."""

from dataclasses import dataclass, field, replace

from perfcal.impl.transcript import Transcript
from perfcal.properties.search.failures import Failure
from perfcal.verify.results.certification import (
    BatchRuns,
    Curve,
    JudgedFor,
    Means,
    SampledRuns,
    Witness,
)


@dataclass
class Findings:
    # What decides the verdict. With none of these three, the check holds.
    failure: Failure | None = None
    refuted: str | None = None
    """Why counted runs show a violation, where no one game does."""
    stalled: str | None = None
    """Why there can be no verdict."""
    doubted: str | None = None
    """Why the failure or the refutation is no violation after all, and yet no pass."""

    # The evidence of a pass.
    transcripts: list[Transcript] = field(default_factory=list)
    comparators: list[list[JudgedFor]] = field(default_factory=list)
    """For each transcript, those of the searched sets for which it was judged."""
    worst: float = 0.0
    """The highest score that the judge gave any of the transcripts."""
    tolerance: float = 0.0
    """The largest that any of their rounds had."""
    played: int = 0
    """Rounds, in all games."""
    longest_scored: int = 0
    """Rounds, in the longest game that a strategy played."""
    climbs: list[tuple[str, int]] = field(default_factory=list)
    """Each part whose share still climbed at the end of a full game, and when it would pass 1."""
    cut_short: bool = False
    """Whether the clock or the count of the target's work ended some of the work."""
    exhausted: int | None = None
    """The length up to which every game was played."""
    active: set[str] = field(default_factory=set)
    """The promise's tests and comparisons that were other than 0 in some round."""
    digest: str | None = None
    """Of the target's source."""

    # From a standard that counts runs.
    summary: str | None = None
    """What a pass says."""
    lengths: list[int] | None = None
    """Of the runs that were counted."""
    batch: BatchRuns | None = None
    sampling: SampledRuns | None = None
    means: Means | None = None
    curve: Curve | None = None
    """The means of a promise's two sides, to plot."""
    example: Witness | None = None
    """One run of the game whose mean is too large."""
    trusted: list[str] = field(default_factory=list)

    @property
    def game_lengths(self) -> list[int]:
        """Of the counted runs, or else of the transcripts."""
        return self.lengths or [len(transcript) for transcript in self.transcripts]

    @property
    def longest_played(self) -> int:
        return max([self.longest_scored, *self.game_lengths])

    @property
    def status(self) -> str:
        if self.failure or self.refuted:
            return "undecided" if self.doubted else "violated"
        return "undecided" if self.stalled else "holds"

    def followed_by(self, later: "Findings") -> "Findings":
        """The evidence of both, with the later one's status: tasks stop at the first that fails."""
        return replace(
            later,
            transcripts=self.transcripts + later.transcripts,
            comparators=self.comparators + later.comparators,
            worst=max(self.worst, later.worst),
            tolerance=max(self.tolerance, later.tolerance),
            played=self.played + later.played,
            longest_scored=max(self.longest_scored, later.longest_scored),
            climbs=self.climbs + later.climbs,
            cut_short=self.cut_short or later.cut_short,
            exhausted=later.exhausted or self.exhausted,
            active=self.active | later.active,
            digest=later.digest or self.digest,
            lengths=later.lengths or self.lengths,
            batch=later.batch or self.batch,
            sampling=later.sampling or self.sampling,
            means=later.means or self.means,
            curve=later.curve or self.curve,
            trusted=self.trusted + later.trusted,
        )
