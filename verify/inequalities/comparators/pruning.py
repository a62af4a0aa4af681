"""Finding the first window that breaks a promise of any form, without trying every window.

A *box* is a run of first rounds and a run of last rounds, both 2^depth long. Interval arithmetic
bounds the margin over all its windows at once, and only a box that may hold a violation is split.
That is near-linear unless most windows lie close to the bound, and then the work is quadratic.
"""

from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from perfcal.impl.progress import TimeEstimate
from perfcal.impl.transcript import Floats, Ints
from perfcal.verify.arithmetic.balls import Ball
from perfcal.verify.arithmetic.tight_balls import TIGHT, add, root_of_non_negative
from perfcal.verify.inequalities.comparators.windows import Sliding
from perfcal.verify.inequalities.program import Values, never_asked
from perfcal.verify.inequalities.rough import ROUNDING_NOISE, by_round

_BOXES_AT_ONCE = 1 << 12
"""Few enough that an early violation is found before the later boxes are split."""


def _power(ball: Ball, exponent: Fraction) -> Ball:
    return root_of_non_negative(lambda base: TIGHT.power(base, exponent), ball)


_OVER_BOXES = replace(TIGHT, sqrt=partial(root_of_non_negative, TIGHT.sqrt), power=_power)
"""A window that takes the root of a negative number shows nothing, so a box may leave it out."""


class _Ranges:
    """For each depth, the least and the largest of some values in each run of 2^depth rounds."""

    def __init__(self, values: Floats) -> None:
        low = high = np.where(np.isfinite(values), values, np.nan)
        self.by_depth = [(low, high)]
        while len(low) > 1:
            starts = np.arange(0, len(low), 2)
            low, high = np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)
            self.by_depth.append((low, high))

    def of(self, depth: int, runs: Ints) -> Ball:
        low, high = (ends[runs] for ends in self.by_depth[depth])
        return Ball((low + high) / 2, (high - low) / 2)


class _Boxes(Values[Ball]):
    """Balls that hold the values of all the windows in each box."""

    def __init__(self, pruner: "Pruner", depth: int, firsts: Ints, lasts: Ints) -> None:
        super().__init__(pruner.program, _OVER_BOXES, never_asked, never_asked)
        self.pruner, self.depth, self.firsts, self.lasts = pruner, depth, firsts, lasts
        self.has_values = np.ones(len(lasts), dtype=bool)
        """False where every window divides by 0, or a term that they share is never finite."""

    def work_out(self, i: int) -> Ball:
        pruner = self.pruner
        if i in pruner.before:
            after = pruner.after[i].of(self.depth, self.lasts)
            return add(after, -pruner.before[i].of(self.depth, self.firsts))
        if not self.program.steps[i].reads.isdisjoint(pruner.sliding.names):
            name, arguments, *_ = self.program.steps[i]
            if name == "/":
                divisor = self[arguments[1]]
                self.has_values &= (divisor.mid != 0) | (divisor.rad != 0)
                return self[arguments[0]] / divisor
            return super().work_out(i)
        if i not in pruner.after:
            pruner.after[i] = pruner.ranges(pruner.sliding.values[i])
        found = pruner.after[i].of(self.depth, self.lasts)
        self.has_values &= ~np.isnan(found.mid)
        return found


class Pruner:
    """For one game, up to `rounds`. A windowed sum is its total `after` less its total `before`."""

    def __init__(self, sliding: Sliding, rounds: int) -> None:
        self.sliding, self.rounds, self.program = sliding, rounds, sliding.values.program
        self.before = {i: self.ranges(added[:, :-1]) for i, added in sliding.added.items()}
        self.after = {
            i: self.ranges(sliding.outside[i] + added[:, 1:]) for i, added in sliding.added.items()
        }

    def ranges(self, by_rounds: Floats) -> _Ranges:
        return _Ranges(by_round(by_rounds, self.sliding.rounds).ravel()[: self.rounds])

    def first_broken(self) -> tuple[int, int] | None:
        """The first and the last round of the breaking window that ends soonest, if any does."""
        estimate = TimeEstimate(
            "Many windows lie near this bound, so most pairs of rounds are tried"
        )
        found, until, origin = None, self.rounds, np.zeros(1, dtype=np.int64)
        waiting = [((self.rounds - 1).bit_length(), origin, origin)]
        while waiting:
            depth, firsts, lasts = waiting.pop()
            wanted = (firsts <= lasts) & (lasts << depth < until)
            if not wanted.any():
                continue
            estimate.reached(((int(lasts[0]) << depth) / self.rounds) ** 2)
            firsts, lasts = self._may_break(depth, firsts[wanted], lasts[wanted])
            if depth:
                waiting += reversed(_halves(depth, firsts, lasts))
            elif len(lasts):
                found, until = (int(firsts[0]) + 1, int(lasts[0]) + 1), int(lasts[0])
        return found

    def _may_break(self, depth: int, firsts: Ints, lasts: Ints) -> tuple[Ints, Ints]:
        boxes, part = _Boxes(self, depth, firsts, lasts), self.sliding.part
        left, right, tolerance = boxes[part.left], boxes[part.right], boxes[part.tolerance]
        noise = ROUNDING_NOISE * (abs(left.mid) + abs(right.mid))  # or ties would never be pruned
        excess = left.mid - right.mid - tolerance.low - noise
        # A box whose ball has no value may hold windows that have one. A single window does not.
        may_break = ~(excess + left.rad + right.rad <= 0) if depth else excess > 0
        return firsts[may_break & boxes.has_values], lasts[may_break & boxes.has_values]


def _halves(depth: int, firsts: Ints, lasts: Ints) -> list[tuple[int, Ints, Ints]]:
    """The four boxes within each, in batches, with the earliest last rounds first."""
    firsts = 2 * firsts[:, None] + np.array([0, 1, 0, 1])
    lasts = 2 * lasts[:, None] + np.array([0, 0, 1, 1])
    order = np.argsort(lasts, axis=None, kind="stable")
    batches = (order[i : i + _BOXES_AT_ONCE] for i in range(0, len(order), _BOXES_AT_ONCE))
    return [(depth - 1, firsts.ravel()[batch], lasts.ravel()[batch]) for batch in batches]
