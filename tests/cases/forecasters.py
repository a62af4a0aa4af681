"""Small forecasters on which release e95ada3 gives the wrong verdict."""

import random


class Defensive:
    """K29 for the tests in `features`, so each has regret at most sqrt(max k * T)."""

    def __init__(self):
        self.sums = None

    def predict(self, x):
        if self.sums is None:
            return 1.0

        def s(p):
            return sum(c * r for c, r in zip(self.features(x, p), self.sums, strict=True))

        if s(1.0) >= 0:
            return 1.0
        if s(0.0) <= 0:
            return 0.0
        low, high = 0.0, 1.0
        for _ in range(45):
            mid = (low + high) / 2
            low, high = (mid, high) if s(mid) > 0 else (low, mid)
        return (low + high) / 2

    def update(self, x, p, y):
        values = self.features(x, p)
        self.sums = [
            r + c * (y - p) for c, r in zip(values, self.sums or [0.0] * len(values), strict=True)
        ]


class ForgetsLastFeature(Defensive):
    def features(self, x, p):
        return [1, p, x[0], x[1]]


class NoPair(Defensive):
    def features(self, x, p):
        return [1, p, x[0], x[1]]


class NoHat(Defensive):
    def features(self, x, p):
        return [1, p]


class Hedging:
    """Right. Mixes two neighbouring bins' edges so that no bin's error grows in expectation."""

    bins = 5

    def __init__(self):
        self.errors = [0.0] * self.bins

    def predict(self, x):
        e, n = self.errors, self.bins
        if e[0] <= 0:
            return 0.0
        if e[-1] >= 0:
            return 1.0
        i = next(i for i in range(1, n) if e[i] <= 0)
        below = random.random() < -e[i] / (e[i - 1] - e[i])
        return i / n + (-1e-6 if below else 1e-6)

    def update(self, x, p, y):
        self.errors[min(int(p * self.bins), self.bins - 1)] += y - p


class AlwaysAbove(Hedging):
    """Wrong: never takes the lower edge."""

    def predict(self, x):
        p = super().predict(x)
        return p if p in (0, 1) else round(p * self.bins) / self.bins + 1e-6


class OneForecastARound(Defensive):
    """Right, but like several published classes it refuses a second `predict` before `update`."""

    waiting = False

    def features(self, x, p):
        return [1, p]

    def predict(self, x):
        if self.waiting:
            raise RuntimeError("update must follow predict")
        self.waiting = True
        return super().predict(x)

    def update(self, x, p, y):
        self.waiting = False
        super().update(x, p, y)


class QuantileSteps:
    """Right. Gradient steps on the pinball loss for q = 0.8; its forecast may leave [0, 1]."""

    def __init__(self):
        self.p = 0.5

    def predict(self, x):
        return self.p

    def update(self, x, p, y):
        self.p += 0.25 * (0.8 - (y <= p))


class QuantileFloored(QuantileSteps):
    """Wrong: the floor at 0 forgets over-coverage."""

    def update(self, x, p, y):
        super().update(x, p, y)
        self.p = max(self.p, 0.0)
