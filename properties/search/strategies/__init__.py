"""Strategies: ways of proposing adversaries. They see a score, and give no verdict.

A strategy is a function of an `Arena`. It has two ways to play:

- It writes scripts from `arena.moves`, and gives them to `racing.race` or `arena.play`. It should
  stop when `arena.left` is used up. A race does that itself, so this is a whole strategy:

      def play(arena: Arena) -> None:
          # The low outcome, but the high one in every seventh round.
          low, high = arena.moves.plain[:2]
          race(arena, [cycle([low] * 6 + [high])], rounds=64)

  Where the games differ in size, `pursuit.pursue` takes the place of a race.

- It hands any adversary to `arena.meet`, which plays it round by round, and is far slower.
  That is not charged for, so it needs a fixed list of games, as `long_games.py` has.

Either way its x and y must lie in the spaces of `arena.rules`, as those of `arena.moves` do.
The arena itself ends a game where `--max-rounds` or `--horizon` says.

To add one, write it in a file of its own here, and put it in a list below. One that writes scripts
belongs in `ON_SCRIPTS`, and in `FOR_RANDOMISED` too if it should meet targets that draw at random.
Start with a tenth of the work, taken from the largest portion, and compare `make hunting` before
and after. To see it run, give it a target that only it can break, as `test_strategies.py` does.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from perfcal.properties.search.arena import Arena
from perfcal.properties.search.failures import OutOfTime
from perfcal.properties.search.hunt import Hunt

from . import (
    climbing,
    cycles,
    entries,
    exhaustive,
    full_games,
    greedy,
    long_games,
    pressing,
    quiet_lead,
    scales,
    short_games,
    switches,
)
from .planning import campaign


class Strategy(NamedTuple):
    play: Callable[[Arena], None]
    portion: float = 0.0
    """Of the budget's work. One that goes round by round has none, and counts rounds instead."""


EXHAUSTIVE = Strategy(exhaustive.play, 0.2)

# Each list is one task, in one arena, so a strategy can start from what the earlier ones found.
SHORT = [Strategy(short_games.play), EXHAUSTIVE, Strategy(entries.play, 0.3)]
LONG = [Strategy(long_games.play)]
ON_A_MODEL = [Strategy(pressing.play), Strategy(campaign.play)]
ON_SCRIPTS = [
    Strategy(cycles.play, 0.25),
    Strategy(greedy.play, 0.12),
    Strategy(greedy.ask, 0.08),
    Strategy(switches.play, 0.15),
    Strategy(climbing.play, 0.4),
]
"""The portions add to 1. `make hunting` measures what is lost without each. `measure` uses this
list too."""

AT_OTHER_SCALES = [
    Strategy(quiet_lead.play, 0.1),
    Strategy(scales.play, 0.8),
    Strategy(full_games.play, 1.0),
]
"""These come last, with work of their own, since few faults need them."""

FOR_RANDOMISED = [
    Strategy(greedy.play, 0.7),
    Strategy(cycles.play, 0.15),
    Strategy(switches.play, 0.15),
]
"""With `--randomised`, it takes the place of the lists above. Climbing is left out, since it would
fit a script to the coins of one run."""

FOR_A_MEAN = [Strategy(cycles.play, 0.6), Strategy(switches.play, 0.4)]
"""With `--expected`, a script may not look at the forecasts. `sifting.py` goes on from these."""

_PORTION_WHERE_ONE_ROUND_DECIDES = 1 / 4
"""Of the work. Whole scripts add less there, as for K29's invariant, than where errors add up."""

_LEAST_PORTION_OF_CLOCK = 0.3
"""So that even a small strategy can follow a game that is closing in, against a numpy learner."""


def hunt_with(strategies: Sequence[Strategy], hunt: Hunt) -> None:
    """One task of a certification. It raises Broken if a strategy finds a violation."""
    arena = Arena(hunt)
    if arena.score.cumulative:
        search(arena, strategies, arena.budget.work, least_rounds=2 * arena.budget.steering)
    else:
        search(arena, strategies, arena.budget.work * _PORTION_WHERE_ONE_ROUND_DECIDES)
    arena.suspects.judge_nearest()


def search(
    arena: Arena, strategies: Sequence[Strategy], work: float, least_rounds: int = 0
) -> None:
    """Run each strategy with its portion of the work, and whatever the one before it left over.

    A costly target gets more work, if that is what it takes to play `least_rounds`.
    """
    for play, portion in strategies:
        of_the_clock = max(portion or 1.0, _LEAST_PORTION_OF_CLOCK)
        seconds = arena.budget.strategy_seconds * of_the_clock
        try:
            arena.hunt.allow(seconds)
            least = least_rounds * arena.runner.cost.each_round  # the first time, this weighs it
            arena.hunt.allow_counted(seconds)
            arena.left = max(arena.left, 0.0) + portion * max(work, least)
            play(arena)
        except OutOfTime:
            arena.hunt.findings.cut_short, arena.left = True, 0.0
