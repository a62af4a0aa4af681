"""Small logs whose rows may depend on each other, and the textbook's t test of each.

A maker takes a generator and the error to plant, and returns the arguments of `audit`.
"""

import numpy as np
from planted import coins
from scipy.special import ndtr, ndtri
from statsmodels.stats.weightstats import DescrStatsW

import perfcal

PLAINLY = 0.0005


def shifted(p, error):
    """An error above 0 is in points. One below 0 is a share of the forecast."""
    return (p + error).clip(0, 1) if error >= 0 else p * (1 + error)


def lagged(times, lag, low=0.15, high=0.45):
    """Each outcome adds up `lag` shocks that the forecaster has not seen."""

    def make(rng, error):
        p = rng.uniform(low, high, times)
        luck = np.convolve(rng.normal(size=times + lag - 1), np.ones(lag), "valid") / lag**0.5
        y = ndtr(luck) < shifted(p, error)
        return {"forecast": p, "outcome": y, "time": np.arange(times), "lag": lag}

    return make


def clustered(sizes, correlation, low=0.2, high=0.6):
    def make(rng, error):
        each = sizes(rng) if callable(sizes) else sizes
        cluster = np.repeat(np.arange(len(each)), each)
        p = rng.uniform(low, high, len(cluster))
        shared, own = rng.normal(size=len(each))[cluster], rng.normal(size=len(p))
        luck = correlation**0.5 * shared + (1 - correlation) ** 0.5 * own
        return {"forecast": p, "outcome": ndtr(luck) < shifted(p, error), "cluster": cluster}

    return make


def weighted(rows, spread, low=0.2, high=0.6):
    def make(rng, error):
        p, weights = rng.uniform(low, high, rows), rng.lognormal(0, spread, rows)
        return {"forecast": p, "outcome": coins(rng, shifted(p, error)), "weight": weights}

    return make


def thinned(rows, keep):
    """Every event is kept, and one in `keep` of the other rows."""

    def make(rng, error):
        p = rng.uniform(0.005, 0.035, rows)
        y = coins(rng, shifted(p, error))
        kept = (y == 1) | (rng.random(rows) < 1 / keep)
        return {"forecast": p[kept], "outcome": y[kept], "weight": np.where(y, 1, keep)[kept]}

    return make


def independent(rows, draw):
    def make(rng, error):
        p = draw(rng, rows)
        return {"forecast": p, "outcome": coins(rng, shifted(p, error))}

    return make


def amounts(rng, error):
    """Outcomes that vary far less than a coin."""
    p = rng.uniform(0.3, 0.6, 80)
    return {"forecast": p, "outcome": rng.beta(50 * (p + error), 50 * (1 - p - error))}


def batches(rng, error):
    """Counts of events, each batch with luck of its own."""
    p, trials = rng.uniform(0.1, 0.6, 40), rng.integers(100, 600, 40)
    rate = rng.beta(60 * (p + error), 60 * (1 - p - error))
    outcome = rng.binomial(trials, rate)
    return {"forecast": p, "outcome": outcome, "trials": trials, "cluster": np.arange(40)}


def with_groups_and_time(make):
    def made(rng, error):
        log = make(rng, error)
        size = len(log["outcome"])
        groups = {"site": rng.integers(4, size=size), "age": rng.integers(18, 90, size)}
        return {"time": log.get("cluster", np.arange(size))} | log | {"groups": groups}

    return made


def as_quantile(make, level):
    """`make` forecasts `level` throughout, and its events become outcomes below the quantile."""

    def made(rng, error):
        log = make(rng, error)
        forecast = rng.normal(50, 10, len(log["outcome"]))
        outcome = forecast + np.where(log["outcome"], -1, 1)
        return log | {"forecast": forecast, "outcome": outcome, "quantile": level}

    return made


# Each with an error at which the t test is near 0.0005, so that many logs are barely plain.
DEPENDENT = {
    "104 weeks at lag 4, forecasts of 10%": (lagged(104, 4, 0.08, 0.12), 0.35),
    "156 weeks at lag 4": (lagged(156, 4), 0.35),
    "365 days at lag 7": (lagged(365, 7), 0.35),
    "1,000 days at lag 7": (lagged(1000, 7), 0.13),
    "12 clusters of 50": (clustered([50] * 12, 0.1), 0.25),
    "6 clusters of 200": (clustered([200] * 6, 0.05), 0.3),
    "60 clusters of 50": (clustered([50] * 60, 0.02), 0.05),
    "200 clusters of 20 and one of 600": (clustered([600] + [20] * 200, 0.05), 0.11),
    "40 clusters of very different sizes": (
        clustered(lambda rng: rng.lognormal(3, 0.8, 40).astype(int) + 1, 0.1),
        0.2,
    ),
    "30 clusters that move as one": (clustered([20] * 30, 1.0), 0.3),
    "100 clusters of 50, rare events": (clustered([50] * 100, 0.02, 0.01, 0.04), -0.5),
    "30 clusters of 100, rare events in bunches": (clustered([100] * 30, 0.2, 0.01, 0.04), 0.1),
    "4,000 rows with lognormal weights": (weighted(4000, 1.0), 0.09),
    "300 rows with lognormal weights": (weighted(300, 0.7), 0.16),
    "5,000 rows, one non-event in ten kept": (thinned(5000, 10), 0.012),
    "40 batches of trials": (batches, 0.05),
    "20 clusters, with groups and time": (with_groups_and_time(clustered([60] * 20, 0.1)), 0.17),
    "0.5-quantiles in 20 clusters": (as_quantile(clustered([40] * 20, 0.1, 0.5, 0.5), 0.5), 0.17),
}
INDEPENDENT = {
    "40 independent rows": (independent(40, lambda rng, n: rng.uniform(0.2, 0.5, n)), 0.33),
    "1,000 rows, with groups and time": (
        with_groups_and_time(independent(1000, lambda rng, n: rng.uniform(0, 0.9, n))),
        0.05,
    ),
    "1,000 forecasts, mostly near 0 or 1": (
        independent(1000, lambda rng, n: ndtr(ndtri(rng.random(n)) * 4)),
        -0.07,
    ),
    "4,000 forecasts of rare events": (
        independent(4000, lambda rng, n: rng.uniform(0.005, 0.035, n)),
        -0.4,
    ),
    "80 outcomes between 0 and 1": (amounts, 0.03),
}


def textbook_p_value(log):
    """Of statsmodels' t test on the units' summed errors. With a lag, a unit is three lags."""
    p, y = log["forecast"], np.asarray(log["outcome"], dtype=float)
    if "quantile" in log:
        p, y = log["quantile"], y <= p
    errors = log.get("weight", 1) * (y - log.get("trials", 1) * p)
    units = log["time"] // (3 * log["lag"]) if "lag" in log else log.get("cluster")
    return DescrStatsW(errors if units is None else np.bincount(units, errors)).ttest_mean()[1]


def logs(make, error, runs):
    return [make(np.random.default_rng(seed), error) for seed in range(runs)]


def plainly_wrong(make, error, runs):
    return [log for log in logs(make, error, runs) if textbook_p_value(log) < PLAINLY]


def share(verdicts, logs, **options):
    """Of the logs that get one of these verdicts."""
    return np.mean([perfcal.audit(**log, **options).verdict in verdicts for log in logs])
