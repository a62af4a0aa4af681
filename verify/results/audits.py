"""The results of `audit`."""

from dataclasses import dataclass, field
from typing import NotRequired, TypedDict

from perfcal.verify.results.certification import Curve, Packed, SavedSpace, Witness
from perfcal.verify.results.common import Result

TOP_LABEL = "top label"

LEAST_SHOWN = 10
"""Outcomes behind a total that is shown. It is the usual least cell in published tables."""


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
    """What `audit` found with a kernel or a promise. With `keep_rows`, it is a certificate.

    Attributes
    ----------
    verdict : str
        `"holds"` if the rows keep the promise, `"violated"` or `"undecided"`. It is exact, and not
        statistical.
    summary : str
        The finding, in one line.
    first_violation : int or None
        The first round that breaks the promise, counted from 1.
    first_regret_violation : int or None
        The first round after which the summed error is certainly past its bound. For a K29 that can
        be later than the first defect.
    witness : Witness or None
        With `keep_rows`, the rounds up to the violation, unless they are too many to store.
    explanation : str or None
        Where a violation has no witness, what broke the promise, in totals.
    max_defect : float
        A K29's largest defect, or the most by which a promise's left side exceeded its right. A
        result for a promise that was saved in format 2 has the share here.
    max_share : float or None
        The highest share of its bound that a promise reached.
    notes : list of str
        Warnings about the log, and what limits a pass.
    rows : int
        The number of rows that were read.
    dropped : int
        The number of rows left out for a missing value.
    source : dict
        The log's `name` and `digest`, and the columns and options that it was read with.
    curve : dict or None
        To plot: at each of some `rounds`, the left side `regret`, the right side `bound`, and the
        highest share or defect since the last, `score`.
    transcripts : list of dict
        For a pass with `keep_rows`, the log's `rounds` as packed `data`, with the comparators in
        `members`, unless they are too many to store.
    contract : str
        The contract that was checked.
    kernel : str or None
        The kernel, if there was one and it was an expression.
    promise : list of str or None
        The inequalities, if the promise was written out.
    tolerance : float
        The allowance for rounding. With a `tolerance_floor`, the largest that any round had.
    tolerance_floor : float or None
        If the tolerance of a promise followed its scale, the allowance after T rounds was a
        millionth of the inequality's size plus this times T, or `tolerance` if that is less.
    horizon : int or None
        The one round that was judged, if not all were.
    dim : int
        The length of x.
    outcomes : list, str or None
        The range of y if it was not [0, 1], or its space, such as `"simplex(3)"`.
    forecasts : list, str or None
        The same for p, if it was not the default.
    trusted : list of str
        What the verdict takes on trust.
    versions : dict
        The versions of Python, perfcal and the main libraries, by name.
    """

    contract: str
    kernel: str | None = None
    tolerance: float
    tolerance_floor: float | None = None
    dim: int
    first_violation: int | None
    first_regret_violation: int | None
    max_defect: float
    max_share: float | None = None
    witness: Witness | None
    explanation: str | None = None
    curve: Curve | None
    transcripts: list[Packed]
    promise: list[str] | None = None
    horizon: int | None = None
    outcomes: SavedSpace | None = None
    forecasts: SavedSpace | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class GroupAudit(Audit):
    """What `audit` found as a test of calibration.

    Attributes
    ----------
    verdict : str
        `"violated"` if some test shows an error beyond `epsilon`, `"undecided"` if the log is too
        small to tell or another reading of it gives another verdict, and else `"holds"`.
    summary : str
        The finding, in one line.
    notes : list of str
        Warnings, such as the hints that the log could be read in another way.
    tests : list of dict
        The flagged tests first. Each has a `name`, a `kind`, its number of `rows` and their
        `weight`, and whether it is `flagged`. `error` is its mean of y − p with other rows counted
        as 0, and lies between `low` and `high`. `within` is that mean over its own rows, and lies
        between `within_low` and `within_high`. Those rows have the `mean_forecast`, and `observed`
        events where `expected` were forecast. `changed` says whether a stretch of time differs from
        the rest, and `of` names the class or quantile.
    unlisted : int
        The number of tests that were run but left out of `tests`: those for which there is no room,
        and without `keep_rows` the unflagged groups of under 10 outcomes.
    could_hide : float
        The largest mean error that no test rules out.
    second_opinion : list of dict
        Where `tests` found nothing: the flagged and the overall tests of `once`, at a fifth of
        `delta`.
    shortage : str or None
        Why the log has too few independent units for a pass to mean anything.
    doubt : str or None
        The other reading under which the verdict differs, such as `"with --cluster clinic"`. The
        tests and figures are those of the options as given.
    level : str or None
        With `once`, whether `delta` is `"exact"` or `"approximate"` as a bound on false alarms.
    brier : float
        The mean squared error.
    figures : dict or None
        Figures that decide nothing: `base_rate`, `brier`, `skill` against the base rate,
        `log_loss`, `binned_error` in ten bins, a `histogram` of the forecasts, and the `slope` of a
        logistic regression on the log odds. That has a `slope_error`, a 95% `slope_interval`, and a
        count `slope_left_out` of forecasts of 0 or 1.
    slopes : dict
        With several classes, each one's slope and its standard error.
    benchmarks : list of dict
        For each benchmark its `name`, its `brier` score, and the `gap` by which the forecasts' loss
        ½ (y − p)² exceeds its own, which lies between `low` and `high`.
    stability_gap : float or None
        The largest of those gaps.
    pinball_losses : list
        The mean pinball loss of each quantile, or None where it is infinite.
    intervals : dict or None
        For intervals: the fractions that are `empty` or `infinite`, or whose outcome is `below` or
        `above` them; the `mean_width`; and the fraction `covered` in bands of similar `widths`.
    drift : dict or None
        To plot: the summed error `excess` after some numbers of `rows`, with their `times`, the
        `band` that it may stay in, the `stretches` that were tested, and the quantile that it is
        `of`.
    group_curve : dict or None
        To plot: one group's `name`, and its mean `outcomes` at some `forecasts`.
    rows : int
        The number of rows that were read.
    dropped : int
        The number of rows left out for a missing value.
    events : int or None
        The number of distinct events, with `event`.
    clusters : int or None
        The number of clusters, where rows were taken in clusters.
    source : dict
        The log's `name` and `digest`, and the columns and options that it was read with.
    epsilon : float
        The largest mean error that was no fault.
    delta : float
        The largest chance of a false alarm.
    once : bool
        Whether the tests were for one look at a complete log.
    classes : list of str or None
        The labels of the classes.
    quantile : float, list of float or None
        The level of the quantile, or of each.
    coverage : float or None
        The coverage that intervals promised.
    at_least : bool
        Whether covering too often was no fault.
    trusted : list of str
        What the verdict takes on trust.
    versions : dict
        The versions of Python, perfcal and the main libraries, by name.
    """

    epsilon: float
    delta: float
    tests: list[TestRow]
    could_hide: float
    brier: float
    benchmarks: list[BenchmarkGap]
    stability_gap: float | None
    events: int | None = None
    unlisted: int = 0
    drift: DriftCurve | None = None
    clusters: int | None = None
    classes: list[str] | None = None
    quantile: float | list[float] | None = None
    figures: Figures | None = None
    slopes: dict[str, list[float | None]] = field(default_factory=dict)
    group_curve: GroupCurve | None = None
    once: bool = False
    level: str | None = None
    second_opinion: list[TestRow] = field(default_factory=list)
    shortage: str | None = None
    doubt: str | None = None
    coverage: float | None = None
    at_least: bool = False
    pinball_losses: list[float | None] = field(default_factory=list)
    intervals: IntervalFigures | None = None

    @property
    def levels(self) -> list[float]:
        """The levels of the quantiles as a list, however many there are."""
        if isinstance(self.quantile, list):
            return self.quantile
        return [self.quantile] if self.quantile else []

    @property
    def is_about_coverage(self) -> bool:
        """Whether the forecasts are quantiles or intervals, and not probabilities."""
        return bool(self.quantile or self.coverage)
