"""Many short games in phases, which Hypothesis steers toward the highest score."""

from perfcal.properties.search.adversaries.generating import adversaries, explore
from perfcal.properties.search.adversaries.phases import Adversary, clipped
from perfcal.properties.search.arena import Arena

_ROUNDS = 200
"""The longest. A slip in a formula shows well within this."""

_FEWER_FOR_A_SUM = 5
"""Where errors add up, scripts find more for the same work, so this many times fewer are played."""

_HUGE = 1e300
"""Hypothesis takes only finite scores."""


def play(arena: Arena) -> None:
    rules, rounds = arena.rules, arena.horizon or arena.limited(_ROUNDS)

    def score(adversary: Adversary) -> float:
        if arena.horizon:  # a shorter game shows nothing
            phases = clipped([*adversary.phases] * rounds, rounds)
            adversary = arena.hunt.settings.adversary(phases, adversary.seed)
        return min(_HUGE, max(-_HUGE, arena.meet(adversary)))

    examples = arena.budget.examples * min(rounds, _ROUNDS) // rounds
    if arena.score.cumulative:
        examples //= _FEWER_FOR_A_SUM
    drawn = adversaries(rules.dim, rules.domain, binary=rules.binary, max_rounds=rounds)
    explore(drawn, score, max(1, examples), arena.hunt.seed())
