"""Comparators that must be chosen anew in each run of one fixed game.

`all(... for u in set)` claims a mean for each u, so u is fixed before the runs. A `min` or `max`
over a set is part of the number that is averaged. If it reads p, each run has its own best
comparator, and one that was fixed beforehand would give far too low a mean.
"""

from dataclasses import replace

import numpy as np

from perfcal.impl.transcript import TranscriptArray
from perfcal.verify.inequalities.comparators.goals import goals_of
from perfcal.verify.inequalities.comparators.problems import RoundByRound
from perfcal.verify.inequalities.comparators.search import best_comparators
from perfcal.verify.inequalities.comparators.sets import exact_comparator
from perfcal.verify.inequalities.exact_values import Instance
from perfcal.verify.inequalities.program import Part, Program


def chosen_in_each_run(program: Program, part: Part) -> frozenset[str]:
    """The names that run over the sets of its searched mins and maxes, if any of those reads p."""
    steps = [i for i in program.below(part.left, part.right) if i in program.searched]
    if not any("p" in program.steps[i].reads for i in steps):
        return frozenset()
    return frozenset(name for i in steps for name in program.searched[i])


def instances_by_run(program: Program, fixed: Instance, runs: TranscriptArray) -> list[Instance]:
    """For each run, the fixed instance with those comparators replaced by the run's own."""
    (part,) = fixed.parts
    names, goals = chosen_in_each_run(program, part), []
    for goal in goals_of(program, part):
        if own := tuple(each for each in goal.searched_sets if each.name in names):
            goals.append(replace(goal, searched_sets=own))
    start = {
        name: np.tile(np.array(comparator, dtype=float), (runs.count, 1))
        for name, comparator in fixed.comparators.items()
    }
    with np.errstate(all="ignore"):
        problems = RoundByRound(program, runs, np.full((runs.count, 1), float(runs.rounds)))
        rows, _ = best_comparators(problems, goals, start, thorough=False)
    sets = [each for each in part.clause.searched_sets if each.name in names]
    found = (
        {each.name: exact_comparator(each, rows[each.name][run]) for each in sets}
        for run in range(runs.count)
    )
    return [fixed._replace(comparators={**fixed.comparators, **own}) for own in found]
