"""Sweeps of short cycles: regret that grows linearly nearly always shows in one."""

from collections.abc import Iterator
from itertools import islice, product

from perfcal.properties.search.adversaries.scripts import Template, cycle
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.racing import race

_HALVES = [1, 2, 3, 4, 6, 9, 13, 20, 30]
_ROUNDS = 256


def play(arena: Arena) -> None:
    rounds = _ROUNDS if arena.affords(_ROUNDS) > 400 else _ROUNDS // 2
    count = max(3, arena.affords(min(rounds, arena.longest)))
    templates = _mixed(arena) if arena.rules.dim else _in_full(arena)
    race(arena, list(islice(templates, count)), rounds)


def _wave(first: int, second: int, i: int, j: int) -> Template:
    return cycle([first] * i + [second] * j)


def _in_full(arena: Arena) -> Iterator[Template]:
    """With no features: square waves, coarse ones first, all short patterns, then others."""
    low, high = arena.moves.plain
    yield from (cycle([move]) for move in (low, high))
    yield from (cycle([arena.moves.add((), response)]) for response in arena.moves.responses)
    coarse = sorted(product(_HALVES, repeat=2), key=lambda pair: min(pair) > 1 and max(pair) < 30)
    yield from (_wave(low, high, i, j) for i, j in coarse)
    for size in range(2, 9):
        patterns = product((low, high), repeat=size)
        yield from (cycle(one) for one in patterns if size <= 6 or one[0] == low != one[-1])
    fine = [pair for pair in product(range(1, 31), repeat=2) if pair not in coarse]
    for k in arena.rng.permutation(len(fine)).tolist():
        yield _wave(*((low, high) if k % 2 else (high, low)), *fine[k])
        if k % 4 == 0:
            yield _random(arena)
    while True:
        yield _random(arena)


def _mixed(arena: Arena) -> Iterator[Template]:
    """Each plain move, waves between two of them, and others."""
    plain, rng = arena.moves.plain, arena.rng
    yield from (cycle([move]) for move in plain)
    yield from (
        cycle([arena.moves.add(x, response)])
        for x in arena.moves.points
        for response in arena.moves.responses[:1]
    )
    while True:
        for first, second in rng.choice(plain, (2, 2)).tolist():
            second = first ^ 1 if rng.random() < 0.3 and first ^ 1 in plain else second
            yield _wave(
                first,
                second,
                *rng.choice(_HALVES, 2) if rng.random() < 0.6 else rng.integers(1, 31, 2),
            )
        yield _random(arena)


def _random(arena: Arena) -> Template:
    """A few moves, each kept up for a while."""
    rng = arena.rng
    longest = int(rng.choice([1, 1, 3, 8, 20, 64]))
    count = int(rng.choice([2, 2, 3, 3, 4, 6, 10] if longest < 20 else [2, 2, 3]))
    return cycle(
        [m for _ in range(count) for m in [arena.moves.any_move()] * rng.integers(1, longest + 1)]
    )
