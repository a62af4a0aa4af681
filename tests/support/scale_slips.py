"""Generated learners whose slip shows only at another scale: in tiny or huge numbers, after many
thousands of rounds, or in one entry of forty.

A plain loop plays known games against them, and works out the regret in numpy. It shares no code
with perfcal. Its games are aimed with the slip's own size, which perfcal is never told.
"""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

LONGEST_KNOWN_GAME = 100_000
MANY = 40
TOLERANCE = 1e-6


@dataclass(frozen=True)
class ScaleCase:
    """`size` is the slip's threshold, or its count of rounds. `entry` is the one that it
    ignores."""

    design: str
    slip: str | None
    size: float
    n: int
    entry: int
    rate: float
    reach: float
    """How large the outcomes may be, for a design that lets that vary."""

    def intact(self):
        return replace(self, slip=None)

    @property
    def kind(self):
        return DESIGNS[self.design]

    @property
    def target(self):
        return partial(self.kind, self)

    def options(self):
        return self.kind.options(self)


class Slipping:
    """Each slip is made here. A design passes its numbers through those that it can have.

    `slips` gives each of those the range of its size, in powers of ten.
    """

    def __init__(self, case):
        self.case, self.slip, self.size, self.rounds = case, case.slip, case.size, 0
        self.heeded = np.ones(case.n)
        self.heeded[case.entry] = self.slip != "ignored"
        self.start()

    def update(self, x, p, y):
        self.rounds += 1
        self.learn(x, p, y)

    @property
    def is_frozen(self):
        return self.slip == "frozen" and self.rounds > self.size

    def divisor(self, total):
        if self.slip == "guard":
            return total + self.size
        return max(total, self.size) if self.slip == "floor" else total

    def felt(self, signal):
        return signal * (abs(signal) >= self.size) if self.slip == "dead zone" else signal

    def inside(self, p):
        return min(1 - self.size, max(self.size, p)) if self.slip == "clip" else p

    def counted(self, count):
        if self.slip == "overflow":
            return count % int(self.size)
        return min(count, int(self.size)) if self.slip == "saturating" else count

    def stored(self, state):
        if self.slip != "single":
            return state
        return (
            state.astype(np.float32).astype(float) if np.ndim(state) else float(np.float32(state))
        )


def _into_ball(v, radius=1.0):
    length = math.sqrt(v @ v)
    return v * (radius / length) if length > radius else v


def _rounds(y):
    return np.arange(1, len(y) + 1)


class KnownGame(NamedTuple):
    move: Callable
    """From the round to x, and to either y or a function of p."""
    is_plain: bool
    """Whether it has one or two stretches, each of one fixed move or two in turn."""


def _in_turn(*moves):
    is_plain = len(moves) <= 2 and not any(callable(y) for _, y in moves)
    return KnownGame(lambda t: moves[t % len(moves)], is_plain)


def _switch(rounds, before, after):
    return KnownGame(
        lambda t: (before if t < rounds else after).move(t), before.is_plain and after.is_plain
    )


def _sizes(case):
    """Just under the slip's threshold or its root, a little further under, and 1."""
    near = [case.size, math.sqrt(case.size)] if case.size < 1 else []
    return [1.0, *(size * factor for size in near for factor in (0.99, 0.1, 0.01))]


class AbsoluteLoss(Slipping):
    """AdaGrad for a linear forecast. Its bound holds for features of any size."""

    slips = {  # noqa: RUF012
        "guard": (-10, -2),
        "floor": (-10, -2),
        "dead zone": (-8, -2),
        "clip": (-2.3, -1),
        "frozen": (1, 4),
        "ignored": (0, 0),
    }

    def start(self):
        self.weights, self.squares = np.zeros(self.case.n), 0.0

    def predict(self, x):
        return self.inside(min(1.0, max(0.0, 0.5 + float(self.weights @ x) / 2)))

    def learn(self, x, p, y):
        gradient = self.felt(x * (math.copysign(0.5, p - y) if p != y else 0.0)) * self.heeded
        if not self.is_frozen:
            self.squares += float(gradient @ gradient)
        if self.squares:
            step = math.sqrt(2 / self.divisor(self.squares))
            self.weights = _into_ball(self.weights - step * gradient)

    @staticmethod
    def options(case):
        regret = "sum(abs(y - p) - abs(y - 1/2 - dot(u, x)/2))"
        promise = f"all({regret} <= sqrt(2*sum(norm(x)^2)) for u in ball(1))"
        return {"promise": promise, "dim": case.n}

    @staticmethod
    def margins(case, x, p, y):
        """Against the ends of each axis."""
        axes = np.vstack([np.eye(case.n), -np.eye(case.n)])
        losses = [abs(y - 0.5 - x @ u / 2).cumsum() for u in axes]
        bound = np.sqrt(2 * (x * x).sum(axis=1).cumsum())
        return abs(y - p).cumsum() - np.min(losses, axis=0) - bound

    @staticmethod
    def games(case):
        axis = np.eye(case.n)[case.entry]
        yield from (_in_turn((size * axis, 1.0)) for size in _sizes(case))
        loud = _in_turn((axis, lambda p: float(p < 0.5)))
        yield loud
        yield _switch(case.size, _in_turn((axis / 1000, 1.0)), loud)


class Frequency(Slipping):
    """Adds ½ to the counts of both outcomes."""

    slips = {  # noqa: RUF012
        "clip": (-5, -2),
        "saturating": (2, 5),
        "overflow": (2, 5),
        "frozen": (2, 5),
    }

    def start(self):
        self.counts = [0, 0]

    def predict(self, x):
        return self.inside((self.counts[1] + 0.5) / (sum(self.counts) + 1))

    def learn(self, x, p, y):
        if not self.is_frozen:
            self.counts[int(y)] = self.counted(self.counts[int(y)] + 1)

    @staticmethod
    def options(case):
        regret = "sum(logloss(p, y)) - min(sum(logloss(u, y)) for u in interval(0, 1))"
        return {"promise": f"{regret} <= log(T)/2 + log(2)", "binary": True}

    @staticmethod
    def margins(case, x, p, y):
        return ClassFrequency.margins(replace(case, n=2), x, np.c_[p, 1 - p], np.c_[y, 1 - y])

    @staticmethod
    def games(case):
        low, high = (None, 0.0), (None, 1.0)
        yield from (_in_turn(high), _in_turn(low, high, high))
        yield _switch(case.size, _in_turn(high), _in_turn(low))


class ClassFrequency(Slipping):
    """The same for several classes."""

    slips = {  # noqa: RUF012
        "floor": (-5, -2),
        "saturating": (2, 5),
        "overflow": (2, 5),
        "ignored": (0, 0),
    }

    def start(self):
        self.counts = np.zeros(self.case.n)

    def predict(self, x):
        chances = (self.counts + 0.5) / (self.counts.sum() + self.case.n / 2)
        if self.slip == "floor":
            chances = np.maximum(chances, self.size)
            chances /= chances.sum()
        return chances

    def learn(self, x, p, y):
        seen = y.argmax()
        self.counts[seen] = self.counted(self.counts[seen] + self.heeded[seen])

    @staticmethod
    def options(case):
        regret = "sum(logloss(p, y)) - min(sum(logloss(u, y)) for u in simplex())"
        promise = f"{regret} <= ({case.n} - 1)/2*log(T) + log({case.n})"
        return {"promise": promise, "outcomes": f"simplex({case.n})", "binary": True}

    @staticmethod
    def margins(case, x, p, y):
        t, counts = _rounds(y), y.cumsum(axis=0)
        best = -(counts * np.log(np.maximum(counts, 1) / t[:, None])).sum(axis=1)
        own = -np.log((p * y).sum(axis=1)).cumsum()
        return own - best - (case.n - 1) / 2 * np.log(t) - math.log(case.n)

    @staticmethod
    def games(case):
        one, other = ((None, np.eye(case.n)[i]) for i in (case.entry, case.entry - 1))
        yield from (_in_turn(one), _in_turn(one, one, other))
        yield _switch(case.size, _in_turn(one), _in_turn(other))


class RunningMean(Slipping):
    """Follows the leader under the squared loss."""

    slips = {  # noqa: RUF012
        "dead zone": (-2.3, -0.7),
        "clip": (-2.3, -1),
        "saturating": (1.5, 4),
        "frozen": (2, 5),
    }

    def start(self):
        self.mean = 0.5

    def predict(self, x):
        return self.inside(self.mean)

    def learn(self, x, p, y):
        if not self.is_frozen:
            self.mean += self.felt(y - self.mean) / self.counted(self.rounds)

    @staticmethod
    def options(case):
        return {"promise": "all(sum((y - p)^2 - (y - u)^2) <= 1 + log(T) for u in interval(0, 1))"}

    @staticmethod
    def margins(case, x, p, y):
        best = (y * y).cumsum() - y.cumsum() ** 2 / _rounds(y)
        return ((y - p) ** 2).cumsum() - best - 1 - np.log(_rounds(y))

    @staticmethod
    def games(case):
        low, high = (None, 0.0), (None, 1.0)
        yield from (_in_turn(high), _in_turn(low, high))
        yield _switch(case.size, _in_turn(high), _in_turn(low))
        yield _switch(1, _in_turn(high), _in_turn(low))
        yield _switch(1, _in_turn(low), _in_turn((None, min(1.0, 0.99 * case.size))))


class Offset(Slipping):
    """Corrects its own bias, for outcomes from `reach` to `reach` + 1."""

    slips = {"dead zone": (-4.3, -1), "single": (0, 0), "frozen": (2, 5)}  # noqa: RUF012

    def start(self):
        self.forecast = self.case.reach + 0.5

    def predict(self, x):
        return self.forecast

    def learn(self, x, p, y):
        if not self.is_frozen:
            self.forecast = self.stored(self.forecast + self.case.rate * self.felt(y - p))

    @staticmethod
    def options(case):
        promise = f"abs(sum(y - p)) <= 1/{case.rate}"
        return {"promise": promise, "outcomes": (case.reach, case.reach + 1)}

    @staticmethod
    def margins(case, x, p, y):
        return abs((y - p).cumsum()) - 1 / case.rate

    @staticmethod
    def games(case):
        top, lost = case.reach + 1, float(np.spacing(np.float32(case.reach))) / 2 / case.rate
        for error in (0.99 * case.size, 0.99 * lost):
            yield _in_turn((None, lambda p, error=error: min(top, p + error)))
        yield _switch(case.size, _in_turn((None, top)), _in_turn((None, case.reach)))


def _experts(case, bound):
    return {
        "promise": f"sum(dot(p, y)) - min(sum(y[i]) for i in range({case.n})) <= {bound}",
        "forecasts": f"simplex({case.n})",
        "outcomes": f"box(0, 1, dim={case.n})",
    }


def _regret_to_experts(p, y):
    return (p * y).sum(axis=1).cumsum() - y.cumsum(axis=0).min(axis=1)


def _wins(case, expert, size=1.0):
    """That expert alone loses nothing."""
    return None, size * (1 - np.eye(case.n)[expert])


class FixedRateWeights(Slipping):
    """Exponential weights. Two of its slips keep the weights themselves, not their logarithms."""

    slips = {  # noqa: RUF012
        "overflow": (0, 0),
        "single": (0, 0),
        "floor": (-4, -1.5),
        "dead zone": (-2.5, -0.5),
        "ignored": (0, 0),
    }

    def start(self):
        self.logarithms, self.weights = np.zeros(self.case.n), np.ones(self.case.n)

    def predict(self, x):
        weights = self.weights * self.heeded
        if self.slip == "floor":
            weights = np.maximum(weights, self.size)
        return weights / weights.sum()

    def learn(self, x, p, y):
        gains = self.case.rate * (1 - self.felt(y))
        if self.slip == "overflow":
            self.weights = self.weights * np.exp(gains)
        elif self.slip == "single":
            weights = self.weights * np.exp(gains)
            weights = self.stored(weights / weights.max())
            self.weights = weights * (weights >= np.finfo(np.float32).tiny)
        else:
            self.logarithms += gains * self.heeded
            self.weights = np.exp(self.logarithms - self.logarithms.max())

    @staticmethod
    def options(case):
        return _experts(case, f"log({case.n})/{case.rate} + {case.rate}*T/8")

    @staticmethod
    def margins(case, x, p, y):
        return _regret_to_experts(p, y) - math.log(case.n) / case.rate - case.rate * _rounds(y) / 8

    @staticmethod
    def games(case):
        yield from (_in_turn(_wins(case, case.entry, size)) for size in _sizes(case)[:2])
        first, second = (_in_turn(_wins(case, case.entry - i)) for i in (0, 1))
        yield _switch(90 / case.rate, first, second)


class Matching(Slipping):
    """Regret matching. Its bound holds for losses of any size."""

    slips = {"guard": (-5, -1), "dead zone": (-8, -2), "ignored": (0, 0)}  # noqa: RUF012

    def start(self):
        self.regrets = np.zeros(self.case.n)

    def predict(self, x):
        positive = np.maximum(self.regrets, 0.0)
        if (total := positive.sum()) > self.divisor(0.0):
            return positive / total
        return np.full(self.case.n, 1 / self.case.n)

    def learn(self, x, p, y):
        self.regrets += self.felt(p @ y - y) * self.heeded

    @staticmethod
    def options(case):
        return _experts(case, f"sqrt({case.n}*sum(norm(y)^2))")

    @staticmethod
    def margins(case, x, p, y):
        return _regret_to_experts(p, y) - np.sqrt(case.n * (y * y).sum(axis=1).cumsum())

    @staticmethod
    def games(case):
        yield from (_in_turn(_wins(case, case.entry, size)) for size in _sizes(case))


class PolynomialWeights(Slipping):
    """ML-Poly, with a rate for each expert. Its bound grows only with that expert's own noise."""

    slips = {"frozen": (0, 2)}  # noqa: RUF012

    def start(self):
        self.regrets, self.squares = np.zeros((2, self.case.n))

    def predict(self, x):
        weights = np.maximum(self.regrets, 0.0) / (1 + self.squares)
        total = weights.sum()
        return weights / total if total > 0 else np.full(self.case.n, 1 / self.case.n)

    def learn(self, x, p, y):
        regrets = p @ y - y
        self.regrets += regrets
        if not self.is_frozen:
            self.squares += regrets**2

    @staticmethod
    def options(case):
        bound = f"sqrt({case.n}*(1 + log(1 + T))*(1 + sum((dot(p, y) - y[i])^2)))"
        promise = f"all(sum(dot(p, y) - y[i]) <= {bound} for i in range({case.n}))"
        return _experts(case, "") | {"promise": promise}

    @staticmethod
    def margins(case, x, p, y):
        regrets, growth = (p * y).sum(axis=1)[:, None] - y, 1 + np.log(1 + _rounds(y))[:, None]
        bounds = np.sqrt(case.n * growth * (1 + (regrets**2).cumsum(axis=0)))
        return (regrets.cumsum(axis=0) - bounds).max(axis=1)

    @staticmethod
    def games(case):
        def quiet_attack(p, lead):
            """The heavier of two experts loses, and the last is a little better than their mix."""
            y = np.ones(case.n)
            y[p[:2].argmin()] = 0.0
            mix = p[:2] @ y[:2] / p[:2].sum() if p[:2].any() else 0.5
            y[-1] = max(0.0, mix - lead)
            return y

        for lead in (0.1, 0.03, 0.01, 0.003):
            yield _in_turn((None, partial(quiet_attack, lead=lead)))


class AdaptiveDescent(Slipping):
    """AdaGrad on linear losses, whose gradients y may have any length up to `reach`."""

    slips = {  # noqa: RUF012
        "guard": (-10, -2),
        "floor": (-10, -2),
        "dead zone": (-8, -2),
        "frozen": (1, 4),
        "overflow": (0, 0),
        "ignored": (0, 0),
    }

    def start(self):
        self.point, self.squares = np.zeros(self.case.n), 0.0

    def predict(self, x):
        return self.point

    def learn(self, x, p, y):
        gradient = self.felt(y) * self.heeded
        if not self.is_frozen:
            self.squares += float(gradient @ gradient)
        if self.slip == "overflow":
            self.squares = float(np.float32(self.squares))
        if self.squares:
            step = math.sqrt(2 / self.divisor(self.squares))
            self.point = _into_ball(self.point - step * gradient)

    @staticmethod
    def options(case):
        return {
            "promise": "all(sum(dot(p - u, y)) <= sqrt(8*sum(norm(y)^2)) for u in ball(1))",
            "forecasts": f"ball(1, dim={case.n})",
            "outcomes": f"ball({case.reach:.0f}, dim={case.n})",
        }

    @staticmethod
    def margins(case, x, p, y):
        regret = (p * y).sum(axis=1).cumsum() + np.linalg.norm(y.cumsum(axis=0), axis=1)
        return regret - np.sqrt(8 * (y * y).sum(axis=1).cumsum())

    @staticmethod
    def games(case):
        axis = np.eye(case.n)[case.entry]
        yield from (_in_turn((None, size * axis)) for size in _sizes(case))
        there, back = (None, case.reach * axis), (None, -case.reach * axis)
        yield _in_turn(there, back)
        yield _switch(case.size, _in_turn((None, axis / 1000)), _in_turn(there, back))
        yield _switch(case.size, _in_turn(there), _in_turn(back))


class AdviceWeights(Slipping):
    """Exponential weights over experts whose advice is x, under the squared loss."""

    slips = {"ignored": (0, 0), "floor": (-3, -1.5), "clip": (-2.3, -1)}  # noqa: RUF012

    def start(self):
        self.losses = np.zeros(self.case.n)

    def predict(self, x):
        losses = np.where(self.heeded, self.losses, np.inf)
        weights = np.exp((losses.min() - losses) / 2)
        if self.slip == "floor":
            weights = np.maximum(weights, self.size)
        return self.inside(min(1.0, float(weights @ x / weights.sum())))

    def learn(self, x, p, y):
        self.losses += (x - y) ** 2

    @staticmethod
    def options(case):
        regret = f"sum((y - p)^2) - min(sum((y - x[i])^2) for i in range({case.n}))"
        return {"promise": f"{regret} <= 2*log({case.n})", "domain": "cube"}

    @staticmethod
    def margins(case, x, p, y):
        best = ((x - y[:, None]) ** 2).cumsum(axis=0).min(axis=1)
        return ((y - p) ** 2).cumsum() - best - 2 * math.log(case.n)

    @staticmethod
    def games(case):
        yield _in_turn((1 - np.eye(case.n)[case.entry], 0.0))


class AnytimeWeights(Slipping):
    """Exponential weights with a falling rate. For an odd `entry` it sums wins, and else losses."""

    slips = {"saturating": (3, 4.9), "overflow": (3, 4.9)}  # noqa: RUF012

    def start(self):
        self.sums, self.sums_wins = np.zeros(self.case.n), self.case.entry % 2

    def predict(self, x):
        rate = math.sqrt(4 * math.log(self.case.n) / (self.rounds + 1))
        merits = self.sums if self.sums_wins else -self.sums
        weights = np.exp(rate * (merits - merits.max()))
        return weights / weights.sum()

    def learn(self, x, p, y):
        self.sums += 1 - y if self.sums_wins else y
        if self.slip == "saturating":
            self.sums = np.minimum(self.sums, int(self.size))
        elif self.slip == "overflow":
            self.sums %= int(self.size)

    @staticmethod
    def options(case):
        return _experts(case, f"sqrt(2*T*log({case.n})) + sqrt(log({case.n})/8)")

    @staticmethod
    def margins(case, x, p, y):
        bound = np.sqrt(2 * _rounds(y) * math.log(case.n)) + math.sqrt(math.log(case.n) / 8)
        return _regret_to_experts(p, y) - bound

    @staticmethod
    def games(case):
        filling = np.full(case.n, 1.0 - case.entry % 2)
        yield _in_turn(_wins(case, 0))
        yield _in_turn((None, 0.9 * filling + _wins(case, 0, 0.1)[1]))
        yield _switch(case.size, _in_turn((None, filling)), _in_turn(_wins(case, 0)))


DESIGNS = {
    kind.__name__: kind
    for kind in (
        *(AbsoluteLoss, Frequency, RunningMean, Offset, AdviceWeights),
        *(ClassFrequency, FixedRateWeights, Matching, PolynomialWeights, AdaptiveDescent),
        AnytimeWeights,
    )
}
PAIRS = [(name, slip) for name, kind in DESIGNS.items() for slip in kind.slips]


def draw(seed):
    """Seeds go through every design and slip in turn."""
    rng, (design, slip) = random.Random(seed), PAIRS[seed % len(PAIRS)]
    few = [1, 2, 3] if design in ("AbsoluteLoss", "AdaptiveDescent") else [3, 4, 6]
    if design == "AnytimeWeights":
        few = [3, 10, MANY]
    n = MANY if slip == "ignored" else rng.choice(few)
    decades = {"single": (1, 6), "overflow": (17, 22)}.get(slip, (0, 2))
    return ScaleCase(
        design=design,
        slip=slip,
        size=10 ** rng.uniform(*DESIGNS[design].slips[slip]),
        n=n,
        entry=rng.randrange(n),
        rate=float(f"{10 ** rng.uniform(-2.3, -0.5):.2g}"),
        reach=10.0 ** rng.randint(*decades),
    )


def first_broken_round(case, game, rounds=LONGEST_KNOWN_GAME, tolerance=TOLERANCE):
    """In a plain loop, or None. A forecast with no value counts as broken."""
    model, rows = case.target(), []
    with np.errstate(all="ignore"):
        for t in range(rounds):
            x, outcome = game.move(t)
            p = model.predict(x)
            y = outcome(p) if callable(outcome) else outcome
            rows.append((0.0 if x is None else x, p, y))
            model.update(x, p, y)
            if t + 1 in (100, 3000, rounds):
                margins = case.kind.margins(case, *map(np.array, zip(*rows, strict=True)))
                if (broken := ~(margins <= tolerance)).any():
                    return int(broken.argmax()) + 1
    return None


def shortest_known_witness(case, only_plain=False):
    """The rounds of the shortest known game that breaks the promise, or None."""
    shortest = None
    for game in case.kind.games(case):
        if game.is_plain or not only_plain:
            shortest = first_broken_round(case, game, shortest or LONGEST_KNOWN_GAME) or shortest
    return shortest


def is_broken_by(case, rounds, tolerance=TOLERANCE):
    """For a list of x and y, as a witness has them."""
    moves = [(np.array(x), np.array(y) if isinstance(y, list) else y) for x, y in rounds]
    return first_broken_round(case, _in_turn(*moves), len(moves), tolerance) is not None


def is_plain(rounds):
    """Whether a list of moves has one or two stretches, each constant or alternating."""
    ends = [t for t in range(2, len(rounds)) if rounds[t] != rounds[t - 2]]
    return not ends or ends[-1] <= ends[0] + 1
