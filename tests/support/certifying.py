"""The targets and promises that the tests of `certify` share."""

from functools import partial

from conftest import ROOT

import perfcal

quick = partial(perfcal.certify, budget="quick")
regret = partial(perfcal.certify, contract="regret", budget="quick")

REGRET = {"contract": "regret", "tests": "1, p - 1/2", "bound": "sqrt(2*T)"}
LINE = {"tests": "1, p", "bound": "sqrt(2.01*T)"}
BINS = {"tests": "bins(5)", "bound": "3*sqrt(T)"}

BALL = {"outcomes": "ball(1, dim=2)", "promise": "sum(dot(p, y)) <= T"}

VERDICTS = f"{ROOT}/tests/cases/verdicts.py"
CASES = f"{ROOT}/tests/cases/forecasters.py"
HEDGER = f"{ROOT}/tests/support/hedgers.py:Hedger"

# A learner that is built for one number of rounds, and crashes after them.
TUNED = """
class Model:
    def __init__(self, rounds):
        self.p, self.rates = 0.5, [rounds ** -0.5] * rounds
    def predict(self, x):
        return self.p
    def update(self, x, p, y):
        self.p += self.rates.pop() * (y - p)
"""
