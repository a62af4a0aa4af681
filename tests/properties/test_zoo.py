"""`make zoo` runs this with ten seeds, and with the standard budget throughout."""

import os

import pytest
import zoo

import perfcal
from perfcal.properties import certification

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


def certify(name, options, seed):
    budget = "standard" if len(SEEDS) > 1 or name in NEED_LONG_GAMES else "quick"
    return perfcal.certify(
        f"{zoo.__file__}:{name}", **{"kernel": zoo.KERNEL, **options}, budget=budget, seed=seed
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", zoo.RIGHT)
def test_a_right_implementation_passes(name, seed):
    found = certify(name, zoo.RIGHT[name], seed)
    assert found.verdict == "holds", perfcal.report(found)
    assert found.budget == "quick" or found.coverage["longest"] >= 2000


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", zoo.WRONG)
def test_a_wrong_implementation_fails(name, seed, monkeypatch):
    # Shrinking and diagnosis are slow, come after the verdict, and have their own tests.
    monkeypatch.setattr(certification, "minimal", lambda settings, failure: failure)
    monkeypatch.setattr(certification, "diagnose", lambda *_: ([], None))
    kind, options = zoo.WRONG[name]
    found = certify(name, options, seed)
    assert (found.verdict, found.witness and found.witness.kind) == ("violated", kind)
    assert perfcal.recheck(found).verdict == ("unconfirmed" if kind == "crash" else "confirmed")
