"""The randomised reference: Any Kernel (Dwork, Hays, Immorlica, Perdomo and Tankala, 2024)."""

from collections.abc import Callable
from math import isfinite, nextafter

import numpy as np
from numpy.typing import ArrayLike

from perfcal.impl.errors import InputError, whole
from perfcal.impl.forecasting.engine import MOST_ROOT_STEPS
from perfcal.impl.forecasting.k29 import OVERFLOW, KernelForecaster
from perfcal.impl.language import kernel as k
from perfcal.impl.language.formula import P, edges
from perfcal.impl.language.parser import KernelLike

_BRACKET_WIDTH = 2.0**-60
"""Narrower than the gap between floats, but for those near 0."""


class AnyKernel(KernelForecaster):
    """A randomised `K29Star`, for a kernel that may jump in p, as bins do.

    Where S jumps over 0, it draws one of the two forecasts beside the jump, so that no outcome can
    gain in expectation. That promise holds only if y is fixed before the draw.

    Parameters
    ----------
    kernel : str or callable
        As for `K29`, but it may compare p, as `"tests(bins(10))"` does.
    seed : int, optional
        The seed of its draws. By default they differ from run to run.
    """

    _star = True
    _jumps = True

    def __init__(self, kernel: KernelLike, seed: int | None = None) -> None:
        super().__init__(kernel)
        self._rng = np.random.default_rng(None if seed is None else whole("the seed", seed, 0))
        tests = [term for term in k.terms(self._kernel) if isinstance(term, k.Tests)]
        self._edges = edges([c for term in tests for c in term.formulas], P)

    def predict(self, x: ArrayLike = ()) -> float:
        """Draw a forecast of the next outcome.

        Parameters
        ----------
        x : array_like, optional
            The features. By default there are none.

        Returns
        -------
        float
            The forecast, in [0, 1].
        """
        point = self._point(x)
        bracket = _Bracket(self._engine_for(len(point)).s(point))
        if bracket.below >= 0:
            return 1.0
        if bracket.above <= 0:
            return 0.0
        bracket.close(self._edges)
        chance_of_low = -bracket.below / (bracket.above - bracket.below)
        return bracket.low if self._rng.random() < chance_of_low else bracket.high


class _Bracket:
    """Forecasts low < high, where S* is `above` > 0 and `below` ≤ 0."""

    def __init__(self, s: Callable[[float], float]) -> None:
        self.s, self.low, self.high, self.above, self.below = s, 0.0, 1.0, s(0.0), s(1.0)
        if not isfinite(self.above - self.below):
            raise InputError(OVERFLOW)

    def narrow(self, p: float) -> float:
        """S*(p), for a p in the bracket, which then ends there."""
        if not self.low < p < self.high:
            return self.above if p <= self.low else self.below
        if (value := self.s(p)) > 0:
            self.low, self.above = p, value
        else:
            self.high, self.below = p, value
        return value

    def close(self, jumps: list[float]) -> None:
        """Bisect over the known jumps first: one of them is usually the place."""
        from scipy.optimize import brentq

        while inside := [p for p in jumps if self.low < p < self.high]:
            self.narrow(inside[len(inside) // 2])
        self.narrow(nextafter(self.high, 0))
        self.narrow(nextafter(self.low, 1))
        if nextafter(self.low, 1) < self.high:
            brentq(self.narrow, self.low, self.high, xtol=_BRACKET_WIDTH, maxiter=MOST_ROOT_STEPS)
