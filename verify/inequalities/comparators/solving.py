"""Solving chosen rounds of one game, by the cheapest kind of problem that fits them."""

from collections.abc import Iterator

import numpy as np

from perfcal.impl.progress import TimeEstimate
from perfcal.impl.transcript import Floats, Ints
from perfcal.verify.inequalities.comparators import totals
from perfcal.verify.inequalities.comparators.goals import goals_of
from perfcal.verify.inequalities.comparators.problems import Problems, RoundByRound
from perfcal.verify.inequalities.comparators.search import best_comparators
from perfcal.verify.inequalities.comparators.sets import ComparatorRows, readers
from perfcal.verify.inequalities.comparators.standings import Standings
from perfcal.verify.inequalities.comparators.windows import windows_of
from perfcal.verify.inequalities.program import Varied
from perfcal.verify.inequalities.rough import margin, shares

_VALUES_AT_ONCE = 1 << 16
"""Problems are solved in batches of about this size, so that memory stays flat."""

_ALL_WINDOWS_UNTIL = 256
"""With a window and another searched set, every window of these first rounds is solved."""

_LENGTH_RATIO, _STRIDES_A_LENGTH = 1.3, 8
"""After them, windows have lengths that grow by this ratio, and end this often in their length."""

_LEAST_LEADERS, _MOST_LEADERS, _LEADING_WORK = 4, 48, 1 << 21
"""How many comparators get their best windows: this work over the game's length, within those."""

_THOROUGH_UNTIL = 1 << 13
"""Where a sweep has no closed form, its search is thorough in this many rounds."""

_WINDOW_STARTS = (1, 1 / 3, 1 / 16)
"""Fractions of a game. A search that moves a window and other comparators in turn starts from
each."""

_TOTALS_AT_ONCE, _LEAST_FLOATS_A_ROUND = 4 * _VALUES_AT_ONCE, 32
"""The same for problems from totals. Each needs some floats for its search, however few its
totals."""


class Solver:
    """`solved` marks the rounds that had a thorough search. `work` counts the rounds added up."""

    def __init__(self, standings: Standings) -> None:
        self.standings, self.program, self.part = standings, standings.program, standings.part
        self.goals, self.windows = goals_of(self.program, self.part), windows_of(self.part)
        self.solved, self.work = np.zeros(len(standings.transcript), dtype=bool), 0
        self.covered = min(len(standings.transcript), totals.rounds_covered(self.part, self.goals))
        self._blurred = np.zeros(len(self.solved), dtype=bool)
        """The rounds in which rounding in the totals could hide a violation, or make one up."""
        self._is_exact = False
        """Whether closed forms have settled every round."""
        self._totals: totals.Totals | None = None

    def round_by_round(self, rounds: list[int]) -> RoundByRound:
        game, column = self.standings.beginning(max(rounds)), np.array(rounds, dtype=float)[:, None]
        return RoundByRound(self.program, game, column)

    def note(
        self, problems: Problems, comparators: ComparatorRows, noise: Floats | None = None
    ) -> None:
        """Enter these comparators in the standings, but not where their margin is within the
        noise."""
        values = Varied(problems.base, readers(self.part, comparators, problems.length))
        rounds, zeros = problems.rounds[:, 0].astype(int), np.zeros(problems.rounds.shape)
        margins, near = (np.ravel(f(values, self.part) + zeros) for f in (margin, shares))
        if noise is not None:
            tolerance = np.ravel(values[self.part.tolerance] + zeros)
            blurred = ~(abs(margins - tolerance) >= noise)
            self._blurred[rounds[blurred] - 1] = True
            margins[blurred] = np.nan
        self.standings.note(rounds, comparators, margins, near)

    def spread(self, rounds: list[int]) -> None:
        """Try these rounds' comparators in the rounds around them."""
        reach = min(len(self.solved), 2 * max(rounds))
        if not (self.program.horizon or self._is_exact):
            self.standings.spread(self.standings.comparators_at(rounds), reach)

    def sweep(self) -> None:
        """Solve every round that running totals cover. With a window, solve a grid of windows."""
        if not self.covered:
            return
        every = np.arange(1, self.covered + 1)
        if self.windows:
            self._sweep_windows(every)
        else:
            certain = self._from_totals(every, every, thorough_until=_THOROUGH_UNTIL)
            self.solved[: self.covered if certain else min(self.covered, _THOROUGH_UNTIL)] = True
            self._is_exact = bool(certain and self.solved.all() and not self._blurred.any())
        self.solved &= ~self._blurred

    def _sweep_windows(self, every: Ints) -> None:
        early = every[:_ALL_WINDOWS_UNTIL]
        self._from_totals(*_all_windows(early))
        self.solved[early - 1] = True
        if len(every) == len(early):
            return
        rounds, firsts = map(np.concatenate, zip(*_grid_of_windows(self.covered), strict=True))
        self._from_totals(rounds, firsts, thorough_until=0)
        # A grid misses a window by a few rounds, which can be much of a short one's gain. So the
        # leading comparators get their best windows, and each round's window then its best
        # comparators.
        firsts = self.standings.comparators[self.windows[0]][: self.covered, 0]
        count = int(np.clip(_LEADING_WORK // self.covered, _LEAST_LEADERS, _MOST_LEADERS))
        for _ in range(2):
            leaders = self._leaders(firsts, count)
            for some in np.array_split(leaders, 1 + len(leaders) * self.covered // _VALUES_AT_ONCE):
                if len(some):
                    self.standings.spread(self.standings.comparators_at(some), self.covered)
            self._from_totals(every, firsts.astype(int), thorough_until=0)

    def _leaders(self, firsts: Floats, count: int) -> Ints:
        """The unsolved rounds with the highest margins, but only one for each first round."""
        margins = np.where(self.solved, np.nan, self.standings.margin)[: len(firsts)]
        ranked = np.argsort(-np.fmax(margins, -np.inf), kind="stable")
        return ranked[np.sort(np.unique(firsts[ranked], return_index=True)[1])[:count]] + 1

    def solve(self, rounds: list[int]) -> None:
        """As well as can be done, short of finishing."""
        waiting = sorted(t for t in set(rounds) if not self.solved[t - 1])
        while waiting:
            count = max(1, _VALUES_AT_ONCE // waiting[-1])  # rows are as long as the longest
            some, waiting = waiting[-count:], waiting[:-count]
            chosen = np.array(some)
            self.work += len(some) * some[-1]
            if some[-1] <= self.covered:
                self._from_totals(*(_all_windows(chosen) if self.windows else (chosen, chosen)))
            if some[-1] > self.covered or self._blurred[chosen - 1].any():
                self._round_by_round(some)
            self.solved[chosen - 1] = True
            self.spread(some)

    def _round_by_round(self, rounds: list[int]) -> None:
        problems, start = self.round_by_round(rounds), self.standings.comparators_at(rounds)
        joint = self.windows and len(self.part.clause.searched_sets) > 1
        for fraction in _WINDOW_STARTS if joint else _WINDOW_STARTS[:1]:
            firsts = dict.fromkeys(self.windows, np.floor(problems.rounds * (1 - fraction)) + 1)
            comparators, _ = best_comparators(problems, self.goals, start | firsts, thorough=True)
            self.note(problems, comparators)

    def _from_totals(self, rounds: Ints, firsts: Ints, thorough_until: float = np.inf) -> bool:
        """Whether each problem's comparators are known to be its best."""
        if self._totals is None:
            game = self.standings.transcript[: self.covered]
            self._totals = totals.Totals(self.program, self.part, self.goals, game)
        count = max(
            1,
            _TOTALS_AT_ONCE
            // max(_LEAST_FLOATS_A_ROUND, totals.floats_a_round(self.part, self.goals)),
        )
        estimate = TimeEstimate("The best comparators are sought for every round")
        all_certain = True
        for start in range(0, len(rounds), count):
            estimate.reached(start / len(rounds))
            some = slice(start, start + count)
            problems = totals.FromTotals(self._totals, rounds[some], firsts[some])
            comparators = self.standings.comparators_at(rounds[some])
            comparators |= dict.fromkeys(self.windows, firsts[some, None].astype(float))
            thorough = start < thorough_until
            comparators, certain = best_comparators(
                problems, self.goals, comparators, thorough=thorough
            )
            self.note(problems, comparators, self._totals.noise_at(rounds[some], firsts[some]))
            all_certain &= certain
        return all_certain


def _all_windows(rounds: Ints) -> tuple[Ints, Ints]:
    """The last and the first round of every window that ends at one of these rounds."""
    return np.repeat(rounds, rounds), np.concatenate([np.arange(1, t + 1) for t in rounds])


def _grid_of_windows(size: int) -> Iterator[tuple[Ints, Ints]]:
    """The same for a grid that comes near every window, and has about 12 for each round."""
    powers = np.arange(np.log(size) / np.log(_LENGTH_RATIO) + 2)
    for length in np.unique(np.round(_LENGTH_RATIO**powers)).astype(int).tolist():
        rounds = np.arange(_ALL_WINDOWS_UNTIL + 1, size + 1, max(1, length // _STRIDES_A_LENGTH))
        yield rounds, np.maximum(rounds + 1 - length, 1)
