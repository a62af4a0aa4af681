"""Right and wrong implementations, for certify to tell apart.

Unless listed otherwise, each is for the kernel poly(p, degree=2) + linear(x).
"""

import math
import random
from collections import deque
from fractions import Fraction

import numpy as np

KERNEL = "poly(p, degree=2) + linear(x)"
RBF = "rbf(p, width=0.2) * rbf(x, width=1)"


def bisect(s, steps=60, low=0.0, high=1.0):
    for _ in range(steps):
        middle = (low + high) / 2
        low, high = (middle, high) if s(middle) > 0 else (low, middle)
    return (low + high) / 2


class Plain:
    def __init__(self):
        self.w, self.t = [0.0] * 5, 0

    def phi(self, x, p):
        return [1.0, math.sqrt(2) * p, p * p, float(x[0]), float(x[1])]

    def s(self, x):
        w, base = self.w, sum(a * b for a, b in zip(self.w, self.phi(x, 0.0), strict=True))
        return lambda p: base + w[1] * math.sqrt(2) * p + w[2] * p * p

    def root(self, s):
        return bisect(s)

    def predict(self, x):
        s = self.s(x)
        return 1.0 if s(1.0) >= 0 else 0.0 if s(0.0) <= 0 else self.root(s)

    def add(self, x, p, r):
        self.w = [w + f * r for w, f in zip(self.w, self.phi(x, p), strict=True)]

    def update(self, x, p, y):
        self.t += 1
        self.add(x, p, y - p)


# Right ones


class ZeroFirst(Plain):
    """Starts at one half, and prefers 0 to 1 when both will do."""

    def predict(self, x):
        s = self.s(x)
        return 0.5 if not self.t else 0.0 if s(0.0) <= 0 else 1.0 if s(1.0) >= 0 else bisect(s)


class AnyRoot(Plain):
    """Takes a root wherever the signs differ, even one at which S rises."""

    def predict(self, x):
        s = self.s(x)
        if s(0.0) < 0 < s(1.0):
            return bisect(lambda p: -s(p))
        return super().predict(x)


class JustInTolerance(Plain):
    def root(self, s):
        low, high = 0.0, 1.0
        while abs(value := s(middle := (low + high) / 2)) > 9e-7:
            low, high = (middle, high) if value > 0 else (low, middle)
        return middle


class Messy(Plain):
    """Prints, spoils its arguments, and answers with a numpy scalar."""

    def predict(self, x):
        print('{"p": 7}')
        p = np.float64(super().predict(x))
        x[:] = np.nan
        return p

    def update(self, x, p, y):
        super().update(x, p, y)
        x *= 0


class Rational(Plain):
    def __init__(self):
        self.w = [Fraction(0)] * 5

    def s(self, x):
        a, b, c, d, e = map(float, self.w)
        return lambda p: a + 2 * b * p + c * p * p + d * x[0] + e * x[1]

    def update(self, x, p, y):
        q = Fraction(p)
        phi = [1, q, q * q, *map(Fraction, x)]
        self.w = [w + f * (Fraction(y) - q) for w, f in zip(self.w, phi, strict=True)]


class Star(Plain):
    half = 0.5

    def s(self, x):
        plain, xx = super().s(x), float(x @ x)
        return lambda p: plain(p) + self.half * ((1 + p * p) ** 2 + xx) * (1 - 2 * p)


class Gaussian:
    """The whole history, with Brent's method."""

    scale = 2 * 0.2**2

    def __init__(self):
        self.rows = np.empty((0, 4))

    def predict(self, x):
        from scipy.optimize import brentq

        weights = np.exp(-((self.rows[:, :2] - x) ** 2).sum(axis=1) / 2) * self.rows[:, 3]

        def s(p):
            return math.fsum(np.exp(-((self.rows[:, 2] - p) ** 2) / self.scale) * weights)

        return 1.0 if s(1) >= 0 else 0.0 if s(0) <= 0 else brentq(s, 0, 1, xtol=1e-14, disp=False)

    def update(self, x, p, y):
        self.rows = np.vstack([self.rows, [*x, p, y - p]])


def whole_sequence(xs, ys):
    model, forecasts = Plain(), []
    for x, y in zip(xs, ys, strict=True):
        forecasts.append(model.predict(x))
        model.update(x, forecasts[-1], y)
    return forecasts


def steps_grow_with_length(xs, ys):
    """Its last digits depend on the length of the sequence, which is a free choice."""
    model, forecasts = Plain(), []
    model.root = lambda s: bisect(s, 38 + len(ys).bit_length())
    for x, y in zip(xs, ys, strict=True):
        forecasts.append(model.predict(x))
        model.update(x, forecasts[-1], y)
    return np.array(forecasts)


RIGHT = {
    "Plain": {},
    "ZeroFirst": {},
    "AnyRoot": {},
    "JustInTolerance": {},
    "Messy": {},
    "Rational": {},
    "Star": {"contract": "k29star"},
    "Gaussian": {"kernel": RBF},
    "whole_sequence": {"style": "sequence"},
    "steps_grow_with_length": {"style": "sequence"},
}

# Wrong ones


class FlippedResidual(Plain):
    def update(self, x, p, y):
        self.add(x, p, p - y)


class SwappedEnds(Plain):
    def predict(self, x):
        s = self.s(x)
        return 0.0 if s(1.0) >= 0 else 1.0 if s(0.0) <= 0 else bisect(s)


class LooksPastTheEnd(Plain):
    """Wrong only when S rises with p, which takes a patient adversary.

    The search misses it on the cube, where only games that are fitted to its state break it.
    """

    def predict(self, x):
        return 1.0 if self.s(x)(2.0) >= 0 else super().predict(x)


class LostBracket(Plain):
    def root(self, s):
        return bisect(lambda p: -s(p))


class TwentySteps(Plain):
    def root(self, s):
        return bisect(s, 20)


class Grid(Plain):
    def root(self, s):
        return min((i / 100 for i in range(101)), key=lambda p: abs(s(p)))


class Rounded(Plain):
    def predict(self, x):
        return round(super().predict(x), 6)


class Clipped(Plain):
    def predict(self, x):
        return min(max(super().predict(x), 1e-3), 1 - 1e-3)


class HalfWithoutRoot(Plain):
    def predict(self, x):
        s = self.s(x)
        return bisect(s) if s(0.0) > 0 > s(1.0) else 0.5


class HalfWhenNearlyZero(Plain):
    def predict(self, x):
        s = self.s(x)
        return 0.5 if max(abs(s(0.0)), abs(s(1.0))) < 1e-5 else super().predict(x)


class Late(Plain):
    last = 0.5

    def predict(self, x):
        return self.last

    def update(self, x, p, y):
        self.last = super().predict(x)
        super().update(x, self.last, y)


class Window(Plain):
    size = 1000

    def __init__(self):
        super().__init__()
        self.past = deque()

    def update(self, x, p, y):
        super().update(x, p, y)
        self.past.append((x, p, y))
        if len(self.past) > self.size:
            x, p, y = self.past.popleft()
            self.add(x, p, p - y)


class FullBuffer(Plain):
    def update(self, x, p, y):
        if self.t < 4096:
            super().update(x, p, y)


class PeriodicReset(Plain):
    def update(self, x, p, y):
        super().update(x, p, y)
        if self.t % 10_000 == 0:
            self.w = [0.0] * 5


class Decay(Plain):
    def update(self, x, p, y):
        self.w = [w * (1 - 1e-8) for w in self.w]
        super().update(x, p, y)


class SinglePrecision(Plain):
    def add(self, x, p, r):
        super().add(x, p, r)
        self.w = np.array(self.w, dtype=np.float32).tolist()


class ClampedSums(Plain):
    def add(self, x, p, r):
        super().add(x, p, r)
        self.w = [min(max(w, -10), 10) for w in self.w]


class SkipsSmallResiduals(Plain):
    def update(self, x, p, y):
        if abs(y - p) > 1e-8:
            super().update(x, p, y)


class BinaryOnly(Plain):
    def update(self, x, p, y):
        super().update(x, p, float(round(y)))


class SnapsOutcomes(Plain):
    def update(self, x, p, y):
        super().update(x, p, 0.0 if y < 1e-5 else y)


class MissingWeight(Plain):
    def phi(self, x, p):
        return [1.0, p / math.sqrt(2), p * p, float(x[0]), float(x[1])]


class IgnoresAFeature(Plain):
    def phi(self, x, p):
        return super().phi([x[0], 0.0], p)


class Normalises(Plain):
    def phi(self, x, p):
        return super().phi(x / (np.linalg.norm(x) or 1), p)


class DropsRepeats(Plain):
    def __init__(self):
        super().__init__()
        self.seen = set()

    def update(self, x, p, y):
        if (key := (*x, p, y)) not in self.seen:
            super().update(x, p, y)
        self.seen.add(key)


class SkipsZeroFeatures(Plain):
    def update(self, x, p, y):
        if x.any():
            super().update(x, p, y)


class SharedState(Plain):
    w = [0.0] * 5

    def __init__(self):
        self.t = 0

    def add(self, x, p, r):
        for j, f in enumerate(self.phi(x, p)):
            self.w[j] += f * r


class RandomStart(Plain):
    def predict(self, x):
        return super().predict(x) if self.t else random.random()


class RemembersLastQuestion(Plain):
    def predict(self, x):
        self.x = x
        return super().predict(x)

    def update(self, x, p, y):
        super().update(self.x, p, y)


class UnguardedNewton(Plain):
    def predict(self, x):
        s, p = self.s(x), 0.5
        for _ in range(30):
            p -= s(p) / ((s(p + 1e-6) - s(p)) / 1e-6 or 1.0)
        return p


class NanOnZero(Plain):
    def predict(self, x):
        return super().predict(x) * (x @ x) / (x @ x) if not x.any() else super().predict(x)


class DividesByCount(Plain):
    def s(self, x):
        plain = super().s(x)
        return lambda p: plain(p) / self.t


class StarWithoutHalf(Star):
    half = 1.0


class WrongWidth(Gaussian):
    scale = 0.2**2


def peeks(xs, ys):
    return ys


WRONG = {
    "FlippedResidual": ("invariant", {}),
    "SwappedEnds": ("invariant", {}),
    "LooksPastTheEnd": ("invariant", {"domain": "ball"}),
    "LostBracket": ("invariant", {}),
    "TwentySteps": ("invariant", {}),
    "Grid": ("invariant", {}),
    "Rounded": ("invariant", {}),
    "Clipped": ("invariant", {}),
    "HalfWithoutRoot": ("invariant", {}),
    "HalfWhenNearlyZero": ("invariant", {}),
    "Late": ("invariant", {}),
    "Window": ("invariant", {}),
    "FullBuffer": ("invariant", {}),
    "PeriodicReset": ("invariant", {}),
    "Decay": ("invariant", {}),
    "SinglePrecision": ("invariant", {}),
    "ClampedSums": ("invariant", {}),
    "SkipsSmallResiduals": ("invariant", {}),
    "BinaryOnly": ("invariant", {}),
    "SnapsOutcomes": ("invariant", {}),
    "MissingWeight": ("invariant", {}),
    "IgnoresAFeature": ("invariant", {}),
    "Normalises": ("invariant", {}),
    "DropsRepeats": ("invariant", {}),
    "SkipsZeroFeatures": ("invariant", {}),
    "Star": ("invariant", {}),
    "StarWithoutHalf": ("invariant", {"contract": "k29star"}),
    "WrongWidth": ("invariant", {"kernel": RBF}),
    "SharedState": ("replay", {}),
    "RandomStart": ("replay", {}),
    "RemembersLastQuestion": ("purity", {}),
    "UnguardedNewton": ("range", {}),
    "NanOnZero": ("range", {}),
    "DividesByCount": ("crash", {}),
    "peeks": ("lookahead", {"style": "sequence"}),
}
