"""Randomised forecasters for five bins, right and wrong, and K29s whose faults are near 1e-6."""

import random

import zoo


class Hedger:
    """`mix` turns the right chance of the lower side into the one that is used."""

    def __init__(self, mix="right", bins=5, own_seed=None):
        self.errors, self.mix = [0.0] * bins, MIXES[mix]
        self.coins = random if own_seed is None else random.Random(own_seed)

    def beside(self, i, below):
        return i / len(self.errors) + (-1e-9 if below else 1e-9)

    def predict(self, x):
        e = self.errors
        if e[0] <= 0 or e[-1] >= 0:
            return float(e[0] > 0)
        i = next(i for i in range(1, len(e)) if e[i] <= 0)
        return self.beside(i, self.coins.random() < self.mix(-e[i] / (e[i - 1] - e[i])))

    def update(self, x, p, y):
        self.errors[min(int(p * len(self.errors)), len(self.errors) - 1)] += y - p


MIXES = {
    "right": lambda q: q,
    "above": lambda q: 0,
    "below": lambda q: 1,
    "likelier": lambda q: q > 0.5,
    "even": lambda q: 0.5,
    "swapped": lambda q: 1 - q,
    "timid": lambda q: 0.2 + 0.6 * q,
}


class OnTheEdge(Hedger):
    """Forecasts the float i/n for bin i, which for some i lies in the bin below."""

    def beside(self, i, below):
        return i / len(self.errors) - (1e-9 if below else 0)


class Cubic(zoo.Plain):
    """For poly(p, degree=3)."""

    def __init__(self, steps=60, margin=0.0, warm=0.0):
        self.w, self.steps, self.margin, self.warm, self.last = [0.0] * 4, steps, margin, warm, 0.5

    def phi(self, x, p):
        return [1.0, p, p * p, p * p * p]

    def s(self, x):
        a, b, c, d = self.w
        return lambda p: a + p * (3 * b + p * (3 * c + p * d))

    def root(self, s):
        if self.warm and s(self.last - self.warm) > 0 > s(self.last + self.warm):
            return self.last
        return zoo.bisect(s, self.steps, self.margin, 1 - self.margin)

    def update(self, x, p, y):
        self.add(x, p, y - p)
        self.last = p
