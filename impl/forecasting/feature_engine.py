"""The engine for any small feature map."""

from collections.abc import Callable
from functools import lru_cache
from math import exp

import numpy as np

from perfcal.impl.forecasting.engine import Engine, State
from perfcal.impl.forecasting.expansion import series_steps
from perfcal.impl.language import floats
from perfcal.impl.language.evaluation import as_function
from perfcal.impl.language.formula import features_needed, reads_p
from perfcal.impl.language.kernel import Feature
from perfcal.impl.transcript import Floats

BoundMap = Callable[[Floats], Callable[[float], Floats]]


def feature_map_of(features: list[Feature]) -> BoundMap:
    """x ↦ (p ↦ Φ(x, p)), evaluating each distinct factor once."""
    factors = list(dict.fromkeys(c for feature in features for c in feature.factors))
    scale = np.sqrt([float(feature.weight) for feature in features])

    def products(of_p: bool) -> Callable[[Floats, float], Floats]:
        chosen = [c for c in factors if reads_p(c) == of_p]
        functions = [as_function(c, floats.SCALARS) for c in chosen]
        powers = np.array([[feature.factors.count(c) for c in chosen] for feature in features])
        return lambda x, p: (np.array([c(x, p, 0.0) for c in functions]) ** powers).prod(axis=1)

    with_p, without_p = products(True), products(False)

    steps = np.array(series_steps(features[0].sharpness))
    stretch = float(features[0].sharpness) ** 0.5

    def series(p: float) -> Floats:
        u = (p - 0.5) * stretch
        return np.append(exp(-u * u / 2), u * steps[:-1]).cumprod()

    of_p_alone = lru_cache(1024)(lambda p: with_p(np.empty(0), p))
    mixed = features_needed([c for c in factors if reads_p(c)]) > 0

    def bind(x: Floats) -> Callable[[float], Floats]:
        fixed = scale * without_p(x, 0.0)

        def phi(p: float) -> Floats:
            return fixed * (with_p(x, p) if mixed else of_p_alone(p))

        return (lambda p: np.outer(phi(p), series(p)).ravel()) if len(steps) else phi

    return bind


class FeatureEngine(Engine):
    """Any small feature map. A `same` term keeps one running sum for each value it has met."""

    def __init__(
        self, maps: list[tuple[tuple[int, ...], BoundMap]], dim: int | None, star: bool
    ) -> None:
        """`dim` is None for the user's own map, which may not be asked about made-up points."""
        self.maps, self.dim, self.star = maps, dim, star
        # A running sum has two rows: the total, and what rounding has dropped from it.
        self.sums: list[dict[tuple[float, ...], Floats]] = [{} for _ in maps]

    def s(self, x: Floats) -> Callable[[float], float]:
        parts = [
            (bind(x), sums.get(tuple(x[list(same)])))
            for (same, bind), sums in zip(self.maps, self.sums, strict=True)
        ]

        def s(p: float) -> float:
            value: Floats | float = 0.0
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
        for i, (same, bind) in enumerate(self.maps):
            keys, sums = state[f"keys{i}"], state[f"sums{i}"]
            if len(keys):
                keys = keys.reshape(len(keys), len(same))
                sums = sums.reshape(
                    len(keys), 2, -1 if self.dim is None else len(bind(np.zeros(self.dim))(0.5))
                )
            self.sums[i] = dict(zip(map(tuple, keys), sums, strict=True))
