"""Learners that draw their forecast, each with its worst mean over all fixed games, known
exactly."""

import math
import random
from functools import partial
from typing import NamedTuple

REGRET = "sum(abs(y - p)) - min(sum(y), sum(1 - y))"


def chance_of_1(rate, lead):
    return (1 + math.tanh(rate * lead / 2)) / 2


class Hedge:
    """Exponential weights on 0 and 1. With `once`, one number decides all of a run's draws."""

    def __init__(self, rate, once=False):
        self.rate, self.lead, self.luck = rate, 0.0, random.random() if once else None

    def predict(self, x):
        luck = random.random() if self.luck is None else self.luck
        return float(luck < chance_of_1(self.rate, self.lead))

    def update(self, x, p, y):
        self.lead += 2 * y - 1


class Coin:
    def __init__(self, chance):
        self.chance = chance

    def predict(self, x):
        return float(random.random() < self.chance)

    def update(self, x, p, y):
        pass


def worst_mean_regret(rate, rounds):
    """By a recursion over the lead of 1s, which is all that the learner remembers."""
    losses = {0: 0.0}
    for _ in range(rounds):
        after = {}
        for lead, loss in losses.items():
            chance = chance_of_1(rate, lead)
            for step, added in ((1, 1 - chance), (-1, chance)):
                after[lead + step] = max(after.get(lead + step, 0.0), loss + added)
        losses = after
    return max(loss - (rounds - abs(lead)) / 2 for lead, loss in losses.items())


class Case(NamedTuple):
    target: object
    of: str
    worst: float
    rounds: int

    def options(self, fraction_of_worst):
        promise = f"{self.of} <= {fraction_of_worst * self.worst:.9f}"
        return {"promise": promise, "horizon": self.rounds, "binary": True, "expected": True}


def _hedge(rng, rounds, once):
    rate = rng.choice([0.3, 1, 3, 6]) * math.sqrt(8 * math.log(2) / rounds)
    return Case(partial(Hedge, rate, once), REGRET, worst_mean_regret(rate, rounds), rounds)


KINDS = {
    "Hedge": partial(_hedge, once=False),
    "Hedge that draws once": partial(_hedge, once=True),
    "a fair coin, at its bound in every game": lambda rng, rounds: Case(
        partial(Coin, 0.5), "sum(abs(y - p))", rounds / 2, rounds
    ),
    "a coin that seldom gains": lambda rng, rounds: Case(
        partial(Coin, 0.999), "sum(p*(t == 1))", 0.999, rounds
    ),
}


def draw(kind, seed):
    rng = random.Random(seed)
    return KINDS[kind](rng, rng.choice([20, 100, 400]))
