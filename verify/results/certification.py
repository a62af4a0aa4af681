"""The results of `certify` and `recheck`."""

from dataclasses import dataclass, field
from typing import TypedDict

from perfcal.verify.results.common import Outcome, Result


class Round(TypedDict):
    """p is "nan", "inf" or "-inf" for such a forecast, and None if no answer came."""

    x: list[float]
    p: float | str | None
    y: float


class Packed(TypedDict):
    rounds: int
    data: str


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


class BatchRuns(TypedDict):
    delta: float
    level: float
    worlds: list[WorldRuns]


@dataclass(frozen=True, kw_only=True)
class Witness:
    """Rounds that end at the offending one. A p of None is an answer that never came."""

    kind: str
    rounds: list[Round]
    explanation: str
    other: list[Round] | None = None
    """A second game that should have had the same forecasts."""
    after: list[Round] = field(default_factory=list)
    """Later inputs, when a target that sees the whole sequence needs them to fail."""
    shrunk_from: int | None = None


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
    checks: list[Outcome]
    coverage: Coverage
    witness: Witness | None
    causes: list[str]
    suggested_tolerance: float | None
    batch: BatchRuns | None
    curve: Curve | None
    transcripts: list[Packed]


@dataclass(frozen=True, kw_only=True, repr=False)
class Recheck(Result):
    """The verdict is confirmed, refused, or unconfirmed."""

    command = "recheck"
    claimed: str

    @property
    def exit_code(self) -> int:
        return 0 if self.verdict == "confirmed" else 1
