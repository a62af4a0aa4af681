"""Every point that the search picks lies in its space exactly."""

import numpy as np
import pytest
from conftest import ROOT, partly_long

import perfcal
from perfcal.impl.language.parser import parse_tests
from perfcal.properties.search import places
from perfcal.verify.promises.stated_spaces import read_space

SPACES = ["ball(0.1)", "ball(1e6)", "box(-0.3, 0.7)", "box(0.1, 0.3)", "box(-5, -2)", "simplex()"]
THRESHOLDS = parse_tests("x[0] > 0.2").formulas


@pytest.mark.parametrize("text", SPACES)
@pytest.mark.parametrize("dim", [1, 3, 40])
@pytest.mark.parametrize("at_corners", [False, True])
def test_points_lie_in_their_space(text, dim, at_corners):
    space, rng = read_space("outcomes", text, dim), np.random.default_rng(dim)
    space = space.at_corners() if at_corners else space
    edge = places.extremes([] if at_corners else THRESHOLDS, space, 16, rng)
    found = [
        edge,
        [space.origin],
        places.into(space, rng.normal(size=(20, dim)) * 10.0 ** rng.integers(-9, 9, (20, 1))),
        places.into(space, np.zeros((1, dim))),
        places.corners(THRESHOLDS, range(dim), space, 20, rng),
        places.scattered(space, 20, rng),
        [places.inside(corner, space, rng) for corner in edge],
    ]
    if not at_corners:
        found += [places.in_style(style, space, 20, 1e-9, rng) for style in places.FEATURE_STYLES]
    assert all(map(space.contains, np.vstack(found).tolist()))


@pytest.mark.usefixtures("unshrunk")
@pytest.mark.parametrize(
    "domain", partly_long(["ball(3, dim=2)", "box(1, 2)", "simplex(2)"], quick=1)
)
def test_a_k29_is_certified_in_any_domain(domain):
    kernel = "poly(p, degree=2) + linear(x)"
    options = {"kernel": kernel, "domain": domain, "budget": "quick", "max_rounds": 60}
    right = perfcal.certify(f"{ROOT}/tests/support/zoo.py:Plain", **options)
    wrong = perfcal.certify("perfcal:K29('poly(p, degree=2)')", **options)
    assert (right.verdict, wrong.verdict) == ("holds", "violated")
    assert right.to_json()["format"] == 4
    assert perfcal.recheck(right).verdict == perfcal.recheck(wrong).verdict == "confirmed"


@pytest.mark.parametrize(
    ("domain", "verdict"), [("-2,3", "violated"), ("interval(-2, 2)", "holds")]
)
def test_a_range_is_that_of_one_feature(domain, verdict):
    options = {"promise": "sum(norm(x)) <= 2*T", "domain": domain, "max_rounds": 9}
    found = perfcal.certify("perfcal:K29('1')", **options, budget="quick")
    assert (found.verdict, found.dim) == (verdict, 1)


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"domain": "simplex(3)", "dim": 2}, "--dim is 2, but --domain simplex"),
        ({"domain": "box(0, inf, dim=2)"}, "must be finite"),
        ({"domain": "cub"}, "Did you mean cube"),
        ({"domain": "ball(1, dim=1)"}, r"x\[1\] is read, but x has length 1"),
    ],
)
def test_a_bad_domain_is_refused(options, problem):
    with pytest.raises(perfcal.InputError, match=problem):
        perfcal.certify("perfcal:K29('1')", promise="sum(x[1]) <= T", **options)
