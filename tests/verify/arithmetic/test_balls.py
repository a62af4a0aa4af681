import operator
from fractions import Fraction
from itertools import accumulate, product
from math import floor

import flint
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from perfcal.impl.language.kernel import FeatureMap, KernelFunction
from perfcal.impl.language.operators import OPERATORS, operation
from perfcal.verify.arithmetic.balls import BALL_KERNELS, BALLS, LIBM, Ball
from perfcal.verify.arithmetic.tight_balls import (
    TIGHT,
    is_not_positive,
    is_positive,
    one_round_late,
    root_of_non_negative,
    running_peaks,
    running_sums,
)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

mids = st.floats(-4, 4) | st.floats(allow_nan=False, allow_infinity=False)


@st.composite
def balls(draw, mids=mids):
    """A ball, and a true value on its edge."""
    mid = draw(mids)
    rad = abs(mid) * draw(st.sampled_from([0, 1e-16, 1e-3, 0.9])) + draw(st.sampled_from([0, 0, 2]))
    return Ball(np.float64(mid), rad), Fraction(mid) + draw(st.sampled_from([-1, 1])) * Fraction(
        rad
    )


def holds(ball, value):
    """No end may exclude the value. An end that is NaN excludes nothing."""
    return not (float(ball.low) > value or float(ball.high) < value)


@pytest.mark.parametrize("name", ["add", "sub", "mul", "truediv", "min", "max"])
@given(balls(), balls())
def test_operations_enclose_the_truth(name, left, right):
    (a, u), (b, v) = left, right
    if name != "truediv" or v:
        on_balls = operation(name, BALLS) if name in OPERATORS else getattr(operator, name)
        assert holds(on_balls(a, b), {"min": min, "max": max}.get(name, on_balls)(u, v))


@given(balls(), st.integers(0, 9))
def test_powers_enclose_the_truth(drawn, power):
    assert holds(abs(-drawn[0]) ** power, abs(drawn[1]) ** power)


@given(st.lists(balls(), min_size=1, max_size=30))
def test_sums_enclose_the_truth(drawn):
    ball = Ball(np.array([b.mid for b, _ in drawn]), np.array([b.rad for b, _ in drawn]))
    totals = np.cumsum([value for _, value in drawn])
    assert holds(ball.sum(), totals[-1])
    assert all(holds(ball.cumsum()[i], total) for i, total in enumerate(totals))


def test_long_sums_allow_for_roundings_that_all_go_one_way():
    terms = Ball(np.array([1.0] + [2.0**-53] * 1000))
    assert holds(terms.cumsum()[-1], 1 + Fraction(1000, 2**53))
    columns = Ball(np.stack([terms.mid, terms.mid], axis=1))
    assert holds(columns.sum(0)[0], 1 + Fraction(1000, 2**53))


def arb(value):
    return flint.arb(flint.fmpq(*Fraction(value).as_integer_ratio()))


@pytest.mark.parametrize("name", ["exp", "log", "sqrt"])
@given(balls(st.floats(-800, 800)))
def test_functions_enclose_the_truth(name, drawn):
    ball = operation(name, BALLS)(drawn[0])
    with flint.ctx.workprec(300):
        truth = getattr(arb(drawn[1]), name)()
        assert not flint.arb(float(ball.low)) > truth
        assert not flint.arb(float(ball.high)) < truth


def test_numpy_is_as_accurate_here_as_certificates_assume():
    points = np.random.default_rng(0).uniform(-700, 700, 2000) / np.repeat([1, 700], 1000)
    with flint.ctx.workprec(200):
        for name, xs in (("exp", points), ("log", np.exp(points))):
            for x, found in zip(xs, getattr(np, name)(xs), strict=True):
                assert abs(arb(found) / getattr(arb(x), name)() - 1) < LIBM / 8


def test_a_ball_without_its_radius_would_miss():
    third = Ball.of(Fraction(1, 3))
    assert Fraction(float(third.mid)) != Fraction(1, 3)
    assert holds(third * Ball(3.0) - 1, 0)
    assert not holds(
        Ball((Ball(0.1) + Ball(0.2) - Ball(0.3)).mid), Fraction(0.1) + Fraction(0.2) - Fraction(0.3)
    )


@pytest.mark.parametrize(
    "value", [Fraction(1, 3), Fraction(10**300), Fraction(1, 10**400), Fraction(2**1023)]
)
def test_a_constant_that_is_no_float_gets_a_radius(value):
    for signed in (value, -value, value * 10**20, -value * 10**20, 2 * value, -2 * value):
        ball = Ball.of(signed)
        if abs(signed) < 2**1023:
            assert abs(Fraction(ball.mid) - signed) <= ball.rad < abs(signed) / 1e15 + 1e-150
        else:
            assert (np.isnan(ball.mid), ball.rad) == (True, np.inf)
    assert Ball.of(Fraction(3, 8)).rad == Ball(np.ones(2))[0].rad == 0


def test_radii_are_summed_with_their_own_rounding_allowed_for():
    radii = np.array([1.0] + [2.0**-53] * 1000)
    wide = Ball(np.zeros((1001, 2)), np.stack([radii, 0 * radii], axis=1)).sum(0)
    assert holds(wide[0], 1 + Fraction(1000, 2**53))
    assert holds(Ball(0 * radii, radii).cumsum()[-1], 1 + Fraction(1000, 2**53))
    assert wide.rad[1] < 1e-100


def test_underflow_is_allowed_for():
    assert holds(Ball(np.float64(0)) / Ball(1e-100), 0)
    assert holds(Ball(np.float64(0)) / Ball(100.0, 99.0), 0)
    assert BALLS.exp(Ball(np.float64(-800), 1.0)).rad > 0


@pytest.mark.parametrize("error", [-LIBM, LIBM])
@pytest.mark.parametrize("rad", [0, 1e-3, 1, 3])
def test_exp_may_be_as_wrong_as_is_assumed(error, rad, monkeypatch):
    exp = np.exp
    monkeypatch.setattr(np, "exp", lambda x: exp(x) * (1 + error))
    ball = BALLS.exp(Ball(np.float64(0), rad))
    assert ball.low <= exp(-rad) <= exp(rad) <= ball.high


@pytest.mark.parametrize("error", [-LIBM, LIBM])
def test_log_may_be_as_wrong_as_is_assumed(error, monkeypatch):
    log = np.log
    monkeypatch.setattr(np, "log", lambda x: log(x) * (1 + error))
    assert holds(BALLS.log(Ball(np.float64(1e10))), log(1e10))


# Numbers that multiply and add without rounding, beside those that do not.
plain_mids = st.sampled_from([0.0, 1.0, -1.0, 0.5, 3.0, 0.1, 2.0**-140, 2.0**24 + 1, 5e-324]) | mids
TRUTH = {
    **{"+": operator.add, "*": operator.mul, "min": min, "max": max},
    **{"<": operator.lt, "<=": operator.le},
}


def encloses(ball, value):
    """By the radius itself, with no slack: a radius of 0 claims that the value is exact."""
    known = np.isfinite(ball.mid) and np.isfinite(ball.rad)
    return not known or abs(Fraction(float(ball.mid)) - value) <= Fraction(float(ball.rad))


@pytest.mark.parametrize("name", TRUTH)
@given(st.lists(balls(plain_mids), min_size=2, max_size=8))
def test_tight_operations_enclose_the_truth(name, drawn):
    for (a, u), (b, v) in product(drawn, repeat=2):
        assert encloses(operation(name, TIGHT)(a, b), TRUTH[name](u, v))


@given(st.lists(balls(plain_mids), min_size=2, max_size=30))
def test_running_sums_go_on_from_a_ball(drawn):
    ball = Ball(np.array([b.mid for b, _ in drawn]), np.array([1.0 * b.rad for b, _ in drawn]))
    found, totals = running_sums(ball[:1], ball[1:]), np.cumsum([value for _, value in drawn])
    assert all(encloses(found[i], total) for i, total in enumerate(totals[1:]))


@given(balls(plain_mids))
def test_the_root_of_what_cannot_be_negative_encloses_the_truth(drawn):
    root = root_of_non_negative(TIGHT.sqrt, abs(drawn[0]))
    if np.isfinite(root.rad):
        mid, rad = Fraction(float(root.mid)), Fraction(float(root.rad))
        assert max(mid - rad, 0) ** 2 <= abs(drawn[1]) <= (mid + rad) ** 2
    else:
        assert abs(drawn[0].mid) > 1e300


@pytest.mark.parametrize("name", TRUTH)
@pytest.mark.parametrize("broken", [Ball(np.nan, np.nan), Ball(np.float64(1), np.inf)])
def test_no_operation_hides_a_term_without_a_value(name, broken):
    for other in (Ball(np.float64(0)), Ball(np.float64(9), 1.0)):
        assert not np.isfinite(operation(name, TIGHT)(broken, other).rad)
        assert not np.isfinite(operation(name, TIGHT)(other, broken).rad)
    assert not np.isfinite(TIGHT.whole_power(broken, 0).rad)


def is_inside(truth, ball):
    """For a truth from Arb. By the radius itself, and a ball that is not finite claims nothing."""
    if not (np.isfinite(ball.mid) and np.isfinite(ball.rad)):
        return True
    return truth.is_finite() and not abs(truth - arb(float(ball.mid))) > arb(float(ball.rad))


FUNCTIONS = [
    *(("sqrt", None, flint.arb.sqrt), ("log", None, flint.arb.log), ("exp", None, flint.arb.exp)),
    ("log2", None, lambda a: a.log() / flint.arb(2).log()),
    ("power", Fraction(2, 3), lambda a: a ** arb(Fraction(2, 3))),
    *(("**", n, lambda a, n=n: a**n) for n in (0, 1, 2, 5)),
]
NUMBERS = [0.0, 1.0, -1.0, 0.25, 0.1, 2.0, 9.0, 1 + 2.0**-30, 2.0**24 + 1]


def edges(mids):
    """Balls around each of these, with a true value on either edge."""
    for mid, rad, side in product(mids, (0.0, 2.0**-40, 2.0**-4), (-1, 1)):
        yield Ball(np.float64(mid), np.float64(rad)), Fraction(mid) + side * Fraction(rad)


@pytest.mark.parametrize("arithmetic", [BALLS, TIGHT], ids=["plain", "tight"])
@pytest.mark.parametrize(("name", "exponent", "truth"), FUNCTIONS)
def test_a_function_encloses_the_truth_and_little_else(name, exponent, truth, arithmetic):
    with flint.ctx.workprec(300):
        for ball, value in edges(NUMBERS):
            found = operation(name, arithmetic, exponent)(ball)
            assert is_inside(truth(arb(value)), found), (ball.mid, ball.rad)
            if 0 < ball.mid < 10:
                assert found.rad < (100 * ball.rad + 1e-12) * (1 + abs(found.mid))


def test_logloss_encloses_the_truth_and_counts_0_log_0_as_0():
    chances = [-0.5, 0.0, 0.03, 0.25, 0.97, 1.0, 1.5]
    with flint.ctx.workprec(300):
        for (p, true_p), (y, true_y) in product(edges(chances), edges([0.0, 0.3, 1.0])):
            halves = ((true_y, true_p), (1 - true_y, 1 - true_p))
            truth = -sum(arb(weight) * arb(chance).log() for weight, chance in halves if weight)
            found = BALLS.logloss(p, y)
            assert is_inside(truth if 0 <= true_p <= 1 else flint.arb("nan"), found)
            if p.rad == y.rad == 0 and 0 <= p.mid <= 1 and truth.is_finite():
                assert found.rad < 1e-12


def test_a_weighted_log_encloses_the_truth_and_is_0_without_weight():
    with flint.ctx.workprec(300):
        for (p, true_p), (y, true_y) in product(edges([-0.5, 0.0, 0.03, 2.0]), edges([0.0, 1.0])):
            truth = arb(true_y) * arb(true_p).log() if true_y else arb(0)
            found = BALLS.weighted_log(p, y)
            assert is_inside(truth if true_p >= 0 else flint.arb("nan"), found)
            if y.mid == y.rad == 0 and p.mid >= p.rad:
                assert (found.mid, found.rad) == (0, 0)
            elif p.mid > 0 and p.rad == y.rad == 0:
                assert found.rad < 1e-12


def test_floor_is_exact_unless_the_ball_holds_a_jump():
    for mid, rad in product([-1.0, -0.5, 0.0, 0.97, 2.0, 2.03], [0.0, 2.0**-40, 2.0**-4, 2.5]):
        found = BALLS.floor(Ball(np.float64(mid), np.float64(rad)))
        low, high = (floor(Fraction(mid) + side * Fraction(rad)) for side in (-1, 1))
        assert encloses(found, low)
        assert encloses(found, high)
        if low == high:
            assert found.rad == 0
        else:
            assert found.rad < rad + 1.001  # a jump adds 1, and rounding a little more
    for mid, rad in product([np.inf, np.nan], [0.0, 1.0]):
        assert not np.isfinite(BALLS.floor(Ball(np.float64(mid), np.float64(rad))).rad)


def test_peaks_and_late_terms_run_along_the_last_axis():
    rng = np.random.default_rng(0)
    mid, rad = rng.integers(-8, 8, (20, 6)) / 4, rng.choice([0.0, 0.0, 3.0], (20, 6))
    rad[0] = 0  # one row is exact, and so must its peaks be
    truth = mid + rad * rng.choice([-1, 1], (20, 6))
    before, terms = Ball(mid[:, :1], rad[:, :1]), Ball(mid[:, 1:], rad[:, 1:])
    peaks, late = running_peaks(before, terms), one_round_late(before, terms)
    true_peaks = np.array([list(accumulate(row, max))[1:] for row in truth])
    assert (abs(peaks.mid - true_peaks) <= peaks.rad).all()
    assert not peaks.rad[0].any()
    assert (late.mid.tolist(), late.rad.tolist()) == (mid[:, :-1].tolist(), rad[:, :-1].tolist())


@pytest.mark.parametrize("arithmetic", [BALLS, TIGHT], ids=["plain", "tight"])
@pytest.mark.parametrize("name", ["<", "<="])
def test_a_comparison_is_certain_just_where_the_balls_allow(name, arithmetic):
    for (a, u), (b, v) in product(edges([-1.0, 0.0, 0.1, 0.11, 1.0]), repeat=2):
        found = operation(name, arithmetic)(a, b)
        assert encloses(found, TRUTH[name](u, v))
        if a.rad == b.rad == 0 or abs(a.mid - b.mid) > a.rad + b.rad:
            assert found.rad == 0
        else:
            assert (found.mid, found.rad) == (0.5, 0.5)


@pytest.mark.parametrize(
    ("name", "exponent", "operands", "value"),
    [
        *(("+", None, (0.5, 3.0), 3.5), ("*", None, (0.5, 3.0), 1.5), ("**", 3, (0.5,), 0.125)),
        *(("*", None, (0.1, 1.0), 0.1), ("*", None, (1.0, 0.1), 0.1), ("sqrt", None, (9.0,), 3)),
        *(("*", None, (0.0, 0.1), 0), ("*", None, (0.1, 0.0), 0), ("sqrt", None, (0.0,), 0)),
        *(("power", Fraction(1, 3), (end,), end) for end in (0.0, 1.0)),
        *(("log2", None, (2.0**power,), power) for power in (-3, 0, 5)),
    ],
)
def test_what_needs_no_rounding_gets_no_radius(name, exponent, operands, value):
    found = operation(name, TIGHT, exponent)(*(Ball(np.float64(a)) for a in operands))
    assert (found.mid, found.rad) == (value, 0)


def test_the_clearly_larger_ball_keeps_its_own_radius():
    low, high = Ball(np.float64(0), 0.25), Ball(np.float64(1))
    assert TIGHT.maximum(low, high).rad == TIGHT.maximum(high, low).rad == 0


def test_the_root_of_what_may_be_0_has_a_value_and_the_root_of_0_is_exact():
    zero, maybe, clear = (
        root_of_non_negative(TIGHT.sqrt, Ball(np.float64(mid), np.float64(rad)))
        for mid, rad in ((0, 0), (0, 1e-8), (0.25, 0))
    )
    assert [(zero.mid, zero.rad), (clear.mid, clear.rad)] == [(0, 0), (0.5, 0)]
    assert (maybe.mid, maybe.rad) == (0, pytest.approx(1e-4))


def test_a_distance_encloses_its_root_even_where_the_square_may_be_below_0():
    with flint.ctx.workprec(300):
        for square, value in edges([0.0, 0.25, 2.0]):
            found = BALL_KERNELS.laplace(square)
            assert is_inside((-arb(max(value, 0)).sqrt()).exp(), found)
            assert found.rad < 2 * square.rad**0.5 + 1e-12


def test_sums_run_along_the_last_axis_and_stay_narrow():
    rows = Ball.stack([Ball(np.array([0.1, 0.2, 1e-9]), 1e-10), Ball(np.float64(3), 2e-10)], 3)
    sums, totals = rows.cumsum(), rows.sum()
    assert sums.mid == pytest.approx(np.array([[0.1, 0.3, 0.3], [3, 6, 9]]))
    assert sums.rad == pytest.approx(1e-10 * np.array([[1, 2, 3], [2, 4, 6]]), rel=1e-3)
    assert totals.rad == pytest.approx(sums.rad[:, -1], rel=1e-3)
    carried = running_sums(Ball(np.ones((2, 1)), np.full((2, 1), 1e-10)), rows)
    assert carried.mid == pytest.approx(sums.mid + 1)
    assert carried.rad == pytest.approx(sums.rad + 1e-10, rel=1e-3)


def test_a_product_is_exact_only_if_both_factors_are_short():
    three, tenth = Ball(np.float64(3)), Ball(np.float64(0.1))
    assert encloses(TIGHT.multiply(three, tenth), 3 * Fraction(0.1))
    assert encloses(TIGHT.multiply(tenth, three), 3 * Fraction(0.1))


@pytest.mark.parametrize(
    ("mid", "rad", "positive", "not_positive"),
    [
        *((2, 1, True, False), (1, 1, False, False), (0, 0, False, True), (-1, 1, False, True)),
        *((-1, 2, False, False), (-np.inf, np.inf, False, False), (np.nan, 0, False, False)),
    ],
)
def test_a_sign_is_certain_only_if_the_whole_ball_has_it(mid, rad, positive, not_positive):
    ball = Ball(np.float64(mid), np.float64(rad))
    assert (is_positive(ball), is_not_positive(ball)) == (positive, not_positive)


@pytest.mark.parametrize("rad", [0.25, 0.5, 1.0])
def test_balls_that_overlap_are_never_ordered(rad):
    found = TIGHT.less(Ball(np.float64(0), rad), Ball(np.float64(0.1), rad))
    assert (found.mid, found.rad) == (0.5, 0.5)


def test_a_user_s_own_kernel_is_called_at_each_point_or_pair():
    x, p = np.array([[1.0, 2], [3, 4]]), np.array([0.25, 0.5])
    now = [Ball(x[:, :1]), Ball(x[:, 1:])], Ball(p[:, None])
    past = [Ball(x[:, 0]), Ball(x[:, 1])], Ball(p)
    function = KernelFunction(lambda x, p, x2, p2: x @ [1, 10] + 100 * p + 1000 * (x2[1] + p2))
    assert BALL_KERNELS.own(function, now, past).mid.tolist() == [[2296, 4546], [2343, 4593]]
    features = BALL_KERNELS.own(FeatureMap(lambda x, p: [*x, p]), past)
    assert [feature.mid.tolist() for feature in features] == [[1, 3], [2, 4], [0.25, 0.5]]
