"""Simulated logs whose rows are not one independent outcome each, and the warnings they are due."""

from statistics import NormalDist

import numpy as np
import pandas as pd
from planted import coins

import perfcal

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


def framed(make, **renamed):
    """The log as a file would hold it, among columns that mean nothing."""

    def frame(rng):
        (log,) = make(rng)
        columns = {"p": log["forecast"], "y": np.asarray(log["outcome"], dtype=float)}
        columns |= {name: log[role] for role, name in renamed.items()}
        if "trials" in log:
            columns["y"] = (columns["y"] / log["trials"]).round(5)
        return with_decoys(rng, pd.DataFrame(columns))

    return frame


def with_decoys(rng, frame):
    size = len(frame)
    return frame.assign(
        region=rng.choice(list("NESW"), size),
        age=rng.integers(18, 90, size),
        weight_kg=rng.normal(75, 9, size).round(1),
        visits=rng.poisson(3, size) + 1,
        margin=np.where(frame["y"] > 0.5, 1, -1) * rng.integers(1, 30, size),
        voteshare=(50 + np.where(frame["y"] > 0.5, 1, -1) * rng.uniform(0, 9, size)).round(1),
    )


def keyed(width):
    """Events named by `width` columns together, each forecast on eight days."""

    def frame(rng):
        shape = {1: [240], 2: [12, 20], 3: [4, 6, 10], 4: [3, 4, 4, 5]}[width]
        event = np.tile(np.arange(240), 8)
        truth = rng.uniform(0.1, 0.9, 240)
        keys = {f"key{i}": part for i, part in enumerate(np.unravel_index(event, shape))}
        p = (truth[event] + rng.normal(0, 0.01, len(event))).clip(0, 1)
        log = {"p": p, "y": coins(rng, truth)[event], "day": np.arange(len(event)) // 240}
        return with_decoys(rng, pd.DataFrame(log | keys))

    return frame


def independent(per_day, error=lambda t: 0.0, low=0.15, high=0.85):
    def frame(rng):
        p, t = rng.uniform(low, high, 3000), np.arange(3000)
        log = {"p": p, "y": coins(rng, p + error(t)), "day": t // per_day}
        return with_decoys(rng, pd.DataFrame(log))

    return frame


def unresolved(rng):
    frame = independent(1)(rng)
    return frame.assign(y=frame["y"].mask(rng.random(3000) < 0.5 - 0.3 * frame["y"]))


def hospitals(count=20, size=200, spread=0.35, names=str, in_order=False):
    """Each hospital has luck of its own, and the forecasts are right on average over those."""

    def frame(rng):
        hospital = np.repeat(np.arange(count), size)
        hospital = hospital if in_order else rng.permutation(hospital)
        p = rng.uniform(0.05, 0.5, len(hospital))
        luck = spread * rng.normal(size=count)[hospital] + rng.normal(size=len(p))
        y = normal(luck / np.hypot(spread, 1)) < p
        log = {"p": p, "y": 1.0 * y, "hospital": [names(code) for code in hospital]}
        return with_decoys(rng, pd.DataFrame(log))

    return frame


def in_turn(make):
    """The same log, with a time that follows its rows."""
    return lambda rng: (frame := make(rng)).assign(day=np.arange(len(frame)))


def as_tallies(make):
    def frame(rng):
        log = make(rng)
        events = log.assign(count=log["y"], y=1)
        others = log.assign(count=log["trials"] - log["y"], y=0)
        return pd.concat([events, others])[["p", "y", "count"]]

    return frame


def drift_by_month(rng):
    frame = independent(4, lambda t: 0.12 - 0.24 * t / 3000)(rng)
    return frame.assign(month=[f"m{day // 30}" for day in frame["day"]])


def campaigns(rows=60, trials=400, steadiness=60, low=0.1, high=0.6, bias=0.0, **columns):
    """Counts whose rate varies about the forecast. With no `steadiness` they are binomial."""

    def frame(rng):
        p = rng.uniform(low, high, rows).round(3)
        rate = rng.beta(steadiness * p, steadiness * (1 - p)) if steadiness else p + bias
        return pd.DataFrame({"p": p, "y": rng.binomial(trials, rate), "trials": trials, **columns})

    return frame


def matches(sign, count=150, steps=8, boldness=1.0):
    """A lead that wanders, and the chance that it ends above 0. A `sign` of −1 counts days down."""

    def frame(rng):
        lead = rng.normal(size=(count, steps + 1)).cumsum(axis=1)
        left = np.arange(steps, 0, -1)
        p = normal(lead[:, :-1] / np.sqrt(left) * np.linspace(1, boldness, steps))
        log = {"p": p.ravel(), "y": np.repeat(1.0 * (lead[:, -1] > 0), steps)}
        log |= {"match": np.repeat(np.arange(count), steps), "day": np.tile(-sign * left, count)}
        return pd.DataFrame(log)

    return frame


def isles(keep):
    """A small region of which one non-event in `keep` is kept. Of the mainland's it is one in four.

    Where that is few, the log is one in which none happened to be kept.
    """

    def frame(rng):
        p, is_isle = rng.beta(2, 16, 6000), np.arange(6000) < 400
        y = coins(rng, p)
        weight = np.where(y, 1, np.where(is_isle, keep, 4))
        kept = (rng.random(6000) < 1 / weight) & (weight < 100)
        log = {"p": p, "y": y, "sampling": weight, "group": np.where(is_isle, "isles", "main")}
        return with_decoys(rng, pd.DataFrame(log)[kept])

    return frame


def with_a_named_fault(rng):
    """Hospitals lie in regions, and the forecasts are off by region, which is a named group."""
    frame = hospitals(spread=0.0, names=int)(rng)
    group = frame["hospital"] % 2
    return frame.assign(group=group, p=frame["p"] + 0.1 * group)


def off_by_age(rng):
    frame = independent(1)(rng)
    return frame.assign(p=frame["p"] + (frame["age"] - 54) / 300)


WARNED = {
    "20 hospitals": (hospitals(), "--cluster hospital"),
    "8 numbered hospitals, in order": (hospitals(8, 400, 0.3, int, True), "--cluster hospital"),
    "200 small hospitals": (hospitals(200, 15, 0.35, int), "--cluster hospital"),
    "10 hospitals, one after another": (in_turn(hospitals(10, 400, 0.2, in_order=True)), "add --"),
    "4 hospitals": (hospitals(4, 1000), "--cluster hospital"),
    "overdispersed tallies": (as_tallies(campaigns()), "--cluster p"),
    "overdispersed counts": (campaigns(), "--cluster p"),
    "mildly so, with an id": (campaigns(100, 100, 100, id=range(100)), "--cluster id"),
    "the same forecast for each count": (campaigns(30, low=0.2, high=0.2), "--lag 1"),
    "a time that counts down": (matches(-1), "--reverse-time"),
    "a thinned group that kept no non-event": (isles(400), "--max-weight"),
    **{
        f"outcomes repeat over a key of {width}": (
            keyed(width),
            "--event " + ",".join(f"key{i}" for i in range(width)) + ".",
        )
        for width in (1, 2, 3, 4)
    },
    "a lag of 7": (framed(ahead(7, rows=2000), time="day"), "--lag"),
    "a lag of 30": (framed(ahead(30, rows=2000), time="day"), "--lag"),
    "50 places, correlation 0.3": (framed(places(0.3), time="day"), "--cluster day"),
    "50 places, correlation 0.05": (framed(places(0.05), time="day"), "--cluster day"),
    "a column of weights": (framed(sampled(1.0), weight="sample_weight"), "--weight sample_weight"),
    "weights by another name": (framed(sampled(1.0), weight="factor"), "--weight factor"),
    "a column of counts": (framed(counted(0.0), trials="shown"), "--trials shown"),
    "a third of the outcomes missing": (unresolved, "--drop-missing left"),
}
MENDED = {
    "20 hospitals": {"cluster": "hospital"},
    "8 numbered hospitals, in order": {"cluster": "hospital"},
    "200 small hospitals": {"cluster": "hospital"},
    "10 hospitals, one after another": {"cluster": "hospital"},
    "4 hospitals": {"cluster": "hospital"},
    "overdispersed tallies": {"cluster": "p"},
    "overdispersed counts": {"cluster": "p"},
    "mildly so, with an id": {"cluster": "id"},
    "the same forecast for each count": {"lag": 1},
    "a time that counts down": {"reverse_time": True},
    "a thinned group that kept no non-event": {"max_weight": 400},
}
"""Of those, some whose forecasts are right, with the option that the warning names."""
UNWARNED = {
    "one row a day": independent(1),
    "50 rows a day": independent(50),
    "500 rows a day": independent(500),
    "rare events": independent(20, low=0.001, high=0.02),
    "a steady bias": independent(10, lambda t: 0.1),
    "a drift": independent(1, lambda t: 0.12 - 0.24 * (t > 1400)),
    "hospitals that are alike": hospitals(spread=0.0),
    "200 small ones": hospitals(200, 15, 0.0, int),
    "a fault in a named group": with_a_named_fault,
    "a drift, beside a column of months": drift_by_month,
    "binomial tallies": as_tallies(campaigns(steadiness=0)),
    "binomial counts": campaigns(steadiness=0),
    "binomial counts, 5 points off": campaigns(steadiness=0, bias=0.05),
    "counts of rare events": campaigns(200, 50, 0, 0.002, 0.02),
    "a thinned group that kept some": isles(10),
    "a time that counts up": matches(1),
    "the same, with forecasts that grow overconfident": matches(1, boldness=6),
}
ROLES = {
    "time": "day",
    "trials": "trials",
    "count": "count",
    "groups": "group",
    "event": "match",
    "weight": "sampling",
}
"""The options that a log gets if it has these columns."""


def audited(frame, **options):
    roles = {role: column for role, column in ROLES.items() if column in frame}
    return perfcal.audit(frame, forecast="p", outcome="y", drop_missing=True, **roles | options)


def warned_share(make, words, runs):
    results = (audited(make(np.random.default_rng(seed))) for seed in range(runs))
    return np.mean([any(words in note for note in result.notes) for result in results])


def accused_share(make, runs, **options):
    results = (audited(make(np.random.default_rng(seed)), **options) for seed in range(runs))
    return np.mean([result.verdict == "violated" for result in results])
