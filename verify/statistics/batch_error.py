"""Judging Theorem 3.4: a batch predictor's exact error, and its bound."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from perfcal.impl.language.evaluation import evaluate
from perfcal.impl.performative.worlds import FiniteWorld
from perfcal.impl.transcript import Floats
from perfcal.verify.arithmetic.balls import BALLS, Ball
from perfcal.verify.promises.regret import Regret
from perfcal.verify.transcripts.float_tier import values_of

_PIECES = 1 << 12
"""Of [0, 1]. Each is one ball, so the bound holds for any number, and is tight for many."""


class TrainingRun(NamedTuple):
    """One trained predictor. `failed` is None when its error is too close to the bound to tell."""

    error: float
    test: str
    bound: float
    failed: bool | None
    failed_paper: bool


def batch_errors(contract: Regret, world: FiniteWorld, forecasts: Floats) -> Ball:
    """(1/n) Σ_i Σ_x P(x) c(x, f_i(x)) (μ(x, f_i(x)) − f_i(x)) for each test c."""
    total = Ball.of(0)
    for point, p in enumerate(forecasts.T):
        y, chance = world.atoms(point, p, 1)
        residual = ((Ball(y) - Ball(p)) * Ball(chance)).sum(0)
        tests = values_of(contract.tests, np.tile(world.points[point], (len(p), 1)), p)
        total = total + (tests * residual).sum() * Ball(world.weights[point])
    return total / len(forecasts)


def reach(contract: Regret, world: FiniteWorld) -> float:
    """A bound of at least 1 on |c(x, p)| over the world's points and all p in [0, 1]."""
    p = Ball((np.arange(_PIECES) + 0.5) / _PIECES, 0.5 / _PIECES)
    xs = [[Ball(v) for v in x] for x in world.points]
    sizes = [abs(evaluate(c, BALLS, x, p)).high for x in xs for c in contract.tests.formulas]
    return float(np.max([1.0, *map(np.max, sizes)]))


def judge_run(contract: Regret, world: FiniteWorld, forecasts: Floats, delta: float) -> TrainingRun:
    """`forecasts[i, j]` is f_i at the world's point j. The sharp bound decides."""
    sqrt, log, n = BALLS.sqrt, BALLS.log, len(forecasts)
    with np.errstate(all="ignore"):
        errors = abs(batch_errors(contract, world, forecasts))
        ratio = Fraction(len(contract.tests.formulas)) / Fraction(delta)
        online = evaluate(contract.bound, BALLS, (), Ball.of(n)) / n
        size = reach(contract, world)
        sharp = online + Ball(size) * sqrt(log(Ball.of(2 * ratio)) * Ball.of(Fraction(2, n)))
        paper = online + Ball(max(4, 2 * size)) * sqrt(log(Ball.of(ratio)) / n)
        margin, worst = errors - sharp, int(errors.mid.argmax())
        failed = True if (margin.low > 0).any() else False if (margin.high <= 0).all() else None
        beyond_paper = bool(((errors - paper).low > 0).any())
    error, bound = np.nan_to_num([errors.mid[worst], sharp.mid]).tolist()
    return TrainingRun(error, contract.tests.names[worst], bound, failed, beyond_paper)
