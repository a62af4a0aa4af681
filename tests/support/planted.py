"""Simulated logs: some with a planted error, and some whose forecasts are right."""

import numpy as np

import perfcal


def coins(rng, chances):
    return (rng.random(len(chances)) < chances).astype(float)


def constant(forecast, truth, rows):
    return lambda rng: [
        {"forecast": np.full(rows, forecast), "outcome": coins(rng, np.full(rows, truth))}
    ]


def sloped(slope):
    def make(rng):
        logits = rng.normal(0, 1.5, 2000)
        p, truth = 1 / (1 + np.exp(-np.array([logits, slope * logits])))
        return [{"forecast": p, "outcome": coins(rng, truth)}]

    return make


def drifting(rng):
    truth = rng.uniform(0.2, 0.8, 3000)
    p = truth + np.repeat([0.12, -0.12], 1500)
    return [{"forecast": p, "outcome": coins(rng, truth), "time": np.arange(3000)}]


def skewed(rng):
    p, income = rng.uniform(0.2, 0.8, 3000), rng.lognormal(10, 1, 3000)
    truth = p + np.where(income > np.median(income), 0.15, -0.15)
    return [{"forecast": p, "outcome": coins(rng, truth), "groups": {"income": income}}]


def steered(rng):
    """Forecasts and groups chase the running error, in a world where every forecast comes true."""
    p, y, lead, drift = np.empty(2000), np.empty(2000), np.empty(2000), 0.0
    for t, luck in enumerate(rng.random(2000)):
        p[t], lead[t] = (0.05, 0.45, 0.55)[t % 2 * (1 + (drift < 0))], round(drift)
        y[t] = luck < p[t]
        drift += y[t] - p[t]
    return [
        {
            "forecast": p[:n],
            "outcome": y[:n],
            "time": np.arange(n),
            "groups": {"lead": lead[:n], "ahead": lead[:n] > 0},
        }
        for n in (60, 250, 1000, 2000)
    ]


def sorted_within_days(rng):
    p, day = rng.random(3000), np.arange(3000) // 500
    y = coins(rng, p)
    order = np.lexsort((y, day))
    return [{"forecast": p[order], "outcome": y[order], "time": day}]


def questions(rng):
    """Each is forecast daily until it happens or ten days pass, and the file is newest first."""
    hazard, rows = rng.uniform(0.01, 0.2, 300), []
    for event, (h, day) in enumerate(zip(hazard, rng.geometric(hazard), strict=True)):
        rows += [(event, t, 1 - (1 - h) ** (10 - t), day <= 10) for t in range(min(day, 10))]
    event, time, p, y = np.array(rows[::-1]).T
    return [{"forecast": p, "outcome": y, "event": event, "time": time}]


WRONG = {
    "forecast 0.002, truth 0.008, 8,000 rows": (constant(0.002, 0.008, 8000), 0.95),
    "logits with deviation 1.5, true slope 0.7, 2,000 rows": (sloped(0.7), 0.85),
    "the same, true slope 1.5": (sloped(1.5), 0.85),
    "12 points too high for 1,500 rows, then as much too low": (drifting, 0.95),
    "15 points off on either side of a skewed column's median, 3,000 rows": (skewed, 0.95),
    "forecast 0.5, truth 0.55, 1,000 rows": (constant(0.5, 0.55, 1000), 0.38),
}
RIGHT = {
    "rare events": constant(0.002, 0.002, 8000),
    "logits with deviation 1.5": sloped(1.0),
    "steered, with four looks": steered,
    "sorted by outcome within each day": sorted_within_days,
    "events logged until they happen": questions,
}


def flagged_share(make, runs, **options):
    """The share of logs that are flagged at any of their looks."""
    logs = (make(np.random.default_rng(seed)) for seed in range(runs))
    verdicts = ((perfcal.audit(**look, **options).verdict for look in looks) for looks in logs)
    return np.mean(["violated" in of_one_log for of_one_log in verdicts])
