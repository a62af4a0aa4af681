"""Short cycles of moves. Regret that grows linearly nearly always shows in one."""

from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np

from perfcal.properties.search import places
from perfcal.properties.search.adversaries.scripts import Template, cycle
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.racing import entrants, race

_FIRST_ROUNDS, _WANTED_GAMES = 256, 400
"""The race begins at this length, or at half of it if the work pays for fewer such games."""

_LONGEST_HALF = 30
_HALVES = [1, 2, 3, 4, 6, 9, 13, 20, _LONGEST_HALF]
"""Rounds in each half of a square wave. They grow by about a half, as a learner's memory may."""

_ALL_PATTERNS_UP_TO, _SOME_PATTERNS_UP_TO = 6, 8
"""Rounds. Of the longer patterns, only those that run from low to high: the rest are shifts."""

_WAVES_TO_A_RANDOM_CYCLE = 4
"""Square waves catch most, so a random cycle comes only after this many."""

_SAME_POINT, _COARSE_WAVE = 0.3, 0.6
"""With many moves: the chances that a wave is between opposite outcomes at one x, and that its
halves are of `_HALVES`."""

_STRETCHES = [1, 1, 3, 8, 20, 64]
_MOVES_IN_A_CYCLE, _MOVES_IN_A_SLOW_CYCLE, _SLOW_STRETCH = [2, 2, 3, 3, 4, 6, 10], [2, 2, 3], 20
"""For a random cycle. One of long stretches has few, so that it still repeats within a game."""

_TURNS, _FEW_ENTRIES = (1, 4, 16), 3
"""For vectors: rounds in an entry's turn, and the most entries that take turns without the rest."""

_DELAYS_IN_A_HALF, _DELAYS_IN_THE_FIRST_HEAT = (2, 1, 1.5, 3, 4, 8), 8
_MOVES_FOR_A_DELAY = 4
"""With a delay: the halves of some waves, the least length of the first games, and how many plain
moves get such waves."""


def play(arena: Arena) -> None:
    rounds = _FIRST_ROUNDS if arena.affords(_FIRST_ROUNDS) > _WANTED_GAMES else _FIRST_ROUNDS // 2
    rounds = max(rounds, _DELAYS_IN_THE_FIRST_HEAT * arena.rules.delay)
    race(arena, entrants(arena, templates(arena), rounds), rounds)


def templates(arena: Arena) -> Iterator[Template]:
    """Without end. None depends on the target."""
    rules = arena.rules
    cycles = _of_many_moves(arena) if rules.dim or rules.has_vectors else _of_two_moves(arena)
    return _in_turn(_timed_to_the_delay(arena), cycles) if rules.delay else cycles


def _in_turn(few: Iterable[Template], endless: Iterator[Template]) -> Iterator[Template]:
    for template in few:
        yield from (next(endless), template)
    yield from endless


def _timed_to_the_delay(arena: Arena) -> Iterator[Template]:
    """Waves that turn just as a late learner has begun to follow them."""
    lag, moves = arena.rules.delay + 1, arena.moves
    for move, delays in product(moves.plain[::-1][:_MOVES_FOR_A_DELAY], _DELAYS_IN_A_HALF):
        half = max(1, round(delays * lag))
        yield _wave(move, moves.opposite(move), half, half)


def _wave(first: int, second: int, first_rounds: int, second_rounds: int) -> Template:
    return cycle([first] * first_rounds + [second] * second_rounds)


def _of_two_moves(arena: Arena) -> Iterator[Template]:
    """For numbers with no features. The likeliest come first, since the work may pay for only a
    few."""
    low, high = arena.moves.plain
    yield from (cycle([move]) for move in (low, high))
    yield from (cycle([arena.moves.add((), response)]) for response in arena.moves.responses)
    coarse = sorted(product(_HALVES, repeat=2), key=_is_middling)
    yield from (_wave(low, high, *halves) for halves in coarse)
    for size in range(2, _SOME_PATTERNS_UP_TO + 1):
        for pattern in product((low, high), repeat=size):
            if size <= _ALL_PATTERNS_UP_TO or (pattern[0], pattern[-1]) == (low, high):
                yield cycle(pattern)
    fine = [
        halves for halves in product(range(1, _LONGEST_HALF + 1), repeat=2) if halves not in coarse
    ]
    for i in arena.rng.permutation(len(fine)).tolist():
        first, second = (low, high) if i % 2 else (high, low)
        yield _wave(first, second, *fine[i])
        if i % _WAVES_TO_A_RANDOM_CYCLE == 0:
            yield _random_cycle(arena)
    while True:
        yield _random_cycle(arena)


def _is_middling(halves: tuple[int, ...]) -> bool:
    return min(halves) > 1 and max(halves) < _LONGEST_HALF


def _of_many_moves(arena: Arena) -> Iterator[Template]:
    """Each plain move, responses at each point, and then waves and others at random."""
    moves, rng = arena.moves, arena.rng
    plain = moves.plain
    if arena.rules.has_vectors:  # these come first, since the plain moves may be hundreds
        yield from _of_vectors(arena)
    yield from (cycle([move]) for move in plain)
    for x, response in product(moves.points, moves.responses[:1]):
        yield cycle([moves.add(x, response)])
    while True:
        for first, second in rng.choice(plain, (2, 2)).tolist():
            if rng.random() < _SAME_POINT:
                second = moves.opposite(first)
            if rng.random() < _COARSE_WAVE:
                yield _wave(first, second, *rng.choice(_HALVES, 2))
            else:
                yield _wave(first, second, *rng.integers(1, _LONGEST_HALF + 1, 2))
        yield _random_cycle(arena)


def _of_vectors(arena: Arena) -> Iterator[Template]:
    """Each response, and games in which the entries of y take turns to stand out."""
    moves, x = arena.moves, arena.moves.points[-1]
    yield from (cycle([moves.add(x, response)]) for response in moves.responses)
    for outcomes in places.taking_turns(arena.rules.outcomes):
        turns = [moves.add(x, moves.always(y)) for y in outcomes]
        for rounds in _TURNS:
            yield cycle(np.repeat(turns, rounds), "the entries take turns")
        yield from (cycle(turns[:count]) for count in range(1, min(len(turns), _FEW_ENTRIES + 1)))


def _random_cycle(arena: Arena) -> Template:
    """A few moves, each kept up for a while."""
    rng = arena.rng
    longest = int(rng.choice(_STRETCHES))
    count = int(
        rng.choice(_MOVES_IN_A_CYCLE if longest < _SLOW_STRETCH else _MOVES_IN_A_SLOW_CYCLE)
    )
    moves: list[int] = []
    for _ in range(count):
        moves += [arena.moves.any_move()] * int(rng.integers(1, longest + 1))
    return cycle(moves)
