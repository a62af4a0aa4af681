"""Sums of exponentials, in which a kernel's values are exact, against Arb."""

import random
from fractions import Fraction
from functools import reduce
from operator import add, mul

import flint
import pytest

from perfcal.verify.arithmetic.reals import ExpSum, has_all_digits, intervals, is_positive

F = Fraction


def arb(value):
    return flint.arb(flint.fmpq(value.numerator, value.denominator))


def term(coefficient, q=0, *roots):
    """coefficient · exp(−q − Σ √root)"""
    return ExpSum({(F(q), tuple(map(F, roots))): F(coefficient)})


def drawn(rng):
    """A product of sums, and its value."""
    factors = []
    for _ in range(rng.randint(1, 3)):
        parts = [(constant := F(rng.randint(-3, 3), 2), arb(constant))]
        for _ in range(rng.randint(1, 3)):
            c, q = F(rng.randint(-9, 9), 4), F(rng.randint(0, 3), 2)
            roots = [F(rng.randint(1, 3))] * rng.randint(0, 1)
            truth = arb(c) * (-arb(q) - sum(arb(root).sqrt() for root in roots)).exp()
            parts.append((term(c, q, *roots), truth))
        factors.append([reduce(add, side) for side in zip(*parts, strict=True)])
    return [reduce(mul, side) for side in zip(*factors, strict=True)]


@pytest.mark.parametrize("seed", range(20))
def test_a_product_of_sums_is_told_from_numbers_just_beside_it(seed):
    with flint.ctx.workprec(400):
        value, truth = drawn(random.Random(seed))
        assert float(value * F(3)) == pytest.approx(3 * float(truth), rel=1e-15, abs=1e-100)
        for factor in (F(2, 3), F(-5)):
            mantissa, exponent = (arb(factor) * truth).mid().man_exp()
            near, step = int(mantissa) * F(2) ** int(exponent), F(1, 2**200)
            assert value.exceeds(factor, near - step) is True
            assert value.exceeds(factor, near + step) is False


def test_equal_terms_cancel_so_that_a_tie_is_decided():
    one_way, other_way = term(1, 1, 2) * term(1, 0, 3), term(1, 0, 3) * term(-1, 1, 2)
    half = one_way + other_way + F(1, 2)
    assert (half.exceeds(F(1), F(1, 2)), half.exceeds(F(1), F(1, 3))) == (False, True)


def test_a_tie_that_the_symbols_do_not_show_is_undecided():
    assert (term(1, 0, 8) + term(-1, 0, 2, 2)).exceeds(F(1), F(0)) is None  # √8 = √2 + √2


def test_an_interval_that_ends_at_0_shows_only_that_a_number_is_not_positive():
    assert is_positive(lambda bits: intervals(bits).between(-1, 0)) is False
    assert is_positive(lambda bits: intervals(bits).between(0, 1)) is None


def test_a_value_is_shown_with_all_its_digits_where_terms_nearly_cancel():
    assert float(term(1, F(1, 2**100)) + F(-1)) == pytest.approx(-(2.0**-100), rel=1e-15, abs=0)
    between = intervals(256).between
    assert has_all_digits(between(2**56, 2**56 + 1))
    assert not has_all_digits(between(2**56, 2**56 + 2))
