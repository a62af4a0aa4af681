"""Problems for the search, and the plain way to add up their sums: round by round."""

from abc import ABC, abstractmethod
from functools import cached_property, partial

import numpy as np

from perfcal.impl.language.formula import Variable
from perfcal.impl.transcript import Floats, TranscriptArray, as_scalar
from perfcal.verify.inequalities.comparators.frames import Frame, frame_for
from perfcal.verify.inequalities.comparators.goals import Goal
from perfcal.verify.inequalities.comparators.quadratics import Quadratic
from perfcal.verify.inequalities.comparators.sets import ComparatorRows, reader
from perfcal.verify.inequalities.comparators.tallies import tally_of
from perfcal.verify.inequalities.program import Program, Values, Varied, never_asked
from perfcal.verify.inequalities.rough import ROUGH, across_rounds, by_round, columns

_LEAST_TALLIED = 64
"""Rounds. A shorter game is as quick to add up as to count."""


class Problems(ABC):
    """`rounds` is a column, with each problem's last round. `base` has the values after it."""

    rounds: Floats
    base: Values[Floats]
    length: int
    """The rounds that it takes to work out one sum."""

    def with_comparators(
        self, comparators: ComparatorRows, goal: Goal, base: Values[Floats] | None = None
    ) -> Values[Floats]:
        """The values for those of these comparators that the goal reads."""
        read = (searched_set for searched_set in goal.reads if searched_set.name in comparators)
        readers = {
            searched_set.name: reader(searched_set, comparators[searched_set.name], self.length)
            for searched_set in read
        }
        return Varied(base or self.base, readers)

    @abstractmethod
    def frame(self, values: Values[Floats], goal: Goal) -> Frame:
        """The unknowns in which the goal's sums are expanded."""

    @abstractmethod
    def expanded_sum(self, values: Values[Floats], frame: Frame, step: int) -> Quadratic:
        """A sum as a polynomial in those unknowns, which it must be."""


class RoundByRound(Problems):
    """`games` has one game for each problem, or one for all. This suits any sum."""

    def __init__(self, program: Program, games: TranscriptArray, rounds: Floats) -> None:
        self.games, self.rounds, self.length = games, rounds, games.shape[-1]
        self.counted = np.arange(1, self.length + 1) <= rounds
        self.whole = bool(self.counted.all())
        length = as_scalar(program.horizon) if program.horizon else rounds
        self._numeric = program.numeric_comparators
        earlier = partial(across_rounds, self.length)
        self.base = Values(program, ROUGH, columns(games, length), self._total, earlier)

    def _total(self, values: Values[Floats], step: int) -> Floats:
        if values.program.steps[step].name == "peak":
            terms = np.where(self.counted, values.summand(step), -np.inf)
            return np.asarray(terms.max(axis=-1, keepdims=True))
        if self._is_of_moves_alone(step) and self._tally:
            return self._from_counts(values, step, *self._tally)
        return self._added(values.summand(step))

    def _is_of_moves_alone(self, step: int) -> bool:
        """Whether the sum reads a number or a vector that is searched for, and else only x and
        y."""
        reads = self.base.program.steps[step].reads
        return bool(reads & self._numeric) and reads - self._numeric <= {"x", "y", "sum"}

    @cached_property
    def _tally(self) -> tuple[Values[Floats], Floats] | None:
        """The values in each distinct move, and its count in each problem."""
        if self.length < _LEAST_TALLIED or not (tally := tally_of(self.games, self.counted)):
            return None
        variables = columns(tally.moves, as_scalar(np.nan))
        return Values(self.base.program, ROUGH, variables, never_asked), tally.counts

    def _from_counts(
        self, values: Values[Floats], step: int, of_moves: Values[Floats], counts: Floats
    ) -> Floats:
        def entry(name: str, index: int) -> Floats:
            return values.variable(Variable(name, index))

        names = values.program.steps[step].reads & self._numeric
        terms = Varied(of_moves, {name: partial(entry, name) for name in names}).summand(step)
        return np.asarray(np.where(counts > 0, counts * terms, 0.0).sum(axis=-1, keepdims=True))

    def _added(self, terms: Floats) -> Floats:
        terms = by_round(terms, self.length)
        terms = terms if self.whole else np.where(self.counted, terms, 0.0)
        return np.asarray(terms.sum(axis=-1, keepdims=True))

    def frame(self, values: Values[Floats], goal: Goal) -> Frame:
        """Many games at once are only scored, which is not worth a frame for each."""
        return frame_for(values, goal) if len(self.games.p) == 1 else Frame(goal)

    def expanded_sum(self, values: Values[Floats], frame: Frame, step: int) -> Quadratic:
        terms, weights = frame.summand(values, step), 1.0 * self.counted[:, None]

        def each_round(vectors: Floats) -> Floats:
            shape = np.broadcast_shapes(vectors.shape, (1, self.length, frame.goal.width))
            return np.broadcast_to(np.nan_to_num(vectors), shape)

        linear = None if terms.linear is None else weights @ each_round(terms.linear)
        products = [
            (weights * each_round(a).swapaxes(1, 2)) @ each_round(b) for a, b in terms.pairs
        ]
        matrix = np.sum(products, axis=0)[:, None] if products else None
        return Quadratic(self._added(terms.constant), linear, matrix=matrix)
