"""The engines that keep the rounds themselves."""

from collections.abc import Callable

import numpy as np

from perfcal.impl.forecasting import float_kernels
from perfcal.impl.forecasting.engine import Engine, State
from perfcal.impl.language import kernel as k
from perfcal.impl.transcript import Floats, Transcript

OPENING = 48
"""The rounds for which `OpeningEngine` forecasts from the history, for the reason given there."""


class HistoryEngine(Engine):
    """Any kernel at all, at O(t) a round."""

    def __init__(self, kernel: k.Kernel, dim: int, star: bool) -> None:
        self.kernel, self.star, self.size = kernel, star, 0
        self.columns = np.empty((dim + 2, 0))  # one column a round: x, then p, then y − p

    def s(self, x: Floats) -> Callable[[float], float]:
        past = self.columns[:, : self.size]
        row, residuals = float_kernels.row(self.kernel, x, past[:-2].T, past[-2]), past[-1]
        if self.star:
            return lambda p: float(
                row(p) @ residuals + (0.5 - p) * float_kernels.diagonal(self.kernel, x, p)
            )
        return lambda p: float(row(p) @ residuals)

    def absorb(self, x: Floats, p: float, y: float) -> None:
        self._append(np.array([*x, p, y - p])[:, None])

    def replay(self, past: Transcript, asked: Floats) -> Floats:
        if len(asked):
            return super().replay(past, asked)
        self._append(np.vstack([past.x.T, past.p, past.y - past.p]))
        return np.empty((len(past), 0))

    def _append(self, columns: Floats) -> None:
        end = self.size + columns.shape[1]
        if end > self.columns.shape[1]:
            self.columns = np.pad(self.columns[:, : self.size], ((0, 0), (0, 2 * end - self.size)))
        self.columns[:, self.size : end] = columns
        self.size = end

    def state(self) -> State:
        return {"history": self.columns[:, : self.size]}

    def restore(self, state: State) -> None:
        self.size = 0
        self._append(state["history"].reshape(len(self.columns), -1))


class OpeningEngine(Engine):
    """The history for the first rounds, and then a series.

    While rounds are few, S is far below the series' rounding at most p, and yet its sign there
    chooses the forecast.
    """

    def __init__(self, history: HistoryEngine, series: Engine) -> None:
        self.history, self.series = history, series

    @property
    def left(self) -> int:
        return max(0, OPENING - self.history.size)

    def s(self, x: Floats) -> Callable[[float], float]:
        return (self.history if self.left else self.series).s(x)

    def solve(self, x: Floats) -> float:
        return (self.history if self.left else self.series).solve(x)

    def absorb(self, x: Floats, p: float, y: float) -> None:
        if self.left:
            self.history.absorb(x, p, y)
        self.series.absorb(x, p, y)

    def play(self, x: Floats, y: Floats) -> Floats:
        n = self.left
        return np.concatenate([super().play(x[:n], y[:n]), self.series.play(x[n:], y[n:])])

    def replay(self, past: Transcript, asked: Floats) -> Floats:
        n = self.left
        return np.vstack([super().replay(past[:n], asked), self.series.replay(past[n:], asked)])

    def state(self) -> State:
        return {"opening": self.history.state()["history"], **self.series.state()}

    def restore(self, state: State) -> None:
        self.history.restore({"history": state["opening"]})
        self.series.restore(state)
