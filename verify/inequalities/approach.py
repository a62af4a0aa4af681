"""How near the games of a pass came to the bound, part by part. For showing, not for a verdict."""

from collections.abc import Sequence
from math import log2

import numpy as np

from perfcal.impl.transcript import Floats, Transcript
from perfcal.verify.inequalities.exact_values import Instance
from perfcal.verify.inequalities.judging import curves, judged_rounds
from perfcal.verify.inequalities.program import Program
from perfcal.verify.results.certification import Approach
from perfcal.verify.transcripts.judgement import finite, spread_marks

LEAST_CLIMB = 1.2
"""Regret that grows like T gains a factor of 1.41 on a bound like √T when the game doubles."""

_LEAST_ROUNDS = 200
_PLOTTED = 12


def rounds_to_cross(share: float, at_half: float, rounds: int) -> int:
    """When the share would pass 1, if it grew by the same factor each time the game doubled."""
    growth = min(1.0, log2(share / max(at_half, 1e-300)))
    return int(rounds * 2 ** min(40, -log2(share) / growth)) + 1


def approaches(
    program: Program, kept: Sequence[tuple[Transcript, list[Instance]]]
) -> list[Approach]:
    """For each part, the game in which it reached its highest share. The nearest come first."""
    found: dict[str, Approach] = {}
    for record, chosen in kept:
        with np.errstate(all="ignore"):
            for part, _, _, shares, left, right in curves(program, chosen, record):
                judged, name = judged_rounds(program, len(shares)), part.clause.name
                shares = np.nan_to_num(shares, posinf=0.0).clip(0)
                peak = int(np.where(judged, shares, -1).argmax())
                if not judged.any() or (name in found and shares[peak] <= found[name]["share"]):
                    continue
                marks = np.union1d(spread_marks(len(shares), 60), [peak + 1])
                found[name] = {
                    "test": name,
                    "share": float(shares[peak]),
                    "round": peak + 1,
                    "crosses_at": None if program.horizon else crossing(shares),
                    "curve": {
                        "rounds": marks.tolist(),
                        "regret": finite(left[marks - 1]).tolist(),
                        "bound": finite(right[marks - 1]).tolist(),
                        "share": shares[marks - 1].tolist(),
                    },
                }
    ordered = sorted(found.values(), key=lambda one: -one["share"])
    for one in ordered[_PLOTTED:]:
        one["curve"] = None
    return ordered


def crossing(shares: Floats) -> int | None:
    """A share is still climbing if it is below 1 and rose, without slowing, for two doublings."""
    rounds = len(shares)
    if rounds < _LEAST_ROUNDS or shares.max() >= 1:
        return None
    quarter, half = shares[rounds // 8 : rounds // 4].max(), shares[: rounds // 2].max()
    end = shares[-rounds // 10 :].max()
    climbing = end > LEAST_CLIMB * half and half > LEAST_CLIMB * quarter > 0
    if climbing and end / half > 0.95 * min(half / quarter, 2**0.5):
        return rounds_to_cross(float(end), float(half), rounds)
    return None
