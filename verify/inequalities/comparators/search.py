"""Choosing members for problems: by closed forms where a goal has them, and else by trial."""

from collections.abc import Callable, Iterator
from math import log, log2
from typing import Any

import numpy as np

from perfcal.impl.language.clauses import Rival
from perfcal.impl.transcript import Floats
from perfcal.verify.inequalities.comparators import least_squares
from perfcal.verify.inequalities.comparators.goals import Goal
from perfcal.verify.inequalities.comparators.problems import Problems, RoundByRound
from perfcal.verify.inequalities.comparators.quadratics import Expansion, Quadratic
from perfcal.verify.inequalities.comparators.sets import ComparatorRows, always, projected
from perfcal.verify.inequalities.program import Values, Varied
from perfcal.verify.inequalities.rough import ROUNDING_NOISE

Objective = Callable[[Floats], Floats]
"""A goal's value for each problem, as a function of one rival's rows.

The rows may have one more axis in front, which runs over candidates."""

_WIDE = 4.0
"""In a larger set the best member may be far smaller than the set, so its size is sought too."""

_MOST_SUMS_TRIED = 3

_VALUES_AT_ONCE = 1 << 14
"""Small problems try many candidates in one go, since their time goes on calls, not on numbers."""


def best_members(
    problems: Problems, goals: list[Goal], start: ComparatorRows, *, thorough: bool
) -> tuple[ComparatorRows, bool]:
    """Members that are no worse than `start`, and whether they are known to be the best."""
    members, certain = dict(start), True
    for goal in goals:
        certain &= Search(problems, goal, members, thorough=thorough).run()
    return members, certain


class Search:
    """For one goal. It changes `members` in place, and `best` is the goal's value for them."""

    def __init__(
        self, problems: Problems, goal: Goal, members: ComparatorRows, *, thorough: bool
    ) -> None:
        self.problems, self.goal, self.members, self.thorough = problems, goal, members, thorough
        self.zeros = np.zeros(problems.rounds.shape)
        self.best = self._scored(self._present())
        self.at_once = max(1, _VALUES_AT_ONCE // (len(self.zeros) * problems.length))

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

    def offer(self, members: ComparatorRows, scores: Floats, slack: Floats | None = None) -> Floats:
        """Take the rows that do better, or no worse than `slack`, and tell which were taken."""
        better = scores > self.best if slack is None else scores >= self.best - slack
        for name, rows in members.items():
            self.members[name] = np.where(better, rows, self.members[name])
        self.best = np.where(better, scores, self.best)
        return np.asarray(better)

    def _each_score(self, scores: Objective, candidates: Floats) -> Floats:
        """For candidates along the first axis, each with a row for each problem or one for all."""
        starts = range(0, len(candidates), self.at_once)
        found = np.empty((len(candidates), *self.zeros.shape))
        for some in (slice(start, start + self.at_once) for start in starts):
            found[some] = scores(candidates[some])
        return found

    def _try(self, rival: Rival, scores: Objective, candidates: Floats) -> Any:
        """Offer each problem its best candidate, and tell which was taken, or −1 for none."""
        found = self._each_score(scores, candidates)
        best = found.argmax(axis=0)
        rows = np.take_along_axis(candidates, best[None], axis=0)[0]
        return np.where(self.offer({rival.name: rows}, found.max(axis=0)), best, -1)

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
        frame = self.problems.frame(values, goal)

        def leaf(step: int) -> Quadratic:
            if values.program.steps[step].name == "sum":
                return self.problems.expanded_sum(values, frame, step)
            return frame.entry(values.program.steps[step].data)

        expansion = Expansion(values, goal.columns, leaf)
        branches, ceiling = expansion.difference(goal.plus, goal.minus), self.zeros - np.inf
        if not (certain := expansion.faithful):  # a term such as sqrt(sum(...)) was left out
            sums = [expansion[step][0] for step in goal.sums[:_MOST_SUMS_TRIED]]
            branches += [signed for one_sum in sums for signed in (one_sum, -one_sum)]
        for branch in branches:
            members, is_highest = least_squares.highest(branch, frame, len(self.zeros))
            self.offer(members, self._scored(self.problems.with_members(members, goal, values)))
            if certain := certain and is_highest:
                top = branch.at(frame.unknowns(np.hstack(list(members.values())))[:, None])
                ceiling = np.fmax(ceiling, top - ROUNDING_NOISE * (abs(top) + abs(branch.constant)))
            elif len(goal.numeric) == 1 and (rival := goal.numeric[0]).kind == "ball":
                self._along(rival, self.objective(rival), members[rival.name])
        return certain and bool((self.best >= ceiling).all())

    def _number(self, rival: Rival) -> None:
        """A grid, for a goal with several peaks, and then ever finer steps around the best."""
        scores, low, high = self.objective(rival), float(rival.low), float(rival.high)
        count = (33 if self.problems.length < 20_000 else 9) if self.thorough else 5
        points = np.linspace(low, high, count)
        self._try(rival, scores, np.append(points, self._jumps(rival))[:, None, None])
        halvings = (32 if self.thorough else 10) + int(np.clip(log2((high - low) / _WIDE), 0, 100))
        for offsets in self._finer(points[1] - points[0], halvings):
            self._try(rival, scores, projected(rival, self.members[rival.name] + offsets))

    def _finer(self, step: float, halvings: int) -> Iterator[Floats]:
        """Ever finer offsets to either side, which close in on a peak within `step`."""
        in_one_go = 4 if self.at_once >= 30 else 1  # 30 offsets do the work of four halvings
        parts = 1 << in_one_go
        shares = np.r_[1 - parts : 0, 1:parts][:, None, None] / parts
        for done in range(0, halvings, in_one_go):
            yield shares * step / 2**done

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
        """Projected ascent, with a step that doubles when it gains and shrinks when it does not."""
        scores, radius = self.objective(rival), float(rival.high)
        axes = np.eye(rival.size)[:, None]
        if self.thorough or rival.kind == "simplex":
            corners = np.concatenate([axes, -axes]) if rival.kind == "ball" else axes
            self._try(rival, scores, radius * corners)
        step = 4 * self.local_size(rival)
        for attempt in range(24 if self.thorough else 4):
            here, size = self.members[rival.name], self.local_size(rival)
            if (step < 1e-9 * size).all():
                break
            uphill = self._uphill(rival, scores, here, size)
            to_the_edge = [] if attempt else [1e6 * radius + self.zeros]
            lengths = np.array([step / 4, step, *to_the_edge])
            taken = self._try(rival, scores, projected(rival, here + lengths * uphill))
            step = np.where(
                taken < 0, step / 16, 2 * np.take_along_axis(lengths, taken[None], 0)[0]
            )
            if radius > _WIDE and not attempt:
                self._along(rival, scores, radius * uphill)
            step = np.minimum(step, 4 * self.local_size(rival))

    def _uphill(self, rival: Rival, scores: Objective, here: Floats, size: Floats) -> Floats:
        """A unit vector up the slope, found toward members: outside, there may be no value."""
        near, axes = here * (1 - 1e-6), np.eye(rival.size + 1, rival.size)[:, None]
        *moved, unmoved = self._each_score(scores, near + 1e-6 * size * axes)
        slopes = np.hstack(moved) - (unmoved if rival.kind == "ball" else self.best)
        slopes = np.nan_to_num(slopes).clip(-1e100, 1e100)
        if rival.kind == "simplex":
            slopes -= slopes.mean(axis=1, keepdims=True)
        return np.asarray(
            slopes / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-300)
        )

    def _along(self, rival: Rival, scores: Objective, far: Floats) -> None:
        """Seek the best length in a ball, on a log scale, of members in the direction of `far`."""
        count = 16 if self.thorough else 6
        step = log(1e4 * max(1.0, float(rival.high))) / count  # down to a length of 10⁻⁴
        self._try(rival, scores, far * np.exp(-step * np.arange(1, count + 1))[:, None, None])
        for offsets in self._finer(step, count):
            self._try(rival, scores, projected(rival, self.members[rival.name] * np.exp(offsets)))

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
