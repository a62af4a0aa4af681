"""A few plain games at the greatest length, whatever their score on the way.

Some slips need no cunning, only length: a counter that saturates, weights that overflow, or a clip
whose small cost passes a logarithm after thousands of rounds. Until then nothing seems to climb.
"""

from collections.abc import Iterator

import numpy as np

from perfcal.impl.transcript import Floats
from perfcal.properties.search.adversaries.scripts import Script, Template, cycle
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.strategies import near_ties
from perfcal.properties.search.strategies.switches import switch
from perfcal.verify.inequalities.closing_in import steady_crossing

_PAID_FOR_WHEN_HALVED = 3
"""A target is cheap enough if the work pays for one full game. For a dearer one, the games are
halved until the work pays for this many."""

_SHORTEST_ONE_IN = 8
"""Games of less than such a part of the full length add nothing to the other strategies."""

_SWITCH_AT = 1 / 3
"""What follows a switch needs time to undo what came before, and then to pass the bound."""

_BIAS, _SLOW_HALF = 0.7, 1000
"""The chance of the first outcome in the random game, and the rounds in half of the slow wave."""


def play(arena: Arena) -> None:
    if not (rounds := _length(arena)):
        return
    high, low = (
        arena.moves.add(arena.moves.telling_point, arena.moves.always(y))
        for y in arena.moves.contrasting_outcomes
    )
    for template in _essential(arena, high, low):
        _play_one(arena, template.script(rounds))
    for template in _further(arena, high, low):
        if not arena.affords(rounds):
            return
        _play_one(arena, template.script(rounds))


def _play_one(arena: Arena, script: Script) -> None:
    for played in arena.batches(script[None]):
        shares, _ = arena.note(played)
        if arena.score.cumulative and not arena.horizon:
            _note_climbs(arena, shares[:, 0])


def _note_climbs(arena: Arena, shares: Floats) -> None:
    """A pass warns of these, even where another game came nearer, as in a tie in round 1."""
    for part, by_round in zip(arena.score.parts, shares, strict=True):
        if crosses_at := steady_crossing(by_round):
            arena.hunt.findings.climbs.append((part, crosses_at))


def _length(arena: Arena) -> int | None:
    rounds = full = arena.horizon or arena.longest
    if arena.affords(full):
        return full
    while not arena.horizon and (rounds := rounds // 2) * _SHORTEST_ONE_IN >= full:
        if arena.affords(rounds) >= _PAID_FOR_WHEN_HALVED:
            return rounds
    return None


def _early_switch(before: int, after: int, power: float) -> Template:
    """The first move lasts for the game's length to that power, and so for one round at 0.

    A running mean jumps to the first outcome, and so gets a constant game exactly right. Here it
    must creep toward the answer instead, and stops short if it ignores small errors or steps.
    """

    def script(rounds: int) -> Script:
        return np.where(np.arange(rounds) < rounds**power, before, after).astype(np.int32)

    return Template("an early switch", script)


def _essential(arena: Arena, high: int, low: int) -> Iterator[Template]:
    """Each shows a kind of slip that the others miss, so they may overdraw the work."""
    yield cycle([high])
    yield switch([low], [high], _SWITCH_AT)
    yield cycle([low, high])
    if arena.score.cumulative:
        yield _early_switch(high, low, 0)
        yield from map(cycle, near_ties.cycles(arena.moves))


def _further(arena: Arena, high: int, low: int) -> Iterator[Template]:
    """The likeliest first, since the work may pay for only a few."""
    moves, x = arena.moves, arena.moves.telling_point
    if arena.score.cumulative:
        yield _early_switch(low, high, 1 / 2)
    yield cycle([low, high, high])
    yield cycle([low])
    opposing = [moves.add(x, response) for response in moves.responses[: int(moves.sighted)]]
    if moves.calm:
        yield switch(moves.calm, opposing or [low, high], _SWITCH_AT)
    if opposing:
        yield cycle(opposing)
    yield switch([high], [low], _SWITCH_AT)
    if arena.score.cumulative:
        yield _early_switch(low, high, 0)
    seed = arena.hunt.seed()

    def coins(rounds: int) -> Script:
        is_high = np.random.default_rng(seed).random(rounds) < _BIAS
        return np.where(is_high, high, low).astype(np.int32)

    yield Template("a biased coin", coins)
    yield cycle(np.repeat([low, high], _SLOW_HALF))
