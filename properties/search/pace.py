"""How long each game lasts, where games are played one after another and cannot race.

A game doubles while its *prospect* is among the best of the games that reached its length, or
while it is closing in. Its prospect is the share that it would reach at the usual longest length.
This serves promises of calibration, |Σ c (y − p)| ≤ bound(T) for each test c.
"""

from collections import defaultdict
from math import log2

import numpy as np

from perfcal.impl.language.evaluation import evaluate
from perfcal.impl.language.floats import FLOATS, table
from perfcal.impl.transcript import Floats, Transcript
from perfcal.properties.search.adversaries.interface import Game, Length
from perfcal.verify.inequalities.closing_in import crossing, has_levelled_off, is_closing_in
from perfcal.verify.promises.score import Calibration

_FIRST_ROUNDS = 32
"""Every game gets these, since fewer say nothing of its prospect."""

_KEPT_FRACTION = 0.35
"""Of the games that reach a length. Below a half, so that each length costs less than the last."""

_LEADING = 0.8
"""Only a game with this much of the best share so far, for some test, counts as closing in."""

_LEAST_GROWTH, _MOST_GROWTH = 0.5, 1.0
"""A summed error is taken to grow at least as √T does, as by luck, and at most as T does."""

_CLEARLY_PAST = 1 + 1e-9
"""A tie with the bound, rounded up, must not end every game."""

_LEAST_BOUND = 1e-300
"""So that a share has a value where the bound is 0."""


class Pace:
    """What the games of one search have reached, in floats.

    A game usually ends by round `longest`. One that is closing in may last until `overtime`.
    """

    def __init__(
        self, calibration: Calibration, horizon: int | None, longest: int, overtime: int
    ) -> None:
        self.tests, self.horizon = calibration.tests, horizon
        longest = 1 << round(log2(max(longest, 1)))  # growth is measured over whole doublings
        self.longest, self.overtime = horizon or min(longest, overtime), horizon or overtime
        t = np.full(horizon, float(horizon)) if horizon else np.arange(1.0, overtime + 1)
        with np.errstate(all="ignore"):
            bounds = evaluate(calibration.bound, FLOATS, (), t) + 0 * t
        self.bounds: Floats = np.maximum(np.nan_to_num(bounds), _LEAST_BOUND)
        """After each round."""
        self.best = np.zeros(len(self.tests))
        """Each test's highest share in the games that have ended."""
        self.prospects: dict[int, list[float]] = defaultdict(list)
        """By length, those of the games that reached it."""


class Pacer:
    """Watches one game, and decides its `length`. Each array has an entry for each test."""

    def __init__(self, pace: Pace) -> None:
        self.pace, self.seen = pace, 0
        self.length = Length(min(_FIRST_ROUNDS, pace.longest), self.more)
        self.prospect = 0.0
        self.peaks: Floats = np.zeros(len(pace.tests))
        """The highest shares that count toward a violation."""
        self._sums: Floats = np.zeros(len(pace.tests))
        # For each stretch between two decisions:
        self._largest_errors: list[Floats] = []
        self._highest_shares: list[Floats] = []

    def finish(self, transcript: Transcript) -> None:
        """Take in the whole game, once it has ended."""
        self._see(transcript[self.seen :])
        self.pace.best = np.maximum(self.pace.best, self.peaks)

    def _see(self, stretch: Transcript) -> None:
        if not len(stretch):
            return
        with np.errstate(all="ignore"):
            steps = table(self.pace.tests, stretch.x, stretch.p) * (stretch.y - stretch.p)
            sums = np.nan_to_num(self._sums[:, None] + steps.cumsum(axis=1))
            shares = np.nan_to_num(abs(sums) / self.pace.bounds[self.seen :][: len(stretch)])
        if not self.seen:  # the first stretch is compared with its own first half
            self._largest_errors.append(abs(sums[:, : -(-len(stretch) // 2)]).max(axis=1))
        self._sums, self.seen = sums[:, -1], self.seen + len(stretch)
        self._largest_errors.append(abs(sums).max(axis=1))
        self._highest_shares.append(shares.max(axis=1))
        if not self.pace.horizon:
            self.peaks = np.maximum(self.peaks, self._highest_shares[-1])
        elif self.seen == self.pace.horizon:
            self.peaks = shares[:, -1]

    def more(self, game: Game) -> int:
        """How many more rounds the game gets."""
        if game.rounds == self.seen:
            return 0
        self._see(game.transcript(self.seen))
        pace, t = self.pace, self.seen
        self.prospect = self._share_at_longest()
        pace.prospects[t].append(self.prospect)
        if self.peaks.max() > _CLEARLY_PAST:
            return 0
        if t < pace.longest and self._is_promising():
            return min(t, pace.longest - t)
        return min(t, pace.overtime - t) if self.is_closing_in() else 0

    def _share_at_longest(self) -> float:
        before, now = self._largest_errors[-2:]
        with np.errstate(all="ignore"):
            growth = np.nan_to_num(np.log2(now / before)).clip(_LEAST_GROWTH, _MOST_GROWTH)
            errors = now * max(1, self.pace.longest / self.seen) ** growth
        return float((errors / self.pace.bounds[self.pace.longest - 1]).max())

    def _earlier_shares(self) -> Floats:
        """The first stretch counts only while it is alone: a bound may be tight in round 1."""
        earlier = self._highest_shares[1:-1] or self._highest_shares[:-1]
        return np.asarray(np.max(earlier or [np.zeros(len(self.peaks))], axis=0))

    def _is_promising(self) -> bool:
        prospects = self.pace.prospects[self.seen]
        rank = sum(other >= self.prospect for other in prospects)
        if rank > max(1, _KEPT_FRACTION * len(prospects)):
            return False
        if self.pace.horizon:
            return True
        by_test = zip(self._highest_shares[-1], self._earlier_shares(), strict=True)
        return not all(has_levelled_off(now, earlier, self.seen) for now, earlier in by_test)

    def is_closing_in(self) -> bool:
        """For some test that it leads in. Up to the usual length, any climb is enough."""
        pace = self.pace
        if pace.horizon or len(self._highest_shares) < 3:  # one doubling may be luck
            return False
        now, earlier = self._highest_shares[-1], self._earlier_shares()
        leading = np.flatnonzero(now >= _LEADING * pace.best)
        if self.seen < pace.longest:
            return any(crossing(now[i], earlier[i], self.seen) for i in leading)
        return any(is_closing_in(now[i], earlier[i], self.seen, pace.overtime) for i in leading)
