"""The results of `audit`."""

from dataclasses import dataclass, field
from typing import NotRequired, TypedDict

from perfcal.verify.results.certification import Curve, Packed, Witness
from perfcal.verify.results.common import Result

TOP_LABEL = "top label"


class LogSource(TypedDict):
    name: str | None
    digest: str | None
    forecast: str
    outcome: str
    features: list[str]
    time: str | None
    groups: NotRequired[list[str]]
    reverse_time: NotRequired[bool]
    event: NotRequired[str | None]
    cluster: NotRequired[str | None]
    lag: NotRequired[int | None]
    weight: NotRequired[str | None]
    max_weight: NotRequired[float | None]
    trials: NotRequired[str | None]
    count: NotRequired[str | None]
    above: NotRequired[float | None]
    logits: NotRequired[bool]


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
    weight: NotRequired[float]
    """With weights or trials, how many its rows stand for."""
    changed: NotRequired[bool]
    """For a stretch of time, whether its error differs from that of the rest."""
    of: NotRequired[str]
    """With several classes, the one that it tests, or the top label. With several quantiles,
    the one that it tests."""


class GroupCurve(TypedDict):
    name: str
    forecasts: list[float]
    outcomes: list[float]


class Figures(TypedDict):
    base_rate: float
    brier: float
    skill: float | None
    log_loss: float
    slope: float | None
    slope_error: float | None
    slope_interval: NotRequired[list[float] | None]
    """At 95%, for one look. It allows for rows that are not independent."""
    slope_left_out: NotRequired[int]
    """Forecasts of 0 or 1, which have no log odds."""
    binned_error: float
    histogram: list[float]


class DriftCurve(TypedDict):
    """Σ (y − p) after each count of rows, and the first and last count of each drift test."""

    rows: list[int]
    times: list[str]
    excess: list[float]
    stretches: dict[str, list[int]]
    band: NotRequired[list[list[float]]]
    """Below the first or above the second, the stretch from the first row on is flagged."""
    of: NotRequired[str]
    """With several quantiles, the one that it shows."""


class IntervalFigures(TypedDict):
    """Fractions of all rows, and then figures of the intervals that are finite and not empty."""

    empty: float
    infinite: float
    below: float
    above: float
    """Outcomes beyond that end of an interval that is not empty."""
    mean_width: float | None
    widths: list[float]
    covered: list[float]
    """The mean width and the coverage in bands of width, each with about as many rows."""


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
    """A kernel's largest defect, or the most by which a promise's left side passed its right.

    An audit of a promise in format 2 has the share here, and no `max_share`."""
    max_share: float | None = None
    """The largest share of its bound that a promise reached."""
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
    clusters: int | None = None
    classes: list[str] | None = None
    quantile: float | list[float] | None = None
    """The level, or with several forecast columns the level of each."""
    figures: Figures | None = None
    slopes: dict[str, list[float | None]] = field(default_factory=dict)
    """With several classes, each one's calibration slope and its standard error."""
    group_curve: GroupCurve | None = None
    once: bool = False
    level: str | None = None
    """With `once`, whether δ is "exact" or "approximate" as a bound on false alarms."""
    second_opinion: list[TestRow] = field(default_factory=list)
    """Where rows are not independent, and the tests that hold at all times found nothing: the
    fixed-sample tests at δ/5 that are flagged, and the overall ones."""
    shortage: str | None = None
    """Why the log has too few units for a pass to mean anything."""
    coverage: float | None = None
    at_least: bool = False
    pinball_losses: list[float | None] = field(default_factory=list)
    """The mean for each of `levels`. None where it is infinite."""
    intervals: IntervalFigures | None = None

    @property
    def levels(self) -> list[float]:
        """Those of the quantiles, however many."""
        if isinstance(self.quantile, list):
            return self.quantile
        return [self.quantile] if self.quantile else []

    @property
    def is_about_coverage(self) -> bool:
        """Whether the forecasts are quantiles or intervals, and not probabilities."""
        return bool(self.quantile or self.coverage)

    def least_format(self) -> int:
        """An older reader would describe these tests as others than they are."""
        return 3 if self.once or self.coverage or self.at_least or len(self.levels) > 1 else 1
