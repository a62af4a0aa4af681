"""Worlds that remember earlier rounds, or whose features react to the forecasting rule."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from perfcal.impl.errors import InputError
from perfcal.impl.transcript import Floats

ForecastRule = Callable[[ArrayLike], float]


class StatefulWorld:
    """A world that remembers earlier rounds, or whose features react to the forecaster.

    Subclass it, keep any state in attributes, and define `mean` or `outcome`. Only `simulate` takes
    it, and each run works on a deep copy. Forecasts and outcomes lie in [0, 1].
    """

    def features(self, rule: ForecastRule, rng: Generator) -> ArrayLike:
        """Draw the round's features. By default there are none.

        Parameters
        ----------
        rule : callable
            `rule(x)` is the forecast that any x would get in this round.
        rng : numpy.random.Generator
            The source of the draw.

        Returns
        -------
        array_like
            The features.
        """
        return ()

    def mean(self, x: Floats, p: float) -> float | None:
        """Give the mean outcome, if it is known. That takes the noise out of the measured errors.

        Parameters
        ----------
        x : numpy.ndarray
            The features.
        p : float
            The forecast.

        Returns
        -------
        float or None
            The mean, or by default None.
        """
        return None

    def outcome(self, x: Floats, p: float, rng: Generator) -> float:
        """Draw the outcome. By default it is 1 with the chance `mean`, and else 0.

        Parameters
        ----------
        x : numpy.ndarray
            The features.
        p : float
            The forecast.
        rng : numpy.random.Generator
            The source of the draw.

        Returns
        -------
        float
            The outcome.
        """
        if (chance := self.mean(x, p)) is None:
            raise InputError("a StatefulWorld needs a method mean or outcome")
        return float(rng.random() < chance)

    def remember(self, x: Floats, p: float, y: float) -> None:
        """Change the state at the end of a round. By default this does nothing.

        Parameters
        ----------
        x : numpy.ndarray
            The round's features.
        p : float
            Its forecast.
        y : float
            Its outcome.
        """


def remembers(world: object) -> bool:
    return isinstance(world, StatefulWorld) and type(world).remember is not StatefulWorld.remember


def play_round(
    world: StatefulWorld, rule: ForecastRule, rng: Generator, t: int, dim: int | None
) -> tuple[Floats, float, float, float]:
    """x, p, y, and the mean of y, or y again where the mean is not known."""
    try:
        x = np.atleast_1d(np.array(world.features(rule, rng), dtype=float))
        if x.ndim != 1 or dim not in (None, len(x)) or not np.isfinite(x).all():
            raise InputError(
                f"round {t}: the world's features {x} are not {dim or 'a few'} numbers"
            )
        p = rule(x)
        mean, y = world.mean(x.copy(), p), float(world.outcome(x.copy(), p, rng))
        mean = y if mean is None else float(mean)
        if not (0 <= y <= 1 and 0 <= mean <= 1):
            raise InputError(f"round {t}: the world gave {y}, with mean {mean}: not in [0, 1]")
        world.remember(x.copy(), p, y)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"round {t}: the world failed with {error!r}") from error
    return x, p, y, mean


class Echo(StatefulWorld):
    """P(y = 1) is 1 less the last forecast, which counts as 1 at first."""

    last = 1.0

    def mean(self, x: Floats, p: float) -> float:
        return 1 - self.last

    def remember(self, x: Floats, p: float, y: float) -> None:
        self.last = p


class Habit(StatefulWorld):
    """P(y = 1) = 0.1 + 0.7 h, where h is a running average of past forecasts that starts at 0.9."""

    habit = 0.9

    def mean(self, x: Floats, p: float) -> float:
        return 0.1 + 0.7 * self.habit

    def remember(self, x: Floats, p: float, y: float) -> None:
        self.habit += (p - self.habit) / 50


class Gaming(StatefulWorld):
    """x[0] is a record and x[1] a badge, which a person buys if it raises their forecast by more
    than their cost. Only a badge that was earned raises P(y = 1)."""

    earned = 0.0

    def features(self, rule: ForecastRule, rng: Generator) -> ArrayLike:
        record, luck, cost = float(rng.integers(3)) / 2, rng.random(), rng.uniform(0, 0.4)
        self.earned = float(luck < 0.3)
        buys = rule([record, 1.0]) - rule([record, 0.0]) > cost
        return [record, float(self.earned or buys)]

    def mean(self, x: Floats, p: float) -> float:
        return 0.15 + 0.3 * float(x[0]) + 0.4 * self.earned


STATEFUL_WORLDS = {"echo": Echo, "habit": Habit, "gaming": Gaming}
