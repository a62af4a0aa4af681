"""A pursuit: many templates are tried briefly, and the one that would cross its bound soonest is
made longer, again and again.

A race compares what games have gained, which is unfair to a game of tiny numbers, and it drops for
good a game that is slow to show. A pursuit compares only how shares climb. A game whose crossing is
far off waits until the nearer ones have levelled off.
"""

from collections import Counter
from heapq import heappop, heappush
from itertools import count

import numpy as np

from perfcal.properties.search.adversaries.scripts import Template
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.racing import ALIKE_DIGITS, LEAST_ENTRANTS
from perfcal.verify.inequalities.closing_in import crossing, is_closing_in

_FIRST_ROUNDS, _DELAYS_IN_THE_FIRST_GAME = 64, 8
"""A shorter game shows no climb."""

_FIRST_GAMES_PORTION = 0.4
"""Of the work. Most must be left for longer games, since a right learner's share climbs at first
too."""

_NEARLY_ALIKE_DIGITS = 2
"""Games of one length whose shares agree to this many digits mostly differ in a number too small to
matter, and would use up the work between them. So the n-th such game waits as if its crossing were
n² times as far off."""

_LONGER = 4
"""A game is played again at this many times its length. Doubling costs as much, in more steps."""


def pursue(arena: Arena, templates: list[Template], rounds: int = _FIRST_ROUNDS) -> None:
    """Begin at that many rounds, with as many of the first templates as the work pays for."""
    rounds = max(rounds, _DELAYS_IN_THE_FIRST_GAME * arena.rules.delay)
    rounds = arena.horizon or min(rounds, arena.longest)
    portion = _FIRST_GAMES_PORTION if rounds < arena.longest else 1
    waiting: list[tuple[int, int, int, Template]] = []
    turns, nearly_alike = count(), Counter[tuple[int, str]]()

    def play(chosen: list[Template], rounds: int) -> None:
        scores = arena.play(np.array([each.script(rounds) for each in chosen]), chosen)
        shares = zip(scores.late.tolist(), scores.earlier.tolist(), strict=True)
        distinct: dict[str, tuple[Template, float, float]] = {}
        for template, (late, earlier) in zip(chosen, shares, strict=True):
            distinct.setdefault(f"{late:.{ALIKE_DIGITS}g}", (template, late, earlier))
        for template, late, earlier in distinct.values():
            if rounds < arena.longest and is_closing_in(late, earlier, rounds, arena.longest):
                length_and_share = rounds, f"{late:.{_NEARLY_ALIKE_DIGITS}g}"
                nearly_alike[length_and_share] += 1
                due = (crossing(late, earlier, rounds) or 0) * nearly_alike[length_and_share] ** 2
                longer = min(_LONGER * rounds, arena.longest)
                heappush(waiting, (due, next(turns), longer, template))

    if templates:
        play(templates[: max(LEAST_ENTRANTS, arena.affords(rounds, portion))], rounds)
    while waiting:
        _, _, rounds, template = heappop(waiting)
        if arena.affords(rounds):
            play([template], rounds)
