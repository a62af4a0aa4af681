"""Choosing the adversaries whose runs `most_runs` counts. None of the games played here counts."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Transcript
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.adversaries.interface import BaseAdversary
from perfcal.properties.search.adversaries.scripts import Scripted, Template
from perfcal.properties.search.arena import Arena, Leader
from perfcal.properties.search.hunt import Hunt
from perfcal.properties.search.playing import replay
from perfcal.properties.search.runner import COST_OVER_THE_PIPE
from perfcal.properties.search.strategies import (
    FOR_RANDOMISED,
    greedy,
    long_games,
    search,
    switches,
)

_SEARCHED, _FIXED, _FROM_LONG_GAMES = 4, 32, 2
"""How many adversaries of each origin are counted. They share the level, so each costs power."""

_SEARCHED_ROUNDS = 1.5
"""As a multiple of the budget's `steering`."""

_SHORTER_THAN_OVERTIME, _FIXED_GAMES_IN_STEERING = 8, 16
"""A run is played many times over, so it is this much shorter than other searches' games."""

_SWITCHES_AMONG_FIXED = slice(4, 4), 2
"""Where switches go among the fixed adversaries, and how many."""

_ALIKE_FOR = 64
"""Templates whose scripts begin with the same this many moves are taken to be the same."""

_PREFERENCE_FOR_LENGTH = 0.1
"""A share below 1 counts as multiplied by this power of the game's length: a short game's is
luck."""

_PROBING_ROUNDS, _PROBING_CLOCK = 150, 0.1
"""For each game that tests whether the target repeats itself. The clock is a strategy's portion."""


class Contender(NamedTuple):
    name: str
    adversary: BaseAdversary
    longest: int
    """The rounds for which it has moves."""
    rounds: int
    """How long it played when it was chosen."""
    share: float
    """The share of the bound that it reached then, or 0 if it was fixed beforehand."""


def repeats_itself(hunt: Hunt) -> bool:
    """Whether other seeds give the same forecasts, in games that should make the target draw."""
    for kind in ("contrarian", "steady", "regimes"):
        hunt.allow(_PROBING_CLOCK * hunt.settings.budget.strategy_seconds)
        if differs_anew(hunt, hunt.play(hunt.long_game(kind, _PROBING_ROUNDS))):
            return False
    return True


def differs_anew(hunt: Hunt, run: Transcript) -> bool:
    """Whether the run's x and y get other forecasts under a new seed."""
    hunt.reseed()
    return bool((run.p != replay(hunt.connection, Inputs.of(run)).p).any())


def contenders(hunt: Hunt, lengths: list[int], *, may_search: bool) -> list[Contender]:
    """A search could learn the coins of a target that repeats them, and so fail a right one.

    The length of each long game that is played is added to `lengths`.
    """
    arena = Arena(hunt, judging=False)
    arena.longest = arena.horizon or arena.limited(arena.budget.overtime // _SHORTER_THAN_OVERTIME)
    broken = _broken_in_long_games(arena, lengths)
    return broken + (_searched(arena) if may_search else _fixed(arena))


def _broken_in_long_games(arena: Arena, lengths: list[int]) -> list[Contender]:
    """Play each long game once, however far the bound is: a crash needs only length.

    One run that breaks the promise shows nothing yet, so its adversary goes on to be counted.
    """
    hunt, broken, judged = arena.hunt, [], []
    for (kind, rounds), adversary, transcript in long_games.each_once(arena):
        lengths.append(len(transcript))
        hunt.watch(transcript)
        judged.append((transcript, judgement := hunt.settings.promise.judge(transcript)))
        if first := judgement.first_violation:
            name, longest = f"the long game of {kind}", arena.limited(rounds)
            broken.append(Contender(name, adversary, longest, first, judgement.worst))
    if judged:
        hunt.keep(*max(judged, key=lambda pair: (pair[1].worst, len(pair[0]))))
    return sorted(broken, key=lambda contender: -contender.share)[:_FROM_LONG_GAMES]


def _following(arena: Arena, template: Template, rounds: int, share: float) -> Contender:
    """The template as it was played at that length, and then as it goes on in a longer game."""
    script = np.concatenate([template.script(rounds), template.script(arena.longest)[rounds:]])
    return Contender(template.name, Scripted(arena.moves.table, script), len(script), rounds, share)


def _fixed(arena: Arena) -> list[Contender]:
    rounds = arena.horizon or arena.limited(arena.budget.steering // _FIXED_GAMES_IN_STEERING)
    templates = list(islice(greedy.templates(arena), 2 * _FIXED))  # some will be alike
    place, count = _SWITCHES_AMONG_FIXED
    templates[place] = islice(switches.templates(arena), count)
    distinct = {template.script(_ALIKE_FOR).tobytes(): template for template in templates}
    return [_following(arena, template, rounds, 0.0) for template in distinct.values()][:_FIXED]


def _searched(arena: Arena) -> list[Contender]:
    """The templates that reached the highest shares, in the longer games."""
    search(arena, FOR_RANDOMISED, _SEARCHED_ROUNDS * COST_OVER_THE_PIPE * arena.budget.steering)
    lengths = [rounds for rounds in arena.leaders if arena.horizon in (None, rounds)]
    leaders = [leader for rounds in lengths for leader in arena.leaders[rounds]]
    best: dict[Template, Contender] = {}
    for late, script, template in sorted(leaders, key=lambda leader: -_merit(leader)):
        if template and template not in best and len(best) < _SEARCHED:
            best[template] = _following(arena, template, len(script), late)
    return list(best.values())


def _merit(leader: Leader) -> float:
    if leader.late > 1:
        return leader.late
    return float(leader.late * len(leader.script) ** _PREFERENCE_FOR_LENGTH)
