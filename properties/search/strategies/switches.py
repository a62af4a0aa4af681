"""One late switch: first wait, or lead the target one way, and then turn on it."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from perfcal.properties.search import places
from perfcal.properties.search.adversaries.scripts import Script, Template, always
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.racing import race

_SHARES = (0.5, 0.75, 0.9, 0.25, 0.66, 0.82, 0.96, 0.38, 0.12, 0.58)

Phases = tuple[Sequence[int], Sequence[int]]


def play(arena: Arena) -> None:
    """A switch at a share of the game grows with it, so these race at two lengths."""
    whole = arena.left
    starts = [arena.horizon] if arena.horizon else [48, min(1024, arena.longest)]
    for rounds in starts:
        arena.left = whole / len(starts)
        while not arena.horizon and rounds > 64 and arena.affords(rounds) < 60:
            rounds //= 2
        count = max(3, arena.affords(min(rounds, arena.longest)))
        race(arena, list(islice(templates(arena), count)), rounds)


def _script(phases: Phases, share: float, rounds: int) -> Script:
    first = round(share * rounds)
    parts = np.resize(phases[0], first), np.resize(phases[1], rounds - first)
    return np.concatenate(parts).astype(np.int32)


def templates(arena: Arena) -> Iterator[Template]:
    rng, waits = arena.rng, _waits(arena)
    leaders = [one.script for entries in arena.leaders.values() for one in entries[:2]]
    low, high = arena.moves.plain[-2:]
    for share in _SHARES[:3]:
        for phases in (([low], [high]), ([high], [low]), (waits[0], [low]), (waits[0], [high])):
            yield Template(
                f"a switch after {share:.0%} of the game", partial(_script, phases, share)
            )
    while True:
        before, after = ([int(move)] for move in rng.choice(arena.moves.plain, 2))
        if (luck := rng.random()) < 0.35:
            before = waits[rng.integers(len(waits))]
        elif luck < 0.5:
            before = [arena.moves.any_move() for _ in range(rng.integers(1, 4))]
        if (luck := rng.random()) < 0.2 and leaders:
            after = leaders[rng.integers(len(leaders))].tolist()
        elif luck < 0.4:
            after = [arena.moves.any_move() for _ in range(rng.integers(1, 4))]
        share = float(rng.choice(_SHARES) if rng.random() < 0.5 else rng.random() ** 0.7)
        if before != after:
            yield Template(
                f"a switch after {share:.0%} of the game", partial(_script, (before, after), share)
            )


def _waits(arena: Arena) -> list[list[int]]:
    """Cycles in which little is lost while a falling step size becomes small."""
    rules, add = arena.rules, arena.moves.add
    origin = np.zeros(rules.dim)
    centre = origin if places.has_only_corners(rules.features) else places.centre(rules.features)
    both = [add(origin, always(y)) for y in rules.outcomes.ends]
    quiet = [
        [add(x, response)] for response in arena.moves.responses[2::-1] for x in (origin, centre)
    ]
    return [*quiet, both, both[:1], [add(centre, always(y)) for y in rules.outcomes.ends]]
