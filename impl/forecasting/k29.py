"""The reference forecasters."""

from math import isfinite, isnan
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from perfcal.impl.errors import InputError, whole
from perfcal.impl.files import PathLike
from perfcal.impl.forecasting import archive
from perfcal.impl.forecasting.engine import Engine, State
from perfcal.impl.forecasting.engines import engine_for
from perfcal.impl.forecasting.history_engine import HistoryEngine, OpeningEngine
from perfcal.impl.language.kernel import require_dim
from perfcal.impl.language.parser import KernelLike, as_kernel
from perfcal.impl.transcript import Floats, as_floats, feature_rows, unit_values

OVERFLOW = "the kernel's values overflow float64: scale the features or the kernel down"


class Forecaster(Protocol):
    """Any online forecaster. `predict` must not change later answers."""

    def predict(self, x: Floats) -> float: ...

    def update(self, x: Floats, p: float, y: float) -> None: ...


class KernelForecaster:
    """Keeps S(p) = Σ k((x, p), (xᵢ, pᵢ)) (yᵢ − pᵢ) over the rounds so far."""

    _star = False
    _jumps = False

    def __init__(self, kernel: KernelLike) -> None:
        self._expression = kernel if isinstance(kernel, str) else None
        self._kernel = as_kernel(kernel, jumps=self._jumps)
        self._engine: Engine | None = None
        self._dim: int | None = None
        self.rounds = 0

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._expression or self._kernel!r})"

    def update(self, x: ArrayLike, p: float, y: float) -> None:
        """Learn that forecast p for features x met outcome y."""
        point = self._point(x)
        for name, value in (("forecast", p), ("outcome", y)):
            if not 0 <= value <= 1:
                raise InputError(f"round {self.rounds + 1}: the {name} {value} is not in [0, 1]")
        self._engine_for(len(point)).absorb(point, float(p), float(y))
        self.rounds += 1

    def _point(self, x: ArrayLike) -> Floats:
        point = as_floats("features", x)
        if point.ndim != 1 or not all(map(isfinite, point.tolist())):
            raise InputError(
                f"round {self.rounds + 1}: x must be a vector of finite numbers: {x!r}"
            )
        return point

    def _engine_for(self, dim: int) -> Engine:
        if self._engine is None or dim != self._dim:
            if self.rounds:
                raise InputError(f"x has length {dim}, but it had length {self._dim} before")
            require_dim(self._kernel, dim)
            try:
                self._engine, self._dim = engine_for(self._kernel, dim, self._star), dim
            except OverflowError:
                raise InputError(OVERFLOW) from None
        return self._engine


class K29(KernelForecaster):
    """Forecasts a p at which no outcome can gain: (y − p) S(p) ≤ 0 for all y in [0, 1].

    `kernel` is an expression, a feature map of (x, p), or a function of (x, p, x2, p2).
    """

    def predict(self, x: ArrayLike = ()) -> float:
        point = self._point(x)
        if isnan(p := self._engine_for(len(point)).solve(point)):
            raise InputError(OVERFLOW)
        return p

    def run(self, x: ArrayLike | None, y: ArrayLike) -> Floats:
        """Predict and update through a known sequence, and return the forecasts."""
        outcomes = unit_values("outcome", y)
        rows = feature_rows(x, len(outcomes))
        engine = self._engine_for(rows.shape[1])
        before = engine.state()
        if np.isnan(forecasts := engine.play(rows, outcomes)).any():
            engine.restore(before)
            raise InputError(OVERFLOW)
        self.rounds += len(outcomes)
        return forecasts

    def save(self, path: PathLike) -> None:
        archive.write(path, "forecaster", *saved_parts(self))

    @staticmethod
    def load(path: PathLike, kernel: KernelLike | None = None) -> "K29":
        """The saved K29 or K29*. A kernel written in Python is not saved, so pass it again."""
        with archive.reading(path, "forecaster") as (header, arrays):
            return from_saved_parts(header, arrays, kernel)


class K29Star(K29):
    """Vovk's K29*: K29 with ½ k(z, z)(1 − 2p) added to S(p)."""

    _star = True


def reference_engine(forecaster: object, dim: int) -> Engine | None:
    """The engine of an unmodified reference forecaster, which can take many rounds at once."""
    if not (isinstance(forecaster, K29) and type(forecaster) in (K29, K29Star)):
        return None
    engine = forecaster._engine_for(dim)
    return engine.series if isinstance(engine, OpeningEngine) and not engine.left else engine


def saved_parts(forecaster: K29) -> tuple[dict[str, object], State]:
    header: dict[str, object] = {
        "kernel": forecaster._expression,
        "star": forecaster._star,
        "dim": forecaster._dim,
        "rounds": forecaster.rounds,
    }
    whole("the length of x in a saved forecaster", forecaster._dim or 0, 0, archive.MAX_DIM)
    return header, forecaster._engine.state() if forecaster._engine else {}


def from_saved_parts(header: dict[str, Any], state: State, kernel: KernelLike | None) -> K29:
    saved = header["kernel"]
    if saved is None and kernel is None:
        raise InputError("this was saved with a kernel written in Python: pass it as kernel=")
    if saved is not None and kernel is not None and as_kernel(kernel) != as_kernel(saved):
        raise InputError(f"this was saved with the kernel {saved}, not the one given")
    forecaster = (K29Star if header["star"] else K29)(saved if kernel is None else kernel)
    if header["dim"] is not None:
        engine = forecaster._engine_for(
            dim := whole("the saved length of x", header["dim"], 0, archive.MAX_DIM)
        )
        if "history" in state:  # as format 1 holds rbf(p); a series would choose other roots
            engine = forecaster._engine = HistoryEngine(forecaster._kernel, dim, forecaster._star)
        engine.restore(state)
    forecaster.rounds = whole("the saved count of rounds", header["rounds"], 0)
    return forecaster
