"""Learners with their theorems, in any unit. Each is right, or with `slip` plainly wrong."""

import math

import numpy as np

import perfcal


class Follower:
    """Its errors add up to at most the range's width over its rate. The slip halves the rate."""

    def __init__(self, unit, slip):
        self.p, self.rate = 0.0, 0.05 if slip else 0.1

    def predict(self, x):
        return self.p

    def update(self, x, p, y):
        self.p += self.rate * (y - p)


class Mean:
    """The slip is a step that never falls below a fifth."""

    def __init__(self, unit, slip):
        self.p, self.rounds, self.least_step = unit / 2, 0, 0.2 if slip else 0.0

    def predict(self, x):
        return self.p

    def update(self, x, p, y):
        self.rounds += 1
        self.p += (y - p) * max(1 / self.rounds, self.least_step)


class Hedge:
    """The slip takes the losses for gains."""

    def __init__(self, unit, slip):
        self.losses, self.rate = np.zeros(3), (-0.3 if slip else 0.3) / unit

    def predict(self, x):
        weights = np.exp(-self.rate * (self.losses - self.losses.mean()))
        return weights / weights.sum()

    def update(self, x, p, y):
        self.losses += y


class Repeat:
    """It forecasts the last outcome. The slip falls a tenth short of it."""

    def __init__(self, unit, slip):
        self.p, self.reach = 0.0, 0.9 if slip else 1.0

    def predict(self, x):
        return self.p

    def update(self, x, p, y):
        self.p = self.reach * y


def k29(unit, slip):
    return perfcal.K29(f"{unit!r} * poly(p, degree={1 if slip else 2})")


def options(design, unit):
    """For `certify`. The bounds are tight where the theorem is."""
    in_range = {"outcomes": (0, unit)}
    best_constant = f"min(sum((y - q)^2) for q in interval(0, {unit!r}))"
    return {
        "Follower": in_range | {"promise": f"abs(sum(y - p)) <= 10*{unit!r}"},
        "Mean": in_range
        | {"promise": f"sum((y - p)^2) - {best_constant} <= {unit!r}^2*(1/4 + log(T))"},
        "Hedge": {
            "outcomes": f"box(0, {unit!r}, dim=3)",
            "forecasts": "simplex(3)",
            "promise": f"sum(dot(p, y)) - min(sum(y)) <= {unit!r}*({math.log(3) / 0.3} + 0.3*T/8)",
        },
        "Repeat": in_range | {"promise": "sum(abs(y - p)^3) - sum(abs(y - previous(y))^3) <= 0"},
        "k29": {"kernel": f"{unit!r} * poly(p, degree=2)"},
    }[design]


DESIGNS = ["Follower", "Mean", "Hedge", "Repeat", "k29"]
