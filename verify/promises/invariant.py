"""The promise of K29 and K29*."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Self, cast

from perfcal.impl.errors import InputError
from perfcal.impl.language import kernel as k
from perfcal.impl.language.formula import Named
from perfcal.impl.language.parser import as_kernel
from perfcal.impl.progress import Progress, silent
from perfcal.verify.promises.options import PromiseOptions, StatedPromise
from perfcal.verify.promises.promise import Promise, Unconfirmed, power_of_ten_above
from perfcal.verify.results.certification import Bindings, JudgedFor
from perfcal.verify.transcripts.exact_tier import Referee, Skeptic
from perfcal.verify.transcripts.screen import screened

if TYPE_CHECKING:
    from perfcal.impl.transcript import Flags, Floats, Transcript, TranscriptArray
    from perfcal.verify.transcripts.judgement import Judgement

_COST_OF_A_GAME, _COST_OF_A_FEATURE, _COST_OF_AN_OPERATION = 6e5, 100, 5
"""Nanoseconds, fitted to timings. A game is dear, since it is scored by the judge itself."""


def _absent(*point: object) -> float:
    raise Unconfirmed("the kernel was written in Python, and a certificate holds no code")


NOT_STORED = k.KernelFunction(_absent)
"""Stands for a kernel that was written in Python, when a certificate is read."""


@dataclass(frozen=True)
class Invariant(Promise):
    """Each defect is at most τ, and N_t ≤ V_t + 2τt at each prefix.

    N_t − V_t is at most twice the sum of the defects so far (claims prop-1-approximate and
    k29star). So a prefix can only break at or after a round that does, and the first violation
    is always a defect.
    """

    contracts = ("k29", "k29star")
    takes = ("kernel", "tolerance")
    kind = "invariant"
    score_name = "defect"
    cumulative = False
    plots: ClassVar = {
        "regret": "The worst error of any test of norm 1, and its bound. They can be equal.",
        "defects": "The most that an outcome could gain in each round.",
    }

    kernel: k.Kernel
    tolerance: float
    star: bool = False
    text: str | None = None

    @classmethod
    def read(cls, contract: str, options: PromiseOptions) -> Self:
        if (kernel := options.kernel) is None:
            raise InputError(f'contract {contract} needs a kernel: --kernel "poly(p, degree=3)"')
        tolerance = options.read_tolerance()
        text = kernel if isinstance(kernel, str) else None
        return cls(as_kernel(kernel), tolerance, contract == "k29star", text)

    @property
    def name(self) -> str:
        return "k29star" if self.star else "k29"

    @cached_property
    def watched(self) -> Sequence[Named]:  # type: ignore[override]
        listed = (term for term in k.terms(self.kernel) if isinstance(term, k.Tests))
        return [named for tests in listed for named in tests.watched]

    def stated(self) -> StatedPromise:
        return StatedPromise(kernel=self.text, tolerance=self.tolerance)

    def statement(self) -> str:
        kernel = self.text or "your own kernel"
        return f"{self.name} contract for {kernel} at tolerance {self.tolerance:g}"

    def headline(self) -> str:
        return f"{self.name} invariant"

    def dim(self, stated: int | None) -> int:
        k.require_dim(self.kernel, dim := k.default_dim(self.kernel) if stated is None else stated)
        return dim

    def judge(self, transcript: Transcript, progress: Progress = silent) -> Judgement:
        from perfcal.verify.transcripts import defects

        return defects.judge(self.skeptic(transcript.dim), transcript, progress)

    def explain(self, transcript: Transcript, judgement: Judgement) -> tuple[str, Bindings]:
        from perfcal.verify.transcripts.defects import signed_s

        p, defect = float(transcript.p[-1]), judgement.score[len(transcript) - 1]
        up = p == 0 or (
            p < 1 and signed_s(self.kernel, self.star, transcript, transcript.p)[-1] > 0
        )
        name, size = "S*" if self.star else "S", defect / (1 - p) if up else -defect / p
        return (
            f"{name}(p) = {size:.3g} {'>' if up else '<'} 0 at p = {p:.10g}, so an outcome of "
            f"{int(up)} gains {defect:.3g}; the tolerance is {self.tolerance:g}."
        ), {}

    def at_scale_of(self, sample: Transcript) -> Self:
        """Every defect is in proportion to the kernel's values."""
        from perfcal.verify.transcripts.float_tier import largest_value

        if not 0 < (size := largest_value(self.kernel, sample)) < 1:
            return self
        return replace(self, tolerance=float(f"{self.tolerance * power_of_ten_above(size):.0e}"))

    def was_idle(self, active: Collection[str], games: Sequence[Transcript]) -> bool:
        from perfcal.verify.transcripts.float_tier import largest_value

        has_idle_tests = self.watched and self.lookout.idle(active)
        return bool(has_idle_tests) and not any(largest_value(self.kernel, game) for game in games)

    def excess_and_rounding(
        self, game: Transcript, comparators: Sequence[JudgedFor], error: float
    ) -> tuple[float, float]:
        """S adds up an error for each round, times one of the kernel's values."""
        from perfcal.verify.transcripts.float_tier import largest_value

        defect = float(self.judge(game).score[-1])
        return defect, error * len(game) * largest_value(self.kernel, game)

    def skeptic(self, dim: int) -> Skeptic:
        return Skeptic(self.kernel, dim, self.star, self.tolerance)

    def referee(self, dim: int, comparators: Sequence[JudgedFor] = ()) -> Referee:
        if self.kernel is NOT_STORED:
            _absent()
        exact = self.skeptic(dim)
        return exact if isinstance(self.kernel, k.Own) else screened(exact, dim)

    @property
    def score_limit(self) -> float:
        return self.tolerance

    @property
    def parts(self) -> list[str]:
        return ["defect"]

    def scores(self, games: TranscriptArray) -> tuple[Floats, Floats]:
        from perfcal.verify.transcripts import defects

        shares = defects.shares(self.judge, self.tolerance, games)[None]
        return shares, shares

    def unclear(self, games: TranscriptArray) -> Flags:
        return cast("Flags", self.scores(games)[0][0] > 1)

    def work(self, rounds: int, dim: int) -> float:
        pairs = self.pair_cost(dim) * rounds * _COST_OF_AN_OPERATION
        return _COST_OF_A_GAME + rounds * (
            pairs or _COST_OF_A_FEATURE * k.feature_count(self.kernel, dim)
        )

    def pair_cost(self, dim: int) -> int:
        return 0 if k.has_small_map(self.kernel, dim) else k.work_per_pair(self.kernel, dim)

    def trusted(self) -> list[str]:
        own = isinstance(self.kernel, k.Own)
        return ["the values of your own kernel, taken as exact"] if own else []

    def require_sensible(self, sample: Transcript) -> None:
        from perfcal.verify.transcripts.kernel_validity import require_kernel

        if isinstance(self.kernel, k.KernelFunction):
            require_kernel(self.kernel, sample.x)
