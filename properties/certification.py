"""A whole certification: hunt check by check, shrink and doubt what is found, and explain it."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from perfcal.impl.errors import InputError, Unfinished
from perfcal.impl.progress import Progress, silent
from perfcal.properties import jobs
from perfcal.properties.arguments import Arguments
from perfcal.properties.case import Case, certificate_of
from perfcal.properties.conduct import conduct, replays_a_long_game, replays_identically
from perfcal.properties.explaining.diagnosis import diagnose
from perfcal.properties.explaining.hints import hints
from perfcal.properties.explaining.patience import LEAST_SECONDS, within
from perfcal.properties.jobs import Check, Task
from perfcal.properties.rereading import after_readings, under
from perfcal.properties.search import trials
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.failures import Failure, Stalled
from perfcal.properties.search.findings import Findings
from perfcal.properties.search.hunt import Hunt
from perfcal.properties.search.playing import replay
from perfcal.properties.search.shrinking import minimal
from perfcal.properties.standards.on_average import OnAverage
from perfcal.properties.standards.standard import Standard
from perfcal.properties.targets.executors import Executor, executor
from perfcal.properties.targets.process import Abandoned
from perfcal.verify.certificates import summaries
from perfcal.verify.certificates.saved import SavedWitness
from perfcal.verify.promises.readings import Reading
from perfcal.verify.results.certification import REPLAY_CHECK, Certificate

_FINISHED = Check("work_is_finished", "The workers last until every job is done.")
_REPLAYED = Check(REPLAY_CHECK, "The inputs of an earlier witness no longer break it.")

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
    arguments: Arguments,
    run: Executor,
    progress: Progress,
    only: str | None = None,
    show_violation: Callable[[Certificate], None] = lambda certificate: None,
) -> Certificate:
    """Run every check, or `only` the one of that name.

    A witness goes to `show_violation` as soon as it is shrunk and has survived its readings, before
    its cause is sought.
    """

    def search(asked: Arguments) -> Case:
        # A reading of one check's failure is about the whole promise.
        case = _search(asked.standard, run, progress, only if asked is arguments else None)
        if only and case.lacks_evidence:  # the games of the other checks may supply it
            case = _search(asked.standard, run, progress)
        if case.found.failure:
            progress("shrinking", 0, 3)
            _shrink(case, case.found.failure)
            progress("confirming exactly", 1, 3)
        return case

    began = time.monotonic()
    asked, case = after_readings(arguments, search)
    certificate = certificate_of(case)
    if case.found.status != "violated":
        return certificate
    if case.found.failure:
        show_violation(certificate)
    progress("looking for the cause", 2, 3)
    causes, tolerance = _explain(asked, case, max(LEAST_SECONDS, time.monotonic() - began))
    return replace(certificate, causes=certificate.causes + causes, suggested_tolerance=tolerance)


def _search(standard: Standard, run: Executor, progress: Progress, only: str | None = None) -> Case:
    """The first failure in the order of the tasks decides, however many run at once."""
    tasks = _tasks(standard)
    listed = dict.fromkeys([*(task.check for task in tasks), *standard.checks])
    wanted = [check for check in listed if only in (None, check.name)]
    case = Case(standard.settings, wanted)
    try:
        _hunt(case, [task for task in tasks if task.check in wanted], run, progress)
        if set(wanted) & set(standard.checks):
            for check, found in () if case.ended else standard.conclude(run, progress):
                case.add(check, found)
            case.require_evidence()
    except Unfinished as loss:
        case.add(_FINISHED, Findings(stalled=str(loss)))
    return case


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


def _explain(arguments: Arguments, case: Case, seconds: float) -> tuple[list[str], float | None]:
    """The likely causes that can be found in that time, and any tolerance to suggest."""

    def helps(reading: Reading) -> bool:
        quick = replace(under(reading, arguments), search=replace(arguments.search, budget="quick"))
        with suppress(InputError), executor() as here:
            return not _search(quick.standard, here, silent).ended
        return False

    causes: list[str] = []
    tolerance = None
    try:
        with within(seconds):
            if failure := case.found.failure:
                causes, tolerance = diagnose(case.settings, failure)
            causes.extend(hints(case.settings, case.found, helps))
    except Abandoned:
        causes = causes or [_NO_TIME]
    return causes, tolerance


def replay_witness(arguments: Arguments, witness: SavedWitness) -> Certificate:
    """Run only an old witness's inputs, under the check that it broke and then the promise."""
    _, case = after_readings(arguments, lambda asked: _replayed(asked.standard, witness))
    return certificate_of(case, summaries.ONLY_THE_WITNESS)


def _replayed(standard: Standard, witness: SavedWitness) -> Case:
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
    return case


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
