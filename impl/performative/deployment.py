"""Training in a stateful world, and then letting the batch predictor loose in it.

A forecaster may be another process, which cannot be copied, so an old rule can be asked only by
replaying the training. A deployment is therefore played on guesses, the questions that it asked
are answered in one replay, and it is played again from the same random numbers.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from perfcal.impl.errors import InputError
from perfcal.impl.forecasting.k29 import Forecaster
from perfcal.impl.performative.online_protocol import ask, repeat_round, teach
from perfcal.impl.performative.stateful import StatefulWorld, play_round
from perfcal.impl.progress import Progress, silent
from perfcal.impl.transcript import Floats, Transcript

_Features = tuple[float, ...]

_PASSES = 10
"""Each costs a replay of the whole training."""

_FEW_POINTS = 16
"""Asking a rule at this many points costs less than one more replay."""

_PROGRESS_EVERY = 1024

_SHORTER_AT_A_STAGE = 5
"""The deployments before the last are only plotted, so they are this many times shorter."""

_SETTLING, _SETTLED = 300, 1000
"""Rounds under a constant forecast that are left out while the state settles, and then counted."""

_JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835
"""The distance between two rounds' random numbers: that of numpy's own `PCG64.jumped`."""


class Path(NamedTuple):
    transcript: Transcript
    means: Floats


class Training(NamedTuple):
    path: Path
    worlds: dict[int, StatefulWorld]
    """The world as it was after so many rounds."""


def _path(rounds: Sequence[tuple[Floats, float, float, float]]) -> Path:
    x, p, y, means = map(np.array, zip(*rounds, strict=True))
    return Path(Transcript(x, p, y), means)


def dimension(world: StatefulWorld) -> int:
    return len(play_round(deepcopy(world), lambda x: 0.5, np.random.default_rng(0), 1, None)[0])


def train_in(
    world: StatefulWorld,
    forecaster: Forecaster,
    cuts: Sequence[int],
    seed: int,
    progress: Progress = silent,
) -> Training:
    dim, world, rng = dimension(world), deepcopy(world), np.random.default_rng(seed)
    rounds, worlds = [], {}

    def rule(t: int, x: ArrayLike) -> float:
        return ask(forecaster, np.atleast_1d(np.array(x, dtype=float)), t)

    for t in range(1, cuts[-1] + 1):
        x, p, y, mean = play_round(world, partial(rule, t), rng, t, dim)
        rounds.append((x, p, y, mean))
        teach(forecaster, x, p, y)
        if t in cuts:
            worlds[t] = deepcopy(world)
        if t % _PROGRESS_EVERY == 0:
            progress("training", t, cuts[-1])
    return Training(_path(rounds), worlds)


class _ForecastingRules:
    """The rules f_i of a training, as far as they have been asked."""

    def __init__(self, transcript: Transcript, fresh: Callable[[], Forecaster]) -> None:
        self.transcript, self.fresh = transcript, fresh
        self.known: dict[tuple[int, _Features], float] = {}
        self.wanted: dict[int, set[_Features]] = defaultdict(set)

    def forecast(self, i: int, x: ArrayLike) -> float:
        point = tuple(np.atleast_1d(np.array(x, dtype=float)).tolist())
        if point and (i, point) not in self.known:
            self.wanted[i].add(point)
        return self.known.get((i, point), float(self.transcript.p[i]))

    def answer(self, generously: bool) -> None:
        """`generously` asks each rule at every point in question, if those are few."""
        points = set().union(*self.wanted.values())
        generously &= len(points) <= _FEW_POINTS
        forecaster = self.fresh()
        for i, (x, p, y) in enumerate(self.transcript[: max(self.wanted) + 1].rounds()):
            for point in points if generously and i in self.wanted else self.wanted.get(i, ()):
                self.known[i, point] = ask(forecaster, np.array(point), i + 1)
            repeat_round(forecaster, np.array(x), p, y, i + 1)
        self.wanted.clear()


def _deployed(
    world: StatefulWorld, rules: _ForecastingRules, cut: int, size: int, seed: int
) -> Path | None:
    """The rounds before the first guess. Each has its own random numbers, whatever came before."""
    world, source = deepcopy(world), np.random.PCG64([seed, cut])
    rng, rounds = np.random.Generator(source), []
    chosen, start, guessed = rng.integers(cut, size=size).tolist(), source.state, False
    earlier, rules.wanted = rules.wanted, defaultdict(set)
    for t, i in enumerate(chosen):
        source.state = start
        source.advance((t + 1) * _JUMP % 2**128)
        played = play_round(
            world, partial(rules.forecast, i), rng, cut + t + 1, rules.transcript.dim
        )
        if not (guessed := guessed or bool(rules.wanted)):
            rounds.append(played)
    for i, points in earlier.items():
        rules.wanted[i] |= points
    return _path(rounds) if rounds else None


def deploy(
    training: Training,
    fresh: Callable[[], Forecaster],
    size: int,
    seed: int,
    progress: Progress = silent,
) -> dict[int, Path]:
    """For each length of training, up to `size` further rounds under its batch predictor.

    They are fewer where features take many values and depend on the state.
    """
    rules, last = _ForecastingRules(training.path.transcript, fresh), max(training.worlds)
    for done in range(_PASSES):
        progress("deploying", done, _PASSES)
        paths = {
            cut: _deployed(
                world, rules, cut, size if cut == last else size // _SHORTER_AT_A_STAGE, seed
            )
            for cut, world in training.worlds.items()
        }
        if not rules.wanted:
            break
        rules.answer(generously=done > 0)
    if not all(paths.values()):
        raise InputError(
            f"the world asks the rule more than {_PASSES} questions, each from the last"
        )
    return {cut: path for cut, path in paths.items() if path}


def under_constant(world: StatefulWorld, forecast: float, seed: int) -> tuple[float, float]:
    """The mean outcome and the risk, once one forecast has been made for a while."""
    world, rng = deepcopy(world), np.random.default_rng(seed)
    rounds = [
        play_round(world, lambda x: forecast, rng, t + 1, None) for t in range(_SETTLING + _SETTLED)
    ]
    transcript, means = _path(rounds[_SETTLING:])
    binary = ((transcript.y == 0) | (transcript.y == 1)).all()
    square = means.mean() if binary else np.square(transcript.y).mean()
    return float(means.mean()), float(square - 2 * forecast * means.mean() + forecast**2)
