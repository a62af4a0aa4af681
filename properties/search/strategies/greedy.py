"""Moves that answer the forecast with what gains most in that one round, and x chosen by asking."""

from collections.abc import Iterator
from itertools import count as forever
from itertools import islice

import numpy as np

from perfcal.impl.transcript import Floats, Transcript
from perfcal.properties.search import places
from perfcal.properties.search.adversaries.scripts import Option, Template, always, cycle, stepwise
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.racing import race

_ASKED = 6
_A_PLAN = 3e5
"""Nanoseconds that it takes to make one."""


def play(arena: Arena) -> None:
    if not arena.moves.sighted:
        return
    rounds = 128 if arena.affords(128) > 100 else 48
    count = int(0.5 * arena.left / (arena.cost(rounds) + _A_PLAN))
    chosen = list(
        islice(
            templates(arena),
            max(3, min(count, 600 if arena.rules.dim else 60 + 2 * len(arena.score.parts))),
        )
    )
    arena.left -= len(chosen) * _A_PLAN
    race(arena, chosen, rounds)


def ask(arena: Arena) -> None:
    """Each round, ask for the forecast at a few x, and take the one that can gain most."""
    if not arena.moves.may_ask:
        return
    arena.left /= _ASKED
    count = min(200, int(0.5 * arena.left / (arena.cost(64) + _A_PLAN)))
    parts = np.resize(arena.rng.permutation(len(arena.score.parts)), max(3, count)).tolist()
    race(arena, [_Gains(arena, part, i % 3).asking() for i, part in enumerate(parts)], 64)


def templates(arena: Arena) -> Iterator[Template]:
    """Thresholds at the score's jumps take turns with pushing each part. None needs the target."""
    (low, high), parts = arena.rules.outcomes.ends, range(len(arena.score.parts))
    jumps = places.forecast_edges(
        [f for part in parts for f in arena.score.formulas(part)], arena.rules.outcomes
    )
    ends = np.array(sorted([low, *jumps, high]))
    middles = sorted(((ends[1:] + ends[:-1]) / 2).tolist(), key=lambda p: abs(2 * p - low - high))
    levels = list(dict.fromkeys([(low + high) / 2, *jumps, *middles]))
    origin, order = np.zeros(arena.rules.dim), arena.rng.permutation(parts).tolist()
    yield from (
        cycle([arena.moves.add(origin, always(y))], f"y = {y:g} always") for y in (high, low)
    )
    for i in forever():
        level = levels[i] if i < len(levels) else arena.rules.outcomes.at(arena.rng.random())
        if i < len(levels) or i % 4 == 0:
            move = arena.moves.add(origin, stepwise([level], [high, low]))
            yield cycle([move], f"y = {high:g} if p is expected below {level:.4g}")
        gains = _Gains(arena, order[i % len(order)], i // len(order) % 3)
        yield from gains.pushing(plain=i < len(order))


class _Gains:
    """One part's gain in a round, by point, piece of the forecasts, and outcome."""

    def __init__(self, arena: Arena, part: int, others: int) -> None:
        self.arena, rules, rng = arena, arena.rules, arena.rng
        self.name, formulas = arena.score.parts[part], arena.score.formulas(part)
        moved = list(
            dict.fromkeys(
                [*places.features_read(formulas), *rng.permutation(rules.dim)[:others].tolist()]
            )
        )
        self.x = places.corners(formulas, moved, rules.features, 32, rng)
        grid = np.linspace(*rules.outcomes.ends, 33)
        self.cuts = np.unique([*grid[1:-1], *places.forecast_edges(formulas, rules.outcomes)])
        self.p = (np.r_[grid[0], self.cuts] + np.r_[self.cuts, grid[-1]]) / 2
        point, p, y = (
            one.ravel()
            for one in np.meshgrid(range(len(self.x)), self.p, rules.outcomes.ends, indexing="ij")
        )
        gains = arena.score.gains(part, rng, Transcript(self.x[point], p, y))
        self.gains = gains.reshape(len(self.x), len(self.p), 2)
        self.slopes = self.gains[..., 1] - self.gains[..., 0]

    def _move(self, point: int, upward: Floats | np.ndarray) -> int:
        outcomes = np.where(upward, *self.arena.rules.outcomes.ends[::-1]).tolist()
        return self.arena.moves.add(self.x[point], stepwise(self.cuts.tolist(), outcomes))

    def pushing(self, plain: bool) -> Iterator[Template]:
        """The high outcome while p lies below a level that rises with what that outcome gains."""
        rng, slopes = self.arena.rng, self.slopes
        points = rng.integers(len(self.x), size=rng.choice([1, 2, 3, 4, 6, 8, 16]))
        if plain:
            ends = [slopes.max(axis=1).argmax(), slopes.min(axis=1).argmin()]
            points = np.arange(len(self.x)) if len(self.x) <= 4 else np.unique(ends)
        seen = slopes[points]
        pivot = (
            seen.min() + np.ptp(seen) * (0.5 if plain else rng.random()) if np.ptp(seen) else 0.0
        )
        push = (8 if plain else rng.choice([0.5, 1, 3, 10])) / (np.ptp(seen) or 1.0)
        levels = 0.5 if plain or rng.random() < 0.5 else rng.random((len(points), 1))
        shares = np.array([self.arena.rules.outcomes.share_of(p) for p in self.p.tolist()])
        for sign in (1, -1):
            upward = shares < levels + sign * push * (seen - pivot)
            yield cycle(
                [self._move(*pair) for pair in zip(points.tolist(), upward, strict=True)],
                f"push {self.name}",
            )
        if not plain:
            yield cycle(
                [self._move(i, slopes[i] > 0) for i in points.tolist()], f"push {self.name}"
            )

    def asking(self) -> Template:
        """Some plans set each point's outcome by how its slope differs from the others'."""
        rng = self.arena.rng
        points = rng.permutation(len(self.x))[:_ASKED].tolist()
        slopes = self.slopes - rng.choice([0, 0, 1]) * self.slopes[points].mean(axis=0)
        merits = np.where(slopes > 0, self.gains[..., 1], self.gains[..., 0])
        options = [
            Option(
                self._move(i, slopes[i] > 0), tuple(self.cuts.tolist()), tuple(merits[i].tolist())
            )
            for i in points
        ]
        move = self.arena.moves.add(self.x[0], always(self.arena.rules.outcomes.low), options)
        return cycle([move], f"ask, and push {self.name}")
