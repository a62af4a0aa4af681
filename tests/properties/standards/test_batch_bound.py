"""The batch contract counts the training runs in which the batch bound fails."""

from functools import partial

import pytest
from certifying import CASES, LINE, REGRET, quick, regret

import perfcal


class Constant:
    def predict(self, x):
        return 0.5

    def update(self, x, p, y):
        pass


def test_the_batch_contract_is_a_binomial_test():
    batch = partial(quick, **REGRET | {"contract": "batch"})
    right = batch(partial(perfcal.K29, "tests(1, p - 1/2)"), max_rounds=100)
    assert (right.verdict, len(right.batch["worlds"])) == ("holds", 9)
    assert "statistical" in right.summary
    wrong = batch(Constant, world=perfcal.FiniteWorld([[]], lambda x, p: 0.9), max_rounds=200)
    (world,) = wrong.batch["worlds"]
    assert (wrong.verdict, world["failures"]) == ("violated", 6)
    assert (world["p_value"], world["error"]) == pytest.approx((0.05**6, 0.4))
    assert perfcal.recheck(wrong).verdict == "unconfirmed"


def test_the_batch_contract_alternates():
    options = LINE | {"contract": "batch", "dim": 1, "max_rounds": 40}
    assert regret(f"{CASES}:OneForecastARound", **options, alternating=True).verdict == "holds"
