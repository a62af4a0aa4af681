"""Everything that defines one certification, checked once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from perfcal.impl.errors import InputError, non_negative, one_of, whole
from perfcal.impl.progress import notice
from perfcal.impl.transcript import Transcript
from perfcal.properties.search.adversaries.interface import Player, Scripted
from perfcal.properties.search.adversaries.phases import Adversary, Phase
from perfcal.properties.search.budget import BUDGETS, Budget, LongGame
from perfcal.properties.search.places import FEATURE_STYLES
from perfcal.properties.targets.connection import Connection
from perfcal.properties.targets.loading import load_kernel
from perfcal.properties.targets.target import Target
from perfcal.verify.certificates.json_limits import most_listed_rounds
from perfcal.verify.promises.promise import Promise
from perfcal.verify.promises.rules import Rules
from perfcal.verify.promises.specification import Specification, read_specification, stated
from perfcal.verify.results.common import Json

_COSTLY = 200
SEEDS = 1 << 31


@dataclass(frozen=True, kw_only=True)
class Settings:
    target: Target
    spec: Specification
    max_rounds: int | None
    budget_name: str
    timeout: float
    seed: int
    run_seed: int | None = None
    """What a randomised target is seeded with, unless a game says otherwise."""

    @property
    def promise(self) -> Promise:
        return self.spec.promise

    @property
    def rules(self) -> Rules:
        return self.spec.rules

    @property
    def budget(self) -> Budget:
        return BUDGETS[self.budget_name]

    @property
    def long_games(self) -> list[LongGame]:
        pairwise = self.promise.pair_cost(self.rules.dim)
        return self.budget.long_pairwise if pairwise else self.budget.long_games

    def connect(self) -> Connection:
        return Connection(self.target, self.rules, self.timeout, self.run_seed)

    def adversary(self, phases: list[Phase], seed: int) -> Adversary:
        return Adversary(phases, seed, self.rules.dim, self.rules.domain, self.rules.binary)

    def player(self, phases: list[Phase], seed: int) -> Player:
        (x, respond), rules = self.adversary(phases, seed).game(), self.rules
        return Scripted(x, lambda t, p: rules.outcomes.at(respond(t, rules.outcomes.share_of(p))))

    def limited(self, rounds: int) -> int:
        caps = (self.max_rounds, self.promise.horizon, self.affordable)
        return min([rounds, *filter(None, caps)])

    @cached_property
    def affordable(self) -> int | None:
        """For a promise that is costly for every pair of rounds, the longest game worth judging."""
        work = self.promise.pair_cost(self.rules.dim)
        return max(8, int((2e7 * self.budget.seconds / work) ** 0.5)) if work > _COSTLY else None

    def with_promise(self, promise: Promise) -> "Settings":
        return replace(self, spec=replace(self.spec, promise=promise))

    def with_rules(self, rules: Rules) -> "Settings":
        return replace(self, spec=replace(self.spec, rules=rules))


def settle(given: Json, read: Callable[[Json], Specification] = read_specification) -> Settings:
    """From the arguments of `certify` or `measure` that were given."""
    style = given.get("style", "online")
    target = Target.of(given.get("target"), given.get("command"), style, given.get("python"))
    implied = {
        "kernel": given.get("kernel") and load_kernel(given["kernel"]),
        "domain": given.get("domain") or "ball",
        "binary": given.get("binary") or target.binary,
    }
    spec, seed = read(stated(given | implied)), whole("the seed", given["seed"], 0)
    if not (timeout := non_negative("the time-out", given["timeout"])):
        raise InputError("the time-out must be above 0")
    settings = Settings(
        target=target,
        spec=spec,
        max_rounds=whole("max-rounds", given["max_rounds"], 1) if "max_rounds" in given else None,
        budget_name=one_of("budget", given["budget"], BUDGETS),
        timeout=timeout,
        seed=seed,
        run_seed=seed % SEEDS if spec.randomised else None,
    )
    _require_playable(settings)
    return settings


def _require_playable(settings: Settings) -> None:
    promise, dim = settings.promise, settings.rules.dim
    if (horizon := promise.horizon) and settings.limited(horizon) < horizon:
        raise InputError("--max-rounds is below --horizon, so no game could reach the promise")
    if horizon and horizon > (most := most_listed_rounds(dim)):
        raise InputError(f"with {dim} features the horizon has a limit of {most:,} rounds")
    if settings.affordable:
        notice(
            f"This kernel takes about {promise.pair_cost(dim):,} operations for each pair of "
            f"rounds, so games are fewer and end by round {settings.affordable:,}. "
            "Expect up to a few minutes."
        )
    x, _ = settings.adversary([Phase(3, features=rule) for rule in FEATURE_STYLES], 0).game()
    middle = np.full(len(x), np.mean(settings.rules.outcomes.ends))
    promise.require_sensible(Transcript(x, middle, middle))
