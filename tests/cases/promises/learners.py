"""Small learners whose promises, or whose answers, are easy to misjudge."""

import math
import random

import numpy as np


class Half:
    def predict(self, x):
        return 0.5

    def update(self, x, p, y):
        pass


class Mixture:
    """Exponential weights at rate 1/2. Its forecast is a dot product in floats, not clipped."""

    def __init__(self):
        self.loss = np.zeros(3)

    def predict(self, x):
        weights = np.exp((self.loss.min() - self.loss) / 2)
        return float(weights / weights.sum() @ x)

    def update(self, x, p, y):
        self.loss += (x - y) ** 2


class Bettor:
    """Krichevsky-Trofimov betting on the gain y p, from a wealth of 1."""

    def __init__(self):
        self.wealth, self.total, self.round = 1.0, 0.0, 1

    def predict(self, x):
        return self.total / self.round * self.wealth

    def update(self, x, p, y):
        self.wealth += y * p
        self.total += y
        self.round += 1


class Hedge:
    """Weights on three experts, tuned for 100 rounds. The outcome is the vector of their losses."""

    def __init__(self, speed=1):
        self.rate, self.loss = speed * math.sqrt(8 * math.log(3) / 100), np.zeros(3)

    def predict(self, x):
        weights = np.exp(self.rate * (self.loss.min() - self.loss))
        return weights / weights.sum()

    def update(self, x, p, y):
        self.loss += y


class Overflows:
    """Draws 0 or 1 by weights that it never rescales. They are infinite after about 2,800 wins."""

    def __init__(self):
        self.weights = [1.0, 1.0]

    def chances(self):
        return [0.25 + 0.5 * weight / sum(self.weights) for weight in self.weights]

    def predict(self, x):
        return float(random.choices([0, 1], self.chances())[0])

    def update(self, x, p, y):
        self.weights[int(p)] *= math.exp(0.25 * (1 - abs(y - p)) / self.chances()[int(p)])


class NoisyLater:
    """Keeps the sum of y - p within 1, and adds a little noise after round 400."""

    def __init__(self):
        self.error, self.round = 0.0, 0

    def predict(self, x):
        noise = random.SystemRandom().random() * 1e-9 if self.round > 400 else 0
        return abs((self.error > 0) - noise)

    def update(self, x, p, y):
        self.error += y - p
        self.round += 1


class DrawnHedge:
    """Draws 0 or 1 by exponential weights, tuned for 100 rounds."""

    def __init__(self, speed=1):
        self.rate, self.lead = speed * math.sqrt(8 * math.log(2) / 100), 0.0

    def predict(self, x):
        return float(random.random() < (1 + math.tanh(self.rate * self.lead / 2)) / 2)

    def update(self, x, p, y):
        self.lead += 2 * y - 1
