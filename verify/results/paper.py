"""The results of `prove`, `simulate` and `check`."""

from dataclasses import dataclass
from typing import NotRequired, TypedDict

from perfcal.verify.results.common import CheckResult, Json, Result

KINDS = ("numbered result", "step of a proof", "informal summary", "beyond the paper")


class ProofStep(TypedDict):
    name: str
    method: str
    status: str
    source: str | None
    uses: list[int]
    text: str
    latex: list[str]


class Counterexample(TypedDict):
    values: dict[str, str]
    reads: str


class ClaimRow(TypedDict):
    id: str
    status: str
    recorded: str
    place: str
    statement: str
    remark: str
    notation: str
    corrected: str | None
    trusted: list[str]
    witness: Counterexample | None
    steps: list[ProofStep]
    checked_by: NotRequired[list[str]]
    """Those of coq, sympy, z3 and exact that ran for this very result."""
    coq: NotRequired[str | None]
    kind: NotRequired[str]
    """One of KINDS."""
    result: NotRequired[str]
    """The heading in PAPER under which it is listed."""


class Landscape(TypedDict):
    """The mean outcome and the risk that each fixed forecast brings about."""

    forecasts: list[float]
    mean_outcomes: list[float]
    risks: list[float]


class LearningCurve(TypedDict):
    rounds: list[int]
    calibration_error: list[float]
    bound: list[float]
    risk: list[float]
    path_error: NotRequired[list[float]]
    stability_gap: NotRequired[list[float]]


@dataclass(frozen=True, kw_only=True, repr=False)
class Proofs(Result):
    command = "prove"
    claims: list[ClaimRow]
    counterexample: Landscape
    versions: dict[str, str]


@dataclass(frozen=True, kw_only=True, repr=False)
class Simulation(Result):
    command = "simulate"
    world: str
    offset: float | None
    kernel: str | None
    rounds: int
    seed: int
    delta: float
    exact: bool
    tests: list[str]
    calibration_error: float
    calibration_interval: list[float]
    bound: float
    paper_bound: float | None
    risk: float
    risk_interval: list[float]
    best_risk: float
    worst_risk: float
    curve: LearningCurve
    landscape: Landscape
    versions: dict[str, str]
    path_error: float | None = None
    stability_gap: float | None = None
    """Against the best constant forecast, in the loss ½ (y − p)²."""
    forecaster: str | None = None
    remembers: bool = False
    """Then the bound is on `path_error` alone."""

    @property
    def exit_code(self) -> int:
        """A simulation reports. Its bound may fail by chance, so that is no violation."""
        return 0


@dataclass(frozen=True, kw_only=True, repr=False)
class CheckReport(Result):
    command = "check"
    claims: list[ClaimRow]
    counterexample: Landscape
    checks: list[CheckResult]
    certificate: Json
    """This and the next two are whole results, as they are saved."""
    caught: Json
    simulation: Json
    versions: dict[str, str]
