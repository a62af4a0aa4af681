"""Three ways to hold K29's past, from the fastest to the most general."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from itertools import accumulate
from math import isfinite, nan
from typing import Any

import numpy as np

from perfcal.impl.forecasting import float_kernels, loops
from perfcal.impl.forecasting.expansion import Polynomial, expand, polynomials
from perfcal.impl.language import kernel as k
from perfcal.impl.language.formula import as_function, features_needed, reads_p
from perfcal.impl.language.kernel import Feature
from perfcal.impl.language.user_kernel import own_features
from perfcal.impl.transcript import Floats, Transcript

State = dict[str, Floats]

# Loading compiled code takes about a second, which shorter work does not win back.
_WORTH_COMPILING = 50_000


class Engine(ABC):
    @abstractmethod
    def s(self, x: Floats) -> Callable[[float], float]:
        """p ↦ S(p) at x, with K29*'s term if the engine has it."""

    def solve(self, x: Floats) -> float:
        """The forecast at x, or NaN if the sums have overflowed."""
        return choose(self.s(x))

    @abstractmethod
    def absorb(self, x: Floats, p: float, y: float) -> None: ...

    @abstractmethod
    def state(self) -> State: ...

    @abstractmethod
    def restore(self, state: State) -> None: ...

    def play(self, x: Floats, y: Floats) -> Floats:
        p = np.empty(len(y))
        for t in range(len(y)):
            p[t] = self.solve(x[t])
            self.absorb(x[t], p[t], y[t])
        return p

    def replay(self, past: Transcript, asked: Floats) -> Floats:
        """Absorb recorded rounds. Row t of the result is what round t forecasts at `asked`."""
        out = np.empty((len(past), len(asked)))
        for t in range(len(past)):
            out[t] = [self.solve(x) for x in asked]
            self.absorb(past.x[t], past.p[t], past.y[t])
        return out


def engine_for(kernel: k.Kernel, dim: int, star: bool) -> Engine:
    if not k.has_small_map(kernel, dim):
        return HistoryEngine(kernel, dim, star)
    if isinstance(kernel, k.FeatureMap):
        return FeatureEngine([((), lambda x: lambda p: own_features(kernel, x, p))], star)
    features = expand(kernel, dim)
    if expanded := polynomials(features):
        return PolynomialEngine([float(f.weight) for f in features], expanded, star)
    groups = sorted({tuple(sorted(f.same)) for f in features})
    maps = [(g, _feature_map([f for f in features if f.same == set(g)])) for g in groups]
    return FeatureEngine(maps, star)


def choose(s: Callable[[float], float]) -> float:
    """The paper's rule: 1 if S(1) ≥ 0, else 0 if S(0) ≤ 0, else a root between them."""
    from scipy.optimize import brentq

    if not isfinite(at_one := s(1.0)) or at_one >= 0:
        return 1.0 if isfinite(at_one) else nan
    if not isfinite(at_zero := s(0.0)) or at_zero <= 0:
        return 0.0 if isfinite(at_zero) else nan

    def known(p: float) -> float:
        return at_zero if p == 0 else at_one if p == 1 else s(p)

    return float(brentq(known, 0.0, 1.0, xtol=2.0**-70, maxiter=5000))


class PolynomialEngine(Engine):
    """Polynomial features: S is a polynomial in p, and long runs are compiled."""

    def __init__(self, weights: list[float], features: list[Polynomial], star: bool) -> None:
        terms = [term for feature in features for term in sorted(feature.items())]
        power = [monomial.count(-1) for monomial, _ in terms]
        indices = [[i for i in monomial if i >= 0] for monomial, _ in terms]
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
        )

    def s(self, x: Floats) -> Callable[[float], float]:
        self.solve(x)
        return np.polynomial.Polynomial(self.model.s)

    def solve(self, x: Floats) -> float:
        loops.bind(self.model, x.tolist(), 0)
        return loops.solve(self.model)

    def absorb(self, x: Floats, p: float, y: float) -> None:
        loops.bind(self.model, x.tolist(), 0)
        loops.absorb(self.model, p, y)

    def state(self) -> State:
        return {"total": np.array(self.model.total), "lost": np.array(self.model.lost)}

    def restore(self, state: State) -> None:
        self.model.total[:] = state["total"].reshape(len(self.model.total)).tolist()
        self.model.lost[:] = state["lost"].reshape(len(self.model.lost)).tolist()

    def play(self, x: Floats, y: Floats) -> Floats:
        return self.run(loops.play, [x.shape[1], x, y], [len(y)])[0]

    def replay(self, past: Transcript, asked: Floats) -> Floats:
        inputs = [past.dim, past.x, past.p, past.y, asked, len(asked)]
        (out,) = self.run(loops.replay, inputs, [len(past) * len(asked)])
        return out.reshape(len(past), len(asked))

    def run(self, loop: Callable[..., None], inputs: list[Any], sizes: list[int]) -> list[Floats]:
        """Run one of `loops` on flattened inputs, and return outputs of the given sizes."""
        m = self.model
        flat = [one.ravel() if isinstance(one, np.ndarray) else one for one in inputs]
        work = max(*sizes, *map(np.size, flat)) * len(m.bound)
        loaded = loops.compiled.cache_info().currsize > 0
        if (loaded or work >= _WORTH_COMPILING) and loops.can_compile():
            kinds = (float, int, float, int, int, int, float, float, float, float)
            arrays = loops.Model(m.star, *map(np.array, m[1:], kinds))
            outputs = [np.empty(size) for size in sizes]
            loops.compiled(loop)(arrays, *flat, *outputs)
            self.restore({"total": arrays.total, "lost": arrays.lost})
            return outputs
        lists = [[0.0] * size for size in sizes]
        loop(m, *(one.tolist() if isinstance(one, np.ndarray) else one for one in flat), *lists)
        return [np.array(one) for one in lists]


BoundMap = Callable[[Floats], Callable[[float], Floats]]


def _feature_map(features: list[Feature]) -> BoundMap:
    """x ↦ (p ↦ Φ(x, p)), evaluating each distinct factor once."""
    factors = list(dict.fromkeys(c for feature in features for c in feature.factors))
    scale = np.sqrt([float(feature.weight) for feature in features])

    def products(of_p: bool) -> Callable[[Floats, float], Any]:
        chosen = [c for c in factors if reads_p(c) == of_p]
        functions = [as_function(c, float_kernels.SCALARS) for c in chosen]
        powers = np.array([[feature.factors.count(c) for c in chosen] for feature in features])
        return lambda x, p: (np.array([c(x, p) for c in functions]) ** powers).prod(axis=1)

    with_p, without_p = products(True), products(False)

    of_p_alone = lru_cache(1024)(lambda p: with_p(np.empty(0), p))
    mixed = features_needed([c for c in factors if reads_p(c)]) > 0

    def bind(x: Floats) -> Callable[[float], Floats]:
        fixed = scale * without_p(x, 0.0)
        return lambda p: fixed * (with_p(x, p) if mixed else of_p_alone(p))

    return bind


class FeatureEngine(Engine):
    """Any small feature map. A `same` term keeps one running sum for each value it has met."""

    def __init__(self, maps: list[tuple[tuple[int, ...], BoundMap]], star: bool) -> None:
        self.maps, self.star = maps, star
        # A running sum has two rows: the total, and what rounding has dropped from it.
        self.sums: list[dict[tuple[float, ...], Floats]] = [{} for _ in maps]

    def s(self, x: Floats) -> Callable[[float], float]:
        parts = [
            (bind(x), sums.get(tuple(x[list(same)])))
            for (same, bind), sums in zip(self.maps, self.sums, strict=True)
        ]

        def s(p: float) -> float:
            value: Any = 0.0
            for feature_map, running in parts:
                phi = feature_map(p)
                value += 0.0 if running is None else phi @ running[0]
                value += (0.5 - p) * (phi @ phi) if self.star else 0.0
            return float(value)

        return s

    def absorb(self, x: Floats, p: float, y: float) -> None:
        for (same, bind), sums in zip(self.maps, self.sums, strict=True):
            phi, key = bind(x)(p), tuple(x[list(same)])
            total, lost = sums.get(key, np.zeros((2, len(phi))))
            term = phi * (y - p) + lost
            sums[key] = np.array([total + term, term - ((total + term) - total)])

    def state(self) -> State:
        state = {}
        for i, sums in enumerate(self.sums):
            state[f"keys{i}"], state[f"sums{i}"] = np.array([*sums]), np.array([*sums.values()])
        return state

    def restore(self, state: State) -> None:
        self.sums = [
            dict(zip(map(tuple, state[f"keys{i}"]), state[f"sums{i}"], strict=True))
            for i in range(len(self.maps))
        ]


class HistoryEngine(Engine):
    """Any kernel at all, at O(t) a round."""

    def __init__(self, kernel: k.Kernel, dim: int, star: bool) -> None:
        self.kernel, self.star, self.size = kernel, star, 0
        self.columns = np.empty((dim + 2, 64))  # one column a round: x, then p, then y − p

    def s(self, x: Floats) -> Callable[[float], float]:
        past = self.columns[:, : self.size]
        row, residuals = float_kernels.row(self.kernel, x, past[:-2].T, past[-2]), past[-1]
        if self.star:
            return lambda p: float(
                row(p) @ residuals + (0.5 - p) * float_kernels.diagonal(self.kernel, x, p)
            )
        return lambda p: float(row(p) @ residuals)

    def absorb(self, x: Floats, p: float, y: float) -> None:
        self._append(np.array([*x, p, y - p])[:, None])

    def replay(self, past: Transcript, asked: Floats) -> Floats:
        if len(asked):
            return super().replay(past, asked)
        self._append(np.vstack([past.x.T, past.p, past.y - past.p]))
        return np.empty((len(past), 0))

    def _append(self, columns: Floats) -> None:
        end = self.size + columns.shape[1]
        if end > self.columns.shape[1]:
            self.columns = np.pad(self.columns[:, : self.size], ((0, 0), (0, 2 * end - self.size)))
        self.columns[:, self.size : end] = columns
        self.size = end

    def state(self) -> State:
        return {"history": self.columns[:, : self.size]}

    def restore(self, state: State) -> None:
        self.size = 0
        self._append(state["history"].reshape(len(self.columns), -1))
