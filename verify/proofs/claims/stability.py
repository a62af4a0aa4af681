"""Indistinguishability and stability: sections 2 and 4."""

from sympy import Function, Rational

from perfcal.verify.proofs.claims.definitions import (
    HALF,
    bernoulli,
    epsilon,
    h,
    loss,
    mu,
    p,
    risk,
    y,
)
from perfcal.verify.proofs.logic import (
    Claim,
    Fact,
    assume,
    eq,
    identity,
    le,
    printed,
    reals,
    show,
    unit,
)

NOTATION = (
    "μ is the chance of y = 1 given x and p, h is a benchmark's forecast h(x). Steps are at "
    "one x and p. The loss is ½ (y − p)². Real outcomes come from the world, and simulated ones "
    "from Ber(p)."
)

# The losses of f and of h, on real outcomes and on outcomes simulated from Ber(p).
f_real, f_sim, h_real, h_sim = reals("f_real f_sim h_real h_sim")


def oi_equivalence() -> Claim:
    a = Function("A", real=True)(p, y)
    test = a.subs(y, 1) - a.subs(y, 0)
    advantage = bernoulli(a, mu) - bernoulli(a, p)
    step = identity("the advantage at one x and p", advantage, bernoulli(test * (y - p), mu))
    return Claim(
        "oi-equivalence",
        "section 2",
        "For binary y, a distinguisher A has advantage E[c (y − p)], with c = A(·, 1) − A(·, 0).",
        "proved",
        [step],
    )


def proper() -> Fact:
    honest, other = bernoulli(loss(p, y), p), bernoulli(loss(h, y), p)
    excess = identity("the cost of forecasting h when y ~ Ber(p)", other - honest, (h - p) ** 2 / 2)
    return show("the squared loss is proper", le(honest, other), excess)


def chain() -> Fact:
    return show(
        "the three inequalities chain, for any loss",
        le(f_real, h_real + 2 * epsilon),
        assume("f's loss is nearly as if y ~ Ber(p)", le(f_real, f_sim + epsilon)),
        assume("the loss is proper", le(f_sim, h_sim)),
        assume("h's loss is nearly as if y ~ Ber(p)", le(h_sim, h_real + epsilon)),
    )


def lemma_4_3() -> Claim:
    return Claim(
        "lemma-4.3",
        "Lemma 4.3",
        "The squared loss is proper, and for any proper loss the two indistinguishability "
        "inequalities give 2ε-stability.",
        "proved",
        [proper(), chain()],
    )


def gaps() -> list[Fact]:
    own = bernoulli(loss(p, y), mu) - bernoulli(loss(p, y), p)
    rival = bernoulli(loss(h, y), p) - bernoulli(loss(h, y), mu)
    return [
        identity("the gap in f's loss", own, (HALF - p) * (mu - p)),
        identity("the gap in h's loss", rival, (h - HALF) * (mu - p)),
    ]


def averaged() -> Fact:
    gap, own, rival = reals("gap error_p error_h")
    return show(
        "f is 2ε-stable",
        le(gap, 2 * epsilon),
        assume(
            "average that: the mean gap is within the errors on h − ½ and p − ½",
            le(gap, rival - own),
        ),
        assume("f is ε-calibrated for both", le(abs(own), epsilon) & le(abs(rival), epsilon)),
    )


def lemma_4_4() -> Claim:
    return Claim(
        "lemma-4.4",
        "Lemma 4.4, whose loss identities are also known as Lemma 4.3",
        "The two gaps in loss are E[(½ − p)(y − p)] and E[(h − ½)(y − p)], so the conditions of "
        "Lemma 4.3 are multicalibration.",
        "proved",
        gaps(),
    )


def lemma_4_4_printed_sign() -> Claim:
    gap = bernoulli(loss(h, y), p) - bernoulli(loss(h, y), mu)
    step = printed(
        "the second gap as printed, for constant f and h",
        eq(gap, (HALF - h) * (mu - p)),
        assume("all are probabilities", unit(p, h, mu)),
        hint={p: 0, h: 0, mu: 1},
    )
    return Claim(
        "lemma-4.4-printed-sign",
        "the proof of Lemma 4.4, appendix B.3",
        "The second gap in loss is E[(½ − h)(y − p)].",
        "refuted",
        [step],
        corrected="lemma-4.4",
        remark="Harmless: the sign is reversed, and the lemma takes the absolute value.",
    )


def theorem_4_2() -> Claim:
    gap = bernoulli(loss(p, y) - loss(h, y), mu)
    errors = (h - HALF) * (mu - p) - (p - HALF) * (mu - p)
    step = show("so the gap in loss is within two errors", le(gap, errors), *gaps(), proper())
    return Claim(
        "theorem-4.2",
        "Theorem 4.2",
        "ε-multicalibration for {p − ½} ∪ {h − ½} gives 2ε-stability in the loss ½ (y − p)².",
        "proved",
        [step, averaged()],
    )


def theorem_4_2_real_outcomes() -> Claim:
    gap, linear = loss(p, y) - loss(h, y), (h - p) * (y - p)
    split = identity("the gap in loss, for any real y", gap, linear - (h - p) ** 2 / 2)
    pointwise = show("drop the square", le(gap, linear), split)
    return Claim(
        "theorem-4.2-real-outcomes",
        "not in the paper: Theorem 4.2 for real outcomes",
        "Theorem 4.2 does not need y to be binary.",
        "proved",
        [pointwise, averaged()],
    )


def stability_informal() -> Claim:
    p_1, p_2 = reals("p_1 p_2")
    error = sum(bernoulli(h * (y - forecast), mu) for forecast in (p_1, p_2)) / 2
    step = printed(
        "f, an even mixture of p_1 and p_2, has no more risk than h",
        le((risk(p_1, mu) + risk(p_2, mu)) / 2, risk(h, mu)),
        assume("all are probabilities", unit(p_1, p_2, h, mu)),
        assume("f is exactly calibrated for the one test h", eq(error, 0)),
        hint={p_1: 0, p_2: 1, h: Rational(1, 2), mu: Rational(1, 2)},
    )
    return Claim(
        "stability-informal",
        "the second informal theorem, section 1.1",
        "Multicalibration for the class H alone gives stability against H.",
        "refuted",
        [step],
        corrected="theorem-4.2",
        remark="The summary leaves out the test p − ½. Theorem 4.2 has it, and holds.",
    )
