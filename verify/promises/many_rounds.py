"""What `Rules` says of one vector, for an array of many at once. The last axis is a vector's."""

import numpy as np

from perfcal.impl.spaces import SIZE_SLACK, AnySpace, EuclideanBall, Simplex
from perfcal.impl.transcript import Flags, Floats
from perfcal.verify.promises.rules import Rules


def as_judged(rules: Rules, forecasts: Floats) -> Floats:
    """With each entry that is just past an end of its range counted as that end."""
    (low, high), slack = rules.forecasts.entries.ends, rules.forecast_slack
    is_near = (low - slack <= forecasts) & (forecasts <= high + slack)
    return np.where(is_near, forecasts.clip(low, high), forecasts)


def outside(space: AnySpace, vectors: Floats) -> Flags:
    """Which of them the space does not even nearly contain."""
    low, high = space.entries.ends
    with np.errstate(all="ignore"):
        if isinstance(space, EuclideanBall):
            inside = np.linalg.norm(vectors, axis=-1) < high * (1 + SIZE_SLACK / 2)
        else:
            inside = ((low <= vectors) & (vectors <= high)).all(axis=-1)
        if isinstance(space, Simplex):
            inside &= abs(vectors.sum(axis=-1) - 1) < SIZE_SLACK / 2
    # That only clears the plain cases. The space decides the rest, as it does for `recheck`.
    doubtful = ~inside
    inside[doubtful] = list(map(space.nearly_contains, vectors[doubtful].tolist()))
    return np.asarray(~inside)
