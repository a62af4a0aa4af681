"""The promise must hold in every game, so one game can refute it."""

from collections.abc import Iterator
from functools import partial

from perfcal.properties.jobs import Check, Task
from perfcal.properties.search import strategies
from perfcal.properties.search.settings import Settings
from perfcal.properties.standards.standard import Standard

CHECKS = (
    Check(
        "keeps_contract_in_short_games",
        "The contract holds against many adversaries, steered toward its weakest point.",
    ),
    Check(
        "keeps_contract_in_long_games",
        "The contract holds in long games and with small numbers, where buffers and guards show.",
    ),
    Check(
        "keeps_contract_under_steering",
        "The contract holds against a search that aims at it and learns from the answers.",
    ),
)
STEERED = CHECKS[-1]


def tasks(settings: Settings) -> Iterator[Task]:
    """Each list shares an arena, so that a strategy can start from what the earlier ones found."""
    short, long, steered = CHECKS
    lists = [(short, strategies.SHORT), (long, strategies.LONG), (steered, strategies.ON_A_MODEL)]
    lists += [(steered, strategies.ON_SCRIPTS)] * settings.budget.searches
    lists += [(long, strategies.AT_OTHER_SCALES)]
    for part, (check, listed) in enumerate(lists):
        yield Task(check, partial(strategies.hunt_with, list(listed)), 0.0, part, judges=True)


class EveryGame(Standard):
    checks = CHECKS

    def tasks(self) -> list[Task]:
        return list(tasks(self.settings))
