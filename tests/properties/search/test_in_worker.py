"""A game that the target's own process plays is the game that is played round by round."""

import os
import time
from functools import partial

import numpy as np
import pytest

from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.adversaries.phases import Phase
from perfcal.properties.search.failures import Broken, Stalled
from perfcal.properties.search.places import FEATURE_STYLES
from perfcal.properties.search.playing import play, replay
from perfcal.properties.search.settings import SearchOptions, read_settings
from perfcal.properties.targets.target import Target
from perfcal.properties.targets.worker.outcome_rules import OUTCOMES
from perfcal.verify.promises.options import PromiseOptions

EVERY_RULE = [
    Phase(7, rule, FEATURE_STYLES[i % len(FEATURE_STYLES)], size=0.01)
    for i, rule in enumerate(OUTCOMES)
]


class Follower:
    def __init__(self, stretch=1.0, mishap=None):
        self.level, self.stretch, self.mishap, self.rounds = 0.5, stretch, mishap, 0

    def predict(self, x):
        if self.rounds == 40 and self.mishap:
            return self.mishap()
        return 0.5 + self.stretch * (self.level - 0.5) * (1 - abs(x).sum() / 10)

    def update(self, x, p, y):
        self.level, self.rounds = 0.5 * self.level + 0.5 * y, self.rounds + 1


def settings_for(target, timeout=20.0, promise="sum(y) <= T", **options):
    search = SearchOptions(budget="quick", timeout=timeout, seed=0)
    return read_settings(
        Target.of(target, None, None, None), PromiseOptions(promise=promise, **options), search
    )


def both_ways(settings, adversary):
    """Each way's transcript, and the number of requests that it took."""
    for is_quick in (True, False):
        with settings.connect() as connection:
            connection.is_quick, requests = is_quick, []
            ask = connection._ask
            connection._ask = lambda *given, a=ask, r=requests: r.append(1) or a(*given)
            yield play(connection, adversary).transcript, len(requests)


@pytest.mark.parametrize(
    ("stretch", "options"),
    [(1, {}), (1, {"dim": 3, "binary": True, "delay": 2}), (4, {"forecasts": "-inf,inf"})],
)
def test_phases_and_fixed_inputs_give_the_same_rounds_in_one_request(stretch, options):
    settings = settings_for(partial(Follower, stretch), **options)
    adversary = settings.adversary(EVERY_RULE, 1)
    for _ in ("in phases", "as fixed inputs"):
        (at_once, few), (by_round, many) = both_ways(settings, adversary)
        assert few <= 2 < len(by_round) < many
        for name in "xpy":
            assert np.array_equal(getattr(at_once, name), getattr(by_round, name))
        adversary = Inputs.of(by_round)


ONES = Inputs(np.zeros((100, 0)), np.ones(100))


@pytest.mark.parametrize(
    ("mishap", "kind"),
    [(partial(divmod, 1, 0), "crash"), (partial(os._exit, 3), "crash"), (partial(abs, 2), "range")],
)
def test_a_failure_in_a_whole_game_is_pinned_to_its_round(mishap, kind):
    settings = settings_for(partial(Follower, mishap=mishap))
    with settings.connect() as connection, pytest.raises(Broken) as raised:
        replay(connection, ONES)
    assert (raised.value.failure.kind, len(raised.value.failure.p)) == (kind, 41)


def _late_answer():
    time.sleep(0.5)
    return 0.5


def test_one_answer_past_the_time_out_is_not_hidden_in_a_whole_game():
    settings = settings_for(partial(Follower, mishap=_late_answer), timeout=0.3)
    with settings.connect() as connection, pytest.raises(Stalled, match="round 41"):
        replay(connection, ONES)
