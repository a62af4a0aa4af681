"""What `perfcal check` tests on the reference: batch bounds, stability, wrong conversions."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from perfcal.impl.forecasting.k29 import K29
from perfcal.impl.performative import built_in_worlds, measures
from perfcal.impl.performative.batch import train
from perfcal.impl.performative.bounds import finite_class
from perfcal.impl.performative.worlds import FiniteWorld, PiecewiseWorld
from perfcal.impl.progress import Progress
from perfcal.impl.transcript import Floats
from perfcal.properties.reference.beyond_checks import PROPERTIES, Falsified
from perfcal.properties.search.adversaries.generating import explore, worlds
from perfcal.verify.promises.options import PromiseOptions
from perfcal.verify.promises.regret import Regret
from perfcal.verify.results.common import CheckResult
from perfcal.verify.statistics.batch_error import TrainingRun, judge_run

CERTIFIED = [
    ("k29", "poly(p, degree=3)"),
    ("k29star", "poly(p, degree=2) * (1 + linear(x))"),
    ("k29", "rbf(p, width=0.1) + laplace(x, width=1)"),
    ("k29", "anova(x, degree=2) + same(x[0]) * tests(1, p - 1/2)"),
]
# Any Kernel has E Σ_c R_c² ≤ T/4, so this bound is six times the root mean square.
ON_BINS = {"contract": "regret", "randomised": True, "tests": "bins(10)", "bound": "3*sqrt(T)"}
SIMULATED = 1_000_000

_ROUNDS, _WORLDS = 10_000, 30  # the bound is then far below a wrong conversion's error
_DELTA = 1e-6  # small enough that a failure is a fault, not bad luck
_TESTS = "1, p - 1/2, x[0] - 1/2"
_CONTRACT = Regret.read("regret", PromiseOptions(tests=_TESTS, bound="sqrt(3*T)"))


class LateK29:
    """Wrong on purpose: each forecast is the one that was due a round earlier."""

    def __init__(self) -> None:
        self.inner, self.previous = K29(CERTIFIED[0][1]), 0.5

    def predict(self, x: Floats) -> float:
        return self.previous

    def update(self, x: Floats, p: float, y: float) -> None:
        self.previous = self.inner.predict(x)
        self.inner.update(x, self.previous, y)


Conversion = Callable[[FiniteWorld, int], Floats]
"""From a world and a seed to the forecasts f_i(x), by round and point."""


def right_conversion(world: FiniteWorld, seed: int) -> Floats:
    predictor = train(K29(finite_class(_TESTS).kernel), world, _ROUNDS, seed=seed)
    return predictor.distribution(world.points).T


def last_rule_alone(world: FiniteWorld, seed: int) -> Floats:
    return np.tile(right_conversion(world, seed)[-1], (_ROUNDS, 1))


def ignoring_the_forecast(world: FiniteWorld, seed: int) -> Floats:
    """Trains on the outcomes that a forecast of 0 brings about, whatever is forecast."""
    atoms = [world.atoms(i, np.zeros(1), None) for i in range(len(world.points))]
    lines = [[(1.0, float((y * chance).sum()), 0.0)] for y, chance in atoms]
    return right_conversion(PiecewiseWorld(world.points, lines, weights=world.weights), seed)


def _judged(conversion: Conversion, world: FiniteWorld, seed: int) -> TrainingRun:
    return judge_run(_CONTRACT, world, conversion(world, seed), _DELTA)


def batch_bounds_hold(seed: int, conversion: Conversion = right_conversion) -> str:
    """The batch predictor keeps the sharp bound and the paper's, in generated worlds."""
    shares = []

    def score(world: PiecewiseWorld) -> float:
        run = _judged(conversion, world, seed)
        if run.failed is not False or run.failed_paper:
            raise Falsified(
                f"error {run.error:.3g} > {run.bound:.3g} for lines {world.lines.tolist()}"
            )
        shares.append(run.error / run.bound)
        return shares[-1]

    explore(worlds(), score, _WORLDS, seed)
    return f"{len(shares)} worlds; the largest error is {max(shares):.0%} of the sharp bound"


def calibration_gives_stability(seed: int, factor: float = 2.0) -> str:
    """The stability gap is at most twice the calibration error, in generated worlds."""
    gaps = []
    benchmarks = [
        partial(lambda a, b, x: a + (b - a) * x[0], *ends)
        for ends in product((0, 0.5, 1), repeat=2)
    ]
    tests = [
        "p - 1/2",
        *(f"{a} + ({b} - {a}) * x[0] - 1/2" for a, b in product((0, 0.5, 1), repeat=2)),
    ]

    def score(world: PiecewiseWorld) -> float:
        worst = -np.inf
        for rounds in (3, 300):  # the gap is largest while calibration is still poor
            predictor = train(K29(f"tests({_TESTS})"), world, rounds, seed=seed)
            gap = measures.stability_gap(predictor, world, benchmarks).value
            epsilon = measures.calibration_error(predictor, world, tests).value
            if gap > factor * epsilon:
                raise Falsified(
                    f"gap {gap:.3g}, ε = {epsilon:.3g} for lines {world.lines.tolist()}"
                )
            worst = max(worst, gap - factor * epsilon)
        gaps.append(worst)
        return float(worst)

    explore(worlds(), score, _WORLDS, seed)
    return f"{len(gaps)} worlds"


def wrong_conversions_are_rejected(seed: int) -> str:
    """The last rule alone, and training on outcomes that ignore the forecast, break the bound."""
    jumpy = PiecewiseWorld([0.0], built_in_worlds.counterexample(0.25).lines.tolist())
    runs = [_judged(wrong, jumpy, seed) for wrong in (last_rule_alone, ignoring_the_forecast)]
    detail = f"errors {runs[0].error:.2f} and {runs[1].error:.2f}, bound {runs[0].bound:.2f}"
    if not all(run.failed for run in runs):
        raise Falsified(detail)
    return detail


def batch_properties(seed: int, progress: Progress) -> list[CheckResult]:
    results: list[CheckResult] = []
    properties = (
        batch_bounds_hold,
        calibration_gives_stability,
        wrong_conversions_are_rejected,
        *PROPERTIES,
    )
    for check in properties:
        progress("testing the batch conversion", len(results), len(properties))
        try:
            status, detail = "holds", check(seed)
        except Falsified as error:
            status, detail = "violated", str(error)
        results.append(
            CheckResult(
                name=check.__name__, promise=check.__doc__ or "", status=status, detail=detail
            )
        )
    return results
