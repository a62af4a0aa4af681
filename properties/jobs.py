"""Checks, their tasks, and running those as jobs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from perfcal.properties.search import trials
from perfcal.properties.search.failures import Broken, OutOfTime, Stalled
from perfcal.properties.search.findings import Findings
from perfcal.properties.search.hunt import Hunt
from perfcal.properties.search.settings import Settings
from perfcal.properties.targets.connection import Connection
from perfcal.properties.targets.executors import Executor


class Check(NamedTuple):
    """A line of the certificate, and a test of its own under pytest."""

    name: str
    words: str


class Task(NamedTuple):
    """A portion of the work on one check. One that `judges` holds its games to the promise."""

    check: Check
    run: Callable[[Hunt], None]
    seconds: float
    part: int = 0
    judges: bool = False


class Job(NamedTuple):
    """Tasks that run in turn in one target process, so that it cannot matter where or when."""

    settings: Settings
    tasks: list[Task]


def findings(settings: Settings, tasks: Sequence[Task], run: Executor) -> Iterator[Findings]:
    """What each task finds, in order. Starting a target can take seconds, so small ones share."""
    groups: list[list[Task]] = [[]]
    for task in tasks:
        if (
            task.judges
            and any(earlier.judges for earlier in groups[-1])
            and settings.budget_name != "quick"
        ):
            groups.append([])
        groups[-1].append(task)
    return chain.from_iterable(run(_work, [Job(settings, group) for group in groups if group]))


def _work(job: Job) -> list[Findings]:
    """Up to the first task that does not pass."""
    found = []
    with job.settings.connect() as connection:
        for task in job.tasks:
            found.append(perform(job.settings, connection, task))
            if found[-1].status != "holds":
                break
    return found


def perform(settings: Settings, connection: Connection, task: Task) -> Findings:
    rng = np.random.default_rng([settings.seed, task.part, *task.check.name.encode()])
    hunt = Hunt(settings, connection, connection.waited + task.seconds, rng)
    before = connection.played
    try:
        try:
            task.run(hunt)
        except Stalled as stalled:  # a violation before the silence is still a violation
            if stalled.transcript and task.judges:
                trials.judged(settings.promise, stalled.transcript)
            raise
    except OutOfTime:
        hunt.findings.cut_short = True
    except Broken as broken:
        hunt.findings.failure = replace(broken.failure, seed=connection.seed)
    except Stalled as stalled:
        hunt.findings.stalled = str(stalled)
    hunt.findings.digest, hunt.findings.played = connection.digest, connection.played - before
    return hunt.findings
