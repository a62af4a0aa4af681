"""Each tier on its own, since the other can hide its faults in a verdict."""

from fractions import Fraction

import mpmath
import numpy as np
import oracle
import pytest
from conftest import regret_promise
from hypothesis import given
from hypothesis import strategies as st

from perfcal.impl.language.parser import as_kernel, parse_tests
from perfcal.impl.transcript import Transcript, TranscriptArray
from perfcal.verify.arithmetic.balls import Ball
from perfcal.verify.promises.invariant import Invariant
from perfcal.verify.transcripts import defects, exact_tier, float_tier

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def repetitive(rounds=9):
    rng = np.random.default_rng(2)
    return Transcript.of(
        rng.choice([0.3, -0.7], (rounds, 3)), rng.choice([0.1, 0.6], rounds), rng.random(rounds)
    )


def exact_values(kernel, record, at, star=False):
    skeptic = exact_tier.Skeptic(as_kernel(kernel), record.dim, star, 0.0)
    for (x, p, y), asked in zip(record.rounds(), at, strict=True):
        yield skeptic.s(x, asked)
        skeptic.see(x, p, y)


@pytest.mark.parametrize("name", oracle.KERNELS)
def test_exact_values_match_the_definition_when_points_repeat(name):
    record, k = repetitive(20), oracle.KERNELS[name]
    rounds = list(record.rounds())
    expected = [
        float(sum(k(x, p, w, q) * (y - q) for w, q, y in rounds[:t]))
        for t, (x, p, _) in enumerate(rounds)
    ]
    assert list(map(float, exact_values(name, record, record.p))) == pytest.approx(expected)


def test_exponentials_multiply():
    record = Transcript.of(None, [0, 1], [1, 1])
    _, s = exact_values("(2 * rbf(p, 1)) * (3 * rbf(p, 0.5) + 5 * laplace(p, 1))", record, record.p)
    assert float(s) == pytest.approx(float(6 * mpmath.exp(-2.5) + 10 * mpmath.exp(-1.5)))


def test_a_python_feature_map_has_an_exact_diagonal():
    record = Transcript.of([3], [0.25], [1])
    (s,) = exact_values(lambda x, p: [x[0], p], record, record.p, star=True)
    assert float(s) == (9 + 1 / 16) / 4


@pytest.mark.parametrize(
    "own", [lambda x, p: [x[2], p], lambda x, p, w, q: x[2] * w[2] + p * q], ids=["map", "function"]
)
def test_python_kernels_are_given_the_right_points(own):
    found, expected = (
        Invariant(as_kernel(k), 9.0, True).judge(repetitive()) for k in (own, "tests(x[2], p)")
    )
    assert found.score == pytest.approx(expected.score)
    assert found.exact_rounds == 0


LOSSY = "tests(x[0] + 1e15 - 1e15)"


@pytest.mark.parametrize("elsewhere", [False, True])
@pytest.mark.parametrize(
    "name", [*oracle.KERNELS, "same(x[0]) + 2 * same(x[1])", LOSSY, f"{LOSSY} * rbf(p, 1)"]
)
def test_floats_enclose_the_exact_value_across_blocks(name, elsewhere, monkeypatch):
    monkeypatch.setattr(float_tier, "LEAST_ROUNDS", 2)
    monkeypatch.setattr(float_tier, "BLOCK", 2)
    record = repetitive()
    at = np.linspace(0, 1, len(record)) if elsewhere else record.p
    blocks = float_tier.enclose(as_kernel(name), record, at if elsewhere else None)
    ends = [end for _, s, _ in blocks for end in zip(s.low, s.high, strict=True)]
    for (low, high), s in zip(ends, exact_values(name, record, at), strict=True):
        assert s.exceeds(Fraction(1), Fraction(low))
        assert s.exceeds(Fraction(-1), Fraction(-high))
        assert high - low < 1e-11 or LOSSY in name


@pytest.mark.parametrize("star", [False, True])
def test_s_is_shown_at_the_forecasts_that_are_asked_for(star):
    name, record = "3 * poly(p, degree=2)", repetitive()
    at = np.linspace(0, 1, len(record))
    expected = list(map(float, exact_values(name, record, at, star)))
    assert defects.signed_s(as_kernel(name), star, record, at) == pytest.approx(expected)


def test_the_weights_of_a_product_multiply():
    record = Transcript.of([0.5, 0.25], [0.5, 0.5], [1, 1])
    _, s = exact_values("poly(x, degree=2) * poly(p, degree=2)", record, record.p)
    assert float(s) == (1 + 1 / 8) ** 2 * (1 + 1 / 4) ** 2 / 2


def test_blocks_stay_small_however_long_the_transcript():
    record = Transcript.of(np.zeros((1500, 3)), *np.zeros((2, 1500)))
    for rounds, _, _ in float_tier.enclose(as_kernel("laplace(p, 1)"), record):
        assert (rounds.stop - rounds.start) * rounds.stop <= float_tier.BLOCK
    for rounds, _, _ in float_tier.enclose(as_kernel("poly(x, 3)"), record):
        assert (rounds.stop - rounds.start) * 20 <= float_tier.BLOCK


def test_the_right_sign_at_any_forecast_passes_without_a_margin():
    for p, s in ((0, -1), (1, 1), (0.5, 1e-7), (0.5, -1e-7)):
        contract = Invariant(as_kernel("1"), 0.0 if p in (0, 1) else 1e-6)
        _, over, under = defects._defects(
            np.array([p]), Ball(np.array([s]), 1e-9), contract.tolerance
        )
        assert (over[0], under[0]) == (False, True)


def test_an_end_that_overflows_decides_nothing():
    with np.errstate(all="ignore"):
        _, over, under = defects._defects(np.ones(1), Ball(np.array([1.7e308]), 1e308), 0.0)
    assert (over[0], under[0]) == (False, False)


def test_overflows_are_quiet_and_stand_as_the_largest_float():
    record = Transcript.of([1e200] * 3, [0.5] * 3, [1, 0, 1])
    for contract in (
        Invariant(as_kernel("poly(x, 2)"), 0.0),
        regret_promise("x[0]**2", "T"),
    ):
        found = contract.judge(record)
        assert (found.verdict, found.regret[-1] > 1e308) == ("violated", True)


def test_equality_at_tolerance_zero_is_no_broken_prefix():
    assert (
        Invariant(as_kernel("1"), 0.0).judge(Transcript.of(None, [1], [1])).first_regret_violation
        is None
    )


tenths = st.integers(0, 10).map(lambda i: i / 10)


@given(st.lists(st.tuples(tenths, tenths, tenths), min_size=1, max_size=6))
def test_the_ledger_is_exact(rows):
    ledger = regret_promise("1, 3 * x[0] - p", "T / 4").referee(1)
    rulings = dict(exact_tier.rulings(ledger, [([x], p, y) for x, p, y in rows], range(9)))
    terms = [[y - p, (3 * x - p) * (y - p)] for x, p, y in (map(Fraction, row) for row in rows)]
    sums = np.cumsum(terms, axis=0)
    assert list(ledger.precisions[0][0].carried.values()) == list(sums[-1])
    assert rulings == {t: max(abs(s)) > Fraction(t, 4) for t, s in enumerate(sums, 1)}


def test_clear_regrets_need_no_exact_arithmetic():
    found = regret_promise("1, p", "1.2").judge(Transcript.of(None, [0.5] * 4, [1] * 4))
    assert (found.first_violation, found.exact_rounds) == (3, 0)


@pytest.mark.parametrize(
    ("bound", "horizon", "value"),
    [
        ("sqrt(3 * T) * sqrt(T / 3) / 7", 5, Fraction(5, 7)),
        ("sqrt(T / 9)", 1, Fraction(1, 3)),
        ("sqrt(T - 1)", 1, 0),
        ("(T - 1) * sqrt(T)", 1, 0),
        ("sqrt(T)**3 / 7", 4, Fraction(8, 7)),
        ("(1 - T)**2 / 7", 4, Fraction(9, 7)),
        ("(1 - T)**4 / 7", 3, Fraction(16, 7)),
        ("3 * (1 + log(T))", 1, 3),
    ],
)
def test_bounds_are_compared_exactly(bound, horizon, value):
    rounds = [((), 0.0, 0.0)] * (horizon - 1) + [((), 0.0, 1.0)]
    totals = (Fraction(value), value + Fraction(1, 10**50))
    referees = [regret_promise(str(total), bound).referee(0) for total in totals]
    found = [dict(exact_tier.rulings(referee, rounds, [horizon]))[horizon] for referee in referees]
    assert found == [False, True]


def test_large_multinomial_weights_are_exact():
    record = Transcript.of(None, [0.5, 0.5], [1, 1])
    _, s = exact_values("poly(p, degree=64)", record, record.p)
    assert list(s.terms.values()) == [Fraction(5, 4) ** 64 / 2]


def test_a_tiny_defect_breaks_tolerance_zero():
    record = Transcript.of([1e-72, 1e-72], [0.5, 1 - 2**-40], [1, 1])
    assert Invariant(as_kernel("linear(x)"), 0.0).judge(record).first_violation == 2


def test_a_comparison_too_close_for_floats_is_settled_exactly():
    p = np.array([0.1, np.nextafter(0.1, 0), 0.1, 0.7, 0.1])
    x = np.array([[9, 0.3], [9, 0.3], [9, 0.1], [9, 0.0], [9, 0.3]])
    found = float_tier.values_of(parse_tests("3 * (10 * p > 1), 3 * p > x[1], p"), x, p)
    exact = [(Fraction(u), Fraction(v)) for (_, u), v in zip(x, p, strict=True)]
    expected = [[3 * (10 * v > 1), 3 * v > u, v] for u, v in exact]
    np.testing.assert_allclose(found.mid.T, np.array(expected, dtype=float))
    assert found.rad.max() < 1e-14


def test_the_search_sees_a_defect_as_a_share_of_the_tolerance():
    """With the kernel 1 and p = ½ throughout, the defect is half of |Σ (y − p)| so far."""
    y = np.array([[1.0, 0, 1, 1, 0], [1, 1, 1, 1, 1]])
    games = TranscriptArray(np.empty((2, 5, 0)), np.full((2, 5), 0.5), y)
    kept, broken = defects.shares(Invariant(as_kernel("1"), 0.5).judge, 0.5, games)
    assert kept == pytest.approx([0, 0.5, 0, 0.5, 1], rel=0.02)
    assert kept.max() < 1
    assert (broken > 1).tolist() == [False, False, False, True, False]
