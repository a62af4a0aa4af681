"""A model of the target as a K29, fitted to its forecasts, whose state a search is free to copy.

Let ψ hold the tests, and 1, p and x. If the kernel is ψ(z)ᵀ M ψ(z'), each forecast inside (0, 1)
gives ψ(z_t)ᵀ M R_t = 0, where R_t = Σ ψ(zᵢ) rᵢ over the earlier rounds. That is linear in M.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from perfcal.impl.language.floats import table
from perfcal.impl.language.formula import Formula, P, Power, Variable
from perfcal.impl.transcript import Floats, Ints, Transcript
from perfcal.properties.search import places
from perfcal.properties.search.adversaries.interface import BaseAdversary, Game, Move
from perfcal.properties.search.arena import Arena

_MOST_UNKNOWNS = 900
"""Entries of M. Solving for them takes the cube of this many operations."""

_NEGLIGIBLE = 1e-6
"""An eigenvalue, or what is left of a test beside others, counts as 0 below this fraction."""

_FIT_ERROR, _CLEAR_WINNER = 1e-4, 10
"""M must solve the scaled equations this well, and any other solution this many times worse."""

_POINTS_A_TEST, _LEAST_POINTS = 8, 200
"""For telling which tests are independent."""

_EQUATIONS_AN_UNKNOWN, _MORE_EQUATIONS, _LEAST_SPARE = 2, 60, 10
"""How many are gathered, and how many beyond the unknowns a fit needs."""

_MOST_GAMES, _WANTED_GAMES, _LEAST_ROUNDS = 40, 6, 100
_HOPELESS_ONE_IN = 30
"""A target with fewer of its forecasts inside (0, 1) would take too long to fit."""

_HUGE = 1e50
"""The squares of larger values would leave the fit no digits."""

_MIDDLES, _TILT, _NOISE, _THRESHOLDS = (0.2, 0.8), 0.3, 0.15, (0.02, 0.98)
"""A threshold is a middle, plus a tilt along x, plus noise. It stays clear of 0 and 1, where a
forecast gives no equation."""

_UNUSED = 1e-9
"""No round bears on an entry of M whose column is this much smaller than the largest."""


class Surrogate(NamedTuple):
    basis: list[Formula]
    gram: Floats
    """M, up to a factor."""
    star: bool
    in_basis: Floats
    """One row for each test: its coefficients on the basis."""
    first: float
    """The target's first forecast."""

    def features(self, x: Floats, p: Floats) -> Floats:
        """Φ, with one row for each point."""
        values, vectors = np.linalg.eigh(self.gram)
        kept = values > _NEGLIGIBLE * values[-1]
        return np.asarray(table(self.basis, x, p).T @ (vectors[:, kept] * values[kept] ** 0.5))

    def norms(self) -> Floats:
        """Each test's norm in the kernel's space, which is huge for one that lies outside it."""
        values, vectors = np.linalg.eigh(self.gram)
        squares = (self.in_basis @ vectors) ** 2 / np.maximum(values, _NEGLIGIBLE * values[-1])
        return np.asarray(np.sqrt(squares.sum(axis=1)))

    def partners(self, test: int) -> list[Formula]:
        """What the kernel mixes the test with, the closest first."""
        ties = abs(self.gram @ self.in_basis[test]) + abs(self.in_basis[test])
        return [self.basis[i] for i in np.argsort(-ties) if ties[i] > _FIT_ERROR * ties.max()]


def identify(arena: Arena, formulas: Sequence[Formula]) -> Surrogate | None:
    """Try a diagonal M, which needs few rounds, and then any M. None if the target fits neither."""
    tests, rng = list(formulas), arena.rng
    usual: list[Formula] = [Fraction(1), P, *(Variable("x", i) for i in range(arena.rules.dim))]
    candidates: list[Formula] = list(dict.fromkeys([*tests, *usual, Power(P, 2), Power(P, 3)]))
    if len(candidates) > _MOST_UNKNOWNS // 2:
        return None
    x = places.scattered(
        arena.rules.features, _POINTS_A_TEST * len(candidates) + _LEAST_POINTS, rng
    )
    values = table(candidates, x, rng.random(len(x)))
    if not (abs(values) < _HUGE).all() or not (chosen := list(_independent(values))):
        return None
    basis, size = [candidates[i] for i in chosen], len(chosen)
    wanted = table(tests, x, p := rng.random(len(x))).T
    in_basis = np.linalg.lstsq(table(basis, x, p).T, wanted)[0].T.astype(np.float64)
    for rows, columns in (np.diag_indices(size), np.triu_indices(size)):
        if len(rows) > _MOST_UNKNOWNS:
            break
        transcripts = _games(arena, _EQUATIONS_AN_UNKNOWN * len(rows) + _MORE_EQUATIONS)
        for star in (False, True):
            if (gram := _fit(basis, transcripts, rows, columns, star)) is not None:
                return Surrogate(basis, gram, star, in_basis, float(transcripts[0].p[0]))
    return None


def _independent(values: Floats) -> Iterator[int]:
    """The rows that the earlier rows do not span."""
    found = np.empty((0, values.shape[1]))
    for i, row in enumerate(values):
        rest = row - found.T @ (found @ row)
        if np.linalg.norm(rest) > _NEGLIGIBLE * np.linalg.norm(row):
            found = np.vstack([found, rest / np.linalg.norm(rest)])
            yield i


def _games(arena: Arena, wanted: int) -> list[Transcript]:
    """Games that draw the forecasts inside (0, 1), until there are enough of those."""
    transcripts: list[Transcript] = []
    rng = arena.rng
    while len(transcripts) < _MOST_GAMES and _inside(transcripts) < wanted:
        x = places.scattered(
            arena.rules.features, arena.limited(max(_LEAST_ROUNDS, wanted // _WANTED_GAMES)), rng
        )
        # Thresholds that follow x, with some noise, spread the forecasts over (0, 1).
        tilt = (x - x.mean(axis=0)) @ rng.normal(size=arena.rules.dim)
        thresholds = rng.uniform(*_MIDDLES) + _TILT * tilt / (tilt.std() or 1.0)
        thresholds += rng.normal(0, _NOISE, len(x))
        transcripts.append(arena.hunt.play(_Thresholds(x, thresholds.clip(*_THRESHOLDS))))
        if _inside(transcripts) < sum(map(len, transcripts)) // _HOPELESS_ONE_IN:
            break
    return transcripts


@dataclass(frozen=True, eq=False)
class _Thresholds(BaseAdversary):
    """y is 1 just when p is below that round's threshold, which draws p toward the threshold."""

    x: Floats
    thresholds: Floats

    def moves(self, game: Game) -> Iterator[Move]:
        for x, threshold in zip(self.x.tolist(), self.thresholds.tolist(), strict=True):
            yield Move(x, partial(_is_below, threshold))


def _is_below(threshold: float, p: float) -> float:
    return float(p < threshold)


def _inside(transcripts: list[Transcript]) -> int:
    return sum(int(((game.p > 0) & (game.p < 1)).sum()) for game in transcripts)


def _fit(
    basis: list[Formula],
    transcripts: list[Transcript],
    rows: Ints,
    columns: Ints,
    star: bool,
) -> Floats | None:
    """The M with these entries, if the forecasts single one out."""
    blocks = []
    for transcript in transcripts:
        psi = table(basis, transcript.x, transcript.p).T
        steps = psi * (transcript.y - transcript.p)[:, None]
        sums = steps.cumsum(axis=0) - steps + (psi * (0.5 - transcript.p)[:, None] if star else 0)
        block = psi[:, rows] * sums[:, columns] + psi[:, columns] * sums[:, rows]
        blocks.append(
            block[(transcript.p > 0) & (transcript.p < 1)] / np.where(rows == columns, 2, 1)
        )
    equations = np.vstack(blocks)
    if len(equations) < len(rows) + _LEAST_SPARE or len(rows) < 2:
        return None
    # An entry that no round bears on is pinned to 0.
    scale = np.linalg.norm(equations, axis=0)
    used = scale > _UNUSED * scale.max()
    scaled = equations[:, used] / scale[used]
    _, errors, vectors = np.linalg.svd(np.linalg.qr(scaled, mode="r"))
    if used.sum() < 2 or errors[-1] > _FIT_ERROR or errors[-2] < _CLEAR_WINNER * errors[-1]:
        return None
    gram = np.zeros((len(basis), len(basis)))
    gram[rows[used], columns[used]] = gram[columns[used], rows[used]] = vectors[-1] / scale[used]
    gram /= np.trace(gram)
    return gram if np.linalg.eigvalsh(gram)[0] > -_FIT_ERROR else None
