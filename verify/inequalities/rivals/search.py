"""Choosing members for problems: by closed forms where a goal has them, and else by trial."""

from collections.abc import Callable
from math import log2

import numpy as np

from perfcal.impl.language.clauses import Rival
from perfcal.impl.transcript import Floats
from perfcal.verify.inequalities.program import Values, Varied
from perfcal.verify.inequalities.rivals import least_squares
from perfcal.verify.inequalities.rivals.goals import Goal
from perfcal.verify.inequalities.rivals.problems import Problems, RoundByRound
from perfcal.verify.inequalities.rivals.quadratics import Expansion, Quadratic, coordinate
from perfcal.verify.inequalities.rivals.sets import Rows, always, projected
from perfcal.verify.inequalities.rough import ROUNDING_NOISE

Objective = Callable[[Floats], Floats]
"""A goal's value for each problem, as a function of one rival's rows."""

_WIDE = 4.0
"""In a larger set the best member may be far smaller than the set, so its size is sought too."""

_MOST_SUMS_TRIED = 3


def best_members(
    problems: Problems, goals: list[Goal], start: Rows, *, thorough: bool
) -> tuple[Rows, bool]:
    """Members that are no worse than `start`, and whether they are known to be the best."""
    members, certain = dict(start), True
    for goal in goals:
        certain &= Search(problems, goal, members, thorough=thorough).run()
    return members, certain


class Search:
    """For one goal. It changes `members` in place, and `best` is the goal's value for them."""

    def __init__(self, problems: Problems, goal: Goal, members: Rows, *, thorough: bool) -> None:
        self.problems, self.goal, self.members, self.thorough = problems, goal, members, thorough
        self.zeros = np.zeros(problems.rounds.shape)
        self.best = self._scored(self._present())

    def _present(self) -> Values:
        return self.problems.with_members(self.members, self.goal)

    def _scored(self, values: Values) -> Floats:
        return np.asarray(np.fmax(self.goal.value(values) + self.zeros, -np.inf))  # NaN is worst

    def objective(self, rival: Rival) -> Objective:
        """The other rivals stay, so what reads only them is worked out once."""
        rest = self._present()
        return lambda rows: self._scored(
            self.problems.with_members({rival.name: rows}, self.goal, rest)
        )

    def offer(self, members: Rows, scores: Floats, slack: Floats | None = None) -> Floats:
        """Take the rows that do better, or no worse than `slack`, and tell which were taken."""
        better = scores > self.best if slack is None else scores >= self.best - slack
        for name, rows in members.items():
            self.members[name] = np.where(better, rows, self.members[name])
        self.best = np.where(better, scores, self.best)
        return np.asarray(better)

    def run(self) -> bool:
        """Each rival in turn, and again while they depend on each other. True if none is better."""
        windows = [rival for rival in self.goal.rivals if rival.kind == "windows"]
        problems = self.problems
        if not isinstance(problems, RoundByRound):  # then each problem comes with its window
            windows = []
        alone = len(windows) + len(self.goal.numeric) <= 1
        for turn in range(1 if alone else 6 if self.thorough else 2):
            before = self.best
            if not (solved := not self.goal.numeric or self._by_closed_forms()):
                for rival in self.goal.numeric:
                    (self._number if rival.kind == "interval" else self._vector)(rival)
            if isinstance(problems, RoundByRound):
                for rival in windows:
                    self._window(problems, rival)
            if solved and (alone or not windows):
                return True
            if turn and not (self.best > before + 1e-9).any():
                break
        return False

    def _by_closed_forms(self) -> bool:
        """Try the best members of each branch of the goal. True if no member can do better."""
        goal, values = self.goal, self._present()
        if goal.degree > 2:
            return False

        def leaf(step: int) -> Quadratic:
            if values.program.steps[step].name == "sum":
                return self.problems.expanded_sum(values, goal, step)
            return coordinate(goal, values.program.steps[step].data)

        expansion = Expansion(values, goal.columns, leaf)
        branches, ceiling = expansion.difference(goal.plus, goal.minus), self.zeros - np.inf
        if not (certain := expansion.faithful):  # a term such as sqrt(sum(...)) was left out
            sums = [expansion[step][0] for step in goal.sums[:_MOST_SUMS_TRIED]]
            branches += [signed for one_sum in sums for signed in (one_sum, -one_sum)]
        for branch in branches:
            members, is_highest = least_squares.highest(branch, goal, len(self.zeros))
            self.offer(members, self._scored(self.problems.with_members(members, goal, values)))
            if certain := certain and is_highest:
                top = branch.at(np.hstack(list(members.values()))[:, None])
                ceiling = np.fmax(ceiling, top - ROUNDING_NOISE * (abs(top) + abs(branch.constant)))
            elif len(goal.numeric) == 1 and (rival := goal.numeric[0]).kind == "ball":
                self._along(rival, self.objective(rival), members[rival.name])
        return certain and bool((self.best >= ceiling).all())

    def _number(self, rival: Rival) -> None:
        """A grid, for a goal with several peaks, and then ever finer steps around the best."""
        scores, low, high = self.objective(rival), float(rival.low), float(rival.high)
        count = (33 if self.problems.length < 20_000 else 9) if self.thorough else 5
        points = np.linspace(low, high, count)
        for point in [*points, *self._jumps(rival)]:
            self.offer({rival.name: point + self.zeros}, scores(point + self.zeros))
        step = points[1] - points[0]
        for_width = int(np.clip(log2((high - low) / _WIDE), 0, 100))
        for _ in range((32 if self.thorough else 10) + for_width):
            step, here = step / 2, self.members[rival.name]
            for rows in (projected(rival, here - step), projected(rival, here + step)):
                self.offer({rival.name: rows}, scores(rows))

    def _jumps(self, rival: Rival) -> Floats:
        """A rival that is compared with the data can gain between any two of its values."""
        problems = self.problems
        if not (self.thorough and isinstance(problems, RoundByRound) and self.goal.compares):
            return np.empty(0)
        games = problems.games
        seen = np.unique(np.concatenate([games.x, games.p, games.y], axis=None))
        seen = seen[(float(rival.low) <= seen) & (seen <= float(rival.high))]
        points = np.sort(np.concatenate([seen, (seen[1:] + seen[:-1]) / 2]))
        return np.asarray(points[:: 1 + len(points) // 1024])

    def local_size(self, rival: Rival) -> Floats:
        """The size of a vector's surroundings, by problem: its set's, unless that is wide."""
        radius = float(rival.high)
        length = np.linalg.norm(self.members[rival.name], axis=1, keepdims=True)
        return np.asarray(np.clip(2 * length, min(radius, _WIDE), radius))

    def _vector(self, rival: Rival) -> None:
        """Projected ascent. Slopes are taken toward members: outside, there may be no value."""
        scores, radius, axes = self.objective(rival), float(rival.high), np.eye(rival.size)
        for axis in axes if self.thorough or rival.kind == "simplex" else ():
            rows = radius * axis + self.zeros
            self.offer({rival.name: rows}, scores(rows))
        step = 4 * self.local_size(rival)
        for attempt in range(24 if self.thorough else 4):
            near, size = self.members[rival.name] * (1 - 1e-6), self.local_size(rival)
            slopes = np.hstack([scores(near + 1e-6 * size * axis) for axis in axes])
            slopes = np.nan_to_num(slopes - (scores(near) if rival.kind == "ball" else self.best))
            slopes = slopes.clip(-1e100, 1e100)
            if rival.kind == "simplex":
                slopes -= slopes.mean(axis=1, keepdims=True)
            slopes /= np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-300)
            here, taken = self.members[rival.name], step / 16
            to_the_edge = [] if attempt else [1e6 * radius + self.zeros]
            for length in (step / 4, step, *to_the_edge):
                rows = projected(rival, here + length * slopes)
                taken = np.where(self.offer({rival.name: rows}, scores(rows)), 2 * length, taken)
            if radius > _WIDE and not attempt:
                self._along(rival, scores, radius * slopes)
            step = np.minimum(taken, 4 * self.local_size(rival))

    def _along(self, rival: Rival, scores: Objective, far: Floats) -> None:
        """Seek the best length in a ball, on a log scale, of members in the direction of `far`."""
        count = 16 if self.thorough else 6
        ratio = (1e4 * max(1.0, float(rival.high))) ** (1 / count)  # down to a length of 10⁻⁴
        for shrunk in range(1, count + 1):
            rows = far / ratio**shrunk
            self.offer({rival.name: rows}, scores(rows))
        for _ in range(count):
            ratio, here = ratio**0.5, self.members[rival.name]
            for rows in (here / ratio, projected(rival, here * ratio)):
                self.offer({rival.name: rows}, scores(rows))

    def _window(self, problems: RoundByRound, rival: Rival) -> None:
        """Every first round at once: a sum is its terms at w = 0 before it, and at w = 1 after."""
        rest, counted = self._present(), problems.counted
        outside, inside = (Varied(rest, {rival.name: always(w)}) for w in (0.0, 1.0))

        def total(values: Values, step: int) -> Floats:
            before, after = (np.where(counted, v.summand(step), 0.0) for v in (outside, inside))
            earlier = np.zeros(before.shape)
            np.cumsum(before[..., :-1], axis=-1, out=earlier[..., 1:])
            return np.asarray(earlier + np.cumsum(after[..., ::-1], axis=-1)[..., ::-1])

        every = self._scored(Varied(rest, {rival.name: always(np.nan)}, total))
        every = np.where(counted, every, -np.inf)
        first = every.argmax(axis=1, keepdims=True)
        self.offer({rival.name: first + 1.0}, np.take_along_axis(every, first, axis=1))
