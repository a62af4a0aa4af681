"""Trying many plans briefly, and lengthening those that gain most once they have settled."""

import numpy as np

from perfcal.properties.search.adversaries.scripts import Template
from perfcal.properties.search.arena import Arena, Scores
from perfcal.verify.inequalities.approach import LEAST_CLIMB, rounds_to_cross

_USUAL = 8192


def race(arena: Arena, templates: list[Template], rounds: int) -> None:
    """As many of the plans as half of the work pays for. Each doubling keeps a few of them."""
    rounds = min(rounds, arena.longest)
    templates = templates[: max(3, arena.affords(rounds, 0.5 if rounds < arena.longest else 1))]
    while templates:
        scores = arena.play(
            np.array([template.script(rounds) for template in templates]), templates
        )
        if rounds == arena.longest:
            return
        longer = min(2 * rounds, arena.longest)
        count = min(max(4, len(templates) // 6), arena.affords(longer, 0.3))
        if arena.horizon:
            count = max(count, 1)
        elif longer > _USUAL:
            count = 0
        kept = dict.fromkeys([*_closing_in(scores, rounds, arena)[:2], *_best(scores)[:count]])
        templates, rounds = [templates[i] for i in kept], longer


def _best(scores: Scores) -> list[int]:
    """By their trend and by their share in turn. Games that score alike count once."""
    _, distinct = np.unique(
        np.column_stack([scores.trend, scores.late]).round(9), axis=0, return_index=True
    )
    orders = (
        distinct[np.argsort(-merit[distinct], kind="stable")]
        for merit in (scores.trend, scores.late)
    )
    return list(dict.fromkeys(np.column_stack(list(orders)).ravel().tolist()))


def _closing_in(scores: Scores, rounds: int, arena: Arena) -> list[int]:
    """Games whose share still climbs and would pass 1 in good time. These go on at any cost."""
    crossings = {}
    for i in np.argsort(-scores.late, kind="stable")[:3].tolist():
        now, before = float(scores.late[i]), float(scores.earlier[i])
        if 0 < before < now < 1 and now > before * (1.04 if now > 0.7 else LEAST_CLIMB):
            crossings[i] = rounds_to_cross(now, before, rounds)
    soon = [i for i, crossing in crossings.items() if crossing <= 2 * arena.longest]
    overdrawn = arena.left < -arena.budget.work
    return sorted(soon, key=crossings.__getitem__)[: 1 if overdrawn or rounds >= _USUAL else 2]
