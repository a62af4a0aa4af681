"""Games that aim at the promise."""

from collections.abc import Iterator
from functools import partial

from perfcal.properties.hunting.budget import ROOM
from perfcal.properties.hunting.hunt import Hunt
from perfcal.properties.hunting.settings import Settings
from perfcal.properties.jobs import Check, Task
from perfcal.properties.steering.pressing import Presser
from perfcal.properties.steering.regret_search import Search
from perfcal.verify.promises.invariant import Invariant

CHECK = Check(
    "keeps_contract_under_steering",
    "The contract holds against a search that aims at it and learns from the answers.",
)


def tasks(settings: Settings) -> Iterator[Task]:
    yield Task(CHECK, _play, settings.plan.first_long_seconds, judges=True)


def _play(hunt: Hunt) -> None:
    s, keep = hunt.settings, partial(hunt.judge, room=2 * ROOM)
    if isinstance(s.promise, Invariant):
        small = not s.promise.pair_cost(s.game.dim)
        rounds = min(s.plan.pressing // (1 if small else 4), hunt.overtime())
        overtime = hunt.overtime() if small else 0
        for edge in (None, 0.0, 1.0):
            keep(hunt.play(Presser(s, s.promise, rounds, overtime, edge, hunt.rng)))
        return
    steered = Search(s, hunt.play, keep, hunt.rng, hunt.overtime())
    steered.plan_ahead()
    steered.tune_policies()
    steered.finish_plan()
