"""What each command finds. Every result is a frozen value that saves as JSON."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar

from perfcal.impl.files import PathLike, write_text

FORMAT = 1
EXIT_CODES = {"holds": 0, "violated": 1, "undecided": 3}

Json = dict[str, Any]


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    command: ClassVar[str]
    verdict: str
    summary: str

    @property
    def exit_code(self) -> int:
        return EXIT_CODES[self.verdict]

    def __bool__(self) -> bool:
        """True only for a pass, so that `assert certify(...)` means what it says."""
        return self.exit_code == 0

    def __repr__(self) -> str:
        return f"{self.verdict}: {self.summary}"

    def to_json(self) -> Json:
        return {"format": FORMAT, "command": self.command, **asdict(self)}

    def save(self, path: PathLike) -> None:
        write_text(path, json.dumps(self.to_json(), indent=1, allow_nan=False) + "\n")


@dataclass(frozen=True, kw_only=True)
class Witness:
    """Rounds that end at the offending one. A p of None is an answer that never came."""

    kind: str
    rounds: list[Json]
    explanation: str
    other: list[Json] | None = None
    """A second game that should have had the same forecasts."""
    after: list[Json] = field(default_factory=list)
    """Later inputs, when a target that sees the whole sequence needs them to fail."""
    shrunk_from: int | None = None


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """How one promise fared: holds, violated, undecided, or skipped."""

    name: str
    promise: str
    status: str
    detail: str = ""


@dataclass(frozen=True, kw_only=True, repr=False)
class Certificate(Result):
    command = "certify"
    target: Json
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
    coverage: Json
    witness: Witness | None
    causes: list[str]
    suggested_tolerance: float | None
    batch: Json | None
    curve: Json | None
    transcripts: list[Json]


@dataclass(frozen=True, kw_only=True, repr=False)
class Recheck(Result):
    """The verdict is confirmed, refused, or unconfirmed."""

    command = "recheck"
    claimed: str

    @property
    def exit_code(self) -> int:
        return 0 if self.verdict == "confirmed" else 1


@dataclass(frozen=True, kw_only=True, repr=False)
class Audit(Result):
    command = "audit"
    source: Json
    rows: int
    dropped: int
    notes: list[str]
    trusted: list[str]
    versions: dict[str, str]


@dataclass(frozen=True, kw_only=True, repr=False)
class KernelAudit(Audit):
    contract: str
    kernel: str | None
    tolerance: float
    dim: int
    first_violation: int | None
    first_regret_violation: int | None
    max_defect: float
    witness: Witness | None
    curve: Json
    transcripts: list[Json]


@dataclass(frozen=True, kw_only=True, repr=False)
class GroupAudit(Audit):
    epsilon: float
    delta: float
    tests: list[Json]
    could_hide: float
    brier: float
    benchmarks: list[Json]
    stability_gap: float | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Proofs(Result):
    command = "prove"
    claims: list[Json]
    counterexample: Json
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
    curve: Json
    landscape: Json
    versions: dict[str, str]

    @property
    def exit_code(self) -> int:
        """A simulation reports. Its bound may fail by chance, so that is no violation."""
        return 0


@dataclass(frozen=True, kw_only=True, repr=False)
class Check(Result):
    command = "check"
    claims: list[Json]
    counterexample: Json
    checks: list[Outcome]
    certificate: Json
    caught: Json
    simulation: Json
    versions: dict[str, str]


def overall(statuses: Iterable[str]) -> str:
    """Violated outweighs undecided, which outweighs holds."""
    seen = set(statuses)
    return next((one for one in ("violated", "undecided") if one in seen), "holds")


def versions(*packages: str) -> dict[str, str]:
    import platform
    from importlib.metadata import version

    found = {name: version(name) for name in ("perfcal", "numpy", *packages)}
    return {"python": platform.python_version(), **found}
