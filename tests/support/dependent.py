"""Simulated logs whose rows are not one independent outcome each."""

from statistics import NormalDist

import numpy as np
from planted import coins

probit = np.vectorize(NormalDist().inv_cdf)
normal = np.vectorize(NormalDist().cdf)


def ahead(lag, bias=0.0, rows=4000, places=1):
    """The outcome adds up `lag` shocks that the forecaster has not seen, and some that it has."""

    def make(rng):
        shocks = rng.normal(size=rows // places + 2 * lag)
        sums = np.convolve(shocks, np.ones(lag), "valid") / lag**0.5
        known, unknown = (np.repeat(part, places) for part in (sums[: -lag - 1], sums[lag:-1]))
        known = 0.5 * known + (places > 1) * rng.normal(0, 0.3, rows)
        p, y = (normal(known) - bias).clip(0.001, 1), known + unknown > 0
        day, site = np.divmod(np.arange(rows), places)
        log = {"forecast": p, "outcome": y, "time": day, "lag": lag}
        return [log | ({"groups": {"site": site}} if places > 1 else {})]

    return make


def places(correlation, bias=0.0, days=200, size=50):
    def make(rng):
        truth, day = rng.uniform(0.2, 0.8, days * size), np.repeat(np.arange(days), size)
        shared, own = rng.normal(size=days)[day], rng.normal(size=days * size)
        y = correlation**0.5 * shared + (1 - correlation) ** 0.5 * own < probit(truth)
        return [{"forecast": truth - bias, "outcome": y, "time": day, "cluster": day}]

    return make


def customers(rng):
    """Clusters of very different sizes, spread over the whole log, whose outcomes move as one."""
    owner = rng.permutation(np.repeat(np.arange(300), rng.zipf(1.8, 300).clip(1, 200)))
    p = rng.uniform(0.02, 0.5, len(owner))
    log = {"forecast": p, "outcome": rng.random(300)[owner] < p, "cluster": owner}
    return [log | {"time": np.arange(len(p)), "groups": {"kind": owner % 3}}]


def sampled(ratio, rate=0.01):
    def make(rng):
        p = rng.uniform(0.2 * rate, 1.8 * rate, 40_000)
        y = coins(rng, ratio * p)
        kept = (y == 1) | (rng.random(len(p)) < 0.1)
        return [{"forecast": p[kept], "outcome": y[kept], "weight": 10 - 9 * y[kept]}]

    return make


def counted(bias):
    def make(rng):
        p, n = rng.uniform(0.1, 0.8, 40), rng.integers(20, 500, 40)
        return [{"forecast": p, "outcome": rng.binomial(n, p + bias), "trials": n}]

    return make


def classes(scale):
    def make(rng):
        logits = rng.normal(size=(4000, 4))
        labels = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
        return [{"forecast": scale * logits, "outcome": labels, "logits": True}]

    return make


def quantiles(covered):
    def make(rng):
        centre, spread = rng.normal(50, 10, 4000), rng.uniform(1, 5, 4000)
        forecast, amount = centre + spread * probit(covered), rng.normal(centre, spread)
        return [{"forecast": forecast, "outcome": amount, "quantile": 0.9, "time": np.arange(4000)}]

    return make


def tied_quantiles(rng):
    """Whole numbers: the true 0.9-quantile covers far more than 0.9."""
    chance = rng.uniform(0.3, 0.95, 4000)
    forecast = np.ceil(np.log(0.1) / np.log(1 - chance))
    return [{"forecast": forecast, "outcome": rng.geometric(chance), "quantile": 0.9}]


def watched(make, sizes):
    """The same log, audited again as it grows."""

    def cut(value, size):
        if isinstance(value, dict):
            return {name: cut(one, size) for name, one in value.items()}
        return value[:size] if isinstance(value, np.ndarray) else value

    return lambda rng: [cut(log, size) for log in make(rng) for size in sizes]


def arriving_groups(rng):
    p = rng.uniform(0.2, 0.8, 5000)
    return [{"forecast": p, "outcome": coins(rng, p), "groups": {"site": np.arange(5000) // 100}}]


WRONG = {
    "4,000 week-ahead rows, 10 points too low": (ahead(7, 0.1), 0.9),
    "200 days of 50 places, correlation 0.3, 10 points too low": (places(0.3, 0.1), 0.9),
    "the same, correlation 0.02, 6 points too low": (places(0.02, 0.06), 0.9),
    "events 1.6 times a forecast of 1%, 40,000 rows, non-events sampled": (sampled(1.6), 0.9),
    "40 rows of counts, 3 points too low": (counted(0.03), 0.9),
    "four classes, logits 1.6 times too large, 4,000 rows": (classes(1.6), 0.9),
    "0.9-quantiles that cover 0.85, 4,000 rows": (quantiles(0.85), 0.9),
}
RIGHT = {
    "a lag of 7": ahead(7),
    "a lag of 30": ahead(30),
    "a lag of 7, with five looks": watched(ahead(7), (45, 200, 701, 1500, 4000)),
    "a lag of 7 in 10 places, by place": ahead(7, places=10),
    "50 places, correlation 0.3": places(0.3),
    "50 places, correlation 0.9": places(0.9),
    "uneven clusters that move as one": customers,
    "non-events sampled": sampled(1.0),
    "counts": counted(0.0),
    "groups that keep arriving, with ten looks": watched(arriving_groups, range(500, 5001, 500)),
    "four classes": classes(1.0),
    "0.9-quantiles": quantiles(0.9),
    "0.9-quantiles of whole numbers": tied_quantiles,
}
