"""Where the forecasts fit a K29 on the score's tests, plan moves ahead on that fit."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from perfcal.impl.language.formula import jumps_in_p
from perfcal.impl.spaces import UNIT
from perfcal.impl.transcript import Floats, TranscriptArray
from perfcal.properties.search import places
from perfcal.properties.search.adversaries.interface import Game, Length
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.pace import Pace, Pacer
from perfcal.properties.search.strategies.planning.planner import Planner
from perfcal.properties.search.strategies.planning.surrogate import Surrogate, identify
from perfcal.verify.promises.score import Calibration

_SUSPECTS = 4

Attack = tuple[int, int, Floats, float]
"""A test, a direction, the points to play, and the planner's caution."""


def play(arena: Arena) -> None:
    calibration, rules = arena.score.calibration(), arena.rules
    if not calibration or jumps_in_p(calibration.tests):
        return
    if rules.outcomes.ends == rules.forecasts.ends == UNIT.ends and (
        model := identify(arena, calibration.tests)
    ):
        _Campaign(arena, calibration, model).run()


class _Campaign:
    """Attacks the tests that the model defends least, each from a few sets of points."""

    def __init__(self, arena: Arena, calibration: Calibration, model: Surrogate) -> None:
        self.arena, self.calibration, self.model = arena, calibration, model
        self.budget = arena.budget.steering
        self.pace = Pace(calibration, arena.horizon, self.budget // 8, arena.longest)

    def run(self) -> None:
        """Planned rounds are dear, so only the most promising plan gets overtime, at the end."""
        suspects, open_to_attack = self._suspects()
        effort = self.budget // 2 if open_to_attack else self.budget // 40
        unfinished: list[tuple[float, Callable[[], Planner]]] = []
        for attack in self._attacks(suspects):
            make = partial(self._planner, attack, int(self.arena.rng.integers(1 << 62)))
            pacer, planner = Pacer(self.pace), make()
            length = Length(pacer.length.first, partial(self._more, pacer, effort, planner))
            transcript = self.arena.hunt.play(planner, length=length)
            self.arena.note(TranscriptArray.of_one(transcript))
            pacer.finish(transcript)
            if pacer.peaks.max() <= 1 and pacer.is_closing_in():
                unfinished.append((pacer.prospect, make))
            if (effort := effort - planner.effort - 10) <= 0:
                break
        if unfinished:
            planner = max(unfinished, key=lambda one: one[0])[1]()
            longest = min(self.pace.overtime, 2 * self.budget)
            pacer = Pacer(Pace(self.calibration, self.arena.horizon, self.pace.longest, longest))
            self.arena.meet(planner, length=pacer.length)

    def _planner(self, attack: Attack, seed: int) -> Planner:
        test, sign, x, caution = attack
        limits = self.pace.bounds * np.inf if self.arena.horizon else self.pace.bounds
        c, rng = self.calibration.tests[test], np.random.default_rng(seed)
        return Planner(self.arena.rules, self.model, c, sign, x, limits, caution, rng)

    def _more(self, pacer: Pacer, effort: int, planner: Planner, game: Game) -> int:
        wanted = pacer.more(game)
        if self.arena.horizon and pacer.prospect > 0.9:
            return wanted if pacer.seen < self.budget else 0
        affordable = planner.effort < effort
        worthwhile = pacer.seen < self.pace.longest or pacer.peaks.max() > 0.7
        return wanted if affordable and worthwhile else 0

    def _suspects(self) -> tuple[list[int], bool]:
        """The least defended tests, and whether K29's own guarantee leaves any of them open."""
        rules, model = self.arena.rules, self.model
        x = places.corners([], range(rules.dim), rules.features, 64, self.arena.rng)
        x = x.repeat(9, axis=0)
        reach = np.linalg.norm(model.features(x, np.resize(np.linspace(0, 1, 9), len(x))), axis=1)
        rounds = np.arange(1, len(self.pace.bounds) + 1)
        shares = model.norms() * reach.max() * (np.sqrt(rounds) / self.pace.bounds).max()
        order = np.argsort(-shares)[:_SUSPECTS].tolist()
        exposed = [test for test in order if shares[test] > max(1.05, shares.max() / 3)]
        return exposed or order, bool(exposed)

    def _attacks(self, suspects: list[int]) -> Iterator[Attack]:
        rules, rng, tests = self.arena.rules, self.arena.rng, self.calibration.tests
        for attempt in range(100):
            for test in suspects:
                needed = places.features_read([tests[test], *self.model.partners(test)[:3]])[:8]
                moved = list(dict.fromkeys([*needed, *rng.permutation(rules.dim).tolist()]))
                moved = moved[: max(len(needed), 1) + (4, 1, 8, 0)[attempt % 4]]
                x = places.corners(tests, moved, rules.features, 243, rng)
                caution = (1.5, 0.0, 0.7, 1.0, 2.5)[attempt % 5]
                yield from ((test, sign, x, caution) for sign in (1, -1))
