"""A race: many templates are tried in short games, and the few best go on at twice the length.

Regret that grows faster than its bound may need thousands of rounds to show, and the budget pays
for only a few such games. A race spends it on those that gain most once they have settled.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from perfcal.properties.search.adversaries.scripts import Template
from perfcal.properties.search.arena import Arena, Scores
from perfcal.verify.inequalities.closing_in import crossing, is_closing_in

LEAST_ENTRANTS = 3
"""However costly the target is, a race tries this many templates."""

_COST_OF_A_TEMPLATE = 50_000
"""Nanoseconds to draw one at random. That is more than a game of a few rounds costs."""

_FIRST_HEAT_PORTION, _LATER_HEAT_PORTION = 0.5, 0.3
"""Of the work that is left, so that some always remains for longer games."""

_KEPT_ONE_IN, _LEAST_KEPT = 6, 4
"""A heat is twice as long with a sixth of the games, so the heats' costs add up to little."""

_USUAL_LONGEST = 8192
"""Only a game that is closing in goes on past this length."""

_WATCHED_FOR_CLOSING_IN, _MOST_CLOSING_IN = 3, 2
"""Of the games with the highest shares. These go on beyond the budget, so they must be few."""

ALIKE_DIGITS = 9
"""Scores that agree to this many digits come from the same game in disguise."""


def entrants(arena: Arena, endless: Iterator[Template], rounds: int) -> list[Template]:
    """As many of the first templates as all the work would pay for, at that length."""
    count = min(arena.affords(min(rounds, arena.longest)), int(arena.left / _COST_OF_A_TEMPLATE))
    return list(islice(endless, max(LEAST_ENTRANTS, count)))


def race(arena: Arena, templates: list[Template], rounds: int) -> None:
    """Begin at that many rounds, with as many of the first templates as the work pays for."""
    rounds = min(rounds, arena.longest)
    portion = _FIRST_HEAT_PORTION if rounds < arena.longest else 1
    templates = templates[: max(LEAST_ENTRANTS, arena.affords(rounds, portion))]
    while templates:
        scripts = np.array([template.script(rounds) for template in templates])
        scores = arena.play(scripts, templates)
        if rounds == arena.longest:
            return
        longer = min(2 * rounds, arena.longest)
        best = _ranked(scores)[: _places_in_next_heat(arena, len(templates), longer)]
        kept = dict.fromkeys([*_closing_in(scores, rounds, arena), *best])
        templates, rounds = [templates[i] for i in kept], longer


def _places_in_next_heat(arena: Arena, games: int, rounds: int) -> int:
    wanted = max(_LEAST_KEPT, games // _KEPT_ONE_IN)
    places = min(wanted, arena.affords(rounds, _LATER_HEAT_PORTION))
    if arena.horizon:  # a game that ends before the horizon shows nothing
        return max(places, 1)
    return places if rounds <= _USUAL_LONGEST else 0


def _ranked(scores: Scores) -> list[int]:
    """The games by their trend and by their share in turn. Those that score alike count once."""
    both = np.column_stack([scores.trend, scores.late]).round(ALIKE_DIGITS)
    _, distinct = np.unique(both, axis=0, return_index=True)
    by_trend, by_share = (
        distinct[np.argsort(-merit[distinct], kind="stable")]
        for merit in (scores.trend, scores.late)
    )
    return list(dict.fromkeys(np.column_stack([by_trend, by_share]).ravel().tolist()))


def _closing_in(scores: Scores, rounds: int, arena: Arena) -> list[int]:
    """The games that would pass the bound soonest."""
    if arena.hunt.affordable_rounds() < min(2 * rounds, arena.longest):
        return []
    highest = np.argsort(-scores.late, kind="stable")[:_WATCHED_FOR_CLOSING_IN].tolist()
    shares = {i: (float(scores.late[i]), float(scores.earlier[i])) for i in highest}
    closing = [i for i in highest if is_closing_in(*shares[i], rounds, arena.longest)]
    closing.sort(key=lambda i: crossing(*shares[i], rounds) or 0)
    is_costly = arena.left < -arena.budget.work or rounds >= _USUAL_LONGEST
    is_costly |= arena.hunt.affordable_rounds(1 / _MOST_CLOSING_IN) < 2 * rounds < arena.longest
    return closing[: 1 if is_costly else _MOST_CLOSING_IN]
