"""Targets and environments as users have them."""

import os
import subprocess
import sys
from contextlib import nullcontext
from functools import partial

import numpy as np
import pytest
import zoo
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from rich.cells import cell_len
from sklearn.linear_model import SGDClassifier

import perfcal
from perfcal import console
from perfcal.properties.targets.worker import styles

HALF = "class Model:\n    def predict(self, x): return 0.5\n    def update(self, x, p, y): pass\n"
quick = partial(perfcal.certify, kernel="1", budget="quick")


def test_a_script_that_certifies_itself_is_told_of_the_main_guard(cli, module):
    target = module(f"{HALF}import perfcal\nperfcal.certify(__file__ + ':Model', kernel='1')")
    done = cli("certify", target, "--kernel", "1", timeout=60)
    assert (done.returncode, 'if __name__ == "__main__"' in done.stderr) == (2, True)


def test_a_package_runs_before_its_module(tmp_path):
    (tmp_path / "pack").mkdir()
    (tmp_path / "pack/__init__.py").write_text("from .model import Model")
    (tmp_path / "pack/rates.py").touch()
    (tmp_path / "pack/model.py").write_text(f"from . import rates\n{HALF}")
    assert quick(f"{tmp_path}/pack/model.py:Model").witness.kind == "invariant"


@pytest.mark.usefixtures("unshrunk")
def test_a_fitted_model_gives_its_own_first_forecast():
    model = SGDClassifier(loss="log_loss", random_state=0, alpha=1).fit(
        np.ones((9, 1)), [1] * 8 + [0]
    )
    found = quick(model, style="sklearn", max_rounds=8)
    assert found.witness.rounds[0]["p"] == model.predict_proba([[1]])[0][1] != 0.5


def test_a_fitted_model_keeps_its_own_labels(unshrunk):
    def fitted(no, yes):
        model = SGDClassifier(loss="log_loss", random_state=0, alpha=1)
        return model.fit(np.ones((9, 1)), [yes] * 8 + [no])

    def forecasts(model):
        adapted, made = styles.fresh(model, "sklearn", None), []
        for y in (0, 0, 1, 0):
            made.append(adapted.predict(np.empty(0)))
            adapted.update(np.empty(0), made[-1], y)
        return made

    usual = forecasts(fitted(0, 1))
    assert usual[0] > usual[1] > usual[2] < usual[3]
    for labels in [(-1, 1), (1, 2), ("no", "yes"), (False, True)]:
        assert forecasts(fitted(*labels)) == usual
    assert quick(fitted(-1, 1), style="sklearn", max_rounds=8).witness.kind == "invariant"


def test_a_model_of_three_classes_is_bad_usage():
    model = SGDClassifier(loss="log_loss", tol=None, max_iter=5).fit(
        np.ones((3, 1)), ["a", "b", "c"]
    )
    with pytest.raises(perfcal.InputError, match="two classes, but this one was fitted to 3"):
        quick(model, style="sklearn")


@settings(max_examples=1, suppress_health_check=[HealthCheck.too_slow])
@given(st.just("1"))
def test_certify_works_inside_a_users_given(kernel):
    assert quick(partial(perfcal.K29, kernel), max_rounds=3)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("ImportError('needs another numpy')", "another numpy"),
        ("ModuleNotFoundError(name='numba')", "[fast]"),
    ],
)
def test_without_a_working_numba_a_long_run_works_and_says_once_why_it_is_slow(
    fault, words, cli, tmp_path
):
    (tmp_path / "numba.py").write_text(f"raise {fault}")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = cli("simulate", "counterexample", "--rounds=250000", env=environment)
    assert (done.returncode, done.stderr.count(words)) == (0, 1)


def test_long_work_shows_progress_in_a_log_too():
    code = (
        "import time, perfcal.console as c\nc._QUIET_SECONDS = 0.05\n"
        "with c.progress_bar() as bar: bar('checking', 3, 9); time.sleep(0.5)"
    )
    assert (
        b"checking: 3 of 9"
        in subprocess.run([sys.executable, "-c", code], capture_output=True).stderr
    )


def test_a_stage_with_no_count_of_its_own_shows_none_in_a_log():
    code = (
        "import time, perfcal.console as c\nc._QUIET_SECONDS = 0.05\n"
        "with c._Screen() as screen: screen.progress('shrinking', 0, 3); time.sleep(0.5)"
    )
    lines = subprocess.run([sys.executable, "-c", code], capture_output=True).stderr
    assert b"shrinking it (0 s)" in lines


def test_progress_says_when_a_failure_has_been_found(monkeypatch):
    stages = []
    bar = nullcontext(lambda stage, done, total: stages.append(stage))
    monkeypatch.setattr(console, "progress_bar", lambda: bar)
    given = {"target": f"{zoo.__file__}:Late", "kernel": zoo.KERNEL, "budget": "quick"}
    assert console.perform("certify", perfcal.certify, given) == 1
    assert stages[-3:-1] == [
        "found a failure, shrinking it",
        "found a failure, confirming it exactly",
    ]


def test_a_table_with_wide_characters_lines_up():
    cities = {"city": ["東京", "Rome"]}
    found = perfcal.audit(forecast=[0.5, 0.5], outcome=[1, 0], groups=cities, keep_rows=True)
    rows = [line for line in perfcal.report(found).splitlines() if "city = " in line]
    assert len(rows) == 4
    assert len({cell_len(row.partition(" to ")[0]) for row in rows}) == 1


ANNOTATED = """
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from nowhere import Vector

class Model:
    def __init__(self, seed: Vector | None = None): self.seed = seed
    def predict(self, x: Vector) -> Vector.Item: return 0.5
    def update(self, x: Vector, p: float, y): pass
    def predict_proba(self, X: Vector): return [[0.5, 0.5]]
    def partial_fit(self, X: Vector, y, classes: Vector = None): pass

def features(x: Vector, p) -> Vector: return [1.0, p]
"""


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated at once")
@pytest.mark.parametrize("style", ["online", "sklearn"])
def test_annotations_may_name_what_is_imported_only_for_type_checking(style, module, unshrunk):
    assert quick(module(ANNOTATED), style=style).witness.kind == "invariant"
    exec(ANNOTATED, names := {"__name__": "typed"})
    assert quick(names["Model"], style=style).witness.kind == "invariant"
    assert 0 <= perfcal.K29(names["features"]).predict([]) <= 1
    kernel = module(ANNOTATED, "features", "kernels.py")
    assert quick(module(ANNOTATED), style=style, kernel=kernel, jobs=2).verdict == "violated"
