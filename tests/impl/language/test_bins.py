"""Bins and comparisons in tests are exact at their edges."""

from fractions import Fraction
from math import nextafter

import numpy as np
import pytest

from perfcal.impl.language.floats import table
from perfcal.impl.language.parser import parse_tests
from perfcal.verify.transcripts.float_tier import values_of


@pytest.mark.parametrize("n", [3, 5, 10, 49, 100])
def test_bins_are_exact_at_their_edges(n):
    p = np.array([nextafter(k / n, to) for k in range(n + 1) for to in (0, k / n, 1)])
    right = np.zeros((n, len(p)))
    right[[min(int(Fraction(v) * n), n - 1) for v in p], range(len(p))] = 1
    tests, x = parse_tests(f"bins({n})"), np.empty((len(p), 0))
    assert (table(tests.formulas, x, p) == right).all()
    scaled = parse_tests([f"{k} <= {n} * p < {k + 1}" for k in range(n - 1)])
    for written in (tests, scaled):
        values = values_of(written, x, p)
        assert (values.mid == right[: len(values.mid)]).all()
        assert values.rad.max() < 1e-15


def test_bins_multiply_out_and_comparisons_chain():
    tests = parse_tests("x[0] * bins(2), x[0] > 0.1, 0.2 <= p < 0.4, x[0] != 1")
    assert tests.names[:2] == ("x[0] * (0 <= p < 1/2)", "x[0] * (1/2 <= p <= 1)")
    values = table(tests.formulas, np.array([[0.1], [1.0]]), np.array([0.2, 0.5]))
    assert values.tolist() == [[0.1, 0], [0, 1], [1, 1], [1, 0], [1, 0]]  # the float 0.1 > 1/10
