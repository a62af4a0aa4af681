"""Each field of a promise's judgement, against the oracle, and which tier decides each round."""

import logging
import sys
from fractions import Fraction
from itertools import product
from math import inf

import numpy as np
import promise_oracle as oracle
import pytest

from perfcal import InputError
from perfcal.impl.language.parser import parse_bound
from perfcal.impl.transcript import Transcript, TranscriptArray
from perfcal.verify.inequalities import enclosing, judging
from perfcal.verify.promises.inequality import Inequality
from perfcal.verify.promises.options import PromiseOptions

pytestmark = pytest.mark.filterwarnings("error")

LEFTS = ["abs(sum(y - p))", "sum(x[1]*(y - p)^2)", "sum((t > 2)*y*(10*p <= 1))"]


@pytest.fixture(autouse=True, params=[3, enclosing.BLOCK])
def blocks_of_either_size(request, monkeypatch):
    monkeypatch.setattr(enclosing, "BLOCK", request.param)


def promise(texts, tolerance=0.0, **options):
    return Inequality.read("promise", PromiseOptions(promise=texts, tolerance=tolerance, **options))


def game(p, y, x=None):
    x = np.empty((len(p), 0)) if x is None else np.array(x, dtype=float)
    return Transcript(x, np.array(p, dtype=float), np.array(y, dtype=float))


def drawn(seed, rounds=8):
    rng = np.random.default_rng(seed)
    p = rng.choice([0.1, 0.05, 0.7, 1 / 3], rounds)
    return game(p, rng.integers(2, size=rounds), rng.random((rounds, 2)))


def true_sides(bound, transcript):
    """By part, round and side."""
    rows = list(transcript.rounds())
    return np.array([list(oracle.sides(left, bound, rows)) for left in LEFTS], dtype=float)


@pytest.mark.parametrize("horizon", [None, 5])
@pytest.mark.parametrize(("bound", "tolerance"), [("0.9*sqrt(T)", 0.0), ("T/4", 0.3), ("T", 0.0)])
def test_a_judgement_follows_the_part_that_is_nearest_in_each_round(bound, tolerance, horizon):
    judged = promise([f"{left} <= {bound}" for left in LEFTS], tolerance, horizon=horizon)
    counts = np.arange(1, 9) == horizon if horizon else np.full(8, True)
    for seed in range(4):
        found = judged.judge(transcript := drawn(seed))
        sides = true_sides(bound.replace("T", str(horizon or "T")), transcript)
        left, right = sides[..., 0].max(axis=0), sides[0, :, 1]
        broken = np.flatnonzero((left > right + tolerance) & counts) + 1
        assert found.first_violation == found.first_regret_violation == next(iter(broken), None)
        assert found.score == pytest.approx(counts * left / (right + tolerance))
        assert (found.regret, found.bound) == (pytest.approx(left), pytest.approx(right))
        assert found.excess == pytest.approx(max(0, *(left - right)[counts]))
        assert (found.first_undecided, found.exact_rounds, found.comparators) == (None, 0, [])


@pytest.mark.parametrize("horizon", [None, 4])
def test_the_unclear_rounds_of_many_games_are_those_that_any_part_breaks(horizon):
    games = [drawn(seed) for seed in range(6)]
    together = TranscriptArray(*(np.array([getattr(g, side) for g in games]) for side in "xpy"))
    judged = promise([f"{left} <= 0.91" for left in LEFTS], horizon=horizon)
    broken = np.array([true_sides("0.91", g)[..., 0].max(axis=0) > 0.91 for g in games])
    broken &= np.arange(1, 9) == horizon if horizon else True
    assert 0 < broken.sum() < broken.size
    assert judged.unclear(together).tolist() == broken.tolist()


def test_a_violation_that_floats_round_away_is_unclear_and_then_found():
    judged, transcript = promise("sum(p) <= 1"), game([0.1] * 10, [0] * 10)
    assert judged.unclear(TranscriptArray.of_one(transcript))[0].tolist() == [False] * 9 + [True]
    found = judged.judge(transcript)
    assert (found.first_violation, found.exact_rounds) == (10, 1)
    assert found.excess == float(10 * Fraction(0.1) - 1)
    assert (found.score[-1], found.regret[-1], found.bound[-1]) == (1, 1, 1)


def test_a_tie_that_no_precision_settles_is_undecided():
    found = promise("log(sum(y) + 5) <= log(2) + log(3)").judge(game([0, 0], [0, 1]))
    assert (found.verdict, found.first_violation, found.first_undecided) == ("undecided", None, 2)


def test_a_kept_round_whose_share_floats_blur_gets_its_share_exactly():
    blurred = "sum(p + 1e15) - sum(1e15 + 0*p) <= {}"
    near = promise([blurred.format(3), "sum(p) <= 9"]).judge(game([0.3, 0.3], [0, 0]))
    assert (near.verdict, near.exact_rounds) == ("holds", 2)
    assert near.score == pytest.approx([0.1, 0.2], rel=1e-12)
    assert (near.regret.tolist(), near.bound.tolist(), near.excess) == ([0.3, 0.6], [3, 3], 0)
    for bound, p in ((3, -50.3), (10**4, 0.3)):  # the share is 0, or blurred too little to matter
        assert promise(blurred.format(bound)).judge(game([p], [0])).exact_rounds == 0


def test_with_no_allowance_a_share_is_1_plus_the_margin():
    found = promise("sum(p) <= sum(y)").judge(game([0.1, 0.7, 0.9], [0.5, 0.5, 0]))
    assert found.score == pytest.approx([0.6, 0.8, 1.7])
    assert (found.first_violation, found.exact_rounds) == (3, 0)


def test_infinite_sides_are_judged_and_shown_as_the_largest_float():
    judged, transcript = promise("sum(logloss(p, y)) <= T"), game([0.5, 0, 0.5], [1, 1, 1])
    found = judged.judge(transcript)
    assert found.first_violation == 2
    assert found.excess == found.score[1] == found.regret[1] == sys.float_info.max
    assert judged.unclear(TranscriptArray.of_one(transcript)).tolist() == [[False, True, True]]


@pytest.mark.parametrize(
    "term",
    [
        *("(10*p <= 1)", "(10*p > 1)*t", "(x[0] + x[1] < 3*p)*y", "(p + 1e17) - 1e17"),
        *("(10*p <= 1)*sqrt(2)", "exp((p + 1e17) - 1e17)", "(10*p > 1)*T"),
    ],
)
def test_a_term_that_floats_leave_vague_is_worked_out_alone_so_sums_stay_in_floats(term):
    transcript = game([0.1, 0.05, 0.1, 0.7], [1, 1, 0, 1], [[0.1, 0.2]] * 3 + [[0, 0]])
    judged = promise(f"sum({term}) <= 99", horizon=4)
    found = judged.judge(transcript)
    truth = oracle.sides(f"sum({term.replace('T', '4')})", "0", list(transcript.rounds()))
    assert found.regret == pytest.approx([float(left) for left, _ in truth], rel=1e-12)
    assert found.exact_rounds == 0


def test_a_vague_irrational_term_keeps_its_error_bound():
    text = "sum(exp((p + 1e17) - 1e17)) <= {}"  # √e is 1.64872127070012814684…
    bounds = ("1.648721270700128146", "1.648721270700128147")
    verdicts = [promise(text.format(bound)).judge(game([0.5], [0])).verdict for bound in bounds]
    assert verdicts == ["violated", "holds"]


def test_a_term_too_large_for_floats_decides_nothing_in_them():
    judged = promise("sum(p^2) - sum(x[0]^2) <= 0")
    verdicts = [judged.judge(game([p], [0], [[2e200]])).verdict for p in (1e200, 2e200, 3e200)]
    assert verdicts == ["holds", "holds", "violated"]


def test_the_root_of_a_sum_of_squares_that_may_be_0_needs_no_fractions():
    for root in ("sqrt(sum((3*p - 3*y)^2))", "sum((3*p - 3*y)^2)^(1/3)"):
        found = promise(f"{root} <= 1").judge(game([0.1, 0.1], [0.1, 0.1]))
        assert (found.verdict, found.exact_rounds) == ("holds", 0)


def test_a_searched_set_is_judged_for_the_comparator_that_is_recorded():
    regret = "sum((y - p)^2) - min(sum((y - q)^2) for q in interval(0, 1)) <= 0.8"
    transcript = game([0.5] * 5, [1] * 5)
    found = promise(["sum(p) <= T", regret]).judge(transcript)
    assert found.first_violation == 4
    assert found.comparators == [{"part": 1, "rounds": 5, "bindings": {"q": 1.0}}]
    assert promise(regret, horizon=5).judge(transcript).first_violation == 5
    assert promise(regret, horizon=6).judge(transcript).comparators == []


def test_floats_alone_judge_a_comparator_even_in_a_vague_term_or_a_game_of_one_round():
    for term in ("(y - q)^2", "(y - q)^2*(10*p > 1)"):
        judged = promise(f"sum((y - p)^2) - min(sum({term}) for q in interval(0, 1)) <= 0.5")
        found = judged.judge(game([0.1], [0.75]))
        assert found.comparators == [{"part": 0, "rounds": 1, "bindings": {"q": 0.75}}]
        assert (found.regret[0], found.exact_rounds) == (pytest.approx(0.65**2), 0)


def test_a_term_without_a_value_matters_only_before_the_first_violation():
    for term in ("1/p", "1/(log(2 + p) - log(2))"):  # the second is never shown to be 1/0
        judged = promise(f"sum({term}) <= 1")
        assert judged.judge(game([0.5, 0], [0, 0])).first_violation == 1
    assert judged.judge(game([0, 0.5], [0, 0])).verdict == "undecided"
    with pytest.raises(InputError, match="no value in round 1"):
        promise("sum(1/p) <= 1").judge(game([0, 0.5], [0, 0]))


def test_the_curve_has_both_sides_of_whichever_part_is_nearest():
    found = promise(["sum(y) <= 2", "sum(p) <= T/10 + 2.8"]).judge(game([0.5, 2.5], [1, 0]))
    assert (found.marks.tolist(), found.exact_rounds) == ([1, 2], 1)
    assert (found.regret.tolist(), found.bound.tolist()) == ([1, 3], [2, 3])


def test_a_window_counts_only_from_its_first_round():
    judged = promise("all(sum(w*(y - p)) + 2*(sum(w) < 1) <= 1.5 for w in windows())")
    found = judged.judge(game([1, 1, 1, 1, 0, 0, 1], [0, 0, 0, 0, 1, 1, 0]))
    assert (found.first_violation, found.excess, found.exact_rounds) == (6, 0.5, 0)
    assert found.score[:6] == pytest.approx([0, 0, 0, 0, 2 / 3, 4 / 3])
    assert {"w": 5} in [recorded["bindings"] for recorded in found.comparators]


def test_a_long_wait_for_fractions_is_announced(monkeypatch, caplog):
    judged, transcript = promise("sum(p) <= T/10"), game([0.0, 0.2, 0.05, 0.9, 0.0], [0] * 5)
    with caplog.at_level(logging.WARNING):
        judged.judge(transcript)
        assert not caplog.messages
        monkeypatch.setattr(judging, "_SECONDS_AN_EXACT_STEP", 3.0)
        judged.judge(transcript)
    steps = len(judged.program.steps)
    assert caplog.messages == [
        "note: Floats cannot decide 1 of the rounds, so 2 are added up in fractions: about "
        f"{2 * 3 * steps} s if all hold."
    ]


@pytest.mark.parametrize(
    ("bound", "horizon", "first"),
    [
        *(("9 - T", None, 10), ("9999 - T", None, 10_000), ("T - 1.5", None, 1), ("-1", 7, 7)),
        *(("9 - T", 9, None), ("T - 1.5", 2, None), ("log(T - 1)", None, None), ("T", None, None)),
    ],
)
def test_a_bound_is_called_negative_only_where_it_certainly_is(bound, horizon, first):
    assert judging.first_negative(parse_bound(bound), horizon) == first


def test_every_binary_game_gets_the_verdict_of_plain_fractions():
    judged = promise("all(abs(sum(b*(y - p))) <= sqrt(sum(b))/2 for b in bins(2))")
    for y in product((0, 1), repeat=4):
        p, errors, first = [0.5, 0.25, 0.5, 0.5], {0.5: [], 0.25: []}, inf
        for t, (forecast, outcome) in enumerate(zip(p, y, strict=True), 1):
            errors[forecast].append(Fraction(outcome - forecast))
            if 4 * sum(errors[forecast]) ** 2 > len(errors[forecast]):
                first = min(first, t)
        assert (judged.judge(game(p, y)).first_violation or inf) == first
