"""Worlds with a memory or with reacting features, and `simulate` for anyone's forecaster."""

import json

import numpy as np
import pytest
from hypothesis import given

import perfcal
from perfcal import InputError
from perfcal.impl.performative import deployment
from perfcal.properties.reference import beyond_checks

ALTERNATING = """
class Model:
    t = 0
    def predict(self, x):
        return float(self.t % 2)
    def update(self, x, p, y):
        self.t += 1
"""
COPY = """
import perfcal
def Model():
    return perfcal.K29("tests(1, p - 1/2, x[0])")
"""


def test_a_forecaster_that_never_errs_in_echo_is_far_off_once_deployed(cli, module, tmp_path):
    arguments = ["--forecaster", module(ALTERNATING), "--json=r", "--html=r.html"]
    ran = cli("simulate", "echo", "--rounds=1000", *arguments)
    saved = json.loads((tmp_path / "r").read_text())
    assert (ran.returncode, saved["path_error"]) == (0, 0)
    assert saved["calibration_error"] == pytest.approx(1 / 4, abs=0.015)
    assert saved["risk"] == pytest.approx(1 / 2, abs=0.02)
    assert saved["stability_gap"] == pytest.approx(1 / 8, abs=0.01)


@pytest.mark.parametrize("name", ["echo", "habit", "gaming"])
def test_k29_keeps_its_bound_in_the_built_in_worlds(name):
    result = perfcal.simulate(name, rounds=3000)
    assert result.path_error < result.bound
    assert result.remembers == (name != "gaming")
    assert result.remembers or result.calibration_error < result.bound


def test_a_copy_of_k29_in_its_own_process_gets_the_numbers_of_the_reference(module):
    ours, theirs = (
        perfcal.simulate("static", rounds=300, forecaster=target) for target in (None, module(COPY))
    )
    for field in ("calibration_error", "risk", "path_error"):
        assert getattr(theirs, field) == pytest.approx(getattr(ours, field), abs=1e-6)
    predictor = perfcal.train(perfcal.K29(ours.kernel), perfcal.world("static"), 300)
    x, p = predictor.transcript.x[:, 0], predictor.transcript.p
    errors = [np.mean(c * (0.2 + 0.7 * x - p)) for c in (1, p - 0.5, x)]
    assert ours.path_error == pytest.approx(np.abs(errors).max())


class Counter:
    """Its rule in round t is known, so a deployment can be checked round by round."""

    t = 0

    def predict(self, x):
        return (self.t % 4 + x[0]) / 8

    def update(self, x, p, y):
        self.t += 1


class Chasing(perfcal.StatefulWorld):
    place = 0

    def features(self, rule, rng):
        return [self.place]

    def mean(self, x, p):
        return p

    def remember(self, x, p, y):
        self.place = int(8 * p) % 3


def test_a_deployment_holds_no_guess_even_where_features_follow_the_state():
    training = deployment.train_in(Chasing(), Counter(), [40], 0)
    record = deployment.deploy(training, Counter, 500, 0)[40].transcript
    assert len(record) == 500
    assert set(8 * record.p - record.x[:, 0]) == {0, 1, 2, 3}


class Stubborn:
    """Learns for 20 rounds and then stops."""

    def __init__(self):
        self.seen = [0.0]

    def predict(self, x):
        return self.seen[-1]

    def update(self, x, p, y):
        self.seen += [1 - y] * (len(self.seen) < 20)


@pytest.mark.parametrize("check", beyond_checks.PROPERTIES)
def test_each_new_bound_fails_for_a_wrong_learner(check):
    with pytest.raises(beyond_checks.Falsified):
        check(0, Stubborn)


def test_a_fault_of_the_world_or_the_forecaster_is_named(module):
    class Wild(perfcal.StatefulWorld):
        def mean(self, x, p):
            return 2

    with pytest.raises(InputError, match="not in"):
        perfcal.simulate(Wild(), rounds=10)
    with pytest.raises(InputError, match="mean or outcome"):
        perfcal.simulate(perfcal.StatefulWorld(), rounds=10)
    with pytest.raises(InputError, match="round 4: the forecaster"):
        perfcal.simulate(
            "habit", rounds=10, forecaster=module(ALTERNATING.replace("% 2", "// (3 - self.t) * 0"))
        )


@given(perfcal.worlds())
def test_the_quick_means_of_a_piecewise_world_are_those_of_its_law(world):
    p = np.arange(99) % 33 / 32
    x = world.points[np.arange(99) // 33 % len(world.points)]
    assert world.means(x, p) == pytest.approx(perfcal.FiniteWorld.means(world, x, p))
