"""Generated learners for theorems about vectors, delays and means, each intact or with a slip.

A plain loop plays known games against them, and works out the regret in numpy. It shares no code
with perfcal, and so can say which slips really break their theorem.
"""

import math
import random
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

SLIPS = ("dropped", "stale", "reset", "fast", "slow", "ignored", "swapped", "floor", "rounded")


def softmax(scores):
    weights = np.exp(scores - scores.max())
    return weights / weights.sum()


def into_ball(v):
    return v / max(1.0, math.sqrt(v @ v))


@dataclass(frozen=True)
class Case:
    """`size` is the slip's own number, from 0 to 1."""

    theorem: str
    n: int
    rate: float
    horizon: int
    delay: int
    slip: str | None = None
    size: float = 0.5

    def intact(self):
        return replace(self, slip=None)

    @property
    def kind(self):
        return THEOREMS[self.theorem]

    @property
    def target(self):
        return partial(self.kind, self)

    def options(self):
        return self.kind.options(self)


class Learner:
    """A subclass has `forecast`, and `learn` with the step `speed` times its own. Each slip is made
    here, in the same way for all of them. `state` is a vector."""

    lowest, highest = 0.0, 1.0
    """Of an entry of y."""

    def __init__(self, case):
        self.case, self.rounds, self.last = case, 0, None
        self.state = np.zeros(case.n)
        factor = 2 * 8**case.size
        self.speed = {"fast": factor, "slow": 1 / factor}.get(case.slip, 1.0)
        self.entry = int(case.size * case.n)

    def predict(self, x):
        return self.forecast()

    def update(self, x, p, y):
        slip, size = self.case.slip, self.case.size
        self.rounds += 1
        if slip == "dropped" and self.rounds % (2 + int(8 * size)) == 0:
            return
        if slip == "stale" and self.rounds % (2 + int(3 * size)) and self.last is not None:
            y = self.last
        self.last = y
        if slip == "swapped" and np.ndim(y):
            y = y.copy()
            y[[self.entry, self.entry - 1]] = y[[self.entry - 1, self.entry]]
        before = self.state[self.entry]
        self.learn(p, y)
        if slip == "ignored":
            self.state[self.entry] = before
        elif slip == "reset" and self.rounds % (10 + int(200 * size)) == 0:
            self.state = np.zeros(self.case.n)
        elif slip == "rounded":
            grid = 0.05 * 20**size
            self.state = np.round(self.state / grid) * grid
        elif slip == "floor":
            self.floor(size)

    def floor(self, size):
        """The state may not spread as far as the theorem needs."""
        self.state = np.maximum(self.state, self.state.max() - 1 - 4 * size)

    @classmethod
    def outcomes(cls, n):
        """Corners for the known games: each entry alone high, and each alone low."""
        alone = np.eye(n, dtype=bool)
        high, low = cls.highest, cls.lowest
        return np.vstack([np.where(alone, high, low), np.where(alone, low, high)])

    @classmethod
    def against(cls, p):
        """Outcomes that answer a forecast."""
        alone = np.arange(len(p)) == p.argmax()
        return [np.where(hit, cls.highest, cls.lowest) for hit in (alone, p > p.mean())]


def _experts(case, bound):
    return {
        "promise": f"sum(dot(p, y)) - min(sum(y[i]) for i in range({case.n})) <= {bound}",
        "forecasts": f"simplex({case.n})",
        "outcomes": f"box(0, 1, dim={case.n})",
    }


def _regret_to_experts(p, y):
    return (p * y).sum(axis=1).cumsum() - y.cumsum(axis=0).min(axis=1)


class Hedge(Learner):
    def forecast(self):
        return softmax(self.state)

    def learn(self, p, y):
        self.state -= self.speed * math.sqrt(8 * math.log(self.case.n) / self.case.horizon) * y

    @staticmethod
    def options(case):
        return _experts(case, f"sqrt(T*log({case.n})/2)") | {"horizon": case.horizon}

    @staticmethod
    def margins(case, p, y):
        return _regret_to_experts(p, y)[-1:] - math.sqrt(case.horizon * math.log(case.n) / 2)


class DrawnHedge(Hedge):
    """Its mean loss is that of `forecast`, which the known games use. A game that answers those
    weights is fixed beforehand too, since they do not depend on the draws."""

    def predict(self, x):
        place = np.searchsorted(self.forecast().cumsum()[:-1], random.random())
        return 1.0 * (np.arange(self.case.n) == place)

    @staticmethod
    def options(case):
        return Hedge.options(case) | {"expected": True}


class RegretMatching(Learner):
    def forecast(self):
        positive = np.maximum(self.state, 0.0)
        total = positive.sum()
        return positive / total if total > 0 else np.full(self.case.n, 1 / self.case.n)

    def learn(self, p, y):
        self.state += self.speed * (p @ y) - y

    @staticmethod
    def options(case):
        return _experts(case, f"sqrt({case.n}*T)")

    @staticmethod
    def margins(case, p, y):
        return _regret_to_experts(p, y) - np.sqrt(case.n * np.arange(1, len(y) + 1))


class Counts(Learner):
    def forecast(self):
        counts = self.state + 0.5
        return counts / counts.sum()

    def learn(self, p, y):
        self.state += self.speed * y

    def floor(self, size):
        self.state = np.minimum(self.state, 10 * 30**size)

    @staticmethod
    def options(case):
        loss = "sum(logloss(p, y)) - min(sum(logloss(u, y)) for u in simplex())"
        promise = f"{loss} <= ({case.n} - 1)/2*log(T) + log({case.n})"
        return {"promise": promise, "outcomes": f"simplex({case.n})", "binary": True}

    @staticmethod
    def margins(case, p, y):
        t, counts = np.arange(1, len(y) + 1), y.cumsum(axis=0)
        best = -(counts * np.log(np.maximum(counts, 1) / t[:, None])).sum(axis=1)
        own = -np.log((p * y).sum(axis=1)).cumsum()
        return own - best - (case.n - 1) / 2 * np.log(t) - math.log(case.n)

    @classmethod
    def outcomes(cls, n):
        return np.eye(n)

    @classmethod
    def against(cls, p):
        return [np.eye(len(p))[p.argmin()]]


class Descent(Learner):
    def forecast(self):
        return into_ball(self.state)

    def step(self):
        return 2 / math.sqrt(self.rounds)

    def learn(self, p, y):
        self.state = into_ball(self.state - self.speed * self.step() * y)

    def floor(self, size):
        self.state = self.state.clip(-0.6 - 0.38 * size, 0.6 + 0.38 * size)

    @staticmethod
    def bound(case, y):
        """Its text, and its value after each round."""
        return "3*sqrt(T)", 3 * np.sqrt(np.arange(1, len(y) + 1))

    @classmethod
    def options(cls, case):
        bound, _ = cls.bound(case, np.zeros((1, case.n)))
        promise = f"all(sum(dot(p - u, y)) <= {bound} for u in ball(1))"
        return {"promise": promise, "outcomes": f"ball(1, dim={case.n})"}

    @classmethod
    def margins(cls, case, p, y):
        regret = (p * y).sum(axis=1).cumsum() + np.linalg.norm(y.cumsum(axis=0), axis=1)
        return regret - cls.bound(case, y)[1]

    @classmethod
    def outcomes(cls, n):
        return np.vstack([np.eye(n), -np.eye(n)])

    @classmethod
    def against(cls, p):
        length = math.sqrt(p @ p)
        return [p / length / (1 + 1e-12) if length else np.eye(len(p))[0]]


class DelayedDescent(Descent):
    def step(self):
        return self.case.rate

    @staticmethod
    def bound(case, y):
        rate, delay = case.rate, case.delay
        values = 1 / (2 * rate) + rate * (0.5 + delay) * np.arange(1, len(y) + 1)
        return f"1/(2*{rate}) + {rate}*(1/2 + {delay})*T", values

    @classmethod
    def options(cls, case):
        return super().options(case) | {"delay": case.delay}


class OptimisticDescent(Descent):
    guess = 0.0

    def forecast(self):
        return into_ball(self.state - self.speed * self.step() * self.guess)

    def step(self):
        return self.case.rate

    def learn(self, p, y):
        super().learn(p, y)
        self.guess = y

    @staticmethod
    def bound(case, y):
        rate, path = case.rate, (np.diff(y, axis=0, prepend=0) ** 2).sum(axis=1).cumsum()
        text = f"1/(2*{rate}) + {rate}/2*sum(norm(y - previous(y))^2)"
        return text, 1 / (2 * rate) + rate / 2 * path


class Portfolio(Learner):
    """Exponentiated gradient, on price ratios from ½ to 1."""

    lowest = 0.5

    def forecast(self):
        return softmax(self.state)

    def learn(self, p, y):
        self.state += self.speed * self.case.rate * y / (p @ y)

    @staticmethod
    def options(case):
        regret = "max(sum(log(dot(u, y))) for u in simplex()) - sum(log(dot(p, y)))"
        return {
            "promise": f"{regret} <= log({case.n})/{case.rate} + {case.rate}*T/(8*0.5^2)",
            "forecasts": f"simplex({case.n})",
            "outcomes": f"box(0.5, 1, dim={case.n})",
        }

    @staticmethod
    def margins(case, p, y):
        """Against each stock and their even mix, which no better portfolio does worse than."""
        best = np.log(np.column_stack([y, y.mean(axis=1)])).cumsum(axis=0).max(axis=1)
        bound = math.log(case.n) / case.rate + case.rate * np.arange(1, len(y) + 1) / 2
        return best - np.log((p * y).sum(axis=1)).cumsum() - bound

    @classmethod
    def against(cls, p):
        return [1.5 - y for y in super().against(p)]


class Tracker(Learner):
    """The 0.9-quantile of scores from 0 to 2. Its state is one number, in each entry."""

    def forecast(self):
        return float(self.state[self.entry])

    def learn(self, p, y):
        self.state += self.speed * self.case.rate * ((y > p) - 0.1)

    def floor(self, size):
        self.state = self.state.clip(0.0, 2 - size)

    @staticmethod
    def options(case):
        bound = f"(2 + {case.rate}*({case.delay} + 1))/{case.rate}"
        return {
            "promise": f"abs(sum((y > p) - 0.1)) <= {bound}",
            "outcomes": "0,2",
            "forecasts": "-inf,inf",
            "delay": case.delay,
        }

    @staticmethod
    def margins(case, p, y):
        return abs(((y > p) - 0.1).cumsum()) - (2 + case.rate * (case.delay + 1)) / case.rate

    @classmethod
    def outcomes(cls, n):
        return np.array([0.0, 2.0])

    @classmethod
    def against(cls, p):
        return [min(2.0, max(0.0, p + gap)) for gap in (0.0, 1e-9)]


THEOREMS = {
    kind.__name__: kind
    for kind in (
        *(Hedge, DrawnHedge, RegretMatching, Counts, Descent, DelayedDescent, OptimisticDescent),
        *(Portfolio, Tracker),
    )
}


def draw(seed):
    rng = random.Random(seed)
    return Case(
        theorem=list(THEOREMS)[seed % len(THEOREMS)],
        n=rng.choice([2, 3, 4, 6, 10]),
        rate=rng.choice([0.02, 0.05, 0.1]),
        horizon=rng.choice([50, 100, 400]),
        delay=rng.choice([1, 2, 5, 10]),
        slip=rng.choice(SLIPS),
        size=rng.random(),
    )


def played(case, outcome, rounds):
    """The margins of one game in a plain loop. `outcome` is a function of the round and of p."""
    model, delay, rows = case.target(), case.options().get("delay", 0), []
    for t in range(rounds):
        p = model.forecast()
        y = outcome(t, p)
        rows.append((p, y))
        if t >= delay:
            model.update(None, *rows[t - delay])
    return case.kind.margins(case, *map(np.array, zip(*rows, strict=True)))


def known_games(case, rounds):
    """Constant outcomes, turns, waves, switches, answers to the forecast, and coins."""
    corners, rng = case.kind.outcomes(case.n), np.random.default_rng(0)
    half = len(corners) // 2
    for y in corners:
        yield lambda t, p, y=y: y
    for some in (corners[:half], corners[half:], corners):
        for turn in (1, 5, 25):
            yield lambda t, p, some=some, turn=turn: some[t // turn % len(some)]
    for _ in range(12):
        a, b = rng.permutation(corners)[:2]
        first, second, switch = *rng.choice([1, 2, 3, 7, 20, 100], 2), rng.random() * rounds
        yield lambda t, p, a=a, b=b, m=first, k=second: a if t % (m + k) < m else b
        yield lambda t, p, a=a, b=b, switch=switch: a if t < switch else b
    for i in range(len(case.kind.against(case.target().forecast()))):
        yield lambda t, p, i=i: case.kind.against(p)[i]
    for _ in range(3):
        coins = rng.choice(corners, rounds)
        yield lambda t, p, coins=coins: coins[t]


def is_broken_by_a_known_game(case, rounds=3000):
    rounds = case.options().get("horizon", rounds)
    return any(played(case, game, rounds).max() > 1e-5 for game in known_games(case, rounds))
