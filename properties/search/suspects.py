"""Choosing which of the many scored games the judge sees.

Judging is far dearer than scoring. So the judge gets the games whose score may be a violation, at
once, and at the end those that came nearest, as the evidence of a pass.
"""

import numpy as np

from perfcal.impl.transcript import Flags, Floats, Transcript, TranscriptArray
from perfcal.properties.search import trials
from perfcal.properties.search.hunt import Hunt
from perfcal.verify.inequalities.comparators.standings import CLEARLY_OVER, SUSPECT
from perfcal.verify.results.json_limits import MAX_PACKED_VALUES

_CLEAR_GAMES_JUDGED = 4
"""Of those that are scored together. One nearly always is a violation, and ends the search."""

_MOST_TIES = 100
"""A tight bound is met exactly in countless games, so only this many near ties are judged."""

_USUALLY_KEPT, _AS_NEAR = 1 << 14, 0.005
"""`recheck` takes a second for every few thousand rounds of evidence. So a longer game is kept only
for a share that is higher by this much. A smaller rise would be lost in a report's whole
percents."""

_LEAST_KEPT = 256
"""Rounds of a long game, so that there is something to plot even if it peaks in round 1."""

_SEARCH_TASKS = 5
"""The lists of strategies, which share the room in a certificate."""


class Suspects:
    """Without `judging`, as for `measure`, it only keeps the games that came nearest."""

    def __init__(self, hunt: Hunt, *, judging: bool) -> None:
        self.hunt, self.judging, self.promise = hunt, judging, hunt.settings.promise
        self.nearest: dict[int, tuple[float, Transcript]] = {}
        """For each part of the score, the highest share and its game."""
        self._longest: Transcript | None = None
        self._ties_judged: set[bytes] = set()

    def consider(self, played: TranscriptArray, shares: Floats) -> None:
        """`shares` are by part, game and round. Raises Broken if the judge finds a violation."""
        horizon = self.promise.horizon
        if self.judging or self.hunt.settings.spec.expected:
            self.hunt.watch(played)
        if horizon in (None, played.rounds):
            peaks = (shares[..., -1:] if horizon else shares).max(axis=2)
            if self.judging and not (peaks <= SUSPECT).all():
                self._examine(played, shares.max(axis=0))
            self._keep_nearest(played, shares, np.where(np.isnan(peaks), -np.inf, peaks))
        if len(self._longest or ()) < played.rounds <= (horizon or _USUALLY_KEPT):
            self._longest = played.transcript(0)

    def _keep_nearest(self, played: TranscriptArray, shares: Floats, peaks: Floats) -> None:
        for part, game in enumerate(peaks.argmax(axis=1).tolist()):
            is_long = played.rounds > _USUALLY_KEPT and self.judging and not self.promise.horizon
            peak, margin = peaks[part, game], _AS_NEAR if is_long else 0.0
            if part not in self.nearest or peak > self.nearest[part][0] + margin:
                rounds = _telling_rounds(shares[part, game]) if is_long else None
                self.nearest[part] = peak, played.transcript(game)[:rounds]

    def _examine(self, played: TranscriptArray, shares: Floats) -> None:
        """The clear violations, the earliest first, and then some near ties."""
        if self.promise.horizon:
            shares[:, :-1] = 0
        # Both tests are negated so that NaN counts: the judge must say what has no value.
        clearly_over, suspect = ~(shares <= CLEARLY_OVER), ~(shares <= SUSPECT)
        firsts = np.where(clearly_over.any(axis=1), clearly_over.argmax(axis=1), played.rounds)
        for game in np.argsort(firsts, kind="stable")[:_CLEAR_GAMES_JUDGED].tolist():
            if clearly_over[game].any():
                # Its beginning is quicker to judge, and nearly always fails.
                trials.judged(self.promise, played.transcript(game)[: firsts[game] + 1])
                trials.judged(self.promise, played.transcript(game))
        if len(self._ties_judged) < _MOST_TIES:
            self.judge_unclear(played, suspect, _MOST_TIES)

    def judge_unclear(self, played: TranscriptArray, unclear: Flags, most: float = np.inf) -> None:
        """Have the judge decide each game up to its last unclear round."""
        for game in np.flatnonzero(unclear.any(axis=1)).tolist():
            transcript = played.transcript(game)[: int(np.flatnonzero(unclear[game])[-1]) + 1]
            key = transcript.x.tobytes() + transcript.p.tobytes() + transcript.y.tobytes()
            if key not in self._ties_judged and len(self._ties_judged) < most:
                self._ties_judged.add(key)
                trials.judged(self.promise, transcript)

    def judge_nearest(self) -> None:
        """Judge the nearest game, the longest and then the others, and keep them as evidence."""
        ranked = [game for _, game in sorted(self.nearest.values(), key=lambda pair: -pair[0])]
        games = [*ranked[:1], *([self._longest] if self._longest else []), *ranked]
        settings = self.hunt.settings
        room = MAX_PACKED_VALUES // _SEARCH_TASKS // settings.budget.searches
        room = max(room, (self.promise.horizon or 0) * settings.rules.width)
        for transcript in {game.x.tobytes() + game.y.tobytes(): game for game in games}.values():
            self.hunt.judge(transcript, room)


def _telling_rounds(shares: Floats) -> int:
    """Twice as many as it takes to come near the peak. A game cut there would seem to climb."""
    near_the_peak = int((shares >= np.fmax.reduce(shares) - _AS_NEAR).argmax()) + 1
    return max(_LEAST_KEPT, 2 * near_the_peak)
