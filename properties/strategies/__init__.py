"""The search: strategies that see a game and a score, and propose games. They give no verdict."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from perfcal.properties.hunting.arena import Arena
from perfcal.properties.hunting.games import OutOfTime
from perfcal.properties.hunting.hunt import Hunt
from perfcal.properties.hunting.settings import Settings
from perfcal.properties.jobs import Check, Task

from . import (
    climbing,
    cycles,
    exhaustive,
    greedy,
    long_games,
    planning,
    pressing,
    short_games,
    switches,
)


class Strategy(NamedTuple):
    play: Callable[[Arena], None]
    work: float = 0.0
    """Its share of the budget's work. One that goes round by round has its own counts."""


SHORT = [Strategy(short_games.play), Strategy(exhaustive.play, 0.2)]
LONG = [Strategy(long_games.play)]
ON_A_MODEL = [Strategy(pressing.play), Strategy(planning.play)]
ON_SCRIPTS = [
    Strategy(cycles.play, 0.25),
    Strategy(greedy.play, 0.12),
    Strategy(greedy.ask, 0.08),
    Strategy(switches.play, 0.15),
    Strategy(climbing.play, 0.4),
]

CHECKS = (
    Check(
        "keeps_contract_in_short_games",
        "The contract holds against many adversaries, steered toward its weakest point.",
    ),
    Check(
        "keeps_contract_in_long_games",
        "The contract holds through long games, where windows, buffers and drift show.",
    ),
    Check(
        "keeps_contract_under_steering",
        "The contract holds against a search that aims at it and learns from the answers.",
    ),
)


def tasks(settings: Settings) -> Iterator[Task]:
    """Each list shares an arena, so that a strategy can start from what the earlier ones found."""
    short, long, steered = CHECKS
    lists = [(short, SHORT), (long, LONG), (steered, ON_A_MODEL)]
    lists += [(steered, ON_SCRIPTS)] * settings.plan.searches
    for part, (check, strategies) in enumerate(lists):
        yield Task(check, partial(_hunt, list(strategies)), 0.0, part, judges=True)


def _hunt(strategies: Sequence[Strategy], hunt: Hunt) -> None:
    arena = Arena(hunt)
    if arena.score.cumulative:
        search(arena, strategies, arena.budget.work, 2 * arena.budget.steering)
    else:  # whole scripts add less where single rounds decide
        search(arena, strategies, arena.budget.work / 4)
    arena.close()


def search(arena: Arena, strategies: Sequence[Strategy], work: float, rounds: int = 0) -> None:
    """With that much work, or enough for that many rounds of a costly target.

    What one strategy leaves goes to the next. Each has its own share of the clock.
    """
    hunt, seconds = arena.hunt, arena.budget.first_long_seconds
    for play, share in strategies:
        hunt.until = hunt.target.waited + seconds * max(share or 1.0, 0.2)
        try:
            least = rounds * arena.runner.cost if share else 0.0
            arena.left = max(arena.left, 0.0) + share * max(work, least)
            play(arena)
        except OutOfTime:
            hunt.findings.cut_short, arena.left = True, 0.0
