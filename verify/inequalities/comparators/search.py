"""Choosing comparators for problems: by closed forms where a goal has them, and else by trial."""

from collections.abc import Callable, Iterator
from math import log, log2
from typing import NamedTuple

import numpy as np

from perfcal.impl.language.clauses import SearchedSet
from perfcal.impl.transcript import Floats, Ints
from perfcal.verify.inequalities.comparators import least_squares
from perfcal.verify.inequalities.comparators.goals import Goal
from perfcal.verify.inequalities.comparators.problems import Problems, RoundByRound
from perfcal.verify.inequalities.comparators.quadratics import Expansion, Quadratic
from perfcal.verify.inequalities.comparators.sets import (
    ComparatorRows,
    always,
    centre,
    projected,
    reach,
)
from perfcal.verify.inequalities.program import Values, Varied
from perfcal.verify.inequalities.rough import ROUNDING_NOISE

Objective = Callable[[Floats], Floats]
"""A goal's value for each problem, as a function of one set's comparators.

The rows may have one more axis in front, which runs over candidates."""

_WIDE = 4.0
"""In a larger set the best comparator may be far smaller than the set, so its size is sought
too."""

_MOST_SUMS_TRIED = 3
"""Where a goal has no closed form, the best comparators for this many of its sums are starts."""

_VALUES_AT_ONCE = 1 << 14
"""Small problems try many candidates in one go, since their time goes on calls, not on numbers."""

_HALVINGS_AT_ONCE = 4
"""A small problem tries 30 offsets in one go, which does the work of this many halvings."""

# For climbing a slope:
_LONGEST_STEP = 4
"""A step is at most this many times the `local_size` of the comparator."""
_SHORTER_TRY = 4
"""Each step is tried together with one that is this many times shorter."""
_AFTER_A_MISS = 16
"""If neither gains, the next step is this many times shorter, and so shorter than both."""
_PAST_THE_EDGE = 1e6
"""A step of this many radii ends at the edge of the set, wherever it starts."""

_LEAST_LENGTH = 1e-300
"""So that a slope of 0 can be divided by its length."""


class _Effort(NamedTuple):
    """How hard a search by trial tries."""

    turns: int
    """Over several sets that depend on each other."""
    grid: int
    """Points of an interval."""
    halvings: int
    """Of the step around the best of those."""
    ascents: int
    """Steps up the slope, for a vector."""
    lengths: int
    """Tried along one direction, in a wide ball."""


_FOR_THE_JUDGE = _Effort(turns=6, grid=33, halvings=32, ascents=24, lengths=16)
_FOR_A_SCORE = _Effort(turns=2, grid=5, halvings=10, ascents=4, lengths=6)

_LONG_GAME, _GRID_IN_A_LONG_GAME = 20_000, 9
"""Each point costs a pass over the game, and a long game's sum is smooth enough for fewer."""

_MOST_JUMPS, _MOST_EXTRA_HALVINGS = 1024, 100
"""Limits on the work for a long game's many values, and for a very wide interval."""

_NO_PROGRESS, _SLOPE_STEP = 1e-9, 1e-6
"""As fractions of a comparator's surroundings. The second is about √ of a sum's rounding."""

_SHORTEST = 1e-4
"""The least length that is tried along a direction."""

_HUGE = 1e100
"""Slopes are cut to this, so that their squares stay finite."""


def best_comparators(
    problems: Problems, goals: list[Goal], start: ComparatorRows, *, thorough: bool
) -> tuple[ComparatorRows, bool]:
    """Comparators that are no worse than `start`, and whether they are known to be the best."""
    comparators, certain = dict(start), True
    for goal in goals:
        certain &= Search(problems, goal, comparators, thorough=thorough).run()
    return comparators, certain


class Search:
    """For one goal. It changes `comparators` in place, and `best` is the goal's value for them."""

    def __init__(
        self, problems: Problems, goal: Goal, comparators: ComparatorRows, *, thorough: bool
    ) -> None:
        self.problems = problems
        self.goal = goal
        self.comparators = comparators
        self.thorough = thorough
        self.effort = _FOR_THE_JUDGE if thorough else _FOR_A_SCORE
        self.zeros = np.zeros(problems.rounds.shape)
        self.best = self._scored(self._present())
        self.at_once = max(1, _VALUES_AT_ONCE // (len(self.zeros) * problems.length))

    def _present(self) -> Values[Floats]:
        return self.problems.with_comparators(self.comparators, self.goal)

    def _scored(self, values: Values[Floats]) -> Floats:
        return np.asarray(np.fmax(self.goal.value(values) + self.zeros, -np.inf))  # NaN is worst

    def objective(self, searched_set: SearchedSet) -> Objective:
        """The other comparators stay, so what reads only them is worked out once."""
        rest = self._present()
        return lambda rows: self._scored(
            self.problems.with_comparators({searched_set.name: rows}, self.goal, rest)
        )

    def offer(
        self, comparators: ComparatorRows, scores: Floats, slack: Floats | None = None
    ) -> Floats:
        """Take the rows that do better, or no worse than `slack`, and tell which were taken."""
        better = scores > self.best if slack is None else scores >= self.best - slack
        for name, rows in comparators.items():
            self.comparators[name] = np.where(better, rows, self.comparators[name])
        self.best = np.where(better, scores, self.best)
        return np.asarray(better)

    def _each_score(self, scores: Objective, candidates: Floats) -> Floats:
        """For candidates along the first axis, each with a row for each problem or one for all."""
        starts = range(0, len(candidates), self.at_once)
        found = np.empty((len(candidates), *self.zeros.shape))
        for some in (slice(start, start + self.at_once) for start in starts):
            found[some] = scores(candidates[some])
        return found

    def _try(self, searched_set: SearchedSet, scores: Objective, candidates: Floats) -> Ints:
        """Offer each problem its best candidate, and tell which was taken, or −1 for none."""
        found = self._each_score(scores, candidates)
        best = found.argmax(axis=0)
        rows = np.take_along_axis(candidates, best[None], axis=0)[0]
        return np.where(self.offer({searched_set.name: rows}, found.max(axis=0)), best, -1)

    def run(self) -> bool:
        """Each searched set in turn, and again while they depend on each other.

        True if none is better.
        """
        windows = [
            searched_set
            for searched_set in self.goal.searched_sets
            if searched_set.kind == "windows"
        ]
        problems = self.problems
        if not isinstance(problems, RoundByRound):  # then each problem comes with its window
            windows = []
        alone = len(windows) + len(self.goal.numeric) <= 1
        for turn in range(1 if alone else self.effort.turns):
            before = self.best
            if not (solved := not self.goal.numeric or self._by_closed_forms()):
                for searched_set in self.goal.numeric:
                    (self._number if searched_set.kind == "interval" else self._vector)(
                        searched_set
                    )
            if isinstance(problems, RoundByRound):
                for searched_set in windows:
                    self._window(problems, searched_set)
            if solved and (alone or not windows):
                return True
            if turn and not (self.best > before + _NO_PROGRESS).any():
                break
        return False

    def _by_closed_forms(self) -> bool:
        """Try the best comparators of each branch of the goal.

        True if no comparator can do better.
        """
        goal, values = self.goal, self._present()
        if goal.degree > 2:
            return False
        frame = self.problems.frame(values, goal)

        def leaf(step: int) -> Quadratic:
            if values.program.steps[step].name == "sum":
                return self.problems.expanded_sum(values, frame, step)
            return frame.entry(values.program.steps[step].variable)

        expansion = Expansion(values, goal.columns, leaf)
        branches, ceiling = expansion.difference(goal.plus, goal.minus), self.zeros - np.inf
        if not (certain := expansion.faithful):  # a term such as sqrt(sum(...)) was left out
            sums = [expansion[step][0] for step in goal.sums[:_MOST_SUMS_TRIED]]
            branches += [signed for one_sum in sums for signed in (one_sum, -one_sum)]
        for branch in branches:
            comparators, is_highest = least_squares.highest(branch, frame, len(self.zeros))
            self.offer(
                comparators, self._scored(self.problems.with_comparators(comparators, goal, values))
            )
            if certain := certain and is_highest:
                top = branch.at(frame.unknowns(np.hstack(list(comparators.values())))[:, None])
                ceiling = np.fmax(ceiling, top - ROUNDING_NOISE * (abs(top) + abs(branch.constant)))
            elif len(goal.numeric) == 1 and (searched_set := goal.numeric[0]).kind == "ball":
                self._along(
                    searched_set, self.objective(searched_set), comparators[searched_set.name]
                )
        return certain and bool((self.best >= ceiling).all())

    def _number(self, searched_set: SearchedSet) -> None:
        """A grid, for a goal with several peaks, and then ever finer steps around the best."""
        scores = self.objective(searched_set)
        low = float(searched_set.low)
        high = float(searched_set.high)
        count = self.effort.grid
        if self.problems.length >= _LONG_GAME:
            count = min(count, _GRID_IN_A_LONG_GAME)
        points = np.linspace(low, high, count)
        self._try(searched_set, scores, np.append(points, self._jumps(searched_set))[:, None, None])
        halvings = self.effort.halvings + int(
            np.clip(log2((high - low) / _WIDE), 0, _MOST_EXTRA_HALVINGS)
        )
        for offsets in self._finer(points[1] - points[0], halvings):
            self._try(
                searched_set,
                scores,
                projected(searched_set, self.comparators[searched_set.name] + offsets),
            )

    def _finer(self, step: float, halvings: int) -> Iterator[Floats]:
        """Ever finer offsets to either side, which close in on a peak within `step`."""
        in_one_go = _HALVINGS_AT_ONCE if self.at_once >= 2 * (2**_HALVINGS_AT_ONCE - 1) else 1
        parts = 1 << in_one_go
        fractions = np.r_[1 - parts : 0, 1:parts][:, None, None] / parts
        for done in range(0, halvings, in_one_go):
            yield fractions * step / 2**done

    def _jumps(self, searched_set: SearchedSet) -> Floats:
        """A comparator that is compared with the data can gain between any two of its values."""
        problems = self.problems
        if not (self.thorough and isinstance(problems, RoundByRound) and self.goal.compares):
            return np.empty(0)
        games = problems.games
        seen = np.unique(np.concatenate([games.x, games.p, games.y], axis=None))
        seen = seen[(float(searched_set.low) <= seen) & (seen <= float(searched_set.high))]
        points = np.sort(np.concatenate([seen, (seen[1:] + seen[:-1]) / 2]))
        return np.asarray(points[:: 1 + len(points) // _MOST_JUMPS])

    def local_size(self, searched_set: SearchedSet) -> Floats:
        """The size of a vector's surroundings, by problem: its set's, unless that is wide."""
        radius = reach(searched_set)
        length = np.linalg.norm(self.comparators[searched_set.name], axis=1, keepdims=True)
        return np.asarray(np.clip(2 * length, min(radius, _WIDE), radius))

    def _vector(self, searched_set: SearchedSet) -> None:
        """Projected ascent, with a step that doubles when it gains and shrinks when it does not."""
        scores, radius = self.objective(searched_set), reach(searched_set)
        axes = np.eye(searched_set.size)[:, None]
        if self.thorough or searched_set.kind == "simplex":
            ends = radius * (axes if searched_set.kind == "simplex" else np.vstack([axes, -axes]))
            is_box = searched_set.kind == "box"
            self._try(searched_set, scores, projected(searched_set, ends) if is_box else ends)
        step = _LONGEST_STEP * self.local_size(searched_set)
        for attempt in range(self.effort.ascents):
            here, size = self.comparators[searched_set.name], self.local_size(searched_set)
            if (step < _NO_PROGRESS * size).all():
                break
            slopes = self._slopes(searched_set, scores, here, size)
            uphill = _uphill(searched_set, here, slopes)
            # A linear loss is best at the edge, however far that is, so the first step tries it.
            to_the_edge = [] if attempt else [_PAST_THE_EDGE * radius + self.zeros]
            lengths = np.array([step / _SHORTER_TRY, step, *to_the_edge])
            taken = self._try(
                searched_set, scores, projected(searched_set, here + lengths * uphill)
            )
            if searched_set.kind == "simplex":
                self._try(searched_set, scores, _reweighted(here, slopes)[None])
            step = np.where(
                taken < 0, step / _AFTER_A_MISS, 2 * np.take_along_axis(lengths, taken[None], 0)[0]
            )
            if searched_set.kind == "ball" and radius > _WIDE and not attempt:
                self._along(searched_set, scores, radius * uphill)
            step = np.minimum(step, _LONGEST_STEP * self.local_size(searched_set))

    def _slopes(
        self, searched_set: SearchedSet, scores: Objective, here: Floats, size: Floats
    ) -> Floats:
        """What a small step along each axis gains. It is taken toward comparators, since outside
        their set there may be no value."""
        steps = _SLOPE_STEP * size * np.eye(searched_set.size + 1, searched_set.size)[:, None]
        if searched_set.kind == "box":
            near, inward = here, np.where(here > centre(searched_set, 1), -1.0, 1.0)
        else:
            near, inward = here * (1 - _SLOPE_STEP), np.ones(here.shape)
        *moved, unmoved = self._each_score(scores, near + inward * steps)
        return np.asarray(np.nan_to_num(inward * (np.hstack(moved) - unmoved)).clip(-_HUGE, _HUGE))

    def _along(self, searched_set: SearchedSet, scores: Objective, far: Floats) -> None:
        """Seek the best length in a ball, on a log scale, of comparators in the direction of
        `far`."""
        count = self.effort.lengths
        step = log(1 / _SHORTEST * max(1.0, float(searched_set.high))) / count
        self._try(
            searched_set, scores, far * np.exp(-step * np.arange(1, count + 1))[:, None, None]
        )
        for offsets in self._finer(step, count):
            self._try(
                searched_set,
                scores,
                projected(searched_set, self.comparators[searched_set.name] * np.exp(offsets)),
            )

    def _window(self, problems: RoundByRound, searched_set: SearchedSet) -> None:
        """Every first round at once: a sum is its terms at w = 0 before it, and at w = 1 after."""
        rest, counted = self._present(), problems.counted
        outside, inside = (Varied(rest, {searched_set.name: always(w)}) for w in (0.0, 1.0))

        def total(values: Values[Floats], step: int) -> Floats:
            before, after = (np.where(counted, v.summand(step), 0.0) for v in (outside, inside))
            earlier = np.zeros(before.shape)
            np.cumsum(before[..., :-1], axis=-1, out=earlier[..., 1:])
            return np.asarray(earlier + np.cumsum(after[..., ::-1], axis=-1)[..., ::-1])

        every = self._scored(Varied(rest, {searched_set.name: always(np.nan)}, total))
        every = np.where(counted, every, -np.inf)
        first = every.argmax(axis=1, keepdims=True)
        self.offer({searched_set.name: first + 1.0}, np.take_along_axis(every, first, axis=1))


def _uphill(searched_set: SearchedSet, here: Floats, slopes: Floats) -> Floats:
    """A unit vector up the slope, along the set where it cannot go on outward."""
    if searched_set.kind == "simplex":
        slopes = slopes - slopes.mean(axis=1, keepdims=True)
    elif searched_set.kind == "box":
        end_ahead = np.where(slopes > 0, float(searched_set.high), float(searched_set.low))
        slopes = np.where(here == end_ahead, 0.0, slopes)
    lengths = np.linalg.norm(slopes, axis=1, keepdims=True)
    return np.asarray(slopes / np.maximum(lengths, _LEAST_LENGTH))


def _reweighted(weights: Floats, slopes: Floats) -> Floats:
    """Each weight times its slope, which is Cover's step for a portfolio.

    Under a log loss it reaches the best weights at once, where steps of one size in all directions
    take long: a small weight needs a small step.
    """
    scaled = weights * np.maximum(slopes, 0.0)
    totals = scaled.sum(axis=1, keepdims=True)
    return np.where(totals > 0, scaled / totals, weights)
