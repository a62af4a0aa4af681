from fractions import Fraction

import mpmath
import numpy as np
import oracle
import pytest
from conftest import regret_promise
from hypothesis import given, settings
from hypothesis import strategies as st

from perfcal import K29, Adversary, InputError, K29Star, Phase
from perfcal.impl.language.parser import as_kernel
from perfcal.impl.language.terms import TERMS
from perfcal.impl.transcript import Transcript
from perfcal.verify.arithmetic import reals
from perfcal.verify.certificates import evidence
from perfcal.verify.promises.invariant import Invariant
from perfcal.verify.transcripts import exact_tier, float_tier, judgement
from perfcal.verify.transcripts.kernel_validity import NotAKernel, require_kernel

units = st.sampled_from([0.0, 1.0, 0.5]) | st.floats(0, 1)


def transcripts(features, values=units):
    rounds = st.tuples(st.lists(features, min_size=3, max_size=3), values, values)
    return st.lists(rounds, min_size=1, max_size=6).map(
        lambda rows: Transcript.of(*zip(*rows, strict=True))
    )


def first(flags):
    return next((t for t, flag in enumerate(flags, 1) if flag), None)


def nudged(value, ulps):
    for _ in range(abs(ulps)):
        value = np.nextafter(value, np.sign(ulps) * np.inf)
    return max(float(value), 0.0)


def tolerances_near(defects):
    return [nudged(float(d), ulps) for d in defects if d < 1e300 for ulps in (-3, -1, 0, 1, 3)]


def invariant(kernel, tolerance=1e-6, star=False):
    return Invariant(as_kernel(kernel), tolerance, star)


@pytest.mark.parametrize("name", oracle.KERNELS)
@settings(max_examples=12)
@given(
    transcripts(st.integers(-9, 9).map(lambda i: i / 10), st.integers(0, 20).map(lambda i: i / 20)),
    st.booleans(),
)
def test_verdicts_match_the_definition_within_ulps_of_the_tolerance(name, record, star):
    trace = oracle.trace(name, record.rounds(), star)
    defects = [d if name in oracle.RATIONAL or abs(d) > 1e-250 else 0 for d, _, _ in trace]
    for tolerance in [0.0, 1e-6, *tolerances_near([max(defects)])]:
        found = invariant(name, tolerance, star).judge(record)
        assert found.first_violation == first(d > tolerance for d in defects)
        assert found.first_undecided is None


@pytest.mark.parametrize("name", oracle.KERNELS)
@settings(max_examples=8)
@given(
    transcripts(st.floats(-1, 1) | st.sampled_from([0.0, 1e-320, 1e-160, 1e8, -1e155, 1e300])),
    st.booleans(),
)
def test_the_float_tier_never_disagrees_with_the_exact_one(name, record, star):
    scores = invariant(name, 0.0, star).judge(record).score
    for tolerance in [0.0, 1e-300, 1e300, *tolerances_near([scores.max()])]:
        contract = invariant(name, tolerance, star)
        rulings = dict(exact_tier.rulings(contract.skeptic(3), record.rounds(), range(9)))
        found = contract.judge(record)
        if None not in rulings.values():
            assert (found.first_violation, found.first_undecided) == (first(rulings.values()), None)
        assert rulings.get(found.first_violation) is not False


@pytest.mark.parametrize("star", [False, True])
@pytest.mark.parametrize("name", oracle.KERNELS)
def test_blocks_join_up_and_prefixes_match_the_gram_matrix(name, star, monkeypatch):
    monkeypatch.setattr(float_tier, "LEAST_ROUNDS", 1)
    monkeypatch.setattr(float_tier, "BLOCK", 400 if name in oracle.TRANSCENDENTAL else 30)
    x, _ = Adversary([Phase(6, features="few"), Phase(8, features="axes")], dim=3).game()
    record = Transcript.of(x, *np.random.default_rng(1).random((2, 14)))
    defects, norms, spreads = np.array(oracle.trace(name, record.rounds(), star), dtype=float).T
    slack = 2 * 0.001 * np.arange(1, 15)
    found = invariant(name, 0.001, star).judge(record)
    assert found.score == pytest.approx(defects, rel=1e-9, abs=1e-12)
    assert found.regret == pytest.approx(np.sqrt(norms), rel=1e-6)
    assert found.bound == pytest.approx(np.sqrt(spreads + slack))
    assert found.first_regret_violation == first(norms > spreads + slack)


@pytest.mark.parametrize("kind", [K29, K29Star])
@pytest.mark.parametrize("name", oracle.KERNELS)
def test_a_clear_pass_needs_no_exact_arithmetic_and_keeps_every_prefix(name, kind):
    record = Adversary([Phase(8), Phase(6, "fractional", "few")], dim=3).play(kind(name))
    found = invariant(name, 1e-9, kind is K29Star).judge(record)
    assert (found.verdict, found.exact_rounds, found.first_regret_violation) == ("holds", 0, None)
    for t, (_, norm, spread) in enumerate(oracle.trace(name, record.rounds(), kind is K29Star), 1):
        assert norm - spread <= 2e-9 * t


def test_a_clear_violation_needs_no_exact_arithmetic():
    for p, y in ((0.25, 1), (0.25, 0), (0, 1), (1, 0)):
        found = invariant("4", 0.5).judge(Transcript.of(None, [p, p], [y, y]))
        assert (found.verdict, found.first_violation, found.exact_rounds) == (
            ("violated", 2, 0) if (p, y) != (0.25, 0) else ("holds", None, 0)
        )


def test_the_ends_pass_at_tolerance_zero_without_exact_arithmetic():
    found = invariant("1", 0.0).judge(Transcript.of(None, [0, 1, 1, 0], [1, 1, 0, 0]))
    assert (found.verdict, found.worst, found.exact_rounds) == ("holds", 0, 2)


def test_cancellation_that_floats_lose_is_caught():
    record = Transcript.of([1e20, 1, 1e20, 1], [0.5, 0, 0.5, 0.5], [1, 1, 0, 0])
    *_, (_, s, _) = float_tier.enclose(as_kernel("linear(x)"), record)
    assert s.mid[-1] == 0
    assert list(exact_tier.rulings(invariant("linear(x)").skeptic(1), record.rounds(), [4])) == [
        (4, True)
    ]
    assert not (s.high[-1] < 1)


def test_an_overflow_is_settled_exactly_and_reported_as_a_number():
    found = invariant("linear(x)").judge(Transcript.of([1e200] * 3, [0, 1, 0.5], [1, 1, 1]))
    assert (found.first_violation, found.score[1]) == (3, 0)
    assert np.isfinite([found.score, found.regret, found.bound]).all()
    assert found.worst > 1e308


def test_equal_exponentials_cancel_exactly():
    record = Transcript.of([-1, 1, 0], [0, 1, 0.5], [0.5, 0.5, 1])
    assert invariant("rbf(x, width=1)", 0.0).judge(record[::2]).verdict == "violated"
    skeptic = invariant("rbf(x, width=1)", 0.0).skeptic(1)
    assert list(exact_tier.rulings(skeptic, record.rounds(), [3])) == [(3, False)]


def test_intervals_that_stay_too_wide_are_undecided(monkeypatch):
    record = Transcript.of(None, [0, 0.5, 0.5], [1, 0.5, 0.5])
    tolerance = float(mpmath.exp(-0.125) / 2)
    assert invariant("rbf(p, width=1)", tolerance).judge(record).verdict != "undecided"
    monkeypatch.setattr(reals, "PRECISIONS", (20,))
    found = invariant("rbf(p, width=1)", tolerance).judge(record)
    assert (found.verdict, found.first_undecided, found.exact_rounds) == ("undecided", 2, 2)


def test_too_few_features_are_refused():
    record = Transcript.of([0.5], [0.5], [1])
    for contract in (invariant("same(x[1])"), regret_promise("x[1]", "T")):
        with pytest.raises(InputError, match=r"x\[1\] is read"):
            contract.judge(record)


@pytest.mark.parametrize(
    "contract",
    [Invariant(as_kernel("1"), 0.001), regret_promise("1", "sqrt(T)")],
)
def test_a_long_curve_keeps_spread_rounds_and_the_worst_score_between(contract, monkeypatch):
    monkeypatch.setattr(float_tier, "LEAST_ROUNDS", 1)
    monkeypatch.setattr(float_tier, "BLOCK", 3)
    record = Transcript.of(None, *np.random.default_rng(1).random((2, 14)))
    whole = evidence.curve(contract.judge(record))
    monkeypatch.setattr(judgement, "MARKS", 4)
    assert evidence.curve(contract.judge(record)) == {
        "rounds": [3, 7, 10, 14],
        "regret": [whole["regret"][t] for t in (2, 6, 9, 13)],
        "bound": [whole["bound"][t] for t in (2, 6, 9, 13)],
        "score": [max(part) for part in np.split(whole["score"], [3, 7, 10])],
    }


@given(transcripts(st.floats(-1, 1)), st.sampled_from([0.25, 0.5, 1.0, 2.0]))
def test_regret_matches_its_definition(record, scale):
    rows = [(Fraction(x[1]), Fraction(p), Fraction(y)) for x, p, y in record.rounds()]
    sums = np.cumsum([[y - p, x * p * (y - p)] for x, p, y in rows], axis=0)
    found = regret_promise("1, x[1] * p", f"sqrt({scale} * T)").judge(record)
    expected = first(max(s * s) > Fraction(scale) * t for t, s in enumerate(sums, 1))
    assert (found.first_violation, found.first_regret_violation) == (expected, expected)
    assert found.regret == pytest.approx(abs(sums).max(axis=1).astype(float))
    assert found.score * found.bound == pytest.approx(found.regret)
    assert found.bound == pytest.approx(np.sqrt(scale * np.arange(1, len(record) + 1)))


@pytest.mark.parametrize(
    ("bound", "violation"),
    [
        ("T", None),
        ("sqrt(T) * sqrt(T)", None),
        ("(T**2)**0.5", None),
        ("sqrt(T)**2", None),
        ("sqrt(2*T)", 3),
        ("sqrt(2) * sqrt(T)", 3),
        ("T - 1e-30", 1),
        ("T + log(T)", None),
        ("T + exp(-100*T)", None),
        ("T - exp(-100*T)", 1),
        ("min(T, sqrt(10))", 4),
        ("max(1, sqrt(T) + 0.6)", 3),
        ("(-T)**2", None),
        ("(1 - 2*T)**3 * -1", None),
    ],
)
def test_a_regret_that_ties_with_its_bound_keeps_it(bound, violation):
    found = regret_promise("1", bound).judge(Transcript.of(None, [1] * 4, [0] * 4))
    assert (found.first_violation, found.first_undecided) == (violation, None)


@pytest.mark.parametrize(
    "bound", ["sqrt(T - 2)", "1/(T - 1)", "log(T - 1)", "sqrt(log(T/2))", "-log(log(T))"]
)
def test_a_bound_without_a_value_blames_nobody(bound):
    with pytest.raises(InputError, match="no finite real value at T = 1"):
        regret_promise("1", bound).judge(Transcript.of(None, [1], [0]))


def test_python_kernels_are_judged_exactly_too():
    record = Transcript.of([0.5, 0.25], [0.5, 0.5], [1, 1])
    for kernel in (lambda x, p: [x[0], p], lambda x, p, w, q: x[0] * w[0] + p * q):
        for star in (False, True):
            verdicts = [
                invariant(kernel, nudged(3 / 32, i), star).judge(record).verdict for i in (-1, 0)
            ]
            assert verdicts == ["violated", "holds"]


def test_a_function_that_is_no_kernel_is_shown_with_its_points():
    nothing = np.empty((1, 0))
    with pytest.raises(NotAKernel, match=r"eigenvalue -0\.0021") as raised:
        require_kernel(as_kernel(lambda x, p, w, q: 0.75 * (1 - ((p - q) / 2) ** 2)), nothing)
    assert sorted(p for _, p in raised.value.points) == [0, 0.5, 1]
    with pytest.raises(NotAKernel, match="not symmetric"):
        require_kernel(as_kernel(lambda x, p, w, q: 1 + p), nothing)
    rounded = as_kernel(lambda x, p, w, q: np.float32(1 + p * q))
    assert require_kernel(rounded, nothing) is None


@pytest.mark.parametrize("name", oracle.KERNELS)
def test_the_judge_never_asks_a_term_for_its_own_values(name, monkeypatch):
    for term in TERMS.values():
        monkeypatch.setattr(term, "row", None)
        monkeypatch.setattr(term, "features", None)
    record = Transcript.of([[1, 1, 1]] * 2, [0.5, 0.5], [1, 1])
    contract = Invariant(as_kernel(name), 0.0)
    assert contract.judge(record).first_violation == 2
    assert evidence.confirmed(contract, record)
