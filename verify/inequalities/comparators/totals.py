"""Running totals from which a linear or squared loss is had for any comparator, round and window.

Then a problem costs the same in any round, and a game can have its best comparators sought in each.
"""

from collections.abc import Callable

import numpy as np

from perfcal.impl.language.formula import Variable
from perfcal.impl.transcript import Floats, Ints, Transcript, as_scalar
from perfcal.verify.inequalities.comparators.frames import Frame, frame_for
from perfcal.verify.inequalities.comparators.goals import Goal
from perfcal.verify.inequalities.comparators.problems import Problems
from perfcal.verify.inequalities.comparators.quadratics import Quadratic
from perfcal.verify.inequalities.comparators.sets import always
from perfcal.verify.inequalities.comparators.windows import windows_of
from perfcal.verify.inequalities.program import Part, Program, Values, Varied
from perfcal.verify.inequalities.rough import ROUGH, running

_NOISE = 1e-13
"""As a fraction of the totals. It allows for many roundings, and for weights on the sums."""

_MOST_FLOATS = 1 << 25
_MOST_SOLVING = 1 << 29
"""Rounds times n³, for least squares in n unknowns: a few seconds of work."""


def floats_a_round(part: Part, goals: list[Goal]) -> int:
    each = (len(goal.sums) * (1 + goal.width) ** int(goal.degree) for goal in goals)
    return (1 + sum(each)) * (1 + len(windows_of(part)))


def rounds_covered(part: Part, goals: list[Goal]) -> int:
    """How many rounds of a game totals can be kept and solved for. 0 if the part has none."""
    if len(windows_of(part)) > 1 or any(goal.degree > 2 for goal in goals):
        return 0
    solving = 1 + sum(goal.width**3 for goal in goals if goal.degree == 2)
    return min(_MOST_FLOATS // floats_a_round(part, goals), _MOST_SOLVING // solving)


class Totals:
    """By step, each sum after rounds 0, 1, ... with no window, and what a window's rounds add."""

    def __init__(self, program: Program, part: Part, goals: list[Goal], game: Transcript) -> None:
        self.program, self.rounds, windows = program, len(game), windows_of(part)
        self.goal_of = dict.fromkeys(program.sums([part]), goals[0])
        self.goal_of |= {step: goal for goal in goals if goal.numeric for step in goal.sums}
        base = running(program, game)
        outside, inside = (Varied(base, dict.fromkeys(windows, always(w))) for w in (0.0, 1.0))
        self.outside: dict[int, Quadratic] = {}
        self.added: dict[int, Quadratic] = {}
        self.frames = {goal: frame_for(inside, goal) for goal in goals}
        for step, goal in self.goal_of.items():
            if program.steps[step].name == "peak":  # it reads no comparator, or totals are not used
                self.outside[step] = Quadratic(np.r_[0.0, base[step]])
                continue
            terms = (frame := self.frames[goal]).summand(outside, step)
            self.outside[step] = _each(terms, self._running)
            if not program.steps[step].reads.isdisjoint(windows):
                self.added[step] = _each(frame.summand(inside, step) + -terms, self._running)

    def _running(self, terms: Floats | float, axes: int) -> Floats:
        shape = np.shape(terms)[np.ndim(terms) - axes :]
        totals = np.zeros((self.rounds + 1, *shape))
        np.cumsum(np.broadcast_to(terms, (self.rounds, *shape)), axis=0, out=totals[1:])
        return totals

    def sum_at(self, step: int, rounds: Ints, firsts: Ints) -> Quadratic:
        """After these rounds, with windows that begin at `firsts`. Both are columns."""
        found = _each(self.outside[step], lambda totals, _: totals[rounds])
        if step in self.added:
            found += _each(self.added[step], lambda totals, _: totals[rounds] - totals[firsts - 1])
        return found

    def noise_at(self, rounds: Ints, firsts: Ints) -> Floats:
        """About how far rounding may move a margin that is taken from these totals.

        Outcomes near 10⁸ have squares near 10¹⁶, of which a good comparator's loss is the last
        digit.
        """
        sizes = [abs(totals.constant[rounds]) for totals in self.outside.values()]
        sizes += [abs(t.constant[at]) for t in self.added.values() for at in (rounds, firsts - 1)]
        return np.asarray(_NOISE * np.sum(sizes, axis=0))


def _each(quadratic: Quadratic, change: Callable[[Floats, int], Floats]) -> Quadratic:
    """With each coefficient changed. `change` is also told how many axes run over the unknowns."""
    linear, matrix = quadratic.linear, quadratic.whole_matrix()
    return Quadratic(
        change(quadratic.constant, 0),
        None if linear is None else change(linear, 1),
        matrix=None if matrix is None else change(matrix, 2),
    )


class FromTotals(Problems):
    """Each problem is a round and, if the part has a window, that window's first round."""

    length = 1

    def __init__(self, totals: Totals, rounds: Ints, firsts: Ints) -> None:
        self.rounds, self.goal_of = rounds[:, None].astype(float), totals.goal_of
        self.sums = {i: totals.sum_at(i, rounds[:, None], firsts[:, None]) for i in self.goal_of}
        self.frames = totals.frames
        horizon = totals.program.horizon
        length = as_scalar(horizon) if horizon else self.rounds
        self.base = Values(totals.program, ROUGH, lambda only_T: length, self._total)

    def _total(self, values: Values[Floats], step: int) -> Floats:
        if not (found := self.sums[step]).degree:
            return found.constant
        goal = self.goal_of[step]
        entries = (
            Variable(searched_set.name, i)
            for searched_set in goal.numeric
            for i in range(searched_set.size or 1)
        )
        comparators = np.stack(np.broadcast_arrays(*map(values.variable, entries)), axis=-1)
        return found.at(self.frames[goal].unknowns(comparators))

    def frame(self, values: Values[Floats], goal: Goal) -> Frame:
        return self.frames[goal]

    def expanded_sum(self, values: Values[Floats], frame: Frame, step: int) -> Quadratic:
        return self.sums[step]
