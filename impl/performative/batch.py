"""The batch conversion of Definition 3.3: forecast with the rule f_i of a round drawn uniformly."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from math import inf
from typing import Any, cast

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from perfcal.impl.errors import InputError, whole
from perfcal.impl.files import PathLike
from perfcal.impl.forecasting import archive
from perfcal.impl.forecasting.any_kernel import AnyKernel
from perfcal.impl.forecasting.history_engine import OPENING, HistoryEngine
from perfcal.impl.forecasting.k29 import (
    K29,
    Forecaster,
    from_saved_parts,
    reference_engine,
    saved_parts,
)
from perfcal.impl.language.parser import KernelLike
from perfcal.impl.performative.online_protocol import ask, interact, replay, teach
from perfcal.impl.performative.stateful import StatefulWorld
from perfcal.impl.performative.worlds import World
from perfcal.impl.progress import Progress, silent
from perfcal.impl.transcript import Floats, Transcript, as_floats, feature_rows

Learner = Forecaster | Callable[[], Forecaster]

NO_RANDOMISED_BATCH = (
    "Its promise holds only if outcomes are fixed before its draw, but a world's outcomes see the "
    "forecast, so Theorem 3.4 does not carry over (claim bins-impossible)"
)

_CHUNK, _SLOW_CHUNK = 1 << 15, 512
"""Rounds between reports of progress, for a compiled forecaster and for any other."""

_CHECKPOINTS = 64
"""States that are kept along the training, so that an old rule needs only a short replay."""

_REPEATED = 200
"""Rounds of another forecaster that are played again, to see that its rules can be rebuilt."""


@dataclass(frozen=True, eq=False)
class BatchPredictor:
    """A fixed predictor that forecasts with the rule of a training round drawn at random.

    This is Definition 3.3 of the paper. Get one from `train` or `load`. It keeps only the record of
    the training, and recovers each round's rule by replaying that. So ask about many x in one call.
    Its `len` is the number of rounds.

    Attributes
    ----------
    transcript : object
        The training, as arrays `x`, `p` and `y`, with the last two rescaled to [0, 1].
    """

    transcript: Transcript
    _fresh: Callable[[], Forecaster]
    _range: tuple[float, float]
    _random_state: Mapping[str, object]
    _checkpoints: dict[int, Forecaster] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.transcript)

    def __repr__(self) -> str:
        return f"<BatchPredictor of {len(self):,} rounds>"

    @property
    def outcome_range(self) -> tuple[float, float]:
        """The lowest and the highest outcome of the world that it was trained in."""
        return self._range

    def distribution(self, x: ArrayLike = ()) -> Floats:
        """All the forecasts that it could give, which are equally likely.

        Parameters
        ----------
        x : array_like, optional
            A vector of features, or a matrix with a row for each case.

        Returns
        -------
        numpy.ndarray
            A forecast for each round of training. For a matrix, a row of them for each case.
        """
        rows, single = self._rows(x)
        forecasts = self._in_range(
            np.concatenate([block for _, block in self.unit_forecasts(rows)]).T
        )
        return forecasts[0] if single else forecasts

    def sample(self, x: ArrayLike = (), rng: Generator | int | None = None) -> Any:
        """Draw a forecast.

        Parameters
        ----------
        x : array_like, optional
            A vector of features, or a matrix with a row for each case.
        rng : numpy.random.Generator or int, optional
            The source of the draw, or its seed.

        Returns
        -------
        float or numpy.ndarray
            One forecast, or for a matrix an independent one for each row.
        """
        rows, single = self._rows(x)
        forecasts = self._in_range(self.unit_sample(rows, np.random.default_rng(rng)))
        return float(forecasts[0]) if single else forecasts

    def resume(self, world: World, rounds: int, *, progress: Progress = silent) -> "BatchPredictor":
        """Train on, just as if training had never stopped.

        Parameters
        ----------
        world : World
            The world to go on in.
        rounds : int
            The number of further rounds.
        progress : callable, optional
            Called now and then as `progress(stage, done, total)`, with the name of a stage and two
            counts of its work.

        Returns
        -------
        BatchPredictor
            A new predictor. This one is unchanged.

        Raises
        ------
        InputError
            If the world's outcomes have another range than before.
        """
        if (world.low, world.high) != self._range:
            raise InputError(f"this predictor was trained on outcomes in {list(self._range)}")
        rng = np.random.default_rng()
        rng.bit_generator.state = self._random_state
        forecaster = self._fresh()
        self._advance(forecaster, 0, len(self))
        transcript = _train(forecaster, world, rounds, rng, self.transcript, progress)
        return BatchPredictor(transcript, self._fresh, self._range, rng.bit_generator.state)

    def save(self, path: PathLike) -> None:
        """Write the predictor to a numpy archive, which holds no code.

        Parameters
        ----------
        path : path
            The file. One that exists is replaced only if it is empty or perfcal wrote it.
        """
        start, transcript = self._fresh(), self.transcript
        known = isinstance(start, K29) and reference_engine(start, transcript.dim)
        inner, state = saved_parts(start) if isinstance(start, K29) and known else (None, {})
        header = {"forecaster": inner, "range": self._range, "random": self._random_state}
        arrays = {**state, "x": transcript.x, "p": transcript.p, "y": transcript.y}
        archive.write(path, "batch predictor", header, arrays)

    @staticmethod
    def load(
        path: PathLike, forecaster: Learner | None = None, kernel: KernelLike | None = None
    ) -> "BatchPredictor":
        """Read a predictor that was saved.

        Parameters
        ----------
        path : path
            The file.
        forecaster : object, optional
            The forecaster again, as `train` got it, if it was your own.
        kernel : callable, optional
            The kernel again, if it was written in Python.

        Returns
        -------
        BatchPredictor
            The predictor.

        Raises
        ------
        InputError
            If the file is damaged, or needs a forecaster or kernel that was not given.
        """
        with archive.reading(path, "batch predictor") as (header, arrays):
            if forecaster is None:
                if header["forecaster"] is None:
                    raise InputError("this was trained with your own code: pass it as forecaster=")
                forecaster = from_saved_parts(header["forecaster"], arrays, kernel)
            whole("the saved length of x", arrays["x"].shape[1], 0, archive.MAX_DIM)
            transcript = Transcript.of(arrays["x"], arrays["p"], arrays["y"])
            low, high = map(float, header["range"])
            np.random.default_rng().bit_generator.state = header["random"]
            if not (len(transcript) and -inf < low < high < inf):
                raise ValueError("it has no rounds, or no range of outcomes")
            return BatchPredictor(transcript, _factory(forecaster), (low, high), header["random"])

    def first(self, rounds: int) -> "BatchPredictor":
        """The predictor that the first rounds of the training alone give.

        Parameters
        ----------
        rounds : int
            How many rounds to keep.

        Returns
        -------
        BatchPredictor
            A new predictor.
        """
        return replace(self, transcript=self.transcript[:rounds], _checkpoints={})

    def _rows(self, x: ArrayLike) -> tuple[Floats, bool]:
        array, dim = as_floats("features", x), self.transcript.dim
        if array.ndim not in (1, 2) or array.shape[-1] != dim:
            raise InputError(f"x must have shape ({dim},) or (rows, {dim}), not {array.shape}")
        rows = np.atleast_2d(array)
        return feature_rows(rows, len(rows)), array.ndim == 1

    def _in_range(self, p: Floats) -> Floats:
        low, high = self._range
        return np.minimum(high, low + (high - low) * p)

    def _advance(self, forecaster: Forecaster, start: int, stop: int) -> None:
        if start < stop:
            nothing = np.empty((0, self.transcript.dim))
            replay(forecaster, self.transcript[start:stop], nothing, start)

    def unit_forecasts(self, x: Floats, cuts: Sequence[int] = ()) -> Iterator[tuple[int, Floats]]:
        """What `distribution` gives, a block of rounds at a time and rescaled to [0, 1].

        Parameters
        ----------
        x : numpy.ndarray
            A row of features for each case.
        cuts : sequence of int, optional
            Numbers of rounds at which a block must end.

        Yields
        ------
        tuple
            The number of rounds before the block, and its forecasts by round and case.
        """
        forecaster, rows = self._fresh(), self._rows(x)[0]
        step = _step(forecaster, self.transcript.dim)
        for start, stop in pairwise(sorted({*range(0, len(self), step), *cuts, len(self)})):
            past = self.transcript[start:stop]
            if past.dim:
                yield start, replay(forecaster, past, rows, start)
            else:  # with no features, each round's rule is just the forecast it made
                yield start, np.broadcast_to(past.p[:, None], (len(past), len(rows)))

    def unit_sample(self, x: Floats, rng: Generator) -> Floats:
        """What `sample` gives for a matrix, rescaled to [0, 1].

        Parameters
        ----------
        x : numpy.ndarray
            A row of features for each case.
        rng : numpy.random.Generator
            The source of the draws.

        Returns
        -------
        numpy.ndarray
            A forecast for each row.
        """
        rows = self._rows(x)[0]
        chosen, forecasts = rng.integers(len(self), size=len(rows)), np.empty(len(rows))
        forecaster, done = self._fresh(), 0
        engine = reference_engine(forecaster, self.transcript.dim)
        compact = engine is not None and not isinstance(engine, HistoryEngine)
        stride = -(-len(self) // _CHECKPOINTS)
        for row in np.argsort(chosen).tolist():
            wanted = int(chosen[row])
            if compact and (mark := wanted - wanted % stride) > done:
                forecaster, done = deepcopy(self._checkpoint(mark, stride)), mark
            self._advance(forecaster, done, wanted)
            forecasts[row], done = ask(forecaster, rows[row], wanted + 1), wanted
        return forecasts

    def _checkpoint(self, mark: int, stride: int) -> Forecaster:
        """The forecaster after `mark` rounds, so that one sample need not replay them all."""
        if mark and mark not in self._checkpoints:
            forecaster = deepcopy(self._checkpoint(mark - stride, stride))
            self._advance(forecaster, mark - stride, mark)
            self._checkpoints[mark] = forecaster
        return self._checkpoints[mark] if mark else self._fresh()


def train(
    forecaster: Learner, world: World, rounds: int, *, seed: int = 0, progress: Progress = silent
) -> BatchPredictor:
    """Run an online forecaster in a world, and turn it into a fixed predictor.

    Parameters
    ----------
    forecaster : object or callable
        A deterministic forecaster with `predict(x)` and `update(x, p, y)`, which is copied, or a
        function that makes one.
    world : World
        It draws each round's features, and then an outcome that may depend on the forecast.
    rounds : int
        The number of rounds of training.
    seed : int, default 0
        The seed of the world's draws.
    progress : callable, optional
        Called now and then as `progress(stage, done, total)`, with the name of a stage and two
        counts of its work.

    Returns
    -------
    BatchPredictor
        It forecasts with the rule of one of those rounds, drawn at random.

    Raises
    ------
    InputError
        If the forecaster is randomised, the world is a `StatefulWorld`, or either fails.
    """
    if isinstance(world, StatefulWorld):
        raise InputError("train takes no StatefulWorld: run one with simulate")
    if not isinstance(world, World):
        raise InputError(f"{world!r} is not a World. For a built-in one, use perfcal.world(name)")
    fresh, rng = _factory(forecaster), np.random.default_rng(whole("the seed", seed, 0))
    if isinstance(learner := fresh(), AnyKernel):
        raise InputError(f"train cannot take a randomised forecaster. {NO_RANDOMISED_BATCH}")
    transcript = _train(learner, world, rounds, rng, None, progress)
    if not reference_engine(learner, transcript.dim):
        _require_repeatable(fresh(), transcript[:_REPEATED])
    return BatchPredictor(transcript, fresh, (world.low, world.high), rng.bit_generator.state)


def _require_repeatable(forecaster: Forecaster, past: Transcript) -> None:
    for t, (x, p, y) in enumerate(past.rounds(), 1):
        if (again := ask(forecaster, np.array(x), t)) != p:
            raise InputError(
                f"round {t}: a second copy of the forecaster says {again}, not {p}. train needs a "
                f"deterministic forecaster, not a randomised one. {NO_RANDOMISED_BATCH}"
            )
        teach(forecaster, np.array(x), p, y)


def _factory(forecaster: object) -> Callable[[], Forecaster]:
    if hasattr(forecaster, "predict") and not isinstance(forecaster, type):
        return partial(deepcopy, deepcopy(cast(Forecaster, forecaster)))
    if not callable(forecaster):
        raise InputError(f"{forecaster!r} is not a forecaster. For a kernel, pass K29(kernel)")
    return partial(forecaster)


def _step(forecaster: Forecaster, dim: int | None) -> int:
    """Rounds between reports of progress."""
    engine = None if dim is None else reference_engine(forecaster, dim)
    return _CHUNK if engine and not isinstance(engine, HistoryEngine) else _SLOW_CHUNK


def _train(
    forecaster: Forecaster,
    world: World,
    rounds: int,
    rng: Generator,
    past: Transcript | None,
    progress: Progress,
) -> Transcript:
    total = whole("rounds", rounds, 1) + (0 if past is None else len(past))
    if past is None:
        past = interact(forecaster, world, 1, rng, None)
    try:
        transcript = Transcript(np.empty((total, past.dim)), np.empty(total), np.empty(total))
    except (MemoryError, ValueError):
        raise InputError(f"a transcript of {total:,} rounds does not fit in memory") from None
    done, part, step = 0, past, _step(forecaster, past.dim)
    while True:
        new = slice(done, done := done + len(part))
        transcript.x[new], transcript.p[new], transcript.y[new] = part.x, part.p, part.y
        progress("training", done, total)
        if done == total:
            return transcript
        more = min(step if done >= OPENING else OPENING - done, total - done)
        part = interact(forecaster, world, more, rng, transcript[:done])
