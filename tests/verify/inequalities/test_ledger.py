"""The exact tier of promises on its own, as `recheck` uses it, for comparators given by hand."""

from fractions import Fraction
from math import inf, log

import pytest

from perfcal.verify.inequalities import ledger
from perfcal.verify.inequalities.exact_values import Instance, TermWithoutValue
from perfcal.verify.inequalities.ledger import Ledger
from perfcal.verify.promises.inequality import Inequality
from perfcal.verify.promises.options import PromiseOptions
from perfcal.verify.transcripts.exact_tier import rulings

TIE = "log(sum(y) + 5) <= log(2) + log(3)"


def referee(texts, *comparators, tolerance=0.0, sharp=False, **options):
    """Each of the comparators is the bindings of one instance, and its last round."""
    stated = PromiseOptions(promise=texts, tolerance=tolerance, **options)
    program = Inequality.read("promise", stated).program
    instances = [Instance(program.parts, *given) for given in comparators or [({}, None)]]
    return Ledger(program, instances, sharp=sharp)


def answers(judge, *rounds, wanted=None):
    """A round is (p, y), or (p, y, *x)."""
    played = [(x, p, y) for p, y, *x in rounds]
    return [broken for _, broken in rulings(judge, played, wanted or range(1, len(played) + 1))]


def test_each_variable_has_its_own_value():
    judge = referee("sum(p + 10*y + 100*x[0] + 1000*x[1] + 10000*t) <= 100000*T")
    assert answers(judge, (1, 2, 3, 4), (1, 1, 1, 1)) == [False, False]
    assert judge.rulings[0].sides[:2] == [14321 + 21111, 200000]


def test_rounds_that_are_only_seen_count_once_and_a_tie_with_the_tolerance_is_kept():
    judge = referee("sum(p) <= 1", tolerance=0.5)
    assert answers(judge, *[(0.5, 0)] * 5, wanted=[1, 3, 4]) == [False, False, True]


def test_with_a_horizon_only_that_round_is_judged_and_t_differs_from_it():
    judge = referee("sum(T - t) <= 2", horizon=3)
    assert answers(judge, *[(0, 0)] * 4) == [False, False, True, False]


def test_a_comparator_is_judged_from_its_window_s_start_to_its_own_last_round():
    text = "all(sum(w*p) + 2*(sum(w) < 1) <= 1 for w in windows())"
    judge = referee(text, ({"w": 2}, 3), ({"w": 5}, None))
    assert answers(judge, *[(1, 0)] * 6) == [False, False, True, False, False, True]
    two = "all(sum(v) + sum(w) <= 0 for v in windows() for w in windows())"
    assert answers(referee(two, ({"v": 3, "w": 1}, None)), *[(0, 0)] * 3) == [False, False, True]


def test_a_vector_comparator_is_read_entry_by_entry():
    judge = referee("all(sum(dot(u, x)) <= 1 for u in ball(1))", ({"u": [0.5, -0.25]}, None))
    assert answers(judge, (0, 0, 2, 0), (0, 0, 0, -1)) == [False, True]


def test_an_undecided_round_hides_no_violation_beside_it_or_after_it():
    assert answers(referee(TIE), (0, 0), (0, 1), (0, 0), (0, 1)) == [False, None, None, True]
    assert answers(referee([TIE, "sum(y) <= 0"]), (0, 1)) == [True]
    text = f"all({TIE} + q for q in interval(0, 1))"
    assert answers(referee(text, ({"q": 0.0}, None), ({"q": 1.0}, None)), (0, 1)) == [None]


def test_precision_rises_until_it_can_tell_but_not_again_after_a_tie():
    text = "log(sum(y) + 5) <= log(2) + log(3) + sum(p)"
    assert answers(referee(text), (0, 0), (2.0**-900, 1)) == [False, False]
    assert answers(referee(text), (-(2.0**-900), 1)) == [True]
    assert answers(referee(text), (0, 1), (2.0**-900, 0), (2.0**-100, 0)) == [None, None, False]


def test_a_term_whose_sign_needs_more_digits_gets_them():
    judge = referee("sum(1/(exp(p) - 1)) <= 1")
    assert answers(judge, (2.0**-100, 0), (1, 0)) == [True, True]


def test_a_sum_with_a_long_denominator_goes_on_in_intervals_but_its_ties_are_decided(monkeypatch):
    monkeypatch.setattr(ledger, "_LONGEST", 4)
    judge = referee("sum(1/(t*(t + 1))) <= 2")
    assert answers(judge, *[(0, 0)] * 14) == [False] * 14
    assert judge.rulings[0].sides[0] == Fraction(14, 15)
    judge = referee("sum(1/(t*(t + 1))) <= 2")
    answers(judge, *[(0, 0)] * 15)
    assert not isinstance(judge.rulings[0].sides[0], Fraction)
    assert answers(referee("sum(1/(t*(t + 1))) <= T/(T + 1)"), *[(0, 0)] * 20) == [False] * 20


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("sum(1/p^2) <= T", {}, "the term 1/p^2 has no value in round 2: it divides by 0"),
        (
            "sum(1/p^2 + 0*t) <= T",
            {"horizon": 3},
            "the term 1/p^2 has no value in round 2: it divides by 0",
        ),
        (
            "sum(p) <= 9 + log(T - 1)",
            {},
            "the term log(T - 1) has no finite real value at T = 1 (round 1): it is the logarithm "
            "of 0",
        ),
        (
            "sum(p) <= 9 + log(3 - T)",
            {"horizon": 3},
            "the term log(3 - T) has no finite real value at T = 3 (round 3): it is the logarithm "
            "of 0",
        ),
        (
            "sum((2*y - 1)*log(p)) <= T",
            {},
            "the term sum((2*y - 1)*log(p)) has no value in round 3: it is ∞ − ∞. Put sums that "
            "may be infinite on opposite sides",
        ),
    ],
)
def test_a_term_without_a_value_is_named_with_its_round(text, options, message):
    judge = referee(text, **options)
    with pytest.raises(TermWithoutValue) as raised:
        answers(judge, (1, 0), (0, 1), (0, 0))
    assert str(raised.value) == message


def test_a_logarithm_of_0_is_no_slip_in_a_round_or_of_a_comparator():
    assert answers(referee("sum(log(p)) <= -9"), (1, 0), (0, 0)) == [True, False]
    entropy = "all(sum(p) <= -q*log(q) for q in interval(0, 1))"
    assert answers(referee(entropy, ({"q": 0.0}, None)), (0, 0), (1, 0)) == [False, True]
    assert answers(referee("log(sum(p)) <= 9"), (inf, 0)) == [True]


def test_a_comparator_without_a_value_stops_the_judge_only_at_its_last_round():
    text = "all(1/sum(q*p) <= 0.75 for q in interval(0, 1))"
    assert answers(referee(text, ({"q": 1.0}, 2)), (0, 0), (1, 0)) == [False, True]
    for last in (1, None):
        with pytest.raises(TermWithoutValue, match="round 1"):
            answers(referee(text, ({"q": 1.0}, last)), (0, 0))
    text = "all(sum(p/q) <= 1 for q in interval(0, 1))"
    assert answers(referee(text, ({"q": 0.0}, 1), ({"q": 0.5}, 1)), (1, 0)) == [True]
    with pytest.raises(TermWithoutValue, match="1/p"):  # no other comparator can mend this one
        answers(referee("all(sum(q + 1/p) <= 1 for q in interval(0, 1))", ({"q": 0.0}, 9)), (0, 0))


@pytest.mark.parametrize(
    ("text", "tolerance", "p", "share", "excess"),
    [
        ("sum(p) <= 4", 0.0, 1, 0.25, 0),
        ("sum(p) <= 4", 1.0, 10, 2, 6),
        ("sum(p) <= sum(y) + 4", 0.0, 3, 0.5, 0),
        ("sum(p) <= sum(y)", 0.0, 0.25, 0.25, 0),
        ("sum(p) <= sum(y)", 0.0, 3, 3, 2),
        ("sum(p) <= -2", 0.0, -1.5, 1.5, 0.5),
        ("sum(p) <= 4", 0.0, inf, inf, inf),
        ("sum(p) <= 4", 0.0, -inf, 0, 0),
    ],
)
def test_a_ruling_has_its_share_and_its_excess(text, tolerance, p, share, excess):
    judge = referee(text, tolerance=tolerance)
    answers(judge, (p, 1))
    assert (judge.rulings[0].share, judge.rulings[0].excess) == (share, excess)


def test_each_part_scores_its_highest_share_among_the_comparators():
    text = "all(sum(q*(i - p)) <= 4 for i in range(2) for q in interval(0, 1))"
    judge = referee(text, ({"q": 1.0}, None), ({"q": 0.5}, None))
    answers(judge, (0.5, 0))
    assert judge.scores((), 0.5, 0) == {"i = 0": 0, "i = 1": 0.125}
    with pytest.raises(ValueError, match=r"^the last round breaks nothing$"):
        judge.breach()


def test_a_breach_is_the_worst_part_with_the_comparators_at_which_it_is_reached():
    least = "min(sum(x[i]) for i in range(3))"
    most = "max(sum(x[j] + min(k*p for k in range(2))) for j in range(3))"
    text = f"all({most} + q + {least} <= 2 + c for c in range(2) for q in interval(0, 1))"
    judge = referee(text, ({"q": 0.5}, None))
    assert answers(judge, (0, 0, 3, 2, 1)) == [True]
    breach = judge.breach()
    assert breach.bindings == {"c": 0, "j": 0, "i": 2, "q": 0.5}
    assert (breach.part.number, breach.left, breach.right) == (0, 4.5, 2)
    assert sorted(breach.sums) == [1, 1, 2, 2, 3, 3]


@pytest.mark.parametrize(("i", "broken"), [(0, False), (1, True), (2, True)])
def test_a_pinned_comparator_takes_the_place_of_its_max(i, broken):
    judge = referee("max(sum(x[i]) for i in range(3)) <= 1")
    judge.pinned = {"i": i}
    assert answers(judge, (0, 0, 1, 2, 3)) == [broken]
    assert judge.in_detail(judge.rulings[0]).bindings == {"i": i}


def test_sides_that_are_to_be_shown_get_all_their_digits():
    text = "sum(log(2 + p) + exp(100) - exp(100)) <= exp(101)"
    rough, sharp = referee(text), referee(text, sharp=True)
    assert answers(rough, (0, 0)) == answers(sharp, (0, 0)) == [False]
    assert [judge.rulings[0].exact.near.bits for judge in (rough, sharp)] == [64, 256]
    assert sharp.in_detail(sharp.rulings[0]).left == pytest.approx(log(2), rel=1e-15)
    never_sharp = referee("sum(log(2 + p) - log(2)) <= 1", sharp=True)
    assert answers(never_sharp, (0, 0)) == [False]
