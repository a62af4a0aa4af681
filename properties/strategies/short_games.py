"""Many short games, which Hypothesis steers toward the highest score."""

from collections.abc import Iterator

from perfcal.properties.hunting.adversaries import Adversary
from perfcal.properties.hunting.budget import ROOM
from perfcal.properties.hunting.generating import adversaries, clipped, search
from perfcal.properties.hunting.hunt import Hunt
from perfcal.properties.hunting.settings import Settings
from perfcal.properties.jobs import Check, Task

CHECK = Check(
    "keeps_contract_in_short_games",
    "The contract holds against many adversaries, steered toward its weakest point.",
)
_SHORT_GAME = 200


def tasks(settings: Settings) -> Iterator[Task]:
    for part in range(settings.plan.searches):
        yield Task(CHECK, _play, settings.plan.seconds, part, judges=True)


def _play(hunt: Hunt) -> None:
    s, game = hunt.settings, hunt.settings.game
    rounds = s.promise.horizon or s.limited(_SHORT_GAME)
    room = ROOM // (s.plan.searches * (game.dim + 2))

    def score(adversary: Adversary) -> float:
        phases = list(adversary.phases)
        if hunt.findings.records and sum(map(len, hunt.findings.records)) + rounds > room:
            return 0.0  # the certificate could not carry more
        if s.promise.horizon:  # a shorter game shows nothing
            phases = clipped(phases * rounds, rounds)
        return hunt.judge(hunt.play(s.player(phases, adversary.seed)))

    examples = max(1, s.plan.examples * min(rounds, _SHORT_GAME) // rounds)
    drawn = adversaries(game.dim, game.domain, binary=game.binary, max_rounds=rounds)
    search(drawn, score, examples, hunt.seed())
