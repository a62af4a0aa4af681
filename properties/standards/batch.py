"""The batch contract: train a target many times in a few worlds, and test how often it fails."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, cast

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.performative.built_in_worlds import WORLDS
from perfcal.impl.performative.worlds import FiniteWorld, PiecewiseWorld
from perfcal.impl.progress import Progress
from perfcal.impl.transcript import Floats, Transcript
from perfcal.properties.jobs import Check
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.failures import Broken, Failure, Stalled
from perfcal.properties.search.findings import Findings
from perfcal.properties.search.hunt import Hunt
from perfcal.properties.search.places import into
from perfcal.properties.search.playing import replay
from perfcal.properties.search.settings import Settings
from perfcal.properties.standards.hostile_worlds import TrainingWorld, most_hostile
from perfcal.properties.standards.standard import Counted, RunOptions
from perfcal.properties.targets.connection import Connection
from perfcal.properties.targets.executors import Executor
from perfcal.properties.targets.loading import load_world, world_name
from perfcal.properties.targets.process import Died, TimedOut
from perfcal.verify.promises.regret import Regret
from perfcal.verify.results.certification import WorldRuns
from perfcal.verify.statistics.batch_error import TrainingRun, judge_run
from perfcal.verify.statistics.binomial import FailureTest

CHECK = Check(
    "keeps_batch_bound",
    "The batch predictor's error passes its bound in at most a fraction δ of training runs.",
)
_HOSTILE = 3
"""Worlds that are chosen against the target. All worlds share the level, so each costs power."""

_COUNTEREXAMPLE_OFFSET = 0.1
"""Larger than the paper's, so that a wrong conversion shows within a few hundred rounds."""

_CLOCK = 4
"""All the training may take about this many times a strategy's seconds."""

_FORECASTS_TRIED = np.linspace(0, 1, 11)
"""At which a user's world is asked for its outcomes, to refuse it early."""


def _regret(settings: Settings) -> Regret:
    return cast(Regret, settings.promise)


def built_in_worlds(settings: Settings) -> dict[str, FiniteWorld]:
    """The built-in worlds, with their points moved into the target's domain."""
    space = settings.rules.features
    points = into(space, np.vstack([space.origin, *np.eye(space.dim)[:2]]))
    places = list(map(np.array, dict.fromkeys(map(tuple, points.tolist()))))
    if space.dim == 1 and space.contains([0.5]) and 0.5 not in points:
        places.append(np.array([0.5]))
    moved: dict[str, FiniteWorld] = {}
    for name, make in WORLDS.items():
        world = make(_COUNTEREXAMPLE_OFFSET) if name == "counterexample" else make()
        if not (world.spread and settings.rules.binary):
            kept = min(len(world.points), 1 if settings.rules.alternating else len(places))
            lines, weights = world.lines[-kept:].tolist(), world.weights[-kept:]
            moved[name] = PiecewiseWorld(
                places[-kept:], lines, weights=weights, spread=world.spread
            )
    return moved


def require_playable(settings: Settings, world: FiniteWorld) -> None:
    """A world must not give the target inputs that the settings rule out."""
    if settings.rules.alternating and len(world.points) > 1:
        raise InputError(
            "the batch error needs a forecast at every point before each update, so with "
            "--alternating the world can have only one point"
        )
    for i, x in enumerate(world.points.tolist()):
        if not settings.rules.features.contains(x):
            raise InputError(f"the world has x = {x}: set --dim and --domain to allow it")
        y, chance = world.atoms(i, _FORECASTS_TRIED, None)
        if settings.rules.binary and (y * (1 - y) * chance).any():
            raise InputError("the world has outcomes other than 0 and 1, which --binary rules out")


class _TrainingJob(NamedTuple):
    settings: Settings
    world: FiniteWorld
    rounds: int
    delta: float
    seeds: list[list[int]]
    test: FailureTest
    """Runs beyond those that it plans are played only while they leave the verdict undecided."""


class Trained(NamedTuple):
    runs: list[TrainingRun]
    active: set[str]
    """The tests that were other than 0 at some point of the world, in some round."""


def _train(
    connection: Connection, world: FiniteWorld, rounds: int, seed: list[int], until: float
) -> Floats:
    """Train in the world, asking for the forecast at every point before each update."""
    rng, points = np.random.default_rng(seed), world.points
    whole_sequence = not connection.target.shows_forecasts
    x, y = np.zeros((rounds, connection.dim)), np.zeros(rounds)
    forecasts = np.empty((rounds, len(points)))
    played: list[float | None] = []
    t = 0

    def ask(point: Floats) -> float:
        x[t] = point
        if whole_sequence:
            return float(replay(connection, Inputs(x[: t + 1].copy(), y[: t + 1].copy())).p[-1])
        p: float = connection.forecast(point.tolist())
        if detail := connection.fault_in(p):
            raise Broken(Failure("range", Inputs(x[: t + 1], y[: t + 1]), [*played, p], detail))
        return p

    try:
        connection.reset()
        for t in range(rounds):
            drawn = int(world.point_for(rng.random()))
            for i in [*range(drawn), *range(drawn + 1, len(points)), drawn]:
                forecasts[t, i] = ask(points[i])
            played.append(p := float(forecasts[t, drawn]))
            y[t] = outcome = world.respond(points[drawn], p, rng, f"round {t + 1}")
            connection.reveal(outcome)
            if connection.waited > until:
                break
        if not whole_sequence:
            connection.finish()
    except Died as error:
        inputs = Inputs(x[: t + 1], y[: t + 1])
        raise Broken(
            Failure("crash", inputs, [*played, None][: t + 1], f"The target {error}")
        ) from None
    except TimedOut as error:
        raise Stalled(f"in round {t + 1} of training, the target {error}") from None
    return forecasts[: t + 1]


def work(job: _TrainingJob) -> Trained | Failure | str:
    settings, world, rounds, delta, seeds, test = job
    with settings.connect() as connection:
        try:
            found = Trained([], set())
            for seed in seeds:
                if len(found.runs) >= test.runs and _status(found.runs, test) != "undecided":
                    break
                forecasts = _train(connection, world, rounds, seed, float("inf"))
                found.runs.append(judge_run(_regret(settings), world, forecasts, delta))
                x, p = np.tile(world.points, (len(forecasts), 1)), forecasts.ravel()
                tests_read = Transcript(x, p, np.zeros(len(p)))  # no test reads the outcome
                found.active.update(settings.promise.lookout.active(tests_read, found.active))
            return found
        except Broken as broken:
            return broken.failure
        except Stalled as stalled:
            return str(stalled)


def _status(runs: list[TrainingRun], test: FailureTest) -> str:
    """A run that is too close to call counts neither as kept nor as failed."""
    if test.refutes(sum(run.failed is True for run in runs), len(runs)):
        return "violated"
    not_kept = sum(run.failed is not False for run in runs)
    return "undecided" if not_kept > test.chance * len(runs) else "holds"


def _hostile(settings: Settings, delta: float, rounds: int) -> tuple[list[TrainingWorld], int]:
    """Chosen in games of their own, which play no part in the counts; and their rounds."""
    with settings.connect() as connection:
        rng = np.random.default_rng([settings.seed, *CHECK.name.encode()])
        hunt = Hunt(settings, connection, settings.budget.seconds, rng)
        worlds = most_hostile(hunt, _regret(settings), delta, rounds)
        return worlds[:_HOSTILE], connection.played


class Batch(Counted):
    """An exact binomial test for each world. They share the level; one failure ends it."""

    checks = (CHECK,)

    def __init__(self, settings: Settings, options: RunOptions) -> None:
        super().__init__(settings, options)
        self.worlds, self.hostile = built_in_worlds(settings), _HOSTILE
        if (world := options.world) is not None:
            if not isinstance(own := load_world(world), FiniteWorld):
                raise InputError("the batch contract needs a FiniteWorld, where errors are exact")
            require_playable(settings, own)
            self.worlds, self.hostile = {world_name(world): own}, 0
        level = Fraction(self.level) / (len(self.worlds) + self.hostile)
        self.test = FailureTest.planned(settings.budget.batch_runs, self.delta, level)
        self.runs = self.test.runs

    def conclude(self, run: Executor, progress: Progress) -> Iterator[tuple[Check, Findings]]:
        try:
            yield CHECK, self._replicate(run, progress)
        except Broken as broken:
            yield CHECK, Findings(failure=broken.failure)
        except Stalled as stalled:
            yield CHECK, Findings(stalled=str(stalled))

    def _replicate(self, run: Executor, progress: Progress) -> Findings:
        settings, wanted = self.settings, self.settings.limited(self.settings.budget.batch_rounds)
        usual, played = self._affordable(wanted), 0
        chosen = [TrainingWorld(name, world, usual) for name, world in self.worlds.items()]
        if self.hostile:
            progress("choosing hostile worlds", 0, 1)
            hostile, played = _hostile(settings, self.delta, usual)
            first, *rest = hostile or [chosen.pop()]
            chosen = [first, *chosen, *rest]
        jobs = [
            _TrainingJob(
                settings,
                world,
                rounds,
                self.delta,
                [[settings.seed, number + 1, i] for i in range(self.test.most_runs)],
                self.test,
            )
            for number, (_, world, rounds) in enumerate(chosen)
        ]
        rows: list[WorldRuns] = []
        active: set[str] = set()
        for choice, found in zip(chosen, run(work, jobs), strict=True):
            if isinstance(found, Failure):
                raise Broken(found)
            if isinstance(found, str):
                raise Stalled(found)
            rows.append(self._row(choice, found.runs))
            active |= found.active
            progress("training runs", len(rows), len(jobs))
            if rows[-1]["status"] == "violated":
                break
        done = self._findings(rows, cut_short=usual < wanted)
        done.active = active
        return replace(done, played=usual + played + sum(done.lengths or ()))

    def _affordable(self, rounds: int) -> int:
        """Settled by a separate run beforehand: a length that followed the data would bias it."""
        world = max(self.worlds.values(), key=lambda world: len(world.points))
        seconds = _CLOCK * self.settings.budget.strategy_seconds / (self.runs * len(self.worlds))
        with self.settings.connect() as connection:
            return len(_train(connection, world, rounds, [self.settings.seed], seconds))

    def _row(self, choice: TrainingWorld, found: list[TrainingRun]) -> WorldRuns:
        failures = sum(trained.failed is True for trained in found)
        worst = max(found, key=lambda trained: trained.error)
        return {
            "name": choice.name,
            "status": _status(found, self.test),
            "rounds": choice.rounds,
            "runs": len(found),
            "failures": failures,
            "paper_failures": sum(trained.failed_paper for trained in found),
            "p_value": float(self.test.tail(failures, len(found))),
            "error": worst.error,
            "test": worst.test,
            "bound": worst.bound,
        }

    def _findings(self, rows: list[WorldRuns], cut_short: bool) -> Findings:
        lengths = [row["rounds"] for row in rows for _ in range(row["runs"])]
        runs = f"{len(lengths)} runs of up to {max(lengths):,} rounds"
        found = Findings(
            summary=f"the batch bound failed no more often than δ allows in {runs} {self.caveat}",
            lengths=lengths,
            cut_short=cut_short,
            batch={"delta": self.delta, "level": self.level, "worlds": rows},
            trusted=["numpy's random numbers, and each world's probabilities taken as exact"],
        )
        if (last := rows[-1])["status"] == "violated":
            count = f"{last['failures']} of {last['runs']} runs in the world {last['name']}"
            found.refuted = f"the batch bound failed in {count} {self.caveat}"
        elif any(row["status"] == "undecided" for row in rows):
            found.stalled = (
                "too many runs failed, or were too close to call, for a pass, but too few to rule "
                "out bad luck. A larger --budget plays more"
            )
        return found
