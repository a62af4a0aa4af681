"""Choosing the comparators that the judge is given for one game, and the round that each is for.

The comparator that is best for a whole game may be poor for a beginning of it, so every round needs
its own. There are three ways to them, from the surest down:

- A lone window is found for every round by running sums, or else by pruning.
- Linear and squared losses are solved in every round, from running totals.
- Any other loss is solved in each early round and at doubling lengths. Each comparator is tried in
  the rounds around its own, and the rounds between are solved where a better comparator could
  matter.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from perfcal.impl.progress import TimeEstimate
from perfcal.impl.transcript import Floats, Transcript
from perfcal.verify.inequalities.comparators.comparisons import as_features
from perfcal.verify.inequalities.comparators.finishing import (
    IN_FULL,
    ROUGHLY,
    Finish,
    plainest,
    polished,
)
from perfcal.verify.inequalities.comparators.pruning import Pruner
from perfcal.verify.inequalities.comparators.sets import readers
from perfcal.verify.inequalities.comparators.solving import Solver
from perfcal.verify.inequalities.comparators.standings import Standings
from perfcal.verify.inequalities.comparators.windows import Sliding
from perfcal.verify.inequalities.exact_values import Instance
from perfcal.verify.inequalities.program import Part, Program, Varied
from perfcal.verify.inequalities.rough import running
from perfcal.verify.transcripts.judgement import first

_EARLY = 64
"""Rounds that are all solved. Comparators swing most in them, and they cost little."""

_SAFETY = 4.0
"""A round that was not solved may gain this many times what solving one near it gained."""

_WORK_A_ROUND, _LEAST_WORK = 8, 1 << 18
"""Solving round t costs t. Work ends at a multiple of the game's length, so it stays linear."""

_GAPS_AT_ONCE = 16
_SUSPECTS = 3
"""Rounds within rounding of the bound that are judged. More of them are usually the same tie."""

_FINISHING_TURNS = 24
"""Finishing one round can make another worth finishing. This ends a long chain of those."""

_MANY_SETS = 16
"""Finishing takes a twentieth of a second a set."""

_MUCH_WORK, _WORK_OF_A_STEP = 300_000, 1000
"""For a comparator of n entries in round t, finishing takes time in proportion to n² (t + the
second number). Past the first it takes seconds, and with 40 entries it can take minutes."""

_FAR = 0.1
"""Where finishing is that slow, a round is far from the bound if its sides differ by this fraction
of them."""

_NO_MARGIN = -1e300
"""For rounds in which no comparator has a value. It is finite, so that an endless doubt outweighs
it."""


def instances(program: Program, part: Part, transcript: Transcript) -> Iterator[Instance]:
    """Exact comparators for the part's searched sets, each with the last round for which it is
    judged."""
    with np.errstate(all="ignore"):
        for_search, game = as_features(program, part, transcript[: program.horizon])
        standings = Standings(for_search, part, game)
        solver = Solver(standings)
        if program.horizon:
            solver.solve([program.horizon])
            _finish(solver, program.horizon)
            rounds = [program.horizon]
        elif _by_lone_window(standings):
            rounds = _worth_judging(standings)
        else:
            solver.sweep()
            _solve_between(solver)
            rounds = _finished_rounds(solver)
        found = [
            plainest(solver.round_by_round([t]), solver.goals, standings.comparators_at([t]))
            for t in rounds
        ]
    for i, (comparators, t) in enumerate(zip(found, rounds, strict=True)):
        if comparators not in found[i + 1 :]:
            yield Instance([part], comparators, t)


def _worth_judging(standings: Standings) -> list[int]:
    """The first rounds that may be broken, the nearest, and the last, which a certificate needs."""
    rounds = {*standings.first_suspects(_SUSPECTS), standings.nearest(), len(standings.transcript)}
    if broken := standings.first_broken():
        rounds |= {broken, max(1, broken - 1)}
    return sorted(rounds)


def _by_lone_window(standings: Standings) -> bool:
    """If the only searched set is a window, choose it for every round.

    True if that settles them all.
    """
    part, size = standings.part, len(standings.transcript)
    if [searched_set.kind for searched_set in part.clause.searched_sets] != ["windows"]:
        return False
    sliding = Sliding(running(standings.program, standings.beginning(size)), part, size)
    for option in sliding.options(ratio=2.0):
        standings.note_option(option, {}, size)
    if not sliding.is_best(standings.margin):
        # After a round in which no window has a value, the judge stops with an error.
        without_value = first(np.isnan(standings.margin))
        until = min(standings.first_broken() or size, without_value or size)
        if window := Pruner(sliding, until).first_broken():
            start, last = window
            standings.spread({sliding.names[0]: np.full((1, 1), float(start))}, last)
    return sliding.is_uncut


class _Gap(NamedTuple):
    """The rounds between two solved ones. `doubt` is the most that solving one is taken to gain."""

    after: int
    before: int
    doubt: float


def _solve_between(solver: Solver) -> None:
    """Solve the early rounds and doubling lengths, and split each gap that could hide a break."""
    standings, size = solver.standings, len(solver.standings.transcript)
    if solver.solved.all():
        return
    doubling = [_EARLY << k for k in range(size.bit_length()) if _EARLY << k < size]
    solver.solve([*range(1, min(size, _EARLY)), *doubling, size])
    gaps = [_Gap(*ends, np.inf) for ends in pairwise([*doubling, size])]
    estimate = TimeEstimate("This loss has no closed form")
    allowed = _WORK_A_ROUND * size + _LEAST_WORK
    while solver.work < allowed and (gaps := _worth_splitting(solver, gaps)):
        estimate.reached(solver.work / allowed)
        affordable = np.cumsum([gap.before for gap in gaps]) <= allowed - solver.work
        count = int(np.clip(affordable.sum(), 1, _GAPS_AT_ONCE))
        chosen, gaps = gaps[:count], gaps[count:]
        middles = np.array([_nearest_in_middle(standings.margin, gap) for gap in chosen])
        before = standings.margin[middles - 1]
        solver.solve(middles.tolist())
        gains = np.nan_to_num(standings.margin[middles - 1] - before)
        for gap, middle, gain in zip(chosen, middles.tolist(), gains.tolist(), strict=True):
            # One round may gain nothing by luck, so doubt only halves with each split.
            doubt = max(_SAFETY * gain, gap.doubt / 2 if gap.doubt < np.inf else 0.0)
            gaps += [_Gap(gap.after, middle, doubt), _Gap(middle, gap.before, doubt)]


def _worth_splitting(solver: Solver, gaps: list[_Gap]) -> list[_Gap]:
    """Those that could hold the first violation, the likeliest first."""
    standings = solver.standings
    until, reach = standings.first_broken() or len(standings.transcript), {}
    for gap in gaps:
        inside = slice(gap.after, min(gap.before, until) - 1)
        if not solver.solved[inside].all():
            reach[gap] = np.fmax.reduce(standings.margin[inside], initial=_NO_MARGIN) + gap.doubt
    could_break = (gap for gap in reach if reach[gap] > standings.program.least_tolerance)
    return sorted(could_break, key=reach.__getitem__, reverse=True)


def _nearest_in_middle(margins: Floats, gap: _Gap) -> int:
    """The round with the highest margin in the gap's middle half, so that both new gaps shrink."""
    quarter = (gap.before - gap.after) // 4
    middle = margins[gap.after + quarter : gap.before - 1 - quarter]
    return gap.after + quarter + int(np.fmax(middle, -np.inf).argmax()) + 1


def _finished_rounds(solver: Solver) -> list[int]:
    """Finish the rounds that are worth judging, and those that finishing might carry over."""
    standings, largest_gain = solver.standings, 0.0
    finished: set[int] = set()
    for _ in range(_FINISHING_TURNS):
        margins = standings.margin[: standings.first_broken()]
        within_reach = np.flatnonzero(
            margins + _SAFETY * largest_gain > standings.program.least_tolerance
        )
        likeliest = (within_reach[np.argsort(-margins[within_reach])] + 1)[: len(finished) + 1]
        fresh = [t for t in _worth_judging(standings) if t not in finished]
        fresh = fresh or [t for t in likeliest.tolist() if t not in finished][:1]
        if not fresh:
            break
        for t in fresh:
            largest_gain = max(largest_gain, _finish(solver, t))
        finished.update(fresh)
    return _worth_judging(standings)


def _finish(solver: Solver, t: int) -> float:
    """Search round t once more, round by round and to the last digit, and give the gain.

    Where that is slow, a round that is far from the bound gets less.
    """
    standings, gain = solver.standings, 0.0
    sets = sum(len(part.clause.searched_sets) for part in standings.program.parts)
    if sets > _MANY_SETS and solver.solved[t - 1] and _is_far(solver, t):
        return gain
    longest = max(searched_set.size for searched_set in standings.part.clause.searched_sets)
    if longest**2 * (t + _WORK_OF_A_STEP) > _MUCH_WORK:
        gain = _gain_of_polishing(solver, t, ROUGHLY)
        within_reach = standings.margin[t - 1] + _SAFETY * gain > standings.program.least_tolerance
        if not within_reach and _is_far(solver, t):
            return gain
    return gain + _gain_of_polishing(solver, t, IN_FULL)


def _gain_of_polishing(solver: Solver, t: int, finish: Finish) -> float:
    standings, problem = solver.standings, solver.round_by_round([t])
    before, comparators = standings.margin[t - 1], standings.comparators_at([t])
    standings.margin[t - 1] = np.nan  # running totals round more, and may have overstated it
    solver.note(problem, polished(problem, solver.goals, comparators, finish))
    solver.spread([t])
    return float(np.nan_to_num(standings.margin[t - 1] - before, posinf=0.0))


def _is_far(solver: Solver, t: int) -> bool:
    standings = solver.standings
    problem = solver.round_by_round([t])
    values = Varied(problem.base, readers(standings.part, standings.comparators_at([t]), t))
    left, right = values[standings.part.left], values[standings.part.right]
    return bool(np.all(right - left > _FAR * (abs(left) + abs(right))))
