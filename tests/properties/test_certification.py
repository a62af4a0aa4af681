"""The ways to run a certification, and the errors for a wrong way."""

import os
import subprocess
import sys
import venv
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import zoo
from certifying import CASES, LINE, REGRET, TUNED, quick, regret

import perfcal
from perfcal import InputError

CUBIC = "poly(p, degree=3)"


def from_zoo(name, **options):
    return quick(f"{zoo.__file__}:{name}", **{"kernel": zoo.KERNEL, **options})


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
        ({"contract": "regret", "tests": "1"}, "needs tests and a bound"),
        (REGRET | {"bound": "9 - T"}, "below 0 at T = 10"),
        ({"kernel": lambda x, p, w, q: 1 - (p - q) ** 2}, "not positive semidefinite"),
    ],
)
def test_bad_options_are_named(options, problem):
    with pytest.raises(InputError, match=problem):
        perfcal.certify("impl.py:Model", **options)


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


@pytest.mark.long
def test_a_kernel_in_a_file_works_from_the_command_line(cli, module):
    kernel = module("def phi(x, p): return [1, p]", "phi", "kernel.py")
    run = partial(
        cli, "certify", "--kernel", kernel, "--budget=quick", "--max-rounds=40", "--jobs=2"
    )
    assert run(f"{CASES}:NoHat").returncode == 0
    assert run("perfcal:K29('poly(p, degree=3)')").returncode == 1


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
    for name in ("Late", "NanOnZero"):
        from_zoo(name, json=(path := tmp_path / "old.json"))
        assert perfcal.certify(f"{zoo.__file__}:{name}", replay=path).verdict == "violated"
        mended = perfcal.certify(f"{zoo.__file__}:Plain", replay=path)
        assert (mended.verdict, mended.coverage["transcripts"]) == ("holds", 1)
