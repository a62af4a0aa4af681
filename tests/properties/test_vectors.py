"""Certifying learners whose forecasts or outcomes are vectors, by every way of playing."""

import json
import math
import runpy
import sys
from dataclasses import replace

import numpy as np
import pytest
import theorems
from certifying import quick
from conftest import ROOT, partly_long, said
from jsonschema import Draft202012Validator

import perfcal

HEDGE = f"{ROOT}/tests/cases/promises/learners.py:Hedge"
EXPERTS = {"forecasts": "simplex(3)", "outcomes": "box(0, 1, dim=3)"}
REGRET = "sum(dot(p, y)) - min(sum(y[i]) for i in range(3))"
TUNED = {"promise": f"{REGRET} <= sqrt(T*log(3)/2)", "horizon": 100, **EXPERTS}
ANYTHING = {"promise": "sum(1) <= T", "max_rounds": 6}


@pytest.mark.long
def test_hedge_keeps_its_bound_and_a_faster_one_does_not(tmp_path):
    right = quick(HEDGE, **TUNED)
    assert (right.verdict, perfcal.recheck(right).verdict) == ("holds", "confirmed")
    assert right.coverage["worst"] > 0.85
    saved = tmp_path / "c.json"
    wrong = quick(f"{HEDGE}(8)", **TUNED, json=saved, html=tmp_path / "c.html", jobs=2)
    assert (wrong.verdict, perfcal.recheck(saved).verdict) == ("violated", "confirmed")
    assert json.loads(saved.read_text())["format"] == 4
    p, y = (np.array([row[name] for row in wrong.witness.rounds]) for name in "py")
    assert (p * y).sum() - y.sum(axis=0).min() > math.sqrt(50 * math.log(3))
    assert perfcal.certify(f"{HEDGE}(8)", replay=saved).verdict == "violated"
    assert perfcal.certify(HEDGE, replay=saved).verdict == "holds"


@pytest.mark.parametrize("name", partly_long(theorems.THEOREMS, quick=4))
def test_each_theorem_holds_intact_and_fails_with_a_slip(name, unshrunk):
    slip = {"Tracker": "floor", "Hedge": "fast", "DrawnHedge": "slow"}.get(name, "ignored")
    case = theorems.Case(name, 3, 0.1, 50, 2, slip, 0.9)
    assert theorems.is_broken_by_a_known_game(case, rounds=400)
    options = case.options() | {"max_rounds": 400}
    assert quick(case.intact().target, **options).verdict == "holds"
    assert quick(case.target, **options).verdict == "violated"


def test_a_witness_is_shrunk_to_corners_and_few_rounds():
    case = theorems.Case("Descent", 10, 0.1, 50, 0, "ignored", 0.75)
    found = quick(case.target, **case.options())
    assert len(found.witness.rounds) == 10  # the first T above 3√T
    assert all(abs(row["y"][7]) == 1 for row in found.witness.rounds)
    assert "y[7] = " in said(found)


def test_every_short_game_on_the_corners_is_played(module):
    """It is wrong only after the classes 2, 0, 1, 1 and 2, in that order."""
    source = (
        "class Model:\n"
        "    seen = ()\n"
        "    def predict(self, x): return [1, 0, 0] if self.seen == (2, 0, 1, 1) else [0, 1, 0]\n"
        "    def update(self, x, p, y): self.seen += (y.argmax(),)\n"
    )
    options = {"outcomes": "simplex(3)", "binary": True, "max_rounds": 5}
    wrong = quick(module(source), promise="sum(p[0]*y[2]) <= 0", **options)
    assert [row["y"].index(1) for row in wrong.witness.rounds] == [2, 0, 1, 1, 2]
    right = quick(module(source), promise="sum(p[0]*y[2]) <= 1", **options)
    assert (right.exhausted, "Proved" in said(right)) == (5, True)


def returning(module, answer):
    source = f"import numpy as np\nclass Model:\n def predict(self, x): return {answer}\n"
    return module(source + " def update(self, x, p, y): pass")


@pytest.mark.parametrize(
    "answer",
    [
        "(0, 1, 0)",
        "np.full(3, 1/3, dtype=np.float32)",
        "[np.float64(1), False, -1e-13]",
        "[0.5, 0.5 + 9e-7, 0]",
        "__import__('pandas').Series([0.2, 0.3, 0.5])",
    ],
)
def test_any_sequence_that_is_in_its_space_but_for_rounding_is_judged(answer, module):
    found = quick(returning(module, answer), **ANYTHING, **EXPERTS)
    assert (found.verdict, perfcal.recheck(found).verdict) == ("holds", "confirmed")


@pytest.mark.parametrize(
    ("answer", "space", "why"),
    [
        ("[0.5, 0.5 + 2e-6, 0]", "simplex(3)", "its entries add to 1.000002"),
        ("[0.5, 0.5, -1e-9]", "simplex(3)", "entry 2 is -1e-09"),
        ("[0.5, np.nan, 0.5]", "simplex(3)", "entry 1 is nan"),
        ("[0.6, 0.8, 0.002]", "ball(1, dim=3)", "its length is 1.000002"),
        ("[0, 1 + 1e-11, 0]", "box(0, 1, dim=3)", "entry 1 is 1.00000000001"),
    ],
)
def test_a_forecast_outside_its_space_is_a_violation(answer, space, why, module):
    found = quick(returning(module, answer), **ANYTHING, forecasts=space)
    assert (found.witness.kind, perfcal.recheck(found).verdict) == ("range", "confirmed")
    assert why in found.witness.explanation
    found.witness.rounds[-1]["p"] = [1, 0, 0]
    assert perfcal.recheck(found).verdict == "refused"


def test_a_forecast_that_leaves_its_space_only_in_a_script_is_found(module):
    """The worker plays those games, and leaves the test of each forecast to perfcal."""
    source = (
        "class Model:\n"
        "    turns = 0\n"
        "    def predict(self, x): return [0.5, 0.5, 1.0 * (self.turns > 100)]\n"
        "    def update(self, x, p, y):\n"
        "        self.turns = self.turns + 1 if y[self.turns % 3] == y.sum() == 1 else 0\n"
    )
    found = quick(module(source), promise="sum(1) <= T", **EXPERTS)
    assert (found.witness.kind, len(found.witness.rounds)) == ("range", 102)


@pytest.mark.parametrize(
    ("answer", "returned"),
    [
        ("0.5", "one number"),
        ("[0.5, 0.5]", r"the shape \(2,\)"),
        ("np.eye(3)[:1]", r"the shape \(1, 3\)"),
        ("{0: 0.2, 1: 0.3, 2: 0.5}", "a dict"),
        ("[[1], 0, 0]", "rows of different lengths"),
    ],
)
def test_a_forecast_of_the_wrong_shape_is_bad_usage(answer, returned, module):
    with pytest.raises(perfcal.InputError, match=rf"returned {returned}.*of shape \(3,\)"):
        quick(returning(module, answer), **ANYTHING, **EXPERTS)


def test_a_target_may_change_what_it_was_given_and_what_it_returned(module):
    source = (
        "import numpy as np\n"
        "class Model:\n"
        "    def __init__(self): self.p = np.array([1.0, 0.0])\n"
        "    def predict(self, x): return self.p\n"
        "    def update(self, x, p, y):\n"
        "        assert p.dtype == y.dtype == np.float64 and y.sum() == 1 and (p == self.p).all()\n"
        "        self.p[:] = self.p[::-1].copy()\n"
        "        p[:] = y[:] = 9\n"
    )
    promise = "abs(sum(p[0] - p[1]) - 1/2) + abs(sum(norm(y, 1) - 1)) <= 1/2"
    found = quick(module(source), promise=promise, outcomes="simplex(2)", max_rounds=40)
    assert found.verdict == "holds"


PROGRAM = """
import json, sys
log = open("lines.jsonl", "a", 1)
for line in sys.stdin:
    request, reply = json.loads(line), {{"ok": True}}
    if request["op"] == "reset":
        last = ["-inf", "inf"]
    elif request["op"] == "update":
        last = [request["y"] - 0.1, request["y"] + 0.1]
    else:
        reply = {{"p": {}}}
    log.write(line + json.dumps(reply) + "\\n")
    print(json.dumps(reply), flush=True)
"""


def test_a_program_speaks_protocol_2(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = {"forecasts": "box(-inf, inf, dim=2)", "command": [sys.executable, "program.py"]}
    (tmp_path / "program.py").write_text(PROGRAM.format("last"))
    found = quick(promise="sum(1 - (p[0] <= y <= p[1])) <= 2", **options)
    assert (len(found.witness.rounds), found.witness.rounds[0]["p"]) == (4, ["-inf", "inf"])
    assert perfcal.recheck(found).verdict == "confirmed"
    lines = list(map(json.loads, (tmp_path / "lines.jsonl").read_text().splitlines()[:60]))
    reset = {"op": "reset", "protocol": 2, "dim": 0, "forecast_dim": 2, "outcome_dim": None}
    schema = Draft202012Validator(
        json.loads((ROOT / "properties/protocol.schema.json").read_text())
    )
    assert lines[0] == reset
    assert all(map(schema.is_valid, lines))
    for answer in ("0.5", "[0, 1, 2]", "[[0], [1]]"):
        (tmp_path / "program.py").write_text(PROGRAM.format(answer))
        with pytest.raises(perfcal.InputError, match=r"of shape \(2,\)"):
            quick(**ANYTHING, **options)


def test_a_look_ahead_in_the_last_digit_is_put_down_to_rounding(module):
    source = "import numpy as np\ndef run(X, y): return (np.cumsum(y, 0) - y) / 1e6"
    options = {"outcomes": "box(0, 1, dim=2)", "forecasts": "box(-1, 1, dim=2)"}
    found = quick(module(source, "run"), style="sequence", promise="sum(p[0]) <= T", **options)
    assert (found.verdict, "usually comes from rounding" in found.summary) == ("undecided", True)


@pytest.mark.parametrize(("shift", "kind"), [(1, "promise"), (0, "lookahead")])
def test_a_sequence_target_gets_and_gives_matrices(shift, kind, module):
    source = (
        f"import numpy as np\ndef run(X, y): return np.vstack([[[1, 0]] * {shift}, y])[:len(y)]"
    )
    target = module(source.replace("[[1, 0]] * 0", "y[:0]"), "run")
    found = quick(target, style="sequence", outcomes="simplex(2)", promise="sum(norm(y - p)) <= 4")
    assert (found.witness.kind, perfcal.recheck(found).verdict) == (kind, "confirmed")


def test_a_drawn_vector_is_counted_in_most_runs():
    drawn = theorems.Case("DrawnHedge", 3, 0.1, 50, 0)
    options = {"promise": f"{REGRET} <= 4*sqrt(T)", **EXPERTS, "randomised": True, "horizon": 50}
    assert quick(drawn.target, **options).verdict == "holds"
    options["promise"] = f"{REGRET} <= 2*sqrt(T)"
    assert quick(replace(drawn, slip="slow", size=1).target, **options).verdict == "violated"


@perfcal.parametrize_with_checks(HEDGE, **TUNED, budget="quick")
def test_hedge_under_pytest(target, check):
    check(target)


def test_measure_reaches_the_known_worst_case():
    """Against even weights, one expert that never loses gains ⅔ in each round."""
    found = perfcal.measure(f"{HEDGE}(0)", of=REGRET, **EXPERTS, horizon=30, budget="quick")
    assert found.targets[0]["curve"]["value"][-1] == pytest.approx(20)


MULTICLASS = f"{ROOT}/examples/multiclass.py"
CLAIMS = {
    "river_softmax": {
        "style": "river",
        "dim": 1,
        "promise": "z = u*x[0]; all(sum(logloss(p, y) + dot(z, y) - log(norm(exp(z), 1))) "
        "<= 20 + T/10 for u in ball(2, dim=3))",
    },
    "sklearn_counts": {
        "style": "sklearn",
        "promise": "sum(logloss(p, y)) - min(sum(logloss(u, y)) for u in simplex()) <= log(3*T)",
    },
}


@pytest.mark.parametrize("name", partly_long(CLAIMS, quick=1))
def test_a_real_classifier_gives_no_chance_to_a_class_that_it_has_not_seen(name):
    options = {**CLAIMS[name], "forecasts": "simplex(3)", "max_rounds": 4}
    found = quick(f"{MULTICLASS}:{name}", **options)
    (x, first), (_, second) = ((row["x"], row["y"].index(1)) for row in found.witness.rounds)
    model = runpy.run_path(MULTICLASS)[name]()
    if name == "river_softmax":
        model.learn_one({"x0": x[0]}, first)
        assert second not in model.predict_proba_one({"x0": x[0]})
    else:
        with np.errstate(divide="ignore"):
            model.partial_fit([[1]], [first], classes=[0, 1, 2])
        assert model.predict_proba([[1]])[0, second] == 0
    assert quick(f"{MULTICLASS}:{name}(mended=True)", **options).verdict == "holds"


@pytest.mark.parametrize(
    ("target", "options", "problem"),
    [
        (f"{ROOT}/examples/logistic.py:river_model", {"style": "river"}, "only two classes"),
        (f"{MULTICLASS}:river_softmax", {"style": "river", "outcomes": "0,1"}, "one simplex"),
        (f"{MULTICLASS}:river_softmax", {"style": "river-regressor"}, "is for numbers"),
        (HEDGE, {"forecasts": "simplex()"}, "needs a length"),
        (HEDGE, {"promise": None, "contract": "regret", "tests": "1", "bound": "T"}, "numbers"),
        (HEDGE, {"forecasts": None}, r'as in --forecasts "simplex\(3\)"'),
    ],
)
def test_options_that_do_not_fit_vectors_are_refused(target, options, problem):
    with pytest.raises(perfcal.InputError, match=problem):
        quick(target, **ANYTHING | {"forecasts": "simplex(3)"} | options)
