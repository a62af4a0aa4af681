"""`make zoo` runs this with ten seeds, and with the standard budget throughout."""

import os

import pytest
import zoo

import perfcal

SEEDS = range(int(os.environ.get("ZOO_SEEDS", "1")))
NEED_LONG_GAMES = {
    "Plain",
    "LooksPastTheEnd",
    "Window",
    "FullBuffer",
    "PeriodicReset",
    "ClampedSums",
    "SkipsSmallResiduals",
}
SLOWEST = {"PeriodicReset", "FullBuffer", "LooksPastTheEnd", "ClampedSums", "Gaussian", "Rational"}


def cases(names):
    """`make test` leaves the slowest to `make long`."""
    return [pytest.param(name, marks=[pytest.mark.long] * (name in SLOWEST)) for name in names]


def certify(name, options, seed):
    budget = "standard" if len(SEEDS) > 1 or name in NEED_LONG_GAMES else "quick"
    return perfcal.certify(
        f"{zoo.__file__}:{name}", **{"kernel": zoo.KERNEL, **options}, budget=budget, seed=seed
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", cases(zoo.RIGHT))
def test_a_right_implementation_passes(name, seed):
    found = certify(name, zoo.RIGHT[name], seed)
    assert found.verdict == "holds", perfcal.report(found)
    assert found.budget == "quick" or found.coverage["longest"] >= 2000


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", cases(zoo.WRONG))
def test_a_wrong_implementation_fails(name, seed, unshrunk):
    kind, options = zoo.WRONG[name]
    found = certify(name, options, seed)
    if kind == "purity":  # it is a right K29 where predict is called once a round
        assert (found.verdict, found.witness.kind) == ("undecided", kind)
        assert found.summary.endswith("nothing fails with --alternating")
        return
    assert (found.verdict, found.witness and found.witness.kind) == ("violated", kind)
    assert perfcal.recheck(found).verdict == ("unconfirmed" if kind == "crash" else "confirmed")
