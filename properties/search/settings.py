"""Everything that defines one search, checked once. It is all that a job needs, so it pickles."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from perfcal.impl.errors import InputError, non_negative, one_of, whole
from perfcal.impl.progress import notice
from perfcal.impl.spaces import Simplex
from perfcal.impl.transcript import Transcript
from perfcal.properties.search.adversaries.long_games import LongGame
from perfcal.properties.search.adversaries.phases import Adversary, Phase
from perfcal.properties.search.budget import BUDGETS, Budget
from perfcal.properties.search.places import FEATURE_STYLES, random_outcomes
from perfcal.properties.targets.connection import Connection
from perfcal.properties.targets.target import Target
from perfcal.verify.promises.options import PromiseOptions
from perfcal.verify.promises.promise import Promise
from perfcal.verify.promises.rules import Rules
from perfcal.verify.promises.specification import Specification, read_specification
from perfcal.verify.promises.stated_spaces import stated_length
from perfcal.verify.results.json_limits import most_listed_rounds, most_packed_rounds

TARGET_SEEDS = 1 << 31
"""A randomised target's seed lies below this, so that it fits any language's integers."""

_COSTLY_PAIR = 200
"""Operations. A kernel that needs more for each pair of rounds gets shorter games."""

_OPERATIONS_A_SECOND = 2e7
"""On pairs of rounds, for the judge. It is set low, since a search judges many games."""

_LEAST_ROUNDS = 8
"""However costly a kernel is, its games may last this long."""

_LONGEST_DELAY = 10_000
"""Rounds. Every check of conduct plays games that are longer, some a round at a time."""

_SAMPLED_A_STYLE = 16
"""Rounds of each style of features. They only show how large the promise's terms are."""


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """The options of `certify` and `measure` that say how to search, as the user gave them."""

    budget: str
    timeout: float
    seed: int
    max_rounds: int | None = None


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

    @cached_property
    def affordable(self) -> int | None:
        """The longest game that is worth judging, if the promise is costly to judge."""
        operations = self.promise.pair_cost(self.rules.dim)
        if operations <= _COSTLY_PAIR:
            return None
        pairs = _OPERATIONS_A_SECOND * self.budget.seconds / operations
        return max(_LEAST_ROUNDS, int(pairs**0.5))

    @property
    def most_rounds(self) -> int:
        """The longest game that the options allow."""
        caps = (self.max_rounds, self.promise.horizon, self.affordable)
        return min(filter(None, caps), default=sys.maxsize)

    def limited(self, rounds: int) -> int:
        """That many rounds, or as many as a game may have here."""
        return min(rounds, self.most_rounds)

    @property
    def longest_witness(self) -> int:
        """The most rounds that a certificate can hold.

        Packing makes room for more, but needs a forecast in every round. It is not used for a K29,
        whose witness is never that long, or for a randomised target, whose verdict rests on many
        runs and not on one long game.
        """
        if self.target.shows_forecasts and self.promise.cumulative and not self.spec.randomised:
            return most_packed_rounds(self.rules.width)
        return most_listed_rounds(self.rules.width)

    def full_game(self, budget: Budget) -> int:
        """The longest game of that budget's strategies. The wait for the first update is extra."""
        return min(budget.overtime + self.rules.delay, self.longest_witness)

    def connect(self) -> Connection:
        return Connection(self.target, self.rules, self.timeout, self.run_seed)

    def adversary(self, phases: list[Phase], seed: int) -> Adversary:
        """The adversary that plays these phases within the rules."""
        return Adversary(phases, seed, self.rules.dim, self.rules.domain, self.rules.binary)

    def with_promise(self, promise: Promise) -> "Settings":
        return replace(self, spec=replace(self.spec, promise=promise))

    def with_rules(self, rules: Rules) -> "Settings":
        return replace(self, spec=replace(self.spec, rules=rules))


def read_settings(
    target: Target,
    stated: PromiseOptions,
    search: SearchOptions,
    read: Callable[[PromiseOptions], Specification] = read_specification,
) -> Settings:
    """Check the options. `measure` has a `read` of its own, since it has no promise."""
    if target.binary and stated.outcomes is None and stated_length("forecasts", stated.forecasts):
        stated = replace(stated, outcomes=stated.forecasts)  # a classifier's outcome is a class
    spec = read(
        replace(
            stated,
            domain=stated.domain or "ball",
            binary=stated.binary or target.binary,
        )
    )
    seed, max_rounds = whole("the seed", search.seed, 0), search.max_rounds
    if not (timeout := non_negative("the time-out", search.timeout)):
        raise InputError("the time-out must be above 0")
    settings = Settings(
        target=target,
        spec=spec,
        max_rounds=None if max_rounds is None else whole("max-rounds", max_rounds, 1),
        budget_name=one_of("budget", search.budget, BUDGETS),
        timeout=timeout,
        seed=seed,
        run_seed=seed % TARGET_SEEDS if spec.randomised else None,
    )
    _require_style_fits(target, spec.rules)
    _require_playable(settings)
    return replace(settings, spec=spec.at_scale_of(_sample(settings), stated))


def _require_style_fits(target: Target, rules: Rules) -> None:
    if not rules.has_vectors:
        return
    if target.style == "river-regressor":
        raise InputError("style river-regressor is for numbers: for vectors, use the online style")
    are_classes = (
        isinstance(rules.forecasts, Simplex) and rules.outcomes == rules.forecasts.at_corners()
    )
    if target.binary and not are_classes:
        raise InputError(
            f"style {target.style} gives a chance for each class, so --forecasts and --outcomes "
            'must be one simplex, as in --forecasts "simplex(3)"'
        )


def _require_playable(settings: Settings) -> None:
    promise, dim = settings.promise, settings.rules.dim
    if (horizon := promise.horizon) and settings.limited(horizon) < horizon:
        raise InputError("--max-rounds is below --horizon, so no game could reach the promise")
    if horizon and horizon > (most := most_listed_rounds(width := settings.rules.width)):
        raise InputError(f"with {width} numbers a round the horizon has a limit of {most:,} rounds")
    # A witness may hold two games, each of which outlasts the delay.
    longest_delay = min(_LONGEST_DELAY, most_listed_rounds(settings.rules.width) // 3)
    if settings.rules.delay > longest_delay:
        raise InputError(f"--delay has a limit of {longest_delay:,} rounds for such a game")
    if settings.affordable:
        notice(
            f"This kernel takes about {promise.pair_cost(dim):,} operations for each pair of "
            f"rounds, so games are fewer and end by round {settings.affordable:,}. "
            "Expect up to a few minutes."
        )
    x, _ = settings.adversary([Phase(3, features=style) for style in FEATURE_STYLES], 0).game()
    middle = np.full(len(x), settings.rules.outcomes.entries.centre)
    promise.require_sensible(Transcript(x, middle, middle))


def _sample(settings: Settings) -> Transcript:
    """Rounds from all over the spaces, whatever the seed.

    Forecasts keep to the narrower of the two ranges, since a wide one would make every term large.
    """
    rules, rng = settings.rules, np.random.default_rng(0)
    phases = [Phase(_SAMPLED_A_STYLE, features=style) for style in FEATURE_STYLES]
    x, _ = settings.adversary(phases, 0).game()
    ranges = rules.forecasts.entries.ends, rules.outcomes.entries.ends
    low, high = min(ranges, key=lambda ends: ends[1] - ends[0])
    shape = (len(x), rules.forecasts.length) if rules.forecasts.length else len(x)
    y = np.array(random_outcomes(rules.outcomes, len(x), rng))
    return Transcript(x, rng.uniform(low, high, shape), y)
