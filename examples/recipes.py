"""A right and a wrong forecaster for each recipe in the manual. In most, x holds three experts."""

import math
from collections.abc import Sequence

Vector = Sequence[float]


def _mean(weights: Vector, x: Vector) -> float:
    return min(1.0, sum(w * v for w, v in zip(weights, x, strict=True)) / sum(weights))


class Experts:
    """Exponential weights. Rate 1/2 has squared-loss regret 2 log n; a `floor` spoils that."""

    def __init__(self, rate: float = 0.5, floor: float = 0.0) -> None:
        self.rate, self.floor, self.weights = rate, floor, [1.0] * 3

    def predict(self, x: Vector) -> float:
        return _mean(self.weights, x)

    def update(self, x: Vector, p: float, y: float) -> None:
        pairs = zip(self.weights, x, strict=True)
        weights = [w * math.exp(-self.rate * (y - v) ** 2) for w, v in pairs]
        self.weights = [max(w / sum(weights), self.floor, 1e-300) for w in weights]


class FixedShare(Experts):
    """After round t it shares out 1/(t + 1) of the weight, for regret 2 log(nT) on every window."""

    rounds = 0

    def update(self, x: Vector, p: float, y: float) -> None:
        super().update(x, p, y)
        self.rounds += 1
        share = 1 / (self.rounds + 1)
        self.weights = [(1 - share) * w + share / 3 for w in self.weights]


class Counts:
    """Adding 1/2 to each count has log-loss regret log(T)/2 + log 2. Adding 1 does not."""

    def __init__(self, prior: float = 0.5) -> None:
        self.ones, self.rounds = prior, 2 * prior

    def predict(self, x: Vector) -> float:
        return self.ones / self.rounds

    def update(self, x: Vector, p: float, y: float) -> None:
        self.ones, self.rounds = self.ones + y, self.rounds + 1


class Descent:
    """Projected descent on |y − p| for p = 1/2 + w·x/2, so G = 1/2 and the ball has D = 2.

    The step D/(G √t) has regret 1.5 G D √T. With `decay` 1 it falls as 1/t, which is too fast.
    """

    def __init__(self, decay: float = 0.5) -> None:
        self.decay, self.w, self.rounds = decay, [0.0, 0.0], 0

    def predict(self, x: Vector) -> float:
        return min(1.0, max(0.0, (1 + self.w[0] * x[0] + self.w[1] * x[1]) / 2))

    def update(self, x: Vector, p: float, y: float) -> None:
        self.rounds += 1
        step = 4 / self.rounds**self.decay * ((y > p) - (y < p)) / 2
        moved = [w + step * v for w, v in zip(self.w, x, strict=True)]
        self.w = [w / max(1.0, math.hypot(*moved)) for w in moved]


class Quantile:
    """Descent on the pinball loss at 0.9, so G = 0.9 and D = 1: regret 1.35 √T.

    The wrong one has the two sides of the loss the wrong way round.
    """

    def __init__(self, level: float = 0.9) -> None:
        self.level, self.p, self.rounds = level, 0.5, 0

    def predict(self, x: Vector) -> float:
        return self.p

    def update(self, x: Vector, p: float, y: float) -> None:
        self.rounds += 1
        step = (self.level - (y <= p)) / (0.9 * self.rounds**0.5)
        self.p = min(1.0, max(0.0, p + step))


class Repeat:
    """Forecasts the last outcome, so that its loss is the length of the outcomes' path."""

    last = 0.0

    def predict(self, x: Vector) -> float:
        return self.last

    def update(self, x: Vector, p: float, y: float) -> None:
        self.last = y


class Average:
    """The running mean, which is sharp on steady outcomes but not calibrated against all."""

    total, rounds = 0.5, 1

    def predict(self, x: Vector) -> float:
        return self.total / self.rounds

    def update(self, x: Vector, p: float, y: float) -> None:
        self.total, self.rounds = self.total + y, self.rounds + 1
