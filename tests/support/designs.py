"""A generated family of online learners that are not K29, each with a proved bound or a slip."""

import math
import random
from dataclasses import dataclass, replace
from functools import partial

SLIPS = ("dropped", "stale", "reset", "projection", "schedule", "precision")
_EXPERTS = "sum({0}) - min(sum({1}) for i in range(3))"


def clip(value, low=0.0, high=1.0):
    return low if value < low else high if value > high else value


def mixed(weights, x):
    return clip(sum(map(float.__mul__, weights, x)) / sum(weights))


def steps(state, x, p, y, rate):
    return [state[0] + rate * (y - p)]


def on_ball(state, x, p, y, rate):
    moved = [w + rate * ((y > p) - (y < p)) * v for w, v in zip(state, x, strict=True)]
    size = max(1.0, math.hypot(*moved))
    return [w / size for w in moved]


def weighted(state, x, p, y, rate):
    losses = [s + rate * (y - v) ** 2 for s, v in zip(state, x, strict=True)]
    least = min(losses)
    return [loss - least for loss in losses]


def matching(state, x, p, y, rate):
    losses = [abs(y - v) for v in x]
    own = mixed(positive(state), losses)
    return [r + rate * (own - loss) for r, loss in zip(state, losses, strict=True)]


def positive(regrets):
    return [max(r, 0.0) for r in regrets] if max(regrets) > 0 else [1.0] * 3


@dataclass(frozen=True)
class Design:
    """`of` stays within `bound` for the rate scale * t^-decay. `limit` is a lossy projection."""

    start: tuple
    forecast: object
    learn: object
    scale: float
    decay: float
    of: str
    bound: str
    game: dict
    limit: tuple


def designs(rng):
    rate, level = rng.choice([0.05, 0.1, 0.2, 0.3]), rng.choice([0.8, 0.9])
    cube = {"dim": 3, "domain": "cube"}
    return {
        "descent": Design(
            (0.5,),
            lambda s, x: clip(s[0]),
            steps,
            rate,
            0,
            "abs(sum(y - p))",
            f"{0.5 / rate + 1e-3}",
            {},
            (0.08, 0.92),
        ),
        "ball": Design(
            (0.0, 0.0),
            lambda s, x: clip((1 + s[0] * x[0] + s[1] * x[1]) / 2),
            on_ball,
            2,
            0.5,
            "sum(abs(y - p)) - min(sum(abs(y - 1/2 - dot(u, x)/2)) for u in ball(1))",
            "1.5*sqrt(T)",
            {"dim": 2},
            (-0.8, 0.8),
        ),
        "weights": Design(
            (0.0,) * 3,
            lambda s, x: mixed([math.exp(-v) for v in s], x),
            weighted,
            0.5,
            0,
            _EXPERTS.format("(y - p)^2", "(y - x[i])^2"),
            "2*log(3)",
            cube,
            (0, 3),
        ),
        "matching": Design(
            (0.0,) * 3,
            lambda s, x: mixed(positive(s), x),
            matching,
            1,
            0,
            _EXPERTS.format("abs(y - p)", "abs(y - x[i])"),
            "sqrt(3*T)",
            cube,
            (-1, 1.5),
        ),
        "counts": Design(
            (0.0, 0.0),
            lambda s, x: (s[0] + 0.5) / (s[0] + s[1] + 1),
            lambda s, x, p, y, r: [s[0] + r * y, s[1] + r * (1 - y)],
            1,
            0,
            "sum(logloss(p, y)) - min(sum(logloss(u, y)) for u in interval(0, 1))",
            "log(T)/2 + log(2)",
            {"binary": True},
            (0, 15),
        ),
        "tracker": Design(
            (0.5,),
            lambda s, x: s[0],
            lambda s, x, p, y, r: [s[0] - r * ((y <= p) - level)],
            rate,
            0,
            f"abs(sum((y <= p) - {level}))",
            f"{(1 + rate) / rate}",
            {"forecasts": "-inf,inf"},
            (0, 1),
        ),
    }


class Learner:
    def __init__(self, design, slip, period):
        self.design, self.slip, self.period = design, slip, period
        self.state = self.shown = list(design.start)
        self.rounds = 0

    def predict(self, x):
        return self.design.forecast(self.shown, x.tolist())

    def update(self, x, p, y):
        design, slip = self.design, self.slip
        self.rounds += 1
        due = not self.rounds % self.period
        if slip == "dropped" and due:
            return
        rate = design.scale * self.rounds ** -(design.decay + (0.5 if slip == "schedule" else 0))
        state = design.learn(self.state, x.tolist(), p, y, rate)
        if slip == "projection":
            state = [clip(v, *map(float, design.limit)) for v in state]
        elif slip == "precision":
            state = [
                math.floor(v * 8 * self.period / design.scale**0.5)
                / (8 * self.period)
                * design.scale**0.5
                for v in state
            ]
        elif slip == "reset" and not self.rounds % (5 * self.period):
            state = list(design.start)
        self.state = state
        if slip != "stale" or due:
            self.shown = state


@dataclass(frozen=True)
class Case:
    name: str
    design: Design
    slip: str | None
    period: int

    def intact(self):
        return replace(self, slip=None)

    @property
    def target(self):
        return partial(Learner, self.design, self.slip, self.period)

    def options(self, bound=None):
        return {"promise": f"{self.design.of} <= {bound or self.design.bound}", **self.design.game}


def draw(seed):
    """Consecutive seeds go through the designs, and then through the slips."""
    rng = random.Random(seed)
    name, design = list(designs(rng).items())[seed % 6]
    return Case(name, design, SLIPS[(seed + seed // 6) % 6], rng.randint(3, 19))


class Machine:
    """A forecaster with few states: a table of forecasts, and of the state after each outcome."""

    def __init__(self, forecasts, moves):
        self.forecasts, self.moves, self.state = forecasts, moves, 0

    def predict(self, x):
        return self.forecasts[self.state]

    def update(self, x, p, y):
        self.state = self.moves[self.state][int(y)]


def machine(seed):
    """(forecasts, moves): a rounded learner with a slip, a window, a counter, or a random one."""
    rng = random.Random(seed)
    n, period, kind = rng.randint(8, 24), rng.randint(3, 11), seed % 5
    rate, noise = rng.choice([0.15, 0.25, 0.4]), random.Random(seed)

    def rounded(level, y):
        return round(level + rate * (y * n - level))

    table = {(s, y): noise.randrange(n) for s in range(n) for y in (0, 1)}
    start, forecast, step = [
        (
            (n // 2, 0),
            lambda s: s[0] / n,
            lambda s, y: (rounded(s[0], y) if s[1] else s[0], (s[1] + 1) % period),
        ),
        (
            (0, 0),
            lambda s: (s[0] + 0.5) / (s[1] + 1),
            lambda s, y: (s[0] + y, s[1] + 1) if s[1] < n else ((s[0] + y) // 2, n // 2 + 1),
        ),
        ((0,) * min(period, 7), lambda s: (sum(s) + 0.5) / (len(s) + 1), lambda s, y: (*s[1:], y)),
        (
            (n // 2, n // 2, 0),
            lambda s: s[1] / n,
            lambda s, y: (
                new := clip(s[0] + 2 * y - 1, 0, n),
                s[1] if s[2] else new,
                (s[2] + 1) % period,
            ),
        ),
        (0, lambda s: (s * 7 % n + 0.5) / n, lambda s, y: table[s, y]),
    ][kind]
    states, moves = {start: 0}, []
    while len(moves) < len(states):
        state = list(states)[len(moves)]
        moves.append(tuple(states.setdefault(step(state, y), len(states)) for y in (0, 1)))
    return [float(forecast(state)) for state in states], moves


EXPRESSIONS = ("abs(sum(y - p))", "sum((y - p)^2) - min(sum((y - u)^2) for u in interval(0, 1))")


def worst_case(forecasts, moves, of, rounds):
    """Exactly, by keeping the best game for each state and count of ones."""
    found = []
    bias = of == EXPRESSIONS[0]
    for sign in (1, -1) if bias else (1,):
        best = {(0, 0): 0.0}
        for _ in range(rounds):
            before, best = best, {}
            for (state, ones), total in before.items():
                for y in (0, 1):
                    error, key = y - forecasts[state], (moves[state][y], 0 if bias else ones + y)
                    best[key] = max(
                        best.get(key, -math.inf), total + (sign * error if bias else error**2)
                    )
        found += [total - ones * (1 - ones / rounds) for (_, ones), total in best.items()]
    return max(found)
