"""The bounds beyond the paper, tested on running code in generated worlds."""

from collections.abc import Callable
from functools import partial
from math import log, sqrt

import numpy as np
from hypothesis import strategies as st
from numpy.random import Generator

from perfcal.impl.forecasting.k29 import K29, Forecaster
from perfcal.impl.performative import deployment, measures
from perfcal.impl.performative.batch import train
from perfcal.impl.performative.bounds import finite_class
from perfcal.impl.performative.stateful import ForecastRule, StatefulWorld
from perfcal.impl.performative.worlds import PiecewiseWorld
from perfcal.impl.transcript import Floats
from perfcal.properties.search.adversaries.generating import explore, worlds

_NewForecaster = Callable[[], Forecaster]

_ROUNDS, _WORLDS, _DELTA = 2500, 8, 1e-6
"""δ is so small that a failure is a fault. The rounds then make the bound tight enough to break."""

_GUARANTEE = finite_class("1, p - 1/2, x[0] - 1/2")
_REFERENCE = partial(K29, _GUARANTEE.kernel)
_EXPERTS = np.linspace(0, 1, 5)


class Falsified(Exception):
    pass


class _Generated(StatefulWorld):
    """A generated world that answers to a blend of this forecast and earlier ones (`memory`), and
    in which a fraction of people (`reaction`) take the features with the highest forecast."""

    def __init__(self, base: PiecewiseWorld, memory: float, reaction: float) -> None:
        self.base, self.memory, self.reaction, self.past = base, memory, reaction, 1.0

    def features(self, rule: ForecastRule, rng: Generator) -> Floats:
        luck, own = rng.random(), self.base.points[self.base.point_for(rng.random())]
        return np.array(max(self.base.points, key=rule) if luck < self.reaction else own)

    def mean(self, x: Floats, p: float) -> float:
        felt = self.past if self.memory else p
        return float(self.base.means(x[None], np.array([min(felt, 1.0)]))[0].clip(0, 1))

    def remember(self, x: Floats, p: float, y: float) -> None:
        self.past += self.memory * (p - self.past)


def _error(path: deployment.Path) -> float:
    x, p = path.transcript.x[:, 0], path.transcript.p
    return max(abs(float(np.mean(c * (path.means - p)))) for c in (1, p - 0.5, x - 0.5))


def _within(cases: st.SearchStrategy[_Generated], share: Callable[..., float], seed: int) -> str:
    shares = []

    def score(world: _Generated) -> float:
        shares.append(share(world))
        if shares[-1] > 1:
            lines = world.base.lines.tolist()
            raise Falsified(f"{shares[-1]:.0%} of the bound for lines {lines}")
        return shares[-1]

    explore(cases, score, _WORLDS, seed)
    return f"{len(shares)} worlds; the largest is {max(shares):.0%} of the bound"


def path_bound_holds(seed: int, learner: _NewForecaster = _REFERENCE) -> str:
    """In generated worlds with a memory, the error along the path keeps the sharp bound."""

    def share(world: _Generated) -> float:
        path = deployment.train_in(world, learner(), [_ROUNDS], seed).path
        return _error(path) / _GUARANTEE.sharp_bound(_ROUNDS, _DELTA)

    memories = st.sampled_from([1.0, 0.3, 0.01])
    return _within(st.builds(_Generated, worlds(), memories, st.just(0.0)), share, seed)


def reacting_bound_holds(seed: int, learner: _NewForecaster = _REFERENCE) -> str:
    """In generated worlds whose features react, the batch predictor keeps the sharp bound."""

    def share(world: _Generated) -> float:
        training = deployment.train_in(world, learner(), [_ROUNDS], seed)
        path = deployment.deploy(training, learner, _ROUNDS, seed)[_ROUNDS]
        sampling = sqrt(2 * log(2 * _GUARANTEE.size / _DELTA) / len(path.means))
        return _error(path) / (_GUARANTEE.sharp_bound(_ROUNDS, _DELTA) + sampling)

    reactions = st.sampled_from([1.0, 0.5])
    return _within(st.builds(_Generated, worlds(), st.just(0.0), reactions), share, seed)


class WeightedAverage:
    """Exponential weights on constant forecasts: its regret in (y − p)² is 2 log |H|."""

    def __init__(self) -> None:
        self.losses = np.zeros(len(_EXPERTS))

    def predict(self, x: Floats) -> float:
        weights = np.exp((self.losses.min() - self.losses) / 2)
        return min(1.0, float(weights @ _EXPERTS / weights.sum()))

    def update(self, x: Floats, p: float, y: float) -> None:
        self.losses += (y - _EXPERTS) ** 2


def regret_gives_stability(seed: int, learner: _NewForecaster = WeightedAverage) -> str:
    """In generated worlds, a learner with low regret has a stable batch predictor."""
    benchmarks = [partial(lambda h, x: h, h) for h in _EXPERTS.tolist()]
    bound = 2 * log(len(_EXPERTS)) / _ROUNDS + sqrt(2 * log(len(_EXPERTS) / _DELTA) / _ROUNDS)

    def share(world: _Generated) -> float:
        predictor = train(learner, world.base, _ROUNDS, seed=seed)
        return 2 * measures.stability_gap(predictor, world.base, benchmarks).value / bound

    return _within(st.builds(_Generated, worlds(), st.just(0.0), st.just(0.0)), share, seed)


PROPERTIES = (path_bound_holds, reacting_bound_holds, regret_gives_stability)
