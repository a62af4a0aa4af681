"""A target that crashes, hangs or is slow gets the verdict that it has earned, and no other."""

import json

import pytest
from certifying import quick

import perfcal
from perfcal.properties.search import budget

CUBIC = "poly(p, degree=3)"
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
    assert json.loads((tmp_path / "c.json").read_text(), parse_constant=pytest.fail)["format"] == 4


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
