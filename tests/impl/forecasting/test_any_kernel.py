"""The randomised reference mixes two forecasts so that no outcome gains."""

from fractions import Fraction

import numpy as np
import pytest
from cases import forecasters

import perfcal
from perfcal import InputError


def test_any_kernel_gains_nothing_in_expectation():
    rng, model, errors = (
        np.random.default_rng(0),
        perfcal.AnyKernel("tests(bins(7))", 0),
        np.zeros(7),
    )
    for _ in range(300):
        p = model.predict()
        model.update((), p, y := float(rng.random() < 1 - p))
        errors[min(int(Fraction(p) * 7), 6)] += y - p
    draws = np.array([model.predict() for _ in range(4000)])
    s = np.array([errors[min(int(Fraction(p) * 7), 6)] for p in draws]) + 0.5 - draws
    assert np.ptp(draws) < 1e-12
    assert abs(s.mean()) <= 4 * s.std() / 4000**0.5 + 1e-9
    for drawing in (model, forecasters.Hedging):
        with pytest.raises(InputError, match="bins-impossible"):
            perfcal.train(drawing, perfcal.world("counterexample"), 200)
