"""What a way of holding K29's past must do, and the rule that chooses a forecast."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import isfinite, nan

import numpy as np

from perfcal.impl.transcript import Floats, Transcript

State = dict[str, Floats]

_ROOT_WIDTH, MOST_ROOT_STEPS = 2.0**-70, 5000
"""Brent's method should go on to the last digit, even of a root near 0, and never give up."""


class Engine(ABC):
    @abstractmethod
    def s(self, x: Floats) -> Callable[[float], float]:
        """p ↦ S(p) at x, with K29*'s term if the engine has it."""

    def solve(self, x: Floats) -> float:
        """The forecast at x, or NaN if the sums have overflowed."""
        return choose(self.s(x))

    @abstractmethod
    def absorb(self, x: Floats, p: float, y: float) -> None: ...

    @abstractmethod
    def state(self) -> State: ...

    @abstractmethod
    def restore(self, state: State) -> None: ...

    def play(self, x: Floats, y: Floats) -> Floats:
        p = np.empty(len(y))
        for t in range(len(y)):
            p[t] = self.solve(x[t])
            self.absorb(x[t], p[t], y[t])
        return p

    def replay(self, past: Transcript, asked: Floats) -> Floats:
        """Absorb recorded rounds. Row t of the result is what round t forecasts at `asked`."""
        out = np.empty((len(past), len(asked)))
        for t in range(len(past)):
            out[t] = [self.solve(x) for x in asked]
            self.absorb(past.x[t], past.p[t], past.y[t])
        return out


def choose(s: Callable[[float], float]) -> float:
    """The paper's rule: 1 if S(1) ≥ 0, else 0 if S(0) ≤ 0, else a root between them."""
    from scipy.optimize import brentq

    if not isfinite(at_one := s(1.0)) or at_one >= 0:
        return 1.0 if isfinite(at_one) else nan
    if not isfinite(at_zero := s(0.0)) or at_zero <= 0:
        return 0.0 if isfinite(at_zero) else nan

    def known(p: float) -> float:
        return at_zero if p == 0 else at_one if p == 1 else s(p)

    return float(brentq(known, 0.0, 1.0, xtol=_ROOT_WIDTH, maxiter=MOST_ROOT_STEPS))
