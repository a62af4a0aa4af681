"""Definition 3.2: |Σ c(z_t)(y_t − p_t)| ≤ bound(T) for every test c."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, ClassVar, Self

from perfcal.impl.errors import InputError, probability
from perfcal.impl.language import kernel as k
from perfcal.impl.language.clauses import Clause
from perfcal.impl.language.formula import RESIDUAL, Apply, Formula, P, Y
from perfcal.impl.language.parser import parse_bound, parse_tests
from perfcal.impl.spaces import AnySpace
from perfcal.verify.promises.inequality import GAME_OPTIONS, Inequality
from perfcal.verify.promises.options import PromiseOptions, StatedPromise
from perfcal.verify.promises.rules import FINITE
from perfcal.verify.results.certification import Bindings

if TYPE_CHECKING:
    from perfcal.impl.transcript import Transcript
    from perfcal.verify.transcripts.judgement import Judgement


@dataclass(frozen=True, kw_only=True, eq=False)
class Regret(Inequality):
    """It spells all(abs(sum(c*(y - p))) <= bound for c in (tests)) at tolerance 0.

    With a `quantile` Q the residual is 1[y ≤ p] − Q, and a forecast is any finite number. Q is the
    decimal that was typed: 0.8 is 4/5, not the float beside it.
    """

    contracts = ("regret",)
    takes: ClassVar[tuple[str, ...]] = ("tests", "bound", "quantile", *GAME_OPTIONS)
    kind = "regret"
    score_name = "regret, as a share of its bound,"
    plots: ClassVar = {"regret": "The largest summed error of any test, and its bound."}

    tests: k.Tests
    bound: Formula
    quantile: float | None

    @classmethod
    def read(cls, contract: str, options: PromiseOptions) -> Self:
        if options.tests is None or options.bound is None:
            example = '--tests "1, p - 1/2" --bound "sqrt(2*T)"'
            raise InputError(f"contract {contract} needs tests and a bound: {example}")
        if (outcomes := options.read_outcomes()).length or options.read_forecasts(outcomes).length:
            raise InputError(f"contract {contract} is about numbers. For vectors, use --promise")
        text = options.tests if isinstance(options.tests, str) else ", ".join(options.tests)
        tests, bound, residual = parse_tests(text), parse_bound(options.bound), RESIDUAL
        quantile = (
            None if options.quantile is None else probability("the quantile", options.quantile)
        )
        if quantile:
            residual = Apply("+", (Apply("<=", (Y, P)), -Fraction(repr(quantile))))
        sums = (Apply("sum", (Apply("*", (c, residual)),)) for c in tests.formulas)
        return cls(
            clauses=[
                Clause(name, Apply("abs", (total,)), bound, {"c": name})
                for name, total in zip(tests.names, sums, strict=True)
            ],
            needed=k.default_dim(tests),
            texts=(text, options.bound),
            horizon=options.read_horizon(),
            watched=tests.watched,
            tests=tests,
            bound=bound,
            quantile=quantile,
        )

    def stated(self) -> StatedPromise:
        tests, bound = self.texts
        return StatedPromise(tests=tests, bound=bound, quantile=self.quantile, horizon=self.horizon)

    def statement(self) -> str:
        quantile = f" of the quantile {self.quantile}" if self.quantile else ""
        return f"regret bound {self.texts[1]} for the tests {self.texts[0]}{quantile}{self.when}"

    def headline(self) -> str:
        return "regret bound"

    def dim(self, stated: int | None) -> int:
        k.require_dim(self.tests, dim := self.needed if stated is None else stated)
        return dim

    def explain(self, transcript: Transcript, judgement: Judgement) -> tuple[str, Bindings]:
        breach = self.breach(transcript, judgement.comparators)
        residual = f"1[y ≤ p] − {self.quantile}" if self.quantile else "y − p"
        return (
            f"For the test c = {breach.part.clause.name}, Σ c ({residual}) = {breach.sums[0]:.4g} "
            f"after round {len(transcript)}; the bound allows ±{breach.right:.4g}."
        ), breach.bindings

    def forecasts(self, outcomes: AnySpace) -> AnySpace:
        return FINITE if self.quantile else outcomes

    def require_sensible(self, sample: Transcript) -> None:
        from perfcal.verify.inequalities import judging

        if where := judging.first_negative(self.bound, self.horizon):
            raise InputError(f"bad bound: it is below 0 at T = {where}")


class BatchRegret(Regret):
    """Theorem 3.4: what that regret implies for the batch predictor."""

    contracts = ("batch",)
    takes = ("tests", "bound")

    def statement(self) -> str:
        return f"batch bound that follows from the {super().statement()}"
