"""The online protocol of Definition 3.1, with Nature drawing from a world, and its replay.

Training calls a forecaster only through `ask` and `teach` here. Each passes a copy of x, which the
forecaster is free to change.
"""

import numpy as np
from numpy.random import Generator

from perfcal.impl.errors import InputError
from perfcal.impl.forecasting import loops
from perfcal.impl.forecasting.k29 import OVERFLOW, Forecaster, reference_engine
from perfcal.impl.forecasting.polynomial_engine import PolynomialEngine
from perfcal.impl.performative.worlds import PiecewiseWorld, World
from perfcal.impl.range_ends import END_SLACK, to_end
from perfcal.impl.transcript import Floats, Transcript


def ask(forecaster: Forecaster, x: Floats, round_number: int) -> float:
    p = to_end(float(forecaster.predict(x.copy())), 0.0, 1.0, END_SLACK)
    if not 0 <= p <= 1:
        raise InputError(f"round {round_number}: the forecast {p} is not in [0, 1]")
    return p


def teach(forecaster: Forecaster, x: Floats, p: float, y: float) -> None:
    forecaster.update(x.copy(), p, y)


def repeat_round(
    forecaster: Forecaster, x: Floats, said: float, y: float, round_number: int
) -> None:
    """Take a forecaster through a round of the training, in which it must say what it said then."""
    if (p := ask(forecaster, x, round_number)) != said:
        raise InputError(
            f"round {round_number}: the forecaster now says {p} but said {said} in training. The "
            "batch conversion needs a deterministic forecaster whose predict changes nothing"
        )
    teach(forecaster, x, said, y)


def interact(
    forecaster: Forecaster, world: World, rounds: int, rng: Generator, past: Transcript | None
) -> Transcript:
    """Play `rounds` more rounds. `past` is what the forecaster has played already."""
    done, dim = (0, None) if past is None else (len(past), past.dim)
    if isinstance(world, PiecewiseWorld) and dim in (None, world.points.shape[1]):
        engine = reference_engine(forecaster, world.points.shape[1])
        if isinstance(engine, PolynomialEngine):
            return _interact_at_once(engine, world, rounds, rng)
    xs, ps, ys = [], [], []
    for t in range(done + 1, done + rounds + 1):
        x = world.draw(rng, f"round {t}", dim)
        dim, p = len(x), ask(forecaster, x, t)
        y = world.respond(x, p, rng, f"round {t}")
        teach(forecaster, x, p, y)
        xs.append(x)
        ps.append(p)
        ys.append(y)
    return Transcript(np.array(xs), np.array(ps), np.array(ys))


def _interact_at_once(
    engine: PolynomialEngine, world: PiecewiseWorld, rounds: int, rng: Generator
) -> Transcript:
    """The same rounds from the same random numbers, in one loop that can be compiled."""
    draws = rng.random((rounds, 2))
    point = world.point_for(draws[:, 0])
    x = world.points.take(point, axis=0)
    inputs = [x.shape[1], x, world.lines, world.lines.shape[1], world.spread, point, draws[:, 1]]
    p, y = engine.run(loops.live, inputs, [rounds, rounds])
    if np.isnan(p).any():
        raise InputError(OVERFLOW)
    return Transcript(x, p, y)


def replay(forecaster: Forecaster, past: Transcript, asked: Floats, done: int) -> Floats:
    """Feed recorded rounds to a forecaster that has had `done`, asking at `asked` before each."""
    if engine := reference_engine(forecaster, past.dim):
        if np.isnan(out := engine.replay(past, asked)).any():
            raise InputError(OVERFLOW)
        return out
    out = np.empty((len(past), len(asked)))
    for i, x in enumerate(past.x):
        out[i] = [ask(forecaster, point, done + i + 1) for point in asked]
        repeat_round(forecaster, x, float(past.p[i]), float(past.y[i]), done + i + 1)
    return out
