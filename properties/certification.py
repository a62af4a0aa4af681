"""A whole certification: hunt check by check, shrink what is found, write the certificate."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from perfcal.impl.errors import InputError, Unfinished
from perfcal.impl.progress import Progress
from perfcal.properties import jobs
from perfcal.properties.case import Case, certificate_of
from perfcal.properties.conduct import conduct, replays_a_long_game, replays_identically
from perfcal.properties.explaining.diagnosis import diagnose
from perfcal.properties.explaining.hints import hints
from perfcal.properties.explaining.patience import LEAST_SECONDS, within
from perfcal.properties.jobs import Check, Task
from perfcal.properties.search import trials
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.failures import Failure, Stalled
from perfcal.properties.search.findings import Findings
from perfcal.properties.search.hunt import Hunt
from perfcal.properties.search.playing import replay
from perfcal.properties.search.settings import Settings
from perfcal.properties.search.shrinking import minimal
from perfcal.properties.standards.on_average import OnAverage
from perfcal.properties.standards.standard import Standard
from perfcal.properties.targets.executors import Executor
from perfcal.properties.targets.process import Abandoned
from perfcal.verify.certificates import summaries
from perfcal.verify.certificates.saved import SavedWitness
from perfcal.verify.promises.rounding_hints import shift_hint, size_hint
from perfcal.verify.results.certification import REPLAY_CHECK, Certificate

_FINISHED = Check("work_is_finished", "The workers last until every job is done.")
_REPLAYED = Check(REPLAY_CHECK, "The inputs of an earlier witness no longer break it.")

_ANOTHER_CLAIM = (
    "This checked that the bound holds in most runs. A bound on the mean, or in expectation, is a "
    "different claim, which many single runs may exceed. If that is your theorem, use --expected."
)
_NO_TIME = "No cause was found in the time that is allowed for that. The violation stands."


def check_of(function: Callable[[Hunt], None]) -> Check:
    """A check of conduct is a function, and its docstring says what it requires."""
    return Check(function.__name__, function.__doc__ or "")


def _tasks(standard: Standard) -> list[Task]:
    """The checks of conduct, then the standard's own work, then the long replay."""
    settings, seconds = standard.settings, standard.settings.budget.seconds
    functions = conduct(
        settings.target.style,
        randomised=settings.spec.randomised,
        alternating=settings.rules.alternating,
    )
    tasks = [Task(check_of(function), function, seconds / 2) for function in functions]
    tasks += standard.tasks()
    if replays_identically in functions:  # last, so that a plainer fault does not wait for it
        tasks.append(Task(check_of(replays_identically), replays_a_long_game, seconds, part=1))
    return tasks


def certify(
    standard: Standard,
    run: Executor,
    progress: Progress,
    only: str | None = None,
    show_violation: Callable[[Certificate], None] = lambda certificate: None,
) -> Certificate:
    """Run every check, or `only` the one of that name.

    The first failure in the order of the tasks decides, however many run at once. A witness goes to
    `show_violation` as soon as it is shrunk and confirmed, before its cause is sought.
    """
    settings, tasks = standard.settings, _tasks(standard)
    listed = dict.fromkeys([*(task.check for task in tasks), *standard.checks])
    wanted = [check for check in listed if only in (None, check.name)]
    tasks = [task for task in tasks if task.check in wanted]
    case, began = Case(settings, wanted), time.monotonic()
    try:
        _hunt(case, tasks, run, progress)
        if set(wanted) & set(standard.checks):
            for check, found in () if case.ended else standard.conclude(run, progress):
                case.add(check, found)
            case.require_evidence()
    except Unfinished as loss:
        case.add(_FINISHED, Findings(stalled=str(loss)))
    if only and case.was_idle:  # the games of the other checks may put the promise to work
        return certify(standard, run, progress, None, show_violation)
    searched = time.monotonic() - began
    if case.found.failure:
        progress("shrinking", 0, 3)
        _shrink(case, case.found.failure)
        progress("confirming exactly", 1, 3)
    case.causes += _rounding_hints(case)
    if case.found.refuted and case.found.sampling:
        case.causes.append(_ANOTHER_CLAIM)
    certificate = certificate_of(case)
    if not case.found.failure:
        return certificate
    show_violation(certificate)
    progress("looking for the cause", 2, 3)
    causes, tolerance = _explain(settings, case.found.failure, max(LEAST_SECONDS, searched))
    return replace(certificate, causes=causes + certificate.causes, suggested_tolerance=tolerance)


def _hunt(case: Case, tasks: list[Task], run: Executor, progress: Progress) -> None:
    progress("hunting", 0, len(tasks))
    for done, found in enumerate(jobs.findings(case.settings, tasks, run)):
        case.add(tasks[done].check, found)
        progress("hunting", done + 1, len(tasks))
        if case.ended:
            break


def _shrink(case: Case, found: Failure) -> None:
    if not (failure := minimal(case.settings, found)):
        case.withdraw(
            f"the target failed once, in round {len(found.p):,} of a game, and a new process "
            f"played the same game without failing. {found.detail}"
        )
        return
    case.found_at, case.found.failure = len(found.p), failure


def _explain(
    settings: Settings, failure: Failure, seconds: float
) -> tuple[list[str], float | None]:
    """The likely causes that can be found in that time, and any tolerance to suggest."""
    causes: list[str] = []
    tolerance = None
    try:
        with within(seconds):
            causes, tolerance = diagnose(settings, failure)
            causes.extend(hints(settings, failure))
    except Abandoned:
        causes = causes or [_NO_TIME]
    return causes, tolerance


def _rounding_hints(case: Case) -> list[str]:
    spec, failure = case.settings.spec, case.found.failure
    if failure and failure.kind == spec.promise.kind:
        return shift_hint(spec, [failure.transcript]) + size_hint(spec, failure.transcript)
    return shift_hint(spec, case.found.transcripts[-1:]) if case.found.refuted else []


def replay_witness(standard: Standard, witness: SavedWitness) -> Certificate:
    """Run only an old witness's inputs, under the check that it broke and then the promise."""
    settings = standard.settings
    listed, rules = [*witness["rounds"], *witness.get("after", [])], settings.rules
    for row in listed:
        if rules.foul_in(row["x"], row["y"]):
            raise InputError(f"the witness has a round that these settings do not allow: {row}")
    listed = listed[: settings.promise.horizon]
    inputs = Inputs(
        np.array([row["x"] for row in listed], dtype=float),
        np.array([row["y"] for row in listed], dtype=float),
    )
    if settings.spec.randomised:
        settings = replace(settings, run_seed=witness.get("seed") or 0)
    task = Task(_REPLAYED, lambda hunt: _replay(hunt, witness["kind"], inputs), 0.0)
    if isinstance(standard, OnAverage) and witness["kind"] not in trials.TRIALS:
        task = task._replace(run=lambda hunt: standard.retest(hunt, inputs))
    case = Case(settings, [_REPLAYED])
    with settings.connect() as connection:
        case.add(_REPLAYED, jobs.perform(settings, connection, task))
    case.require_judged("the witness ends before round {:,}, so the promise was not judged")
    case.causes += _rounding_hints(case)
    return certificate_of(case, summaries.ONLY_THE_WITNESS)


def _replay(hunt: Hunt, kind: str, inputs: Inputs) -> None:
    settings, connection = hunt.settings, hunt.connection
    transcript = replay(connection, inputs)
    if settings.spec.randomised:
        if kind == "lookahead":
            trials.lookahead_trial(connection, settings.promise, inputs)
        if kind not in trials.TRIALS:
            raise Stalled("one run cannot break or keep a promise about most runs")
        hunt.keep(transcript, settings.promise.judge(transcript))
        return
    if kind in trials.TRIALS and kind != "range":
        trials.replay_trial(connection, settings.promise, inputs)
        if not settings.target.shows_forecasts:
            trials.lookahead_trial(connection, settings.promise, inputs)
        elif not settings.rules.alternating:
            trials.purity_trial(connection, settings.promise, inputs)
    hunt.judge(transcript)
