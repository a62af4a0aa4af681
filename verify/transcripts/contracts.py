"""The rigorous check of a transcript: floats where the margin is clear, else the exact core."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from perfcal.impl.language import kernel as k
from perfcal.impl.language.formula import Formula, evaluate
from perfcal.impl.progress import Progress, silent
from perfcal.impl.transcript import Floats, Transcript
from perfcal.verify.arithmetic.balls import BALLS, GROW, TINY, Ball
from perfcal.verify.transcripts import exact_tier
from perfcal.verify.transcripts.float_tier import enclose, series_for, values_of
from perfcal.verify.transcripts.screen import screened

Flags = NDArray[np.bool_]

MARKS = 300


@dataclass(frozen=True, eq=False)
class Judgement:
    """The rounds (counted from 1) are rigorous. The arrays are float values, for showing."""

    first_violation: int | None
    first_undecided: int | None
    exact_rounds: int
    score: Floats
    """Each round's defect, or its regret as a share of the bound."""
    marks: NDArray[np.int_]
    """Up to MARKS evenly spread rounds that end with the last. The next two are taken at these."""
    regret: Floats
    bound: Floats
    first_regret_violation: int | None
    """The first prefix whose regret is certainly past its bound."""

    @property
    def verdict(self) -> str:
        return (
            "violated" if self.first_violation else "undecided" if self.first_undecided else "holds"
        )

    @property
    def worst(self) -> float:
        return float(self.score.max(initial=0.0))


@dataclass(frozen=True)
class Invariant:
    """Contracts k29 and k29star: each defect is at most τ, and N_t ≤ V_t + 2τt at each prefix.

    N_t − V_t is at most twice the sum of the defects so far (claims prop-1-approximate and
    k29star). So a prefix can only break at or after a round that does, and the first violation
    is always a defect.
    """

    kind: ClassVar[str] = "invariant"
    kernel: k.Kernel
    tolerance: float
    star: bool = False

    def judge(self, record: Transcript, progress: Progress = silent) -> Judgement:
        k.require_dim(self.kernel, record.dim)
        score, marks = np.empty(len(record)), spread_marks(len(record), MARKS)
        regret, bound = np.empty((2, len(marks)))
        over, under, broken = np.empty((3, len(record)), dtype=bool)
        excess, variance = Ball.of(0), 0.0
        with np.errstate(all="ignore"):
            for rounds, s, diagonal in enclose(self.kernel, record):
                p = Ball(record.p[rounds])
                r = Ball(record.y[rounds]) - p
                step = diagonal * (p * (1 - p) if self.star else r * r)
                growth = (s + s) * r + (diagonal * r * r - step if self.star else 0)
                excesses = growth.cumsum() + excess
                variances = np.cumsum(step.mid) + variance
                excess, variance = excesses[-1], variances[-1]
                doubled = Ball(2.0 * np.arange(rounds.start + 1, rounds.stop + 1))
                slack = doubled * Ball(self.tolerance)
                broken[rounds] = excesses.low > slack.high
                here = (rounds.start < marks) & (marks <= rounds.stop)
                at = marks[here] - 1 - rounds.start
                regret[here] = np.sqrt(np.maximum(variances + excesses.mid, 0)[at])
                bound[here] = np.sqrt((variances + slack.mid)[at])
                if self.star:
                    s = s + diagonal * exact_tier.star_factor(p)
                score[rounds], over[rounds], under[rounds] = self._defects(p.mid, s)
                progress("checking", rounds.stop, len(record))
        exact = self.referee(record.dim)
        skeptic = screened(exact, record.dim) if series_for(self.kernel, record) else exact

        def correct(t: int) -> None:
            factors = exact_tier.gain_factors(float(record.p[t - 1]))
            score[t - 1] = max(f * float(skeptic.latest) if f else 0.0 for f in factors)

        settled = _settle(skeptic, record, over, under, correct)
        curves = _finite(regret), _finite(bound)
        return Judgement(*settled, _finite(score), marks, *curves, _first(broken))

    def referee(self, dim: int) -> exact_tier.Skeptic:
        return exact_tier.Skeptic(self.kernel, dim, self.star, self.tolerance)

    def _defects(self, p: Floats, s: Ball) -> tuple[Floats, Flags, Flags]:
        """The defects, and which are certainly over and certainly within the tolerance."""
        up, down = exact_tier.gain_factors(p)
        low, high = s.low, s.high
        over = np.maximum(up * low, down * high) > self.tolerance * GROW + TINY
        safe = self.tolerance / GROW - TINY
        under = (p == 1) | (high <= 0) | (up * high <= safe)
        under &= (p == 0) | (low >= 0) | (down * low <= safe)
        known = np.isfinite(low) & np.isfinite(high)
        return np.maximum(up * s.mid, down * s.mid) + 0.0, over & known, under & known


@dataclass(frozen=True)
class Regret:
    """Definition 3.2: |Σ c(z_t)(y_t − p_t)| ≤ bound(T) for every test c at every prefix T.

    With a `quantile` Q the residual is 1[y ≤ p] − Q. With a `horizon`, only that T counts.
    """

    kind: ClassVar[str] = "regret"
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
            score = _finite(np.where(promised, regret / np.maximum(limit.mid, TINY), 0.0))
        settled = _settle(self.referee(record.dim), record, over, under, lambda t: None)
        marks = spread_marks(len(record), MARKS)
        curves = _finite(regret[marks - 1]), _finite(limit.mid[marks - 1])
        return Judgement(*settled, score, marks, *curves, settled[0])

    def referee(self, dim: int) -> exact_tier.Ledger:
        return exact_tier.Ledger(self.tests, self.bound, self.quantile, self.horizon)


Contract = Invariant | Regret


def _settle(
    referee: exact_tier.Referee,
    record: Transcript,
    over: Flags,
    under: Flags,
    ruled: Callable[[int], None],
) -> tuple[int | None, int | None, int]:
    """Decide exactly the rounds that floats left open, up to the first violation."""
    violation, undecided, count = _first(over), None, 0
    unclear = set((np.flatnonzero(~(over | under)[:violation]) + 1).tolist())
    rounds = record[: max(unclear, default=0)].rounds()
    for t, broken in exact_tier.rulings(referee, rounds, unclear):
        ruled(t)
        count += 1
        if broken:
            return t, undecided, count
        if broken is None:
            undecided = undecided or t
    return violation, undecided, count


def spread_marks(size: int, count: int) -> NDArray[np.int_]:
    return np.unique(np.arange(count + 1) * size // count)[1:]


def _first(flags: Flags) -> int | None:
    return int(flags.argmax()) + 1 if flags.any() else None


def _finite(values: Floats) -> Floats:
    """Overflowed values stand as the largest float, since JSON has no infinity."""
    return np.nan_to_num(values, copy=False, nan=sys.float_info.max)
