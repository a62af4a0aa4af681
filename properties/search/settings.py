"""Everything that defines one certification, checked once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from perfcal.impl.errors import InputError, non_negative, one_of, whole
from perfcal.impl.progress import notice
from perfcal.impl.transcript import Transcript
from perfcal.properties.search.adversaries.interface import Player, Scripted
from perfcal.properties.search.adversaries.phases import FEATURES, Adversary, Phase
from perfcal.properties.search.budget import BUDGETS, Budget, LongGame
from perfcal.properties.targets.connection import Connection
from perfcal.properties.targets.loading import load_kernel
from perfcal.properties.targets.target import Target
from perfcal.verify.certificates.json_limits import most_listed_rounds
from perfcal.verify.promises.promise import Promise
from perfcal.verify.promises.rules import Game
from perfcal.verify.promises.specification import Terms, read_terms, stated
from perfcal.verify.results.common import Json

_COSTLY = 200
SEEDS = 1 << 31


@dataclass(frozen=True, kw_only=True)
class Settings:
    target: Target
    terms: Terms
    max_rounds: int | None
    budget: str
    timeout: float
    seed: int
    run_seed: int | None = None
    """What a randomised target is seeded with, unless a game says otherwise."""

    @property
    def promise(self) -> Promise:
        return self.terms.promise

    @property
    def game(self) -> Game:
        return self.terms.game

    @property
    def plan(self) -> Budget:
        return BUDGETS[self.budget]

    @property
    def long_games(self) -> list[LongGame]:
        pairwise = self.promise.pair_cost(self.game.dim)
        return self.plan.long_pairwise if pairwise else self.plan.long_games

    def connect(self) -> Connection:
        return Connection(self.target, self.game, self.timeout, self.run_seed)

    def adversary(self, phases: list[Phase], seed: int) -> Adversary:
        return Adversary(phases, seed, self.game.dim, self.game.domain, self.game.binary)

    def player(self, phases: list[Phase], seed: int) -> Player:
        (x, respond), game = self.adversary(phases, seed).game(), self.game
        return Scripted(x, lambda t, p: game.outcome(respond(t, game.share(p))))

    def limited(self, rounds: int) -> int:
        caps = (self.max_rounds, self.promise.horizon, self.affordable)
        return min([rounds, *filter(None, caps)])

    @cached_property
    def affordable(self) -> int | None:
        """For a promise that is costly for every pair of rounds, the longest game worth judging."""
        work = self.promise.pair_cost(self.game.dim)
        return max(8, int((2e7 * self.plan.seconds / work) ** 0.5)) if work > _COSTLY else None

    def with_promise(self, promise: Promise) -> "Settings":
        return replace(self, terms=replace(self.terms, promise=promise))

    def with_game(self, game: Game) -> "Settings":
        return replace(self, terms=replace(self.terms, game=game))


def settle(given: Json, read: Callable[[Json], Terms] = read_terms) -> Settings:
    """From the arguments of `certify` or `measure` that were given."""
    style = given.get("style", "online")
    target = Target.of(given.get("target"), given.get("command"), style, given.get("python"))
    implied = {
        "kernel": given.get("kernel") and load_kernel(given["kernel"]),
        "domain": given.get("domain") or "ball",
        "binary": given.get("binary") or target.binary,
    }
    terms, seed = read(stated(given | implied)), whole("the seed", given["seed"], 0)
    if not (timeout := non_negative("the time-out", given["timeout"])):
        raise InputError("the time-out must be above 0")
    settings = Settings(
        target=target,
        terms=terms,
        max_rounds=whole("max-rounds", given["max_rounds"], 1) if "max_rounds" in given else None,
        budget=one_of("budget", given["budget"], BUDGETS),
        timeout=timeout,
        seed=seed,
        run_seed=seed % SEEDS if terms.randomised else None,
    )
    _require_playable(settings)
    return settings


def _require_playable(settings: Settings) -> None:
    promise, dim = settings.promise, settings.game.dim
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
    x, _ = settings.adversary([Phase(3, features=rule) for rule in FEATURES], 0).game()
    middle = np.full(len(x), np.mean(settings.game.outcomes))
    promise.require_sensible(Transcript(x, middle, middle))
