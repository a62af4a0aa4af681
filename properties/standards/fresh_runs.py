"""Fresh runs of one fixed game, for the mean of a promise's margin.

The game, the part, the round and the comparators under `all` are fixed first, in runs that are not
counted. The counted runs are then independent draws of one number, as a test of its mean needs.
"""

from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from perfcal.impl.spaces import SIZE_SLACK, Box, Interval
from perfcal.impl.transcript import Floats, TranscriptArray
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.adversaries.scripts import Script
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.failures import OutOfTime
from perfcal.properties.search.fairness import require_fair
from perfcal.verify.inequalities.comparators import choosing, each_run
from perfcal.verify.inequalities.exact_values import Instance
from perfcal.verify.inequalities.margins import margins, possible_margins
from perfcal.verify.inequalities.rough import share
from perfcal.verify.promises.inequality import Inequality
from perfcal.verify.results.certification import Bindings

NO_LOWEST_MARGIN = (
    "interval arithmetic finds no finite lower bound on {}. Without one, no number of runs shows "
    "that a mean is large, since a rare run could make up for all the others. If the forecasts are "
    "bounded, say so with --forecasts"
)

_PILOT_RUNS, _PILOTS_SOLVED = 16, 3
"""The best comparators of a few runs are tried on all of these, and those with the highest mean are
kept."""

_COST_OF_A_LONE_STEP = 25_000
"""Nanoseconds. A run that has its own comparators is added up alone, where numpy gains little."""


class FreshRuns:
    """`margins` has a lower bound for each counted run, which is off by no more than rounding."""

    def __init__(self, arena: Arena, script: Script, part: int) -> None:
        self.arena, self.script, self.rounds = arena, script, len(script)
        promise = cast(Inequality, arena.hunt.settings.promise)
        self.program = replace(promise, horizon=self.rounds).program
        self.part = self.program.parts[part]
        self.chosen_in_each_run = each_run.chosen_in_each_run(self.program, self.part)
        pilots = self._played(_PILOT_RUNS if self.part.clause.searched_sets else 1)
        self.example = pilots[0].transcript(0)
        """One run, which is not counted. All have its x and y."""
        require_fair(arena.rules, Inputs.of(self.example))
        self.instance = self._best_instance(pilots)
        self.margins: Floats = np.empty(0)
        self.forecasts_vary = False
        self._sums = np.zeros((4, self.rounds))

    def _played(self, runs: int) -> list[TranscriptArray]:
        """Raises OutOfTime only if not even one run was finished."""
        finished: list[TranscriptArray] = []
        try:
            for played in self.arena.batches(np.tile(self.script, (runs, 1))):
                finished.append(played)
        except OutOfTime:
            self.arena.hunt.findings.cut_short = True
        if not finished:
            raise OutOfTime
        return finished

    def _best_instance(self, pilots: list[TranscriptArray]) -> Instance:
        if not self.part.clause.searched_sets:
            return Instance([self.part], {})
        runs = [played.transcript(i) for played in pilots for i in range(played.count)]
        found = [
            instance
            for run in runs[:_PILOTS_SOLVED]
            for instance in choosing.instances(self.program, self.part, run)
        ]
        return max(
            found,
            key=lambda instance: sum(
                margins(self.program, instance, played).at_least.sum() for played in pilots
            ),
        )

    def add(self, runs: int) -> None:
        """Play that many more, or fewer if time runs out."""
        found = []
        for played in self._played(runs):
            self.arena.hunt.watch(played)
            at_least, sides = margins(self.program, self.instance, played)
            found.append(np.maximum(at_least, self.possible.low))
            self._sums += sides
            self.forecasts_vary |= bool((played.p != self.example.p).any())
        self.margins = np.concatenate([self.margins, *found])

    @cached_property
    def possible(self) -> Interval:
        """The range of the margin, whatever the target forecasts."""
        space = self.arena.rules.forecasts
        # A sum or a length may be a little off, and then so may one entry.
        stretch = 1.0 if isinstance(space, Interval | Box) else 1 + 2 * SIZE_SLACK
        entries = Interval(stretch * space.entries.low, stretch * space.entries.high)
        return possible_margins(self.program, self.instance, self.example, entries)

    @property
    def comparators(self) -> Bindings:
        """Those that all the runs share."""
        found = {**self.part.clause.comparators, **self.instance.comparators}
        return {name: found[name] for name in found if name not in self.chosen_in_each_run}

    @property
    def cost_of_a_run(self) -> float:
        alone = len(self.program.below(*self.part.sides[:3])) if self.chosen_in_each_run else 0
        return self.arena.cost_of_a_game(self.rounds) + alone * _COST_OF_A_LONE_STEP

    @property
    def mean_sides(self) -> Floats:
        """For showing: the left side, the right and the mean's share, after each round."""
        with np.errstate(all="ignore"):
            left, right, allowance, tolerance = self._sums / len(self.margins)
            if self.margins.max() == np.inf:  # floats give such a side no value
                left[-1] = np.inf
            return np.array([left, right, share(left, right, allowance, tolerance)])

    @property
    def mean_allowance(self) -> float:
        return float(self._sums[2, -1] / len(self.margins))

    @property
    def mean_tolerance(self) -> float:
        return float(self._sums[3, -1] / len(self.margins))

    @property
    def standard_error(self) -> float:
        if len(self.margins) < 2 or not np.isfinite(self.margins).all():
            return np.inf
        return float(self.margins.std(ddof=1) / len(self.margins) ** 0.5)
