"""The batch contract: train a target many times in a few worlds, and test how often it fails."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.performative.built_in_worlds import WORLDS
from perfcal.impl.performative.worlds import FiniteWorld, PiecewiseWorld
from perfcal.impl.progress import Progress
from perfcal.impl.transcript import Floats
from perfcal.properties.checks import Findings, Hunt
from perfcal.properties.hunting.games import Broken, Failure, Script, Stalled, replay
from perfcal.properties.hunting.settings import Settings
from perfcal.properties.steering.hostile_worlds import Choice, most_hostile
from perfcal.properties.targets.connection import Connection
from perfcal.properties.targets.executors import Executor
from perfcal.properties.targets.process import Died, TimedOut
from perfcal.verify.promises.game import in_domain
from perfcal.verify.results.certification import BatchRuns, WorldRuns
from perfcal.verify.statistics.batch_error import Run, judge_run
from perfcal.verify.statistics.binomial import binomial_tail, runs_needed

NAME = "keeps_batch_bound"
PROMISE = "The batch predictor's error passes its bound in at most a share δ of training runs."

_HOSTILE = 3


@dataclass(frozen=True)
class BatchTest:
    worlds: dict[str, FiniteWorld]
    delta: float
    level: float
    hostile: bool
    """Whether to add worlds made from the tests."""


def built_in_worlds(settings: Settings) -> dict[str, FiniteWorld]:
    """The built-in worlds, with their points moved into the target's domain."""
    places = [np.zeros(settings.dim), *np.eye(settings.dim)[:2]]
    if settings.dim == 1 and settings.domain != "boolean":
        places.append(np.array([0.5]))
    moved: dict[str, FiniteWorld] = {}
    for name, make in WORLDS.items():
        world = make(0.1) if name == "counterexample" else make()
        if not (world.spread and settings.binary):
            kept = min(len(world.points), 1 if settings.alternating else len(places))
            lines, weights = world.lines[-kept:].tolist(), world.weights[-kept:]
            moved[name] = PiecewiseWorld(
                places[-kept:], lines, weights=weights, spread=world.spread
            )
    return moved


def require_playable(settings: Settings, world: FiniteWorld) -> None:
    """A world must not give the target inputs that the settings rule out."""
    if settings.alternating and len(world.points) > 1:
        raise InputError(
            "the batch error needs a forecast at every point before each update, so with "
            "--alternating the world can have only one point"
        )
    for i, x in enumerate(world.points.tolist()):
        if len(x) != settings.dim or not in_domain(x, settings.domain):
            raise InputError(f"the world has x = {x}: set --dim and --domain to allow it")
        y, chance = world.atoms(i, np.linspace(0, 1, 11), None)
        if settings.binary and (y * (1 - y) * chance).any():
            raise InputError("the world has outcomes other than 0 and 1, which --binary rules out")


class Job(NamedTuple):
    settings: Settings
    world: FiniteWorld
    rounds: int
    delta: float
    seeds: list[list[int]]


def _train(
    target: Connection, world: FiniteWorld, rounds: int, seed: list[int], until: float
) -> Floats:
    """Train in the world, asking for the forecast at every point before each update."""
    rng, points = np.random.default_rng(seed), world.points
    whole_sequence = target.target.style == "sequence"
    x, y = np.zeros((rounds, target.dim)), np.zeros(rounds)
    forecasts = np.empty((rounds, len(points)))
    played: list[float | None] = []
    t = 0
    unlearnt: list[float] = []

    def ask(point: Floats) -> float:
        x[t] = point
        if whole_sequence:
            return float(replay(target, Script(x[: t + 1].copy(), y[: t + 1].copy())).p[-1])
        p = target.step(unlearnt.pop() if unlearnt else None, point.tolist())
        if detail := target.fault_in(p):
            raise Broken(Failure("range", Script(x[: t + 1], y[: t + 1]), [*played, p], detail))
        return p

    try:
        target.reset()
        for t in range(rounds):
            drawn = int(world.point_for(rng.random()))
            for i in [*range(drawn), *range(drawn + 1, len(points)), drawn]:
                forecasts[t, i] = ask(points[i])
            played.append(p := float(forecasts[t, drawn]))
            y[t] = outcome = world.respond(points[drawn], p, rng, f"round {t + 1}")
            unlearnt[:] = [outcome]
            if target.waited > until:
                break
        if not whole_sequence:
            target.step(unlearnt.pop(), None)
    except Died as error:
        script = Script(x[: t + 1], y[: t + 1])
        raise Broken(
            Failure("crash", script, [*played, None][: t + 1], f"The target {error}")
        ) from None
    except TimedOut as error:
        raise Stalled(f"in round {t + 1} of training, the target {error}") from None
    return forecasts[: t + 1]


def work(job: Job) -> list[Run] | Failure | str:
    settings, world, rounds, delta, seeds = job
    with settings.connect() as target:
        try:
            trained = (_train(target, world, rounds, seed, float("inf")) for seed in seeds)
            return [judge_run(settings.regret, world, forecasts, delta) for forecasts in trained]
        except Broken as broken:
            return broken.failure
        except Stalled as stalled:
            return str(stalled)


def _hostile(settings: Settings, delta: float, rounds: int) -> list[Choice]:
    """Chosen in games of their own, which play no part in the counts."""
    with settings.connect() as target:
        rng = np.random.default_rng([settings.seed, *NAME.encode()])
        hunt = Hunt(settings, target, 0, settings.plan.seconds, rng, Findings(None))
        return most_hostile(hunt.play, settings, delta, rounds, rng)[:_HOSTILE]


def _affordable_rounds(settings: Settings, test: BatchTest, runs: int) -> int:
    """Settled by a separate run beforehand: a length that depended on the data would bias it."""
    wanted = settings.limited(settings.plan.batch_rounds)
    world = max(test.worlds.values(), key=lambda one: len(one.points))
    seconds = 4 * settings.plan.first_long_seconds / (runs * len(test.worlds))
    with settings.connect() as target:
        return len(_train(target, world, wanted, [settings.seed], seconds))


def replicate(
    settings: Settings, test: BatchTest, run: Executor, progress: Progress
) -> tuple[BatchRuns, int]:
    """The exact binomial test for each world, and the usual rounds in a run.

    The level is shared equally among the worlds, and the first to fail ends the test.
    """
    threshold = Fraction(test.level) / (len(test.worlds) + (_HOSTILE if test.hostile else 0))
    runs = runs_needed(settings.plan.batch_runs, test.delta, threshold)
    usual = _affordable_rounds(settings, test, runs)
    chosen = [Choice(name, world, usual) for name, world in test.worlds.items()]
    if test.hostile:
        progress("choosing hostile worlds", 0, 1)
        first, *rest = _hostile(settings, test.delta, usual) or [chosen.pop()]
        chosen = [first, *chosen, *rest]
    jobs = [
        Job(settings, world, rounds, test.delta, [[settings.seed, w + 1, i] for i in range(runs)])
        for w, (_, world, rounds) in enumerate(chosen)
    ]
    rows: list[WorldRuns] = []
    for (name, _, rounds), found in zip(chosen, run(work, jobs), strict=True):
        if isinstance(found, Failure):
            raise Broken(found)
        if isinstance(found, str):
            raise Stalled(found)
        failures = sum(one.failed is True for one in found)
        doubtful = sum(one.failed is None for one in found)
        tail, worst = binomial_tail(failures, runs, test.delta), max(found, key=lambda r: r.error)
        at_most = binomial_tail(failures + doubtful, runs, test.delta)
        status = (
            "violated" if tail <= threshold else "undecided" if at_most <= threshold else "holds"
        )
        rows.append(
            {
                "name": name,
                "status": status,
                "rounds": rounds,
                "runs": runs,
                "failures": failures,
                "paper_failures": sum(one.failed_paper for one in found),
                "p_value": float(tail),
                "error": worst.error,
                "test": worst.test,
                "bound": worst.bound,
            }
        )
        progress("training runs", len(rows), len(jobs))
        if status == "violated":
            break
    return {"delta": test.delta, "level": test.level, "worlds": rows}, usual
