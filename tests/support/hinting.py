"""Simulated files that hint at an option which the audit is not given, and files that do not."""

import shlex
from unittest.mock import patch

import numpy as np
import pandas as pd
import small_logs
from dependent import ahead, counted, normal, places, sampled
from planted import coins, questions

import perfcal
from perfcal.commands.audit_doubts import Doubter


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


def panel(questions=200, forecasters=20, private=1.0):
    """Each forecaster sees a signal of their own, and reports the true chance given that."""

    def frame(rng):
        truth = rng.normal(size=questions)
        signals = truth[:, None] + private * rng.normal(size=(questions, forecasters))
        p = normal(signals / (private * np.hypot(1, private)))
        question, forecaster = np.divmod(np.arange(p.size), forecasters)
        log = {"p": p.ravel(), "y": 1.0 * (truth > 0)[question], "question": question}
        return pd.DataFrame(log | {"forecaster": [f"f{i}" for i in forecaster]})

    return frame


def pending(wait, days=200, per_day=60):
    """An event is logged at once, and a non-event after `wait(rng, rows)` days."""

    def frame(rng):
        p, day = rng.uniform(0.02, 0.5, days * per_day), np.repeat(np.arange(days), per_day)
        y = coins(rng, p)
        y[(y == 0) & (day + wait(rng, len(p)) >= days)] = np.nan
        return pd.DataFrame({"p": p, "y": y, "day": day})

    return frame


def until_it_happens(rng):
    """The newest row is first, and no column is a time."""
    (log,) = questions(rng)
    return pd.DataFrame({"p": log["forecast"], "y": log["outcome"], "match": log["event"]})


def classes_in_another_order(rng):
    logits = rng.normal(size=(2000, 3))
    chances = np.exp(logits) / np.exp(logits).sum(axis=1, keepdims=True)
    labels = np.array(["mid", "high", "low"])[(logits + rng.gumbel(size=(2000, 3))).argmax(axis=1)]
    return pd.DataFrame(chances, columns=list("abc")).assign(y=labels)


def changed(make, change):
    return lambda rng: change(make(rng), rng)


def renamed(make, **names):
    return lambda rng: make(rng).rename(columns=names)


def in_a_month(rng, rows):
    return 30


DEPENDENT = {
    "20 hospitals": (hospitals(), {"cluster": "hospital"}),
    "8 numbered hospitals, in order": (hospitals(8, 400, 0.3, int, True), {"cluster": "hospital"}),
    "200 small hospitals": (hospitals(200, 15, 0.35, int), {"cluster": "hospital"}),
    "10 hospitals, one after another": (
        in_turn(hospitals(10, 400, 0.2, in_order=True)),
        {"cluster": "hospital"},
    ),
    "4 hospitals": (hospitals(4, 1000), {"cluster": "hospital"}),
    "40 hospitals whose patients nearly all fare alike": (
        hospitals(40, 100, 5.0),
        {"cluster": "hospital"},
    ),
    "20 hospitals that are named by a fraction": (
        hospitals(names=lambda code: 40 + code / 7),
        {"cluster": "hospital"},
    ),
    "overdispersed tallies": (as_tallies(campaigns()), {"cluster": "p"}),
    "overdispersed counts": (campaigns(), {"cluster": "p"}),
    "mildly so, with an id": (campaigns(100, 100, 100, id=range(100)), {"cluster": "id"}),
    "the same forecast for each count": (campaigns(30, low=0.2, high=0.2), {"lag": 1}),
    **{
        f"outcomes repeat over a key of {width}": (
            keyed(width),
            {"event": ",".join(f"key{i}" for i in range(width))},
        )
        for width in (1, 2, 3, 4)
    },
    "a panel of 20": (panel(), {"event": "question"}),
    "a panel of 20, with --event": (renamed(panel(), question="match"), {"cluster": "match"}),
    "a panel of 4, with --event": (
        renamed(panel(1500, 4, 0.5), question="match"),
        {"cluster": "match"},
    ),
    "a panel that is sorted by forecast, with --event": (
        changed(renamed(panel(), question="match"), lambda f, _: f.sort_values(["match", "p"])),
        {"cluster": "match"},
    ),
    "a time that counts down": (matches(-1), {"reverse_time": True}),
    "events with the newest row first": (until_it_happens, {"reverse_time": True}),
    "a lag of 7": (framed(ahead(7, rows=2000), time="date"), {"lag": 7, "time": "date"}),
    "a lag of 30": (framed(ahead(30, rows=2000), time="day"), {"lag": 30}),
    "a lag of 30, behind a column that looks like a time": (
        changed(
            framed(ahead(30, rows=2000), time="date"),
            lambda frame, rng: pd.DataFrame({"runtime": rng.integers(99, size=2000)}).join(frame),
        ),
        {"lag": 30, "time": "date"},
    ),
    "a lag of 7, with no time": (framed(ahead(7, rows=2000)), {"lag": 7}),
    "50 places, correlation 0.3": (framed(places(0.3), time="day"), {"cluster": "day"}),
    "50 places, correlation 0.05": (framed(places(0.05), time="day"), {"cluster": "day"}),
    "a column of weights": (
        framed(sampled(1.0), weight="sample_weight"),
        {"weight": "sample_weight"},
    ),
    "weights by another name": (framed(sampled(1.0), weight="factor"), {"weight": "factor"}),
    "a thinned group that kept no non-event": (isles(400), {"max_weight": 400}),
    "a column of trials": (framed(counted(0.0), trials="shown"), {"trials": "shown"}),
    "a column of tallies": (
        renamed(as_tallies(campaigns(steadiness=0)), count="n"),
        {"count": "n"},
    ),
    "non-events pending for 30 days": (pending(in_a_month), {}),
    "pending for a random time": (pending(lambda rng, rows: rng.exponential(20, rows)), {}),
    "pending, with the newest row first": (
        changed(pending(in_a_month), lambda frame, _: frame[::-1].drop(columns="day")),
        {},
    ),
    "a third of the outcomes missing, more of them non-events": (unresolved, {}),
    "classes in another order": (classes_in_another_order, {"classes": "mid,high,low"}),
}
"""Right forecasts, and the options that they need beyond the `ROLES`."""

INDEPENDENT = {
    "one row a day": independent(1),
    "50 rows a day": independent(50),
    "500 rows a day": independent(500),
    "rare events": independent(20, low=0.001, high=0.02),
    "200 rows": changed(independent(1), lambda frame, _: frame[:200]),
    "body weights and a count of visits": changed(
        renamed(independent(10), weight_kg="weight", visits="freq"), lambda frame, _: frame.round(2)
    ),
    "80 columns of noise": changed(
        independent(10),
        lambda frame, rng: frame.join(
            pd.DataFrame({f"c{i}": rng.integers(2 + i * i, size=len(frame)) for i in range(80)})
        ),
    ),
    "a fifth of the outcomes missing at random": changed(
        independent(10), lambda frame, rng: frame.assign(y=frame["y"].mask(rng.random(3000) < 0.2))
    ),
    "sorted by forecast and outcome": changed(
        independent(1), lambda frame, _: frame.round(1).sort_values(["p", "y"])[["p", "y"]]
    ),
    "30 sites that are alike": hospitals(30, 100, 0.0),
    "200 small ones": hospitals(200, 15, 0.0, int),
    "binomial tallies": as_tallies(campaigns(steadiness=0)),
    "binomial counts": campaigns(steadiness=0),
    "counts of rare events": campaigns(200, 50, 0, 0.002, 0.02),
    "a thinned group that kept some": isles(10),
    "a time that counts up": matches(1),
}
"""Right forecasts that need no more than the `ROLES`. Most have columns that mean nothing."""

FAULTY = {
    "a drift": independent(1, lambda t: 0.12 - 0.24 * (t > 1400)),
    "a drift, beside a column of months": drift_by_month,
    "a fault in a named group": with_a_named_fault,
    "an error that grows with an age": changed(
        off_by_age, lambda frame, _: frame.assign(group=frame["age"])
    ),
    "events whose forecasts grow overconfident": matches(1, 400, boldness=6),
}
"""Plainly wrong, though not overall."""

ROLES = {
    "time": "day",
    "trials": "trials",
    "count": "count",
    "groups": "group",
    "event": "match",
    "weight": "sampling",
}
"""The options that a log gets if it has these columns."""


def options_for(frame):
    roles = {role: column for role, column in ROLES.items() if column in frame}
    if "p" not in frame:
        roles |= {"forecast": "a,b,c", "classes": "low,mid,high"}
    return {"forecast": "p", "outcome": "y", "drop_missing": True} | roles


def audited(frame, **options):
    return perfcal.audit(frame, **options_for(frame) | options)


def advice_of(result):
    """The flags of its first line, as arguments."""
    advised, name, is_dropped = {}, None, False
    for word in shlex.split(result.doubt) if "use that" in result.summary else []:
        is_dropped |= word == "without"
        if word.startswith("--"):
            advised[name := word[2:].replace("-", "_")] = None if is_dropped else True
        elif advised.get(name) is True and word != "and":
            advised[name] = int(word) if name in ("lag", "max_weight") else word
    return advised | ({"once": True} if "add --once" in result.summary else {})


def verdicts_on_advice(frame):
    """With no flag, and then with each that is advised in turn."""
    options, found = {}, [audited(frame)]
    while (advised := advice_of(found[-1])) and len(found) < 5:
        found.append(audited(frame, **(options := options | advised)))
    return [result.verdict for result in found]


def is_violated_without_doubts(frame):
    with patch.object(Doubter, "settled", lambda _, first: (first, None)):
        return audited(frame).verdict == "violated"


def too_low(frame):
    """By a third, or by 10 points if that is less."""
    return frame.assign(p=frame["p"] - np.minimum(frame["p"] / 3, 0.1))


def is_plainly_wrong(frame, needed):
    """By the textbook's test on the log's true units."""
    frame, options = frame.dropna(subset="y"), options_for(frame) | needed
    log = {"forecast": frame["p"].to_numpy(), "outcome": frame["y"].to_numpy()}
    log |= {
        role: frame[options[role]].to_numpy()
        for role in ("weight", "trials", "count")
        if role in options
    }
    if "trials" in needed:
        log["outcome"] = log["outcome"] * log["trials"]
    if key := options.get("cluster", options.get("event")):
        log["cluster"] = frame.groupby(key.split(",")).ngroup().to_numpy()
        log["weight"] = log.pop("count", log.get("weight", 1))
    if "lag" in options:
        log |= {"lag": options["lag"], "time": np.arange(len(frame))}
    return small_logs.textbook_p_value(log) < small_logs.PLAINLY
