"""The three classes of tests: Corollary 3.5."""

from sympy import And, Implies, Max, sqrt

from perfcal.verify.proofs.claims import conversion, online
from perfcal.verify.proofs.claims.definitions import c, p, paper_deviation, y
from perfcal.verify.proofs.claims.online import V, error, k, norm, r, regret
from perfcal.verify.proofs.logic import (
    Claim,
    Expression,
    Fact,
    assume,
    eq,
    induction,
    le,
    printed,
    reals,
    show,
    trust,
    unit,
)

NOTATION = f"T counts rounds. {online.NOTATION} {conversion.NOTATION}"

T, C, D, x, theta, xx, tt, tx = reals("T C D x theta xx tt tx")


def rate(diagonal: Fact, most: Expression, tests: Fact, bound: Expression, *more: Fact) -> Fact:
    """From k(z, z) ≤ most, and a bound on the norm of each test, to the regret."""
    in_range = assume("forecasts and outcomes lie in [0, 1]", unit(p, y) & (k >= 0))
    term = show("each round adds little to V", le(k * r**2, most), diagonal, in_range)
    total = induction(
        "V after T rounds",
        le(V, most * T) & (T >= 0),
        {V: 0, T: 0},
        {V: V + k * r**2, T: T + 1},
        term,
    )
    proposition = regret()
    squared = show(
        "square Proposition 1",
        le(error**2, norm**2 * V) & (V >= 0),
        proposition,
        *proposition.needs,
    )
    return show("the regret", le(abs(error), bound), squared, total, tests, *more)


def weights_bound_norm(name: str, square: Expression) -> Fact:
    return trust(
        "that ⟨w, Φ⟩ has norm at most ‖w‖ in the kernel's space", name, le(norm**2, square)
    )


def corollary_3_5a() -> Claim:
    diagonal = induction(
        "k(z, z) = Σ c(z)² ≤ C, for any number C of tests",
        le(k, C),
        {k: 0, C: 0},
        {k: k + c**2, C: C + 1},
        conversion.bounded_tests(),
    )
    tests = weights_bound_norm("each test is one coordinate of Φ", 1)
    return Claim(
        "corollary-3.5a",
        "Corollary 3.5 a",
        "For a finite class of tests in [−1, 1], K29 has regret √(T |C|).",
        "proved",
        [rate(diagonal, C, tests, sqrt(T * C))],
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
    diagonal = show("k(z, z) ≤ 2", le(k, 2), ball, assume("the kernel", eq(k, xx + p**2)))
    tests = weights_bound_norm("the test has weights (θ, 1)", tt + 1)
    inner = trust("the Cauchy–Schwarz inequality", "tx is θ·x", le(tx**2, tt * xx))
    reach = show(
        "tests lie in [−2, 2]", le(abs(c), 2), ball, inner, assume("the test", eq(c, tx + p))
    )
    ends = (conversion.m - 2, conversion.m + 2)
    return Claim(
        "corollary-3.5b-corrected",
        "Corollary 3.5 b, corrected",
        "For the tests θ·x + p, K29 has regret 2√T. They range over [−2, 2], yet the paper's "
        "deviation term still holds, by the sharp argument.",
        "proved",
        [
            rate(diagonal, 2, tests, 2 * sqrt(T), ball),
            *conversion.batch_bound(reach, 2, ends, paper_deviation(), *conversion.logarithms()),
        ],
    )


def corollary_3_5c() -> Claim:
    d, s, b, sets, term, energy = reals("d s b sets term energy")
    each = induction(
        "each set's term of k(z, z) is Π (2xᵢ − 1)² = 1",
        eq(term, 1),
        {term: 1},
        {term: term * (2 * x - 1) ** 2},
        assume("features are 0 or 1", eq(x, 0) | eq(x, 1)),
    )
    following = b * Max(d - s, 0) / (s + 1)
    count = induction(
        "with D = d^s, there are b ≤ D sets of s members, and at most 2D sets of up to s",
        And(b >= 0, b <= D, D >= 1, sets <= 2 * D, ((s >= 1) | (eq(s, 0) & (sets <= 1)))),
        {s: 0, b: 1, D: 1, sets: 1},
        {s: s + 1, b: following, D: D * d, sets: sets + following},
        assume("the dimension is a whole number from 1 on", eq(d, 1) | (d >= 2)),
    )
    kernel = assume("the kernel anova(x) + linear(p)", eq(k, sets * term + p**2) & unit(p))
    diagonal = show("k(z, z) ≤ 3D", le(k, 3 * D), kernel, each, count)
    parseval = trust(
        "Parseval's identity",
        "a test's squared weights add to `energy`, its mean square on the cube; p has weight 1",
        le(norm**2, Max(energy, 1)),
    )
    bounded = trust(
        "linearity and monotonicity of expectation",
        "a bounded test has a bounded mean square",
        Implies(le(abs(c), 1), le(energy, 1)),
    )
    tests = show(
        "each test has norm at most 1",
        le(norm**2, 1),
        parseval,
        bounded,
        conversion.bounded_tests(),
    )
    return Claim(
        "corollary-3.5c",
        "Corollary 3.5 c",
        "For Boolean tests of degree s, and p, K29 has regret 10 √(d^s T).",
        "proved",
        [rate(diagonal, 3 * D, tests, 10 * sqrt(D * T))],
    )
