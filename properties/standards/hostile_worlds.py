"""Worlds made from the tests: the outcome is 1 where a test is high, and 0 where it is low."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from math import log
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from perfcal.impl.forecasting.float_kernels import table
from perfcal.impl.language.formula import Apply, P, Variable, edges
from perfcal.impl.language.kernel import Tests
from perfcal.impl.performative.worlds import FiniteWorld, Line, PiecewiseWorld
from perfcal.impl.transcript import Floats
from perfcal.properties.search import places
from perfcal.properties.search.adversaries.interface import BaseAdversary, Game, Move
from perfcal.properties.search.failures import OutOfTime
from perfcal.properties.search.hunt import Hunt
from perfcal.properties.search.pace import Pace, Pacer
from perfcal.properties.search.settings import Settings
from perfcal.verify.promises.regret import Regret
from perfcal.verify.promises.score import Calibration


class Choice(NamedTuple):
    name: str
    world: FiniteWorld
    rounds: int


@dataclass(frozen=True)
class _Inhabitant(BaseAdversary):
    """Draws features and outcomes from a world."""

    world: FiniteWorld
    rng: Generator

    def moves(self, game: Game) -> Iterator[Move]:
        while True:
            x = self.world.points[self.world.point_for(self.rng.random())]
            yield Move(x.tolist(), partial(self._outcome, x))

    def _outcome(self, x: Floats, p: float) -> float:
        return self.world.respond(x.copy(), p, self.rng, "a trial game")


def most_hostile(
    hunt: Hunt,
    settings: Settings,
    contract: Regret,
    delta: float,
    usual: int,
    rng: Generator,
) -> list[Choice]:
    """The worlds, worst first, by how near a trial game comes to n times the batch bound.

    One that comes near gets more than the `usual` rounds, if it needs them, and the rest fewer.
    """
    rate = Fraction(2 * log(2 * len(contract.tests.formulas) / delta))
    deviation = Apply("sqrt", (Apply("*", (rate, Variable("T"))),))
    widened = Calibration(contract.tests.formulas, Apply("+", (contract.bound, deviation)))
    pace = Pace(widened, None, usual, settings.limited(4 * usual))
    found, spent = [], 0
    with suppress(OutOfTime):
        for name, world in hostile_worlds(settings, contract.tests, rng):
            pacer = Pacer(pace)
            transcript = hunt.play(_Inhabitant(world, rng), length=pacer.length)
            pacer.finish(transcript)
            crossed = bool(pacer.peaks.max() > 1)
            rounds = (
                max(usual, 2 * pacer.seen)
                if crossed
                else usual // (1 if pacer.prospect > 0.7 else 4)
            )
            choice = Choice(name, world, settings.limited(max(1, min(rounds, 4 * usual))))
            found.append(
                ((crossed, -pacer.seen if crossed else pacer.seen, pacer.prospect), choice)
            )
            if (spent := spent + pacer.seen) > settings.budget.steering:
                break
    return [choice for _, choice in sorted(found, key=lambda one: one[0], reverse=True)]


def hostile_worlds(
    s: Settings, tests: Tests, rng: Generator
) -> Iterator[tuple[str, PiecewiseWorld]]:
    """For each test and direction a world on its own features, then ones that move others too."""
    cuts = np.array([cut for cut in edges(tests.formulas, P) if 0 < cut < 1])
    ends = np.unique([*np.arange(1, 33) / 32, *np.nextafter(cuts, 0)])
    middles = ends - np.diff(ends, prepend=0) / 2
    for attempt in range(12 if s.rules.dim else 1):
        for name, c in zip(tests.names, tests.formulas, strict=True):
            others = rng.permutation(s.rules.dim)[: (0, 1, 1, 2)[attempt % 4]].tolist()
            moved = list(dict.fromkeys([*places.features_read([c]), *others]))
            x = (
                np.unique(places.corners([c], moved, s.rules.features, 27, rng), axis=0)
                if moved
                else np.zeros((1, s.rules.dim))
            )
            values = table([c], x.repeat(len(ends), axis=0), np.tile(middles, len(x)))
            values = np.nan_to_num(values).reshape(len(x), -1)
            kept = _telling(values, 1 if s.rules.alternating else (8, 4, 6)[attempt % 3], rng)
            x, values = x[kept], values[kept]
            pivot = (values.max() + values.min()) / 2 if np.ptp(values) else 0.0
            levels = rng.uniform(0.1, 0.9, (len(x), 1)) if attempt % 2 else 0.5
            strength = (20, 1, 2)[attempt % 3] / (np.ptp(values) or 1.0)
            for sign, word in ((1, "up"), (-1, "down")):
                means = middles < levels + sign * strength * (values - pivot)
                lines = [_lines(ends, row) for row in means]
                variant = f" ({attempt + 1})" if attempt else ""
                yield f"{word} on {name}{variant}", PiecewiseWorld(x, lines)


def _telling(values: Floats, most: int, rng: Generator) -> list[int]:
    """Up to `most` points, with as many where the test is high as where it is low."""
    order = rng.permutation(len(values))
    means = values.mean(axis=1)[order]
    high = means >= (means.max() + means.min()) / 2
    pairs = zip(
        np.resize(order[high], most),
        np.resize(order[~high] if (~high).any() else order, most),
        strict=True,
    )
    return list(dict.fromkeys(int(i) for pair in pairs for i in pair))[:most]


def _lines(ends: Floats, means: np.ndarray) -> list[Line]:
    last = np.flatnonzero(np.append(means[1:] != means[:-1], True))
    return [(float(ends[i]), float(means[i]), 0.0) for i in last]
