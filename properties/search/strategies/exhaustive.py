"""Where the games are finitely many, all of them up to a length. That proves the promise so far.

This is the one strategy whose games are claimed as a proof. So it does not trust the score: every
round that the rigorous float tier leaves unclear goes to the judge.
"""

from itertools import islice, product
from math import log2

import numpy as np

from perfcal.impl.transcript import TranscriptArray
from perfcal.properties.search.adversaries.scripts import ScriptArray
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.failures import OutOfTime

_MOST_GAMES = 1 << 20
"""Their scripts are all held at once."""

_MOST_MOVES = 1 << 13
"""With more, not even every game of two rounds could be played."""


def play(arena: Arena) -> None:
    rules = arena.rules
    is_finite = rules.outcomes.only_corners and rules.features.only_corners
    if not is_finite:
        return
    xs, ys = (
        list(islice(space.corners(), _MOST_MOVES + 1)) for space in (rules.features, rules.outcomes)
    )
    if len(xs) * len(ys) > _MOST_MOVES or len(xs) * len(ys) == 1:
        return
    moves = [arena.moves.add(x, arena.moves.always(y)) for x, y in product(xs, ys)]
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
    # With no features the budget promises a number of games: those of two outcomes, at a length.
    longest = 0 if arena.rules.dim else int(arena.budget.exhaustive / log2(choices))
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
            begun = played[:rounds]
            moves = np.hstack([each.reshape(begun.count, -1) for each in (begun.x, begun.y)])
            arena.note(begun.of_games(np.r_[True, (moves[1:] != moves[:-1]).any(axis=1)]))
