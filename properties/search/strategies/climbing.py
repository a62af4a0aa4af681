"""Hill-climbing on whole scripts, from the best that the other strategies found.

It comes last, and finds the worst cases that have no short description.
"""

from random import Random

import numpy as np

from perfcal.properties.search.adversaries.scripts import Script, cycle
from perfcal.properties.search.arena import Arena, Leader
from perfcal.properties.search.racing import race
from perfcal.properties.search.strategies.edits import Editor

_LENGTHS = (12, 48, 192, 768)
_LEAST_GAMES = 300
"""A length is climbed at only if the work pays for this many games. Fewer get nowhere."""

_ON_ALL_LENGTHS, _ON_THE_BEST_LENGTH, _ON_RACING = 0.45, 0.45, 0.1
"""Portions of the work, for the three stages."""

_CLIMBERS = 8
_STAGE_PORTIONS = (0.3, 0.35, 0.5, 1.0)
"""Of the work that is left, so that the stages are about equal. Half the climbers go on."""

_ON_STARTS, _LEADERS_TRIED, _RANDOM_STARTS = 0.1, 4, 64
"""A portion of the work goes on choosing where to start: from leaders, and from random scripts."""

_STEPS = 150
"""A climb is given about this many steps, and each step as many edits as that leaves work for."""
_LEAST_EDITS, _MOST_EDITS, _ROUNDS_A_STEP = 8, 32, 4096
"""In a step. Short games may have more, since a step has a fixed cost."""

_COST_OF_AN_EDIT = 12_000
"""Nanoseconds."""


def play(arena: Arena) -> None:
    """At the horizon. Or else at several lengths, again at the best, and then in a race."""
    work, climb = arena.left, _Climb(arena)
    if arena.horizon:
        climb.run(arena.horizon)
        return
    shortest, *others = sorted({min(rounds, arena.longest) for rounds in _LENGTHS})
    lengths = [shortest, *(rounds for rounds in others if arena.affords(rounds) > _LEAST_GAMES)]
    reached = []
    for rounds in lengths:
        arena.left = work * _ON_ALL_LENGTHS * rounds**0.5 / sum(each**0.5 for each in lengths)
        reached.append(climb.run(rounds))
    best = max(reached, key=lambda leader: leader.late)
    arena.left, rounds = work * _ON_THE_BEST_LENGTH, len(best.script)
    if best is reached[-1] and arena.affords(rounds) > 2 * _LEAST_GAMES:  # longer may be better yet
        rounds *= 2
    best = climb.run(min(rounds, arena.longest))
    # What a climb has found may go on gaining if it is repeated, above all its settled second half.
    arena.left = work * _ON_RACING
    tails = [leader.script[len(leader.script) // 2 :] for leader in (best, *reached)]
    race(arena, [cycle(script) for script in (best.script, *tails)], 2 * len(best.script))


class _Climb:
    def __init__(self, arena: Arena) -> None:
        self.arena = arena
        self.editor = Editor(Random(arena.hunt.seed()), arena.moves)

    def run(self, rounds: int) -> Leader:
        """A few climb side by side, and the worse half of them stop at each stage."""
        arena = self.arena
        starts = np.array(self._starts(rounds)[: max(2, arena.affords(rounds, _ON_STARTS))])
        late = arena.play(starts).late
        _, distinct = np.unique(-late, return_index=True)
        climbers = [Leader(float(late[i]), starts[i]) for i in distinct[:_CLIMBERS]]
        most_edits = max(_MOST_EDITS, _ROUNDS_A_STEP // rounds)
        edits = int(np.clip(arena.affords(rounds) // _STEPS, _LEAST_EDITS, most_edits))
        for portion in _STAGE_PORTIONS:
            reserve = arena.left * (1 - portion)
            while arena.left - reserve > edits * arena.cost(rounds):
                self._step(climbers, max(1, edits // len(climbers)))
            climbers.sort(key=lambda climber: -climber.late)
            del climbers[-(-len(climbers) // 2) :]
        return climbers[0]

    def _starts(self, rounds: int) -> list[Script]:
        """The leaders of the nearest lengths, stretched and repeated, and then random scripts."""
        leaders = self.arena.leaders
        nearest = sorted(leaders, key=lambda length: abs(np.log(length / rounds)))
        found: list[Script] = []
        for rank in range(_LEADERS_TRIED):
            for script in (leaders[n][rank].script for n in nearest if rank < len(leaders[n])):
                if len(script) != rounds:
                    found.append(script[np.arange(rounds) * len(script) // rounds])
                found.append(np.resize(script, rounds))
        found += [self.editor.two_patterns(rounds) for _ in range(_RANDOM_STARTS)]
        # A move that asks costs several forecasts, which a climb is not charged for.
        asks = [bool(move.options) for move in self.arena.moves.table.moves]
        return [script for script in found if not np.take(asks, script).any()]

    def _step(self, climbers: list[Leader], each: int) -> None:
        """Each climber takes the best of `each` edits. A tie counts, so that it crosses flats."""
        scripts = [climber.script for climber in climbers for _ in range(each)]
        edited = np.array([self.editor.edited(script) for script in scripts])
        self.arena.left -= len(edited) * _COST_OF_AN_EDIT
        late = self.arena.play(edited).late.reshape(len(climbers), each)
        for i, j in enumerate(late.argmax(axis=1).tolist()):
            if late[i, j] >= climbers[i].late:
                climbers[i] = Leader(float(late[i, j]), edited[i * each + j])
