"""A whole certification: hunt promise by promise, shrink what is found, write the certificate."""

from dataclasses import replace
from itertools import chain

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.progress import Progress
from perfcal.properties import jobs
from perfcal.properties.case import Case, certificate_of
from perfcal.properties.checks import Promise, keeps_contract_in_long_games
from perfcal.properties.diagnosis import diagnose
from perfcal.properties.hints import hints
from perfcal.properties.hunting import trials
from perfcal.properties.hunting.games import Broken, Failure, Script, Stalled, replay
from perfcal.properties.hunting.settings import Settings
from perfcal.properties.hunting.shrinking import minimal
from perfcal.properties.standards import batch, most_runs
from perfcal.properties.targets.executors import Executor
from perfcal.verify.certificates import summaries
from perfcal.verify.promises.game import in_domain
from perfcal.verify.results.certification import Certificate
from perfcal.verify.results.common import Json, overall


def certify(
    settings: Settings,
    chosen: list[Promise],
    counted: batch.BatchTest | most_runs.RandomisedTest | None,
    run: Executor,
    progress: Progress,
) -> Certificate:
    """The first failure in the order of the jobs decides, however many run at once."""
    case, work = Case(settings), jobs.split(settings, chosen)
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
    if isinstance(counted, batch.BatchTest):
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
    return certificate_of(case)


def _replicate(case: Case, test: batch.BatchTest, run: Executor, progress: Progress) -> None:
    status: str | None = "skipped"
    if not (case.failure or case.stalled):
        try:
            case.batch, rounds = batch.replicate(case.settings, test, run, progress)
            case.cut_short |= rounds < case.settings.limited(case.settings.plan.batch_rounds)
        except Broken as broken:
            case.failure, status = broken.failure, None
        except Stalled as stalled:
            case.stalled, status = str(stalled), None
        else:
            status = overall(world["status"] for world in case.batch["worlds"])
            if status == "undecided":
                case.stalled = "intervals cannot place the batch errors on one side of their bound"
    case.note(batch.NAME, batch.PROMISE, status)


def _sample(case: Case, test: most_runs.RandomisedTest, run: Executor, progress: Progress) -> None:
    status: str | None = "skipped"
    if not (case.failure or case.stalled):
        progress("counting failing runs", 0, 1)
        found, status = next(run(most_runs.work, [test])), None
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
    case.note(most_runs.NAME, most_runs.PROMISE, status)


def _require_horizon(case: Case) -> None:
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
    case, kind = Case(settings), witness["kind"]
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
    return certificate_of(case, summaries.ONLY_THE_WITNESS)
