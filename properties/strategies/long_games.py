"""Long games under fixed rules, each aimed at one family of faults."""

from collections.abc import Iterator

from perfcal.properties.hunting.budget import ROOM, LongGame
from perfcal.properties.hunting.hunt import Hunt
from perfcal.properties.hunting.settings import Settings
from perfcal.properties.jobs import Check, Task

CHECK = Check(
    "keeps_contract_in_long_games",
    "The contract holds through long games, where windows, buffers and drift show.",
)


def tasks(settings: Settings) -> Iterator[Task]:
    for part in range(len(_games(settings))):
        seconds = settings.plan.seconds if part else settings.plan.first_long_seconds
        yield Task(CHECK, _play, seconds, part, judges=True)


def _play(hunt: Hunt) -> None:
    for game in _games(hunt.settings)[hunt.part]:
        hunt.judge(hunt.play(hunt.game(*game)))


def _games(settings: Settings) -> list[list[LongGame]]:
    """The budget's long games; with many features, shortened so that a certificate holds them."""
    plan, pairwise = settings.plan, settings.promise.pair_cost(settings.game.dim)
    first, *rest = plan.long_pairwise if pairwise else plan.long_games
    if horizon := settings.promise.horizon:  # a shorter game shows nothing
        kinds = ("contrarian", "regimes", "streaks", "steady", "features", "nudges")
        count = min(plan.steering // horizon, 2 * ROOM // (horizon * (settings.game.dim + 2)), 60)
        return [[LongGame(kinds[i % len(kinds)], horizon) for i in range(max(1, count))]]
    room = 2 * ROOM // (settings.game.dim + 2) - sum(game.rounds for game in first)
    scale = min(1.0, room / max(1, sum(game.rounds for job in rest for game in job)))
    return [first, *([LongGame(kind, max(1, int(n * scale))) for kind, n in job] for job in rest)]
