"""The result of `measure`."""

from dataclasses import dataclass
from typing import TypedDict

from perfcal.verify.results.certification import Bindings, SavedRound
from perfcal.verify.results.common import Result


class MeasuredCurve(TypedDict):
    rounds: list[int]
    value: list[float]


class BestGame(TypedDict):
    rounds: list[SavedRound]
    bindings: Bindings


class Measured(TypedDict):
    name: str
    digest: str | None
    curve: MeasuredCurve
    growth: float | None
    """The exponent of T that fits the last values, if those are above 0."""
    witness: BestGame
    played: int
    cut_short: bool


@dataclass(frozen=True, kw_only=True, repr=False)
class Measurement(Result):
    command = "measure"
    of: str
    horizon: int
    game: str
    budget: str
    seed: int
    targets: list[Measured]
    versions: dict[str, str]

    @property
    def exit_code(self) -> int:
        return 0
