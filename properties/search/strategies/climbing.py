"""Hill-climbing on whole scripts, from the best that the other strategies found."""

from random import Random

import numpy as np

from perfcal.properties.search.adversaries.scripts import Script, cycle
from perfcal.properties.search.arena import Arena, Leader
from perfcal.properties.search.racing import race

_CLIMBERS = 8
_AN_EDIT = 12_000
"""Nanoseconds that it takes to make one."""


def play(arena: Arena) -> None:
    """At the horizon; or at lengths that grow, with most work where the share was highest."""
    whole, climb = arena.left, _Climb(arena)
    if arena.horizon:
        climb.run(arena.horizon)
        return
    lengths = sorted({min(n, arena.longest) for n in (12, 48, 192, 768)})
    lengths = [n for n in lengths if n == lengths[0] or arena.affords(n) > 300]
    reached = []
    for rounds in lengths:
        arena.left = whole * 0.45 * rounds**0.5 / sum(n**0.5 for n in lengths)
        reached.append(climb.run(rounds))
    best = max(reached, key=lambda entry: entry.late)
    arena.left = whole * 0.45
    longer = best is reached[-1] and arena.affords(len(best.script)) > 600
    best = climb.run(min(len(best.script) * (2 if longer else 1), arena.longest))
    arena.left = whole * 0.1
    tails = [one.script[len(one.script) // 2 :] for one in (best, *reached)]
    race(arena, [cycle(script) for script in (best.script, *tails)], 2 * len(best.script))


class _Climb:
    def __init__(self, arena: Arena) -> None:
        self.arena, self.luck = arena, Random(int(arena.rng.integers(1 << 62)))
        self.pool = [
            *arena.moves.plain,
            *(arena.moves.any_move() for _ in range(max(24, 4 * len(arena.moves.plain)))),
        ]

    def run(self, rounds: int) -> Leader:
        """A few climb side by side, and the worse half of them stop at each stage."""
        arena = self.arena
        starts = np.array(self._starts(rounds)[: max(2, arena.affords(rounds, 0.1))])
        late = arena.play(starts).late
        _, distinct = np.unique(-late, return_index=True)
        climbers = [Leader(float(late[i]), starts[i]) for i in distinct[:_CLIMBERS]]
        width = int(np.clip(arena.affords(rounds) // 150, 8, max(32, 4096 // rounds)))
        for share in (0.3, 0.35, 0.5, 1.0):
            floor = arena.left * (1 - share)
            while arena.left - floor > width * arena.cost(rounds):
                climbers = self._step(climbers, max(1, width // len(climbers)))
            climbers = sorted(climbers, key=lambda one: -one.late)[: -(-len(climbers) // 2)]
        return climbers[0]

    def _starts(self, rounds: int) -> list[Script]:
        """The leaders of other lengths, repeated and stretched, and scripts of two phases."""
        arena = self.arena
        found: list[Script] = []
        nearest = sorted(arena.leaders, key=lambda length: abs(np.log(length / rounds)))
        for rank in range(4):
            for one in (e for length in nearest for e in arena.leaders[length][rank : rank + 1]):
                stretched = one.script[np.arange(rounds) * len(one.script) // rounds]
                repeated = np.resize(one.script, rounds)
                found += [repeated] if len(one.script) == rounds else [stretched, repeated]
        for _ in range(64):
            first = self.luck.randrange(rounds)
            found.append(np.concatenate([self._pattern(first), self._pattern(rounds - first)]))
        asks = [bool(move.options) for move in arena.moves.table.moves]
        return [script for script in found if not np.take(asks, script).any()]

    def _step(self, climbers: list[Leader], each: int) -> list[Leader]:
        edits = np.array([self._edited(one.script) for one in climbers for _ in range(each)])
        self.arena.left -= len(edits) * _AN_EDIT
        late = self.arena.play(edits).late.reshape(len(climbers), each)
        for i, j in enumerate(late.argmax(axis=1).tolist()):
            if late[i, j] >= climbers[i].late:
                climbers[i] = Leader(float(late[i, j]), edits[i * each + j])
        return climbers

    def _size(self, most: int) -> int:
        """From 1 to `most`, small sizes as often as large ones."""
        return min(most, int((most + 1) ** self.luck.random()))

    def _pattern(self, rounds: int) -> Script:
        luck, once = self.luck, []
        longest = luck.choice((1, 1, 3, 12))
        for _ in range(luck.choice((1, 1, 2, 2, 3))):
            once += [luck.choice(self.pool)] * luck.randint(1, longest)
        return np.array(once * (rounds // len(once) + 1), dtype=np.int32)[:rounds]

    def _edited(self, script: Script) -> Script:
        """Overwrite, repeat, delete, insert or recolour a stretch. The length stays."""
        luck, rounds = self.luck, len(script)
        size = self._size(rounds)
        start = luck.randrange(rounds - size + 1)
        if luck.random() < 0.25:  # the ends matter most
            start = luck.choice((0, rounds - size))
        before, stretch, after = (
            script[:start],
            script[start : start + size],
            script[start + size :],
        )
        match luck.randrange(8):
            case 0 | 1:
                parts = [before, self._pattern(size), after]
            case 2:
                parts = [before, stretch, stretch, after]
            case 3:
                parts = (
                    [before, after, script[-size:]]
                    if luck.random() < 0.5
                    else [script[:size], before, after]
                )
            case 4:
                parts = [before, self._pattern(self._size(size)), stretch, after]
            case 5:
                old = stretch[luck.randrange(size)]
                parts = [before, np.where(stretch == old, luck.choice(self.pool), stretch), after]
            case 6:
                period = script[max(0, start - self._size(min(rounds, 48))) : start]
                parts = [before, np.resize(period if start else stretch[::-1], size), after]
            case _:
                cut = luck.randrange(size)
                parts = [before, stretch[cut:], stretch[:cut], after]
        joined = np.concatenate(parts, dtype=np.int32)
        if (extra := len(joined) - rounds) and luck.random() < 0.6:
            at = luck.randrange(rounds + 1)
            return np.concatenate([joined[:at], joined[at + extra :]])
        return joined[:rounds]
