"""Everything that defines one certification, checked once."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from perfcal.impl.errors import InputError, non_negative, one_of, probability, whole
from perfcal.impl.language import kernel as k
from perfcal.impl.language.parser import KernelLike, as_kernel, parse_bound, parse_tests
from perfcal.impl.performative.batch import NO_RANDOMISED_BATCH
from perfcal.impl.progress import notice
from perfcal.properties.hunting.adversaries import DOMAINS, FEATURES, Adversary, Phase
from perfcal.properties.hunting.budget import BUDGETS, Budget
from perfcal.properties.hunting.players import Player, Scripted
from perfcal.properties.targets.connection import Connection
from perfcal.properties.targets.loading import load_kernel
from perfcal.properties.targets.target import Target
from perfcal.verify.certificates.json_limits import most_listed_rounds
from perfcal.verify.transcripts.contracts import Contract, Invariant, Regret
from perfcal.verify.transcripts.exact_tier import as_written
from perfcal.verify.transcripts.kernel_validity import require_kernel

CONTRACTS = ("k29", "k29star", "regret", "batch")
DEFAULT_TOLERANCE = 1e-6
_COSTLY = 200
SEEDS = 1 << 31


@dataclass(frozen=True, kw_only=True)
class Settings:
    target: Target
    name: str
    """The contract's name."""
    contract: Contract
    kernel: str | None
    tests: str | None
    bound: str | None
    tolerance: float
    dim: int
    domain: str
    binary: bool
    max_rounds: int | None
    budget: str
    timeout: float
    seed: int
    randomised: bool = False
    alternating: bool = False
    horizon: int | None = None
    quantile: float | None = None
    run_seed: int | None = None
    """What a randomised target is seeded with, unless a game says otherwise."""

    @property
    def plan(self) -> Budget:
        return BUDGETS[self.budget]

    def connect(self) -> Connection:
        return Connection(
            self.target, self.dim, self.timeout, self.quantile is not None, self.run_seed
        )

    def adversary(self, phases: list[Phase], seed: int) -> Adversary:
        return Adversary(phases, seed, self.dim, self.domain, self.binary)

    def player(self, phases: list[Phase], seed: int) -> Player:
        return Scripted(*self.adversary(phases, seed).game())

    @property
    def regret(self) -> Regret:
        if not isinstance(self.contract, Regret):
            raise TypeError(f"contract {self.name} has no tests")
        return self.contract

    def limited(self, rounds: int) -> int:
        return min(
            rounds, self.max_rounds or rounds, self.horizon or rounds, self.affordable or rounds
        )

    @cached_property
    def affordable(self) -> int | None:
        """For a kernel that is costly for every pair of rounds, the longest game worth judging."""
        if not isinstance(self.contract, Invariant) or k.has_small_map(
            self.contract.kernel, self.dim
        ):
            return None
        work = k.work_per_pair(self.contract.kernel, self.dim)
        return max(8, int((2e7 * self.plan.seconds / work) ** 0.5)) if work > _COSTLY else None

    def at_tolerance(self, tolerance: float) -> "Settings":
        if not isinstance(self.contract, Invariant):
            return self
        return replace(self, contract=replace(self.contract, tolerance=tolerance))


def settle(
    target: Target,
    *,
    contract: str,
    kernel: KernelLike | None,
    tolerance: float | None,
    tests: str | None,
    bound: str | None,
    dim: int | None,
    domain: str,
    binary: bool,
    max_rounds: int | None,
    budget: str,
    timeout: float,
    seed: int,
    randomised: bool,
    alternating: bool,
    horizon: int | None,
    quantile: float | None,
) -> Settings:
    terms: Contract
    _require_modes(one_of("contract", contract, CONTRACTS), randomised, horizon, quantile)
    horizon = None if horizon is None else whole("the horizon", horizon, 1)
    quantile = None if quantile is None else probability("the quantile", quantile)
    slack = non_negative("the tolerance", DEFAULT_TOLERANCE if tolerance is None else tolerance)
    if contract in ("k29", "k29star"):
        if kernel is None:
            raise InputError(f'contract {contract} needs a kernel: --kernel "poly(p, degree=3)"')
        if tests is not None or bound is not None:
            raise InputError("--tests and --bound belong to --contract regret and batch")
        reads = as_kernel(load_kernel(kernel))
        terms = Invariant(reads, slack, contract == "k29star")
    else:
        if tests is None or bound is None:
            example = '--tests "1, p - 1/2" --bound "sqrt(2*T)"'
            raise InputError(f"contract {contract} needs tests and a bound: {example}")
        if kernel is not None or tolerance:
            raise InputError("--kernel and --tolerance belong to --contract k29 and k29star")
        reads, slack = parse_tests(tests), 0.0
        terms = Regret(reads, parse_bound(bound), as_written(quantile), horizon)
        _require_bound(terms)
    dim = k.default_dim(reads) if dim is None else whole("dim", dim, 0, k.MAX_DIM)
    k.require_dim(reads, dim)
    if not non_negative("the time-out", timeout):
        raise InputError("the time-out must be above 0")
    settings = Settings(
        target=target,
        name=contract,
        contract=terms,
        kernel=kernel if isinstance(kernel, str) and not isinstance(reads, k.Own) else None,
        tests=tests if tests is None or isinstance(tests, str) else ", ".join(tests),
        bound=bound,
        tolerance=slack,
        dim=dim,
        domain=one_of("domain", domain, DOMAINS),
        binary=bool(binary) or target.style in ("river", "sklearn"),
        max_rounds=None if max_rounds is None else whole("max-rounds", max_rounds, 1),
        budget=one_of("budget", budget, BUDGETS),
        timeout=float(timeout),
        seed=whole("the seed", seed, 0),
        randomised=bool(randomised),
        alternating=bool(alternating),
        horizon=horizon,
        quantile=quantile,
        run_seed=int(seed) % SEEDS if randomised else None,
    )
    if horizon and settings.limited(horizon) < horizon:
        raise InputError("--max-rounds is below --horizon, so no game could reach the promise")
    if horizon and horizon > (most := most_listed_rounds(dim)):
        raise InputError(f"with {dim} features the horizon has a limit of {most:,} rounds")
    if settings.affordable:
        notice(
            f"This kernel takes about {k.work_per_pair(reads, dim):,} operations for each pair of "
            f"rounds, so games are fewer and end by round {settings.affordable:,}. "
            "Expect up to a few minutes."
        )
    if isinstance(reads, k.KernelFunction):
        phases = [Phase(3, features=rule) for rule in FEATURES]
        require_kernel(reads, settings.adversary(phases, 0).game()[0])
    return settings


def _require_modes(
    contract: str, randomised: bool, horizon: int | None, quantile: float | None
) -> None:
    if randomised and contract == "batch":
        raise InputError(f"the batch contract cannot take --randomised. {NO_RANDOMISED_BATCH}")
    if contract != "regret" and (randomised or (horizon, quantile) != (None, None)):
        raise InputError("--randomised, --horizon and --quantile go with --contract regret")


def _require_bound(contract: Regret) -> None:
    """A bound below 0 would blame the target for a slip in the formula."""
    with np.errstate(all="ignore"):
        negative = contract.limits(10_000).high < 0
    if negative.any():
        where = contract.horizon or negative.argmax() + 1
        raise InputError(f"bad bound: it is below 0 at T = {where}")
