"""Definition 3.2: |Σ c(z_t)(y_t − p_t)| ≤ bound(T) for every test c."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Self

from perfcal.impl.errors import InputError, probability, whole
from perfcal.impl.language import kernel as k
from perfcal.impl.language.parser import parse_bound, parse_tests
from perfcal.impl.progress import Progress, silent
from perfcal.verify.promises.game import FINITE, Range
from perfcal.verify.promises.promise import Promise
from perfcal.verify.results.certification import Approach
from perfcal.verify.results.common import Json
from perfcal.verify.transcripts.exact_tier import Ledger, as_written

if TYPE_CHECKING:
    from perfcal.impl.transcript import Transcript
    from perfcal.verify.transcripts.judgement import Judgement
    from perfcal.verify.transcripts.sums import Sums


@dataclass(frozen=True)
class Regret(Promise):
    """With a `quantile` Q the residual is 1[y ≤ p] − Q, and a forecast is any finite number."""

    contracts = ("regret",)
    takes: ClassVar[tuple[str, ...]] = ("tests", "bound", "quantile", "horizon", "randomised")
    kind = "regret"
    score_name = "regret, as a share of its bound,"
    plots: ClassVar = {"regret": "The largest summed error of any test, and its bound."}

    tests_text: str
    bound_text: str
    quantile: float | None = None
    horizon: int | None = None

    @classmethod
    def read(cls, contract: str, given: Json) -> Self:
        if not {"tests", "bound"} <= given.keys():
            example = '--tests "1, p - 1/2" --bound "sqrt(2*T)"'
            raise InputError(f"contract {contract} needs tests and a bound: {example}")
        tests = given["tests"] if isinstance(given["tests"], str) else ", ".join(given["tests"])
        quantile = probability("the quantile", given["quantile"]) if "quantile" in given else None
        horizon = whole("the horizon", given["horizon"], 1) if "horizon" in given else None
        return cls(tests, given["bound"], quantile, horizon)

    @cached_property
    def tests(self) -> k.Tests:
        return parse_tests(self.tests_text)

    @cached_property
    def sums(self) -> Sums:
        from perfcal.verify.transcripts.sums import Sums

        bound = parse_bound(self.bound_text)
        return Sums(self.tests, bound, as_written(self.quantile), self.horizon)

    @property
    def residual(self) -> str:
        return "y − p" if self.quantile is None else f"1[y ≤ p] − {self.quantile}"

    def fields(self) -> Json:
        texts = {"tests": self.tests_text, "bound": self.bound_text}
        return {**texts, "quantile": self.quantile, "horizon": self.horizon}

    def statement(self) -> str:
        quantile = f" of the quantile {self.quantile}" if self.quantile else ""
        when = f", at round {self.horizon:,} alone" if self.horizon else ""
        return f"regret bound {self.bound_text} for the tests {self.tests_text}{quantile}{when}"

    def headline(self) -> str:
        return "regret bound"

    def dim(self, stated: int | None) -> int:
        k.require_dim(self.tests, dim := k.default_dim(self.tests) if stated is None else stated)
        return dim

    def judge(self, record: Transcript, progress: Progress = silent) -> Judgement:
        return self.sums.judge(record)

    def explain(self, record: Transcript, judgement: Judgement) -> str:
        sums = self.sums.sums(record).mid[:, -1]
        worst = int(abs(sums).argmax())
        return (
            f"For the test c = {self.tests.names[worst]}, Σ c ({self.residual}) = "
            f"{sums[worst]:.4g} after round {len(record)}; the bound allows "
            f"±{judgement.bound[-1]:.4g}."
        )

    def referee(self, dim: int) -> Ledger:
        bound = parse_bound(self.bound_text)
        return Ledger(self.tests, bound, as_written(self.quantile), self.horizon)

    def forecasts(self, outcomes: Range) -> Range:
        return outcomes if self.quantile is None else FINITE

    def require_sensible(self, sample: Transcript) -> None:
        if (negative := self.sums.limits(10_000).high < 0).any():
            where = self.horizon or negative.argmax() + 1
            raise InputError(f"bad bound: it is below 0 at T = {where}")

    def approaches(self, records: Sequence[Transcript]) -> list[Approach]:
        from perfcal.verify.transcripts.approach import approaches

        return approaches(self.sums, records)


class BatchRegret(Regret):
    """Theorem 3.4: what that regret implies for the batch predictor."""

    contracts = ("batch",)
    takes = ("tests", "bound")

    def statement(self) -> str:
        return f"batch bound that follows from the {super().statement()}"
