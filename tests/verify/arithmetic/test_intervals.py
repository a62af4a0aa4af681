"""The exact tier's enclosures, against Arb."""

import operator
import random
from fractions import Fraction

import flint
import pytest
from conftest import ROOT, audit_with_rows
from mpmath import iv, libmp

import perfcal
from perfcal.verify.arithmetic.reals import intervals


def arb(value):
    return flint.arb(flint.fmpq(value.numerator, value.denominator))


def holds(interval, truth):
    low, high = (
        flint.arb(flint.arf(((-1) ** s * int(m), int(e)))) for s, m, e, _ in interval._mpi_
    )
    return not (low > truth or high < truth)


def arguments(bits, count):
    """Tiny ones, ones whose exp or log is nearly a short binary number, and ordinary ones."""
    rng = random.Random(bits)
    for _ in range(count):
        tiny = Fraction(rng.randint(1, 99), 2 ** rng.randint(bits // 4, 2 * bits))
        with flint.ctx.workprec(4 * bits):
            mantissa, exponent = flint.arb(rng.randint(2, 999)).log().mid().man_exp()
        near = Fraction(int(mantissa)) * Fraction(2) ** int(exponent)
        yield from (
            tiny,
            1 + tiny,
            1 - tiny / 100,
            Fraction(round(near * 2 ** (bits - 4)), 2 ** (bits - 4)),
        )
        yield from (
            Fraction(rng.random() * 10 ** rng.randint(-3, 9)),
            Fraction(rng.randint(1, 99), 7),
        )


@pytest.mark.parametrize(("bits", "count"), [(64, 1500), (256, 200), (4096, 3)])
def test_every_operation_encloses_the_truth_and_tightly(bits, count):
    numbers, before = intervals(bits), Fraction(1, 3)
    with flint.ctx.workprec(6 * bits):
        for q in arguments(bits, count):
            a, b = numbers.number(q), numbers.number(before)
            found = [(a, arb(q)), (numbers.exp(-a), (-arb(q)).exp()), (a**7, arb(q) ** 7)]
            found += [
                (getattr(numbers, f)(a), getattr(arb(q), f)()) for f in ("exp", "log", "sqrt")
            ]
            found += [
                (f(a, b), arb(f(q, before)))
                for f in (operator.add, operator.sub, operator.mul, operator.truediv)
            ]
            found += [
                (numbers.minimum(a, b), arb(min(q, before))),
                (numbers.maximum(a, b), arb(max(q, before))),
            ]
            assert all(holds(*pair) for pair in found), q
            assert numbers.exp(-a).delta.b * 2 ** (bits - 8) < 1
            assert numbers.log(a).delta.b * 2 ** (bits - 8) < 1 + abs(numbers.log(a)).b
            before = q


@pytest.mark.parametrize("value", [0, -1])
def test_a_logarithm_needs_a_positive_number(value):
    with pytest.raises(ValueError, match="not a positive number"):
        intervals(64).log(intervals(64).number(value))


@pytest.mark.parametrize("units", [-3, 3])
def test_a_logarithm_is_enclosed_even_if_mpmath_proposes_a_wrong_one(units, monkeypatch):
    def wrong(x, bits, rounding):
        factor = libmp.from_man_exp(2**bits + 2 * units, -bits)
        return libmp.mpf_mul(right(x, bits, rounding), factor, bits, rounding)

    right, numbers = libmp.mpf_log, intervals(64)
    monkeypatch.setattr(libmp, "mpf_log", wrong)
    with flint.ctx.workprec(400):
        for q in arguments(64, 20):
            found = numbers.log(numbers.number(q))
            assert holds(found, arb(q).log())
            assert found.delta.b * 2**56 < 1 + abs(found).b


def test_the_same_arguments_show_a_bound_that_is_rounded_to_nearest():
    def careless(q):
        x = libmp.from_rational(q.numerator, q.denominator, 300)
        return iv.make_mpf((libmp.mpf_exp(x, 64, "n"),) * 2)

    with flint.ctx.workprec(400):
        assert not all(holds(careless(q), arb(q).exp()) for q in arguments(64, 3))


@pytest.mark.parametrize("scale", ["1", "2**64"])
@pytest.mark.parametrize(("name", "first"), [("breaks", 4), ("keeps", None)])
def test_near_ties_are_decided_rightly(name, first, scale):
    log, kernel = ROOT / f"tests/cases/logs/near_tie_{name}.csv", f"{scale} * rbf(x, width=1)"
    tolerance = 0 if scale == "1" else 1e-6
    found = audit_with_rows(
        log, forecast="p", outcome="y", features="x", kernel=kernel, tolerance=tolerance
    )
    assert (found.first_violation, perfcal.recheck(found).verdict) == (first, "confirmed")
    assert (found.max_defect > tolerance) == bool(first)
