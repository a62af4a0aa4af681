"""What we tell a reader of the paper: a verdict on each of its results, from our claims."""

from collections.abc import Sequence
from typing import NamedTuple

from perfcal.verify.results.paper import KINDS, ClaimRow

OPENING = (
    "The paper shows that forecasts which change their own outcomes can still be calibrated, and "
    "so stable, and that such forecasts can have the worst risk of all. Those conclusions stand. "
    "Two numbered results need a small correction, two informal summaries say too much, and some "
    "steps of proofs are wrong without harm to their theorems."
)

_VERDICTS = {
    "Section 1.1": (
        "informal; true once corrected",
        "The summaries drop the constant 4 and the test p − ½. With them, K29's batch predictor is "
        "stable.",
    ),
    "Section 2": ("true", "Indistinguishability is multicalibration."),
    "Proposition 1": ("true", "K29 keeps its regret bound."),
    "Theorem 3.4": (
        "false as printed; true once corrected",
        "It holds where (|C|/δ)⁷ ≥ 2, so for any δ up to 0.9. A sharper bound needs no condition.",
    ),
    "Corollary 3.5": (
        "b is false as printed; true once corrected",
        "The regret in part b is 2√T, not √(2T). The batch bounds are proved under a "
        "condition on δ, as Theorem 3.4 is.",
    ),
    "Theorem 4.2": ("true", "Calibration gives stability, also for outcomes that are not binary."),
    "Lemma 4.3": ("true", "Indistinguishability gives stability for any proper loss."),
    "Lemma 4.4": ("true", "One sign in its proof is reversed, without harm."),
    "Theorem 5.1": (
        "true, by another map",
        "The map g(p) = p proves it. The map in its proof does so only for Lipschitz tests, and up "
        "to 1/10000 of risk.",
    ),
    "Open questions": (
        "answered",
        "If the world remembers, calibration holds along the path but not for the deployed "
        "predictor. If features react, Theorem 3.4 holds.",
    ),
    "The audit": ("ours; true", "Its level holds however often one looks."),
}
_PLURALS = dict(
    zip(
        KINDS,
        ("numbered results", "steps of proofs", "informal summaries", "beyond the paper"),
        strict=True,
    )
)


class PaperResult(NamedTuple):
    result: str
    verdict: str
    correction: str
    claims: list[ClaimRow]


def entries(claims: Sequence[ClaimRow]) -> list[PaperResult]:
    """None unless every result has its claims. A verdict stands only while they are as recorded."""
    found = []
    for result, (verdict, correction) in _VERDICTS.items():
        if not (own := [claim for claim in claims if claim.get("result") == result]):
            return []
        if surprises := [claim["id"] for claim in own if claim["status"] != claim["recorded"]]:
            verdict, correction = "undecided", f"Not as recorded: {', '.join(surprises)}."
        found.append(PaperResult(result, verdict, correction, own))
    return found


def by_kind(claims: Sequence[ClaimRow]) -> str:
    parts = []
    for kind, plural in _PLURALS.items():
        statuses = [claim["status"] for claim in claims if claim.get("kind") == kind]
        counts = [
            f"{statuses.count(status)} {status}" for status in ("proved", "refuted", "undecided")
        ]
        if statuses:
            parts.append(f"{plural}, {' and '.join(c for c in counts if c[0] != '0')}")
    return f"Claims by kind: {'; '.join(parts)}."
