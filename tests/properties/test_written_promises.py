"""Certifying written promises: the known cases, ranges, other targets, and published code."""

import json
import runpy
import sys
from functools import partial
from math import log

import numpy as np
import pytest
from conftest import ROOT, partly_long

import perfcal

CASES = f"{ROOT}/tests/cases/learners.py"
EXPERTS = "sum((y - p)^2) - min(sum((y - x[i])^2) for i in range(3))"
LOG = "sum(logloss(p, y)) - min(sum(logloss(u, y)) for u in interval(0, 1)) <= log(T)/2 + log(2)"
CUBE, ANY = {"dim": 3, "domain": "cube"}, {"forecasts": "-inf,inf"}
quick = partial(perfcal.certify, budget="quick")


@pytest.mark.parametrize(
    ("name", "promise", "options", "within"),
    partly_long(
        [
            ("WeightedAverage", f"{EXPERTS} <= 2*log(3)", CUBE, None),
            ("WeightedAverage(2)", f"{EXPERTS} <= log(3)/2", CUBE, 5),
            ("FlooredWeights", f"{EXPERTS} <= 2*log(3)", CUBE | {"budget": "standard"}, 890),
            ("Counts", LOG, {"binary": True}, None),
            ("Counts(1)", LOG, {"binary": True}, 2),
            ("Debiased", "abs(sum(y - p)) <= 8", ANY | {"dim": 1, "domain": "cube"}, None),
            (
                "Debiased",
                ["sum(y - p) <= 8", "sum(y - p) >= -7"],
                ANY | {"dim": 1, "domain": "cube"},
                40,
            ),
            ("Debiased", "abs(sum(y - p)) <= 40", ANY | {"dim": 1, "outcomes": (-4, 2)}, None),
            ("Debiased", "abs(sum(y - p)) <= 39", ANY | {"dim": 1, "outcomes": (-4, 2)}, 60),
            ("AdaptiveLevel", "abs(sum((y <= p) - 0.9)) <= 19", ANY, None),
        ],
        quick=4,
    ),
)
def test_the_known_cases(name, promise, options, within, tmp_path):
    found = quick(f"{CASES}:{name}", promise=promise, **options, json=(path := tmp_path / "c"))
    assert found.verdict == ("violated" if within else "holds")
    assert perfcal.recheck(path).verdict == "confirmed"
    assert perfcal.report(path, html=tmp_path / "h") == perfcal.report(found)
    saved = json.loads(path.read_text(), parse_constant=pytest.fail)
    assert (saved["contract"], saved["promise"]) == ("promise", np.ravel(promise).tolist())
    if within:
        assert len(found.witness.rounds) <= within
        assert quick(f"{CASES}:{name}", replay=path).verdict == "violated"
        assert "the side it limits" in (tmp_path / "h").read_text()


def test_a_forecast_outside_the_stated_range_names_the_flag():
    found = quick(f"{CASES}:AdaptiveLevel", promise="abs(sum((y <= p) - 0.9)) <= 19")
    assert (found.witness.kind, "--forecasts" in found.causes[-1]) == ("range", True)


@pytest.mark.usefixtures("unshrunk")
def test_regret_and_its_spelling_agree():
    for bound, verdict in (("sqrt(2*T)", "holds"), ("sqrt(T/2)", "violated")):
        run = partial(quick, "perfcal:K29('tests(1, p - 1/2)')", max_rounds=60)
        regret = run(contract="regret", tests="1, p - 1/2", bound=bound)
        spelt = run(
            promise=f"all(abs(sum(c*(y - p))) <= {bound} for c in (1, p - 1/2))", tolerance=0
        )
        assert regret.verdict == spelt.verdict == verdict
        assert regret.to_json()["format"] == 4


def test_infinite_forecasts_cross_the_line_protocol(tmp_path):
    (tmp_path / "serve.py").write_text(
        f"import json, runpy, sys\nmake = runpy.run_path({CASES!r})['AdaptiveLevel']\n"
        "for line in sys.stdin:\n    r = json.loads(line, parse_constant=sys.exit)\n"
        "    if r['op'] == 'reset': m = make()\n"
        "    if r['op'] == 'update': m.update(r['x'], float(r['p']), r['y'])\n"
        "    print(json.dumps({'p': m.predict([])} if r['op'] == 'predict' else {'ok': True}))\n"
    )
    command = [sys.executable, "-u", tmp_path / "serve.py"]
    assert quick(command=command, promise="abs(sum((y <= p) - 0.9)) <= 19", **ANY, max_rounds=60)


def test_the_pytest_decorator_takes_a_promise():
    mark = perfcal.parametrize_with_checks(
        [f"{CASES}:Counts(1)"], promise=LOG, binary=True, budget="quick"
    )
    (target, valid), *_, (_, steered) = (case.values for case in mark.args[1])
    valid(target)
    with pytest.raises(AssertionError, match="should be at"):
        steered(target)


def example(name):
    return runpy.run_path(f"{ROOT}/examples/{name}.py")


@pytest.mark.long
def test_rivers_aggregator_first_forecasts_the_sum_of_its_experts():
    run = partial(quick, style="river-regressor", promise=f"{EXPERTS} <= 2*log(3)", **CUBE, **ANY)
    found = run(f"{ROOT}/examples/river_models.py:experts")
    (first,) = found.witness.rounds
    p = example("river_models")["experts"]().predict_one(
        {f"x{i}": v for i, v in enumerate(first["x"])}
    )
    assert p == sum(first["x"]) == first["p"]
    assert (first["y"] - p) ** 2 - min((first["y"] - v) ** 2 for v in first["x"]) > 2 * log(3)
    assert run(f"{ROOT}/examples/river_models.py:experts(mended=True)").verdict == "holds"


@pytest.mark.usefixtures("unshrunk")
@pytest.mark.parametrize(("rate", "verdict"), [(0.25, "holds"), (0.05, "violated")])
def test_rivers_linear_learner_against_a_fixed_vector(rate, verdict):
    promise = "all(sum((y - p)^2) <= 2*sum((y - dot(u, x))^2) + 2*norm(u)^2 for u in ball(3))"
    target = f"{ROOT}/examples/river_models.py:linear({rate})"
    found = quick(target, style="river-regressor", promise=promise, **ANY)
    assert found.verdict == verdict
    if found.witness:
        model, u = example("river_models")["linear"](rate), np.array(found.witness.bindings["u"])
        excess = -2 * u @ u
        for played in found.witness.rounds:
            x = {f"x{i}": v for i, v in enumerate(played["x"])}
            excess += (played["y"] - model.predict_one(x)) ** 2 - 2 * (
                played["y"] - u @ played["x"]
            ) ** 2
            model.learn_one(x, played["y"])
        assert excess > 0


@pytest.mark.long
def test_mapie_clips_its_level():
    target = f"{ROOT}/examples/mapie_aci.py:Adaptive"
    found = quick(target, promise="abs(sum((y < p) - 0.9)) <= 19", **ANY)
    assert found.witness.kind == "promise"
    model, total, levels = example("mapie_aci")["Adaptive"](), 0.0, []
    for played in found.witness.rounds:
        p = model.predict(())
        model.update((), p, played["y"])
        total += (played["y"] < p) - 0.9
        levels += model.model.current_alpha.values()
    assert abs(total) > 19
    assert {0.0, 1.0} & set(np.ravel(levels).tolist())
