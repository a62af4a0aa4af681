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
        """Learn from one round.

        Parameters
        ----------
        x : array_like
            The round's features.
        p : float
            The forecast that was made, in [0, 1].
        y : float
            The outcome, in [0, 1].

        Raises
        ------
        InputError
            If p or y is outside [0, 1], or x has another length than before.
        """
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
    """An online forecaster that stays calibrated whatever the outcomes are.

    It adds up its past errors y − p, each weighted by how alike its round is to the present one:
    S(p) = Σ k((x, p), (xᵢ, pᵢ)) (yᵢ − pᵢ). It then forecasts a p with S(p) = 0, or the end of [0,
    1] that S points to. So (y − p) S(p) ≤ 0 for every outcome y: no outcome can add to the errors
    in the direction in which they already lean.

    Parameters
    ----------
    kernel : str or callable
        An expression such as `"poly(p, degree=3)"`, a feature map `f(x, p)`, or a function `k(x, p,
        x2, p2)`. It must be continuous in p.

    Attributes
    ----------
    rounds : int
        The number of rounds that it has learnt from.

    Raises
    ------
    InputError
        If the kernel cannot be read.

    Examples
    --------
    With the kernel 1 + p p', the errors so far are 1 − ½ at p = ½ and 0 − 1 at p = 1. So
    S(p) = ½ (1 + p/2) − (1 + p) is negative on all of [0, 1], and it forecasts 0:

    >>> import perfcal
    >>> model = perfcal.K29("1 + linear(p)")
    >>> model.update([], 0.5, 1)
    >>> model.update([], 1.0, 0)
    >>> model.predict()
    0.0
    """

    def predict(self, x: ArrayLike = ()) -> float:
        """Forecast the next outcome. This changes nothing.

        Parameters
        ----------
        x : array_like, optional
            The features, a vector of the same length in every round. By default there are none.

        Returns
        -------
        float
            The forecast, in [0, 1].

        Raises
        ------
        InputError
            If x does not fit the kernel or the earlier rounds, or the kernel's values overflow.
        """
        point = self._point(x)
        if isnan(p := self._engine_for(len(point)).solve(point)):
            raise InputError(OVERFLOW)
        return p

    def run(self, x: ArrayLike | None, y: ArrayLike) -> Floats:
        """Predict and update through rounds whose outcomes are known, far faster than one by one.

        Parameters
        ----------
        x : array_like or None
            A row of features for each round, or None if there are none.
        y : array_like
            The outcomes, in [0, 1].

        Returns
        -------
        numpy.ndarray
            Each round's forecast, made before its outcome was seen.

        Raises
        ------
        InputError
            If the arrays do not fit, or the kernel's values overflow. Nothing is then learnt.
        """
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
        """Write the forecaster to a numpy archive, which holds no code.

        Parameters
        ----------
        path : path
            The file. One that exists is replaced only if it is empty or perfcal wrote it.

        Raises
        ------
        InputError
            If it cannot be written.
        """
        archive.write(path, "forecaster", *saved_parts(self))

    @staticmethod
    def load(path: PathLike, kernel: KernelLike | None = None) -> "K29":
        """Read a `K29` or `K29Star` that was saved.

        Parameters
        ----------
        path : path
            The file.
        kernel : callable, optional
            The kernel again, if it was written in Python.

        Returns
        -------
        K29
            The forecaster, ready for its next round.

        Raises
        ------
        InputError
            If the file is damaged, or the kernel is missing or differs from the saved one.
        """
        with archive.reading(path, "forecaster") as (header, arrays):
            return from_saved_parts(header, arrays, kernel)


class K29Star(K29):
    """Vovk's K29*, a variant of `K29` whose bound is smaller for forecasts near 0 or 1.

    It adds ½ k(z, z)(1 − 2p) to S(p), where z = (x, p). Its methods are those of `K29`.

    Parameters
    ----------
    kernel : str or callable
        An expression such as `"poly(p, degree=3)"`, a feature map `f(x, p)`, or a function `k(x, p,
        x2, p2)`. It must be continuous in p.
    """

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
