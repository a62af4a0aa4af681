"""The search: strategies that see a game and a score, and propose games. They give no verdict."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from perfcal.properties.search.arena import Arena
from perfcal.properties.search.failures import OutOfTime
from perfcal.properties.search.hunt import Hunt

from . import (
    climbing,
    cycles,
    exhaustive,
    greedy,
    long_games,
    pressing,
    short_games,
    switches,
)
from .planning import campaign


class Strategy(NamedTuple):
    play: Callable[[Arena], None]
    work: float = 0.0
    """Its share of the budget's work. One that goes round by round has its own counts."""


SHORT = [Strategy(short_games.play), Strategy(exhaustive.play, 0.2)]
LONG = [Strategy(long_games.play)]
ON_A_MODEL = [Strategy(pressing.play), Strategy(campaign.play)]
ON_SCRIPTS = [
    Strategy(cycles.play, 0.25),
    Strategy(greedy.play, 0.12),
    Strategy(greedy.ask, 0.08),
    Strategy(switches.play, 0.15),
    Strategy(climbing.play, 0.4),
]


def hunt_with(strategies: Sequence[Strategy], hunt: Hunt) -> None:
    arena = Arena(hunt)
    if arena.score.cumulative:
        search(arena, strategies, arena.budget.work, 2 * arena.budget.steering)
    else:  # whole scripts add less where single rounds decide
        search(arena, strategies, arena.budget.work / 4)
    arena.suspects.judge_nearest()


def search(arena: Arena, strategies: Sequence[Strategy], work: float, rounds: int = 0) -> None:
    """With that much work, or enough for that many rounds of a costly target.

    What one strategy leaves goes to the next. Each has its own share of the clock.
    """
    hunt, seconds = arena.hunt, arena.budget.strategy_seconds
    for play, share in strategies:
        hunt.until = hunt.connection.waited + seconds * max(share or 1.0, 0.2)
        try:
            least = rounds * arena.runner.cost if share else 0.0
            arena.left = max(arena.left, 0.0) + share * max(work, least)
            play(arena)
        except OutOfTime:
            hunt.findings.cut_short, arena.left = True, 0.0
