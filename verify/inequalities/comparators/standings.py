"""The best comparators that have been found for each round of one game, and how near they come."""

from typing import cast

import numpy as np

from perfcal.impl.transcript import Floats, Ints, Transcript, TranscriptArray
from perfcal.verify.inequalities.comparators.sets import ComparatorRows, centre
from perfcal.verify.inequalities.comparators.windows import WindowChoice, options
from perfcal.verify.inequalities.program import Part, Program
from perfcal.verify.inequalities.rough import margin, running, shares

SUSPECT = 1 - 1e-9
"""A share above this may be a violation that rounding hides."""

CLEARLY_OVER = 2 - SUSPECT
"""A share above this is more than rounding."""

_LENGTH_RATIO = 1.5
"""Between the lengths of the windows that are tried in every round, where none is known best."""


class Standings:
    """Each array has an entry for each round. A margin is NaN until some comparator has a value."""

    def __init__(self, program: Program, part: Part, transcript: Transcript) -> None:
        self.program, self.part, self.transcript = program, part, transcript
        self.margin, self.share = np.full((2, len(transcript)), np.nan)
        self.comparators = {
            searched_set.name: centre(searched_set, len(transcript))
            for searched_set in part.clause.searched_sets
        }

    def beginning(self, rounds: int) -> TranscriptArray:
        """The first rounds, as an array of one game."""
        return TranscriptArray.of_one(self.transcript[:rounds])

    def comparators_at(self, rounds: Ints | list[int]) -> ComparatorRows:
        return {name: rows[np.asarray(rounds) - 1] for name, rows in self.comparators.items()}

    def note(
        self, rounds: Ints, comparators: ComparatorRows, margins: Floats, near: Floats
    ) -> None:
        """Comparators for these rounds, with their margins and shares.

        A round may come many times.
        """
        better = np.flatnonzero(~(margins <= self.margin[rounds - 1]) & ~np.isnan(margins))
        by_round = better[np.lexsort((-margins[better], rounds[better]))]
        best = by_round[np.diff(rounds[by_round], prepend=0) > 0]
        self.margin[rounds[best] - 1], self.share[rounds[best] - 1] = margins[best], near[best]
        for name, rows in comparators.items():
            self.comparators[name][rounds[best] - 1] = rows[best]

    def spread(self, comparators: ComparatorRows, rounds: int) -> None:
        """Try each row of comparators in all of the first `rounds` rounds, with other windows
        too."""
        base = running(self.program, self.beginning(rounds))
        for option in options(base, self.part, comparators, _LENGTH_RATIO, rounds):
            self.note_option(option, comparators, rounds)

    def note_option(self, option: WindowChoice, comparators: ComparatorRows, rounds: int) -> None:
        margins = np.atleast_2d(margin(option.values, self.part))
        near = np.atleast_2d(shares(option.values, self.part))
        shape = np.broadcast_shapes(margins.shape, near.shape, (1, rounds))
        margins = np.where(option.begun(rounds), np.broadcast_to(margins, shape), np.nan)
        rows = np.fmax(margins, -np.inf).argmax(axis=0) if len(margins) > 1 else None

        def of_best_row(by_row: Floats) -> Floats:
            by_row = np.broadcast_to(by_row, margins.shape)
            return cast(Floats, by_row[0] if rows is None else by_row[rows, np.arange(rounds)])

        best = of_best_row(margins)
        better = ~(best <= self.margin[:rounds]) & ~np.isnan(best)
        np.copyto(self.margin[:rounds], best, where=better)
        np.copyto(self.share[:rounds], of_best_row(near), where=better)
        for name, kept in self.comparators.items():
            if name in option.firsts:
                found = of_best_row(option.firsts[name])[:, None]
            else:
                found = comparators[name][0 if rows is None else rows]
            np.copyto(kept[:rounds], found, where=better[:, None])

    def first_broken(self) -> int | None:
        """The first round that is clearly broken."""
        broken = self.share > CLEARLY_OVER
        return int(broken.argmax()) + 1 if broken.any() else None

    def first_suspects(self, count: int) -> list[int]:
        """The first rounds that may be broken, or in which no comparator has a value."""
        suspects = np.flatnonzero(~(self.share[: self.first_broken()] <= SUSPECT))
        return [int(t) + 1 for t in suspects[:count]]

    def nearest(self) -> int:
        return int(np.fmax(self.share, -np.inf).argmax()) + 1
