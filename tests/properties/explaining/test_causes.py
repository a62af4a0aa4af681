"""A violation comes with its likely cause, or with the flag that would fit the target."""

from functools import partial

import pytest
import zoo
from certifying import BINS, CASES, HEDGER, LINE, REGRET, TUNED, quick, regret
from conftest import ROOT, partly_long

import perfcal
from perfcal import console
from perfcal.properties import certification

CUBIC = "poly(p, degree=3)"


@pytest.mark.long
def test_comparecast_is_late_and_then_coarse():
    target = f"{ROOT}/examples/comparecast_k29.py:"
    certify = partial(quick, kernel=CUBIC, style="sequence", max_rounds=12)
    late = certify(target + "as_published")
    assert len(late.witness.rounds) <= 5
    assert "a round late" in late.causes[0]
    coarse = certify(target + "delay_undone")
    assert "coarse" in coarse.causes[0]
    assert certify(target + "delay_undone", tolerance=coarse.suggested_tolerance).verdict == "holds"


@pytest.mark.parametrize(
    ("target", "options", "flag"),
    partly_long(
        [
            (f"{CASES}:Hedging", BINS, "--randomised"),
            (f"{HEDGER}(own_seed=1)", BINS, "--randomised"),
            (f"{CASES}:OneForecastARound", LINE, "--alternating"),
            (f"{CASES}:QuantileSteps", {"tests": "1", "bound": "9*T"}, "--forecasts=-inf,inf"),
            (
                f"{zoo.__file__}:Plain",
                {"contract": "k29", "kernel": "poly(p, degree=3) + linear(x)"},
                f'--kernel "{zoo.KERNEL}"',
            ),
            (f"{zoo.__file__}:WrongWidth", {"contract": "k29", "kernel": zoo.RBF}, "width=0.1414"),
        ],
        quick=4,
    ),
)
def test_a_failure_names_the_flag_to_try(target, options, flag):
    assert flag in " ".join(regret(target, **options).causes)


def test_a_forecaster_for_the_cube_is_pointed_to_it(module):
    copies = module("class Model:\n predict = lambda _, x: x[0]\n update = lambda *_: None")
    assert "--domain cube" in " ".join(regret(copies, tests="x[0]", bound="T").causes)


@pytest.mark.long
def test_the_horizon_is_suggested_only_when_the_regret_recovers(module):
    early = regret(module(TUNED, "Model(1000)"), tests="1", bound="0.6*sqrt(T)", max_rounds=1000)
    lasting = regret(f"{CASES}:ForgetsLastFeature", tests="x[2]", bound="sqrt(12*T)")
    assert ["--horizon" in " ".join(found.causes) for found in (early, lasting)] == [True, False]
    assert "Which theorem did you mean?" in " ".join(early.causes)


@pytest.mark.parametrize("style", partly_long(["river", "sklearn"], quick=1))
def test_real_logistic_regression_fails_the_regret_contract(style):
    found = quick(f"{ROOT}/examples/logistic.py:{style}_model", style=style, dim=2, **REGRET)
    assert (found.witness.kind, found.binary) == ("regret", True)
    assert len(found.witness.rounds) < 20
    assert "instead of cancelling" in found.causes[0]
    assert perfcal.recheck(found).verdict == "confirmed"


SLOW_TO_EXPLAIN = """
import pathlib, time, zoo
class Model(zoo.Clipped):
    def predict(self, x):
        while pathlib.Path({gate!r}).exists():
            time.sleep(0.01)
        return super().predict(x)
"""


def test_the_search_for_a_cause_ends_in_time_and_the_violation_stands(
    module, tmp_path, monkeypatch
):
    monkeypatch.setattr(certification, "LEAST_SECONDS", 0.5)
    gate = tmp_path / "gate"
    target = module(SLOW_TO_EXPLAIN.format(gate=str(gate)))
    found = quick(target, kernel=zoo.KERNEL, timeout=600, _show_violation=lambda _: gate.touch())
    assert (found.verdict, len(found.witness.rounds)) == ("violated", 2)
    assert "No cause was found in the time" in found.causes[0]


def test_the_command_shows_a_witness_before_it_seeks_the_cause(monkeypatch, capsys):
    early = []
    monkeypatch.setattr(
        certification,
        "diagnose",
        lambda *_: early.append(capsys.readouterr().out) or (["Why."], None),
    )
    given = {"target": f"{zoo.__file__}:Clipped", "kernel": zoo.KERNEL, "budget": "quick"}
    assert console.perform("certify", perfcal.certify, given) == 1
    assert early[0].startswith("VIOLATED")
    assert "the tolerance is 1e-06" in early[0]
    assert capsys.readouterr().out.startswith("  Why.\n")
