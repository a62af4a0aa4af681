"""From online to batch: Theorem 3.4."""

import sympy
from sympy import And, Implies, Rational, exp, log

from perfcal.verify.proofs.claims.definitions import (
    c,
    delta,
    n,
    p,
    paper_deviation,
    sharp_deviation,
    size,
    y,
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
    trust,
    unit,
)

NOTATION = (
    "C counts the tests. Z is one round's c (y − p), and m its mean given the past. Over n "
    "rounds, M sums m − Z and online sums Z. The batch predictor's E c (y − p) is called batch."
)

Z, m, M, online, error, Regret, P_one, P_any = reals("Z m M online batch Regret P_one P_any")
radius = sympy.Symbol("lambda", positive=True)


def bounded_tests() -> Fact:
    return assume("tests lie in [−1, 1]", le(abs(c), 1))


def batch_bound(
    tests: Fact, reach: int, ends: tuple[Expression, Expression], deviation: Expression, *logs: Fact
) -> list[Fact]:
    """For tests within ±reach, and increments m − Z between `ends` that are known beforehand."""
    rounds = assume("forecasts and outcomes lie in [0, 1]", unit(p, y) & eq(Z, c * (y - p)))
    small = show("each round's error is bounded", le(abs(Z), reach), tests, rounds)
    so_is_mean = trust(
        "linearity and monotonicity of expectation",
        "a bound on Z in every case bounds its mean",
        Implies(small.formula, le(abs(m), reach)),
    )
    inside = le(ends[0], m - Z) & le(m - Z, ends[1])
    increments = show("the martingale's increments lie in an interval", inside, small, so_is_mean)
    tail = 2 * exp(-2 * radius**2 / (n * (ends[1] - ends[0]) ** 2))
    azuma = trust(
        "the Azuma–Hoeffding inequality",
        "P_one is the chance that |M| > λ for one test",
        Implies(inside, le(P_one, tail)),
    )
    union = trust("the union bound", "P_any is that chance for any test", le(P_any, size * P_one))
    solved = (ends[1] - ends[0]) * sympy.sqrt(n * log(2 * size / delta) / 2)
    choice = assume("choose λ", eq(radius, solved))
    spent = identity("this λ spends exactly δ", size * tail, delta, choice)
    rare = show("the bad event is rare", le(P_any, delta), increments, azuma, union, spent)
    good = assume("outside the bad event", le(abs(M), radius))
    mixture = assume("Definition 3.3: the batch error is the average m", eq(n * error, online + M))
    promise = assume("Definition 3.2: the online guarantee", le(abs(online), Regret))
    split = show(
        "the triangle inequality", le(abs(error), (Regret + radius) / n), good, mixture, promise
    )
    simpler = show("λ/n is within the deviation term", le(radius / n, deviation), choice, *logs)
    return [rare, show("the batch bound", le(abs(error), Regret / n + deviation), split, simpler)]


def logarithms() -> list[Fact]:
    """What turns log(2C/δ) into log(C/δ)."""
    return [
        assume("C/δ is at least 2", size / delta >= 2),
        identity("the logarithm of a product", log(2 * size / delta), log(2) + log(size / delta)),
        trust(
            "that the logarithm increases",
            "compare with log 1 and log 2",
            And(le(0, log(2)), Implies(size / delta >= 2, le(log(2), log(size / delta)))),
        ),
    ]


def theorem_3_4() -> Claim:
    return Claim(
        "theorem-3.4",
        "Theorem 3.4",
        "With probability 1 − δ the batch error is at most Regret/n + 4 √(log(|C|/δ)/n), "
        "where |C|/δ ≥ 2.",
        "proved",
        batch_bound(
            bounded_tests(), 1, (sympy.S(-2), sympy.S(2)), paper_deviation(), *logarithms()
        ),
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
        "the last line of the proof of Theorem 3.4, appendix B.1",
        "8 log(2|C|/δ) ≤ 16 log(|C|/δ), for any class and any δ.",
        "refuted",
        [step],
        corrected="theorem-3.4",
        remark="Harmless in practice: the step holds when |C|/δ ≥ 2, and so whenever δ ≤ ½.",
    )


def theorem_3_4_sharp() -> Claim:
    return Claim(
        "theorem-3.4-sharp",
        "not in the paper: a sharper Theorem 3.4",
        "The deviation term can be √(2 log(2|C|/δ)/n), since each increment lies in an interval "
        "of length 2 that is known beforehand.",
        "proved",
        batch_bound(bounded_tests(), 1, (m - 1, m + 1), sharp_deviation()),
    )
