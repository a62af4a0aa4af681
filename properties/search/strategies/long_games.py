"""Long games under fixed rules. `adversaries/long_games.py` says what each kind aims at."""

from collections.abc import Iterator
from contextlib import suppress

from perfcal.impl.transcript import Transcript
from perfcal.properties.search.adversaries.interface import BaseAdversary
from perfcal.properties.search.adversaries.long_games import LongGame
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.failures import OutOfTime

_FIRST_GAME_PORTION = 0.6
"""Of the time, so that a slow target is left some for the other kinds."""

_KINDS_AT_A_HORIZON = ("contrarian", "regimes", "streaks", "steady", "features", "nudges")
_MOST_AT_A_HORIZON = 3 * len(_KINDS_AT_A_HORIZON)

_FOR_A_SUM = 4
"""A sum needs only the budget's first games, and a short one on features: an odd round matters
to it only if it makes the target fail."""
_SHORT_ON_FEATURES = LongGame("features", 180)

_LONGEST_STREAK = 1 << 14
"""Rounds. Weights that are never rescaled overflow after some 3,000 to 14,000 wins."""


def play(arena: Arena) -> None:
    for i, game in enumerate(_games(arena)):
        arena.meet(arena.hunt.long_game(*game), 1.0 if i else _FIRST_GAME_PORTION)


def _games(arena: Arena) -> list[LongGame]:
    games, kinds = arena.hunt.settings.long_games, _KINDS_AT_A_HORIZON
    if arena.horizon:  # a shorter game shows nothing
        count = max(1, min(games[0].rounds // arena.horizon, _MOST_AT_A_HORIZON))
        return [LongGame(kinds[i % len(kinds)], arena.horizon) for i in range(count)]
    if arena.score.cumulative:
        return [*games[:_FOR_A_SUM], _SHORT_ON_FEATURES]
    return [LongGame(kind, min(rounds, arena.longest)) for kind, rounds in games]


def each_once(arena: Arena) -> Iterator[tuple[LongGame, BaseAdversary, Transcript]]:
    """Play the long games against a target that draws, and leave what they show to the caller."""
    hunt, games = arena.hunt, _for_drawn_forecasts(arena)
    hunt.allow(arena.budget.strategy_seconds)
    with suppress(OutOfTime):  # the game that used up the time has marked it as cut short
        for i, game in enumerate(games):
            adversary, twice_its_due = hunt.long_game(*game), 2 / (len(games) - i)
            yield game, adversary, hunt.play(adversary, portion=min(1.0, twice_its_due))


def _for_drawn_forecasts(arena: Arena) -> list[LongGame]:
    """One outcome throughout, then the budget's games. Here no other search plays for long."""
    streak = min(_LONGEST_STREAK, arena.hunt.settings.full_game(arena.budget))
    streaks = [LongGame(kind, arena.horizon or streak) for kind in ("ones", "zeros")]
    if arena.horizon:
        return streaks + _games(arena)
    # The many "rising" games aim at K29's search for a root alone.
    return streaks + [game for game in arena.budget.long_games if game.kind != "rising"]
