"""Policies: short cycles of steps that push one test's sum, and how to draw and vary them."""

from collections.abc import Iterator, Sequence
from math import inf, nextafter
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from perfcal.impl.forecasting.float_kernels import SCALARS, table
from perfcal.impl.language.formula import as_function
from perfcal.properties.hunting.players import Player, Point
from perfcal.properties.hunting.settings import Settings
from perfcal.properties.steering import places

_GRID = np.linspace(0, 1, 17)
_ALL_THE_WAY = 1e300


class Step(NamedTuple):
    """At x, y moves from p by `gain` times the way to level + push · (c(x, p) − pivot)."""

    x: Point
    level: float = 0.5
    push: float = 0.0
    gain: float = _ALL_THE_WAY


class Policy(NamedTuple):
    """Each step is played `dwell` times, and then the next, round and round."""

    test: int
    steps: tuple[Step, ...]
    pivot: float = 0.0
    dwell: int = 1


def described(policy: Policy, names: Sequence[str]) -> str:
    first = policy.steps[0]
    if any(step.push for step in policy.steps):
        return f"push {names[policy.test]} {'down' if first.push < 0 else 'up'}"
    if len(policy.steps) > 1 or first.gain != _ALL_THE_WAY:
        return f"a cycle of {len(policy.steps) * policy.dwell} rounds"
    if not 0 < first.level <= 1:
        return f"y = {int(first.level > 1)} always"
    return f"y = 1 if p is expected below {first.level:.4g}"


class Follower(Player):
    def __init__(self, settings: Settings, policy: Policy, seed: int) -> None:
        super().__init__(settings.game.dim, 0)
        self._c = as_function(settings.regret.tests.formulas[policy.test], SCALARS)
        self._steps = [step for step in policy.steps for _ in range(policy.dwell)]
        self._pivot, self._coins = policy.pivot, Random(seed) if settings.game.binary else None

    def features(self, t: int) -> Point:
        return self._steps[t % len(self._steps)].x

    def outcome(self, t: int, p: float) -> float:
        x, aim, push, gain = self._steps[t % len(self._steps)]
        p = 0.0 if p < 0 else 1.0 if p > 1 else p
        if push:
            aim += push * (self._c(x, p) - self._pivot)
        if gain == _ALL_THE_WAY:
            return 1.0 if p < aim else 0.0
        y = min(1.0, max(0.0, aim if gain == 1 else p + gain * (aim - p)))
        return float(self._coins.random() < y) if self._coins else y


class Proposer:
    """The plain policies for every test, and then random ones and variations."""

    def __init__(self, settings: Settings, rng: Generator) -> None:
        self.settings, self.rng = settings, rng
        self.tests = settings.regret.tests.formulas
        self.edges = places.forecast_edges(self.tests)
        self.levels = [*self.edges, *places.forecast_middles(self.tests)]

    def plain(self) -> Iterator[Policy]:
        """Thresholds at the tests' jumps take turns with pushing each test each way."""
        origin = [0.0] * self.settings.game.dim
        steps = [Step(origin, level) for level in dict.fromkeys([0.5, *self.levels, 1.5, -0.5])]
        order = self.rng.permutation(len(self.tests)).tolist()
        pushes = [(test, sign) for sign in (1, -1) for test in order]
        for i in range(max(len(steps), len(pushes))):
            if i < len(steps):
                yield Policy(0, (steps[i],))
            if i < len(pushes):
                yield self._pushing(*pushes[i])

    def _pushing(self, test: int, sign: int) -> Policy:
        """At the x where the test is largest, and then where it is smallest."""
        x, values = self._places(test, 0)
        ends = dict.fromkeys([values.max(axis=1).argmax(), values.min(axis=1).argmin()])
        if len(x) <= 4:
            ends = dict.fromkeys(range(len(x)))
        push = sign * 8 / (np.ptp(values) or 1.0)
        pivot = (values.max() + values.min()) / 2 if np.ptp(values) else 0.0
        return Policy(test, tuple(Step(x[i], 0.5, float(push)) for i in ends), float(pivot))

    def _places(self, test: int, others: int) -> tuple[list[Point], np.ndarray]:
        """Points that move the test's features and some others, and its values there by p."""
        s, c = self.settings, self.tests[test]
        moved = [*places.coordinates([c]), *self.rng.permutation(s.game.dim)[:others].tolist()]
        x = places.corners([c], list(dict.fromkeys(moved)), s.game.dim, s.game.domain, 32, self.rng)
        values = table([c], x.repeat(len(_GRID), axis=0), np.tile(_GRID, len(x)))
        return x.tolist(), np.nan_to_num(values.reshape(len(x), -1), posinf=1e100, neginf=-1e100)

    def _pick(self, *options: float) -> float:
        return options[self.rng.integers(len(options))]

    def _level(self) -> float:
        if self.edges and self.rng.random() < 0.6:
            level = self._pick(*self.levels)
            return self._pick(level, level, nextafter(level, 0), nextafter(level, inf))
        return float(self.rng.random())

    def _open_step(self, x: Point) -> Step:
        """A step that does not read the test. A gain of 0 is the tie y = p."""
        level = self._pick(self._level(), self._level(), 1.5, -0.5)
        return Step(x, level, 0.0, self._pick(_ALL_THE_WAY, _ALL_THE_WAY, 1.0, 0.3, 1e-9, 0.0))

    def random(self) -> Policy:
        test = int(self.rng.integers(len(self.tests)))
        x, values = self._places(test, int(self._pick(0, 1, 2, self.settings.game.dim)))
        chosen = self.rng.integers(len(x), size=int(self._pick(1, 2, 3, 4, 6, 8, 16)))
        if self.rng.random() < 0.3:
            steps = tuple(self._open_step(x[i]) for i in chosen)
            return Policy(test, steps, dwell=int(self._pick(1, 1, 2, 8, 32)))
        seen = values[chosen]
        push = self._pick(1, -1) * self._pick(0.5, 1, 3, 10) / float(np.ptp(seen) or 1.0)
        gain, vary = self._pick(_ALL_THE_WAY, _ALL_THE_WAY, 3, 1), self._pick(0, 1)
        steps = tuple(Step(x[i], self._level() if vary else 0.5, push, gain) for i in chosen)
        return Policy(test, steps, float(seen.min() + self.rng.random() * np.ptp(seen)))

    def varied(self, policy: Policy) -> Policy:
        steps, i = list(policy.steps), int(self.rng.integers(len(policy.steps)))
        x, values = self._places(policy.test, int(self._pick(0, 1)))
        elsewhere, shift = x[self.rng.integers(len(x))], float(self.rng.normal(0, 0.2))
        match int(self.rng.integers(7)):
            case 0:
                return policy._replace(pivot=policy.pivot + shift * float(np.ptp(values)))
            case 1:
                steps = [step._replace(level=step.level + shift) for step in steps]
            case 2:
                steps[i] = steps[i]._replace(level=self._level())
            case 3:
                steps.insert(int(self.rng.integers(len(steps) + 1)), steps[i]._replace(x=elsewhere))
            case 4:
                steps.insert(i, self._open_step(elsewhere))
            case 5 if len(steps) > 1:
                del steps[i]
            case _:
                steps = [step._replace(push=step.push * 3) for step in steps]
        return policy._replace(steps=tuple(steps))
