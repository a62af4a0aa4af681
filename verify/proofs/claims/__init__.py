"""The paper's claims, each built afresh from the definitions.

A claim is a function that returns its facts. This file lists them all, in the paper's order. Start
at `online.py`, which has K29's regret.
"""

import sys
from collections.abc import Sequence
from dataclasses import replace

from perfcal.impl.errors import one_of
from perfcal.verify.proofs.claims import (
    beyond,
    classes,
    conversion,
    counterexample,
    online,
    stability,
)
from perfcal.verify.proofs.logic import Claim
from perfcal.verify.results.paper import KINDS

__all__ = ["BUILDERS", "claims", "counterexample"]

NUMBERED, STEP, SUMMARY, BEYOND = KINDS

_BY_RESULT = {
    "Section 1.1": {
        conversion.theorem_3_4_informal: SUMMARY,
        stability.stability_informal: SUMMARY,
        beyond.main_result: SUMMARY,
    },
    "Section 2": {stability.oi_equivalence: SUMMARY},
    "Proposition 1": {
        online.prop_1: NUMBERED,
        online.prop_1_approximate: STEP,
        online.k29star: BEYOND,
        online.k29star_rule: BEYOND,
    },
    "Theorem 3.4": {
        conversion.theorem_3_4_any_delta: NUMBERED,
        conversion.theorem_3_4: NUMBERED,
        conversion.theorem_3_4_printed: NUMBERED,
        conversion.batch_predictor_average: STEP,
        conversion.theorem_3_4_last_step: STEP,
        conversion.theorem_3_4_sharp: BEYOND,
    },
    "Corollary 3.5": {
        classes.corollary_3_5a: NUMBERED,
        classes.corollary_3_5a_batch: NUMBERED,
        classes.corollary_3_5b: NUMBERED,
        classes.corollary_3_5b_corrected: NUMBERED,
        classes.corollary_3_5b_batch: NUMBERED,
        classes.corollary_3_5c: NUMBERED,
        classes.corollary_3_5c_batch: NUMBERED,
    },
    "Theorem 4.2": {
        stability.theorem_4_2: NUMBERED,
        stability.theorem_4_2_real_outcomes: BEYOND,
        beyond.regret_stability: BEYOND,
    },
    "Lemma 4.3": {stability.lemma_4_3: NUMBERED},
    "Lemma 4.4": {stability.lemma_4_4: NUMBERED, stability.lemma_4_4_printed_sign: STEP},
    "Theorem 5.1": {
        counterexample.theorem_5_1: NUMBERED,
        counterexample.theorem_5_1_values: STEP,
        counterexample.theorem_5_1_argmax: STEP,
        counterexample.theorem_5_1_uniform: STEP,
        counterexample.theorem_5_1_gap: STEP,
        counterexample.bins_impossible: BEYOND,
        counterexample.calibration_forces_risk: BEYOND,
    },
    "Open questions": {
        beyond.stateful_path: BEYOND,
        beyond.stateful_batch: BEYOND,
        beyond.reacting_features: BEYOND,
    },
    "The audit": {beyond.audit_level: BEYOND},
}
BUILDERS = tuple(build for builders in _BY_RESULT.values() for build in builders)


def claims(ids: Sequence[str] = ()) -> list[Claim]:
    """The claims with these ids, or all of them."""
    built = (
        replace(build(), notation=sys.modules[build.__module__].NOTATION, kind=kind, result=result)
        for result, builders in _BY_RESULT.items()
        for build, kind in builders.items()
    )
    known = {claim.id: claim for claim in built}
    return [known[one_of("claim", name, known)] for name in dict.fromkeys(ids or known)]
