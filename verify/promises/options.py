"""What a user or a certificate says about a promise and its rules, before any of it is checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

from perfcal.impl.errors import non_negative, whole
from perfcal.impl.language.kernel import MAX_DIM
from perfcal.impl.language.parser import KernelLike
from perfcal.impl.spaces import UNIT, AnySpace
from perfcal.verify.promises.stated_spaces import (
    SpaceLike,
    domain_length,
    read_space,
    stated_length,
)

DEFAULT_TOLERANCE = 1e-6
"""Far above the rounding of a forecaster in float64, and far below the effect of a real slip. It is
the most that is allowed by default: see `Promise.at_scale_of`."""

RULE_OPTIONS = ("dim", "domain", "binary", "alternating")
"""Those that go with every kind of promise. Each kind lists the others that it `takes`."""


@dataclass(frozen=True, kw_only=True)
class PromiseOptions:
    """Each is named as its flag and as its field in a certificate. None and False mean unset.

    `tolerance_floor` has no flag. It goes with a tolerance that follows the scale: see `Program`.
    """

    contract: str | None = None
    kernel: KernelLike | None = None
    tolerance: float | None = None
    tolerance_floor: float | None = None
    tests: str | Sequence[str] | None = None
    bound: str | None = None
    promise: str | Sequence[str] | None = None
    quantile: float | None = None
    horizon: int | None = None
    randomised: bool = False
    expected: bool = False
    outcomes: SpaceLike | None = None
    forecasts: SpaceLike | None = None
    dim: int | None = None
    domain: str | None = None
    binary: bool = False
    alternating: bool = False
    delay: int | None = None

    @classmethod
    def among(cls, named: Mapping[str, Any]) -> Self:
        """The options among a certificate's fields."""
        return cls(
            **{field.name: named[field.name] for field in fields(cls) if field.name in named}
        )

    @property
    def draws(self) -> bool:
        """Whether the forecast may be random."""
        return bool(self.randomised or self.expected)

    def given(self) -> dict[str, object]:
        """Those that are set, by name."""
        named = vars(self).items()
        return {name: value for name, value in named if value is not None and value is not False}

    def read_tolerance(self) -> float:
        tolerance = DEFAULT_TOLERANCE if self.tolerance is None else self.tolerance
        return non_negative("the tolerance", tolerance)

    def read_horizon(self) -> int | None:
        return None if self.horizon is None else whole("the horizon", self.horizon, 1)

    def read_dim(self) -> int | None:
        dim = None if self.dim is None else whole("dim", self.dim, 0, MAX_DIM)
        return domain_length(self.domain, dim)

    def read_outcomes(self) -> AnySpace:
        """A space that states no length has that of the forecasts, and the other way round."""
        if self.outcomes is None:
            return UNIT
        return read_space("outcomes", self.outcomes, stated_length("forecasts", self.forecasts))

    def read_forecasts(self, default: AnySpace) -> AnySpace:
        if self.forecasts is None:
            return default
        return read_space("forecasts", self.forecasts, stated_length("outcomes", self.outcomes))


class StatedPromise(NamedTuple):
    """A promise as a certificate stores it. Each kind of promise fills in its own fields."""

    kernel: str | None = None
    tolerance: float = 0.0
    tolerance_floor: float | None = None
    tests: str | None = None
    bound: str | None = None
    promise: list[str] | None = None
    quantile: float | None = None
    horizon: int | None = None
