"""The margin, left − right − tolerance, of one part after many runs of one fixed game.

The runs share x and y, and differ only in the target's forecasts. They serve a test of the mean.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from perfcal.impl.language.formula import Variable
from perfcal.impl.language.operators import JUMPING
from perfcal.impl.spaces import Interval
from perfcal.impl.transcript import (
    Floats,
    Transcript,
    TranscriptArray,
    as_numbers,
    as_scalar,
    column,
)
from perfcal.verify.arithmetic.balls import U
from perfcal.verify.arithmetic.ranges import RANGES, Range, widened
from perfcal.verify.arithmetic.tight_balls import add
from perfcal.verify.inequalities.comparators import each_run
from perfcal.verify.inequalities.enclosing import blocks
from perfcal.verify.inequalities.exact_values import Instance
from perfcal.verify.inequalities.ledger import Ledger
from perfcal.verify.inequalities.program import Program, Values
from perfcal.verify.inequalities.rough import accumulated, by_round
from perfcal.verify.transcripts.exact_tier import rulings


class Margins(NamedTuple):
    at_least: Floats
    """For each run, a number that its last margin is certainly not below."""
    sides: Floats
    """For showing: the part's `sides` after each round, summed over the runs."""


def margins(program: Program, fixed: Instance, runs: TranscriptArray) -> Margins:
    """The instance has one part. Those of its comparators that a run can better are only a
    start."""
    if not each_run.chosen_in_each_run(program, fixed.parts[0]):
        return _with_comparators(program, fixed, runs)
    found = [
        _with_comparators(program, instance, TranscriptArray.of_one(runs.transcript(run)))
        for run, instance in enumerate(each_run.instances_by_run(program, fixed, runs))
    ]
    at_least, sides = zip(*found, strict=True)
    return Margins(np.concatenate(at_least), np.sum(sides, axis=0))


def _with_comparators(program: Program, instance: Instance, runs: TranscriptArray) -> Margins:
    (part,), sides = instance.parts, np.zeros((4, runs.rounds))
    with np.errstate(all="ignore"):
        for block in blocks(program, instance, runs):
            balls, zeros = [block[i] for i in part.sides], np.zeros(block.games.shape)
            sides[:, block.span] = [(ball.mid + zeros).sum(axis=0) for ball in balls]
        left, right, _, tolerance = balls
        at_least = (add(add(left, -right), -tolerance).low + zeros)[:, -1]
    for run in np.flatnonzero(~np.isfinite(at_least)).tolist():
        at_least[run] = _exactly(program, instance, runs.transcript(run))
    return Margins(at_least, sides)


def _exactly(program: Program, instance: Instance, run: Transcript) -> float:
    """Where floats cannot tell, as with an infinite loss. It is −∞ if fractions cannot either."""
    ledger = Ledger(program, [instance], sharp=True)
    dict(rulings(ledger, run.rounds(), [len(run)]))
    for _, _, exact, (left, right, _, tolerance), _ in ledger.rulings:
        if not (isinstance(left, float) and left == right):  # ∞ ≤ ∞ holds, by no known margin
            margin = exact.nearly(exact.add(left, exact.minus(exact.add(right, tolerance))))
            return margin if margin == np.inf else float(np.nextafter(margin, -np.inf))
    return -np.inf


def possible_margins(
    program: Program, instance: Instance, run: Transcript, forecasts: Interval
) -> Interval:
    """A range that holds the last margin of every run of this game, whatever its forecasts.

    `forecasts` is the range of a forecast, or of each of its entries. A run's own comparators can
    only raise its margin, so the low end holds for them too.
    """
    anywhere = Range(as_scalar(forecasts.low), as_scalar(forecasts.high))
    return _last_margin(_ranges(program, instance, run, lambda p: anywhere), instance)


def sway(program: Program, instance: Instance, run: Transcript, error: float) -> float:
    """How far the last margin could move if each forecast were off by that error.

    Each comparison keeps its answer. One at a tie would else explain an excess of any size.
    """
    exact = _ranges(program, instance, run, lambda p: Range(p, p))
    moved = _ranges(program, instance, run, lambda p: Range(p - error, p + error))
    with np.errstate(all="ignore"):
        for i in program.below(*instance.parts[0].sides):
            if program.steps[i].name in JUMPING:
                moved.kept[i] = Range(exact[i].low, exact[i].low)
    low, high = _last_margin(moved, instance).ends
    return (high - low) / 2


def _ranges(
    program: Program, instance: Instance, run: Transcript, around: Callable[[Floats], Range]
) -> Values[Range]:
    """The values after each round, with the range `around` the run's forecasts in their place."""
    rounds = len(run)
    t = np.arange(1.0, rounds + 1)

    def played(variable: Variable) -> Floats:
        if variable.name in ("x", "p", "y"):
            return column(run, variable.name, variable.index)
        if variable.name in ("t", "T"):
            return t if variable.name == "t" else as_scalar(rounds)
        entry = instance.entry(variable)
        return as_numbers(t >= entry) if variable.name in instance.windows else as_scalar(entry)

    def variable_range(variable: Variable) -> Range:
        values = played(variable)
        return around(values) if variable.name == "p" else Range(values, values)

    def across(values: Values[Range], i: int) -> Range:
        low, high = values.summand(i)
        terms = widened(low, high, 4 * U * rounds)  # for rounding in their sum
        ends = (accumulated(program.steps[i].name, by_round(end, rounds)) for end in terms)
        return widened(next(ends), next(ends))

    return Values(program, RANGES, variable_range, across, across)


def _last_margin(values: Values[Range], instance: Instance) -> Interval:
    (part,) = instance.parts
    with np.errstate(all="ignore"):
        allowed = RANGES.add(values[part.right], values[part.tolerance])
        low, high = RANGES.add(values[part.left], RANGES.negate(allowed))
    return Interval(float(np.ravel(low)[-1]), float(np.ravel(high)[-1]))
