"""Turning a judged transcript into what a certificate stores: a witness, a curve, packed rounds."""

from collections.abc import Sequence

import numpy as np

from perfcal.impl.spaces import Point
from perfcal.impl.transcript import Floats, Transcript
from perfcal.verify.certificates.storage import pack
from perfcal.verify.promises.promise import Promise
from perfcal.verify.results.certification import Curve, JudgedFor, Packed, SavedRound
from perfcal.verify.results.packing import as_json
from perfcal.verify.transcripts import exact_tier
from perfcal.verify.transcripts.judgement import Judgement

ARITHMETIC = [
    "IEEE 754 float64, and numpy's exp and log to within 64 units in the last place",
    "Python's fractions, and mpmath's interval arithmetic for + − × ÷, powers and roots",
]


def trusted(promise: Promise) -> list[str]:
    return [*ARITHMETIC, *promise.trusted()]


def listed(x: Floats, p: Sequence[Point | None], y: Floats) -> list[SavedRound]:
    return [
        {"x": row, "p": as_json(forecast), "y": outcome}
        for row, forecast, outcome in zip(x.tolist(), p, y.tolist(), strict=True)
    ]


def rounds_of(transcript: Transcript) -> list[SavedRound]:
    return listed(transcript.x, transcript.p.tolist(), transcript.y)


def packed(transcript: Transcript, comparators: list[JudgedFor]) -> Packed:
    found = pack(np.column_stack([transcript.x, transcript.p, transcript.y]))
    if comparators:
        found["members"] = comparators
    return found


def curve(judgement: Judgement) -> Curve:
    """The stretches of rounds up to each mark, each shown by its worst score."""
    marks = judgement.marks.tolist()
    return {
        "rounds": marks,
        "regret": judgement.regret.tolist(),
        "bound": judgement.bound.tolist(),
        "score": np.maximum.reduceat(judgement.score, [0, *marks[:-1]]).tolist(),
    }


def confirmed(
    promise: Promise, transcript: Transcript, comparators: Sequence[JudgedFor] = ()
) -> bool:
    """Whether the exact tier, on its own, agrees that the last round breaks the promise."""
    rulings = exact_tier.rulings(
        promise.referee(transcript.dim, comparators), transcript.rounds(), [len(transcript)]
    )
    return dict(rulings)[len(transcript)] is True
