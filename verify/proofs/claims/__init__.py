"""The paper's claims, each built afresh from the definitions."""

import sys
from collections.abc import Sequence
from dataclasses import replace

from perfcal.impl.errors import one_of
from perfcal.verify.proofs.claims import classes, conversion, counterexample, online, stability
from perfcal.verify.proofs.logic import Claim

__all__ = ["BUILDERS", "claims", "counterexample"]

BUILDERS = (
    stability.oi_equivalence,
    online.prop_1,
    online.prop_1_approximate,
    online.k29star,
    conversion.theorem_3_4,
    conversion.theorem_3_4_last_step,
    conversion.theorem_3_4_sharp,
    conversion.theorem_3_4_printed,
    conversion.theorem_3_4_informal,
    classes.corollary_3_5a,
    classes.corollary_3_5a_batch,
    classes.corollary_3_5b,
    classes.corollary_3_5b_corrected,
    classes.corollary_3_5b_batch,
    classes.corollary_3_5c,
    classes.corollary_3_5c_batch,
    stability.lemma_4_3,
    stability.lemma_4_4,
    stability.lemma_4_4_printed_sign,
    stability.theorem_4_2,
    stability.theorem_4_2_real_outcomes,
    stability.stability_informal,
    counterexample.theorem_5_1_values,
    counterexample.theorem_5_1_argmax,
    counterexample.theorem_5_1_uniform,
    counterexample.theorem_5_1_gap,
    counterexample.theorem_5_1,
    counterexample.bins_impossible,
)


def claims(ids: Sequence[str] = ()) -> list[Claim]:
    """The claims with these ids, or all of them."""
    built = (
        replace(build(), notation=sys.modules[build.__module__].NOTATION) for build in BUILDERS
    )
    known = {claim.id: claim for claim in built}
    return [known[one_of("claim", one, known)] for one in dict.fromkeys(ids or known)]
