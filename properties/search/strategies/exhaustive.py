"""Where the games are finitely many, all of them up to a length. That proves it so far."""

from itertools import product

import numpy as np

from perfcal.impl.transcript import TranscriptArray
from perfcal.properties.search import places
from perfcal.properties.search.adversaries.scripts import always
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.failures import OutOfTime

_MOST_GAMES = 1 << 20


def play(arena: Arena) -> None:
    rules = arena.rules
    if (
        not rules.binary
        or (rules.dim and not places.has_only_corners(rules.features))
        or rules.dim > 12
    ):
        return
    points = product((0.0, 1.0), repeat=rules.dim)
    moves = [arena.moves.add(x, always(y)) for x in points for y in rules.outcomes.ends]
    longest = 0 if rules.dim else arena.budget.exhaustive
    while len(moves) ** (longest + 1) <= min(_MOST_GAMES, arena.affords(longest + 1)):
        longest += 1
    longest = arena.limited(longest)
    if arena.horizon:
        lengths = [longest] if longest == arena.horizon else []
    elif arena.moves.sighted:  # a game holds all its beginnings
        lengths = sorted({longest // 2, longest} - {0})
    else:
        lengths = list(range(1, longest + 1))
    for rounds in lengths:
        digits = np.arange(len(moves) ** rounds)[:, None] // len(moves) ** np.arange(rounds)[::-1]
        count = 0
        for played in arena.batches(np.array(moves, dtype=np.int32)[digits % len(moves)]):
            with arena.hunt.connection.charged(True):
                _settle(arena, played)
            count += played.count
        if count < len(digits):
            raise OutOfTime
        arena.hunt.findings.exhausted = rounds


def _settle(arena: Arena, played: TranscriptArray) -> None:
    if arena.suspects.judging:
        arena.suspects.judge_unclear(played, arena.hunt.settings.promise.unclear(played))
    if not arena.score.cumulative:
        return
    arena.note(played)
    shorter = (
        arena.score.searched and not arena.horizon
    )  # comparators suit a game's last round only
    for rounds in range(1, played.rounds) if shorter else ():
        x, p, y = (one[:, :rounds] for one in (played.x, played.p, played.y))
        differs = (x[1:] != x[:-1]).any(axis=(1, 2)) | (y[1:] != y[:-1]).any(axis=1)
        new = np.concatenate([[True], differs])
        arena.note(TranscriptArray(x[new], p[new], y[new]))
