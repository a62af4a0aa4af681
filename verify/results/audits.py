"""The results of `audit`."""

from dataclasses import dataclass
from typing import NotRequired, TypedDict

from perfcal.verify.results.certification import Curve, Packed, Witness
from perfcal.verify.results.common import Result


class LogSource(TypedDict):
    name: str | None
    digest: str | None
    forecast: str
    outcome: str
    features: list[str]
    time: str | None
    event: NotRequired[str | None]


class AuditBasics(TypedDict):
    """The fields that both kinds of audit fill in alike."""

    source: LogSource
    rows: int
    dropped: int
    versions: dict[str, str]


class TestRow(TypedDict):
    """`error`, `low` and `high` are means over all rows; the rest are over the test's own."""

    name: str
    kind: str
    rows: int
    error: float
    low: float
    high: float
    flagged: bool
    mean_forecast: float
    within: float
    within_low: float
    within_high: float
    observed: NotRequired[float]
    expected: NotRequired[float]


class DriftCurve(TypedDict):
    """Σ (y − p) after each count of rows, and the first and last count of each drift test."""

    rows: list[int]
    times: list[str]
    excess: list[float]
    stretches: dict[str, list[int]]


class BenchmarkGap(TypedDict):
    name: str
    brier: float
    gap: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Audit(Result):
    command = "audit"
    source: LogSource
    rows: int
    dropped: int
    notes: list[str]
    trusted: list[str]
    versions: dict[str, str]


@dataclass(frozen=True, kw_only=True, repr=False)
class KernelAudit(Audit):
    contract: str
    kernel: str | None = None
    tolerance: float
    dim: int
    first_violation: int | None
    first_regret_violation: int | None
    max_defect: float
    witness: Witness | None
    curve: Curve
    transcripts: list[Packed]
    promise: list[str] | None = None
    horizon: int | None = None
    outcomes: list[float | str] | None = None
    forecasts: list[float | str] | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class GroupAudit(Audit):
    epsilon: float
    delta: float
    tests: list[TestRow]
    could_hide: float
    brier: float
    benchmarks: list[BenchmarkGap]
    stability_gap: float | None
    events: int | None = None
    unlisted: int = 0
    """Tests that were run but left out of `tests`, to keep the result readable."""
    drift: DriftCurve | None = None
