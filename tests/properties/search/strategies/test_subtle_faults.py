"""The search that attacks the stated promise."""

import csv
import json
import sys
from functools import partial
from itertools import islice

import family
import numpy as np
import pytest
from cases import forecasters
from conftest import ROOT, partly_long, regret_promise

import perfcal
from perfcal.impl.transcript import Transcript

CASES = f"{ROOT}/tests/cases/forecasters.py"
STEERING = "keeps_contract_under_steering"
OMITTED = {
    "ForgetsLastFeature": {"dim": 3, "tests": "1, p, x[0], x[1], x[2]", "bound": "sqrt(12*T)"},
    "NoPair": {
        "dim": 2,
        "domain": "boolean",
        "tests": "1, p, x[0], x[1], (2*x[0]-1)*(2*x[1]-1)",
        "bound": "sqrt(20*T)",
    },
    "NoHat": {"tests": "1, p, max(0, 1 - 4*abs(p - 1/2))", "bound": "sqrt(2.5*T)"},
}


@pytest.mark.parametrize("name", OMITTED)
def test_an_omitted_test_is_broken_as_the_known_game_breaks_it(name, unshrunk):
    options = OMITTED[name]
    with open(ROOT / f"tests/cases/{name}.csv") as stream:
        rows = np.array(list(islice(csv.reader(stream), 1, None)), dtype=float)
    known = Transcript(rows[:, :-2], rows[:, -2], rows[:, -1])
    contract = regret_promise(options["tests"], options["bound"])
    assert contract.judge(known).first_violation == len(known)
    found = perfcal.certify(f"{CASES}:{name}", contract="regret", **options)
    assert (found.verdict, perfcal.recheck(found).verdict) == ("violated", "confirmed")


@pytest.mark.long
def test_a_steered_witness_is_shrunk_and_the_same_for_a_seed():
    run = partial(perfcal.certify, f"{CASES}:NoPair", contract="regret", budget="quick")
    first, second = run(**OMITTED["NoPair"]), run(**OMITTED["NoPair"])
    assert first.witness == second.witness
    assert len(first.witness.rounds) < 50
    model = forecasters.NoPair()
    for played in first.witness.rounds:
        assert model.predict(played["x"]) == played["p"]
        model.update(played["x"], played["p"], played["y"])


# Each seed with the loosest bound that benchmarks/slow_search.py breaks.
LOOSENESS = {0: 1, 1: 4, 3: 2, 4: 4, 7: 1, 8: 4, 10: 1, 11: 1, 15: 4, 16: 2, 18: 4, 20: 1}


@pytest.mark.parametrize(("seed", "looseness"), partly_long(LOOSENESS.items(), quick=3))
def test_generated_faults_are_caught(seed, looseness, unshrunk):
    case = family.draw(seed)
    found = perfcal.certify(partial(family.Defensive, case.features), **case.options(looseness))
    assert found.verdict == "violated"


@pytest.mark.parametrize("seed", partly_long([0, 3, 10], quick=1))
def test_intact_forecasters_pass_at_the_tight_bound(seed):
    case = family.draw(seed).intact()
    target = partial(family.Defensive, case.features)
    found = perfcal.certify(target, **case.options(1), budget="quick")
    assert found.verdict == "holds"
    assert {approach["test"] for approach in found.approaches} == set(case.tests)
    assert max(approach["share"] for approach in found.approaches) == pytest.approx(
        found.coverage["worst"]
    )
    assert not any(approach["crosses_at"] for approach in found.approaches)


def test_the_search_works_over_the_line_protocol(tmp_path, unshrunk):
    (tmp_path / "serve.py").write_text(
        f"import json, runpy, sys\nmake = runpy.run_path({CASES!r})['NoHat']\n"
        "ok = {'ok': True}\nfor r in map(json.loads, sys.stdin):\n"
        "    if r['op'] == 'reset': m = make()\n"
        "    if r['op'] == 'update': m.update(r['x'], r['p'], r['y'])\n"
        "    print(json.dumps({'p': m.predict(r['x'])} if 'y' not in r and 'x' in r else ok))\n"
    )
    command = [sys.executable, "-u", tmp_path / "serve.py"]
    assert perfcal.certify(command=command, contract="regret", **OMITTED["NoHat"]).exit_code == 1


@pytest.mark.long
def test_a_climbing_share_names_a_budget(cli, tmp_path, unshrunk):
    options = OMITTED["ForgetsLastFeature"] | {"bound": "70*sqrt(T)", "contract": "regret"}
    options["domain"] = "ball"  # on the cube, the standard budget does not reach this bound
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    done = cli(
        "certify", f"{CASES}:ForgetsLastFeature", *flags, "--budget=quick", "--json=c", "--html=h"
    )
    words = " ".join(done.stdout.split())
    assert "x[2] was still climbing" in words
    assert "--budget standard can follow that game further" in words
    assert json.loads((tmp_path / "c").read_text())["approaches"][0]["test"] == "x[2]"
    assert "share of the bound</text>" in (tmp_path / "h").read_text()
    assert perfcal.certify(f"{CASES}:ForgetsLastFeature", **options).verdict == "violated"


@pytest.mark.long
@pytest.mark.parametrize("name", ["ForgetsLastFeature", "NoPair"])
def test_the_batch_contract_makes_a_world_from_the_omitted_test(name):
    found = perfcal.certify(f"{CASES}:{name}", contract="batch", **OMITTED[name], budget="quick")
    assert found.verdict == "violated"
    assert OMITTED[name]["tests"].rpartition(", ")[2] in found.batch["worlds"][-1]["name"]


@pytest.mark.parametrize(
    "fault", partly_long(["", "warm=2e-8", "steps=28", "margin=1e-4"], quick=2)
)
def test_faults_near_the_tolerance_are_pressed_past_it(fault, unshrunk):
    target = f"{ROOT}/tests/support/hedgers.py:Cubic({fault})"
    found = perfcal.certify(target, kernel="poly(p, degree=3)", _only=STEERING)
    assert found.verdict == ("violated" if fault else "holds")


def test_a_slow_learners_witness_is_two_short_streaks(module):
    source = (
        "class Model:\n    total, rounds = 0.5, 1\n"
        "    def predict(self, x): return self.total / self.rounds\n"
        "    def update(self, x, p, y): self.total += y; self.rounds += 1\n"
    )
    terms = {"contract": "regret", "tests": "1, p", "bound": "sqrt(2*T)", "budget": "quick"}
    outcomes = [played["y"] for played in perfcal.certify(module(source), **terms).witness.rounds]
    assert len(outcomes) < 30
    assert set(outcomes) == {0, 1}
