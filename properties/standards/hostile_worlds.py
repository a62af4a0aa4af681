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

from perfcal.impl.language.floats import table
from perfcal.impl.language.formula import Apply, P, Variable, edges
from perfcal.impl.language.kernel import Tests
from perfcal.impl.performative.worlds import FiniteWorld, Line, PiecewiseWorld
from perfcal.impl.transcript import Flags, Floats
from perfcal.properties.search import places
from perfcal.properties.search.adversaries.interface import BaseAdversary, Game, Move
from perfcal.properties.search.failures import OutOfTime
from perfcal.properties.search.hunt import Hunt
from perfcal.properties.search.pace import Pace, Pacer
from perfcal.properties.search.settings import Settings
from perfcal.verify.promises.regret import Regret
from perfcal.verify.promises.score import Calibration

_MOST_ROUNDS, _FEWER_ROUNDS = 4, 4
"""A world gets up to this many times the usual rounds, or this many times fewer."""

_PROMISING = 0.7
"""A world whose trial game has this prospect keeps the usual rounds."""

_PIECES, _MOST_CORNERS, _ATTEMPTS = 32, 27, 12
_OTHER_FEATURES, _POINTS, _STRENGTHS = (0, 1, 1, 2), (8, 4, 6), (20, 1, 2)
"""Attempts go through each list in turn. A large strength makes the outcome ignore the forecast."""

_THRESHOLDS = (0.1, 0.9)
"""In every other attempt, each point's own threshold on p is drawn from this range."""


class TrainingWorld(NamedTuple):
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


def most_hostile(hunt: Hunt, regret: Regret, delta: float, usual: int) -> list[TrainingWorld]:
    """The worlds, worst first, by how near a trial game comes to n times the batch bound.

    One that comes near gets more than the `usual` rounds, if it needs them, and the rest fewer.
    """
    settings, rng = hunt.settings, hunt.rng
    rate = Fraction(2 * log(2 * len(regret.tests.formulas) / delta))
    deviation = Apply("sqrt", (Apply("*", (rate, Variable("T"))),))
    widened = Calibration(regret.tests.formulas, Apply("+", (regret.bound, deviation)))
    pace = Pace(widened, None, usual, settings.limited(_MOST_ROUNDS * usual))
    found, spent = [], 0
    with suppress(OutOfTime):
        for name, world in hostile_worlds(settings, regret.tests, rng):
            pacer = Pacer(pace)
            transcript = hunt.play(_Inhabitant(world, rng), length=pacer.length)
            pacer.finish(transcript)
            crossed = bool(pacer.peaks.max() > 1)
            rounds = (
                max(usual, 2 * pacer.seen)
                if crossed
                else usual // (1 if pacer.prospect > _PROMISING else _FEWER_ROUNDS)
            )
            choice = TrainingWorld(
                name, world, settings.limited(max(1, min(rounds, _MOST_ROUNDS * usual)))
            )
            found.append(
                ((crossed, -pacer.seen if crossed else pacer.seen, pacer.prospect), choice)
            )
            if (spent := spent + pacer.seen) > settings.budget.steering:
                break
    return [choice for _, choice in sorted(found, key=lambda pair: pair[0], reverse=True)]


def hostile_worlds(
    settings: Settings, tests: Tests, rng: Generator
) -> Iterator[tuple[str, PiecewiseWorld]]:
    """For each test and direction a world on its own features, then ones that move others too."""
    cuts = np.array([cut for cut in edges(tests.formulas, P) if 0 < cut < 1])
    ends = np.unique([*np.arange(1, _PIECES + 1) / _PIECES, *np.nextafter(cuts, 0)])
    middles = ends - np.diff(ends, prepend=0) / 2
    for attempt in range(_ATTEMPTS if settings.rules.dim else 1):
        for name, c in zip(tests.names, tests.formulas, strict=True):
            others = rng.permutation(settings.rules.dim)[
                : _in_turn(_OTHER_FEATURES, attempt)
            ].tolist()
            moved = list(dict.fromkeys([*places.features_read([c]), *others]))
            x = (
                np.unique(
                    places.corners([c], moved, settings.rules.features, _MOST_CORNERS, rng), axis=0
                )
                if moved
                else np.zeros((1, settings.rules.dim))
            )
            values = table([c], x.repeat(len(ends), axis=0), np.tile(middles, len(x)))
            values = np.nan_to_num(values).reshape(len(x), -1)
            kept = _telling(
                values, 1 if settings.rules.alternating else _in_turn(_POINTS, attempt), rng
            )
            x, values = x[kept], values[kept]
            pivot = (values.max() + values.min()) / 2 if np.ptp(values) else 0.0
            thresholds = rng.uniform(*_THRESHOLDS, (len(x), 1)) if attempt % 2 else 0.5
            strength = _in_turn(_STRENGTHS, attempt) / (np.ptp(values) or 1.0)
            for sign, word in ((1, "up"), (-1, "down")):
                means = middles < thresholds + sign * strength * (values - pivot)
                lines = [_lines(ends, row) for row in means]
                variant = f" ({attempt + 1})" if attempt else ""
                yield f"{word} on {name}{variant}", PiecewiseWorld(x, lines)


def _in_turn(choices: tuple[int, ...], attempt: int) -> int:
    return choices[attempt % len(choices)]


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


def _lines(ends: Floats, means: Flags) -> list[Line]:
    """A world's mean outcome at one point, with neighbouring pieces that are alike joined."""
    last = np.flatnonzero(np.append(means[1:] != means[:-1], True))
    return [(float(ends[i]), float(means[i]), 0.0) for i in last]
