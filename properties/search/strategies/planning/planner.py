"""A player that plans ahead on the surrogate with a beam search, and plans again when surprised."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from perfcal.impl.forecasting.float_kernels import table
from perfcal.impl.language.formula import Formula
from perfcal.impl.transcript import Floats
from perfcal.properties.search.adversaries.interface import BaseAdversary, Game, Move
from perfcal.properties.search.strategies.planning.surrogate import Surrogate
from perfcal.verify.promises.rules import Rules

_HALVINGS = 6
_CELLS = 1 << _HALVINGS
_AHEAD, _FOLLOWED, _TRIED = 64, 48, 12
_SIZES, _LEVELS = 5, 8
_SURPRISE = 0.02
_PRIOR = 16

# An outcome is level + slope · p: 0, 1, p/2 or (1 + p)/2.
_LEVEL, _SLOPE = np.array([0, 1, 0, 0.5]), np.array([0, 0, 0.5, 0.5])


class PlannedMove(NamedTuple):
    point: int
    outcome: int
    p: float

    def outcome_for(self, p: float) -> float:
        return float(_LEVEL[self.outcome] + _SLOPE[self.outcome] * p)


class Planner(BaseAdversary):
    """Pushes sign · c at the points `x`. `effort` counts the rounds that it has looked ahead."""

    def __init__(
        self,
        rules: Rules,
        model: Surrogate,
        test: Formula,
        sign: int,
        x: Floats,
        limits: Floats,
        caution: float,
        rng: Generator,
    ) -> None:
        self.x, self.limits, self.rng, self.effort = x, limits, rng, 0
        self.first, self.choices = model.first, 2 if rules.binary else 4
        grid = np.linspace(0, 1, _CELLS + 1)
        z = x.repeat(len(grid), axis=0), np.tile(grid, len(x))
        phi, c = model.features(*z), sign * table([test], *z)[0]
        _, sizes, axes = np.linalg.svd(phi, full_matrices=False)
        phi = phi @ axes[sizes >= 1e-6 * sizes[0]].T
        phi /= np.sqrt(np.mean(phi**2) * phi.shape[1] / 2) or 1.0
        # The part of c that the kernel defends will be won back, so it is no lasting gain.
        # It is found by regressing c on Φ, over the grid at first and then over the game so far.
        rows = np.column_stack([phi, c])
        self.moments = _PRIOR * (rows.T @ rows / len(rows) + 0.02 * np.eye(rows.shape[1]))
        self.table = rows.reshape(len(x), len(grid), -1)
        self.offset = ((phi**2).sum(axis=1) * (0.5 - z[1]) * model.star).reshape(len(x), -1)
        self.caution = caution
        """How heavily a gain that the kernel defends is discounted."""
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
            if self.state[-1] > 1.01 * self.limits[game.rounds - 1] and not plan:
                game.planned = game.rounds  # past the bound: let the pace look now
                if not game.goes_on():
                    return
            if abs(game.last_shown - move.p) > _SURPRISE and len(plan) < _FOLLOWED - 8:
                plan = []

    def _new_plan(self, t: int) -> list[PlannedMove]:
        plan = self._beam(t)
        used = np.bincount([move.point for move in plan], minlength=len(self.x))
        self.favour = 0.7 * self.favour + 0.3 + used * len(self.x) / _FOLLOWED / 2
        return plan

    def _learn(self, point: int, p: float, y: float) -> None:
        cell, row = min(int(p * _CELLS), _CELLS - 1), self.table[point]
        values = row[cell] + (p * _CELLS - cell) * (row[cell + 1] - row[cell])
        self.state += values * (y - p)
        self.moments += np.outer(values, values)

    def _forecasts(self, states: Floats, tried: np.ndarray) -> Floats:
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
        """The next moves, last first. It keeps the best game by size of state and level of p."""
        states, trail, end = self.state[None], [], None
        defended = self.caution * np.linalg.solve(self.moments[:-1, :-1], self.moments[:-1, -1])
        for ahead in range(min(_AHEAD, len(self.limits) - t)):
            tried = np.argsort(self.rng.exponential(size=len(self.x)) / self.favour)[:_TRIED]
            parent, point = (
                np.repeat(np.arange(len(states)), len(tried)),
                np.tile(tried, len(states)),
            )
            p = self._forecasts(states, tried) if t + ahead else np.full(len(point), self.first)
            cell = np.minimum(p * _CELLS, _CELLS - 1).astype(int)
            left, right = self.table[point, cell], self.table[point, cell + 1]
            values, before = left + (p * _CELLS - cell)[:, None] * (right - left), states[parent]
            r = (_LEVEL[:, None] + (_SLOPE[:, None] - 1) * p)[: self.choices]
            w, phi = before[:, :-1], values[:, :-1]
            square = _dots(w, w) + r * (2 * _dots(w, phi) + r * _dots(phi, phi))
            gained = before[:, -1] + r * values[:, -1]
            lasting = gained - w @ defended - r * (phi @ defended)
            size = np.clip(
                _SIZES / 2 + (square - square.mean()) / (square.std() + 1e-9), 0, _SIZES - 1
            ).astype(int)
            slots = (size * _LEVELS + (p * (_LEVELS - 0.01)).astype(int)) * 2 + point % 2
            kept = np.concatenate([_best_of_each(slots, gained), _best_of_each(slots, lasting)])
            outcome, i = np.divmod(kept, len(p))
            states = before[i] + values[i] * r[outcome, i, None]
            trail.append((parent[i], point[i], outcome, p[i]))
            self.effort += 1
            if states[:, -1].max() > 1.001 * self.limits[t + ahead]:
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


def _best_of_each(slots: np.ndarray, merit: Floats) -> np.ndarray:
    """For each slot in use, the flat index of its best member."""
    slots, merit = slots.ravel(), merit.ravel()
    best, winner = np.full(2 * _SIZES * _LEVELS, -np.inf), np.full(2 * _SIZES * _LEVELS, -1)
    np.maximum.at(best, slots, merit)
    winners = np.flatnonzero(merit == best[slots])
    winner[slots[winners]] = winners
    return np.asarray(winner[winner >= 0])
