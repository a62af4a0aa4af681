"""The range of possible margins holds those of real runs, and is finite where it should be."""

import numpy as np
import pytest

from perfcal.impl.transcript import TranscriptArray
from perfcal.verify.inequalities import judging
from perfcal.verify.inequalities.margins import margins, possible_margins
from perfcal.verify.promises.options import PromiseOptions
from perfcal.verify.promises.specification import read_specification

ROUNDS, RUNS = 3, 600
TERMS = [
    *("abs(y - p)", "-(y - p)^2", "(p - y)^3", "p*(p - y)", "logloss(p, y)", "1/(p + 1/10)"),
    *("(p > y) - (p <= 1/2)", "sqrt(p) - exp(p)", "floor(4*p) - pi*p", "log2(1 + p)", "p^(1/3)"),
    *("min(p, y) - max(p, t/4)", "p*previous(p) - sofar(p)", "sign(y - p)", "-1/(p - 2)"),
]


def sampled(promise, forecasts="0,1"):
    spec = read_specification(
        PromiseOptions(promise=promise, horizon=ROUNDS, forecasts=forecasts, tolerance=0)
    )
    rng, program = np.random.default_rng(0), spec.promise.program
    p = rng.choice([0, 1, *rng.random(6)], (RUNS, ROUNDS))
    runs = TranscriptArray(np.empty((RUNS, ROUNDS, 0)), p, np.tile([0, 1, 0.3], (RUNS, 1)))
    instance = judging.instances(program, runs.transcript(0))[-1]
    span = possible_margins(program, instance, runs.transcript(0), spec.rules.forecasts)
    return runs, span, margins(program, instance, runs).at_least


@pytest.mark.parametrize("term", TERMS)
@pytest.mark.parametrize("form", ["sum({}) <= T/7", "1 <= peak({})"])
def test_every_margin_lies_in_the_range(term, form):
    _, span, found = sampled(form.format(term))
    assert span.low - 1e-9 <= found.min() <= found.max() <= span.high
    assert np.isfinite(span.low) or (term, form[0]) == ("logloss(p, y)", "1")


def test_the_range_and_the_margins_are_as_a_plain_sum_gives_them():
    promise = "sum(abs(y - p)) - min(sum((y - u)^2) for u in interval(0, 1)) <= 1"
    runs, span, found = sampled(promise)
    best = 3 * np.var([0, 1, 0.3])
    assert span.ends == pytest.approx((-best - 1, 2.7 - best - 1))
    assert found == pytest.approx(abs(runs.y - runs.p).sum(axis=1) - best - 1)


def test_an_infinite_loss_is_an_infinite_margin():
    runs, span, found = sampled("sum(logloss(p, y)) <= 1")
    is_infinite = (runs.p[:, 0] == 1) | (runs.p[:, 1] == 0) | np.isin(runs.p[:, 2], [0, 1])
    assert ((found > 1e300) == is_infinite).all()
    assert span.ends == pytest.approx((-1, np.inf))


def test_forecasts_without_a_bound_leave_a_linear_loss_none():
    assert sampled("sum(p*y) <= 1", "-inf,inf")[1].low == -np.inf
    assert sampled("sum((p - y)^2) <= 1", "-inf,inf")[1].low == pytest.approx(-1)
