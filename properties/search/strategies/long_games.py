"""Long games under fixed rules, each aimed at one family of faults."""

from perfcal.properties.search.adversaries.long_games import LongGame
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.budget import overtime


def play(arena: Arena) -> None:
    for i, game in enumerate(_games(arena)):
        arena.meet(arena.hunt.long_game(*game), 1.0 if i else 0.6)


def _games(arena: Arena) -> list[LongGame]:
    """A sum needs fewer, since odd rounds matter to it only if they make the target fail."""
    games = arena.hunt.settings.long_games
    if arena.horizon:  # a shorter game shows nothing
        kinds = ("contrarian", "regimes", "streaks", "steady", "features", "nudges")
        count = max(1, min(games[0].rounds // arena.horizon, 18))
        return [LongGame(kinds[i % len(kinds)], arena.horizon) for i in range(count)]
    if arena.score.cumulative:
        return [*games[:4], LongGame("features", 180)]
    return [LongGame(kind, min(rounds, arena.longest)) for kind, rounds in games]


_LONGEST_STREAK = 1 << 14
"""Rounds. Weights that are never rescaled overflow after some 3,000 to 14,000 wins."""


def for_drawn_forecasts(arena: Arena) -> list[LongGame]:
    """One outcome throughout, then the budget's games. Here no other search plays for long."""
    streak = min(_LONGEST_STREAK, overtime(arena.budget, arena.rules.dim))
    streaks = [LongGame(kind, arena.horizon or streak) for kind in ("ones", "zeros")]
    if arena.horizon:
        return streaks + _games(arena)
    # The many "rising" games aim at K29's search for a root alone.
    return streaks + [game for game in arena.budget.long_games if game.kind != "rising"]
