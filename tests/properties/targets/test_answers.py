"""What a target returns: forecasts at the ends of their range, vectors, and late faults."""

import json
import sys

import numpy as np
import pytest
from conftest import ROOT, audit_with_rows, partly_long

import perfcal
from perfcal import InputError

LEARNERS = f"{ROOT}/tests/cases/promises/learners.py"
LOOSE = "abs(sum(y - p)) <= 1e7*T"

CONSTANT = """
class Model:
    def predict(self, x):
        return {answer}
    def update(self, x, p, y):
        assert p == {answer}, "update must get the forecast as it was given"

def whole(X, y):
    return [{answer}] * len(y)

if __name__ == "__main__":
    import json, sys
    for line in sys.stdin:
        request = json.loads(line)
        assert request.get("p", {answer}) == {answer}
        reply = {{"p": {answer}}} if request["op"] == "predict" else {{"ok": True}}
        print(json.dumps(reply), flush=True)
"""


@pytest.fixture(params=["online", "sequence", "command"])
def certify_constant(request, module):
    """Certify a target of each style that always gives one answer."""

    def run(answer, **options):
        path = module(CONSTANT.format(answer=answer)).removesuffix(":Model")
        target = {
            "online": {"target": f"{path}:Model"},
            "sequence": {"target": f"{path}:whole", "style": "sequence"},
            "command": {"command": [sys.executable, path]},
        }[request.param]
        return perfcal.certify(**target, promise=LOOSE, budget="quick", max_rounds=3, **options)

    return run


def test_a_mixture_that_rounds_past_1_keeps_its_promise():
    promise = "sum((y - p)^2) - min(sum((y - x[i])^2) for i in range(3)) <= 2*log(3)"
    found = perfcal.certify(
        f"{LEARNERS}:Mixture", promise=promise, dim=3, domain="cube", budget="quick"
    )
    assert (found.verdict, perfcal.recheck(found).verdict) == ("holds", "confirmed")


@pytest.mark.parametrize(
    ("answer", "forecasts"),
    partly_long(
        [
            ("1 + 9e-13", None),
            ("100 + 9e-11", "0,100"),
            ("-1e-17", "0,inf"),
            ("1e6 + 1 + 1e-10", "1000000,1000001"),
        ],
        quick=2,
    ),
)
def test_rounding_past_an_end_is_judged(certify_constant, answer, forecasts):
    found = certify_constant(answer, forecasts=forecasts)
    assert (found.verdict, perfcal.recheck(found).verdict) == ("holds", "confirmed")


def test_more_than_rounding_fails_and_is_shown_in_full(certify_constant, tmp_path):
    found = certify_constant("1.000000000002")
    assert (found.witness.kind, perfcal.recheck(found).verdict) == ("range", "confirmed")
    assert perfcal.report(found).count("1.000000000002") == 2  # in the table and the sentence
    saved = found.to_json()
    saved["witness"]["rounds"][-1]["p"] = 1.0000000000000002
    (tmp_path / "c.json").write_text(json.dumps(saved))
    assert "within rounding" in perfcal.recheck(tmp_path / "c.json").summary


@pytest.mark.parametrize(
    ("terms", "end"),
    [({"kernel": "1"}, 1), ({"promise": LOOSE}, 1), ({"promise": LOOSE, "outcomes": "0,50"}, 50)],
)
def test_a_log_may_round_past_an_end_too(terms, end):
    found = audit_with_rows(forecast=[end * (1 + 2e-16)], outcome=[end], **terms)
    assert (found.verdict, perfcal.recheck(found).verdict) == ("holds", "confirmed")
    assert "read as that end" in found.notes[0]
    with pytest.raises(InputError, match=r"is not in \[0, "):
        audit_with_rows(forecast=[end * (1 + 2e-12)], outcome=[end], **terms)


def test_training_takes_a_forecast_that_rounds_past_an_end():
    class Sure:
        def predict(self, x):
            return 1.0000000000000002

        def update(self, x, p, y):
            pass

    predictor = perfcal.train(Sure, perfcal.world("counterexample"), 5)
    assert np.all(predictor.transcript.p == 1)


def test_a_forecast_beside_an_edge_is_not_shown_as_the_edge():
    found = audit_with_rows(forecast=[0.5 - 1e-14], outcome=[1], promise="sum(p < 1/2) <= 0")
    assert "0.49999999999999" in perfcal.report(found)


def test_a_vector_is_bad_usage_in_every_style(certify_constant):
    with pytest.raises(InputError, match=r"returned a vector, \[0.25, 0.75\]"):
        certify_constant("[0.25, 0.75]")


@pytest.mark.parametrize(
    "answer", ["{0: 0.5, 1: 0.5}", "(0.1, [0.2, 0.3])", "__import__('numpy').eye(2)"]
)
def test_other_kinds_of_vector_are_bad_usage(module, answer):
    with pytest.raises(InputError, match="returned a vector"):
        perfcal.certify(module(CONSTANT.format(answer=answer)), promise=LOOSE, budget="quick")


def test_weights_on_experts_exit_with_2(cli):
    done = cli("certify", f"{LEARNERS}:Hedge", "--promise", LOOSE)
    assert (done.returncode, done.stdout) == (2, "")
    assert "returned a vector" in done.stderr


def test_noise_that_begins_late_is_found():
    found = perfcal.certify(
        f"{LEARNERS}:NoisyLater", promise="abs(sum(y - p)) <= 2", budget="quick"
    )
    assert (found.witness.kind, perfcal.recheck(found).verdict) == ("replay", "confirmed")
    assert len(found.witness.rounds) == 402
    assert [check.name for check in found.checks if check.status == "violated"] == [
        "replays_identically"
    ]


def test_a_loose_bound_still_gets_long_games_when_forecasts_are_drawn():
    best = "max(sum(y), sum(1 - y))"
    promise = f"{best} - sum(1 - abs(y - p)) <= 0.86*{best} + 3 + 3*sqrt(T)"
    found = perfcal.certify(
        f"{LEARNERS}:Overflows", promise=promise, randomised=True, binary=True, budget="quick"
    )
    assert found.witness.kind == "crash"
    assert 2700 < len(found.witness.rounds) < 3000


@pytest.mark.long
def test_a_drawn_forecast_that_goes_wrong_late_is_counted(module):
    """It is far from its bound until round 1,500, so no short game points to it."""
    target = module(
        "import random\n"
        "class Model:\n"
        "    error = rounds = 0\n"
        "    def predict(self, x):\n"
        "        leans_up = self.error > 0 and self.rounds < 1500\n"
        "        return abs(leans_up - random.random() / 100000)\n"
        "    def update(self, x, p, y):\n"
        "        self.error, self.rounds = self.error + y - p, self.rounds + 1\n"
    )
    options = {"promise": "sum(y - p) <= 100", "randomised": True, "budget": "quick"}
    assert perfcal.certify(target, **options).sampling["adversaries"][-1]["status"] == "violated"
    assert perfcal.certify(target, **options, max_rounds=1500).verdict == "holds"


def test_a_violation_within_the_rounding_of_huge_forecasts_says_so():
    promise = (
        "all(sum(y*(u - p)) <= abs(u)*sqrt(T*log(1 + 24*T^2*u^2)) + 1 for u in interval(-10, 10))"
    )
    ranges = {"outcomes": "-1,1", "forecasts": "-inf,inf"}
    found = perfcal.certify(f"{LEARNERS}:Bettor", promise=promise, budget="quick", **ranges)
    assert found.verdict == "undecided"
    assert any("own rounding may be the cause" in cause for cause in found.causes)


TRACKER = """
class Model:
    p = 5e7
    def predict(self, x): return self.p
    def update(self, x, p, y): self.p += (y - p) / 10 * (abs(y - p) >= {dead_zone})
"""


@pytest.mark.long
@pytest.mark.parametrize(("dead_zone", "is_rounding"), [(0, True), (1e5, False)])
def test_rounding_that_adds_up_over_a_game_is_told_from_a_slip(module, dead_zone, is_rounding):
    """In exact numbers the summed error is ten times the way that p has moved, so at most 5e8."""
    target = module(TRACKER.format(dead_zone=dead_zone))
    options = {"promise": "abs(sum(y - p)) <= 500000000", "outcomes": "0,1e8", "budget": "quick"}
    found = perfcal.certify(target, **options)
    assert found.verdict == ("undecided" if is_rounding else "violated")
    assert ["own rounding" in cause for cause in found.causes[:1]] == [is_rounding]
    assert (len(found.causes) == 1) or not is_rounding
    assert bool(perfcal.certify(target, **options, tolerance=0.01)) == is_rounding


@pytest.mark.parametrize(("loss", "hinted"), [(3e17 + 64, True), (4e17, False)])
def test_a_log_gets_that_hint_only_where_rounding_could_do_it(loss, hinted):
    found = audit_with_rows(
        forecast=[-3e17, loss], outcome=[1, 1], promise="sum(y*p) <= 1", forecasts="-inf,inf"
    )
    assert found.first_violation == 2
    assert found.verdict == ("undecided" if hinted else "violated")
    assert any("own rounding" in note for note in found.notes) == hinted
