"""How an outcome answers the forecast in a game with vectors. perfcal and the worker share this.

The outcome is the allowed one that lies nearest to offset + matrix · p. With a large matrix that is
the outcome farthest along a direction, which is the worst one for any loss that is linear in y.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Sequence

import numpy as np

if TYPE_CHECKING:
    from .messages import SentAim, Vector

_HUGE = 1e100
"""It stands for an infinite forecast, whose product with 0 would have no value."""


class Aiming:
    """An aim lands in one of four ways, each with its own figures:

    - "box", with the ends of each entry's range;
    - "corners", with the same, but only the ends are allowed;
    - "ball", with a radius;
    - "choices", with a list of outcomes.

    `forecasts` is the range of a forecast's entries. One that leaves it is taken at its end, so
    that the outcome is the same for the forecast as it was given and as it is judged.
    """

    def __init__(self, aim: SentAim, forecasts: Sequence[float]) -> None:
        offset, matrix, (self.landing, figures) = aim
        self.offset, self.matrix = np.array(offset, dtype=float), np.array(matrix, dtype=float)
        self.least, self.most = max(forecasts[0], -_HUGE), min(forecasts[1], _HUGE)
        self.figures = np.array(figures, dtype=float)
        if self.landing == "choices":
            self.half_squares = (self.figures**2).sum(axis=1) / 2

    def outcome(self, p: Vector) -> Vector:
        """Both are arrays, even where the game has a number."""
        wish: Vector = self.offset + self.matrix.dot(np.fmin(np.fmax(p, self.least), self.most))
        figures = self.figures
        if self.landing == "choices":
            return np.array(figures[(figures.dot(wish) - self.half_squares).argmax()])
        if self.landing == "ball":
            return wish / max(1.0, float(wish.dot(wish) ** 0.5 / figures))
        low, high = figures
        if self.landing == "corners":
            return np.asarray(np.where(wish > (low + high) / 2, high, low))
        return np.asarray(np.minimum(np.maximum(wish, low), high))
