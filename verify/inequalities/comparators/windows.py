"""Choosing a window for every round at once, while the other comparators stay as they are.

A window is given here by the number of rounds that it *skips*: its first round less 1. Every array
has a row for each game or choice of comparators, and a column for each round.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Flags, Floats, Ints
from perfcal.verify.inequalities.comparators.quadratics import Expansion, Quadratic, unit
from perfcal.verify.inequalities.comparators.sets import ComparatorRows, always, readers
from perfcal.verify.inequalities.program import Part, Values, Varied
from perfcal.verify.inequalities.rough import ROUNDING_NOISE, by_round

_HUGE = 1e8
"""A term this many times the usual one, or an infinite one, is cut down to that size. Otherwise
the running totals after it would keep none of the later terms' digits."""


class WindowChoice(NamedTuple):
    """The values after each round, with each window's first round in that round."""

    values: Values[Floats]
    firsts: ComparatorRows

    def begun(self, rounds: int) -> Flags:
        """Whether every window has begun. One that has not is no comparator, and shows nothing."""
        begun = np.ones((), dtype=bool)
        for first in self.firsts.values():
            begun = begun & (np.arange(1, rounds + 1) >= first)
        return begun


def options(
    base: Values[Floats], part: Part, comparators: ComparatorRows, ratio: float, rounds: int
) -> Iterator[WindowChoice]:
    """These comparators in every round, and other windows in place of theirs.

    See `Sliding.options`.
    """
    values = Varied(base, readers(part, comparators, rounds))
    yield WindowChoice(values, {name: comparators[name] for name in windows_of(part)})
    if windows_of(part):
        yield from Sliding(values, part, rounds).options(ratio)


def windows_of(part: Part) -> list[str]:
    return [
        searched_set.name
        for searched_set in part.clause.searched_sets
        if searched_set.kind == "windows"
    ]


class Sliding:
    """A sum is its value with no window, `outside`, plus what the window's rounds have `added`.

    `added` holds running totals from round 0. Several windows of one part slide as one.
    """

    def __init__(self, values: Values[Floats], part: Part, rounds: int) -> None:
        self.values, self.part, self.rounds, self.names = values, part, rounds, windows_of(part)
        outside, inside = (Varied(values, dict.fromkeys(self.names, always(w))) for w in (0.0, 1.0))
        self.outside: dict[int, Floats] = {}
        self.added: dict[int, Floats] = {}
        self.is_uncut = True
        """Whether every term stands as it is, so that the values are true ones."""
        for step in values.program.sums([part]):
            if not values.program.steps[step].reads.isdisjoint(self.names):
                terms = np.atleast_2d(
                    by_round(inside.summand(step) - outside.summand(step), rounds)
                )
                if not abs(terms).max() <= _HUGE:
                    sizes = np.nan_to_num(abs(terms), posinf=0.0)
                    most = _HUGE * max(1.0, float(np.quantile(sizes, 0.5, method="lower")))
                    self.is_uncut &= bool(abs(terms).max() <= most)
                    terms = np.nan_to_num(terms).clip(-most, most)
                self.outside[step] = outside[step]
                self.added[step] = np.zeros((len(terms), rounds + 1))
                np.cumsum(terms, axis=1, out=self.added[step][:, 1:])

    def _within(self, step: int, skipped: Ints) -> Floats:
        """What the rounds inside each round's window add to a sum."""
        added = self.added[step]
        return np.asarray(added[:, 1:] - np.take_along_axis(added, skipped, axis=1))

    def _option(self, skipped: Ints) -> WindowChoice:
        def total(_: Values[Floats], step: int) -> Floats:
            return self.outside[step] + self._within(step, skipped)

        values = Varied(self.values, dict.fromkeys(self.names, always(np.nan)), total)
        return WindowChoice(values, dict.fromkeys(self.names, (skipped + 1).astype(float)))

    @cached_property
    def _expanded(self) -> tuple[list[Quadratic], bool]:
        """The margin's branches, with what the window adds to each sum as the unknowns."""
        steps = list(self.added)

        def leaf(step: int) -> Quadratic:
            return unit(steps.index(step), len(steps), self.outside[step])

        expansion = Expansion(self.values, self.names, leaf)
        return expansion.difference(self.part.left, self.part.right), expansion.faithful

    def _weights(self, branch: Quadratic) -> list[tuple[int, Floats]]:
        """Each windowed sum's step, and its weight in the branch, by round."""
        if branch.linear is None:
            return []
        return [(step, branch.linear[..., i]) for i, step in enumerate(self.added)]

    @cached_property
    def is_linear(self) -> bool:
        """Whether each branch of the margin is one fixed mix of the sums, times a size by round."""
        branches, faithful = self._expanded
        simple = faithful and self.is_uncut and len(self.names) == 1
        return simple and all(
            branch.degree < 2 and _keeps_direction(branch.linear) for branch in branches
        )

    @cached_property
    def _best_by_branch(self) -> list[Ints]:
        """Start each window just after the lowest point of the running gain, as Kadane does."""
        found, every = [], np.arange(self.rounds)[None]
        for branch in self._expanded[0]:
            gain = np.zeros((1, self.rounds))
            for step, weight in self._weights(branch):
                added, last_weight = self.added[step], np.nan_to_num(np.atleast_2d(weight)[:, -1:])
                gain = gain + last_weight * added[:, :-1]
            lowest = gain <= np.minimum.accumulate(gain, axis=1)
            found.append(np.maximum.accumulate(every * lowest, axis=1))
        return found

    def options(self, ratio: float) -> Iterator[WindowChoice]:
        """The best windows for each linear branch, and if need be lengths that grow by `ratio`."""
        yield from map(self._option, self._best_by_branch)
        if not self.is_linear:
            powers = np.arange(np.log(self.rounds) / np.log(ratio) + 1)
            for length in np.unique(np.round(ratio**powers)).astype(int).tolist():
                yield self._option(np.maximum(np.arange(1, self.rounds + 1)[None] - length, 0))

    def is_best(self, margins: Floats) -> bool:
        """Whether no window can pass these margins, one for each round."""
        if not self.is_linear:
            return False
        for branch, skipped in zip(self._expanded[0], self._best_by_branch, strict=True):
            top = branch.constant
            for step, weight in self._weights(branch):
                top = top + weight * self._within(step, skipped)
            if (top - margins > ROUNDING_NOISE * (abs(top) + abs(branch.constant))).any():
                return False
        return True


def _keeps_direction(weights: Floats | None) -> bool:
    """Whether the weights on the sums differ from round to round by a positive factor alone."""
    if weights is None or weights.ndim == 1:
        return True
    directions = weights / abs(weights).sum(axis=-1, keepdims=True)
    same = abs(directions - directions[..., -1:, :]) <= ROUNDING_NOISE
    return bool((same | (weights == 0).all(axis=-1, keepdims=True)).all())
