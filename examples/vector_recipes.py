"""Learners that forecast vectors or learn late, each with its theorem.

Run this file to see each theorem's bound beside the worst value that perfcal finds.
"""

import math
import random
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import perfcal

Vector = NDArray[np.float64]


def _softmax(scores: Vector) -> Vector:
    weights = np.exp(scores - scores.max())
    return np.asarray(weights / weights.sum())


class Hedge:
    """Weights on three experts, whose losses y lie in [0, 1].

    At the rate √(8 log(n)/N), its regret after N = 100 rounds is at most √(N log(n)/2). A `speed`
    of 8 makes it chase whichever expert has just done well.
    """

    def __init__(self, speed: float = 1.0) -> None:
        self.rate, self.losses = speed * math.sqrt(8 * math.log(3) / 100), np.zeros(3)

    def predict(self, x: Vector) -> Vector:
        return _softmax(-self.rate * self.losses)

    def update(self, x: Vector, p: Vector, y: Vector) -> None:
        self.losses += y


class DrawnHedge(Hedge):
    """Follows one expert, drawn by those weights. The same bound holds on average."""

    def predict(self, x: Vector) -> Vector:
        (expert,) = random.choices(range(3), super().predict(x).tolist())
        return np.asarray(np.eye(3)[expert])


class RegretMatching:
    """Weighs each expert by the regret for not having followed it: regret √(nT) at every T.

    If it `forgets`, old regret fades, and a small steady loss is never made up.
    """

    def __init__(self, forgets: float = 0.0) -> None:
        self.kept, self.regrets = 1 - forgets, np.zeros(3)

    def predict(self, x: Vector) -> Vector:
        weights = np.maximum(self.regrets, 0.0)
        return np.asarray(weights / weights.sum()) if weights.any() else np.full(3, 1 / 3)

    def update(self, x: Vector, p: Vector, y: Vector) -> None:
        self.regrets = self.kept * self.regrets + (p @ y - y)


class ClassCounts:
    """Adds ½ to the count of each class: log-loss regret (n − 1)/2 · log T + log n.

    It is sharp on steady outcomes, but not calibrated against all.
    """

    def __init__(self) -> None:
        self.counts = np.full(3, 0.5)

    def predict(self, x: Vector) -> Vector:
        return np.asarray(self.counts / self.counts.sum())

    def update(self, x: Vector, p: Vector, y: Vector) -> None:
        self.counts += y


class CalibratedClasses:
    """K29 for three classes and the tests 1, p[0], p[1] and p[2].

    With S(p) = Σ (1 + pₛ·p)(yₛ − pₛ) over past rounds, it gives a chance only to classes at which
    S(p) is highest. Then (y − p)·S(p) ≤ 0 for every y, and each ‖Σ c (y − p)‖ is at most 2√T.
    """

    def __init__(self) -> None:
        self.matrix = np.zeros((3, 3))
        """S(p) is this times p, since the entries of p add to 1."""
        sets = (list(combinations(range(3), size)) for size in (1, 2, 3))
        self.guesses = [pair for of_a_size in sets for pair in product(of_a_size, repeat=2)]
        """The classes that have a chance, and as many at which S ties."""

    def predict(self, x: Vector) -> Vector:
        tried = []
        for p in map(self._solved, self.guesses):
            if self._defect(p) < 1e-9:
                return p
            tried.append(p)
        return min(tried, key=self._defect)

    def _solved(self, guess: tuple[tuple[int, ...], tuple[int, ...]]) -> Vector:
        possible, tied = map(list, guess)
        rows = self.matrix[tied][:, possible]
        system, p = np.vstack([np.ones(len(tied)), rows[1:] - rows[0]]), np.zeros(3)
        p[possible] = np.linalg.lstsq(system, np.eye(len(tied))[0], rcond=None)[0].clip(1e-300)
        return np.asarray(p / p.sum())

    def _defect(self, p: Vector) -> float:
        """The most that an outcome could gain."""
        s = self.matrix @ p
        return float(s.max() - p @ s)

    def update(self, x: Vector, p: Vector, y: Vector) -> None:
        self.matrix += np.outer(y - p, 1 + p)


class Portfolio:
    """Exponentiated gradient on three stocks, whose price ratios y lie in [r, 1] for r = ½.

    At the rate η its log wealth trails that of the best fixed portfolio by at most
    log(n)/η + ηT/(8r²).
    """

    def __init__(self, rate: float = 0.1) -> None:
        self.rate, self.scores = rate, np.zeros(3)

    def predict(self, x: Vector) -> Vector:
        return _softmax(self.scores)

    def update(self, x: Vector, p: Vector, y: Vector) -> None:
        self.scores += self.rate * y / (p @ y)


class Interval:
    """An interval around ½ that widens after a miss, so that it holds 90% of outcomes in [0, 1].

    With the step η, its count of hits is off by at most (½ + η)/η. That needs an interval that can
    be empty, and a `narrowest` of 0 spoils it.
    """

    def __init__(self, narrowest: float = -math.inf) -> None:
        self.narrowest, self.radius = narrowest, 0.25

    def predict(self, x: Vector) -> tuple[float, float]:
        return 0.5 - self.radius, 0.5 + self.radius

    def update(self, x: Vector, p: Vector, y: float) -> None:
        hit = 1.0 if p[0] <= y <= p[1] else 0.0
        self.radius = max(self.narrowest, self.radius + 0.05 * (0.9 - hit))


class LateDescent:
    """Projected descent from 0 on linear losses, with both p and y in the unit ball.

    With the step η and a delay of D rounds, its regret is at most 1/(2η) + η(½ + D)T.
    """

    def __init__(self, step: float = 0.05) -> None:
        self.step, self.weights = step, np.zeros(2)

    def predict(self, x: Vector) -> Vector:
        return self.weights

    def update(self, x: Vector, p: Vector, y: Vector) -> None:
        moved = self.weights - self.step * y
        self.weights = moved / max(1.0, float(np.linalg.norm(moved)))


class Theorem(NamedTuple):
    """`of` is at most `bound` after ROUNDS rounds of the `game`."""

    learner: type
    of: str
    bound: float
    game: dict[str, Any]


ROUNDS = 100
_EXPERTS = {"forecasts": "simplex(3)", "outcomes": "box(0, 1, dim=3)"}
_CLASSES = {"outcomes": "simplex(3)", "binary": True}
_REGRET = "sum(dot(p, y)) - min(sum(y))"

THEOREMS = [
    Theorem(Hedge, _REGRET, math.sqrt(ROUNDS * math.log(3) / 2), _EXPERTS),
    Theorem(
        DrawnHedge, _REGRET, math.sqrt(ROUNDS * math.log(3) / 2), _EXPERTS | {"expected": True}
    ),
    Theorem(RegretMatching, _REGRET, math.sqrt(3 * ROUNDS), _EXPERTS),
    Theorem(
        ClassCounts,
        "sum(logloss(p, y)) - min(sum(logloss(u, y)) for u in simplex())",
        math.log(ROUNDS) + math.log(3),
        _CLASSES,
    ),
    Theorem(
        CalibratedClasses,
        "max(norm(sum(c*(y - p))) for c in (1, p[0], p[1], p[2]))",
        2 * math.sqrt(ROUNDS),
        _CLASSES,
    ),
    Theorem(
        Portfolio,
        "max(sum(log(dot(u, y))) for u in simplex()) - sum(log(dot(p, y)))",
        math.log(3) / 0.1 + 0.1 * ROUNDS / 2,
        {"forecasts": "simplex(3)", "outcomes": "box(0.5, 1, dim=3)"},
    ),
    Theorem(
        Interval, "abs(sum((p[0] <= y <= p[1]) - 0.9))", 11, {"forecasts": "box(-inf, inf, dim=2)"}
    ),
    Theorem(
        LateDescent,
        "max(sum(dot(p - u, y)) for u in ball(1))",
        1 / (2 * 0.05) + 0.05 * (1 / 2 + 3) * ROUNDS,
        {"outcomes": "ball(1, dim=2)", "delay": 3},
    ),
]


def worst_found(theorem: Theorem, budget: str = "standard") -> float:
    target = f"{__file__}:{theorem.learner.__name__}"
    found = perfcal.measure(target, of=theorem.of, horizon=ROUNDS, budget=budget, **theorem.game)
    return found.targets[0]["curve"]["value"][-1]


if __name__ == "__main__":
    print(f"{f'after {ROUNDS} rounds':<18}  {'bound':>6}  worst found")
    for each in THEOREMS:
        print(
            f"{each.learner.__name__:<18}  {each.bound:6.2f}  {worst_found(each):6.2f}", flush=True
        )
