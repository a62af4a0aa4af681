"""Finding the fixed games in which a target that draws does worst on average.

One run says little of a mean, and a few runs favour whichever script was lucky. So the leaders of
the other strategies are *sifted*: all get some runs, the better half get more, and so on. The best
are then edited, and sifted again with their edits. Every run has new coins, so no script can be
fitted to them. None of these runs is counted toward a verdict.
"""

import itertools
from contextlib import suppress
from math import ceil, log2
from random import Random

import numpy as np

from perfcal.impl.transcript import Floats
from perfcal.properties.search.adversaries.scripts import Script
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.failures import OutOfTime
from perfcal.properties.search.strategies import FOR_A_MEAN, entries, search
from perfcal.properties.search.strategies.edits import Editor

_ON_STRATEGIES, _ON_THEIR_LEADERS, _ON_EDITS = 0.3, 0.3, 0.4
"""Portions of the work."""

_GENERATIONS, _PARENTS, _EDITS = 4, 2, 16
"""Each generation has this many edits of each of the best few games."""

_LEAST_RUNS, _MOST_RUNS = 4, 4096
"""For one game in one stage. Fewer show no spread, and more add nothing to a choice."""

_ROUNDS_FOR_AN_ENTRY = 256
"""Without a horizon. Regret that grows linearly has passed most bounds by then."""

_SURE = 3
"""Standard errors by which a mean share must exceed 1 to be taken as broken when rounds compete."""


class TriedScript:
    """A script, with the shares of its runs so far. Each array is by part and round."""

    def __init__(self, arena: Arena, script: Script, name: str) -> None:
        self.arena, self.script, self.name, self.runs = arena, script, name, 0
        self._sums, self._squares = np.zeros((2, len(arena.score.parts), len(script)))

    def add(self, shares: Floats) -> None:
        """By part, run and round."""
        self.runs += shares.shape[1]
        with np.errstate(all="ignore"):
            self._sums += shares.sum(axis=1)
            self._squares += (shares**2).sum(axis=1)

    def _shares_less(self, errors: float) -> Floats:
        """The mean shares, less that many standard errors, where the promise is judged."""
        with np.errstate(all="ignore"):
            mean = self._sums / self.runs
            variance = np.fmax(self._squares / self.runs - mean**2, 0.0)
            found = np.fmax(mean - errors * np.sqrt(variance / max(1, self.runs - 1)), -np.inf)
        if self.arena.horizon:
            found[:, :-1] = -np.inf
        return np.asarray(found)

    @property
    def merit(self) -> float:
        """Its highest mean share, a little less for a game that has had few runs."""
        return float(self._shares_less(1).max())

    def weakest(self) -> tuple[int, int]:
        """The part, and the number of rounds, for which its mean is best tested.

        The runs that a test needs grow with the game's length over its excess. So of the rounds
        that seem broken, an early one is preferred.
        """
        excess = (self._shares_less(_SURE) - 1) / np.arange(1, len(self.script) + 1) ** 0.5
        merits = excess if excess.max() > 0 else self._shares_less(1)
        part, last = np.unravel_index(merits.argmax(), merits.shape)
        return int(part), self.arena.horizon or int(last) + 1


def worst_games(arena: Arena, work: float, count: int) -> list[TriedScript]:
    """Up to that many, the worst first. There are none if the target is too slow for any game."""
    search(arena, FOR_A_MEAN, _ON_STRATEGIES * work, least_rounds=arena.budget.steering)
    work = max(work, arena.budget.steering * arena.runner.cost.each_round / _ON_STRATEGIES)
    leaders = [
        TriedScript(arena, script, template.name if template else "a game")
        for rounds, best in arena.leaders.items()
        for _, script, template in sorted(best, key=lambda leader: -leader.late)
        if arena.horizon in (None, rounds)
    ]
    # The strategies have too little work here to reach these among the corners of a vector space.
    rounds = arena.horizon or arena.limited(_ROUNDS_FOR_AN_ENTRY)
    for template in entries.of_outcomes(arena):
        leaders.append(TriedScript(arena, template.script(rounds), template.name))
    arena.hunt.allow(arena.budget.strategy_seconds)
    best = sifted(arena, leaders, _ON_THEIR_LEADERS * work, count)
    editor = Editor(Random(arena.hunt.seed()), arena.moves)
    numbers = itertools.count(1)
    for _ in range(_GENERATIONS):
        edits = [
            TriedScript(arena, editor.edited(parent.script), _edit_of(parent.name, next(numbers)))
            for parent in best[:_PARENTS] * _EDITS
        ]
        best = sifted(arena, best + edits, _ON_EDITS * work / _GENERATIONS, count)
    return best


def _edit_of(name: str, number: int) -> str:
    return f"{name.partition(', edit ')[0]}, edit {number}"


def sifted(
    arena: Arena, candidates: list[TriedScript], work: float, count: int
) -> list[TriedScript]:
    """The best `count`. Each stage has the same work, so the last few get the most runs."""
    distinct = {candidate.script.tobytes(): candidate for candidate in reversed(candidates)}
    left = list(distinct.values())[::-1]
    stages = 1 + ceil(log2(max(1, len(left) / count)))
    with suppress(OutOfTime):
        for _ in range(stages):
            for candidate in left:
                runs = work / stages / len(left) / arena.cost_of_a_game(len(candidate.script))
                _play(arena, candidate, int(np.clip(runs, _LEAST_RUNS, _MOST_RUNS)))
            left = _ranked(left)[: max(count, -(-len(left) // 2))]
    arena.hunt.findings.cut_short |= arena.hunt.connection.waited >= arena.hunt.until
    return _ranked(left)[:count]


def _ranked(candidates: list[TriedScript]) -> list[TriedScript]:
    played = (candidate for candidate in candidates if candidate.runs)
    return sorted(played, key=lambda candidate: -candidate.merit)


def _play(arena: Arena, candidate: TriedScript, runs: int) -> None:
    for played in arena.batches(np.tile(candidate.script, (runs, 1))):
        candidate.add(arena.note(played)[0])
