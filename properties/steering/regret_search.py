"""The search for a game that breaks a regret bound: plans on a surrogate, then tuned policies."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from perfcal.impl.language.formula import jumps_in_p
from perfcal.impl.transcript import Floats, Transcript
from perfcal.properties.hunting.players import Player
from perfcal.properties.hunting.settings import Settings
from perfcal.properties.steering import places
from perfcal.properties.steering.pace import Pace, Run
from perfcal.properties.steering.planner import Planner
from perfcal.properties.steering.policies import Follower, Policy, Proposer
from perfcal.properties.steering.surrogate import Surrogate, identify

_ELITE = 6
_SUSPECTS = 4


Attack = tuple[int, int, Floats, float]
"""A test, a direction, the points to play, and the planner's caution."""


class Tried(NamedTuple):
    policy: Policy
    rounds: int
    share: float
    prospect: float


class Search:
    """`play` runs a game. `keep` gets each game that comes nearer to the bound on some test."""

    def __init__(
        self,
        settings: Settings,
        play: Callable[[Player], Transcript],
        keep: Callable[[Transcript], object],
        rng: Generator,
        overtime: int,
    ) -> None:
        self.settings, self.play, self.keep, self.rng = settings, play, keep, rng
        self.budget = settings.plan.steering
        self.pace = Pace(settings, min(self.budget // 8, overtime), overtime)
        self.nearest = self.pace.best
        self.tried: list[Tried] = []
        self.unfinished: list[tuple[float, Callable[[], Planner]]] = []

    def _game(self, player: Player, run: Run) -> Run:
        record = self.play(player)
        run.catch_up(player)
        if (run.peaks > np.minimum(self.nearest * 1.001, 0.999)).any():
            self.nearest = np.maximum(self.nearest, run.peaks)
            self.keep(record)
        self.pace.best = np.maximum(self.pace.best, run.peaks)
        return run

    def tune_policies(self) -> None:
        """The plain policies get up to 60% of the rounds, and tuning gets the rest."""
        proposer, spent = Proposer(self.settings, self.rng), 0
        plain = proposer.plain()
        budget = max(self.budget, 3 * (self.settings.promise.horizon or 0))
        while spent < budget:
            policy = next(plain, None) if spent < 0.6 * budget else None
            if policy is None and self.rng.random() < 0.5:
                best = self.best()
                policy = proposer.varied(best[self.rng.integers(len(best))].policy)
            policy = policy or proposer.random()
            player = Follower(self.settings, policy, int(self.rng.integers(1 << 62)))
            run = self._game(player, Run(self.pace, player))
            self.tried.append(Tried(policy, run.seen, float(run.peaks.max()), run.prospect))
            spent += min(run.seen, self.pace.longest) + 10

    def best(self) -> list[Tried]:
        """Those that went furthest, and then looked most promising."""
        return sorted(self.tried, key=lambda t: (t.share > 1, t.rounds, t.prospect))[::-1][:_ELITE]

    def plan_ahead(self) -> None:
        """Attack the tests that the surrogate defends least, each from a few sets of points."""
        s = self.settings
        if s.regret.quantile is not None or jumps_in_p(s.regret.tests.formulas):
            return
        if not (model := identify(s, self.play, self.rng)):
            return
        suspects, open_to_attack = self._suspects(model)
        effort = self.budget // 2 if open_to_attack else self.budget // 40
        for attack in self._attacks(model, suspects):
            make = partial(self._planner, model, attack, int(self.rng.integers(1 << 62)))
            run = Run(self.pace, player := make())
            player.more = partial(self._more, run, effort)
            self._game(player, run)
            if run.peaks.max() <= 1 and run.closing_in():
                self.unfinished.append((run.prospect, make))
            if (effort := effort - player.effort - 10) <= 0:
                break
        self.pace = Pace(s, self.pace.longest, self.pace.overtime)  # policies compete afresh

    def finish_plan(self) -> None:
        """Planned rounds are dear, so a plan gets overtime only once all else has failed."""
        if self.unfinished:
            player = max(self.unfinished, key=lambda one: one[0])[1]()
            pace = Pace(self.settings, self.pace.longest, min(self.pace.overtime, 2 * self.budget))
            self._game(player, Run(pace, player))

    def _planner(self, model: Surrogate, attack: Attack, seed: int) -> Planner:
        test, sign, x, caution = attack
        limits = self.pace.limits * np.inf if self.settings.promise.horizon else self.pace.limits
        rng = np.random.default_rng(seed)
        return Planner(self.settings, model, test, sign, x, limits, caution, rng)

    def _more(self, run: Run, effort: int, player: Player) -> int:
        wanted = run.more(player)
        if self.settings.promise.horizon and run.prospect > 0.9:
            return wanted if run.seen < self.budget else 0
        affordable = isinstance(player, Planner) and player.effort < effort
        return (
            wanted if affordable and (run.seen < self.pace.longest or run.peaks.max() > 0.7) else 0
        )

    def _suspects(self, model: Surrogate) -> tuple[list[int], bool]:
        """The least defended tests, and whether K29's own guarantee leaves any of them open."""
        s = self.settings
        x = places.corners([], range(s.game.dim), s.game.dim, s.game.domain, 64, self.rng).repeat(
            9, axis=0
        )
        reach = np.linalg.norm(model.features(x, np.resize(np.linspace(0, 1, 9), len(x))), axis=1)
        rounds = np.arange(1, len(self.pace.limits) + 1)
        shares = model.norms() * reach.max() * (np.sqrt(rounds) / self.pace.limits).max()
        order = np.argsort(-shares)[:_SUSPECTS].tolist()
        exposed = [test for test in order if shares[test] > max(1.05, shares.max() / 3)]
        return exposed or order, bool(exposed)

    def _attacks(self, model: Surrogate, suspects: list[int]) -> Iterator[Attack]:
        s, tests = self.settings, self.settings.regret.tests.formulas
        for attempt in range(100):
            for test in suspects:
                needed = places.coordinates([tests[test], *model.partners(test)[:3]])[:8]
                moved = list(dict.fromkeys([*needed, *self.rng.permutation(s.game.dim).tolist()]))
                moved = moved[: max(len(needed), 1) + (4, 1, 8, 0)[attempt % 4]]
                x = places.corners(tests, moved, s.game.dim, s.game.domain, 243, self.rng)
                yield from (
                    (test, sign, x, (1.5, 0.0, 0.7, 1.0, 2.5)[attempt % 5]) for sign in (1, -1)
                )
