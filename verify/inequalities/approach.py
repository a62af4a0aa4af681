"""How near the games of a pass came to the bound, part by part. For showing, not for a verdict."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from perfcal.impl.transcript import Floats, Ints, Transcript
from perfcal.verify.inequalities.closing_in import steady_crossing
from perfcal.verify.inequalities.exact_values import Instance, TermWithoutValue
from perfcal.verify.inequalities.judging import judged_rounds, stretches
from perfcal.verify.inequalities.ledger import Ledger
from perfcal.verify.inequalities.program import Part, Program
from perfcal.verify.results.certification import Approach
from perfcal.verify.transcripts.exact_tier import rulings
from perfcal.verify.transcripts.judgement import finite, spread_marks

_PLOTTED_PARTS, _PLOTTED_ROUNDS = 12, 60
"""So that the curves stay a small part of a certificate."""

_TIED_DIGITS = 12
"""Shares that agree to so many decimals differ only by rounding."""


def approaches(
    program: Program, kept: Sequence[tuple[Transcript, list[Instance]]]
) -> list[Approach]:
    """For each part, the game in which it reached its highest share. The nearest come first.

    Of games that tie, the longest is taken. Many a bound is tight in round 1 of every game, and one
    round makes no plot.
    """
    found: dict[str, Approach] = {}
    ranks: dict[str, tuple[float, int]] = {}
    for transcript, chosen in kept:
        with np.errstate(all="ignore"):
            for part, shares, left, right in _curves(program, chosen, transcript):
                judged, name = judged_rounds(program, len(shares)), part.clause.name
                shares = np.nan_to_num(shares, posinf=0.0).clip(0)
                peak = int(np.where(judged, shares, -1).argmax())
                rank = round(float(shares[peak]), _TIED_DIGITS), len(shares)
                if not judged.any() or (name in ranks and rank <= ranks[name]):
                    continue
                ranks[name] = rank
                peaks_late = not program.horizon and peak >= len(shares) // 2
                marks = np.union1d(_marks(len(shares)), [peak + 1])
                found[name] = {
                    "test": name,
                    "share": float(shares[peak]),
                    "round": peak + 1,
                    "crosses_at": steady_crossing(shares) if peaks_late else None,
                    "curve": {
                        "rounds": marks.tolist(),
                        "regret": finite(left[marks - 1]).tolist(),
                        "bound": finite(right[marks - 1]).tolist(),
                        "share": shares[marks - 1].tolist(),
                    },
                }
    ordered = sorted(found.values(), key=lambda approach: -approach["share"])
    for approach in ordered[_PLOTTED_PARTS:]:
        approach["curve"] = None
    return ordered


def _marks(rounds: int) -> Ints:
    """The rounds to plot. The axis is logarithmic, so evenly spread ones would skip the first."""
    early = np.geomspace(1, rounds, _PLOTTED_ROUNDS // 2).round().astype(int)
    return np.union1d(early, spread_marks(rounds, _PLOTTED_ROUNDS // 2))


def _curves(
    program: Program, chosen: Sequence[Instance], transcript: Transcript
) -> Iterator[tuple[Part, Floats, Floats, Floats]]:
    """For each part of each instance, its share and its two sides after every round."""
    judged = judged_rounds(program, len(transcript))
    for instance in chosen:
        parts = {part.number: part for part in instance.parts}
        shares, left, right = (
            {n: np.zeros(instance.rounds or len(transcript)) for n in parts} for _ in range(3)
        )
        still_open = np.zeros(len(transcript), dtype=bool)
        for stretch in stretches(program, [instance], transcript):
            number, span = stretch.part.number, stretch.span
            shares[number][span] = stretch.share
            left[number][span], right[number][span] = stretch.left, stretch.right
            still_open[span] |= ~(stretch.broken | stretch.kept)
        wanted = set((np.flatnonzero(still_open & judged) + 1).tolist())
        ledger = Ledger(program, [instance])
        # A term with no value lies past a violation, or in another comparator's round.
        with suppress(TermWithoutValue):
            for t, _ in rulings(ledger, transcript[: max(wanted, default=0)].rounds(), wanted):
                for ruling in ledger.rulings:
                    shares[ruling.part.number][t - 1] = ruling.share
        yield from ((part, shares[n], left[n], right[n]) for n, part in parts.items())
