"""A specification is a promise with the rules under which it is made. This module reads one.

Flags and certificates use the same names, so both become `PromiseOptions` and are read alike.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from perfcal.impl.errors import InputError, one_of, whole
from perfcal.impl.spaces import UNIT, VectorSpace
from perfcal.verify.promises.inequality import Inequality
from perfcal.verify.promises.invariant import NOT_STORED, Invariant
from perfcal.verify.promises.options import RULE_OPTIONS, PromiseOptions
from perfcal.verify.promises.promise import Promise
from perfcal.verify.promises.regret import BatchRegret, Regret
from perfcal.verify.promises.rules import Rules, written
from perfcal.verify.promises.stated_spaces import read_domain
from perfcal.verify.results.certification import SavedSpace

if TYPE_CHECKING:  # recheck does without numpy
    from perfcal.impl.transcript import Transcript

KINDS: list[type[Promise]] = [Invariant, Regret, BatchRegret, Inequality]
CONTRACTS = {name: kind for kind in KINDS for name in kind.contracts}


class StrayField(InputError):
    """A flag or a field that belongs to another kind of promise."""


@dataclass(frozen=True)
class Specification:
    """With `randomised`, the forecast may be a draw. The promise then holds in most runs, or if it
    is `expected` on average over them."""

    contract: str
    promise: Promise
    rules: Rules
    randomised: bool
    expected: bool = False

    @property
    def guesses_draws(self) -> bool:
        """Whether adversaries adapt to a target that draws. For a mean, games are fixed
        beforehand."""
        return self.randomised and not self.expected

    def statement(self) -> str:
        words = " ".join(self.promise.statement().split())
        if self.expected:
            return f"{words}, on average over the target's coins"
        return f"{words}, in most runs" if self.randomised else words

    def at_scale_of(self, sample: Transcript, options: PromiseOptions) -> Self:
        """With a tolerance for numbers like the sample's, unless the options have one."""
        if options.tolerance is not None or options.tolerance_floor is not None:
            return self
        return replace(self, promise=self.promise.at_scale_of(sample))

    def stated_outcomes(self) -> SavedSpace | None:
        """Their space as a certificate stores it, which is only if it is not the default."""
        outcomes = written(self.rules.outcomes)
        return None if outcomes == written(UNIT) else outcomes

    def stated_forecasts(self) -> SavedSpace | None:
        """Their space as a certificate stores it, which is only if it is not the default."""
        forecasts, usual = self.rules.forecasts, self.promise.forecasts(self.rules.outcomes)
        return None if written(forecasts) == written(usual) else written(forecasts)


def contract_of(options: PromiseOptions) -> str:
    default = "k29" if options.promise is None else "promise"
    return one_of("contract", options.contract or default, CONTRACTS)


def read_specification(options: PromiseOptions) -> Specification:
    contract = contract_of(options)
    _refuse_stray_options(contract, options)
    return with_rules(contract, CONTRACTS[contract].read(contract, options), options)


def _refuse_stray_options(contract: str, options: PromiseOptions) -> None:
    """One that was passed over in silence would leave the user believing that it was checked."""
    allowed = ("contract", *RULE_OPTIONS, *CONTRACTS[contract].takes)
    for name, value in options.given().items():
        is_none = name in ("tolerance", "delay") and value == 0  # as a certificate stores it
        if name not in allowed and not is_none:
            owners = [
                f"--contract {other}" for other in CONTRACTS if name in CONTRACTS[other].takes
            ]
            flags = " or ".join(owners).replace("--contract promise", "--promise")
            raise StrayField(f"--{name} can only go with {flags}, not with contract {contract}")


def with_rules(contract: str, promise: Promise, options: PromiseOptions) -> Specification:
    """Read the rules that go with a promise. With no domain, as in a log, x may be anything."""
    dim, outcomes = promise.dim(options.read_dim()), options.read_outcomes()
    rules = Rules(
        features=VectorSpace(dim) if options.domain is None else read_domain(options.domain, dim),
        outcomes=outcomes.at_corners() if options.binary else outcomes,
        forecasts=options.read_forecasts(promise.forecasts(outcomes)),
        alternating=bool(options.alternating),
        delay=whole("the delay", options.delay or 0, 0),
    )
    return Specification(contract, promise, rules, options.draws, bool(options.expected))


def saved_specification(certificate: Mapping[str, object]) -> Specification:
    """A certificate has no kernel where that was written in Python."""
    options = PromiseOptions.among(certificate)
    if options.kernel is None and "kernel" in CONTRACTS[contract_of(options)].takes:
        options = replace(options, kernel=NOT_STORED)
    return read_specification(options)


def inherited(certificate: Mapping[str, object], options: PromiseOptions) -> PromiseOptions:
    """The options, with the gaps filled from a certificate as far as it fits their contract."""
    old_contract = saved_specification(certificate).contract
    if options.contract is None and options.promise is None:
        options = replace(options, contract=old_contract)
    contract = contract_of(options)
    fitting = {*CONTRACTS[contract].takes, *RULE_OPTIONS}
    follows_the_scale = certificate.get("tolerance_floor") is not None
    if follows_the_scale or "tolerance" not in CONTRACTS[old_contract].takes:
        fitting -= {"tolerance", "tolerance_floor"}  # the user chose neither
    old = {name: value for name, value in certificate.items() if name in fitting}
    return PromiseOptions.among(old | options.given() | {"contract": contract})
