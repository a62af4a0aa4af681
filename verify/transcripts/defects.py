"""Judging the K29 invariant: each round's defect, and the bound at each prefix."""

from collections.abc import Callable

import numpy as np

from perfcal.impl.language import kernel as k
from perfcal.impl.progress import Progress
from perfcal.impl.transcript import Flags, Floats, Transcript, TranscriptArray
from perfcal.verify.arithmetic.balls import GROW, TINY, Ball
from perfcal.verify.transcripts import exact_tier, judgement
from perfcal.verify.transcripts.exact_tier import Skeptic
from perfcal.verify.transcripts.float_tier import enclose, series_for
from perfcal.verify.transcripts.judgement import Judgement, finite, first, settle, spread_marks
from perfcal.verify.transcripts.screen import screened

_BELOW_SUSPICION = 0.99
"""The judge has passed such a round already, so its share must not send it there again."""


def judge(exact: Skeptic, transcript: Transcript, progress: Progress) -> Judgement:
    """Floats decide each defect that is clear of the tolerance, and `exact` the others.

    The regret is followed too, for showing. With r = y − p, N = ‖Σ Φ r‖² grows by 2 S r + k r² in a
    round. `variance` is the part of that which the bound allows, and `excess` is the rest.
    """
    kernel, star, tolerance = exact.kernel, exact.star, float(exact.tolerance)
    k.require_dim(kernel, transcript.dim)
    score, marks = np.empty(len(transcript)), spread_marks(len(transcript), judgement.MARKS)
    regret, bound = np.empty((2, len(marks)))
    over, under, broken = np.empty((3, len(transcript)), dtype=bool)
    excess, variance = Ball.of(0), 0.0
    with np.errstate(all="ignore"):
        for rounds, s, diagonal in enclose(kernel, transcript):
            p = Ball(transcript.p[rounds])
            r = Ball(transcript.y[rounds]) - p
            step = diagonal * (p * (1 - p) if star else r * r)
            growth = (s + s) * r + (diagonal * r * r - step if star else 0)
            excesses = growth.cumsum() + excess
            variances = np.cumsum(step.mid) + variance
            excess, variance = excesses[-1], variances[-1]
            doubled = Ball(2.0 * np.arange(rounds.start + 1, rounds.stop + 1))
            slack = doubled * Ball(tolerance)
            broken[rounds] = excesses.low > slack.high
            here = (rounds.start < marks) & (marks <= rounds.stop)
            at = marks[here] - 1 - rounds.start
            regret[here] = np.sqrt(np.maximum(variances + excesses.mid, 0)[at])
            bound[here] = np.sqrt((variances + slack.mid)[at])
            if star:
                s = s + diagonal * exact_tier.star_factor(p)
            score[rounds], over[rounds], under[rounds] = _defects(p.mid, s, tolerance)
            progress("checking", rounds.stop, len(transcript))
    skeptic = screened(exact, transcript.dim) if series_for(kernel, transcript) else exact

    def correct(t: int) -> None:
        """Show the exact defect, since the float one may be far off in such a round."""
        score[t - 1] = exact_tier.defect(float(transcript.p[t - 1]), float(skeptic.latest))

    settled = settle(skeptic, transcript, over, under, correct)
    curves = finite(regret), finite(bound)
    return Judgement(*settled, finite(score), marks, *curves, first(broken), tolerance=tolerance)


def _defects(p: Floats, s: Ball, tolerance: float) -> tuple[Floats, Flags, Flags]:
    """The defects, and which are certainly over and certainly within the tolerance."""
    up, down = exact_tier.gain_factors(p)
    low, high = s.low, s.high
    over = np.maximum(up * low, down * high) > tolerance * GROW + TINY
    safe = tolerance / GROW - TINY
    # Each outcome is harmless if it equals p, or if S leans the other way, or if it gains little.
    under = (p == 1) | (high <= 0) | (up * high <= safe)
    under &= (p == 0) | (low >= 0) | (down * low <= safe)
    # An overflow decides nothing, whichever way its comparisons came out.
    known = np.isfinite(low) & np.isfinite(high)
    return np.maximum(up * s.mid, down * s.mid) + 0.0, over & known, under & known


def signed_s(kernel: k.Kernel, star: bool, transcript: Transcript, at: Floats) -> Floats:
    """For showing: S_t, or S*_t, at at[t]."""
    with np.errstate(all="ignore"):
        shift = exact_tier.star_factor(at) if star else np.zeros_like(at)
        blocks = enclose(kernel, transcript, at)
        return np.concatenate([s.mid + shift[rounds] * own.mid for rounds, s, own in blocks])


def shares(
    judged: Callable[[Transcript], Judgement], tolerance: float, games: TranscriptArray
) -> Floats:
    """Each defect as a share of the tolerance: well below 1 unless the judge objects to it."""
    found = np.empty(games.p.shape)
    for row, x, p, y in zip(found, games.x, games.p, games.y, strict=True):
        judgement_of_game = judged(Transcript(x, p, y))
        row[:] = (
            _BELOW_SUSPICION * np.minimum(judgement_of_game.score, tolerance) / max(tolerance, TINY)
        )
        if last := judgement_of_game.first_violation or judgement_of_game.first_undecided:
            row[last - 1] = np.inf
    return found
