"""From online to batch: Theorem 3.4."""

from collections import Counter
from fractions import Fraction
from math import factorial, floor

from sympy import Piecewise, Rational, S, exp, log

from perfcal.verify.proofs.claims.definitions import (
    HALF,
    delta,
    n,
    paper_deviation,
    sharp_deviation,
    size,
)
from perfcal.verify.proofs.logic import (
    Claim,
    Expression,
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
    "C counts the tests. Over n rounds, online sums c (y − p), and M is what the batch predictor's "
    "E c (y − p), called batch, adds to that. Azuma's inequality bounds the chance that |M| > λ."
)

_AVERAGE = "Definition 3.3: the batch error is an average"

M, online, error, Regret = reals("M online batch Regret")


def batch_bound(reach: int, deviation: Expression, *logs: Fact, of: str = _AVERAGE) -> list[Fact]:
    """For tests within ±reach, whose increments lie in a known interval of length 2 · reach."""
    radius = reach * n * sharp_deviation()
    positive = assume("log(2C/δ) is positive", log(2 * size / delta) > 0)
    tail = 2 * exp(-(radius**2) / (2 * n * reach**2))
    spent = identity("Azuma's bound at this λ, for all C tests, is δ", size * tail, delta)
    good = assume("outside that bad event, |M| ≤ λ", le(abs(M), radius))
    mixture = assume(of, eq(n * error, online + M))
    promise = assume("Definition 3.2: the online guarantee", le(abs(online), Regret))
    split = show(
        "the triangle inequality",
        le(abs(error), (Regret + radius) / n),
        good,
        mixture,
        promise,
        positive,
    )
    simpler = show("λ/n is within the deviation term", le(radius / n, deviation), positive, *logs)
    return [spent, show("the batch bound", le(abs(error), Regret / n + deviation), split, simpler)]


def logarithms(power: Expression) -> list[Fact]:
    """What turns log(2C/δ) into log(C/δ), where (C/δ)^power ≥ 2."""
    return [
        assume(f"(C/δ)^{power} is at least 2", le(log(2), power * log(size / delta))),
        identity("the logarithm of a product", log(2 * size / delta), log(2) + log(size / delta)),
        assume("log 2 is above 21/32", le(Rational(21, 32), log(2, evaluate=False))),
    ]


def theorem_3_4() -> Claim:
    return Claim(
        "theorem-3.4",
        "Theorem 3.4, with a condition on δ added",
        "With probability 1 − δ the batch error is at most Regret/n + 4 √(log(|C|/δ)/n), "
        "where |C|/δ ≥ 2.",
        "proved",
        batch_bound(1, paper_deviation(), *logarithms(S.One)),
    )


def theorem_3_4_printed() -> Claim:
    return Claim(
        "theorem-3.4-printed",
        "Theorem 3.4, with a weaker condition on δ added",
        "The printed bound holds whenever (|C|/δ)⁷ ≥ 2, by the sharp one.",
        "proved",
        batch_bound(1, paper_deviation(), *logarithms(S(7))),
    )


def chance_of_staying(rounds: int, limit: int) -> Fraction:
    """That a walk of steps +1 (chance 3/5) and −1 is within ±limit before each of its rounds."""
    weights = Counter({0: 1})
    for _ in range(rounds - 1):
        places = range(-limit, limit + 1)
        weights = Counter({at: 3 * weights[at - 1] + 2 * weights[at + 1] for at in places})
    return Fraction(weights.total(), 5 ** (rounds - 1))


def theorem_3_4_informal() -> Claim:
    R, x, stays, L = reals("R x stays L")
    rounds, rarity = 1000, 10_000
    forecast = Piecewise((0, le(abs(R), 99)), (1, x * R > 0), (0, True))
    regret = show(
        "forecast 0 while |R| ≤ 99, else 1 if x R > 0: the regret R on c = x stays within 100",
        le(abs(R + x * (reals("y") - forecast)), 100),
        assume("x is ±1 and y lies in [0, 1]", eq(x**2, 1) & le(0, reals("y")) & le(reals("y"), 1)),
        assume("it was within 100", le(abs(R), 100)),
    )
    series = sum(L**j / factorial(j) for j in range(11))
    small = show(
        "at n = 1000 and δ = 1/10000, the bound 100/n + √(L/n) is below forecast 0's error 1/5",
        L / rounds < (Rational(1, 5) - Rational(100, rounds)) ** 2,
        assume("L = log(1/δ), so the series of exp(L) stays below 1/δ", le(series, rarity)),
    )
    least = Rational(floor(chance_of_staying(rounds, 99) * 10**8), 10**8)
    step = printed(
        "the bound fails with chance at most δ, where y = 1 always and P(x = 1) = 3/5",
        le(stays, Rational(1, rarity)),
        assume(
            "the chance that every rule forecasts 0, counted exactly and rounded down",
            le(least, stays),
        ),
        hint={stays: least},
    )
    return Claim(
        "theorem-3.4-informal",
        "the first informal theorem, section 1.1",
        "With probability 1 − δ the batch error is at most Regret/n + √(log(|C|/δ)/n).",
        "refuted",
        [regret, small, step],
        corrected="theorem-3.4",
        remark="The summary drops the constant 4, which the formal theorem has. The witness here "
        "has a small δ; the one in Coq is that of theorem-3.4-any-delta.",
    )


def theorem_3_4_last_step() -> Claim:
    left, right = 8 * log(2 * size / delta), 16 * log(size / delta)
    step = printed(
        "the step, with both sides divided by 8 and exponentiated",
        le(exp(left / 8), exp(right / 8)),
        assume("there is a test, and δ is a probability", (size >= 1) & (delta < 1)),
        hint={size: 1, delta: Rational(3, 4)},
    )
    return Claim(
        "theorem-3.4-last-step",
        "a step that the proof of Theorem 3.4 needs but does not print, appendix B.1",
        "8 log(2|C|/δ) ≤ 16 log(|C|/δ), for any class and any δ.",
        "refuted",
        [step],
        corrected="theorem-3.4",
        remark="Harmless in practice: the step holds when |C|/δ ≥ 2, and so whenever δ ≤ ½.",
    )


def theorem_3_4_any_delta() -> Claim:
    y, last, L, root = reals("y last L root")
    regret = show(
        "forecast ½ and then the last outcome: the regret on c = 1 is the last outcome less ½",
        le(abs((last - HALF) + (y - last)), HALF),
        assume("y lies in [0, 1]", unit(y)),
    )
    errors = [(1 - 2 * HALF + 1 - 2 * first) / 2 for first in (S.Zero, S.One)]
    surely = identity(
        "where P(y = 1) = 1 − p, the batch error after two rounds is ±½ whatever happens",
        min(map(abs, errors)),
        HALF,
    )
    step = printed(
        "the bound at n = 2, |C| = 1 and δ = 199/200",
        le(HALF, HALF / 2 + 4 * root),
        assume("L = log(1/δ) is at most 1/δ − 1", le(L, Rational(1, 199))),
        assume("root is √(L/n)", eq(2 * root**2, L) & (root > 0)),
        hint={L: Rational(2 * 5006**2, 10**10), root: Rational(5006, 10**5)},
    )
    always = show(
        "the bound is below ½ for every such L",
        HALF / 2 + 4 * root < HALF,
        *step.needs,
    )
    return Claim(
        "theorem-3.4-any-delta",
        "Theorem 3.4, as printed",
        "For any δ in (0, 1), with probability 1 − δ the batch error is at most Regret/n + "
        "4 √(log(|C|/δ)/n).",
        "refuted",
        [regret, surely, always, step],
        corrected="theorem-3.4-printed",
        remark="Harmless in practice: it fails only for a single test and δ above 0.9.",
    )


def batch_predictor_average() -> Claim:
    before, new = reals("before new")
    step = identity(
        "drawing the newest of n rules with chance 1/n, and else an older one, keeps the average",
        new / (n + 1) + (1 - 1 / (n + 1)) * (before / n),
        (before + new) / (n + 1),
    )
    return Claim(
        "batch-predictor-average",
        "Definition 3.3, as the proof of Theorem 3.4 uses it",
        "The error of the batch predictor is the average of the errors of its n rules.",
        "proved",
        [step],
    )


def theorem_3_4_sharp() -> Claim:
    return Claim(
        "theorem-3.4-sharp",
        "not in the paper: a sharper Theorem 3.4",
        "The deviation term can be √(2 log(2|C|/δ)/n), since each increment lies in an interval "
        "of length 2 that is known beforehand.",
        "proved",
        batch_bound(1, sharp_deviation()),
    )
