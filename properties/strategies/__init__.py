"""The search: strategies that propose games. The judge alone gives verdicts."""

from collections.abc import Callable, Iterator

from perfcal.properties.hunting.settings import Settings
from perfcal.properties.jobs import Task
from perfcal.properties.strategies import long_games, short_games, steered

CHECKS = (short_games.CHECK, long_games.CHECK, steered.CHECK)

STRATEGIES: list[Callable[[Settings], Iterator[Task]]] = [
    short_games.tasks,
    long_games.tasks,
    steered.tasks,
]
