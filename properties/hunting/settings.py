"""Everything that defines one certification, checked once."""

from dataclasses import dataclass, replace

import numpy as np

from perfcal.impl.errors import InputError, non_negative, one_of, whole
from perfcal.impl.language import kernel as k
from perfcal.impl.language.formula import evaluate
from perfcal.impl.language.parser import KernelLike, as_kernel, parse_bound, parse_tests
from perfcal.properties.hunting.adversaries import DOMAINS, FEATURES, Adversary, Phase
from perfcal.properties.hunting.budget import BUDGETS, Budget
from perfcal.properties.targets.connection import Connection
from perfcal.properties.targets.target import Target
from perfcal.verify.arithmetic.balls import BALLS, Ball
from perfcal.verify.transcripts.contracts import Contract, Invariant, Regret
from perfcal.verify.transcripts.kernel_validity import require_kernel

CONTRACTS = ("k29", "k29star", "regret", "batch")
DEFAULT_TOLERANCE = 1e-6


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

    @property
    def plan(self) -> Budget:
        return BUDGETS[self.budget]

    def connect(self) -> Connection:
        return Connection(self.target, self.dim, self.timeout)

    def adversary(self, phases: list[Phase], seed: int) -> Adversary:
        return Adversary(phases, seed, self.dim, self.domain, self.binary)

    def limited(self, rounds: int) -> int:
        return min(rounds, self.max_rounds or rounds)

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
) -> Settings:
    terms: Contract
    slack = non_negative("the tolerance", DEFAULT_TOLERANCE if tolerance is None else tolerance)
    if one_of("contract", contract, CONTRACTS) in ("k29", "k29star"):
        if kernel is None:
            raise InputError(f'contract {contract} needs a kernel: --kernel "poly(p, degree=3)"')
        if tests is not None or bound is not None:
            raise InputError("--tests and --bound belong to --contract regret and batch")
        reads = as_kernel(kernel)
        terms = Invariant(reads, slack, contract == "k29star")
    else:
        if tests is None or bound is None:
            example = '--tests "1, p - 1/2" --bound "sqrt(2*T)"'
            raise InputError(f"contract {contract} needs tests and a bound: {example}")
        if kernel is not None or tolerance:
            raise InputError("--kernel and --tolerance belong to --contract k29 and k29star")
        reads, slack = parse_tests(tests), 0.0
        terms = Regret(reads, parse_bound(bound))
        _require_bound(terms)
    dim = k.default_dim(reads) if dim is None else whole("dim", dim, 0, k.MAX_DIM)
    k.require_dim(reads, dim)
    if not non_negative("the time-out", timeout):
        raise InputError("the time-out must be above 0")
    settings = Settings(
        target=target,
        name=contract,
        contract=terms,
        kernel=kernel if isinstance(kernel, str) else None,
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
    )
    if isinstance(reads, k.KernelFunction):
        phases = [Phase(3, features=rule) for rule in FEATURES]
        require_kernel(reads, settings.adversary(phases, 0).game()[0])
    return settings


def _require_bound(contract: Regret) -> None:
    """A bound below 0 would blame the target for a slip in the formula."""
    horizons = np.arange(1.0, 10_001)
    with np.errstate(all="ignore"):
        values = Ball.stack([evaluate(contract.bound, BALLS, (), Ball(horizons))], len(horizons))
        negative = values.high[0] < 0
    if negative.any():
        raise InputError(f"bad bound: it is below 0 at T = {negative.argmax() + 1}")
