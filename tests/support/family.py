"""A generated family of K29s that claim a test which their kernel omits, weakens or merges."""

import random
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product

import numpy as np

FAULTS = ("omit", "weaken", "merge")


@dataclass(frozen=True)
class Case:
    dim: int
    domain: str
    tests: tuple[str, ...]
    features: tuple[str, ...]
    fault: str | None = None

    def intact(self):
        return replace(self, features=self.tests, fault=None)

    def tight(self):
        """K, where an intact K29 has regret at most √(K T): the largest Σ c² found, rounded up."""
        values = table(self.tests, points(self, 4000), np.linspace(0, 1, 33))
        return round(1.01 * float((values**2).sum(axis=2).max()) + 0.005, 2)

    def options(self, looseness):
        return {
            "contract": "regret",
            "tests": ", ".join(self.tests),
            "bound": f"{looseness} * sqrt({self.tight()} * T)",
            "dim": self.dim,
            "domain": self.domain,
        }


def draw(seed):
    rng = random.Random(seed)
    dim, domain = (
        rng.choice([0, 1, 2, 2, 3, 3, 4, 6, 12, 24]),
        rng.choice(["ball", "cube", "boolean"]),
    )
    tests = ["1", "p"]
    if dim > 4 or rng.random() < 0.7:
        tests += [f"x[{i}]" for i in range(dim)]
    extras = [_test(rng, dim, domain) for _ in range(rng.randint(1, 3) + dim // 3)]
    tests = list(dict.fromkeys(tests + extras))
    fault = rng.choice(FAULTS)
    victim = rng.choice(extras if rng.random() < 0.7 else tests)
    features = [test for test in tests if test != victim]
    if fault == "weaken":
        features.append(f"({victim}) / {rng.choice([3, 10, 30])}")
    elif fault == "merge":
        other = rng.randrange(len(features))
        features[other] = f"{features[other]} + {victim}"
    return Case(dim, domain, tuple(tests), tuple(features), fault)


def _test(rng, dim, domain):
    kinds = [f"max(0, 1 - {rng.choice([2, 4, 8])}*abs(p - {rng.randint(2, 6)}/8))"]
    if dim:
        a, *rest = (f"x[{i}]" for i in rng.sample(range(dim), min(dim, 3)))
        kinds += [f"{a}*p", f"{a}*{kinds[0]}"]
        if domain != "boolean":
            kinds.append(f"abs({a})" if domain == "ball" else f"abs(2*{a} - 1)")
        if rest:
            kinds += [f"{a}*{rest[0]}", f"max({a}, {rest[0]})", f"min({a}, {rest[-1]})"]
        if rest and domain != "ball":
            kinds += ["*".join(f"(2*{v} - 1)" for v in [a, *rest][:size]) for size in (2, 3)]
    return rng.choice(kinds)


def points(case, count):
    """Corners, axes and midpoints of the domain: all of them, or a sample."""
    levels = {"ball": (0, 1, -1), "cube": (0, 1, 0.5), "boolean": (0, 1)}[case.domain]
    rng = np.random.default_rng(0)
    if len(levels) ** case.dim <= count:
        x = np.array(list(product(levels, repeat=case.dim)), dtype=float)
    else:
        x = rng.choice(levels, (count, case.dim)).astype(float)
        x *= rng.random(x.shape) < rng.choice([2 / case.dim, 4 / case.dim, 1], (count, 1))
        x = np.vstack([x, np.eye(case.dim), np.ones(case.dim), np.zeros(case.dim)])
    if case.domain == "ball":
        x = np.vstack([x, rng.normal(size=(count // 8, case.dim))]) if case.dim > 1 else x
        x = x / np.maximum(1, np.linalg.norm(x, axis=1, keepdims=True)) * (1 - 1e-14)
    return x


def table(formulas, x, p):
    """Values by point, forecast and formula."""
    names = {
        "x": x.T[:, :, None],
        "p": p,
        "max": lambda *a: reduce(np.maximum, a),
        "min": lambda *a: reduce(np.minimum, a),
    }
    return np.stack([eval(c, names) * np.ones((len(x), len(p))) for c in formulas], axis=2)


class Defensive:
    """K29 for a list of features, in plain Python."""

    def __init__(self, features):
        self.phi = eval(f"lambda x, p: [{', '.join(features)}]")
        self.moving = [i for i, one in enumerate(features) if "p" in one]
        self.of_p = eval(f"lambda x, p: [{', '.join(features[i] for i in self.moving)}]")
        self.sums = [0.0] * len(features)

    def predict(self, x):
        x, sums = list(map(float, x)), [self.sums[i] for i in self.moving]
        values = enumerate(self.phi(x, 0.0))
        fixed = sum(v * self.sums[i] for i, v in values if i not in self.moving)

        def s(p):
            return fixed + sum(map(float.__mul__, sums, self.of_p(x, p)))

        if s(1.0) >= 0:
            return 1.0
        if s(0.0) <= 0:
            return 0.0
        low, high = 0.0, 1.0
        for _ in range(40):
            middle = (low + high) / 2
            low, high = (middle, high) if s(middle) > 0 else (low, middle)
        return (low + high) / 2

    def update(self, x, p, y):
        values = self.phi(list(map(float, x)), p)
        self.sums = [total + v * (y - p) for total, v in zip(self.sums, values, strict=True)]
