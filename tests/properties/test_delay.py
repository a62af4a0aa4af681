"""--delay: the order of the calls, however a game is played, and the verdicts that rest on it."""

import sys
from dataclasses import replace

import pytest

import perfcal

# It fails unless the update for round t comes right after the predict for round t + 2. Its
# forecast names its round.
STRICT = """
import numpy as np
class Model:
    def __init__(self, vector=False):
        self.asked, self.told, self.vector = [], 0, vector
    def predict(self, x):
        assert self.told == max(0, len(self.asked) - 2)
        p = 1 / (1 + len(self.asked))
        self.asked.append((x.tolist(), p))
        return [p, 1 - p] if self.vector else p
    def update(self, x, p, y):
        assert len(self.asked) == self.told + 3
        assert (x.tolist(), np.ravel(p)[0]) == self.asked[self.told]
        self.told += 1
"""
PROGRAM = """
import json, sys
import numpy as np
from impl import Model
for line in sys.stdin:
    request, reply = json.loads(line), {"ok": True}
    if request["op"] == "reset":
        assert request["protocol"] == 1
        model = Model()
    elif request["op"] == "predict":
        reply = {"p": model.predict(np.array(request["x"]))}
    else:
        model.update(np.array(request["x"]), request["p"], request["y"])
    print(json.dumps(reply), flush=True)
"""
OPTIONS = {"promise": "sum(1) <= T", "dim": 1, "budget": "quick", "max_rounds": 20}


@pytest.mark.parametrize("vector", [False, True])
@pytest.mark.parametrize("delay", [None, 1, 2, 3])
def test_each_update_comes_exactly_that_late(delay, vector, module, unshrunk):
    spaces = {"outcomes": "simplex(2)"} if vector else {}
    target = module(STRICT, f"Model({vector})")
    found = perfcal.certify(target, **OPTIONS, **spaces, delay=delay, alternating=True)
    assert found.verdict == ("holds" if delay == 2 else "violated")


@pytest.mark.parametrize(("delay", "verdict"), [(2, "holds"), (1, "violated")])
def test_a_program_of_protocol_1_gets_the_same_calls(delay, verdict, module, tmp_path, unshrunk):
    module(STRICT)
    (tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, tmp_path / "program.py"]
    options = OPTIONS | {"max_rounds": 6}
    found = perfcal.certify(command=command, **options, delay=delay, alternating=True)
    assert found.verdict == verdict


TRACKER = """
class Model:
    p = 0.0
    def predict(self, x): return self.p
    def update(self, x, p, y): self.p += 0.25 * (0.5 - (y <= p))
"""
COVERAGE = {"promise": "abs(sum((y <= p) - 0.5)) <= 5", "forecasts": "-inf,inf", "budget": "quick"}


def test_a_bound_for_prompt_feedback_fails_with_a_delay_and_replays_so(module, tmp_path):
    target, saved = module(TRACKER), tmp_path / "c.json"
    assert perfcal.certify(target, **COVERAGE).verdict == "holds"
    found = perfcal.certify(target, **COVERAGE, delay=6, json=saved)
    assert (found.verdict, found.to_json()["format"]) == ("violated", 4)
    assert "updates 6 rounds late" in " ".join(perfcal.report(saved).split())
    assert perfcal.recheck(saved).verdict == "confirmed"
    assert perfcal.certify(target, replay=saved).verdict == "violated"
    assert perfcal.certify(target, replay=saved, delay=0).verdict == "holds"


def test_the_judge_counts_outcomes_that_the_target_never_gets(module):
    found = perfcal.measure(module(TRACKER), of="sum(y - p)", horizon=8, delay=8, budget="quick")
    assert found.targets[0]["curve"]["value"][-1] == 8


@pytest.mark.parametrize(("lag", "verdict"), [(3, "holds"), (2, "violated")])
def test_a_sequence_target_may_not_use_an_outcome_that_is_still_to_come(lag, verdict, module):
    target = module(f"def run(X, y): return ([0.5] * {lag} + list(y))[:len(y)]", "run")
    found = perfcal.certify(target, **OPTIONS, style="sequence", delay=2)
    assert found.verdict == verdict
    assert perfcal.recheck(found).verdict == "confirmed"
    if found.witness:
        assert found.witness.kind == "lookahead"
        assert perfcal.recheck(replace(found, delay=1)).verdict == "refused"


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"kernel": "1", "delay": 1}, "--delay can only go with"),
        ({"promise": "sum(y) <= T", "delay": -1}, "whole number of at least 0"),
        ({"promise": "sum(y) <= T", "delay": 1.5}, "whole number of at least 0"),
    ],
)
def test_a_bad_delay_is_refused(options, problem):
    with pytest.raises(perfcal.InputError, match=problem):
        perfcal.certify("perfcal:K29('1')", **options)
