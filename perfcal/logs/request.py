"""What the user asks to have read from a log, and which of those wishes go together."""

from collections.abc import Sequence
from dataclasses import dataclass

from perfcal.impl.errors import InputError
from perfcal.logs.files.table import plain_name
from perfcal.verify.promises.rules import Rules

_HUNDREDS = 100

_EXCLUSIVE = (
    (
        ("classes", "quantile", "coverage", "above", "positive", "trials"),
        "each says in its own way what the outcome is",
    ),
    (
        ("percent", "logits", "quantile", "coverage"),
        "each says in its own way what the forecast is",
    ),
    (("benchmarks", "quantile", "coverage"), "a benchmark is a rival probability"),
    (("lag", "weight"), "sampling by the outcome would move the blocks of time"),
    (("event", "count"), "the rows that a count stands for are independent, so share no outcome"),
)


@dataclass(frozen=True, kw_only=True)
class Request:
    """The columns to read, and how they are written."""

    forecast: str = ""
    outcome: str = ""
    features: Sequence[str] = ()
    groups: Sequence[str] = ()
    benchmarks: Sequence[str] = ()
    time: str | None = None
    reverse_time: bool = False
    event: Sequence[str] = ()
    cluster: Sequence[str] = ()
    lag: int | None = None
    weight: str | None = None
    max_weight: float | None = None
    trials: str | None = None
    count: str | None = None
    classes: Sequence[str] = ()
    forecast_columns: Sequence[str] = ()
    """Where there are several: one for each class, each quantile, each end of an interval or each
    entry of a vector."""
    outcome_columns: Sequence[str] = ()
    """For an outcome that is a vector, one for each entry."""
    one_hot_columns: Sequence[str] = ()
    """In place of one column of labels, a column for each class that is 1 where it came true."""
    quantile: Sequence[float] = ()
    """The level of each forecast column."""
    coverage: float | None = None
    above: float | None = None
    logits: bool = False
    dates: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    drop_missing: bool = False
    positive: object = None
    percent: bool = False
    missing: Sequence[str] = ()
    exact: Rules | None = None
    """The rows are a transcript of this game: nothing is mended, or suspected of anything."""
    independent: bool = False
    are_classes_named: bool = False
    """Whether the forecast columns were matched to the classes by name, and not by position."""
    # No flag sets the rest. They are for trying another reading of the log.
    supposes_complete: tuple[int, int] | None = None
    """Only the rows in this span, in the order of time, have had time for their outcomes."""
    supposes_respelled: Sequence[str] = ()
    """In these columns North and north are two groups, but one key."""
    supposes_any_outcome: bool = False
    """A row with no outcome is kept, and counts in the way that suits each test."""
    supposes_rounded_rates: bool = False
    """Each rate of events was as near to its forecast as its digits allow."""

    @property
    def forecasts(self) -> Sequence[str]:
        return self.forecast_columns or [self.forecast]

    @property
    def class_columns(self) -> Sequence[str]:
        return self.forecast_columns if self.classes else ()

    @property
    def forecasts_amounts(self) -> bool:
        """Whether the forecasts are quantiles or intervals, and not probabilities."""
        return bool(self.quantile or self.coverage)

    @property
    def is_one_probability(self) -> bool:
        return not (self.forecasts_amounts or self.class_columns)

    @property
    def outcomes(self) -> Sequence[str]:
        return self.one_hot_columns or self.outcome_columns or [self.outcome]

    @property
    def numeric_columns(self) -> list[str]:
        """Those that hold numbers, and the outcome, which may hold labels."""
        return [*self.forecasts, *self.outcomes, *self.features, *self.benchmarks, *self.sizes]

    @property
    def sizes(self) -> list[str]:
        """The columns that say how much a row stands for."""
        return [name for name in (self.weight, self.trials, self.count) if name]

    @property
    def large_columns(self) -> list[str]:
        """Those that hold whole numbers, or that are compared with one in the hundreds."""
        is_large = abs(self.above or 0) >= _HUNDREDS
        return [name for name in (self.trials, self.count, is_large and self.outcome) if name]

    def check(self) -> None:
        for names, reason in _EXCLUSIVE:
            if len(given := [option for option in names if self._has(option)]) > 1:
                first, second = (option.replace("benchmarks", "benchmark") for option in given[:2])
                raise InputError(f"--{first} does not go with --{second}: {reason}")
        if self.max_weight is not None and not self.weight:
            raise InputError("--max-weight needs --weight")
        if self.count and self.lag and not self.time:
            raise InputError("--lag with --count needs --time: a table of tallies has no order")
        if self.count and self.count in (self.weight, self.trials):
            raise InputError(f"{self.count!r} cannot be both the --count and the weight or trials")
        if len(self.classes) > 1 and self.benchmarks:
            raise InputError("--benchmark needs one probability a row, so one label in --classes")
        if self.classes and len(self.classes) != len(self.forecasts):
            raise InputError(
                f"--classes has {len(self.classes)} labels, and --forecast needs a column for each "
                f"in the same order, but has {len(self.forecasts)}"
            )
        if self.quantile and len(self.quantile) != len(self.forecasts):
            raise InputError(
                "--quantile needs one level for each --forecast column, in the same order. "
                f"Levels: {len(self.quantile)}; columns: {len(self.forecasts)}"
            )
        if self.coverage and len(self.forecasts) != 2:
            raise InputError(
                "--coverage needs two --forecast columns, the low end and then the high end, not "
                f"{len(self.forecasts)}"
            )
        if self.outcome_columns and (self._has("above") or self._has("positive")):
            raise InputError("--above and --positive need one --outcome column")
        if self.one_hot_columns and len(self.one_hot_columns) != len(self.classes):
            raise InputError("--outcome needs one column of labels, or a column for each class")
        lists: dict[str, Sequence[object]] = {
            "classes": self.classes,
            "quantile": self.quantile,
            "forecast": self.forecasts,
            "outcome": self.outcomes,
        }
        for flag, listed in lists.items():
            if len(set(listed)) < len(listed):
                raise InputError(f"--{flag} names {max(listed, key=listed.count)!r} twice")
        roles = [*self.groups, *self.event, *self.cluster, *self.sizes]
        for outcome in self.outcomes:
            if outcome in self.forecasts or plain_name(outcome) in map(plain_name, roles):
                raise InputError(
                    f"the outcome {outcome!r} cannot also be the forecast, a group or the event, "
                    "cluster, weight, trials or count"
                )

    def _has(self, name: str) -> bool:
        value = getattr(self, name)
        return value is not None if name in ("above", "positive") else bool(value)
