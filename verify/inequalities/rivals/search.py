"""Finding the members of searched sets that come nearest to a violation, in floats.

Each problem is one game and the round at which its margin is to be largest. Many problems move
at once: a number has one row for each, and so has a vector, and so has a window's first round.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from perfcal.impl.language.clauses import Rival
from perfcal.impl.transcript import Floats, Transcript
from perfcal.verify.inequalities.program import Part, Program, Values, Varied
from perfcal.verify.inequalities.rivals.sets import (
    Rows,
    always,
    centre,
    exact_member,
    projected,
    reader,
    readers,
)
from perfcal.verify.inequalities.rough import ROUGH, by_round, columns, margin
from perfcal.verify.results.common import Json


class Search:
    """`games` has one game for each problem, or one for all. `rounds` has one row for each."""

    def __init__(
        self,
        program: Program,
        part: Part,
        games: Transcript,
        rounds: Floats,
        start: Rows | None = None,
    ) -> None:
        self.part, self.rounds, self.length = part, rounds, games.p.shape[-1]
        self.games, self.rivals = games, part.clause.rivals
        self.counted = np.arange(1, self.length + 1) <= rounds
        self.whole = bool(self.counted.all())
        length = np.float64(program.horizon) if program.horizon else rounds
        self.base = Values(program, ROUGH, columns(games, length), self._total)
        self.members = start or {one.name: centre(one, len(rounds)) for one in self.rivals}
        self.best = self._margins(self._present())

    def _total(self, values: Values, i: int) -> Floats:
        terms = by_round(values.summand(i), self.length)
        terms = terms if self.whole else np.where(self.counted, terms, 0.0)
        return np.asarray(terms.sum(axis=-1, keepdims=True))

    def _present(self) -> Values:
        return Varied(self.base, readers(self.part, self.members, self.length))

    def _margins(self, values: Values) -> Floats:
        found = margin(values, self.part) + np.zeros(self.rounds.shape)
        return np.asarray(np.where(np.isnan(found), -np.inf, found))

    def objective(self, rival: Rival) -> Callable[[Floats], Floats]:
        """The margin as a function of one rival, while the others stay."""
        rest = self._present()
        return lambda rows: self._margins(
            Varied(rest, {rival.name: reader(rival, rows, self.length)})
        )

    def offer(self, rival: Rival, rows: Floats, margins: Floats, slack: Any = None) -> Any:
        """Take the rows that do better, or no worse than `slack`."""
        better = margins > self.best if slack is None else margins >= self.best - slack
        self.members = self.members | {rival.name: np.where(better, rows, self.members[rival.name])}
        self.best = np.where(better, margins, self.best)
        return better

    def run(self, thorough: bool) -> Rows:
        """Each rival in turn, and again while they depend on each other."""
        steps = {"interval": self._number, "windows": self._window}
        for sweep in range(1 if len(self.rivals) == 1 else 6 if thorough else 2):
            before = self.best
            for rival in sorted(self.rivals, key=lambda one: one.kind == "windows"):
                steps.get(rival.kind, self._vector)(rival, thorough)
            if sweep and not (self.best > before + 1e-9).any():
                break
        return self.members

    def _number(self, rival: Rival, thorough: bool) -> None:
        """A grid, for a margin with several peaks, and then ever finer steps around the best."""
        margins, low, high = self.objective(rival), float(rival.low), float(rival.high)
        points = np.linspace(low, high, (33 if self.length < 20_000 else 9) if thorough else 5)
        step, ones = points[1] - points[0], np.ones(self.rounds.shape)
        for point in [*points, *(self._jumps(rival) if thorough else ())]:
            self.offer(rival, point * ones, margins(point * ones))
        for _ in range(32 if thorough else 10):
            step, here = step / 2, self.members[rival.name]
            for rows in (projected(rival, here - step), projected(rival, here + step)):
                self.offer(rival, rows, margins(rows))

    def _jumps(self, rival: Rival) -> Floats:
        """A rival that is compared with the data can gain between any two of its values."""
        steps = self.base.program.steps
        if not any(step.name in ("<", "<=") and rival.name in step.reads for step in steps):
            return np.empty(0)
        seen = np.unique(np.concatenate([self.games.x, self.games.p, self.games.y], axis=None))
        seen = seen[(float(rival.low) <= seen) & (seen <= float(rival.high))]
        points = np.sort(np.concatenate([seen, (seen[1:] + seen[:-1]) / 2]))
        return np.asarray(points[:: 1 + len(points) // 1024])

    def _vector(self, rival: Rival, thorough: bool) -> None:
        """Projected ascent. Slopes are taken toward members: outside, there may be no value."""
        margins, radius = self.objective(rival), float(rival.high)
        corners, step = radius * np.eye(rival.size), np.full(self.rounds.shape, 4 * radius)
        for corner in corners if thorough or rival.kind == "simplex" else ():
            rows = corner + np.zeros(self.rounds.shape)
            self.offer(rival, rows, margins(rows))
        for attempt in range(24 if thorough else 4):
            near = self.members[rival.name] * (1 - 1e-6)
            slopes = np.hstack([margins(near + 1e-6 * corner) for corner in corners])
            slopes = np.nan_to_num(slopes - (margins(near) if rival.kind == "ball" else self.best))
            slopes = slopes.clip(-1e100, 1e100)
            if rival.kind == "simplex":
                slopes -= slopes.mean(axis=1, keepdims=True)
            slopes /= np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-300)
            here, taken = self.members[rival.name], step / 16
            for size in (step / 4, step, *([1e6 * radius] if not attempt else [])):
                rows = projected(rival, here + size * slopes)
                taken = np.where(self.offer(rival, rows, margins(rows)), 2 * size, taken)
            step = np.minimum(taken, 4 * radius)

    def _window(self, rival: Rival, thorough: bool) -> None:
        """Every first round at once: a sum is its terms at w = 0 before it, and at w = 1 after."""
        rest = self._present()
        outside, inside = (Varied(rest, {rival.name: always(w)}) for w in (0.0, 1.0))

        def total(values: Values, i: int) -> Floats:
            before, after = (np.where(self.counted, v.summand(i), 0.0) for v in (outside, inside))
            earlier = np.zeros(before.shape)
            np.cumsum(before[..., :-1], axis=-1, out=earlier[..., 1:])
            return np.asarray(earlier + np.cumsum(after[..., ::-1], axis=-1)[..., ::-1])

        every = self._margins(Varied(rest, {rival.name: always(np.nan)}, total))
        every = np.where(self.counted, every, -np.inf)
        first = every.argmax(axis=1, keepdims=True)
        self.offer(rival, first + 1.0, np.take_along_axis(every, first, axis=1))

    def polish(self) -> None:
        """For one problem: finish each vector with scipy, smoothing kinks less each time."""
        from scipy.optimize import minimize

        for rival in (one for one in self.rivals if one.size):
            margins, radius = self.objective(rival), float(rival.high)
            limits: Json = {
                "constraints": {"type": "ineq", "fun": lambda v: 1 - v @ v, "jac": lambda v: -2 * v}
            }
            if rival.kind == "simplex":
                whole = {"type": "eq", "fun": lambda v: v.sum() - 1, "jac": np.ones_like}
                limits = {"constraints": whole, "bounds": [(0, 1)] * rival.size}
            for smoothing in (1e-3, 1e-5, 1e-7):
                start, scale = self.members[rival.name][0] / radius, float(self.rounds[0, 0]) ** 0.5
                found = minimize(
                    _descent,
                    start,
                    (rival, margins, smoothing, scale),
                    "SLSQP",
                    True,
                    options={"ftol": 1e-13, "maxiter": 60 + 20 * rival.size},
                    **limits,
                )
                rows = projected(rival, radius * np.nan_to_num(found.x[None]))
                self.offer(rival, rows, margins(rows))

    def plainest(self) -> Json:
        """For one problem: exact members, with no more digits than the margin needs."""
        slack = 1e-10 * np.abs(np.nan_to_num(self.best, posinf=0, neginf=0))
        for rival in (one for one in self.rivals if one.kind != "windows"):
            margins = self.objective(rival)
            for digits in (0, 1, 2, 3, 6):
                rows = np.array([exact_member(rival, self.members[rival.name][0].round(digits))])
                if self.offer(
                    rival, rows.reshape(1, -1), margins(rows.reshape(1, -1)), slack
                ).all():
                    break
        return {one.name: exact_member(one, self.members[one.name][0]) for one in self.rivals}


def _descent(
    v: Floats, rival: Rival, margins: Callable[[Floats], Floats], smoothing: float, scale: float
) -> tuple[float, Floats]:
    """−margin and its slope at v times the radius. A point with no value moves into the set."""
    steps = smoothing * np.eye(len(v))
    rows = float(rival.high) * np.vstack([v, v + steps, v - steps])
    found = margins(rows)[:, 0]
    if not np.isfinite(found).all():
        found = np.where(np.isfinite(found), found, margins(projected(rival, rows))[:, 0])
    found = -found.clip(-1e12, 1e12) / scale
    return float(found[0]), (found[1 : len(v) + 1] - found[len(v) + 1 :]) / (2 * smoothing)
