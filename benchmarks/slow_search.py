"""A beam search that copies the forecaster's state, to tell which cases can be broken at all."""

from typing import Any

import family
import numba
import numpy as np

GRID, WIDTH, ROUNDS, TRIED = 1024, 300, 1000, 24


def highest_share(case: family.Case) -> float:
    """The largest regret it reaches, as a share of the tight bound, replayed on the forecaster."""
    x, grid = family.points(case, 240), np.linspace(0, 1, GRID + 1)
    phi = family.table(case.features, x, grid)
    flat, best = phi[:, ::64].reshape(-1, phi.shape[2]), 0.0
    for test in set(case.tests) - set(case.features):
        for sign in (1, -1):
            c = sign * family.table([test], x, grid)[:, :, 0]
            ridge = flat.T @ flat + 0.02 * len(flat) * np.eye(flat.shape[1])
            leaning = np.linalg.solve(ridge, flat.T @ c[:, ::64].ravel())
            best = max(best, _replayed(case, test, x, _beam(phi, c, leaning)))
    return best / case.tight() ** 0.5


def _replayed(case: family.Case, test: str, x: Any, moves: Any) -> float:
    model, c = family.Defensive(case.features), eval(f"lambda x, p: {test}")
    total = best = 0.0
    for t, (point, move) in enumerate(moves, 1):
        p = model.predict(x[point])
        y = (0.0, 1.0, p / 2, (1 + p) / 2)[move]
        model.update(x[point], p, y)
        total += c(x[point], p) * (y - p)
        best = max(best, abs(total) / t**0.5)
    return best


@numba.njit(cache=True)
def _forecast(phi: Any, w: Any) -> tuple[int, float]:
    """The cell of the grid that holds K29's forecast, and the place within it."""
    low, high, above, below = 0, GRID, _dot(phi[0], w), _dot(phi[GRID], w)
    if below >= 0:
        return GRID - 1, 1.0
    if above <= 0:
        return 0, 0.0
    while high - low > 1:
        middle = (low + high) // 2
        s = _dot(phi[middle], w)
        if s > 0:
            low, above = middle, s
        else:
            high, below = middle, s
    return low, above / (above - below)


@numba.njit(cache=True, fastmath=True)
def _dot(a: Any, b: Any) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@numba.njit(cache=True)
def _beam(phi: Any, c: Any, leaning: Any) -> Any:
    """Keeps the best game in each cell: by x, level of p, size of the state, and way of scoring."""
    np.random.seed(0)
    w, total = np.zeros((1, phi.shape[2])), np.zeros(1)
    trail, best, end = np.zeros((ROUNDS, WIDTH, 3), np.int64), 0.0, (0, 0)
    for t in range(ROUNDS):
        score, chosen = np.full(WIDTH, -np.inf), np.zeros((WIDTH, 3), np.int64)
        states, totals = np.zeros((WIDTH, w.shape[1])), np.zeros(WIDTH)
        tried, after = np.random.permutation(len(phi))[:TRIED], np.empty(w.shape[1])
        for parent in range(len(w)):
            if total[parent] == -np.inf:
                continue
            for point in tried:
                cell, share = _forecast(phi[point], w[parent])
                p = (cell + share) / GRID
                value = c[point, cell] * (1 - share) + c[point, cell + 1] * share
                for move, r in enumerate((-p, 1 - p, -p / 2, (1 - p) / 2)):
                    for i in range(len(after)):
                        mixed = phi[point, cell, i] * (1 - share) + phi[point, cell + 1, i] * share
                        after[i] = w[parent, i] + mixed * r
                    gained, size = total[parent] + value * r, _dot(after, after) ** 0.5
                    for way in range(2):
                        merit = gained - way * _dot(leaning, after)
                        slot = (way * 5 + min(4, int(np.log2(1 + size)))) * 30
                        slot += int(p * 9.99) * 3 + point % 3
                        if merit > score[slot]:
                            score[slot], states[slot], totals[slot] = merit, after, gained
                            chosen[slot, 0], chosen[slot, 1], chosen[slot, 2] = parent, point, move
        w, total, trail[t] = states, np.where(score > -np.inf, totals, -np.inf), chosen
        if total.max() / (t + 1) ** 0.5 > best:
            best, end = total.max() / (t + 1) ** 0.5, (t + 1, total.argmax())
    moves, slot = np.zeros((end[0], 2), np.int64), end[1]
    for t in range(end[0] - 1, -1, -1):
        moves[t], slot = trail[t, slot, 1:], trail[t, slot, 0]
    return moves
