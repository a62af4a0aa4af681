"""Distribution maps: how features are drawn, and how outcomes answer to a forecast."""

from collections.abc import Callable, Mapping, Sequence
from math import inf, isfinite
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from perfcal.impl.errors import InputError
from perfcal.impl.forecasting import loops
from perfcal.impl.transcript import Floats, as_floats, feature_rows

_SUM_SLACK = 1e-9  # probabilities typed as decimals do not add to exactly 1

Law = Callable[[Floats, float], float | Mapping[float, float]]
Line = tuple[float, float, float]


class World:
    """A source of rounds whose outcomes may react to the forecast in any way.

    The world sees and gives values in [low, high]. Forecasters, tests and measures see them
    rescaled to [0, 1].

    Parameters
    ----------
    features : callable
        `features(rng)` draws x, with a `numpy.random.Generator`.
    outcome : callable
        `outcome(x, p, rng)` draws y once the forecast p is known. It may jump in p.
    low : float, default 0
        The lowest outcome.
    high : float, default 1
        The highest outcome.
    """

    def __init__(
        self,
        features: Callable[[Generator], ArrayLike],
        outcome: Callable[[Floats, float, Generator], float],
        *,
        low: float = 0.0,
        high: float = 1.0,
    ) -> None:
        if not -inf < low < high < inf:
            raise InputError(f"outcomes need a bounded range, not [{low}, {high}]")
        self._features, self._outcome, self.low, self.high = features, outcome, low, high

    def draw(self, rng: Generator, where: str, dim: int | None = None) -> Floats:
        """Draw features, and check them.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of the draw.
        where : str
            What an error calls this round.
        dim : int, optional
            The length that x must have.

        Returns
        -------
        numpy.ndarray
            The features.
        """
        try:
            x = np.atleast_1d(np.array(self._features(rng), dtype=float))
        except (Exception, SystemExit) as error:
            raise InputError(f"{where}: the world's features failed: {error!r}") from error
        if x.ndim != 1 or not all(map(isfinite, x.tolist())):
            raise InputError(f"{where}: the world's features {x} are not a finite vector")
        if dim not in (None, len(x)):
            raise InputError(f"{where}: the world's features have length {len(x)}, not {dim}")
        return x

    def respond(self, x: Floats, p: float, rng: Generator, where: str) -> float:
        """Draw an outcome, and check it.

        Parameters
        ----------
        x : numpy.ndarray
            The features.
        p : float
            The forecast, rescaled to [0, 1].
        rng : numpy.random.Generator
            The source of the draw.
        where : str
            What an error calls this round.

        Returns
        -------
        float
            The outcome, rescaled to [0, 1].
        """
        try:
            return self._to_unit(float(self._outcome(x.copy(), self.from_unit(p), rng)))
        except (Exception, SystemExit) as error:
            raise _blame(error, where, x, self.from_unit(p)) from error

    def from_unit(self, p: float) -> float:
        """Turn a rescaled value back into the world's units.

        Parameters
        ----------
        p : float
            A value in [0, 1].

        Returns
        -------
        float
            The value in [low, high].
        """
        return min(self.high, self.low + (self.high - self.low) * p)

    def _to_unit(self, y: float) -> float:
        if not self.low <= y <= self.high:
            raise InputError(f"the world gave {y}, which is not in [{self.low:g}, {self.high:g}]")
        return (y - self.low) / (self.high - self.low)


def _blame(error: BaseException, where: str, x: Floats, p: float) -> InputError:
    cause = error if isinstance(error, InputError) else f"the world failed with {error!r}"
    return InputError(f"{where}: at x = {x.tolist()} and p = {p}, {cause}")


class FiniteWorld(World):
    """A `World` with finitely many values of x, in which measures are exact and not sampled.

    Parameters
    ----------
    points : array_like
        The values of x, one in each row.
    law : callable
        `law(x, p)` gives a mapping from outcomes to their probabilities. Or it gives the mean of an
        outcome that is always `low` or `high`, which by default is the probability of a 1.
    weights : array_like, optional
        How often each point is drawn, in proportion. By default all are alike.
    low : float, default 0
        The lowest outcome.
    high : float, default 1
        The highest outcome.
    """

    def __init__(
        self,
        points: ArrayLike,
        law: Law,
        *,
        weights: ArrayLike | None = None,
        low: float = 0.0,
        high: float = 1.0,
    ) -> None:
        super().__init__(self._pick, self._sample, low=low, high=high)
        array = np.atleast_1d(as_floats("points", points))
        self.points, self._law = feature_rows(array, len(array)), law
        sizes = np.ones(len(array)) if weights is None else as_floats("weights", weights)
        if sizes.shape != (len(array),) or not ((sizes >= 0).all() and 0 < sizes.sum() < inf):
            raise InputError("a finite world needs points, and one non-negative weight for each")
        self.weights = sizes / sizes.sum()
        self._edges = np.cumsum(self.weights)[:-1]

    def point_for(self, luck: Any) -> Any:
        """Find the point that a random number draws.

        Parameters
        ----------
        luck : float or numpy.ndarray
            Uniform numbers in [0, 1).

        Returns
        -------
        int or numpy.ndarray
            The index of each one's point.
        """
        if not len(self._edges):
            return np.zeros(np.shape(luck), dtype=np.intp)
        return self._edges.searchsorted(luck, "right")

    def _pick(self, rng: Generator) -> Floats:
        return np.asarray(self.points[self.point_for(rng.random())])

    def _chances(self, x: Floats, p: float) -> dict[float, float]:
        law = self._law(x, p)
        if not isinstance(law, Mapping):
            chance = self._to_unit(float(law))
            return {self.high: chance, self.low: 1 - chance}
        if not (all(q >= 0 for q in law.values()) and abs(sum(law.values()) - 1) <= _SUM_SLACK):
            raise InputError(f"the world gave {law}, whose probabilities do not add to 1")
        return dict(law)

    def _sample(self, x: Floats, p: float, rng: Generator) -> float:
        chances, luck = self._chances(x, p), rng.random()
        for outcome, chance in chances.items():
            if (luck := luck - chance) < 0:
                return outcome
        return max(chances, key=chances.__getitem__)

    def atoms(self, point: int, p: Floats, first_round: int | None) -> tuple[Floats, Floats]:
        """List the possible outcomes at one point.

        Parameters
        ----------
        point : int
            The point's index.
        p : numpy.ndarray
            Forecasts, rescaled to [0, 1].
        first_round : int or None
            The round of the first forecast, for an error to name.

        Returns
        -------
        tuple of numpy.ndarray
            The rescaled outcomes and their probabilities, with a column for each forecast.
        """
        laws, x = [], self.points[point]
        for i, forecast in enumerate(map(self.from_unit, p.tolist())):
            try:
                chances = self._chances(x.copy(), forecast)
                laws.append([(self._to_unit(y), chance) for y, chance in chances.items()])
            except (Exception, SystemExit) as error:
                where = "measuring" if first_round is None else f"round {first_round + i}"
                raise _blame(error, where, x, forecast) from error
        width = max(map(len, laws))
        outcomes, probabilities = np.array(
            [law + [(0.0, 0.0)] * (width - len(law)) for law in laws]
        ).T
        return outcomes, probabilities

    def means(self, x: Floats, p: Floats) -> Floats:
        """Work out the mean outcome of some rounds.

        Parameters
        ----------
        x : numpy.ndarray
            One of the points in each row.
        p : numpy.ndarray
            Each row's forecast, rescaled to [0, 1].

        Returns
        -------
        numpy.ndarray
            Each row's mean outcome, rescaled likewise.
        """
        found = np.empty(len(p))
        for point, features in enumerate(self.points):
            if len(rows := np.flatnonzero((x == features).all(axis=1))):
                outcomes, chances = self.atoms(point, p[rows], None)
                found[rows] = (outcomes * chances).sum(axis=0)
        return found


class PiecewiseWorld(FiniteWorld):
    """A finite world whose mean outcome is piecewise linear in p, which can be compiled.

    lines[i] lists (end, level, slope) for point i: the mean is level + slope · p on the first
    piece with p ≤ end. Outcomes are 0 or 1, or with a `spread`, the mean ± spread.
    """

    def __init__(
        self,
        points: ArrayLike,
        lines: Sequence[Sequence[Line]],
        *,
        weights: ArrayLike | None = None,
        spread: float = 0.0,
    ) -> None:
        super().__init__(points, lambda x, p: p, weights=weights)
        pieces = max(map(len, lines))
        self.lines = np.array(
            [[*some, *[some[-1]] * (pieces - len(some))] for some in lines], float
        )
        self.spread = float(spread)
        self._index = {tuple(x): i for i, x in enumerate(self.points.tolist())}
        self._flat = self.lines.ravel().tolist()
        ends, levels, slopes = self.lines.T
        starts = np.vstack([np.zeros(len(lines)), ends[:-1]])
        means = np.array([levels + slopes * starts, levels + slopes * ends])
        if not len(self._index) == len(self.points) == len(lines):
            raise InputError("a piecewise world needs distinct points, and lines for each")
        if not ((starts <= ends).all() and (ends[-1] == 1).all()):
            raise InputError("the ends of the pieces must rise to 1")
        if not (spread >= 0 and ((means - spread >= 0) & (means + spread <= 1)).all()):
            raise InputError("the lines of a piecewise world must keep its outcomes in [0, 1]")

    def _sample(self, x: Floats, p: float, rng: Generator) -> float:
        point = self._index[tuple(x.tolist())]
        return loops.outcome(self._flat, self.lines.shape[1], self.spread, point, p, rng.random())

    def atoms(self, point: int, p: Floats, first_round: int | None) -> tuple[Floats, Floats]:
        ends, levels, slopes = self.lines[point].T
        piece = np.zeros(len(p), dtype=np.intp)
        for end in ends[:-1]:
            piece += p > end
        mean = levels.take(piece) + slopes.take(piece) * p
        if self.spread:
            return np.array([mean + self.spread, mean - self.spread]), np.full((2, len(p)), 0.5)
        return np.array([[1.0], [0.0]]), np.array([mean, 1 - mean])

    def means(self, x: Floats, p: Floats) -> Floats:
        if len(self.points) == 1 or x.shape[1] != 1:
            return super().means(x, p)
        piece = np.zeros(len(p), dtype=np.intp)
        for point in range(1, len(self.points)):
            piece += (x[:, 0] == self.points[point, 0]) * (point * self.lines.shape[1])
        ends, levels, slopes = self.lines.reshape(-1, 3).T.copy()
        for _ in range(self.lines.shape[1] - 1):
            piece += p > ends.take(piece)
        return np.asarray(levels.take(piece) + slopes.take(piece) * p)
