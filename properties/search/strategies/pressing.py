"""The game that steers a K29 toward its largest defect.

A root that is off by e has a defect near e times the slope of S. So the game makes S steep, by
playing y = 1 just when p is below a threshold, and each time its length has doubled it tries the
hard cases on that slope: tiny shifts of the root, far jumps, and roots a hair from 0 or 1.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from perfcal.impl.forecasting import float_kernels
from perfcal.impl.transcript import Floats
from perfcal.properties.search import places
from perfcal.properties.search.adversaries.interface import BaseAdversary, Game, Length, Move
from perfcal.properties.search.arena import Arena
from perfcal.verify.inequalities.approach import rounds_to_cross
from perfcal.verify.promises.invariant import Invariant
from perfcal.verify.promises.rules import Rules

_FIRST = 64
_GAPS = (2e-3, 5e-5, 5e-7, 1e-9)
_LEAST_CLIMB = 1.3


def play(arena: Arena) -> None:
    """It needs the kernel, so it serves only a score that has one."""
    if not isinstance(score := arena.score, Invariant):
        return
    pairwise = score.pair_cost(arena.rules.dim)
    rounds = min(arena.budget.pressing // (4 if pairwise else 1), arena.longest)
    for edge in (None, 0.0, 1.0):
        presser = Presser(arena.rules, score, 0 if pairwise else arena.longest, edge, arena.rng)
        arena.meet(presser, length=Length(rounds, presser.more))


class Presser(BaseAdversary):
    """Taking the root to an `edge` and back costs slope, so each edge has a game of its own."""

    def __init__(
        self,
        rules: Rules,
        contract: Invariant,
        overtime: int,
        edge: float | None,
        rng: Generator,
    ) -> None:
        self.contract, self.overtime, self.binary = contract, overtime, rules.binary
        self.edge = edge
        self.places = places.corners([], range(rules.dim), rules.features, 8, rng)[::-1]
        with np.errstate(all="ignore"):
            self.home, self.threshold = self._steepest()
        self.here = self.home
        self._p = 0.5

    def moves(self, game: Game) -> Iterator[Move]:
        outcomes = self._script(game)

        def outcome(p: float) -> float:
            self._p = p
            y = next(outcomes)
            y = min(1.0, y) if y > 0 else 0.0
            return float(y > p or y == 1) if self.binary else y

        while True:
            yield Move(self.here, outcome)

    def _row(self, xs: Floats, ps: Floats, q: float) -> Floats:
        return float_kernels.row(self.contract.kernel, np.array(self.home), xs, ps)(q)

    def _steepest(self) -> tuple[list[float], float]:
        """The x and θ at which the slope grows fastest, weighted as the defect weights it."""
        found, step = [], 1e-3
        for x in self.places[:4]:
            for theta in (0.5, 0.2, 0.8) if self.edge is None else (0.1 + 0.8 * self.edge,):
                pair = np.array([theta, theta + step])
                row = float_kernels.row(self.contract.kernel, x, np.array([x, x]), pair)
                (a, b), (_, d) = row(pair[0]), row(pair[1])
                turn = a * d - b * b
                merit = theta * (1 - theta) * max(theta, 1 - theta) ** 2 * turn
                found.append((float(np.nan_to_num(merit)), x.tolist(), theta))
        return max(found, key=lambda one: one[0])[1:]

    def _script(self, game: Game) -> Iterator[float]:
        """Each outcome in turn. It reads the current forecast from `_p` as it goes."""
        end = _FIRST
        while True:
            while game.rounds < end * 3 // 4:
                yield float(self._p < self.threshold)
            for size in np.geomspace(1e-9, 1e-2, min(end // 16, 22)).tolist():
                yield self._p + (size if self._p < self.threshold else -size)
            for place in self.places[: end // 16]:
                self.here = place.tolist()
                yield self._p
                self.here = self.home
                yield self._p
            if self.edge is not None:
                yield from self._visit(game, self.edge, end - end // 16)
            while game.rounds < end:
                yield float(self._p < self.threshold)
            end *= 2

    def _visit(self, game: Game, edge: float, deadline: int) -> Iterator[float]:
        """Bring the root to each small gap from an end: y = p − S(q) / k(q, z) puts it at q."""
        home = np.array([self.home]).reshape(1, game.rules.dim)
        for gap in _GAPS:
            q, past = abs(edge - gap), game.transcript()
            with np.errstate(all="ignore"):
                s = float(self._row(past.x, past.p, q) @ (past.y - past.p))
                if self.contract.star:
                    s += float(self._row(home, np.array([q]), q)[0]) * (0.5 - q)
            for _ in range(deadline - game.rounds):
                p = self._p
                with np.errstate(all="ignore"):
                    weight = float(self._row(home, np.array([p]), q)[0])
                wanted = p - s / weight if weight > 1e-3 * abs(s) else float(p < q)
                yield wanted
                s += weight * (game.y[-1] - p)
                if 0 < wanted < 1 and not self.binary:
                    break

    def more(self, game: Game) -> int:
        """Double the game while its largest defect climbs fast enough to pass the tolerance."""
        t, tolerance = game.rounds, self.contract.tolerance
        if t >= self.overtime or not tolerance:
            return 0
        score = self.contract.judge(game.transcript()).score / tolerance
        now, earlier = float(score[t // 2 :].max()), float(score[: -(-t // 16)].max())
        if not _LEAST_CLIMB * earlier < now <= 1:
            return 0
        if self.edge is not None and abs(game.p[int(score.argmax())] - self.edge) > 0.01:
            return 0
        crossing = rounds_to_cross(now, now / 2**0.5, t)
        return min(t, self.overtime - t) if crossing <= 2 * self.overtime else 0
