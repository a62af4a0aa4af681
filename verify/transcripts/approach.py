"""How near the games of a pass came to the bound, test by test. For showing, not for a verdict."""

from collections.abc import Sequence
from math import log2

import numpy as np

from perfcal.impl.transcript import Transcript
from perfcal.verify.results.certification import Approach
from perfcal.verify.transcripts.judgement import spread_marks
from perfcal.verify.transcripts.sums import Sums

LEAST_CLIMB = 1.2
"""Regret that grows like T gains a factor of 1.41 on a bound like √T when the game doubles."""

_LEAST_ROUNDS = 200
_PLOTTED = 12


def rounds_to_cross(share: float, at_half: float, rounds: int) -> int:
    """When the share would pass 1, if it grew by the same factor each time the game doubled."""
    growth = min(1.0, log2(share / max(at_half, 1e-300)))
    return int(rounds * 2 ** min(40, -log2(share) / growth)) + 1


def approaches(contract: Sums, records: Sequence[Transcript]) -> list[Approach]:
    """For each test, the game in which it reached its highest share. The nearest come first."""
    found: dict[int, Approach] = {}
    for record in records:
        limits, promised = contract.limits(len(record)).mid, contract.promised(len(record))
        with np.errstate(all="ignore"):
            regret = np.nan_to_num(abs(contract.sums(record).mid))
            shares = np.nan_to_num(regret / np.maximum(limits, 1e-300)) * promised
        for i, peak in enumerate(shares.argmax(axis=1).tolist()):
            if promised.any() and (i not in found or shares[i, peak] > found[i]["share"]):
                marks = np.union1d(spread_marks(len(record), 60), [peak + 1])
                found[i] = {
                    "test": contract.tests.names[i],
                    "share": float(shares[i, peak]),
                    "round": peak + 1,
                    "crosses_at": None if contract.horizon else _crossing(shares[i]),
                    "curve": {
                        "rounds": marks.tolist(),
                        "regret": regret[i, marks - 1].tolist(),
                        "bound": np.nan_to_num(limits[marks - 1]).tolist(),
                    },
                }
    ordered = [found[i] for i in sorted(found, key=lambda i: (-found[i]["share"], i))]
    for one in ordered[_PLOTTED:]:
        one["curve"] = None
    return ordered


def _crossing(shares: np.ndarray) -> int | None:
    """A share is still climbing if it rose through each of the game's last two doublings."""
    rounds = len(shares)
    if rounds < _LEAST_ROUNDS:
        return None
    quarter, half = shares[rounds // 8 : rounds // 4].max(), shares[: rounds // 2].max()
    end = shares[-rounds // 10 :].max()
    if end > LEAST_CLIMB * half and half > LEAST_CLIMB * quarter:
        return rounds_to_cross(float(end), float(half), rounds)
    return None
