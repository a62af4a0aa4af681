"""Where the games are finitely many, all of them up to a length. That proves the promise so far.

This is the one strategy whose games are claimed as a proof. So it does not trust the score: every
round that the rigorous float tier leaves unclear goes to the judge.
"""

from itertools import product

import numpy as np

from perfcal.impl.transcript import TranscriptArray
from perfcal.properties.search.adversaries.scripts import ScriptArray, always
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.failures import OutOfTime

_MOST_GAMES = 1 << 20
"""Their scripts are all held at once."""

_MOST_FEATURES = 12
"""With more, not even every game of two rounds could be played."""


def play(arena: Arena) -> None:
    rules = arena.rules
    is_finite = rules.outcomes.only_corners and rules.features.only_corners
    if not is_finite or rules.dim > _MOST_FEATURES:
        return
    rounds_allowed = product(rules.features.corners(), rules.outcomes.corners())
    moves = [arena.moves.add(x, always(y)) for x, y in rounds_allowed]
    for rounds in _lengths(arena, len(moves)):
        scripts, count = _every_script(moves, rounds), 0
        for played in arena.batches(scripts):
            with arena.hunt.connection.charged(True):
                _settle(arena, played)
            count += played.count
        if count < len(scripts):
            raise OutOfTime
        arena.hunt.findings.exhausted = rounds


def _lengths(arena: Arena, choices: int) -> list[int]:
    """Those at which to play every game, with that many moves to choose from in each round."""
    longest = 0 if arena.rules.dim else arena.budget.exhaustive
    while choices ** (longest + 1) <= min(_MOST_GAMES, arena.affords(longest + 1)):
        longest += 1
    longest = arena.limited(longest)
    if arena.horizon:
        return [longest] if longest == arena.horizon else []
    if arena.moves.sighted:  # a game holds all its beginnings. The half is in case time runs out
        return sorted({longest // 2, longest} - {0})
    return list(range(1, longest + 1))  # a sequence target's forecasts may depend on the length


def _every_script(moves: list[int], rounds: int) -> ScriptArray:
    """In the order of counting, so that scripts which begin alike stand together."""
    base = len(moves)
    digits = np.arange(base**rounds)[:, None] // base ** np.arange(rounds)[::-1] % base
    return np.asarray(np.array(moves, dtype=np.int32)[digits])


def _settle(arena: Arena, played: TranscriptArray) -> None:
    if arena.suspects.judging:
        arena.suspects.judge_unclear(played, arena.hunt.settings.promise.unclear(played))
    if not arena.score.cumulative:
        return
    arena.note(played)
    if arena.score.searched and not arena.horizon:
        # A score's comparators suit only a game's last round, so each beginning is scored too.
        for rounds in range(1, played.rounds):
            x, p, y = played.x[:, :rounds], played.p[:, :rounds], played.y[:, :rounds]
            differs = (x[1:] != x[:-1]).any(axis=(1, 2)) | (y[1:] != y[:-1]).any(axis=1)
            new = np.concatenate([[True], differs])
            arena.note(TranscriptArray(x[new], p[new], y[new]))
