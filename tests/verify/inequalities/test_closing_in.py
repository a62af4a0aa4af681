"""The rule that tells a game which is closing in on its bound from one which is not."""

import numpy as np
import pytest

from perfcal.verify.inequalities.closing_in import (
    crossing,
    has_levelled_off,
    is_closing_in,
    steady_crossing,
)


def judged_at(rounds, share, longest, doublings=1):
    earlier = share(rounds / 2**doublings)
    return is_closing_in(share(rounds), earlier, rounds, longest, doublings)


@pytest.mark.parametrize("doublings", [1, 4])
@pytest.mark.parametrize("exponent", [0.3, 0.5, 1.0])
def test_a_share_that_grows_as_a_power_of_the_rounds_is_foretold_exactly(exponent, doublings):
    def share(t):
        return (t / 50_000) ** exponent

    foretold = crossing(share(1024), share(1024 / 2**doublings), 1024, doublings)
    assert foretold == pytest.approx(50_000, abs=2)
    assert judged_at(1024, share, 30_000, doublings)
    assert not judged_at(1024, share, 20_000, doublings)


def test_a_slow_climb_counts_only_near_the_bound():
    assert judged_at(1000, lambda t: 0.9 * (t / 1000) ** 0.1, 10**9)
    assert not judged_at(1000, lambda t: 0.6 * (t / 1000) ** 0.1, 10**9)


@pytest.mark.parametrize(
    ("share", "earlier"), [(0.9, 0.9), (0.5, 0.8), (0.5, 0.0), (1.5, 0.5), (float("nan"), 0.5)]
)
def test_a_share_that_is_level_falling_new_or_already_past_has_no_crossing(share, earlier):
    assert crossing(share, earlier, 1000) is None


def test_only_a_long_game_that_stopped_gaining_has_levelled_off():
    assert has_levelled_off(0.5, 0.49, rounds=1024)
    assert not has_levelled_off(0.5, 0.4, rounds=1024)
    assert not has_levelled_off(0.5, 0.49, rounds=32)


def test_a_reader_is_told_only_of_a_long_climb_that_has_not_slowed():
    t = np.arange(1, 1025)
    assert steady_crossing(np.sqrt(t / 50_000)) == pytest.approx(50_000, abs=2)
    assert steady_crossing(np.sqrt(t[:100] / 50_000)) is None
    assert steady_crossing(0.9 - 4 / np.sqrt(t + 20)) is None  # it levels off below 1
    assert steady_crossing(np.sqrt(t / 50_000) * (t < 900)) is None


def test_a_small_rise_near_the_bound_is_told_only_if_it_is_getting_faster():
    t = np.arange(1, 1025)
    assert steady_crossing(0.95 + 0.05 * (t / 1200) ** 2) == pytest.approx(1200, rel=0.05)
    assert steady_crossing(0.95 + 0.05 * (t / 1200) ** 0.5) is None
    assert steady_crossing(0.95 + 0.05 * (t / 9000) ** 2) is None  # too far off to foretell
    assert steady_crossing(np.full(1024, 0.99)) is None


def test_a_reader_is_not_told_of_a_share_that_jumped_once_or_that_creeps_toward_1():
    t = np.arange(1, 1025)
    assert steady_crossing(np.where(t > 600, 0.5, t / 10**6)) is None
    assert steady_crossing(0.8 * (t / 1024) ** 0.1) is None
    assert steady_crossing(0.95 * (t / 1024) ** 0.1) == pytest.approx(1711, abs=2)
