"""The result of `measure`."""

from dataclasses import dataclass
from typing import NotRequired, TypedDict

from perfcal.verify.results.certification import Bindings, SavedRound
from perfcal.verify.results.common import Result


class MeasuredCurve(TypedDict):
    rounds: list[int]
    value: list[float]
    mean: NotRequired[list[float]]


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
    repeats_itself: NotRequired[bool]
    """For means: whether all the runs of each game had the same forecasts."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Measurement(Result):
    """What `measure` found.

    Attributes
    ----------
    verdict : str
        Always `"measured"`.
    summary : str
        The values at the horizon, in one line.
    targets : list of dict
        For each target its `name` and the `digest` of its file; a `curve` with the largest `value`
        found for each number of `rounds`; `growth`, the exponent of T that fits the last values;
        the `witness` that reached the last value; the rounds `played` in all; and `cut_short`,
        whether a slow target got fewer games.
    of : str
        The expression.
    horizon : int
        The length of the longest game.
    game : str
        What x, p and y could be, in words.
    budget : str
        The budget of the search.
    seed : int
        The seed of the search.
    versions : dict
        The versions of Python, perfcal and the main libraries, by name.
    expected : bool
        Whether the expression was averaged over the targets' coins. Each `value` is then a lower
        confidence bound on the mean in one fixed game, the `curve` also has the `mean` of the runs,
        the `witness` is one run, and `repeats_itself` says that no game's runs differed.
    level : float or None
        With `expected`, the largest chance that any `value` exceeds its true mean.
    """

    command = "measure"
    of: str
    horizon: int
    game: str
    budget: str
    seed: int
    targets: list[Measured]
    versions: dict[str, str]
    expected: bool = False
    level: float | None = None

    @property
    def exit_code(self) -> int:
        """Always 0, since a measurement has no verdict to fail."""
        return 0
