"""Small logs of every kind, and the textbook's t test of each.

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


def outbreaks(clusters, size, rate, steadiness):
    """Each cluster's rate follows a beta law. With little `steadiness` a few have most events."""

    def make(rng, error):
        mean, cluster = float(shifted(np.array(rate), error)), np.repeat(np.arange(clusters), size)
        rates = rng.beta(steadiness * mean, steadiness * (1 - mean), clusters)[cluster]
        return {
            "forecast": np.full(len(rates), rate),
            "outcome": coins(rng, rates),
            "cluster": cluster,
        }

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


def unevenly_thinned(rng, error):
    """Every event is kept, one in 4 of the other rows, and in a small region one in 80."""
    p, is_isle = rng.beta(2, 16, 6000), np.arange(6000) < 400
    y = coins(rng, shifted(p, error))
    weight = np.where(y, 1, np.where(is_isle, 80, 4))
    log = {"forecast": p, "outcome": y, "weight": weight, "groups": is_isle}
    kept = rng.random(6000) < 1 / weight
    return {name: column[kept] for name, column in log.items()}


def independent(rows, draw):
    def make(rng, error):
        p = draw(rng, rows)
        return {"forecast": p, "outcome": coins(rng, shifted(p, error))}

    return make


def amounts(rng, error):
    """Outcomes that vary far less than a coin."""
    p = rng.uniform(0.3, 0.6, 80)
    return {"forecast": p, "outcome": rng.beta(50 * (p + error), 50 * (1 - p - error))}


def with_draws(rng, error):
    """Matches that count 1, ½ or 0, in many small groups that have few distinct forecasts."""
    p, luck = rng.choice([0.3, 0.4, 0.5, 0.6, 0.7], 300), rng.random(300)
    y = ((luck < p + error - 0.14) * 1.0 + (luck < p + error + 0.14)) / 2
    return {"forecast": p, "outcome": y, "groups": {"team": rng.integers(32, size=300)}}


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


def in_small_groups(make, count):
    """Groups with a handful of units each, which hold whole clusters."""

    def made(rng, error):
        log = make(rng, error)
        groups = rng.integers(count, size=len(log["outcome"]))
        return log | {"groups": groups[log["cluster"]] if "cluster" in log else groups}

    return made


def as_quantile(make, level):
    """`make` forecasts `level` throughout, and its events become outcomes below the quantile."""

    def made(rng, error):
        log = make(rng, error)
        forecast = rng.normal(50, 10, len(log["outcome"]))
        outcome = forecast + np.where(log["outcome"], -1, 1)
        return log | {"forecast": forecast, "outcome": outcome, "quantile": level}

    return made


def tallied(rng, error):
    """Five scores in each of three regions, with a row for its events and one for the rest."""
    p, region = np.tile([0.1, 0.3, 0.5, 0.7, 0.9], 3), np.repeat(list("abc"), 5)
    rows = rng.integers(50, 400, len(p))
    events = rng.binomial(rows, p + error)
    log = {"forecast": np.tile(p, 2), "outcome": np.repeat([1, 0], len(p))}
    return log | {"count": np.append(events, rows - events), "groups": np.tile(region, 2)}


def normal_amounts(levels, **promise):
    """True quantiles at these levels, but the last one is at a level that is `error` lower."""

    def make(rng, error):
        centre, spread = rng.normal(50, 10, (1000, 1)), rng.uniform(1, 5, (1000, 1))
        forecast = centre + spread * ndtri([*levels[:-1], levels[-1] - error])
        return {"forecast": forecast, "outcome": rng.normal(centre, spread)[:, 0], **promise}

    return make


def three_classes(rng, error):
    """The first class happens more often than is forecast, at the cost of the second."""
    chances = rng.dirichlet([3, 3, 3], 1000) * 0.7 + 0.1
    truth = chances + np.array([error, -error, 0])
    labels = (truth.cumsum(axis=1)[:, :2] < rng.random((1000, 1))).sum(axis=1)
    return {"forecast": chances, "outcome": labels, "classes": [0, 1, 2]}


def repeated_events(rng, error):
    """300 events, each forecast five times."""
    p, event = rng.uniform(0.1, 0.8, 300), np.tile(np.arange(300), 5)
    y = coins(rng, p + error)
    return {
        "forecast": p[event],
        "outcome": y[event],
        "event": event,
        "time": np.arange(1500) // 300,
    }


def generated(rng, error):
    """A design that is drawn at random. Its error, either way, is relative to the event rate."""

    def spread(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    rate = spread(0.01, 0.5)
    low, high = rate * (1 - (width := rng.uniform(0, 0.9))), rate * (1 + width)
    sizes = rng.lognormal(np.log(spread(3, 150)), rng.uniform(0, 1), int(spread(8, 200)))
    lag = int(spread(1, 15))
    make = [
        clustered(sizes.astype(int) + 1, spread(0.005, 1), low, high),
        clustered(sizes.astype(int) + 1, spread(0.005, 0.2), low, high),
        lagged(lag * int(spread(20, 120)), lag, low, high),
        weighted(int(spread(100, 5000)), rng.uniform(0, 1.6), low, high),
        thinned(int(spread(2000, 20_000)), int(spread(2, 100))),
    ][rng.integers(5)]
    if rng.random() < 0.3:
        make = with_groups_and_time(make)
    return make(rng, error * rng.choice([-1, 2 * rate]) * spread(0.3, 1))


def expecting(events):
    """The same, drawn again until the forecasts in the log add up to so many events."""

    def make(rng, error):
        while True:
            log = generated(rng, error)
            if log["forecast"].sum() >= events:
                return log

    return make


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
    "one non-event in 100 kept, in 40 groups": (in_small_groups(thinned(20_000, 100), 40), 0.008),
    "300 clusters of 30, rare events, in 30 groups": (
        in_small_groups(clustered([30] * 300, 0.3, 0.02, 0.04), 30),
        0.02,
    ),
    "a region that keeps about four non-events": (unevenly_thinned, 0.025),
    "0.5-quantiles in 20 clusters": (as_quantile(clustered([40] * 20, 0.1, 0.5, 0.5), 0.5), 0.17),
    "designs drawn at random that expect 30 events": (expecting(30), 0.9),
}
BEYOND_THE_T_TEST = {
    "designs drawn at random, however few events they expect": (generated, 0.9),
    "20 clusters of 200, rare events in a few outbreaks": (outbreaks(20, 200, 0.03, 3), -0.5),
    "30 clusters of 100, nearly all events in two or three": (outbreaks(30, 100, 0.02, 1), -0.5),
    "2,000 rows, rare events, very uneven weights": (weighted(2000, 1.5, 0.02, 0.04), -0.5),
    "365 days at lag 7, rare events": (lagged(365, 7, 0.03, 0.03), -0.5),
}
"""Where a few units carry the events, the t test rejects many right logs at p < 0.0005. No audit
can follow it there and keep its level."""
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
    "300 matches with draws, by team": (with_draws, 0.09),
    "a table of 30 tallies": (tallied, 0.027),
    "300 events, each forecast five times": (repeated_events, 0.1),
    "three classes, 1,000 rows": (three_classes, 0.055),
    "1,000 intervals of 80%": (normal_amounts([0.1, 0.9], coverage=0.8), 0.05),
    "the same, promising at least 80%": (
        normal_amounts([0.1, 0.9], coverage=0.8, at_least=True),
        0.05,
    ),
    "three quantiles, 1,000 rows": (
        normal_amounts([0.1, 0.5, 0.9], quantile=[0.1, 0.5, 0.9]),
        0.04,
    ),
}


def row_errors(log):
    """Of several classes the first one's, and of several quantiles the last one's."""
    p, y = log["forecast"], np.asarray(log["outcome"], dtype=float)
    if "classes" in log:
        p, y = p[:, 0], y == 0
    elif "coverage" in log:
        p, y = log["coverage"], (p[:, 0] <= y) & (y <= p[:, 1])
    elif "quantile" in log:
        p, y = np.max(log["quantile"]), y <= p.reshape(len(y), -1)[:, -1]
    return log.get("weight", 1) * (y - log.get("trials", 1) * p)


def textbook_p_value(log):
    """Of statsmodels' t test on the units' summed errors. With a lag, a unit is three lags."""
    units = log.get("cluster", log.get("event"))
    units = log["time"] // (3 * log["lag"]) if "lag" in log else units
    errors = row_errors(log) if units is None else np.bincount(units, row_errors(log))
    with np.errstate(divide="ignore"):  # with no event at all, the errors may have no spread
        return DescrStatsW(errors, log.get("count")).ttest_mean()[1]


def logs(make, error, runs):
    return [make(np.random.default_rng(seed), error) for seed in range(runs)]


def plainly_wrong(make, error, runs):
    return [log for log in logs(make, error, runs) if textbook_p_value(log) < PLAINLY]


def share(verdicts, logs, **options):
    """Of the logs that get one of these verdicts."""
    return np.mean([perfcal.audit(**log, **options).verdict in verdicts for log in logs])
