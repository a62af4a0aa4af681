"""Adversaries keep to the rules, see the forecast, and find the faults that they aim at."""

import numpy as np
import pytest
import zoo
from hypothesis import given
from hypothesis import strategies as st

import perfcal
from perfcal import Adversary, Phase
from perfcal.impl.language.parser import parse_kernel
from perfcal.properties.search.adversaries import long_games
from perfcal.properties.search.adversaries.generating import explore
from perfcal.properties.search.budget import BUDGETS
from perfcal.verify.promises.invariant import Invariant
from perfcal.verify.promises.rules import DOMAINS

CUBIC = "poly(p, degree=3)"


@given(st.data(), st.sampled_from(list(DOMAINS)), st.integers(0, 5), st.booleans())
def test_adversaries_play_fair(data, domain, dim, binary):
    adversary = data.draw(perfcal.adversaries(dim, domain, binary=binary, max_rounds=30))
    record = adversary.play(perfcal.K29(CUBIC))
    assert record.x.shape[1] == dim
    assert 1 <= len(record) <= 30
    assert all(
        DOMAINS[domain](dim).contains(x) and (y in (0, 1) if binary else 0 <= y <= 1)
        for x, _, y in record.rounds()
    )


def test_adversaries_see_the_forecast():
    _, respond = Adversary([Phase(1, "contrarian"), Phase(1, "agreeing")]).game()
    assert [respond(0, 0.2), respond(0, 0.8), respond(1, 0.37)] == [1, 0, 0.37]


def test_the_search_repeats_with_its_seed_and_stops_at_a_failure():
    def seen(seed, limit=1000):
        examples = []

        def score(adversary):
            examples.append(adversary)
            if len(examples) == limit:
                raise KeyError
            return len(adversary.phases)

        explore(perfcal.adversaries(), score, 30, seed)
        return examples

    assert seen(1) == seen(1) != seen(2)
    with pytest.raises(KeyError):
        seen(1, limit=3)


@pytest.mark.parametrize(
    ("kind", "wrong"),
    [
        ("just-below", zoo.HalfWhenNearlyZero),
        ("just-above", zoo.HalfWhenNearlyZero),
        ("ends", zoo.SnapsOutcomes),
    ],
)
@pytest.mark.parametrize("seed", range(5))
def test_a_small_number_taken_for_zero_is_found_without_luck(kind, wrong, seed):
    phases = long_games.phases_of(long_games.LongGame(kind, 60), np.random.default_rng(seed))
    adversary, contract = Adversary(phases, seed, dim=2), Invariant(parse_kernel(zoo.KERNEL), 1e-6)
    assert contract.judge(adversary.play(wrong())).verdict == "violated"
    assert contract.judge(adversary.play(zoo.JustInTolerance())).verdict == "holds"


def test_the_standard_budget_seldom_misses_a_fault_that_needs_s_to_rise():
    games = [game for game in BUDGETS["standard"].long_games if game.kind == "rising"]
    contract, trials = Invariant(parse_kernel(zoo.KERNEL), 1e-6), 200
    verdicts = []
    for seed in range(trials):
        phases = long_games.phases_of(games[0], np.random.default_rng([seed, 1]))
        transcript = Adversary(phases, seed, dim=2).play(zoo.LooksPastTheEnd())
        verdicts.append(contract.judge(transcript).verdict)
    chance_that_all_miss = (1 - verdicts.count("violated") / trials) ** len(games)
    assert chance_that_all_miss < 1e-3
