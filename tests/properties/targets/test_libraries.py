"""Forecasts are taken as libraries give them, and no promise is blamed for an installation."""

import array
import sys

import numpy as np
import pytest
from certifying import BALL, VERDICTS, quick
from conftest import ROOT

import perfcal
from perfcal.properties.targets.worker import answers

MODELS = f"{ROOT}/tests/cases/library_models.py"
LOOSE = {"promise": "abs(sum(y - p)) <= T", "max_rounds": 4}


class Tensor:
    """It behaves as PyTorch's does when it needs a gradient."""

    def __init__(self, values, needs_gradient=True):
        self.values, self.needs_gradient = values, needs_gradient

    def detach(self):
        return Tensor(self.values, needs_gradient=False)

    def tolist(self):
        return self.values

    def __array__(self, dtype=None, copy=None):
        if self.needs_gradient:
            raise RuntimeError("Can't call numpy() on Tensor that requires grad")
        return np.array(self.values)


@pytest.mark.parametrize(
    "given",
    [
        Tensor([0.25, 0.5]),
        [Tensor(0.25), Tensor(0.5)],
        np.array([0.25, 0.5], ">f8"),
        np.array([0.25, 0.5], ">f4"),
        np.array([0.25, 0.5], np.longdouble),
        np.array([0.25, 9, 0.5])[::2],
        array.array("d", [0.25, 0.5]),
    ],
)
def test_a_vector_is_read_in_native_floats(given):
    assert answers.vector(2, given).tobytes() == np.array([0.25, 0.5]).tobytes()


@pytest.mark.parametrize("given", [Tensor(0.25), Tensor([[0.25]]), np.array(0.25, ">f2")])
def test_so_is_a_number(given):
    assert answers.number(given) == 0.25


def test_what_cannot_be_read_is_bad_usage_and_no_crash():
    class OnAnotherDevice:
        def tolist(self):
            raise RuntimeError("no data")

    with pytest.raises(answers.WrongShape, match="no data"):
        answers.number(OnAnotherDevice())


@pytest.mark.parametrize(
    ("name", "options"),
    [("yields_its_weights", {"style": "sequence"}), ("BigEndian", {"forecasts": "box(-inf, inf)"})],
)
def test_a_reused_buffer_and_another_byte_order_hold(name, options):
    assert quick(f"{VERDICTS}:{name}", **BALL, **options, max_rounds=20)


def test_pytorch_itself():
    pytest.importorskip("torch")
    assert quick(f"{MODELS}:Tensor", promise="abs(sum(y - p)) <= 3", max_rounds=20)


def test_a_missing_package_is_bad_usage(tmp_path):
    with pytest.raises(perfcal.InputError, match="a_package_that_is_not_installed"):
        quick(f"{VERDICTS}:LacksAPackage", **LOOSE)
    program = "input(); print('{\"ok\": true}', flush=True); input(); import not_installed"
    with pytest.raises(perfcal.InputError, match="not_installed"):
        quick(command=[sys.executable, "-c", program], **LOOSE)


@pytest.mark.parametrize(
    ("failing", "code"),
    [
        ("raise RuntimeError('please install it')", 2),
        ("sys.exit('please install it')", 2),
        ("pass\n  raise AssertionError('Torch not compiled with CUDA enabled')", 2),
        ('pass\n  raise RuntimeError("DefaultCPUAllocator: can\'t allocate memory")', 3),
        ("print('note: ImportError for it', file=sys.stderr)\n  os._exit(1)", 1),
    ],
)
def test_only_a_fault_of_its_own_code_is_a_violation(failing, code, module):
    target = module(
        "import os, sys\nclass Model:\n update = lambda *_: None\n def predict(self, x):\n"
        f"  try: import not_installed\n  except ImportError: {failing}\n"
    )
    try:
        found = quick(target, **LOOSE, dim=0).exit_code
    except perfcal.InputError:
        found = 2
    assert found == code


def test_a_lack_of_memory_is_undecided(module):
    greedy = module("class Model:\n predict = update = lambda *_: bytearray(1 << 60)")
    assert quick(greedy, **LOOSE).verdict == "undecided"


def test_a_river_model_of_other_classes_is_bad_usage():
    with pytest.raises(perfcal.InputError, match="spam"):
        quick(f"{MODELS}:fitted_to_words", style="river", dim=1, domain="boolean", **LOOSE)


@pytest.mark.parametrize("inner", ["classes", ""])
def test_keywords_get_the_classes_if_the_model_behind_them_takes_any(inner, module):
    wrapper = module(
        f"def fit(X, y, {inner}): pass\n"
        "class Model:\n"
        "    def partial_fit(self, X, y=None, **options): fit(X, y, **options)\n"
        "    def predict_proba(self, X): return [[0.5, 0.5]]\n"
    )
    assert quick(wrapper, style="sklearn", **LOOSE)


def test_a_null_in_place_of_a_vector_is_a_violation():
    program = 'import sys\nfor _ in sys.stdin: print(\'{"ok": true, "p": null}\', flush=True)'
    assert quick(command=[sys.executable, "-c", program], **BALL).witness.kind == "range"


def test_each_instance_is_freed_after_its_game(module):
    counted = module(
        "import weakref\n"
        "alive = weakref.WeakSet()\n"
        "class Model:\n"
        "    def __init__(self):\n"
        "        self.step = self.update\n"
        "        alive.add(self)\n"
        "    def predict(self, x): return 0.5 if len(alive) <= 2 else None\n"
        "    def update(self, x, p, y): pass\n"
    )
    assert quick(counted, **LOOSE)
