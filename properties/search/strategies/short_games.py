"""Many short games under fixed rules, which Hypothesis steers toward the highest score."""

from perfcal.properties.search.adversaries.generating import adversaries, search
from perfcal.properties.search.adversaries.phases import Adversary, clipped
from perfcal.properties.search.arena import Arena

_SHORT_GAME = 200


def play(arena: Arena) -> None:
    rules, rounds = arena.rules, arena.horizon or arena.limited(_SHORT_GAME)

    def score(adversary: Adversary) -> float:
        phases = list(adversary.phases)
        if arena.horizon:  # a shorter game shows nothing
            phases = clipped(phases * rounds, rounds)
        share = arena.meet(arena.hunt.settings.adversary(phases, adversary.seed))
        return min(1e300, max(-1e300, share))

    examples = arena.budget.examples * min(rounds, _SHORT_GAME) // rounds
    drawn = adversaries(rules.dim, rules.domain, binary=rules.binary, max_rounds=rounds)
    search(
        drawn, score, max(1, examples // (5 if arena.score.cumulative else 1)), arena.hunt.seed()
    )
