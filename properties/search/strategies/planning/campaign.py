"""Choosing which tests to attack on the model, and for how long."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from perfcal.impl.language.formula import jumps_in_p
from perfcal.impl.spaces import UNIT
from perfcal.impl.transcript import TranscriptArray
from perfcal.properties.search import places
from perfcal.properties.search.adversaries.interface import Game, Length
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.pace import Pace, Pacer
from perfcal.properties.search.strategies.planning.planner import Attack, Planner
from perfcal.properties.search.strategies.planning.surrogate import Surrogate, identify
from perfcal.verify.promises.score import Calibration

# Effort is counted in rounds looked ahead. These are fractions of the budget's `steering`.
_EFFORT_ONE_IN, _EFFORT_IF_DEFENDED_ONE_IN, _USUAL_LENGTH_ONE_IN = 2, 40, 8
_EFFORT_OF_A_START = 10

_SUSPECTS = 4
_EXPOSED, _OF_THE_MOST_EXPOSED = 1.05, 1 / 3
"""A test is exposed if K29's own guarantee for it passes the bound by more than the fit's error,
and is not far smaller than another test's."""

_REACH_POINTS, _REACH_FORECASTS = 64, 9
"""The grid on which the largest length of Φ is sought."""

_LIKELY_AT_THE_HORIZON, _NEAR = 0.9, 0.7
"""A game with that prospect plays on to the horizon. One this near may pass the usual length."""

_ATTEMPTS = 100
_PARTNERS, _MOST_NEEDED, _MOST_POINTS = 3, 8, 3**5
_OTHER_FEATURES, _CAUTIONS = (4, 1, 8, 0), (1.5, 0.0, 0.7, 1.0, 2.5)
"""Attempts go through both lists in turn, and so through every pair, the most useful first."""


class _PausedAttack(NamedTuple):
    prospect: float
    attack: Attack
    seed: int


def play(arena: Arena) -> None:
    calibration, rules = arena.score.calibration(), arena.rules
    if rules.delay:  # the model is of a K29, which learns from every round at once
        return
    if not calibration or jumps_in_p(calibration.tests):
        return
    if not rules.outcomes.entries.ends == rules.forecasts.entries.ends == UNIT.ends:
        return
    if model := identify(arena, calibration.tests):
        _Campaign(arena, calibration, model).run()


class _Campaign:
    """Attacks the tests that the model defends least, each from a few sets of points."""

    def __init__(self, arena: Arena, calibration: Calibration, model: Surrogate) -> None:
        self.arena, self.calibration, self.model = arena, calibration, model
        self.rounds = arena.budget.steering
        usual = self.rounds // _USUAL_LENGTH_ONE_IN
        self.pace = Pace(calibration, arena.horizon, usual, arena.longest)

    def run(self) -> None:
        """Planned rounds are dear, so only the most promising attack gets overtime, at the end."""
        arena, (suspects, any_is_exposed) = self.arena, self._suspects()
        effort = self.rounds // (_EFFORT_ONE_IN if any_is_exposed else _EFFORT_IF_DEFENDED_ONE_IN)
        unfinished: list[_PausedAttack] = []
        for attack in self._attacks(suspects):
            pacer, planner = Pacer(self.pace), self._planner(attack, seed := arena.hunt.seed())
            length = Length(pacer.length.first, partial(self._more, pacer, planner, effort))
            transcript = arena.hunt.play(planner, length=length)
            arena.note(TranscriptArray.of_one(transcript))
            pacer.finish(transcript)
            if pacer.peaks.max() <= 1 and pacer.is_closing_in():
                unfinished.append(_PausedAttack(pacer.prospect, attack, seed))
            if (effort := effort - planner.effort - _EFFORT_OF_A_START) <= 0:
                break
        if unfinished:
            _, attack, seed = max(unfinished, key=lambda game: game.prospect)
            overtime = min(self.pace.overtime, 2 * self.rounds)
            pace = Pace(self.calibration, arena.horizon, self.pace.longest, overtime)
            arena.meet(self._planner(attack, seed), length=Pacer(pace).length)

    def _planner(self, attack: Attack, seed: int) -> Planner:
        # Before a horizon, passing the bound is no reason to stop.
        bounds = self.pace.bounds * np.inf if self.arena.horizon else self.pace.bounds
        return Planner(self.arena.rules, self.model, attack, bounds, np.random.default_rng(seed))

    def _more(self, pacer: Pacer, planner: Planner, effort: int, game: Game) -> int:
        """What the pace would give, as far as the effort allows."""
        wanted = pacer.more(game)
        if self.arena.horizon and pacer.prospect > _LIKELY_AT_THE_HORIZON:
            return wanted if pacer.seen < self.rounds else 0
        is_worth_it = pacer.seen < self.pace.longest or pacer.peaks.max() > _NEAR
        return wanted if is_worth_it and planner.effort < effort else 0

    def _suspects(self) -> tuple[list[int], bool]:
        """The least defended tests, and whether any is exposed.

        K29 keeps a test's summed error within ‖c‖ max ‖Φ‖ √T, which is compared with the bound.
        """
        rules, model, bounds = self.arena.rules, self.model, self.pace.bounds
        x = places.corners([], range(rules.dim), rules.features, _REACH_POINTS, self.arena.rng)
        p = np.tile(np.linspace(0, 1, _REACH_FORECASTS), len(x))
        reach = np.linalg.norm(model.features(x.repeat(_REACH_FORECASTS, axis=0), p), axis=1).max()
        shares = model.norms() * reach * (np.sqrt(np.arange(1, len(bounds) + 1)) / bounds).max()
        order = np.argsort(-shares)[:_SUSPECTS].tolist()
        least = max(_EXPOSED, shares.max() * _OF_THE_MOST_EXPOSED)
        exposed = [test for test in order if shares[test] > least]
        return exposed or order, bool(exposed)

    def _attacks(self, suspects: list[int]) -> Iterator[Attack]:
        """Each moves the features that its test and that test's partners read, and some others."""
        rules, rng, tests = self.arena.rules, self.arena.rng, self.calibration.tests
        for attempt in range(_ATTEMPTS):
            others = _OTHER_FEATURES[attempt % len(_OTHER_FEATURES)]
            caution = _CAUTIONS[attempt % len(_CAUTIONS)]
            for test in suspects:
                related = [tests[test], *self.model.partners(test)[:_PARTNERS]]
                needed = places.features_read(related)[:_MOST_NEEDED]
                moved = list(dict.fromkeys([*needed, *rng.permutation(rules.dim).tolist()]))
                moved = moved[: max(len(needed), 1) + others]
                x = places.corners(tests, moved, rules.features, _MOST_POINTS, rng)
                yield from (Attack(tests[test], sign, x, caution) for sign in (1, -1))
