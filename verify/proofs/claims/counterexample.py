"""Calibrated and as bad as can be: section 5."""

import sympy
from sympy import Function, Max, Min, Piecewise, Rational

from perfcal.verify.proofs.claims.definitions import HALF, bernoulli, c, epsilon, g, h, p, risk, y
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
from perfcal.verify.results.paper import Landscape

NOTATION = (
    "On the paper's map, P(y = 1) is g(p) = p + 1/100 up to p = ½ and p − 1/100 beyond. The risk "
    "is E (y − p)², and the mixture is even between the forecasts ½ and ½ + α."
)

alpha, eta = sympy.symbols("alpha eta", positive=True)
test = Function("c", real=True)
WORST_AT = Rational(49, 100)


def R(forecast: Expression) -> Expression:
    return risk(forecast, g(forecast))


def mixed(value: Expression) -> Expression:
    """The mean over the mixture of something that depends on p and on y ~ Ber(g(p))."""
    return (
        sum(bernoulli(value.subs(p, forecast), g(forecast)) for forecast in (HALF, HALF + alpha))
        / 2
    )


def worst_risk() -> Fact:
    forecasts = assume("h is any forecast", unit(h))
    return show("no forecast has more risk than 49/100", le(R(h), R(WORST_AT)), forecasts)


def mixture_error() -> Fact:
    difference = test(HALF) - test(HALF + alpha)
    return identity("the mixture's error on a test c", mixed(test(p) * (y - p)), difference / 200)


def theorem_5_1_values() -> Claim:
    below, above = (risk(p, piece) for piece, _ in g(p).args)
    forecasts, best = assume("p is any forecast", unit(p)), Rational(1, 100)
    return Claim(
        "theorem-5.1-values",
        "the proof of Theorem 5.1",
        "The paper's map has no fixed point, its best risk is 1/100, and the even mixture of ½ "
        "and ½ + α is unbiased with risk ¼ + α/100 − α²/2.",
        "proved",
        [
            show("no forecast comes true", sympy.Ne(g(p), p, evaluate=False), forecasts),
            identity("the risk for p ≤ ½", below, -(p**2) + 49 * p / 50 + best),
            identity("the risk for p > ½", above, -(p**2) + 51 * p / 50 - best),
            identity("the risk of forecasting 0", R(sympy.S(0)), best),
            identity("the risk of forecasting 1", R(sympy.S(1)), best),
            show("no forecast does better", le(best, R(p)), forecasts),
            identity("the mixture is unbiased", mixed(y - p), 0),
            mixture_error(),
            identity(
                "the mixture's risk", mixed((y - p) ** 2), HALF**2 + alpha / 100 - alpha**2 / 2
            ),
        ],
    )


def theorem_5_1_argmax() -> Claim:
    step = printed(
        "no forecast has more risk than ½",
        le(R(p), R(HALF)),
        assume("p is any forecast", unit(p)),
        hint={p: WORST_AT},
    )
    return Claim(
        "theorem-5.1-argmax",
        "the proof of Theorem 5.1",
        "On the map in the proof, the performative risk is largest at p = ½.",
        "refuted",
        [worst_risk(), identity("51/100 ties with it", R(1 - WORST_AT), R(WORST_AT)), step],
        corrected="theorem-5.1",
        remark="The peaks are at 49/100 and 51/100, only 1/10000 higher. The lesson is unchanged.",
    )


def theorem_5_1_uniform() -> Claim:
    ramp = Max(-1, Min(1, 1 - 2 * (p - HALF) / eta))
    near, error = reals("near"), c * (g(p) - p)
    e = sympy.Symbol("e", real=True)
    named = assume("e is the error of a test c at p", eq(e, error))
    at_most = show(
        "no test errs by more than 1/100",
        le(e, Rational(1, 100)),
        named,
        assume("|c| ≤ 1", le(abs(c), 1)),
    )
    at_least = show(
        "the ramp errs by 1/100 except just above ½",
        le(Rational(1, 100) - near / 50, e),
        named,
        assume("c is a ramp from 1 at ½ to −1 at ½ + η", eq(c, ramp)),
        assume(
            "`near` marks the ramp",
            eq(near, Piecewise((1, (p > HALF) & (p < HALF + eta)), (0, True))),
        ),
    )
    step = printed(
        "the paper's mixture is ε-calibrated for the ramp",
        le(abs(mixed(ramp * (y - p))), epsilon),
        assume("ε is positive, and ½ + α is a forecast", (epsilon > 0) & (alpha <= HALF)),
        hint={epsilon: Rational(1, 1000), alpha: Rational(1, 10**6), eta: Rational(1, 10**6)},
    )
    return Claim(
        "theorem-5.1-uniform",
        "the proof of Theorem 5.1, for part 1",
        "On the map in the proof, for each ε some finite mixture of forecasts is ε-calibrated for "
        "all continuous tests with |c| ≤ 1.",
        "refuted",
        [at_most, at_least, step],
        corrected="theorem-5.1",
        remark="The theorem itself is true, since it asks only for some map. The witness here is "
        "the paper's mixture, and Coq covers every finite one. The proof fixes c before α, so it "
        "works for one test, or for all Lipschitz tests.",
    )


def theorem_5_1_gap() -> Claim:
    K = sympy.Symbol("K", positive=True)
    gap, least = R(WORST_AT) - mixed((y - p) ** 2), Rational(1, 20000)
    floor = show("the gap never closes", le(least, gap))
    no_constant = show(
        "so no constant K will do",
        K * alpha < gap,
        floor,
        assume("α is small enough", K * alpha < least),
    )
    step = printed(
        "the gap is at most K α",
        le(gap, K * alpha),
        assume("½ + α is a forecast", alpha <= HALF),
        hint={K: 1000, alpha: Rational(1, 10**8)},
    )
    return Claim(
        "theorem-5.1-gap",
        "the proof of Theorem 5.1, for part 2",
        "On the map in the proof, the mixture's risk is within O(α) of the worst risk.",
        "refuted",
        [worst_risk(), no_constant, step],
        corrected="theorem-5.1",
        remark="The shortfall tends to 1/10000, beside a risk of ¼. The lesson is unchanged.",
    )


def theorem_5_1() -> Claim:
    L = sympy.Symbol("L", positive=True)
    lipschitz = assume("c is L-Lipschitz", le(abs(test(HALF) - test(HALF + alpha)), L * alpha))
    nearly_worst = le(R(h) - Rational(1, 10000), mixed((y - p) ** 2))
    return Claim(
        "theorem-5.1",
        "Theorem 5.1",
        "A perfectly calibrated predictor can have the worst risk: take g(p) = p and f = ½. On the "
        "paper's map this holds for L-Lipschitz tests, and up to 1/10000 of risk.",
        "proved",
        [
            identity("with g(p) = p, f = ½ has no error", bernoulli(c * (y - HALF), HALF), 0),
            show("with g(p) = p, no h has more risk", le(risk(h, h), risk(HALF, HALF))),
            show(
                "on the paper's map the error is at most Lα/200",
                le(abs(mixed(test(p) * (y - p))), L * alpha / 200),
                mixture_error(),
                lipschitz,
            ),
            show(
                "on the paper's map the risk is within 1/10000 of the worst",
                nearly_worst,
                worst_risk(),
                assume("α is at most 1/50", alpha <= Rational(1, 50)),
            ),
        ],
    )


def bins_impossible() -> Claim:
    q, low, high = reals("q low high")
    drift = [
        identity(f"the mean of y − p {side} ½", piece - p, sign * Rational(1, 100))
        for (piece, _), side, sign in zip(g(p).args, ("up to", "above"), (1, -1), strict=True)
    ]
    errors = assume(
        "so if f is above ½ with chance q, the bins err by",
        eq(low, (1 - q) / 100) & eq(high, -q / 100),
    )
    return Claim(
        "bins-impossible",
        "not in the paper: why its tests must be continuous",
        "In the counterexample every predictor, randomised or not, errs by at least 1/200 on "
        "1[p ≤ ½] or on 1[p > ½].",
        "proved",
        [
            *drift,
            show("one of them is large", le(Rational(1, 200), Max(abs(low), abs(high))), errors),
        ],
    )


def calibration_forces_risk() -> Claim:
    away, forecasts = abs(p - HALF), assume("p is any forecast", unit(p))
    error, mean_risk, distance = reals("error risk distance")
    pointwise = [
        show("the error on p − ½", eq((p - HALF) * (g(p) - p), -away / 100), forecasts),
        show("the risk at p", le(HALF**2 - Rational(48, 100) * away, R(p)), forecasts),
    ]
    averaged = show(
        "so the risk is nearly ¼",
        le(HALF**2 - 48 * epsilon, mean_risk),
        assume(
            "average both, with distance = E |p − ½|",
            eq(error, -distance / 100) & le(HALF**2 - Rational(48, 100) * distance, mean_risk),
        ),
        assume("f is ε-calibrated for p − ½", le(abs(error), epsilon)),
    )
    return Claim(
        "calibration-forces-risk",
        "not in the paper: Theorem 5.1 for every predictor",
        "On the paper's map, every predictor that is ε-calibrated for p − ½ has risk at least "
        "¼ − 48ε.",
        "proved",
        [*pointwise, averaged],
    )


def landscape() -> Landscape:
    """The map and its risk, for drawing."""
    grid = sorted([*(Rational(i, 100) for i in range(101)), HALF + Rational(1, 10**9)])
    return {
        "forecasts": [float(forecast) for forecast in grid],
        "mean_outcomes": [float(g(forecast)) for forecast in grid],
        "risks": [float(R(forecast)) for forecast in grid],
    }
