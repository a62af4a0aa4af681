"""Choosing the fastest engine that a kernel allows."""

from perfcal.impl.forecasting.engine import Engine
from perfcal.impl.forecasting.expansion import expand, polynomials
from perfcal.impl.forecasting.feature_engine import FeatureEngine, feature_map_of
from perfcal.impl.forecasting.history_engine import HistoryEngine, OpeningEngine
from perfcal.impl.forecasting.polynomial_engine import PolynomialEngine
from perfcal.impl.language import kernel as k
from perfcal.impl.language.kernel import Feature
from perfcal.impl.language.user_kernel import own_features


def engine_for(kernel: k.Kernel, dim: int, star: bool) -> Engine:
    if isinstance(kernel, k.FeatureMap):
        return FeatureEngine([((), lambda x: lambda p: own_features(kernel, x, p))], None, star)
    short = kernel if k.has_small_map(kernel, dim) else k.as_series(kernel, dim)
    if short is None:
        return HistoryEngine(kernel, dim, star)
    compact = _compact_engine(expand(short, dim), dim, star)
    return compact if short is kernel else OpeningEngine(HistoryEngine(kernel, dim, star), compact)


def _compact_engine(features: list[Feature], dim: int, star: bool) -> Engine:
    if len({f.sharpness for f in features} - {0}) < 2 and (expanded := polynomials(features)):
        return PolynomialEngine(features, expanded, star)
    groups = sorted({(tuple(sorted(f.same)), f.sharpness) for f in features})
    maps = [
        (
            same,
            feature_map_of(
                [f for f in features if (f.same, f.sharpness) == (frozenset(same), sharpness)]
            ),
        )
        for same, sharpness in groups
    ]
    return FeatureEngine(maps, dim, star)
