"""K29 and K29*: appendix A."""

from sympy import And, Implies, sqrt

from perfcal.verify.proofs.claims.definitions import defect, p, y
from perfcal.verify.proofs.logic import (
    Claim,
    Expression,
    Fact,
    assume,
    eq,
    identity,
    le,
    reals,
    show,
    unit,
)
from perfcal.verify.transcripts.exact_tier import star_factor

NOTATION = (
    "With r = y − p: N is ‖Σ Φ(zᵢ) rᵢ‖² before a round and N_next after it, S is S_t(p_t), k is "
    "k(z, z), V is the sum that bounds N, and Tau is Σ τ. The error is Σ f(zᵢ) rᵢ, for a function "
    "f of that norm."
)

N, N_next, S, k, V, tau, Tau, error, norm = reals("N N_next S k V tau Tau error norm")
r = y - p


def recursion() -> Fact:
    return assume("expand the squared norm by one round", eq(N_next, N + 2 * r * S + k * r**2))


def gain_is_at_most_defect(s: Expression) -> Fact:
    outcomes = assume("outcomes lie in [0, 1]", unit(y))
    return show("no outcome gains more than the defect", le(r * s, defect(p, s)), outcomes)


def zero_defect() -> Fact:
    S_0, S_1, root, S_root = reals("S_0 S_1 root S_root")
    crossing = (S_1 < 0) & (S_0 > 0)
    exists = assume(
        "a continuous S that changes sign has a root",
        Implies(crossing, unit(root) & eq(S_root, 0)),
    )
    rule = assume(
        "K29's rule, where S_0 is S(0) and S_1 is S(1)",
        And(
            Implies(S_1 >= 0, eq(p, 1) & eq(S, S_1)),
            Implies((S_1 < 0) & (S_0 <= 0), eq(p, 0) & eq(S, S_0)),
            Implies(crossing, eq(p, root) & eq(S, S_root)),
        ),
    )
    zero = eq(defect(p, S), 0)
    branches = [
        show("forecasting 1 has defect 0", Implies(S_1 >= 0, zero), rule),
        show("forecasting 0 has defect 0", Implies((S_1 < 0) & (S_0 <= 0), zero), rule),
        show("forecasting the root has defect 0", Implies(crossing, zero), rule, exists),
    ]
    return show("one of the three branches always applies", zero, *branches)


def cauchy_schwarz() -> Fact:
    return assume(
        "Cauchy–Schwarz, since the error is ⟨f, Σ Φ(zᵢ) rᵢ⟩",
        le(error**2, norm**2 * N) & (norm >= 0) & (N >= 0),
    )


def regret() -> Fact:
    bound = assume("so N ≤ V = Σ k r² after any number of rounds", le(N, V))
    return show("Proposition 1", le(abs(error), norm * sqrt(V)), bound, cauchy_schwarz())


def kept(slack: Expression, step: Expression, more: Expression, *needs: Fact) -> Fact:
    """One round keeps N ≤ V + slack, where V grows by `step` and the slack by `more`."""
    before = assume("the bound holds before the round", le(N, V + slack))
    after = le(N_next, V + step + slack + more)
    return show("it holds after the round", after, before, recursion(), *needs)


def prop_1() -> Claim:
    return Claim(
        "prop-1",
        "Proposition 1, appendix A",
        "K29 keeps |Σ f(z)(y − p)| ≤ ‖f‖ √(Σ k(z, z)(y − p)²) for every f in the kernel's space.",
        "proved",
        [kept(0, k * r**2, 0, zero_defect(), gain_is_at_most_defect(S)), regret()],
    )


def prop_1_approximate() -> Claim:
    bound = kept(
        2 * Tau,
        k * r**2,
        2 * tau,
        assume("the round's defect is at most τ", le(defect(p, S), tau)),
        gain_is_at_most_defect(S),
    )
    return Claim(
        "prop-1-approximate",
        "the caption of the K29 box, appendix A",
        "Defects of at most τ_t add at most 2 Σ τ_t to the squared regret N_T.",
        "proved",
        [bound],
        remark="This is why a transcript whose every defect is within τ also keeps every prefix.",
    )


def k29star() -> Claim:
    shifted = S + star_factor(p) * k
    rearranged = identity(
        "the change in N, in terms of S* = S + k (1 − 2p)/2",
        2 * r * S + k * r**2,
        2 * r * shifted + k * p * (1 - p) - k * y * (1 - y),
    )
    gain = gain_is_at_most_defect(shifted)
    square = assume("k(z, z) is a squared norm", k >= 0)
    slack = show("the last term only helps", le(0, k * y * (1 - y)), square, *gain.needs)
    bound = kept(
        2 * Tau,
        k * p * (1 - p),
        2 * tau,
        rearranged,
        assume("the round's defect for S* is at most τ", le(defect(p, shifted), tau)),
        gain,
        slack,
    )
    return Claim(
        "k29star",
        "not in the paper: Vovk's variant of K29",
        "K29* keeps N_T ≤ Σ k(z, z) p (1 − p) + 2 Σ τ_t, for all outcomes in [0, 1].",
        "proved",
        [bound],
    )


def k29star_rule() -> Claim:
    shifted = S + star_factor(p) * k
    obeys = (eq(p, 1) & (shifted >= 0)) | (eq(p, 0) & (shifted <= 0)) | eq(shifted, 0)
    step = show(
        "its defect is 0",
        le(defect(p, shifted), 0),
        assume("p is a root of S*, or the end to which S* points", obeys),
    )
    return Claim(
        "k29star-rule",
        "not in the paper: Vovk's variant of K29",
        "For a kernel that is continuous in p, K29*'s rule can always be followed, and it keeps "
        "N_T ≤ Σ k(z, z) p (1 − p).",
        "proved",
        [step],
    )
