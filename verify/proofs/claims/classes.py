"""The three classes of tests: Corollary 3.5."""

from sympy import Rational, S, Symbol, sqrt

from perfcal.verify.proofs.claims import conversion, online
from perfcal.verify.proofs.claims.conversion import Regret, batch_bound, logarithms
from perfcal.verify.proofs.claims.definitions import (
    c,
    n,
    p,
    paper_deviation,
    sharp_deviation,
    size,
    y,
)
from perfcal.verify.proofs.claims.online import V, error, norm, r
from perfcal.verify.proofs.logic import (
    Claim,
    Expression,
    Fact,
    assume,
    eq,
    le,
    printed,
    reals,
    show,
    unit,
)

NOTATION = f"T counts rounds, and D is d^s. {online.NOTATION} {conversion.NOTATION}"

T, x, theta, xx, tt, tx = reals("T x theta xx tt tx")
D = Symbol("D", positive=True)


def rate(why: str, most: Expression, tests: Fact, bound: Expression, *more: Fact) -> Fact:
    """From k(z, z) ≤ most, and a bound on the norm of each test, to the regret."""
    total = assume(f"{why}, and V sums k r² over T rounds", le(V, most * T) & (T >= 0))
    proposition = assume("Proposition 1, squared", le(error**2, norm**2 * V) & (V >= 0))
    return show("the regret", le(abs(error), bound), proposition, total, tests, *more)


def displayed(regret: Expression, first_term: Expression) -> list[Fact]:
    """Theorem 3.4 as printed, with this regret after n rounds."""
    *steps, general = batch_bound(1, paper_deviation(), *logarithms(S(7)))
    known = assume("the regret after n rounds", eq(Regret, regret))
    per_round = show("the regret for each round", le(Regret / n, first_term), known)
    bound = le(abs(conversion.error), first_term + paper_deviation())
    return [*steps, show("the displayed bound", bound, general, per_round)]


def corollary_3_5a() -> Claim:
    tests = assume("each test is one coordinate of Φ", le(norm**2, 1))
    return Claim(
        "corollary-3.5a",
        "Corollary 3.5 a",
        "For a finite class of tests in [−1, 1], K29 has regret √(T |C|).",
        "proved",
        [rate("k(z, z) = Σ c(z)² ≤ C", size, tests, sqrt(T * size))],
    )


def corollary_3_5a_batch() -> Claim:
    return Claim(
        "corollary-3.5a-batch",
        "Corollary 3.5 a",
        "From K29's rule alone, with probability 1 − δ the batch error is at most √(|C|/n) + "
        "4 √(log(|C|/δ)/n), where (|C|/δ)⁷ ≥ 2.",
        "proved",
        displayed(sqrt(n * size), sqrt(size / n)),
    )


def corollary_3_5b() -> Claim:
    one_round = printed(
        "the squared regret is at most 2T, for T = 1 in one dimension",
        le(((theta * x + p) * r) ** 2, 2),
        assume(
            "x and θ lie in the unit ball, and y in [0, 1]", (x**2 <= 1) & (theta**2 <= 1) & unit(y)
        ),
        assume("S_1 is 0 everywhere, so S_1(1) ≥ 0 and K29 forecasts 1", eq(p, 1)),
        hint={x: 1, theta: 1, p: 1, y: 0},
    )
    return Claim(
        "corollary-3.5b",
        "Corollary 3.5 b",
        "For the tests θ·x + p, K29 has regret √(2T).",
        "refuted",
        [one_round],
        corrected="corollary-3.5b-corrected",
        remark="Only the constant changes, from √2 to 2. The rate is as the paper says.",
    )


def corollary_3_5b_corrected() -> Claim:
    ball = assume("xx = ‖x‖² and tt = ‖θ‖² are at most 1, and p lies in [0, 1]", unit(xx, tt, p))
    tests = assume("the test has weights (θ, 1)", le(norm**2, tt + 1))
    inner = assume("tx is θ·x, so by Cauchy–Schwarz", le(tx**2, tt * xx))
    reach = show(
        "tests lie in [−2, 2]", le(abs(c), 2), ball, inner, assume("the test", eq(c, tx + p))
    )
    return Claim(
        "corollary-3.5b-corrected",
        "Corollary 3.5 b, corrected",
        "For the tests θ·x + p, K29 has regret 2√T. They range over [−2, 2], yet where |C|/δ ≥ 2 "
        "the paper's deviation term still holds, by the sharp argument.",
        "proved",
        [
            rate("k(z, z) = ‖x‖² + p² ≤ 2", 2, tests, 2 * sqrt(T), ball),
            reach,
            *batch_bound(2, paper_deviation(), *logarithms(S.One)),
        ],
    )


def corollary_3_5b_batch() -> Claim:
    corrected = 2 / sqrt(n) + 2 * sharp_deviation()
    step = show(
        "the sharp bound with regret 2√n is within the displayed one",
        le(corrected, sqrt(2 / n) + paper_deviation()),
        *logarithms(Rational(1, 2)),
    )
    return Claim(
        "corollary-3.5b-batch",
        "Corollary 3.5 b",
        "The displayed batch bound √(2/n) + 4 √(log(|C|/δ)/n) survives the corrected regret, "
        "where |C|/δ ≥ 4.",
        "proved",
        [step],
    )


def corollary_3_5c() -> Claim:
    tests = assume("by Parseval's identity, each test has norm at most 1", le(norm**2, 1))
    return Claim(
        "corollary-3.5c",
        "Corollary 3.5 c",
        "For Boolean tests of degree s, and p, K29 has regret 10 √(d^s T).",
        "proved",
        [rate("at most 2D sets, and p², give k(z, z) ≤ 3D", 3 * D, tests, 10 * sqrt(D * T))],
    )


def corollary_3_5c_batch() -> Claim:
    return Claim(
        "corollary-3.5c-batch",
        "Corollary 3.5 c",
        "From K29's rule alone, with probability 1 − δ the batch error is at most 10 √(d^s/n) + "
        "4 √(log(|C|/δ)/n), where (|C|/δ)⁷ ≥ 2.",
        "proved",
        displayed(10 * sqrt(D * n), 10 * sqrt(D / n)),
    )
