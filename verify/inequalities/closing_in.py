"""The one rule for whether a game is closing in on its bound.

A game's *share* is how much of what the promise allows it has used: above 1 is a violation. The
share *climbs* if it grew enough while the game doubled in length. The game is *closing in* if, at
that pace, the share would pass 1 about as soon as a game may last. The search makes such a game
longer. The report of a pass warns only of a *steady* climb, since a reader should not be alarmed by
luck. A game whose share has stopped rising has *levelled off*, and the search ends it early. No
verdict rests on this.
"""

from math import log2

import numpy as np

from perfcal.impl.transcript import Floats

_LEAST_CLIMB = 1.2
"""For each doubling. Regret that grows like T gains a factor of 1.41 on a bound like √T. The share
of a right learner levels off, but one game's highest share often gains a tenth by luck."""

_NEAR, _LEAST_CLIMB_WHEN_NEAR = 0.7, 1.04
"""From this share on, even a slow climb can reach 1 within a few doublings."""

_PATIENCE = 2
"""A crossing may be foretold this many times too late, since its pace comes from few rounds."""

_MOST_DOUBLINGS = 40
"""A later crossing is as good as never."""

_SETTLED_ROUNDS, _LEAST_RISE = 256, 1.1
"""A shorter game's share is mostly luck, and so is a rise of less than a tenth."""

_LEAST_STEADY_ROUNDS = 200
"""In a shorter game a share climbs or falls mostly by luck."""

_STEADY = 0.85
"""A climb is steady if its last doubling gained this much of the one before, on a log scale. A
share that levels off as 1 − c/√T does gains only 0.71."""

_LEAST_LATE_RISE = 1.01
"""The factor by which a share must grow in a game's last quarter. One that jumped once and then
stayed level grows less. One that gains `_LEAST_CLIMB_WHEN_NEAR` in each doubling grows by 1.016."""

_LINEAR_REGRET = 2**0.5
"""What a share gains in a doubling, if regret grows like T under a bound like √T. A climb that
slows from a faster pace to this one is still steady."""


def has_levelled_off(share: float, earlier: float, rounds: int) -> bool:
    """Whether a game has stopped gaining, so that it is not worth even its usual length."""
    return rounds >= _SETTLED_ROUNDS and not share > _LEAST_RISE * earlier


def crossing(share: float, earlier: float, rounds: int, doublings: int = 1) -> int | None:
    """The round at which a climbing share would pass 1, or None if it does not climb.

    `share` is the highest in the game's second half, and `earlier` the highest that many doublings
    before.
    """
    if not 0 < earlier < share < 1:
        return None
    climb = (share / earlier) ** (1 / doublings)
    if climb <= (_LEAST_CLIMB_WHEN_NEAR if share > _NEAR else _LEAST_CLIMB):
        return None
    growth = min(1.0, log2(climb))  # no sum of bounded terms grows faster than the rounds
    return int(rounds * 2 ** min(_MOST_DOUBLINGS, -log2(share) / growth)) + 1


def is_closing_in(
    share: float, earlier: float, rounds: int, longest: int, doublings: int = 1
) -> bool:
    """Whether a game that may last for `longest` rounds could pass its bound by going on."""
    crosses_at = crossing(share, earlier, rounds, doublings)
    return crosses_at is not None and crosses_at <= _PATIENCE * longest


def steady_crossing(shares: Floats) -> int | None:
    """When the share would pass 1, if a reader should be told so. A game's first rounds do not
    count, since many a bound is tight in round 1."""
    if len(shares) < _LEAST_STEADY_ROUNDS:
        return None
    return _crossing_by_doublings(shares) or _crossing_in_a_line(shares)


def _crossing_by_doublings(shares: Floats) -> int | None:
    """If the share has climbed for two doublings, has not slowed, and still rose in the game's last
    quarter."""
    rounds = len(shares)
    quarter = float(shares[rounds // 8 : rounds // 4].max())
    half, end = float(shares[rounds // 8 : rounds // 2].max()), float(shares[-rounds // 10 :].max())
    if not (crossing(half, quarter, rounds // 2) and (crosses_at := crossing(end, half, rounds))):
        return None
    if end <= _LEAST_LATE_RISE * shares[rounds // 8 : 3 * rounds // 4].max():
        return None
    # A right learner's share can creep toward 1 for ever, so a slow climb foretells little.
    if end / half <= _LEAST_CLIMB and crosses_at > _PATIENCE * rounds:
        return None
    is_steady = end / half > min(half / quarter, _LINEAR_REGRET) ** _STEADY
    return crosses_at if is_steady else None


def _crossing_in_a_line(shares: Floats) -> int | None:
    """If the share is near 1, and rose ever faster over the game's last four eighths. Under a tight
    bound, a slip that begins late needs far less than a climb to break it."""
    rounds = len(shares)
    heights = np.array([eighth.max() for eighth in np.array_split(shares[rounds // 2 :], 4)])
    if not (heights.min() > _NEAR and heights.max() < 1):
        return None
    first, second, last = np.diff(heights).tolist()
    if not 0 < first < second < last:
        return None
    crosses_at = rounds + rounds / 8 * (1 - heights[-1]) / last
    return int(crosses_at) + 1 if crosses_at <= _PATIENCE * rounds else None
