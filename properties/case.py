"""The evidence of one certification, and the certificate that it comes to."""

from dataclasses import dataclass, field

from perfcal.impl.errors import InputError
from perfcal.impl.transcript import Transcript
from perfcal.properties.hunting.budget import BUDGETS, overtime
from perfcal.properties.hunting.games import Failure
from perfcal.properties.hunting.settings import Settings
from perfcal.properties.standards import most_runs
from perfcal.verify.certificates import evidence, summaries
from perfcal.verify.results.certification import Approach, BatchRuns, Certificate, Coverage, Witness
from perfcal.verify.results.common import Outcome, overall, versions
from perfcal.verify.transcripts.approach import approaches


@dataclass
class Case:
    """The evidence so far."""

    settings: Settings
    checks: dict[str, Outcome] = field(default_factory=dict)
    records: list[Transcript] = field(default_factory=list)
    worst: float = 0.0
    cut_short: bool = False
    digest: str | None = None
    failure: Failure | None = None
    found_at: int | None = None
    stalled: str | None = None
    causes: list[str] = field(default_factory=list)
    suggested_tolerance: float | None = None
    batch: BatchRuns | None = None
    sampled: most_runs.Sampled | None = None

    def note(self, name: str, promise: str | None, status: str | None = None) -> None:
        status = status or (
            "violated" if self.failure else "undecided" if self.stalled else "holds"
        )
        detail = self.stalled if status == "undecided" else ""
        self.checks[name] = Outcome(
            name=name, promise=promise or "", status=status, detail=detail or ""
        )


def _witness(case: Case, failure: Failure) -> Witness:
    contract, size, explanation = case.settings.contract, len(failure.p), failure.detail
    if failure.kind == contract.kind:
        record = failure.record
        if not evidence.confirmed(contract, record):
            raise InputError(
                "a violation did not survive the exact check. If the kernel is your own, it "
                "must return the same value each time it is called with the same points"
            )
        explanation = f"{evidence.explain(contract, record, contract.judge(record))} {explanation}"
    x, y = failure.script
    sequence = case.settings.target.style == "sequence" or failure.kind != contract.kind
    return Witness(
        kind=failure.kind.removeprefix("probed-"),
        rounds=evidence.listed(x[:size], failure.p, y[:size]),
        explanation=explanation.strip(),
        other=evidence.rounds_of(failure.other) if failure.other else None,
        after=evidence.listed(x[size:], [None] * len(y[size:]), y[size:]) if sequence else [],
        shrunk_from=case.found_at,
        seed=failure.seed,
    )


def _statistical(delta: float, level: float) -> str:
    return f"(statistical: δ = {delta:g}, level {level:g})"


def _summary(case: Case, witness: Witness | None, coverage: Coverage) -> str:
    if witness:
        s, size = case.settings, len(witness.rounds)
        return summaries.of_witness(
            witness.kind, s.name, size, witness.shrunk_from, bool(s.quantile)
        )
    if case.stalled:
        return case.stalled
    if case.batch:
        worst = min(case.batch["worlds"], key=lambda world: world["p_value"])
        level = _statistical(case.batch["delta"], case.batch["level"])
        if worst["status"] == "violated":
            count = f"{worst['failures']} of {worst['runs']} runs"
            return f"the batch bound failed in {count} in the world {worst['name']} {level}"
        runs = f"{coverage['transcripts']} runs of up to {coverage['longest']:,} rounds"
        return f"the batch bound failed no more often than δ allows in {runs} {level}"
    if case.sampled:
        found = case.sampled.runs
        last, level = found["adversaries"][-1], _statistical(found["delta"], found["level"])
        if last["status"] == "violated":
            count = f"{last['failures']} of {last['runs']} fresh runs"
            return f"the regret bound failed in {count} against one adversary {level}"
        runs = f"{coverage['transcripts']:,} runs"
        return f"no adversary broke the regret bound more often than δ allows, in {runs} {level}"
    return summaries.of_pass(coverage["transcripts"], coverage["rounds"])


def certificate_of(case: Case, remark: str = "") -> Certificate:
    s, failure = case.settings, case.failure
    verdict = overall(check.status for check in case.checks.values())
    lengths = [len(record) for record in case.records]
    if case.batch:
        lengths = [world["rounds"] for world in case.batch["worlds"] for _ in range(world["runs"])]
    if case.sampled:
        lengths = case.sampled.lengths
    coverage: Coverage = {
        "transcripts": len(lengths),
        "rounds": sum(lengths),
        "longest": max(lengths, default=0),
        "worst": case.worst,
        "cut_short": case.cut_short,
    }
    witness = _witness(case, failure) if failure else None
    shown = max(case.records, key=len, default=None)
    if failure:
        shown = failure.record if failure.kind == s.contract.kind else None
    elif case.sampled:
        shown = max(case.records, key=lambda record: s.regret.judge(record).worst)
    near = approaches(s.regret, case.records) if s.name == "regret" and not failure else []
    trusted = evidence.trusted(s.contract)
    if case.sampled:
        trusted.append("that the target's coins are independent from run to run")
    if case.batch:
        trusted.append("numpy's random numbers, and each world's probabilities taken as exact")
    return Certificate(
        verdict=verdict,
        summary=_summary(case, witness, coverage) + remark,
        target={"name": s.target.name, "style": s.target.style, "digest": case.digest},
        contract=s.name,
        kernel=s.kernel,
        tolerance=s.tolerance,
        tests=s.tests,
        bound=s.bound,
        dim=s.dim,
        domain=s.domain,
        binary=s.binary,
        seed=s.seed,
        budget=s.budget,
        max_rounds=s.max_rounds,
        timeout=s.timeout,
        versions=versions("mpmath", "hypothesis"),
        trusted=trusted,
        checks=list(case.checks.values()),
        coverage=coverage,
        witness=witness,
        causes=case.causes,
        suggested_tolerance=case.suggested_tolerance,
        batch=case.batch,
        curve=evidence.curve(s.contract.judge(shown)) if shown else None,
        transcripts=[
            evidence.packed(one) for one in case.records if verdict == "holds" and not s.randomised
        ],
        approaches=near,
        settling_budget=_settling_budget(s, near),
        randomised=s.randomised,
        alternating=s.alternating,
        horizon=s.horizon,
        quantile=s.quantile,
        python=s.target.python,
        sampling=case.sampled.runs if case.sampled else None,
    )


def _settling_budget(settings: Settings, near: list[Approach]) -> str | None:
    """The least budget whose games reach the first round at which a share would pass 1."""
    if not (needed := min(filter(None, (one["crosses_at"] for one in near)), default=0)):
        return None
    larger = list(BUDGETS)[list(BUDGETS).index(settings.budget) + (not settings.max_rounds) :]
    reaching = (name for name in larger if overtime(BUDGETS[name], settings.dim) >= needed)
    return next(reaching, None)
