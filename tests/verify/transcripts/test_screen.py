"""The screen's bounds on its own error. They are tested at few bits, where rounding shows."""

from fractions import Fraction
from itertools import product
from operator import mul

import numpy as np
import pytest

from perfcal.impl.language.parser import as_kernel
from perfcal.verify.transcripts import screen
from perfcal.verify.transcripts.exact_tier import Skeptic, gain_factors, rulings
from perfcal.verify.transcripts.screen import Fixed

KERNELS = [
    "1",
    "poly(p, degree=3)",
    "linear(x) / 3",
    "same(x[0]) + 7 * poly(x, degree=2)",
    "rbf(p, width=0.5)",
    "linear(x) * rbf(p, width=1)",
]


@pytest.fixture(params=[3, 6, 12])
def one(request, monkeypatch):
    """The whole number that stands for 1."""
    monkeypatch.setattr(screen, "PLACES", request.param)
    monkeypatch.setattr(screen, "ONE", 1 << request.param)
    screen._rational.cache_clear()
    yield screen.ONE
    screen._rational.cache_clear()


def ends(mid, rad):
    return mid - rad, mid + rad


def game(seed, rounds=8):
    rng = np.random.default_rng(seed)
    x, p = rng.choice([0.3, -0.7, 0.11], (rounds, 2)), rng.random(rounds)
    y = rng.choice([0.0, 1.0], rounds) if seed % 2 else np.ones(rounds)
    return list(zip(x.tolist(), p.tolist(), y.tolist(), strict=True))


def test_a_product_encloses_those_of_its_factors_ends(one):
    numbers = [Fixed(mid, rad) for mid in (-5 * one - 1, -1, 0, one - 1) for rad in (0, 1, 3 * one)]
    for a, b in product(numbers, repeat=2):
        found = a * b
        for u, v in product(ends(*a), ends(*b)):
            assert abs(Fraction(u * v, one) - found.mid) <= found.rad


def test_a_dot_product_encloses_those_of_its_corners(one):
    rows = ([3 * one + 1, 2 * one - 1], [-one + 1, 5], [0, 0])
    groups = [screen._FeatureGroup(mids, rad) for mids in rows for rad in (0, 1, 3 * one)]
    for a, b in product(groups, repeat=2):
        found = screen._dot(a, b)
        corners = (product(*(ends(mid, group.rad) for mid in group.mids)) for group in (a, b))
        for u, v in product(*corners):
            assert abs(Fraction(sum(map(mul, u, v)), one) - found.mid) <= found.rad


@pytest.mark.parametrize("star", [False, True])
@pytest.mark.parametrize("kernel", KERNELS)
def test_a_defect_just_over_the_tolerance_never_passes(kernel, star, one):
    kernel = as_kernel(kernel)
    for seed in range(6):
        *past, (x, p, y) = rounds = game(seed)
        exact = Skeptic(kernel, 2, star, 0.0)
        for played in past:
            exact.see(*played)
        defect = max(factor * float(exact.s(x, p)) for factor in gain_factors(p))
        for tolerance, broken in ((defect * (1 - 1e-9), True), (defect * (1 + 1e-9), False)):
            referee = screen.screened(Skeptic(kernel, 2, star, tolerance), 2)
            assert dict(rulings(referee, rounds, [len(rounds)])) == {len(rounds): broken}
            assert referee.scores(x, p, y) == {"defect": pytest.approx(defect, rel=1e-6)}


@pytest.mark.parametrize("star", [False, True])
@pytest.mark.parametrize("kernel", KERNELS)
def test_a_clear_pass_needs_no_exact_sum_and_has_the_exact_defect(kernel, star):
    exact, spared = (Skeptic(as_kernel(kernel), 2, star, 1000.0) for _ in range(2))
    referee = screen.screened(spared, 2)
    for played in game(1):
        assert referee.breaks(*played) is exact.breaks(*played) is False
        assert referee.scores(*played) == pytest.approx(exact.scores(*played))
        referee.see(*played)
        exact.see(*played)
    assert not spared.sums
