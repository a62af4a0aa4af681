"""How long each steered game goes on: the promising ones double, and the rest end."""

from collections import defaultdict
from math import log2

import numpy as np

from perfcal.impl.forecasting.float_kernels import FLOATS, table
from perfcal.impl.language.formula import evaluate
from perfcal.impl.transcript import Floats, Transcript
from perfcal.properties.search.adversaries.interface import Game, Length
from perfcal.verify.inequalities.approach import LEAST_CLIMB, rounds_to_cross
from perfcal.verify.promises.score import Calibration

FIRST = 32
_KEPT = 0.35
_CLEARLY_PAST = 1 + 1e-9  # a tie with the bound, rounded up, must not end every game


class Pace:
    """What the games so far have reached, in floats. It is shared by the games of one search."""

    def __init__(
        self, calibration: Calibration, horizon: int | None, longest: int, overtime: int
    ) -> None:
        self.tests, self.horizon = calibration.tests, horizon
        longest = 1 << round(log2(max(longest, 1)))  # growth is measured over whole doublings
        self.longest, self.overtime = horizon or min(longest, overtime), horizon or overtime
        t = np.full(horizon, float(horizon)) if horizon else np.arange(1.0, overtime + 1)
        with np.errstate(all="ignore"):
            limits = evaluate(calibration.bound, FLOATS, (), t) + 0 * t
        self.limits = np.maximum(np.nan_to_num(limits), 1e-300)
        self.best = np.zeros(len(self.tests))
        self.prospects: dict[int, list[float]] = defaultdict(list)


class Run:
    """Watches one game, and tells its player how much longer to play."""

    def __init__(self, pace: Pace) -> None:
        self.pace, self.seen = pace, 0
        self.sums: np.ndarray = np.zeros(len(pace.best))
        self.peaks: np.ndarray = np.zeros(len(pace.best))
        self.history: list[Floats] = []
        """Each test's largest regret in each stretch."""
        self.shares: list[Floats] = []
        self.prospect = 0.0
        self.length = Length(min(FIRST, pace.longest), self.more)

    def catch_up(self, transcript: Transcript) -> None:
        if not len(transcript):
            return
        with np.errstate(all="ignore"):
            steps = table(self.pace.tests, transcript.x, transcript.p) * (
                transcript.y - transcript.p
            )
            sums = np.nan_to_num(self.sums[:, None] + steps.cumsum(axis=1))
            shares = np.nan_to_num(abs(sums) / self.pace.limits[self.seen :][: len(transcript)])
        if not self.seen:
            self.history.append(abs(sums[:, : -(-len(transcript) // 2)]).max(axis=1))
        self.sums, self.seen = sums[:, -1], self.seen + len(transcript)
        self.history.append(abs(sums).max(axis=1))
        self.shares.append(shares.max(axis=1))
        if not self.pace.horizon:
            self.peaks = np.maximum(self.peaks, self.shares[-1])
        elif self.seen == self.pace.horizon:
            self.peaks = shares[:, -1]

    def more(self, game: Game) -> int:
        if game.rounds == self.seen:
            return 0
        self.catch_up(game.transcript(self.seen))
        pace, t = self.pace, self.seen
        with np.errstate(all="ignore"):
            growth = np.nan_to_num(np.log2(self.history[-1] / self.history[-2])).clip(0.5, 1)
            reach = self.history[-1] * max(1, pace.longest / t) ** growth
        self.prospect = float((reach / pace.limits[pace.longest - 1]).max())
        other_prospects = pace.prospects[t]
        other_prospects.append(self.prospect)
        if self.peaks.max() > _CLEARLY_PAST:
            return 0
        if sum(other >= self.prospect for other in other_prospects) <= max(
            1, _KEPT * len(other_prospects)
        ) and (t < pace.longest and (pace.horizon or t < 8 * FIRST or self._rising(1.1).any())):
            return min(t, pace.longest - t)
        return min(t, pace.overtime - t) if self.closing_in() else 0

    def _rising(self, factor: float) -> np.ndarray:
        return np.asarray(
            self.shares[-1] > factor * np.max(self.shares[:-1] or [self.sums * 0], axis=0)
        )

    def closing_in(self) -> bool:
        """Whether a share still climbs, leads its test, and would pass 1 in good time."""
        pace, now = self.pace, self.shares[-1]
        if len(self.shares) < 3 or pace.horizon:
            return False
        leading = self._rising(LEAST_CLIMB) & (now >= 0.8 * pace.best)
        if (self._rising(1.04) & (now > 0.7) & (now >= 0.97 * pace.best)).any():
            return True
        earlier = self.shares[-2]
        return any(
            self.seen < pace.longest
            or rounds_to_cross(now[i], earlier[i], self.seen) <= 2 * pace.overtime
            for i in np.flatnonzero(leading)
        )
