"""The numbers in which a promise is judged exactly, against Arb and the rules for infinities."""

import operator
from fractions import Fraction
from itertools import product
from math import inf

import flint
import pytest

from perfcal.impl.language.operators import operation
from perfcal.verify.arithmetic.extended import Extended, NoValue, Root, Unsure, exactly

F = Fraction
RATIONALS = [F(0), F(1), F(-1), F(1, 2), F(2), F(4), F(-9, 4), F(8, 27), F(1, 3)]
ROOTS = [Root(F(2)), Root(F(-2)), Root(F(8)), Root(F(1, 3)), Root(F(-4, 5))]


@pytest.fixture
def exact():
    with flint.ctx.workprec(400):
        yield Extended(256)


def arb(value):
    """The same value, or for an interval its two ends' hull."""
    if isinstance(value, Fraction):
        return flint.arb(flint.fmpq(value.numerator, value.denominator))
    if isinstance(value, Root):
        return arb(abs(value.square)).sqrt() * (1 if value.square > 0 else -1)
    low, high = (flint.arb(flint.arf(((-1) ** s * int(m), int(e)))) for s, m, e, _ in value._mpi_)
    return low.union(high)


def is_the_number(value, truth):
    return arb(value).overlaps(truth) and arb(value).rad() < 1e-60


def finite_values(exact):
    """Rationals, roots and intervals, no two of them equal."""
    intervals = [exact.exp(F(1)), exact.minus(exact.exp(F(1))), exact.log(F(2))]
    return [*RATIONALS, *ROOTS, *intervals]


def around_zero(exact):
    return exact.add(exact.log(F(2)), exact.minus(exact.log(F(2))))


def apply(exact, name, *operands, exponent=None):
    return operation(name, exact.arithmetic, exponent)(*operands)


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        *(("+", operator.add), ("*", operator.mul), ("/", operator.truediv)),
        *(("min", flint.arb.min), ("max", flint.arb.max)),
    ],
)
def test_arithmetic_on_every_pair_of_kinds(name, truth, exact):
    for a, b in product(finite_values(exact), repeat=2):
        if name != "/" or b != 0:
            assert is_the_number(apply(exact, name, a, b), truth(arb(a), arb(b))), (a, b)


@pytest.mark.parametrize(
    ("name", "exponent", "truth"),
    [
        *(("neg", None, operator.neg), ("abs", None, abs), ("exp", None, flint.arb.exp)),
        *(("sqrt", None, flint.arb.sqrt), ("log", None, flint.arb.log)),
        ("log2", None, lambda a: a.log() / flint.arb(2).log()),
        *(("**", 2, lambda a: a * a), ("**", 3, lambda a: a * a * a)),
        ("power", F(2, 3), lambda a: a ** arb(F(2, 3))),
        ("power", F(1, 100), lambda a: a ** arb(F(1, 100))),
    ],
)
def test_a_function_has_its_value_or_says_that_it_has_none(name, exponent, truth, exact):
    for a in finite_values(exact):
        if name in ("log", "log2") and a == 0:
            assert apply(exact, name, a) == -inf
        elif name in ("sqrt", "log", "log2", "power") and arb(a) < 0:
            with pytest.raises(NoValue, match=r"a (root|logarithm) of a number below 0"):
                apply(exact, name, a, exponent=exponent)
        else:
            assert is_the_number(apply(exact, name, a, exponent=exponent), truth(arb(a))), a


def test_different_numbers_are_ordered_and_equal_rationals_and_roots_tie(exact):
    for (i, a), (j, b) in product(enumerate(finite_values(exact)), repeat=2):
        if i != j or isinstance(a, Fraction | Root):
            assert apply(exact, "<", a, b) == (i != j and arb(a) < arb(b)), (a, b)
            assert apply(exact, "<=", a, b) == (i == j or arb(a) < arb(b)), (a, b)


def test_a_result_that_is_rational_stays_exact(exact):
    two, root_2, root_8 = F(2), *map(exact.sqrt, (F(2), F(8)))
    assert exact.sqrt(F(9, 4)) == F(3, 2)
    assert exact.times(root_2, exact.minus(root_8)) == -4
    assert exact.times(root_2, exact.inverse(root_8)) == F(1, 2)
    assert exact.whole_power(exact.minus(root_2), 2) == 2
    assert exact.add(root_2, F(0)) == exact.add(F(0), root_2) == Root(two)
    assert exact.times(exact.exp(two), F(0)) == exact.times(F(0), exact.exp(two)) == 0
    assert (exact.exp(F(0)), exact.log(F(1))) == (1, 0)
    for power in (-3, 0, 1, 70):
        assert isinstance(logarithm := exact.log2(two**power), Fraction)
        assert logarithm == power
    for base, degree in product((F(1), F(2, 3), F(7), F(10**9 + 1, 4)), (3, 5, 64)):
        power = exact.power(base**degree, F(2, degree) if degree % 2 else F(1, degree))
        assert isinstance(power, Fraction)
        assert power == base ** (2 if degree % 2 else 1)


def test_floor_is_a_whole_number_unless_its_interval_holds_a_jump(exact):
    for a in [*finite_values(exact), exact.exp(F(100)), exact.exp(F(-100))]:
        assert isinstance(whole := exact.floor(a), Fraction), a
        assert whole == int(arb(a).floor().unique_fmpz())
    either = exact.floor(around_zero(exact))
    assert (either.a, either.b) == (-1, 0)
    assert [exact.floor(endless) for endless in (inf, -inf)] == [inf, -inf]


def test_what_intervals_cannot_tell_is_never_guessed(exact):
    e, blur = exact.exp(F(1)), around_zero(exact)
    assert exact.less(e, e) is None
    either = apply(exact, "<", e, e)
    assert (either.a, either.b) == (0, 1)
    for function in (exact.sign, exact.inverse, exact.sqrt, exact.log):
        with pytest.raises(Unsure):
            function(blur)
    with pytest.raises(Unsure):
        exact.sign(exact.size(blur))  # it is 0, or a little more
    with pytest.raises(Unsure):
        exact.exp(F(2**20000))
    assert exact.less(exact.size(blur), F(0)) is False
    assert not exact.is_sharp(blur)
    assert all(map(exact.is_sharp, [*finite_values(exact), inf]))


def test_the_smaller_and_larger_of_overlapping_intervals_hold_both_cases(exact):
    wide, narrow = exact.near.between(0, 3), exact.near.between(1, 2)
    least, most = exact.minimum(wide, narrow), exact.maximum(wide, narrow)
    assert [(least.a, least.b), (most.a, most.b)] == [(0, 2), (1, 3)]


def test_infinities(exact):
    for a in finite_values(exact):
        sign = 0 if a == 0 else 1 if arb(a) > 0 else -1
        for endless in (inf, -inf):
            assert exact.add(a, endless) == exact.add(endless, a) == endless
            assert exact.times(a, endless) == exact.times(endless, a) == (sign and sign * endless)
            assert exact.less(a, endless) == (endless > 0) != exact.less(endless, a)
    assert (exact.add(inf, inf), exact.times(-inf, -inf), exact.inverse(-inf)) == (inf, inf, 0)
    assert (exact.exp(inf), exact.exp(-inf), exact.log(inf), exact.sqrt(inf)) == (inf, 0, inf, inf)
    assert (exact.less(inf, inf), exact.less(-inf, inf)) == (False, True)
    assert [exactly(value) for value in (inf, -inf, 0.1)] == [inf, -inf, F(0.1)]
    assert isinstance(exactly(0.1), Fraction)
    with pytest.raises(NoValue, match=r"^it is ∞ − ∞$"):
        exact.add(inf, -inf)
    with pytest.raises(NoValue, match=r"^it divides by 0$"):
        exact.inverse(F(0))


def test_logloss_counts_0_log_0_as_0(exact):
    p, y = F(1, 3), F(1, 4)
    truth = -arb(y) * arb(p).log() - arb(1 - y) * arb(1 - p).log()
    assert is_the_number(apply(exact, "logloss", p, y), truth)
    ends = product((F(0), F(1)), repeat=2)
    assert [exact.logloss(p, y) for p, y in ends] == [0, inf, inf, 0]
    for p, y in ((F(2), F(1)), (F(-1), F(0))):
        with pytest.raises(NoValue, match="a logarithm of a number below 0"):
            exact.logloss(p, y)


def test_a_value_is_shown_as_the_nearest_float(exact):
    for a in finite_values(exact):
        assert exact.nearly(a) == pytest.approx(float(arb(a)), rel=1e-15)
    assert [exact.nearly(a) for a in (F(10**400), F(-(10**400)), -inf)] == [inf, -inf, -inf]
