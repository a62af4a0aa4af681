"""Splitting the promises into jobs, and running one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from perfcal.properties.checks import (
    IN_GAMES,
    Findings,
    Hunt,
    Promise,
    keeps_contract_in_long_games,
    keeps_contract_in_short_games,
    keeps_contract_under_steering,
    long_games,
)
from perfcal.properties.hunting.games import Broken, OutOfTime, Stalled
from perfcal.properties.hunting.settings import Settings
from perfcal.properties.targets.connection import Connection


class Task(NamedTuple):
    """A share of the work on one promise."""

    promise: Promise
    part: int


class Job(NamedTuple):
    """Tasks that run in turn in one target process, so that it cannot matter where or when."""

    settings: Settings
    tasks: list[Task]


def split(settings: Settings, chosen: list[Promise]) -> list[Job]:
    """Starting a target can take seconds, so small tasks share a job."""
    parts: dict[Promise, int] = {
        keeps_contract_in_short_games: settings.plan.searches,
        keeps_contract_in_long_games: len(long_games(settings)),
        keeps_contract_under_steering: 1,
    }
    small = [Task(one, 0) for one in chosen if one not in parts]
    large = [Task(one, part) for one in chosen for part in range(parts.get(one, 0))]
    groups = [small, *([task] for task in large)] if settings.plan.searches > 1 else [small + large]
    return [Job(settings, tasks) for tasks in groups if tasks]


def work(job: Job) -> list[Findings]:
    """What each task found, up to the first that did not pass."""
    found = []
    with job.settings.connect() as target:
        for task in job.tasks:
            found.append(findings := _hunt(job.settings, target, task))
            if findings.failure or findings.stalled:
                break
    return found


def _hunt(settings: Settings, target: Connection, task: Task) -> Findings:
    (promise, part), plan = task, settings.plan
    seconds = plan.seconds if promise in IN_GAMES else plan.seconds / 2
    if task == (keeps_contract_in_long_games, 0) or promise is keeps_contract_under_steering:
        seconds = plan.first_long_seconds
    rng = np.random.default_rng([settings.seed, part, *promise.__name__.encode()])
    findings = Findings(promise)
    try:
        promise(Hunt(settings, target, part, target.waited + seconds, rng, findings))
    except OutOfTime:
        findings.cut_short = True
    except Broken as broken:
        findings.failure = replace(broken.failure, seed=target.seed)
    except Stalled as stalled:
        findings.stalled = str(stalled)
    findings.digest = target.digest
    return findings
