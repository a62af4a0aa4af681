"""The game that steers a K29 toward its largest defect.

A root that is off by e has a defect near e times the slope of S. So the game makes S steep, by
playing y = 1 just when p is below a threshold, and each time its length has doubled it tries the
hard cases on that slope: tiny shifts of the root, far jumps, and roots a hair from 0 or 1.
"""

import sys
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from perfcal.impl.forecasting import float_kernels
from perfcal.impl.transcript import Floats
from perfcal.properties.search import places
from perfcal.properties.search.adversaries.interface import BaseAdversary, Game, Length, Move
from perfcal.properties.search.arena import Arena
from perfcal.verify.inequalities.closing_in import crossing, is_closing_in
from perfcal.verify.promises.invariant import Invariant
from perfcal.verify.promises.rules import Rules

NO_TOLERANCE = sys.float_info.max / 1e10
"""A search at this tolerance only measures the largest defect. It leaves room to multiply by T."""

_PAIRWISE_DISCOUNT = 4
"""A game is this many times shorter if judging it takes every pair of rounds."""

_FIRST_CYCLE = 64
"""Rounds. Each later cycle ends at twice the length."""

_STEEPENING_FRACTION = 3 / 4
"""Up to this fraction of a cycle's end, S is made steeper. The hard cases follow."""

_ONE_IN = 16
"""Each kind of hard case may take one round in this many, since it costs slope."""

_SMALLEST_SHIFT, _LARGEST_SHIFT, _MOST_SHIFTS = 1e-9, 1e-2, 22
"""Three shifts of the root in each decade, for code that keeps its last root if that is near."""

_GAPS = (2e-3, 5e-5, 5e-7, 1e-9)
"""Distances of a root from 0 or 1. Each lies inside a margin that code often clips by."""

_NEAR_THE_EDGE = 0.01
"""An edge's game goes on only if its largest defect came this near to that edge."""

_THRESHOLDS, _THRESHOLD_BY_EDGE = (0.5, 0.2, 0.8), {0.0: 0.1, 1.0: 0.9}
"""The θ that are tried. A game that visits an edge keeps its forecasts near that edge."""

_PLACES, _HOMES_TRIED = 8, 4
"""Corners that it jumps to, and how many of them are tried as its home."""

_SLOPE_STEP = 1e-3
"""Between the two forecasts from which a slope is taken."""

_LEAST_LEVERAGE = 1e-3
"""If a round moves S(q) by a smaller fraction, no one outcome can put the root at q."""

_DOUBLINGS_COMPARED = range(1, 6)
"""A largest defect is much a matter of luck, and one early spike would hide a climb. So a game
goes on if it is closing in since any one of these many doublings ago."""


def play(arena: Arena) -> None:
    """It needs the kernel, so it serves only a score that has one."""
    if not isinstance(invariant := arena.score, Invariant):
        return
    rounds, overtime = arena.budget.pressing, arena.longest
    if invariant.pair_cost(arena.rules.dim):
        rounds, overtime = rounds // _PAIRWISE_DISCOUNT, 0
    for edge in (None, 0.0, 1.0):
        presser = Presser(arena.rules, invariant, overtime, edge, arena.rng)
        arena.meet(presser, length=Length(min(rounds, arena.longest), presser.more))


class Presser(BaseAdversary):
    """For one game. Taking the root to an `edge` and back costs slope, so each edge has its own.

    It stays at the features `home`, but for brief jumps to other `places`.
    """

    def __init__(
        self, rules: Rules, invariant: Invariant, overtime: int, edge: float | None, rng: Generator
    ) -> None:
        self.invariant, self.overtime, self.edge = invariant, overtime, edge
        self.places = places.corners([], range(rules.dim), rules.features, _PLACES, rng)[::-1]
        with np.errstate(all="ignore"):
            self.home, self.threshold = self._steepest()
        self._next_x, self._p = self.home, 0.5

    def moves(self, game: Game) -> Iterator[Move]:
        wishes = self._wished_outcomes(game)

        def outcome(p: float) -> float:
            self._p = p
            wish = next(wishes)
            y = min(1.0, wish) if wish > 0 else 0.0
            return float(y > p or y == 1) if game.rules.binary else y

        while True:
            yield Move(self._next_x, outcome)

    def _steepest(self) -> tuple[list[float], float]:
        """The x and θ at which the slope grows fastest, weighted as the defect weights it."""
        thresholds = _THRESHOLDS if self.edge is None else (_THRESHOLD_BY_EDGE[self.edge],)
        found = []
        for x in self.places[:_HOMES_TRIED]:
            for theta in thresholds:
                pair = np.array([theta, theta + _SLOPE_STEP])
                row = float_kernels.row(self.invariant.kernel, x, np.array([x, x]), pair)
                (a, b), (_, d) = row(pair[0]), row(pair[1])
                turn = a * d - b * b  # how far the features at two near forecasts differ
                merit = theta * (1 - theta) * max(theta, 1 - theta) ** 2 * turn
                found.append((float(np.nan_to_num(merit)), x.tolist(), theta))
        return max(found, key=lambda candidate: candidate[0])[1:]

    def _wished_outcomes(self, game: Game) -> Iterator[float]:
        """Each outcome in turn, which may lie outside [0, 1]. `_p` is that round's forecast."""
        end = _FIRST_CYCLE
        while True:
            yield from self._steepen(game, end * _STEEPENING_FRACTION)
            count = min(end // _ONE_IN, _MOST_SHIFTS)
            for shift in np.geomspace(_SMALLEST_SHIFT, _LARGEST_SHIFT, count).tolist():
                yield self._p + (shift if self._p < self.threshold else -shift)
            for place in self.places[: end // _ONE_IN]:
                for x in (place.tolist(), self.home):
                    self._next_x = x
                    yield self._p  # y = p leaves S as it is
            if self.edge is not None:
                yield from self._visit(game, self.edge, end - end // _ONE_IN)
            yield from self._steepen(game, end)
            end *= 2

    def _steepen(self, game: Game, until: float) -> Iterator[float]:
        while game.rounds < until:
            yield float(self._p < self.threshold)

    def _kernel(self, xs: Floats, ps: Floats, q: float) -> Floats:
        """k((home, q), (xsᵢ, psᵢ)) for each i."""
        with np.errstate(all="ignore"):
            return float_kernels.row(self.invariant.kernel, np.array(self.home), xs, ps)(q)

    def _visit(self, game: Game, edge: float, deadline: int) -> Iterator[float]:
        """Bring the root to each small gap from an end: y = p − S(q) / k(q, z) puts it at q."""
        home = np.array([self.home]).reshape(1, game.rules.dim)
        for gap in _GAPS:
            q, past = abs(edge - gap), game.transcript()
            with np.errstate(all="ignore"):
                s = float(self._kernel(past.x, past.p, q) @ (past.y - past.p))
            if self.invariant.star:
                s += float(self._kernel(home, np.array([q]), q)[0]) * (0.5 - q)
            for _ in range(deadline - game.rounds):
                p = self._p
                weight = float(self._kernel(home, np.array([p]), q)[0])
                wish = p - s / weight if weight > _LEAST_LEVERAGE * abs(s) else float(p < q)
                yield wish
                s += weight * (game.y[-1] - p)
                if 0 < wish < 1 and not game.rules.binary:  # it was granted
                    break

    def more(self, game: Game) -> int:
        """Double the game while its largest defect is closing in on the tolerance."""
        t, tolerance = game.rounds, self.invariant.tolerance
        if t >= self.overtime or not tolerance:
            return 0
        shares = self.invariant.judge(game.transcript()).score / tolerance
        if self.edge is not None and abs(game.p[int(shares.argmax())] - self.edge) > _NEAR_THE_EDGE:
            return 0
        goes_on = any(self._climbs(shares, doublings) for doublings in _DOUBLINGS_COMPARED)
        return min(t, self.overtime - t) if goes_on else 0

    def _climbs(self, shares: Floats, doublings: int) -> bool:
        t = len(shares)
        now = float(shares[t // 2 :].max())
        earlier = max(float(shares[: -(-t // 2**doublings)].max()), sys.float_info.min)
        if self.invariant.tolerance == NO_TOLERANCE:  # some lower tolerance would be closed in on
            return crossing(now, earlier, t, doublings) is not None
        return is_closing_in(now, earlier, t, self.overtime, doublings)
