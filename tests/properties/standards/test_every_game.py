"""A bound on regret must hold in every game, at every round or at its horizon."""

import json
from functools import partial

import pytest
from certifying import BINS, CASES, LINE, REGRET, TUNED, quick, regret
from conftest import ROOT, partly_long

import perfcal

QUANTILE = {"quantile": 0.8, "tests": "1", "bound": "3"}


@pytest.mark.parametrize(
    ("name", "options", "verdict", "rechecked"),
    partly_long(
        [
            ("Hedging", BINS | {"randomised": True}, "holds", "unconfirmed"),
            ("AlwaysAbove", BINS | {"randomised": True}, "violated", "unconfirmed"),
            ("OneForecastARound", LINE | {"alternating": True}, "holds", "confirmed"),
            ("QuantileSteps", QUANTILE, "holds", "confirmed"),
            ("QuantileFloored", QUANTILE, "violated", "confirmed"),
        ],
        quick=3,
    ),
)
def test_the_known_cases(name, options, verdict, rechecked, tmp_path):
    found = regret(f"{CASES}:{name}", **options, json=(path := tmp_path / "c.json"))
    assert (found.verdict, perfcal.recheck(path).verdict) == (verdict, rechecked)
    assert options.items() <= json.loads(path.read_text()).items()
    assert perfcal.report(path) == perfcal.report(found)


@pytest.mark.usefixtures("unshrunk")
def test_k29_keeps_the_regret_contract_but_not_half_of_it():
    target = partial(perfcal.K29, "tests(1, p - 1/2)")
    assert perfcal.recheck(found := quick(target, **REGRET)).verdict == "confirmed"
    assert found.verdict == "holds"
    assert quick(target, **REGRET | {"bound": "sqrt(T/2)"}).verdict == "violated"


def test_a_horizon_is_judged_there_alone(module):
    target, terms = module(TUNED, "Model(100)"), {"tests": "1", "bound": "0.51*sqrt(T)"}
    assert "--horizon 100" in " ".join(regret(target, **terms | {"bound": "T"}).causes)
    assert regret(target, **terms, max_rounds=100).verdict == "violated"
    kept = regret(target, **terms, horizon=100)
    assert (kept.verdict, kept.coverage["longest"]) == ("holds", 100)
    broken = regret(target, **terms | {"bound": "0.45*sqrt(T)"}, horizon=100)
    assert len(broken.witness.rounds) == 100
    assert perfcal.recheck(kept).verdict == perfcal.recheck(broken).verdict == "confirmed"


@pytest.mark.usefixtures("unshrunk")
@pytest.mark.parametrize(
    ("target", "bound", "verdict"),
    partly_long(
        [
            ("Adaptive", "19", "violated"),
            ("Adaptive(clip=False, as_counted=True)", "19", "holds"),
            ("Adaptive(as_counted=True)", "19", "violated"),
            ("Tracker", "11", "holds"),
        ],
        quick=2,
    ),
)
def test_published_quantile_trackers(target, bound, verdict):
    terms = {"quantile": 0.9, "tests": "1", "bound": bound, "alternating": True}
    found = regret(f"{ROOT}/examples/conformal.py:{target}", **terms)
    assert (found.verdict, perfcal.recheck(found).verdict) == (verdict, "confirmed")
