"""Turning a judged transcript into what a certificate stores: a witness, a curve, packed rounds."""

from math import isfinite

import numpy as np

from perfcal.impl.language.kernel import Own
from perfcal.impl.transcript import Floats, Transcript
from perfcal.verify.certificates.storage import pack
from perfcal.verify.results.certification import Curve, Packed, Round
from perfcal.verify.transcripts import exact_tier
from perfcal.verify.transcripts.contracts import Contract, Invariant, Judgement
from perfcal.verify.transcripts.float_tier import enclose

ARITHMETIC = [
    "IEEE 754 float64, and numpy's exp and log to within 64 units in the last place",
    "Python's fractions, and mpmath's interval arithmetic for + − × ÷, powers and roots",
]
OWN_KERNEL = "the values of your own kernel, taken as exact"


def trusted(contract: Contract) -> list[str]:
    if isinstance(contract, Invariant) and isinstance(contract.kernel, Own):
        return [*ARITHMETIC, OWN_KERNEL]
    return list(ARITHMETIC)


def listed(x: Floats, p: list[float | None], y: Floats) -> list[Round]:
    """Rounds as JSON, which has no number for NaN or infinity."""
    return [
        {
            "x": row,
            "p": forecast if forecast is None or isfinite(forecast) else str(forecast),
            "y": outcome,
        }
        for row, forecast, outcome in zip(x.tolist(), p, y.tolist(), strict=True)
    ]


def rounds_of(record: Transcript) -> list[Round]:
    return listed(record.x, record.p.tolist(), record.y)


def packed(record: Transcript) -> Packed:
    return pack(np.column_stack([record.x, record.p, record.y]))


def curve(judgement: Judgement) -> Curve:
    """The stretches of rounds up to each mark, each shown by its worst score."""
    marks = judgement.marks.tolist()
    return {
        "rounds": marks,
        "regret": judgement.regret.tolist(),
        "bound": judgement.bound.tolist(),
        "score": np.maximum.reduceat(judgement.score, [0, *marks[:-1]]).tolist(),
    }


def confirmed(contract: Contract, record: Transcript) -> bool:
    """Whether the exact core, on its own, agrees that the last round breaks the contract."""
    last = len(record)
    return (
        dict(exact_tier.rulings(contract.referee(record.dim), record.rounds(), [last]))[last]
        is True
    )


def explain(contract: Contract, record: Transcript, judgement: Judgement) -> str:
    """Why the last round of `record` breaks the contract.

    An invariant's `judgement` may run on past that round; a regret's must end there.
    """
    last = len(record) - 1
    if isinstance(contract, Invariant):
        p, defect = float(record.p[last]), judgement.score[last]
        with np.errstate(all="ignore"):
            *_, (_, s, diagonal) = enclose(contract.kernel, record)
            shift = exact_tier.star_factor(p) * diagonal.mid[-1] if contract.star else 0.0
        up = p == 0 or (p < 1 and s.mid[-1] + shift > 0)
        name, size = "S*" if contract.star else "S", defect / (1 - p) if up else -defect / p
        return (
            f"{name}(p) = {size:.3g} {'>' if up else '<'} 0 at p = {p:.10g}, so an outcome of "
            f"{int(up)} gains {defect:.3g}; the tolerance is {contract.tolerance:g}."
        )
    with np.errstate(all="ignore"):
        sums = contract.sums(record).mid[:, -1]
    worst = int(np.abs(sums).argmax())
    residual = "y − p" if contract.quantile is None else f"1[y ≤ p] − {float(contract.quantile)}"
    return (
        f"For the test c = {contract.tests.names[worst]}, Σ c ({residual}) = {sums[worst]:.4g} "
        f"after round {last + 1}; the bound allows ±{judgement.bound[-1]:.4g}."
    )
