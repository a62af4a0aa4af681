"""Judging a regret bound in floats."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from perfcal.impl.language import kernel as k
from perfcal.impl.language.formula import Formula, evaluate
from perfcal.impl.progress import Progress, silent
from perfcal.impl.transcript import Transcript
from perfcal.verify.arithmetic.balls import BALLS, TINY, Ball
from perfcal.verify.transcripts import exact_tier, judgement
from perfcal.verify.transcripts.float_tier import values_of
from perfcal.verify.transcripts.judgement import Flags, Judgement, finite, settle, spread_marks


@dataclass(frozen=True)
class Sums:
    """Definition 3.2: |Σ c(z_t)(y_t − p_t)| ≤ bound(T) for every test c at every prefix T.

    With a `quantile` Q the residual is 1[y ≤ p] − Q. With a `horizon`, only that T counts.
    """

    tests: k.Tests
    bound: Formula
    quantile: Fraction | None = None
    horizon: int | None = None

    def sums(self, record: Transcript) -> Ball:
        if self.quantile is None:
            residuals = Ball(record.y) - Ball(record.p)
        else:
            residuals = Ball((record.y <= record.p).astype(float)) - Ball.of(self.quantile)
        return (values_of(self.tests, record.x, record.p) * residuals).cumsum()

    def limits(self, rounds: int) -> Ball:
        """The bound at each round. With a horizon, it is the bound there that is neared."""
        t = np.full(rounds, float(self.horizon)) if self.horizon else np.arange(1.0, rounds + 1)
        with np.errstate(all="ignore"):
            return Ball.stack([evaluate(self.bound, BALLS, (), Ball(t))], rounds)[0]

    def promised(self, rounds: int) -> Flags:
        t = np.arange(1, rounds + 1)
        return np.asarray(t == self.horizon if self.horizon else t > 0)

    def judge(self, record: Transcript, progress: Progress = silent) -> Judgement:
        k.require_dim(self.tests, record.dim)
        limit, promised = self.limits(len(record)), self.promised(len(record))
        with np.errstate(all="ignore"):
            sums = abs(self.sums(record))
            margin, regret = sums - limit, sums.mid.max(axis=0)
            over = (margin.low > 0).any(axis=0) & promised
            under = (margin.high <= 0).all(axis=0) | ~promised
            score = finite(np.where(promised, regret / np.maximum(limit.mid, TINY), 0.0))
        settled = settle(self.referee(record.dim), record, over, under, lambda t: None)
        marks = spread_marks(len(record), judgement.MARKS)
        curves = finite(regret[marks - 1]), finite(limit.mid[marks - 1])
        return Judgement(*settled, score, marks, *curves, settled[0])

    def referee(self, dim: int) -> exact_tier.Ledger:
        return exact_tier.Ledger(self.tests, self.bound, self.quantile, self.horizon)
