"""A target that draws its forecasts is judged by how many of its runs fail."""

import sys
from functools import partial

import pytest
import zoo
from certifying import BINS, CASES, HEDGER, LINE, regret
from conftest import ROOT, partly_long

import perfcal


@pytest.mark.parametrize("own_seed", [None, 7])
@pytest.mark.parametrize(
    "mix", partly_long(["right", "below", "likelier", "swapped", "even"], quick=2)
)
def test_only_the_right_mixture_passes(mix, own_seed):
    budget = "standard" if mix == "even" else "quick"
    found = regret(
        f"{HEDGER}({mix!r}, own_seed={own_seed})", **BINS, randomised=True, budget=budget
    )
    assert found.verdict == ("holds" if mix == "right" else "violated")
    repeats = own_seed is not None or mix in ("below", "likelier", "swapped")
    assert found.sampling["repeats_itself"] == repeats == ("beforehand" in perfcal.report(found))


@pytest.mark.parametrize(
    ("share", "verdict"), partly_long([(0.5, "violated"), (0.04, "holds")], quick=1)
)
def test_a_bound_may_fail_in_a_fraction_delta_of_runs(share, verdict, module):
    source = (
        "import random, hedgers\n"
        f"def Model(): return hedgers.Hedger('above' if random.random() < {share} else 'right')"
    )
    assert regret(module(source), **BINS, randomised=True).verdict == verdict


@pytest.mark.long
def test_a_randomised_run_repeats_with_its_seed_and_a_given_seed_stays():
    target = "perfcal:AnyKernel('tests(bins(5))'{})"
    run = partial(regret, **BINS, randomised=True, max_rounds=64)
    first, second = (run(target.format("")) for _ in range(2))
    assert (first.verdict, first.sampling) == ("holds", second.sampling)
    assert not first.sampling["repeats_itself"]
    assert run(target.format(", 3")).sampling["repeats_itself"]


@pytest.mark.usefixtures("unshrunk")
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


@pytest.mark.long
def test_a_forecast_rounded_into_the_wrong_bin_is_caught():
    target = f"{ROOT}/tests/support/hedgers.py:OnTheEdge(bins=49)"
    assert regret(target, tests="bins(49)", bound="3*sqrt(T)", randomised=True).exit_code == 1


def test_the_pytest_decorator_takes_the_modes():
    mark = perfcal.parametrize_with_checks(
        [f"{CASES}:AlwaysAbove"], contract="regret", **BINS, randomised=True, budget="quick"
    )
    valid, counted = (case.values for case in mark.args[1])
    valid[1](valid[0])
    with pytest.raises(AssertionError, match="fresh runs"):
        counted[1](counted[0])
