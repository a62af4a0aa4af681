"""An adversary that plans ahead on the surrogate with a beam search, and plans again when
surprised."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from perfcal.impl.language.floats import table
from perfcal.impl.language.formula import Formula
from perfcal.impl.transcript import Floats, Ints
from perfcal.properties.search.adversaries.interface import BaseAdversary, Game, Move
from perfcal.properties.search.strategies.planning.surrogate import Surrogate
from perfcal.verify.promises.rules import Rules

_HALVINGS = 6
_CELLS = 1 << _HALVINGS
"""Φ is tabled at the ends of this many cells of p, and interpolated between them."""

_AHEAD, _FOLLOWED = 64, 48
"""Rounds that a plan looks ahead, and that are played. Its last moves are short-sighted."""

_TRIED = 12
"""Points that are tried in each round of a plan."""

_SIZES, _BANDS = 5, 8
_SLOTS = 2 * _SIZES * _BANDS
"""The beam keeps the best game for each size of state, band of p and half of the points. Keeping
just the best overall would lose the games that first give ground."""

_SURPRISE, _LEAST_FOLLOWED = 0.02, 8
"""A forecast this far from the planned one spoils a plan, once that many of its moves are
played."""

_PRIOR_ROUNDS, _RIDGE = 16, 0.02
"""The regression of c on Φ starts as if it had seen this many rounds, spread over the grid."""

_FAVOUR_KEPT, _FAVOUR_OF_ALL = 0.7, 0.3
"""With each plan a point keeps that fraction of its favour, and even an unused one gains this."""

_PAST_IN_A_PLAN, _PAST_IN_THE_GAME = 1.001, 1.01
"""Shares of the bound that count as past it, given the errors of interpolation."""

_NEGLIGIBLE = 1e-6
"""A direction of Φ that is this much smaller than the largest is dropped."""

# An outcome is intercept + slope · p: 0, 1, p/2 or (1 + p)/2. Binary games have the first two.
_INTERCEPT, _SLOPE = np.array([0, 1, 0, 0.5]), np.array([0, 0, 0.5, 0.5])

_LEAST_SPREAD, _LAST_BAND = 1e-9, _BANDS - 0.01
"""So that equal states have a size, and p = 1 falls in the last band."""


class Attack(NamedTuple):
    """Push the summed error of sign · test, with features from the rows of x."""

    test: Formula
    sign: int
    x: Floats
    caution: float
    """How heavily a gain that the kernel will win back is discounted."""


class PlannedMove(NamedTuple):
    point: int
    outcome: int
    p: float

    def outcome_for(self, p: float) -> float:
        return float(_INTERCEPT[self.outcome] + _SLOPE[self.outcome] * p)


class Planner(BaseAdversary):
    """For one game. `effort` counts the rounds that it has looked ahead."""

    def __init__(
        self, rules: Rules, model: Surrogate, attack: Attack, bounds: Floats, rng: Generator
    ) -> None:
        test, sign, x, self.caution = attack
        self.x, self.bounds, self.rng, self.effort = x, bounds, rng, 0
        self.first, self.choices = model.first, 2 if rules.binary else len(_SLOPE)
        grid = np.linspace(0, 1, _CELLS + 1)
        z = x.repeat(len(grid), axis=0), np.tile(grid, len(x))
        phi, c = model.features(*z), sign * table([test], *z)[0]
        _, sizes, axes = np.linalg.svd(phi, full_matrices=False)
        phi = phi @ axes[sizes >= _NEGLIGIBLE * sizes[0]].T
        phi /= np.sqrt(np.mean(phi**2) * phi.shape[1] / 2) or 1.0
        # The part of c that the kernel defends will be won back, so it is no lasting gain.
        # It is found by regressing c on Φ, over the grid at first and then over the game so far.
        rows = np.column_stack([phi, c])
        self.moments = _PRIOR_ROUNDS * (rows.T @ rows / len(rows) + _RIDGE * np.eye(rows.shape[1]))
        self.table = rows.reshape(len(x), len(grid), -1)
        """By point and cell's end: Φ, and then c."""
        self.offset = ((phi**2).sum(axis=1) * (0.5 - z[1]) * model.star).reshape(len(x), -1)
        """What K29* adds to S."""
        self.state = np.zeros(self.table.shape[2])
        """Σ Φ r, and then Σ c r."""
        self.favour = np.ones(len(x))
        """Points that earlier plans used are tried more often."""

    def moves(self, game: Game) -> Iterator[Move]:
        plan: list[PlannedMove] = []
        while True:
            plan = plan or self._new_plan(game.rounds)
            move = plan.pop()
            yield Move(self.x[move.point].tolist(), move.outcome_for, expected=move.p)
            self._learn(move.point, game.last_shown, game.y[-1])
            if self.state[-1] > _PAST_IN_THE_GAME * self.bounds[game.rounds - 1] and not plan:
                game.planned = game.rounds  # past the bound: let the pace look now
                if not game.goes_on():
                    return
            if (
                abs(game.last_shown - move.p) > _SURPRISE
                and len(plan) < _FOLLOWED - _LEAST_FOLLOWED
            ):
                plan = []

    def _new_plan(self, t: int) -> list[PlannedMove]:
        plan = self._beam(t)
        used = np.bincount([move.point for move in plan], minlength=len(self.x))
        self.favour = (
            _FAVOUR_KEPT * self.favour + _FAVOUR_OF_ALL + used * len(self.x) / _FOLLOWED / 2
        )
        return plan

    def _learn(self, point: int, p: float, y: float) -> None:
        cell, row = min(int(p * _CELLS), _CELLS - 1), self.table[point]
        values = row[cell] + (p * _CELLS - cell) * (row[cell + 1] - row[cell])
        self.state += values * (y - p)
        self.moments += np.outer(values, values)

    def _forecasts(self, states: Floats, tried: Ints) -> Floats:
        """K29's forecast for each state at each point tried, by bisection on the grid."""
        s = states[:, :-1] @ self.table[tried, :, :-1].reshape(-1, states.shape[1] - 1).T
        s = (s + self.offset[tried].ravel()).ravel()
        low = start = np.arange(0, len(s), _CELLS + 1)
        for halving in range(1, _HALVINGS + 1):
            low = low + (s[low + (_CELLS >> halving)] > 0) * (_CELLS >> halving)
        with np.errstate(all="ignore"):
            root = (low - start + s[low] / (s[low] - s[low + 1])) / _CELLS
        return np.where(s[start + _CELLS] >= 0, 1.0, np.where(s[start] <= 0, 0.0, root))

    def _beam(self, t: int) -> list[PlannedMove]:
        """The next moves, last first. It keeps the best game by size of state and band of p."""
        states, trail, end = self.state[None], [], None
        defended = self.caution * np.linalg.solve(self.moments[:-1, :-1], self.moments[:-1, -1])
        for ahead in range(min(_AHEAD, len(self.bounds) - t)):
            tried = np.argsort(self.rng.exponential(size=len(self.x)) / self.favour)[:_TRIED]
            parent = np.repeat(np.arange(len(states)), len(tried))
            point = np.tile(tried, len(states))
            p = self._forecasts(states, tried) if t + ahead else np.full(len(point), self.first)
            cell = np.minimum(p * _CELLS, _CELLS - 1).astype(int)
            left, right = self.table[point, cell], self.table[point, cell + 1]
            values, before = left + (p * _CELLS - cell)[:, None] * (right - left), states[parent]
            r = (_INTERCEPT[:, None] + (_SLOPE[:, None] - 1) * p)[: self.choices]
            # For each outcome and candidate: ‖state‖², the gain, and the gain that will last.
            w, phi = before[:, :-1], values[:, :-1]
            square = _dots(w, w) + r * (2 * _dots(w, phi) + r * _dots(phi, phi))
            gained = before[:, -1] + r * values[:, -1]
            lasting = gained - w @ defended - r * (phi @ defended)
            size = np.clip(
                _SIZES / 2 + (square - square.mean()) / (square.std() + _LEAST_SPREAD),
                0,
                _SIZES - 1,
            ).astype(int)
            slots = (size * _BANDS + (p * _LAST_BAND).astype(int)) * 2 + point % 2
            kept = np.concatenate([_best_of_each(slots, gained), _best_of_each(slots, lasting)])
            outcome, i = np.divmod(kept, len(p))
            states = before[i] + values[i] * r[outcome, i, None]
            trail.append((parent[i], point[i], outcome, p[i]))
            self.effort += 1
            if states[:, -1].max() > _PAST_IN_A_PLAN * self.bounds[t + ahead]:
                end = int(states[:, -1].argmax())
                break
        lasting = states[:, -1] - states[:, :-1] @ defended
        slot, moves = int(lasting.argmax()) if end is None else end, []
        for parent, point, outcome, p in reversed(trail):
            moves.append(PlannedMove(int(point[slot]), int(outcome[slot]), float(p[slot])))
            slot = parent[slot]
        return moves[-_FOLLOWED:] if end is None else moves


def _dots(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", a, b))


def _best_of_each(slots: Ints, merit: Floats) -> Ints:
    """For each slot in use, the flat index of its best member."""
    slots, merit = slots.ravel(), merit.ravel()
    best, winner = np.full(_SLOTS, -np.inf), np.full(_SLOTS, -1)
    np.maximum.at(best, slots, merit)
    winners = np.flatnonzero(merit == best[slots])
    winner[slots[winners]] = winners
    return np.asarray(winner[winner >= 0])
