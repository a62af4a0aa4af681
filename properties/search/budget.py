"""How much hunting each budget buys, and the long games it plays.

A budget is a fixed amount of work, so a seed always means the same games. The seconds are only a
ceiling on waiting for a slow target.
"""

from typing import NamedTuple

import numpy as np

from perfcal.properties.search.adversaries.generating import clipped
from perfcal.properties.search.adversaries.phases import OUTCOMES, Phase
from perfcal.properties.search.places import FEATURE_STYLES
from perfcal.verify.certificates.json_limits import MAX_PACKED_VALUES, most_listed_rounds

ROOM = MAX_PACKED_VALUES // 4
"""Values that a certificate has room for, from each of the search's four lists of strategies."""


class LongGame(NamedTuple):
    kind: str
    rounds: int


class Budget(NamedTuple):
    searches: int
    """How many times the search on whole scripts is run, each with seeds of its own."""
    work: float
    """Nanoseconds for each of those, as `Runner` and `Score.work` count them."""
    exhaustive: int
    """With no features and two outcomes, all games are played to this length at any cost."""
    examples: int
    long_games: list[LongGame]
    long_pairwise: list[LongGame]
    """The same for a kernel with no small feature map, whose check is quadratic."""
    seconds: float
    first_long_seconds: float
    shrink_rounds: int
    batch_rounds: int
    batch_runs: int
    steering: int
    """Rounds for a search that goes round by round: a plan, a hostile world, a drawn forecast."""
    pressing: int
    """Rounds of the game that steers toward a large defect."""
    overtime: int
    """The longest that a game may go on while it is closing in on the bound."""
    sampled_runs: int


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
        first_long_seconds=8,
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
            *_games(120, *["rising"] * 40),
            LongGame("regimes", 12_000),
        ],
        long_pairwise=[
            LongGame("regimes", 2200),
            *_FAINT,
            *_games(400, "nudges", "contrarian", "streaks", "features", "steady"),
        ],
        seconds=6,
        first_long_seconds=30,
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
            *_games(120, *["rising"] * 200),
            LongGame("regimes", 140_000),
        ],
        long_pairwise=[
            LongGame("regimes", 5200),
            *_FAINT,
            *_games(2200, "nudges", "contrarian", "streaks", "features", "steady") * 2,
        ],
        seconds=60,
        first_long_seconds=240,
        shrink_rounds=400_000,
        batch_rounds=6000,
        batch_runs=30,
        steering=200_000,
        pressing=32_768,
        overtime=300_000,
        sampled_runs=200,
    ),
}


def overtime(budget: Budget, dim: int) -> int:
    """The longest steered game, shortened so that a certificate can hold it."""
    return min(budget.overtime, most_listed_rounds(dim))


def phases_of(game: LongGame, rng: np.random.Generator) -> list[Phase]:
    """Each kind of game aims at one family of faults."""

    def share(parts: int) -> int:
        return -(-game.rounds // parts)

    rules: tuple[str, ...]
    level = float(rng.uniform(0.15, 0.85))
    if game.kind == "regimes":  # windows, buffers, decay: every rule, between lively stretches
        phases = []
        for i, rule in enumerate(rng.permutation(list(OUTCOMES)).tolist()):
            lively = ("coin", "contrarian", "fractional")[i % 3]
            features, size = str(rng.choice(FEATURE_STYLES)), 10.0 ** -int(rng.integers(2, 9))
            phases.append(
                Phase(
                    share(2 * len(OUTCOMES)), rule, features, float(rng.uniform(0.05, 0.95)), size
                )
            )
            phases.append(Phase(share(2 * len(OUTCOMES)), lively, "spread", level))
        phases.insert(0, Phase(4, "fractional"))
    elif game.kind == "nudges":  # small residuals that are dropped, rounded or mistaken for none
        rule = str(rng.choice(["just-above", "just-below"]))
        phases = [Phase(share(20), "fractional")]
        for size in (9e-9, 9e-8, 9e-7, 9e-5, 9e-3):
            phases += [Phase(share(6), rule, "repeated", size=size), Phase(share(45), "fractional")]
    elif game.kind in ("just-below", "just-above"):  # a small S that is mistaken for zero
        sizes = np.geomspace(1e-10, 0.5, game.rounds).tolist()
        phases = [Phase(1, game.kind, "boundary", size=size) for size in sizes]
    elif game.kind == "ends":  # outcomes that are mistaken for 0 or 1
        phases = []
        for gap in np.geomspace(1e-8, 0.1, share(4)).tolist():
            for outcome in (gap, 1 - gap):
                phases += [Phase(1, "constant", "boundary", outcome), Phase(1, "fractional")]
    elif game.kind == "streaks":  # counters, saturation and resets
        rules = ("ones", "coin", "zeros", "coin", "agreeing", "stubborn", "alternating")
        spans = (4, 40, 4, 40, 6, 6, 8)
        phases = [Phase(share(n), r, "few", level) for r, n in zip(rules, spans, strict=True)]
    elif game.kind == "features":  # caches keyed on x, normalising, dropped rounds
        rules = ("contrarian", "fractional", "separable")
        phases = [
            Phase(share(2 * len(FEATURE_STYLES)), rules[(i + j) % 3], features, level, size)
            for j, size in enumerate((9e-4, 9e-7))
            for i, features in enumerate(FEATURE_STYLES)
        ]
    elif game.kind == "rising":  # code that takes S to fall with p, as it nearly always does
        phases = [Phase(2, "fractional", "boundary"), Phase(game.rounds, "sharpening", "boundary")]
    elif game.kind in ("ones", "zeros"):  # weights that overflow after thousands of wins
        phases = [Phase(game.rounds, game.kind, "boundary")]
    elif game.kind == "steady":  # biased forecasts, and sums that drift
        rules = ("coin", "smooth")
        phases = [Phase(share(2), rule, "spread", 0.9) for rule in rules]
    else:  # the largest sums that Nature can force
        phases = [Phase(game.rounds, "contrarian", "boundary")]
    return clipped(phases, game.rounds)
