"""The main result end to end, the questions that end the paper, and the audit's level."""

from dataclasses import replace

from sympy import Rational, exp, log, sqrt

from perfcal.verify.proofs.claims import conversion, stability
from perfcal.verify.proofs.claims.definitions import (
    HALF,
    bernoulli,
    delta,
    epsilon,
    n,
    p,
    paper_deviation,
    sharp_deviation,
    size,
    y,
)
from perfcal.verify.proofs.logic import (
    Claim,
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
    "C counts the tests, or the benchmarks. Over n rounds, online is the sum that the learner "
    "controls, and M is what the expected value adds to it. Azuma's inequality bounds the chance "
    "that M is large, for any process."
)


def main_result() -> Claim:
    gap, Regret = reals("gap Regret")
    bound = sqrt(size / n) + paper_deviation()
    step = show(
        "the stability gap of the batch predictor",
        le(gap, 2 * bound),
        assume("Corollary 3.5 a: K29's regret", le(Regret / n, sqrt(size / n))),
        assume("Theorem 3.4: its batch error ε", le(epsilon, Regret / n + paper_deviation())),
        assume("log(C/δ) is positive", log(size / delta) > 0),
        stability.averaged(),
    )
    return Claim(
        "main-result",
        "the informal theorems of section 1.1, corrected and joined",
        "K29 on the tests C = {p − ½} ∪ {h − ½} exists, and in any world its batch predictor is "
        "stable against H within 2 √(|C|/n) + 8 √(log(|C|/δ)/n), with probability 1 − δ.",
        "proved",
        [step],
    )


def regret_stability() -> Claim:
    gap, online, M, Regret = reals("gap online M Regret")
    radius = n * sqrt(2 * log(size / delta) / n)
    spent = identity(
        "Azuma's bound at this λ, for all the benchmarks, is δ",
        size * exp(-(radius**2) / (2 * n)),
        delta,
    )
    step = show(
        "the stability gap",
        le(gap, (Regret + radius) / n),
        assume("log(C/δ) is positive", log(size / delta) > 0),
        assume("the gap is an average over the rules", eq(n * gap, online + M)),
        assume("the regret against h", le(online, Regret)),
        assume("outside that bad event, M ≤ λ", le(M, radius)),
    )
    return Claim(
        "regret-stability",
        "not in the paper: the analogue of Farina and Perdomo, arXiv 2602.24207",
        "For any loss in [0, 1], regret against H gives a batch predictor whose stability gap is "
        "at most Regret/n + √(2 log(|H|/δ)/n), with probability 1 − δ.",
        "proved",
        [spent, step],
    )


def stateful_path() -> Claim:
    return Claim(
        "stateful-path",
        "the paper's question on worlds that remember",
        "In a world with any memory, the mean of c (μ − p) over the rounds played keeps the sharp "
        "bound of Theorem 3.4.",
        "proved",
        conversion.batch_bound(1, sharp_deviation(), of="batch is the mean along the path"),
    )


def reacting_features() -> Claim:
    return replace(
        conversion.theorem_3_4_sharp(),
        id="reacting-features",
        place="the paper's question on features that react",
        statement="Theorem 3.4, with the sharp bound, holds where the law of x depends on the "
        "rule that is drawn for the round.",
    )


def stateful_batch() -> Claim:
    last, root = reals("last root")
    trained = identity(
        "in training, forecasts alternate between 0 and 1, and P(y = 1) = 1 − last never errs",
        bernoulli(y - (1 - last), 1 - last),
        0,
    )
    deployed = sum(
        bernoulli((p - HALF) * (y - p), 1 - before).subs(p, now) / 4
        for before in (0, 1)
        for now in (0, 1)
    )
    step = printed(
        "the error on p − ½ once 0 and 1 are drawn afresh is within the bound, at n = 10,000",
        le(abs(deployed), (1 + 4 * root) / 100),
        assume("the regret is at most √n, and root = √log(|C|/δ) at δ = ½", unit(root)),
        hint={root: Rational(1)},
    )
    return Claim(
        "stateful-batch",
        "the paper's question on worlds that remember",
        "Theorem 3.4 holds for the batch predictor when it is deployed in a world with a memory.",
        "refuted",
        [trained, step],
        corrected="stateful-path",
        remark="The order of the forecasts matters to such a world, and the batch predictor "
        "forgets it. The witness is the built-in world echo, and the error stays however long the "
        "predictor has run.",
    )


def audit_level() -> Claim:
    growth, a, b = reals("growth a b")
    fair = identity(
        "a bet at rate λ, with growth = e^λ − 1, is fair on a right forecast",
        bernoulli(1 + growth * y, p),
        1 + growth * p,
    )
    pooled = show(
        "using the mean forecast can only lower the evidence",
        le((1 + growth * a) * (1 + growth * b), (1 + growth * (a + b) / 2) ** 2),
    )
    return Claim(
        "audit-level",
        "not in the paper: the test that perfcal audit runs on independent rows",
        "For right forecasts, the audit's mixture of bets ever passes 1/a with probability at "
        "most a.",
        "proved",
        [fair, pooled],
    )
