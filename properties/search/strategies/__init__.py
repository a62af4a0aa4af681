"""Strategies: ways of proposing adversaries. They see a score, and give no verdict.

A strategy is a function of an `Arena`. It has two ways to play:

- It writes scripts from `arena.moves`, and gives them to `racing.race` or `arena.play`. It should
  stop when `arena.left` is used up. `cycles.py` is the plainest of these.
- It hands any adversary to `arena.meet`, which plays it round by round, and is far slower.
  `long_games.py` is the plainest of these.

To add one, write it in a file of its own here, and put it in one of the four lists below.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from perfcal.properties.search.arena import Arena
from perfcal.properties.search.failures import OutOfTime
from perfcal.properties.search.hunt import Hunt

from . import climbing, cycles, exhaustive, greedy, long_games, pressing, short_games, switches
from .planning import campaign


class Strategy(NamedTuple):
    play: Callable[[Arena], None]
    share: float = 0.0
    """Of the budget's work. One that goes round by round has none, and counts rounds instead."""


EXHAUSTIVE = Strategy(exhaustive.play, 0.2)

# Each list is one task, in one arena, so a strategy can start from what the earlier ones found.
SHORT = [Strategy(short_games.play), EXHAUSTIVE]
LONG = [Strategy(long_games.play)]
ON_A_MODEL = [Strategy(pressing.play), Strategy(campaign.play)]
ON_SCRIPTS = [
    Strategy(cycles.play, 0.25),
    Strategy(greedy.play, 0.12),
    Strategy(greedy.ask, 0.08),
    Strategy(switches.play, 0.15),
    Strategy(climbing.play, 0.4),
]
"""The shares add to 1. `make hunting` measures what is lost without each."""

_SHARE_WHERE_ONE_ROUND_DECIDES = 1 / 4
"""Of the work. Whole scripts add less there, as for K29's invariant, than where errors add up."""

_LEAST_SHARE_OF_CLOCK = 0.2
"""So that a hiccup of the machine does not cut a small strategy short."""


def hunt_with(strategies: Sequence[Strategy], hunt: Hunt) -> None:
    """One task of a certification. It raises Broken if a strategy finds a violation."""
    arena = Arena(hunt)
    if arena.score.cumulative:
        search(arena, strategies, arena.budget.work, least_rounds=2 * arena.budget.steering)
    else:
        search(arena, strategies, arena.budget.work * _SHARE_WHERE_ONE_ROUND_DECIDES)
    arena.suspects.judge_nearest()


def search(
    arena: Arena, strategies: Sequence[Strategy], work: float, least_rounds: int = 0
) -> None:
    """Run each strategy with its share of the work, and whatever the one before it left over.

    A costly target gets more work, if that is what it takes to play `least_rounds`.
    """
    for play, share in strategies:
        arena.hunt.allow(arena.budget.strategy_seconds * max(share or 1.0, _LEAST_SHARE_OF_CLOCK))
        try:
            least = least_rounds * arena.runner.cost if share else 0.0
            arena.left = max(arena.left, 0.0) + share * max(work, least)
            play(arena)
        except OutOfTime:
            arena.hunt.findings.cut_short, arena.left = True, 0.0
