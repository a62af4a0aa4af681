"""Forecasters that draw, track a quantile, alternate, have a horizon, or live elsewhere."""

import json
import os
import subprocess
import sys
import venv
from fractions import Fraction
from functools import partial
from math import nextafter
from pathlib import Path

import numpy as np
import pytest
import zoo
from cases import forecasters
from conftest import ROOT

import perfcal
from perfcal import InputError
from perfcal.impl.language.floats import table
from perfcal.impl.language.parser import parse_tests
from perfcal.verify.transcripts.float_tier import values_of

CASES = f"{ROOT}/tests/cases/forecasters.py"
HEDGER = f"{ROOT}/tests/support/hedgers.py:Hedger"
BINS = {"tests": "bins(5)", "bound": "3*sqrt(T)"}
LINE = {"tests": "1, p", "bound": "sqrt(2.01*T)"}
QUANTILE = {"quantile": 0.8, "tests": "1", "bound": "3"}
regret = partial(perfcal.certify, contract="regret", budget="quick")

TUNED = """
class Model:
    def __init__(self, rounds):
        self.p, self.rates = 0.5, [rounds ** -0.5] * rounds
    def predict(self, x):
        return self.p
    def update(self, x, p, y):
        self.p += self.rates.pop() * (y - p)
"""


@pytest.mark.parametrize(
    ("name", "options", "verdict", "rechecked"),
    [
        ("Hedging", BINS | {"randomised": True}, "holds", "unconfirmed"),
        ("AlwaysAbove", BINS | {"randomised": True}, "violated", "unconfirmed"),
        ("OneForecastARound", LINE | {"alternating": True}, "holds", "confirmed"),
        ("QuantileSteps", QUANTILE, "holds", "confirmed"),
        ("QuantileFloored", QUANTILE, "violated", "confirmed"),
    ],
)
def test_the_known_cases(name, options, verdict, rechecked, tmp_path):
    found = regret(f"{CASES}:{name}", **options, json=(path := tmp_path / "c.json"))
    assert (found.verdict, perfcal.recheck(path).verdict) == (verdict, rechecked)
    assert options.items() <= json.loads(path.read_text()).items()
    assert perfcal.report(path) == perfcal.report(found)


@pytest.mark.parametrize("own_seed", [None, 7])
@pytest.mark.parametrize(
    "mix", ["right", "below", "likelier", pytest.param("even", marks=pytest.mark.long), "swapped"]
)
def test_only_the_right_mixture_passes(mix, own_seed):
    budget = "standard" if mix == "even" else "quick"
    found = regret(
        f"{HEDGER}({mix!r}, own_seed={own_seed})", **BINS, randomised=True, budget=budget
    )
    assert found.verdict == ("holds" if mix == "right" else "violated")
    repeats = own_seed is not None or mix in ("below", "likelier", "swapped")
    assert found.sampling["repeats_itself"] == repeats == ("beforehand" in perfcal.report(found))


@pytest.mark.parametrize(("share", "verdict"), [(0.04, "holds"), (0.5, "violated")])
def test_a_bound_may_fail_in_a_fraction_delta_of_runs(share, verdict, module):
    source = (
        "import random, hedgers\n"
        f"def Model(): return hedgers.Hedger('above' if random.random() < {share} else 'right')"
    )
    assert regret(module(source), **BINS, randomised=True).verdict == verdict


def test_a_randomised_run_repeats_with_its_seed_and_a_given_seed_stays():
    target = "perfcal:AnyKernel('tests(bins(5))'{})"
    first, second = (regret(target.format(""), **BINS, randomised=True) for _ in range(2))
    assert (first.verdict, first.sampling) == ("holds", second.sampling)
    assert not first.sampling["repeats_itself"]
    assert regret(target.format(", 3"), **BINS, randomised=True).sampling["repeats_itself"]


def test_reset_carries_a_seed_only_when_randomised(tmp_path):
    (tmp_path / "serve.py").write_text(
        "import json, sys\nlog = open(sys.argv[1], 'w', buffering=1)\n"
        "for r in map(json.loads, sys.stdin):\n"
        "    if r['op'] == 'reset': print(r.get('seed'), file=log)\n"
        "    print(json.dumps({'p': 0.5, 'ok': True}), flush=True)\n"
    )
    seen = []
    for randomised in (False, True):
        command = [sys.executable, tmp_path / "serve.py", tmp_path / "log"]
        assert regret(command=command, **LINE, randomised=randomised).verdict == "violated"
        seen.append((tmp_path / "log").read_text().split())
    assert set(seen[0]) == {"None"}
    assert len(set(map(int, seen[1]))) == len(seen[1]) > 10


def test_a_randomised_sequence_may_not_peek():
    found = regret(f"{zoo.__file__}:peeks", style="sequence", **BINS, randomised=True)
    assert found.witness.kind == "lookahead"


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


def test_a_forecast_rounded_into_the_wrong_bin_is_caught():
    target = f"{ROOT}/tests/support/hedgers.py:OnTheEdge(bins=49)"
    assert regret(target, tests="bins(49)", bound="3*sqrt(T)", randomised=True).exit_code == 1


def test_any_kernel_gains_nothing_in_expectation():
    rng, model, errors = (
        np.random.default_rng(0),
        perfcal.AnyKernel("tests(bins(7))", 0),
        np.zeros(7),
    )
    for _ in range(300):
        p = model.predict()
        model.update((), p, y := float(rng.random() < 1 - p))
        errors[min(int(Fraction(p) * 7), 6)] += y - p
    draws = np.array([model.predict() for _ in range(4000)])
    s = np.array([errors[min(int(Fraction(p) * 7), 6)] for p in draws]) + 0.5 - draws
    assert np.ptp(draws) < 1e-12
    assert abs(s.mean()) <= 4 * s.std() / 4000**0.5 + 1e-9
    for drawing in (model, forecasters.Hedging):
        with pytest.raises(InputError, match="bins-impossible"):
            perfcal.train(drawing, perfcal.world("counterexample"), 200)


def test_a_horizon_is_judged_there_alone(module):
    target, terms = module(TUNED, "Model(100)"), {"tests": "1", "bound": "0.51*sqrt(T)"}
    assert "--horizon 100" in " ".join(regret(target, **terms | {"bound": "T"}).causes)
    assert regret(target, **terms, max_rounds=100).verdict == "violated"
    kept = regret(target, **terms, horizon=100)
    assert (kept.verdict, kept.coverage["longest"]) == ("holds", 100)
    broken = regret(target, **terms | {"bound": "0.45*sqrt(T)"}, horizon=100)
    assert len(broken.witness.rounds) == 100
    assert perfcal.recheck(kept).verdict == perfcal.recheck(broken).verdict == "confirmed"


@pytest.mark.parametrize(
    ("target", "options", "flag"),
    [
        (f"{CASES}:Hedging", BINS, "--randomised"),
        (f"{HEDGER}(own_seed=1)", BINS, "--randomised"),
        (f"{CASES}:OneForecastARound", LINE, "--alternating"),
        (f"{CASES}:QuantileSteps", LINE, "--quantile"),
        (
            f"{zoo.__file__}:Plain",
            {"contract": "k29", "kernel": "poly(p, degree=3) + linear(x)"},
            f'--kernel "{zoo.KERNEL}"',
        ),
        (f"{zoo.__file__}:WrongWidth", {"contract": "k29", "kernel": zoo.RBF}, "width=0.1414"),
    ],
)
def test_a_failure_names_the_flag_to_try(target, options, flag):
    assert flag in " ".join(regret(target, **options).causes)


@pytest.mark.parametrize(
    ("name", "options", "problem"),
    [
        ("Model", LINE, "If it needs arguments"),
        ("Model(open('f'))", LINE, "must be literals"),
        ("Model(9)(9)", LINE, "must be literals"),
        ("Model(9)", LINE | {"contract": "batch", "randomised": True}, "bins-impossible"),
        ("Model(9)", {"contract": "k29", "kernel": "1", "horizon": 9}, "go with --contract regret"),
        ("Model(9)", {"contract": "k29", "kernel": "tests(bins(3))"}, "not continuous"),
        ("Model(9)", LINE | {"horizon": 9, "max_rounds": 8}, "below --horizon"),
        ("Model(9)", LINE | {"quantile": 1}, "between 0 and 1"),
        ("Model(9)", LINE | {"python": "absent/python"}, "not a program"),
        ("Model(9)", LINE | {"tests": "bins(2000) * bins(2000)"}, "limit"),
    ],
)
def test_misuse_is_named(name, options, problem, module):
    with pytest.raises(InputError, match=problem):
        regret(module(TUNED, name), **options)


def test_a_kernel_in_a_file_works_from_the_command_line(cli, module):
    kernel = module("def phi(x, p): return [1, p]", "phi", "kernel.py")
    run = partial(
        cli, "certify", "--kernel", kernel, "--budget=quick", "--max-rounds=40", "--jobs=2"
    )
    assert run(f"{CASES}:NoHat").returncode == 0
    assert run("perfcal:K29('poly(p, degree=3)')").returncode == 1


def test_another_interpreter_needs_only_numpy(tmp_path, module):
    venv.create(tmp_path / "env", symlinks=True)
    (packages,) = (tmp_path / "env").glob("lib/*/site-packages")
    for folder in Path(np.__file__).parents[1].glob("numpy*"):
        os.symlink(folder, packages / folder.name)
    (packages / "only_there.py").write_text(Path(CASES).read_text())
    python = tmp_path / "env/bin/python"
    assert subprocess.run([python, "-Pc", "import perfcal"], capture_output=True).returncode
    target = module("from only_there import NoHat as Model")
    with pytest.raises(InputError, match="--python"):
        regret(target, **LINE)
    assert regret(target, **LINE, python=python, max_rounds=30).verdict == "holds"


def test_the_pytest_decorator_takes_the_modes():
    mark = perfcal.parametrize_with_checks(
        [f"{CASES}:AlwaysAbove"], contract="regret", **BINS, randomised=True, budget="quick"
    )
    valid, counted = (case.values for case in mark.args[1])
    valid[1](valid[0])
    with pytest.raises(AssertionError, match="fresh runs"):
        counted[1](counted[0])


def test_the_batch_contract_alternates():
    options = LINE | {"contract": "batch", "dim": 1, "max_rounds": 40}
    assert regret(f"{CASES}:OneForecastARound", **options, alternating=True).verdict == "holds"


@pytest.mark.parametrize(
    ("target", "bound", "verdict"),
    [
        ("Adaptive", "19", "violated"),
        ("Adaptive(as_counted=True)", "19", "violated"),
        ("Adaptive(clip=False, as_counted=True)", "19", "holds"),
        ("Tracker", "11", "holds"),
    ],
)
def test_published_quantile_trackers(target, bound, verdict):
    terms = {"quantile": 0.9, "tests": "1", "bound": bound, "alternating": True}
    found = regret(f"{ROOT}/examples/conformal.py:{target}", **terms)
    assert (found.verdict, perfcal.recheck(found).verdict) == (verdict, "confirmed")


def test_the_horizon_is_suggested_only_when_the_regret_recovers(module):
    early = regret(module(TUNED, "Model(1000)"), tests="1", bound="0.6*sqrt(T)", max_rounds=1000)
    lasting = regret(f"{CASES}:ForgetsLastFeature", tests="x[2]", bound="sqrt(12*T)")
    assert ["--horizon" in " ".join(found.causes) for found in (early, lasting)] == [True, False]
