import json
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
import zoo
from conftest import ROOT
from hypothesis import given
from hypothesis import strategies as st

import perfcal
from perfcal import Adversary, InputError, Phase
from perfcal.impl.language.parser import parse_kernel
from perfcal.properties.search import budget
from perfcal.properties.search.adversaries import long_games
from perfcal.properties.search.adversaries.generating import explore
from perfcal.verify.promises.invariant import Invariant
from perfcal.verify.promises.rules import DOMAINS

CUBIC = "poly(p, degree=3)"
REGRET = {"contract": "regret", "tests": "1, p - 1/2", "bound": "sqrt(2*T)"}
quick = partial(perfcal.certify, budget="quick")

FAULTY = """
import os, sys, time, perfcal
class Model(perfcal.K29):
    def __init__(self):
        super().__init__("poly(p, degree=3)")
    def predict(self, x):
        if self.rounds == 2:
            {}
        return super().predict(x)
"""


def from_zoo(name, **options):
    return quick(f"{zoo.__file__}:{name}", **{"kernel": zoo.KERNEL, **options})


@given(st.data(), st.sampled_from(list(DOMAINS)), st.integers(0, 5), st.booleans())
def test_adversaries_play_fair(data, domain, dim, binary):
    adversary = data.draw(perfcal.adversaries(dim, domain, binary=binary, max_rounds=30))
    record = adversary.play(perfcal.K29(CUBIC))
    assert record.x.shape[1] == dim
    assert 1 <= len(record) <= 30
    assert all(
        DOMAINS[domain](dim).contains(x) and (y in (0, 1) if binary else 0 <= y <= 1)
        for x, _, y in record.rounds()
    )


def test_adversaries_see_the_forecast():
    _, respond = Adversary([Phase(1, "contrarian"), Phase(1, "agreeing")]).game()
    assert [respond(0, 0.2), respond(0, 0.8), respond(1, 0.37)] == [1, 0, 0.37]


def test_the_search_repeats_with_its_seed_and_stops_at_a_failure():
    def seen(seed, limit=1000):
        examples = []

        def score(adversary):
            examples.append(adversary)
            if len(examples) == limit:
                raise KeyError
            return len(adversary.phases)

        explore(perfcal.adversaries(), score, 30, seed)
        return examples

    assert seen(1) == seen(1) != seen(2)
    with pytest.raises(KeyError):
        seen(1, limit=3)


@pytest.mark.parametrize(
    ("name", "rounds", "cause"),
    [
        ("Late", 2, "a round late"),
        ("Star", 2, "--contract k29star"),
        ("Clipped", 2, "0.001 short of 0 or 1"),
        ("BinaryOnly", 3, "--binary"),
        ("FlippedResidual", 2, "--contract regret"),
    ],
)
def test_witnesses_are_short_and_plain_and_causes_named(name, rounds, cause):
    found = from_zoo(name)
    assert len(found.witness.rounds) == rounds
    assert {v for played in found.witness.rounds for v in (*played["x"], played["y"])} <= {
        0,
        0.5,
        1,
    }
    assert cause in found.causes[0]


@pytest.mark.parametrize(
    ("kind", "wrong"),
    [
        ("just-below", zoo.HalfWhenNearlyZero),
        ("just-above", zoo.HalfWhenNearlyZero),
        ("ends", zoo.SnapsOutcomes),
    ],
)
@pytest.mark.parametrize("seed", range(5))
def test_a_small_number_taken_for_zero_is_found_without_luck(kind, wrong, seed):
    phases = long_games.phases_of(long_games.LongGame(kind, 60), np.random.default_rng(seed))
    adversary, contract = Adversary(phases, seed, dim=2), Invariant(parse_kernel(zoo.KERNEL), 1e-6)
    assert contract.judge(adversary.play(wrong())).verdict == "violated"
    assert contract.judge(adversary.play(zoo.JustInTolerance())).verdict == "holds"


def test_a_window_is_shrunk_to_its_size(module):
    found = quick(
        module("from zoo import Window\nclass Model(Window): size = 70"), kernel=zoo.KERNEL
    )
    assert len(found.witness.rounds) == 72
    assert "window" in found.causes[0]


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
    ("fault", "kind", "words"),
    [
        ("raise KeyError('boom')", "crash", "KeyError: 'boom' (impl.py, line 8)"),
        ("sys.exit(0)", "crash", "SystemExit"),
        ("print('last words', file=sys.stderr); os._exit(3)", "crash", "last words"),
        ("os.kill(os.getpid(), 9)", "crash", "signal 9"),
        ("return None", "crash", "TypeError"),
        ("return '0.5'", "crash", "not a number"),
        ("return float('inf')", "range", "inf is not in [0, 1]"),
        ("return 1 + 1e-11", "range", "not in [0, 1]"),
    ],
)
def test_a_fault_on_valid_input_is_a_violation(fault, kind, words, module, tmp_path):
    found = quick(module(FAULTY.format(fault)), kernel=CUBIC, json=tmp_path / "c.json")
    assert (found.verdict, found.witness.kind, len(found.witness.rounds)) == ("violated", kind, 3)
    assert words in found.witness.explanation
    assert json.loads((tmp_path / "c.json").read_text(), parse_constant=pytest.fail)["format"] == 1


def test_a_hang_is_undecided(module):
    found = quick(module(FAULTY.format("time.sleep(60)")), kernel=CUBIC, timeout=1)
    assert (found.exit_code, bool(found)) == (3, False)
    assert "predict of round 3" in found.summary


def test_a_slow_target_gets_less_and_is_told_so(module, monkeypatch):
    monkeypatch.setitem(
        budget.BUDGETS,
        "quick",
        budget.BUDGETS["quick"]._replace(seconds=0.1, strategy_seconds=0.2),
    )
    found = quick(module(FAULTY.replace("== 2", ">= 0").format("time.sleep(0.01)")), kernel=CUBIC)
    assert (found.verdict, found.coverage["cut_short"]) == ("holds", True)
    assert found.coverage["longest"] < 50
    assert "fewer and shorter" in perfcal.report(found)


@pytest.mark.parametrize(
    ("source", "name", "problem"),
    [
        ("class Model: pass", "Modle", "Did you mean Model"),
        ("class Model: pass", "Model", "no method predict"),
        ("import nowhere", "Model", "No module named 'nowhere'"),
        ("def Model(X, y): pass", "Model", "Is --style right"),
        ("def Model(): 1 / 0", "Model", "ZeroDivisionError"),
        ("import os; os._exit(4)", "Model", "status 4"),
    ],
)
def test_a_target_that_cannot_be_loaded_is_no_violation(source, name, problem, module):
    with pytest.raises(InputError, match=problem):
        quick(module(source, name), kernel=CUBIC)


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({}, "needs a kernel"),
        ({"kernel": CUBIC, "tolerance": float("nan")}, "finite"),
        ({"kernel": CUBIC, "tolerance": -1}, "at least 0"),
        ({"kernel": "same(x[3])", "dim": 2}, r"x\[3\] is read"),
        ({"kernel": CUBIC, "max_rounds": 0}, "max-rounds"),
        ({"kernel": CUBIC, "style": "onlin"}, "Did you mean online"),
        ({"kernel": CUBIC, "command": "x"}, "not both"),
        ({"kernel": CUBIC, "delta": 0.1}, "belong to --contract batch"),
        ({"kernel": CUBIC, "json": "impl.py"}, "also reads or writes"),
        ({"contract": "regret", "tests": "1"}, "needs tests and a bound"),
        (REGRET | {"bound": "9 - T"}, "below 0 at T = 10"),
        ({"kernel": lambda x, p, w, q: 1 - (p - q) ** 2}, "not positive semidefinite"),
    ],
)
def test_bad_options_are_named(options, problem):
    with pytest.raises(InputError, match=problem):
        perfcal.certify("impl.py:Model", **options)


def test_bad_usage_exits_2_without_a_traceback(cli):
    for arguments in (["--kernel", "ploy(p)"], ["--kernal", CUBIC], ["--kernel", CUBIC]):
        done = cli("certify", "absent.py:Model", *arguments)
        assert (done.returncode, done.stdout, "Traceback" in done.stderr) == (2, "", False)


def test_lambdas_and_python_kernels_work():
    def features(x, p):
        return np.array([1, p])

    found = quick(lambda: perfcal.K29(features), kernel=features, max_rounds=40)
    assert found
    assert "your own kernel" in found.trusted[-1]
    assert perfcal.recheck(found).verdict == "unconfirmed"


def test_a_factory_from_a_notebook_works(tmp_path):
    cell = (
        "import perfcal\n"
        "class Half:\n    def predict(self, x): return 0.5\n    def update(self, x, p, y): pass\n"
        "print(perfcal.certify(Half, kernel='1', budget='quick', jobs=2))"
    )
    done = subprocess.run(
        [sys.executable], input=cell, text=True, capture_output=True, cwd=tmp_path
    )
    assert done.stdout.startswith("violated: k29 invariant, round 2"), done.stderr
    assert not list(tmp_path.iterdir())


def test_one_line_of_pytest_gives_a_test_for_each_promise(tmp_path):
    (tmp_path / "test_mine.py").write_text(
        "import perfcal\n"
        "class Half:\n    def predict(self, x): return 0.5\n    def update(self, x, p, y): pass\n"
        "@perfcal.parametrize_with_checks([Half], kernel='1', budget='quick', max_rounds=9)\n"
        "def test_it(target, check): check(target)\n"
    )
    command = [sys.executable, "-Pm", "pytest", "-q", "--import-mode=importlib"]
    done = subprocess.run(command, cwd=tmp_path, text=True, capture_output=True)
    assert "3 failed, 3 passed" in done.stdout
    assert "Half-keeps_contract_in_long_games" in done.stdout
    assert "round  p" in done.stdout


def test_an_old_witness_replays_against_a_mended_target(tmp_path):
    for name in ("Late", "RemembersLastQuestion", "NanOnZero"):
        from_zoo(name, json=(path := tmp_path / "old.json"))
        assert perfcal.certify(f"{zoo.__file__}:{name}", replay=path).verdict == "violated"
        mended = perfcal.certify(f"{zoo.__file__}:Plain", replay=path)
        assert (mended.verdict, mended.coverage["transcripts"]) == ("holds", 1)


def test_k29_keeps_the_regret_contract_but_not_half_of_it():
    target = partial(perfcal.K29, "tests(1, p - 1/2)")
    assert perfcal.recheck(found := quick(target, **REGRET)).verdict == "confirmed"
    assert found.verdict == "holds"
    assert quick(target, **REGRET | {"bound": "sqrt(T/2)"}).verdict == "violated"


@pytest.mark.parametrize("style", ["river", "sklearn"])
def test_real_logistic_regression_fails_the_regret_contract(style):
    found = quick(f"{ROOT}/examples/logistic.py:{style}_model", style=style, dim=2, **REGRET)
    assert (found.witness.kind, found.binary) == ("regret", True)
    assert len(found.witness.rounds) < 20
    assert "instead of cancelling" in found.causes[0]
    assert perfcal.recheck(found).verdict == "confirmed"


class Constant:
    def predict(self, x):
        return 0.5

    def update(self, x, p, y):
        pass


def test_the_batch_contract_is_a_binomial_test():
    batch = partial(quick, **REGRET | {"contract": "batch"})
    right = batch(partial(perfcal.K29, "tests(1, p - 1/2)"), max_rounds=100)
    assert (right.verdict, len(right.batch["worlds"])) == ("holds", 9)
    assert "statistical" in right.summary
    wrong = batch(Constant, world=perfcal.FiniteWorld([[]], lambda x, p: 0.9), max_rounds=200)
    (world,) = wrong.batch["worlds"]
    assert (wrong.verdict, world["failures"]) == ("violated", 6)
    assert (world["p_value"], world["error"]) == pytest.approx((0.05**6, 0.4))
    assert perfcal.recheck(wrong).verdict == "unconfirmed"
