"""One late switch: first wait, or lead the target one way, and then turn on it.

A learner whose step size falls, or whose weights grow sure, is slowest to follow a late change.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from perfcal.properties.search import places
from perfcal.properties.search.adversaries.scripts import Script, Template
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.racing import entrants, race

_SWITCH_AT = (0.5, 0.75, 0.9, 0.25, 0.66, 0.82, 0.96, 0.38, 0.12, 0.58)
"""Fractions of the game, the likeliest first. The plainest switches are tried at the first
three."""

_SHORT_RACE, _LONG_RACE = 48, 1024
"""A switch at a fraction of the game moves as the game grows, so a race of short games says little
about long ones. There is a race from each of these lengths."""

_WANTED_GAMES, _SHORTEST_LONG_RACE = 60, 64
"""The long race begins shorter, but not below this, until the work pays for that many games."""

# Each side of a random switch is one plain move, except with these chances.
_WAITS_FIRST, _MIXES_FIRST = 0.35, 0.15
_ENDS_AS_A_LEADER, _MIXES_LAST = 0.2, 0.2

_LATE_SKEW = 0.7
"""A fraction drawn at random is a uniform number to this power, which makes late switches
likelier."""


def play(arena: Arena) -> None:
    work = arena.left
    starts = [arena.horizon] if arena.horizon else [_SHORT_RACE, min(_LONG_RACE, arena.longest)]
    for rounds in starts:
        arena.left = work / len(starts)
        if not arena.horizon:
            while rounds > _SHORTEST_LONG_RACE and arena.affords(rounds) < _WANTED_GAMES:
                rounds //= 2
        race(arena, entrants(arena, templates(arena), rounds), rounds)


def switch(before: Sequence[int], after: Sequence[int], fraction: float) -> Template:
    """One cycle of moves for that fraction of the game, and then another."""

    def script(rounds: int) -> Script:
        first = round(fraction * rounds)
        sides = np.resize(before, first), np.resize(after, rounds - first)
        return np.concatenate(sides).astype(np.int32)

    return Template(f"a switch after {fraction:.0%} of the game", script)


def templates(arena: Arena) -> Iterator[Template]:
    """The plainest switches, and then others at random without end."""
    rng, waits = arena.rng, _waits(arena)
    leaders = [leader.script for best in arena.leaders.values() for leader in best[:2]]
    high = arena.moves.plain[-1]
    low = arena.moves.opposite(high)
    for fraction in _SWITCH_AT[:3]:
        for before, after in (
            ([low], [high]),
            ([high], [low]),
            (waits[0], [low]),
            (waits[0], [high]),
        ):
            yield switch(before, after, fraction)
    while True:
        before, after = ([int(move)] for move in rng.choice(arena.moves.plain, 2))
        if (luck := rng.random()) < _WAITS_FIRST:
            before = waits[rng.integers(len(waits))]
        elif luck < _WAITS_FIRST + _MIXES_FIRST:
            before = _mix(arena)
        if (luck := rng.random()) < _ENDS_AS_A_LEADER and leaders:
            after = leaders[rng.integers(len(leaders))].tolist()
        elif luck < _ENDS_AS_A_LEADER + _MIXES_LAST:
            after = _mix(arena)
        is_listed = rng.random() < 1 / 2
        fraction = float(rng.choice(_SWITCH_AT) if is_listed else rng.random() ** _LATE_SKEW)
        if before != after:
            yield switch(before, after, fraction)


def _mix(arena: Arena) -> list[int]:
    """One to three moves of any kind."""
    return [arena.moves.any_move() for _ in range(arena.rng.integers(1, 4))]


def _waits(arena: Arena) -> list[list[int]]:
    """Cycles in which little is lost while a falling step size becomes small, the calmest first."""
    space, add = arena.rules.features, arena.moves.add
    extremes = list(map(arena.moves.always, arena.moves.outcomes))
    origin = space.origin
    centre = origin if space.only_corners else places.into(space, np.array([space.centre]))[0]
    alternating = [add(origin, response) for response in extremes]
    # For numbers these are: agree with p, the middle, oppose p. The middle is a vector's last.
    calm_first = reversed(arena.moves.responses[: None if arena.rules.has_vectors else 3])
    answering = [[add(x, response)] for response in calm_first for x in (origin, centre)]
    at_the_centre = [add(centre, response) for response in extremes]
    return [*answering, alternating, alternating[:1], at_the_centre]
