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
    """What `prove` found.

    Attributes
    ----------
    verdict : str
        `"holds"` if each claim came out as recorded, whether proved or refuted. Otherwise
        `"violated"`, or `"undecided"` if a check could not be finished.
    summary : str
        The counts of claims, in one line.
    claims : list of dict
        For each claim: its `id` and `statement`, with the `notation` that it uses; its `status` now
        and as `recorded`; its `place` in the paper, the `result` that it belongs to, and its
        `kind`; the `steps` of its derivation; a `witness` if it is refuted, and the id of the
        `corrected` claim; its statement in `coq`; the tools that it was `checked_by`; what is
        `trusted`; and a `remark`.
    counterexample : dict
        For each of a grid of `forecasts` in the paper's counterexample, its `mean_outcomes` and
        `risks`.
    versions : dict
        The versions of Python, perfcal and the main libraries, by name.
    """

    command = "prove"
    claims: list[ClaimRow]
    counterexample: Landscape
    versions: dict[str, str]


@dataclass(frozen=True, kw_only=True, repr=False)
class Simulation(Result):
    """What `simulate` found. Errors and risks are on the scale where outcomes lie in [0, 1].

    Attributes
    ----------
    verdict : str
        Always `"simulated"`.
    summary : str
        The finding, in one line.
    calibration_error : float
        The batch predictor's largest mean error over the `tests`.
    calibration_interval : list of float
        A 95% interval for that error.
    bound : float
        What that error stays within, with probability 1 − `delta`.
    paper_bound : float or None
        The paper's looser bound, where it applies.
    risk : float
        The batch predictor's mean squared error, on the outcomes that it brings about.
    risk_interval : list of float
        A 95% interval for the risk.
    best_risk : float
        The least risk that forecasts could have, read off a grid.
    worst_risk : float
        The largest such risk.
    exact : bool
        Whether the error and the risk were worked out exactly, and not sampled.
    path_error : float or None
        The largest mean error over the rounds of training themselves.
    stability_gap : float or None
        The loss ½ (y − p)² less that of the best constant forecast, on the same outcomes.
    remembers : bool
        Whether the world remembers earlier rounds. If so, `bound` covers only `path_error`.
    tests : list of str
        The functions c(x, p) that errors are taken over.
    curve : dict
        The `calibration_error`, `bound`, `risk`, `path_error` and `stability_gap` after each of
        several numbers of `rounds`.
    landscape : dict
        For each of a grid of fixed `forecasts`, the `mean_outcomes` and `risks` that it brings
        about.
    world : str
        The world's name.
    offset : float or None
        The offset, if one was given.
    kernel : str or None
        The kernel, if it was an expression.
    forecaster : str or None
        The forecaster's name, if it was not K29.
    rounds : int
        The number of rounds of training.
    seed : int
        The seed of the training.
    delta : float
        The chance with which the bound may fail.
    versions : dict
        The versions of Python, perfcal and the main libraries, by name.
    """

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
    forecaster: str | None = None
    remembers: bool = False

    @property
    def exit_code(self) -> int:
        """Always 0. The bound may fail by chance, so that is no violation."""
        return 0


@dataclass(frozen=True, kw_only=True, repr=False)
class CheckReport(Result):
    """What `check` found.

    Attributes
    ----------
    verdict : str
        `"holds"` if every claim is as recorded and every check holds. Otherwise `"violated"` or
        `"undecided"`.
    summary : str
        The counts of claims and checks, in one line.
    claims : list of dict
        As in `Proofs`.
    counterexample : dict
        As in `Proofs`.
    checks : list
        The tests of running code, each with the attributes `name`, `promise`, `status` and
        `detail`.
    certificate : dict
        The `Certificate` of the reference K29, as JSON.
    caught : dict
        The `Certificate` of a K29 that is wrong on purpose, as JSON.
    simulation : dict
        The `Simulation` of the counterexample, as JSON.
    versions : dict
        The versions of Python, perfcal and the main libraries, by name.
    """

    command = "check"
    claims: list[ClaimRow]
    counterexample: Landscape
    checks: list[CheckResult]
    certificate: Json
    caught: Json
    simulation: Json
    versions: dict[str, str]
