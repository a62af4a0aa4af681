"""A whole certification: hunt promise by promise, shrink what is found, write the certificate."""

from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.progress import Progress
from perfcal.impl.transcript import Transcript
from perfcal.properties import batch_contract, jobs, randomised_contract
from perfcal.properties.diagnosis import diagnose
from perfcal.properties.hints import hints
from perfcal.properties.hunting import trials
from perfcal.properties.hunting.budget import BUDGETS, overtime
from perfcal.properties.hunting.games import Broken, Failure, Script, Stalled, replay
from perfcal.properties.hunting.settings import Settings
from perfcal.properties.hunting.shrinking import minimal
from perfcal.properties.promises import Promise, keeps_contract_in_long_games
from perfcal.properties.targets.executors import Executor
from perfcal.verify.certificates import evidence, summaries
from perfcal.verify.results.certification import Approach, BatchRuns, Certificate, Coverage, Witness
from perfcal.verify.results.common import Json, Outcome, overall, versions
from perfcal.verify.transcripts.approach import approaches
from perfcal.verify.transcripts.domains import in_domain


@dataclass
class _Case:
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
    sampled: randomised_contract.Sampled | None = None

    def note(self, name: str, promise: str | None, status: str | None = None) -> None:
        status = status or (
            "violated" if self.failure else "undecided" if self.stalled else "holds"
        )
        detail = self.stalled if status == "undecided" else ""
        self.checks[name] = Outcome(
            name=name, promise=promise or "", status=status, detail=detail or ""
        )


def certify(
    settings: Settings,
    chosen: list[Promise],
    counted: batch_contract.BatchTest | randomised_contract.RandomisedTest | None,
    run: Executor,
    progress: Progress,
) -> Certificate:
    """The first failure in the order of the jobs decides, however many run at once."""
    case, work = _Case(settings), jobs.split(settings, chosen)
    for promise in chosen:
        case.note(promise.__name__, promise.__doc__, "skipped")
    tasks = [task for job in work for task in job.tasks]
    progress("hunting", 0, len(tasks))
    results = zip(tasks, chain.from_iterable(run(jobs.work, work)), strict=False)
    for done, (task, found) in enumerate(results, 1):
        case.records += found.records
        case.worst, case.cut_short = max(case.worst, found.worst), case.cut_short or found.cut_short
        case.digest, case.failure, case.stalled = found.digest, found.failure, found.stalled
        case.note(task.promise.__name__, task.promise.__doc__)
        progress("hunting", done, len(tasks))
        if case.failure or case.stalled:
            break
    if isinstance(counted, batch_contract.BatchTest):
        _replicate(case, counted, run, progress)
    elif counted:
        _sample(case, counted, run, progress)
    if keeps_contract_in_long_games in chosen or case.sampled:
        _require_horizon(case)
    if case.failure:
        progress("shrinking", 0, 2)
        case.found_at = len(case.failure.p)
        case.failure = minimal(settings, case.failure)
        progress("looking for the cause", 1, 2)
        case.causes, case.suggested_tolerance = diagnose(settings, case.failure, run)
        case.causes += hints(settings, case.failure)
    return _certificate(case)


def _replicate(
    case: _Case, test: batch_contract.BatchTest, run: Executor, progress: Progress
) -> None:
    status: str | None = "skipped"
    if not (case.failure or case.stalled):
        try:
            case.batch, rounds = batch_contract.replicate(case.settings, test, run, progress)
            case.cut_short |= rounds < case.settings.limited(case.settings.plan.batch_rounds)
        except Broken as broken:
            case.failure, status = broken.failure, None
        except Stalled as stalled:
            case.stalled, status = str(stalled), None
        else:
            status = overall(world["status"] for world in case.batch["worlds"])
            if status == "undecided":
                case.stalled = "intervals cannot place the batch errors on one side of their bound"
    case.note(batch_contract.NAME, batch_contract.PROMISE, status)


def _sample(
    case: _Case, test: randomised_contract.RandomisedTest, run: Executor, progress: Progress
) -> None:
    status: str | None = "skipped"
    if not (case.failure or case.stalled):
        progress("counting failing runs", 0, 1)
        found, status = next(run(randomised_contract.work, [test])), None
        if isinstance(found, Failure):
            case.failure = found
        elif isinstance(found, str):
            case.stalled = found
        else:
            case.sampled, case.records = found, found.records
            case.cut_short |= found.cut_short
            case.worst = max(one["share"] for one in found.runs["adversaries"])
            status = overall(one["status"] for one in found.runs["adversaries"])
            if status == "undecided":
                case.stalled = "too many runs failed to pass it, but too few to rule out bad luck"
    case.note(randomised_contract.NAME, randomised_contract.PROMISE, status)


def _require_horizon(case: _Case) -> None:
    """Games that all ended before the horizon have tested nothing."""
    horizon, longest = case.settings.horizon, max(map(len, case.records), default=0)
    if horizon and longest < horizon and not (case.failure or case.stalled):
        case.stalled = f"the target was too slow for any game to reach round {horizon:,}"
        case.note("reaches_the_horizon", "Some game lasts until the bound is promised.")


def replay_witness(settings: Settings, witness: Json) -> Certificate:
    """Run only an old witness's inputs, under the promise it broke and then the contract."""
    listed = [*witness["rounds"], *witness.get("after", [])]
    for one in listed:
        fair = one["y"] in (0, 1) if settings.binary else 0 <= one["y"] <= 1
        if len(one["x"]) != settings.dim or not in_domain(one["x"], settings.domain) or not fair:
            raise InputError(f"the witness has a round that these settings do not allow: {one}")
    script = Script(*(np.array([one[key] for one in listed], dtype=float) for key in "xy"))
    case, kind = _Case(settings), witness["kind"]
    if settings.randomised:
        settings = replace(settings, run_seed=witness.get("seed") or 0)
    probing = "purity" if settings.target.style != "sequence" else "lookahead"
    with settings.connect() as target:
        try:
            record = replay(target, script)
            if kind not in ("invariant", "regret", "range") and not settings.randomised:
                trials.replay_trial(target, settings.contract, script)
                if probing == "lookahead" or not settings.alternating:
                    trials.TRIALS[probing](target, settings.contract, script)
            if kind == "lookahead" and settings.randomised:
                trials.lookahead_trial(target, settings.contract, script)
            if not settings.randomised:  # one run past the bound breaks no such promise
                case.worst = trials.judged(settings.contract, record).worst
            case.records.append(record)
        except Broken as broken:
            case.failure = broken.failure
        except Stalled as stalled:
            case.stalled = str(stalled)
        case.digest = target.digest
    case.note("survives_old_witness", "The inputs of an earlier witness no longer break it.")
    return _certificate(case, summaries.ONLY_THE_WITNESS)


def _witness(case: _Case, failure: Failure) -> Witness:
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


def _summary(case: _Case, witness: Witness | None, coverage: Coverage) -> str:
    if witness:
        s, size = case.settings, len(witness.rounds)
        return summaries.of_witness(
            witness.kind, s.name, size, witness.shrunk_from, bool(s.quantile)
        )
    if case.stalled:
        return case.stalled
    if case.batch:
        worst = min(case.batch["worlds"], key=lambda world: world["p_value"])
        level = f"(statistical: δ = {case.batch['delta']:g}, level {case.batch['level']:g})"
        if worst["status"] == "violated":
            count = f"{worst['failures']} of {worst['runs']} runs"
            return f"the batch bound failed in {count} in the world {worst['name']} {level}"
        runs = f"{coverage['transcripts']} runs of up to {coverage['longest']:,} rounds"
        return f"the batch bound failed no more often than δ allows in {runs} {level}"
    if case.sampled:
        found = case.sampled.runs
        last, level = (
            found["adversaries"][-1],
            f"(statistical: δ = {found['delta']:g}, level {found['level']:g})",
        )
        if last["status"] == "violated":
            count = f"{last['failures']} of {last['runs']} fresh runs"
            return f"the regret bound failed in {count} against one adversary {level}"
        runs = f"{coverage['transcripts']:,} runs"
        return f"no adversary broke the regret bound more often than δ allows, in {runs} {level}"
    return summaries.of_pass(coverage["transcripts"], coverage["rounds"])


def _certificate(case: _Case, remark: str = "") -> Certificate:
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
