"""How much searching each budget buys, and the long games that it plays.

The lengths lie just past the sizes of buffer that code tends to have: 2,048, 4,096, 10,000 and so
on. A budget is a fixed amount of work, so a seed always means the same games. The seconds are only
a ceiling on waiting for a slow target.
"""

from typing import NamedTuple

from perfcal.properties.search.adversaries.long_games import LongGame


class Budget(NamedTuple):
    # For strategies that play scripts:
    work: float
    """Nanoseconds for one search, as `Runner` and `Score.work` count them."""
    searches: int
    """How many times that search is run, each with seeds of its own."""
    exhaustive: int
    """With no features and two outcomes, all games are played to this length at any cost."""

    # For strategies that go round by round:
    examples: int
    """Short games that Hypothesis draws."""
    long_games: list[LongGame]
    long_pairwise: list[LongGame]
    """The long games for a kernel with no small feature map, whose judging is quadratic."""
    steering: int
    """Rounds for planning, for choosing hostile worlds, and for guessing drawn forecasts."""
    pressing: int
    """Rounds of the game that steers toward a large defect."""

    overtime: int
    """The longest game: a plain one that is played in full, or one that is closing in."""
    shrink_rounds: int
    """Rounds that shrinking may play in all."""

    # For the standards that count runs:
    batch_rounds: int
    batch_runs: int
    sampled_runs: int

    # Ceilings on waiting for a slow target:
    seconds: float
    """For a small piece of work, such as a check of conduct."""
    strategy_seconds: float
    """For a whole strategy."""


def _games(rounds: int, *kinds: str) -> list[LongGame]:
    return [LongGame(kind, rounds) for kind in kinds]


_FAINT = _games(60, "just-below", "just-above", "ends")

BUDGETS = {
    "quick": Budget(
        searches=1,
        work=3e8,
        exhaustive=8,
        examples=40,
        long_games=[LongGame("regimes", 600), *_FAINT, *_games(200, "nudges", "contrarian")],
        long_pairwise=[LongGame("regimes", 300), *_FAINT, LongGame("nudges", 100)],
        seconds=3,
        strategy_seconds=8,
        shrink_rounds=15_000,
        batch_rounds=600,
        batch_runs=6,
        steering=4000,
        pressing=128,
        overtime=4096,
        sampled_runs=40,
    ),
    "standard": Budget(
        searches=1,
        work=3.5e9,
        exhaustive=12,
        examples=200,
        long_games=[
            LongGame("regimes", 2500),
            *_FAINT,
            *_games(2100, "nudges", "steady", "streaks", "features"),
            LongGame("contrarian", 4200),
            # Many, since only about one in ten shows the fault that they aim at.
            *_games(120, *["rising"] * 80),
            LongGame("regimes", 12_000),
        ],
        long_pairwise=[
            LongGame("regimes", 2200),
            *_FAINT,
            *_games(400, "nudges", "contrarian", "streaks", "features", "steady"),
        ],
        seconds=6,
        strategy_seconds=30,
        shrink_rounds=60_000,
        batch_rounds=1500,
        batch_runs=10,
        steering=20_000,
        pressing=2048,
        overtime=131_072,
        sampled_runs=100,
    ),
    "thorough": Budget(
        searches=3,
        work=2e10,
        exhaustive=15,
        examples=1800,
        long_games=[
            LongGame("regimes", 5200),
            *_FAINT,
            *_games(5200, "nudges", "contrarian", "streaks", "features", "steady") * 3,
            LongGame("contrarian", 35_000),
            *_games(120, *["rising"] * 400),
            LongGame("regimes", 140_000),
        ],
        long_pairwise=[
            LongGame("regimes", 5200),
            *_FAINT,
            *_games(2200, "nudges", "contrarian", "streaks", "features", "steady") * 2,
        ],
        seconds=60,
        strategy_seconds=240,
        shrink_rounds=400_000,
        batch_rounds=6000,
        batch_runs=30,
        steering=200_000,
        pressing=32_768,
        overtime=300_000,
        sampled_runs=200,
    ),
}
