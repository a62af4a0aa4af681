"""The results of `certify` and `recheck`."""

from dataclasses import dataclass, field
from typing import NotRequired, TypedDict

from perfcal.verify.results.common import CheckResult, Result

Comparator = int | float | str | list[float]
"""A member of one of a promise's sets: a number, a vector, a test's text or a window's first
round."""

Bindings = dict[str, Comparator]
"""For each name that runs over a set, as u does in `for u in ball(1)`, one comparator."""


class JudgedFor(TypedDict):
    """The comparators for which one part of a promise was judged, up to some round."""

    part: int
    rounds: int
    bindings: Bindings


class SavedRound(TypedDict):
    """p is "nan", "inf" or "-inf" for such a forecast, and None if no answer came."""

    x: list[float]
    p: float | str | None
    y: float


class Packed(TypedDict):
    rounds: int
    data: str
    members: NotRequired[list[JudgedFor]]


class Curve(TypedDict):
    rounds: list[int]
    regret: list[float]
    bound: list[float]
    score: list[float]


class TargetSource(TypedDict):
    name: str
    style: str
    digest: str | None


class Coverage(TypedDict):
    transcripts: int
    rounds: int
    longest: int
    worst: float
    cut_short: bool
    played: NotRequired[int]


class WorldRuns(TypedDict):
    name: str
    status: str
    rounds: int
    runs: int
    failures: int
    paper_failures: int
    p_value: float
    error: float
    test: str
    bound: float


class RegretCurve(TypedDict):
    rounds: list[int]
    regret: list[float]
    bound: list[float]
    share: NotRequired[list[float]]


class Approach(TypedDict):
    """How near one test came to the bound: its highest share of it, and in which round."""

    test: str
    share: float
    round: int
    crosses_at: int | None
    """If the share was still climbing when its game ended, the round at which it would pass 1."""
    curve: RegretCurve | None


class AdversaryRuns(TypedDict):
    name: str
    status: str
    rounds: int
    runs: int
    failures: int
    p_value: float
    share: float


class SampledRuns(TypedDict):
    delta: float
    level: float
    repeats_itself: bool
    adversaries: list[AdversaryRuns]


class BatchRuns(TypedDict):
    delta: float
    level: float
    worlds: list[WorldRuns]


@dataclass(frozen=True, kw_only=True)
class Witness:
    """Rounds that end at the offending one. A p of None is an answer that never came."""

    kind: str
    rounds: list[SavedRound]
    explanation: str
    other: list[SavedRound] | None = None
    """A second game that should have had the same forecasts."""
    after: list[SavedRound] = field(default_factory=list)
    """Later inputs, when a target that sees the whole sequence needs them to fail."""
    shrunk_from: int | None = None
    seed: int | None = None
    """What a randomised target was seeded with."""
    bindings: Bindings = field(default_factory=dict)
    """For each name that runs over a set, the comparator that shows the violation."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Certificate(Result):
    command = "certify"
    target: TargetSource
    contract: str
    kernel: str | None
    tolerance: float
    tests: str | None
    bound: str | None
    dim: int
    domain: str
    binary: bool
    seed: int
    budget: str
    max_rounds: int | None
    timeout: float
    versions: dict[str, str]
    trusted: list[str]
    checks: list[CheckResult]
    coverage: Coverage
    witness: Witness | None
    causes: list[str]
    suggested_tolerance: float | None
    batch: BatchRuns | None = None
    curve: Curve | None
    transcripts: list[Packed]
    approaches: list[Approach] = field(default_factory=list)
    settling_budget: str | None = None
    """The least budget whose games last until the first climbing share would pass 1."""
    randomised: bool = False
    alternating: bool = False
    horizon: int | None = None
    quantile: float | None = None
    python: str | None = None
    sampling: SampledRuns | None = None
    promise: list[str] | None = None
    outcomes: list[float | str] | None = None
    forecasts: list[float | str] | None = None
    """A range that was stated. An infinite end is "inf" or "-inf"."""
    exhausted: int | None = None
    """The length up to which every game was played."""
    notes: list[str] = field(default_factory=list)
    """What limits a pass, such as a test that was 0 in every round."""

    @property
    def first_line(self) -> str:
        """For a pass, how much was played and how near the nearest game came."""
        # `summary` counts only the games that are stored, and must stay so: every release of
        # `recheck` writes it again from those games, and refuses a certificate that differs.
        played = self.coverage.get("played")
        is_replay = any(check.name == "survives_old_witness" for check in self.checks)
        if self.verdict != "holds" or not played or is_replay:
            return self.summary
        rounds = f"{played:,} round{'' if played == 1 else 's'} played"
        if self.batch:
            return f"{self.summary}; {rounds} in all"
        if self.sampling:
            return f"{self.summary}; {rounds} in all; {self._nearest()}"
        return f"no violation in {rounds}; {self._nearest()}"

    def _nearest(self) -> str:
        if self.contract in ("k29", "k29star"):
            return f"the largest defect was {self.coverage['worst']:.3g}"
        # From the first row of the report's table, so that the two cannot differ.
        share = self.approaches[0]["share"] if self.approaches else self.coverage["worst"]
        return f"the highest share of the bound was {share:.0%}"


@dataclass(frozen=True, kw_only=True, repr=False)
class Recheck(Result):
    """The verdict is confirmed, refused, or unconfirmed."""

    command = "recheck"
    claimed: str
    unchecked: list[str] = field(default_factory=list)
    """The certificate's fields that its rounds cannot bear out."""
    checked_by: list[str] = field(default_factory=list)

    @property
    def exit_code(self) -> int:
        return 0 if self.verdict == "confirmed" else 1
