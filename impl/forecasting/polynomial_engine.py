"""The fastest engine: polynomial features, in loops that can be compiled."""

from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from perfcal.impl.forecasting import compiling, loops
from perfcal.impl.forecasting.engine import Engine, State
from perfcal.impl.forecasting.expansion import Polynomial, series_steps
from perfcal.impl.language.kernel import Feature
from perfcal.impl.transcript import Floats, Transcript

# Loading compiled code takes about a second, which shorter work does not win back.
_WORTH_COMPILING = 50_000
_SLOW = 500_000

_SERIES_TERMS_A_FEATURE = 8
"""In the work that decides whether compiling pays, a term of a series counts for this much less."""


class PolynomialEngine(Engine):
    """Polynomial features, some perhaps times one Gaussian kernel in p. Long runs are compiled."""

    def __init__(self, written: list[Feature], features: list[Polynomial], star: bool) -> None:
        weights, sharpness = [float(f.weight) for f in written], max(f.sharpness for f in written)
        steps = series_steps(sharpness)
        ends = list(accumulate(len(steps) if f.sharpness else 0 for f in written))
        terms = [term for feature in features for term in sorted(feature.items())]
        power = [monomial.count(-1) for monomial, _ in terms]
        indices = [[i for i in monomial if i >= 0] for monomial, _ in terms]
        self.work = 0
        self.model = loops.Model(
            star=star,
            weight=weights,
            first=[0, *accumulate(map(len, features))],
            coefficient=[float(coefficient) for _, coefficient in terms],
            power=power,
            start=[0, *accumulate(map(len, indices))],
            index=[i for some in indices for i in some],
            total=[0.0] * len(weights),
            lost=[0.0] * len(weights),
            bound=[0.0] * len(terms),
            s=[0.0] * ((max(power) + 1) * (2 if star else 1)),
            scale=float(sharpness) ** 0.5,
            steps=steps,
            slot=[
                end - len(steps) if f.sharpness else -1
                for f, end in zip(written, ends, strict=True)
            ],
            series=[0.0] * (2 * ends[-1] + 1),
            q=[0.0] * ((max(power) + 1) * len(steps)),
        )

    def s(self, x: Floats) -> Callable[[float], float]:
        self.solve(x)
        return lambda p: loops.value_at(self.model, p)[0]

    def solve(self, x: Floats) -> float:
        loops.bind(self.model, x.tolist(), 0)
        return loops.solve(self.model)

    def absorb(self, x: Floats, p: float, y: float) -> None:
        loops.bind(self.model, x.tolist(), 0)
        loops.absorb(self.model, p, y)

    def state(self) -> State:
        names = ("total", "lost", "series") if self.model.steps else ("total", "lost")
        return {name: np.array(getattr(self.model, name)) for name in names}

    def restore(self, state: State) -> None:
        for name, now in self.state().items():
            getattr(self.model, name)[:] = state[name].reshape(len(now)).tolist()

    def play(self, x: Floats, y: Floats) -> Floats:
        return self.run(loops.play, [x.shape[1], x, y], [len(y)])[0]

    def replay(self, past: Transcript, asked: Floats) -> Floats:
        inputs: list[ArrayLike] = [past.dim, past.x, past.p, past.y, asked, len(asked)]
        (out,) = self.run(loops.replay, inputs, [len(past) * len(asked)])
        return out.reshape(len(past), len(asked))

    def run(
        self, loop: Callable[..., None], inputs: list[ArrayLike], sizes: list[int]
    ) -> list[Floats]:
        """Run one of `loops` on flattened inputs, and return outputs of the given sizes."""
        m = self.model
        flat = [given.ravel() if isinstance(given, np.ndarray) else given for given in inputs]
        self.work += max(*sizes, *map(np.size, flat)) * (
            len(m.bound) + len(m.series) // _SERIES_TERMS_A_FEATURE
        )
        if (compiling.is_loaded() or self.work >= _WORTH_COMPILING) and compiling.can_compile():
            whole = ("first", "power", "start", "index", "slot")
            lists = {
                name: values for name, values in m._asdict().items() if isinstance(values, list)
            }
            made: Any = {
                name: np.array(values, int if name in whole else float)
                for name, values in lists.items()
            }
            arrays, outputs = m._replace(**made), [np.empty(size) for size in sizes]
            compiling.compiled(loop)(arrays, *flat, *outputs)
            self.restore(made)
            return outputs
        if self.work >= _SLOW:
            compiling.say_why_it_is_slow()
        results = [[0.0] * size for size in sizes]
        loop(
            m,
            *(given.tolist() if isinstance(given, np.ndarray) else given for given in flat),
            *results,
        )
        return [np.array(result) for result in results]
