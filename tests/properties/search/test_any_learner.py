"""The search on learners that are not K29, and `measure`."""

import csv
import json
from functools import partial
from itertools import product

import designs
import numpy as np
import pytest
from conftest import ROOT, partly_long

import perfcal
from perfcal import InputError

CASES = f"{ROOT}/tests/cases/learners.py"
BINS = {"randomised": True, "tests": "bins(10, shift=-1e-6)", "bound": "4*sqrt(T)"}
GROUPS = {
    "tests": "x[0], 1 - x[0]",
    "bound": "4.291*sqrt(T + 20)",
    "domain": "boolean",
    "quantile": 0.9,
}
regret = partial(perfcal.certify, contract="regret")
pytestmark = pytest.mark.usefixtures("unshrunk")


@pytest.mark.parametrize(
    ("name", "options", "within"),
    partly_long(
        [
            ("Momentum", {"tests": "1", "bound": "3*sqrt(T)"}, 3092),
            ("DropsOneInSeven", {"tests": "1", "bound": "5*sqrt(T)"}, 1295),
            ("StopsLearning", {"tests": "1", "bound": "1.37*sqrt(T)", "horizon": 200}, 200),
            ("ForgetsIdleGroups", GROUPS | {"max_rounds": 256}, 256),
        ],
        quick=2,
    ),
)
def test_the_known_false_passes_are_caught(name, options, within):
    found = regret(f"{CASES}:{name}", **options)
    assert len(found.witness.rounds) <= within
    assert perfcal.recheck(found).verdict == "confirmed"


def test_the_known_game_breaks_the_idle_groups():
    promise = "all(abs(sum(c*((y <= p) - 0.9))) <= 4.291*sqrt(T + 20) for c in (x[0], 1 - x[0]))"
    with open(path := ROOT / "tests/cases/ForgetsIdleGroups.csv") as stream:
        *x, p, y = next(csv.reader(stream))[-3:]
    found = perfcal.audit(
        path, forecast=p, outcome=y, features=x, promise=promise, forecasts="-inf,inf"
    )
    assert found.verdict == "violated"


@pytest.mark.long
def test_hedgers_on_ten_bins():
    assert regret(f"{CASES}:Tenths", **BINS, budget="quick").verdict == "holds"
    assert regret(f"{CASES}:FairCoin", **BINS, max_rounds=1024).verdict == "violated"
    rounded = regret(f"{CASES}:Tenths", **BINS | {"tests": "bins(10)"})
    assert (rounded.verdict, "shift=-1e-12" in rounded.summary) == ("undecided", True)
    blind = regret(f"{CASES}:in_one_call", **BINS, style="sequence", budget="quick")
    assert "adversaries were blind" in " ".join(perfcal.report(blind).split())


@pytest.mark.usefixtures("unshrunk")
@pytest.mark.parametrize("seed", partly_long(range(6), quick=3))
def test_generated_learners_keep_their_proved_bound_until_they_slip(seed):
    case = designs.draw(seed)
    run = partial(perfcal.certify, **case.options(), budget="quick")
    assert [run(learner.target).verdict for learner in (case.intact(), case)] == [
        "holds",
        "violated",
    ]


@pytest.mark.parametrize("seed", partly_long([0, 3, 6, 7], quick=2))
def test_measure_nears_the_exact_worst_case_with_a_real_game(seed):
    (forecasts, moves), of = designs.machine(seed), designs.EXPRESSIONS[seed // 5]
    target = partial(designs.Machine, forecasts, moves)
    (found,) = perfcal.measure(target, of=of, horizon=80, binary=True, budget="quick").targets
    assert found["curve"]["rounds"] == [1, 2, 4, 8, 16, 32, 64, 80]
    value, worst = found["curve"]["value"][-1], designs.worst_case(forecasts, moves, of, 80)
    assert 0.95 * worst <= value <= worst + 1e-9
    model, y = target(), np.array([played["y"] for played in found["witness"]["rounds"]])
    errors = np.array([v - (model.predict(()), model.update((), 0, v))[0] for v in y])
    assert value == pytest.approx(errors @ errors - 80 * y.var() if seed > 4 else abs(errors.sum()))


@pytest.mark.long
def test_measure_shows_growth_side_by_side_on_any_number_of_cores(cli, tmp_path):
    targets = [f"{CASES}:DropsOneInSeven", f"{CASES}:Debiased"]
    flags = [
        "--of",
        "abs(sum(y - p))",
        "--dim=1",
        "--forecasts=-9,9",
        "--horizon=512",
        "--budget=quick",
    ]
    for jobs in "12":
        done = cli("measure", *targets, *flags, "--jobs", jobs, "--json", jobs, "--html=h")
        assert (done.returncode, "lower bound" in done.stdout) == (0, True)
    assert (tmp_path / "1").read_text() == (tmp_path / "2").read_text()
    linear, flat = (
        measured["growth"] for measured in json.loads((tmp_path / "1").read_text())["targets"]
    )
    assert (linear > 0.7, abs(flat) < 0.05) == (True, True)
    assert perfcal.report(tmp_path / "1") in done.stdout


@pytest.mark.parametrize(
    ("name", "of", "problem"),
    [
        ("Counts", "sum(y) <= 1", "one side"),
        ("AdaptiveLevel", "sum(y)", "cannot measure .* not in"),
        ("Tenths", "abs(sum(y - p))", "other forecasts"),
    ],
)
def test_what_cannot_be_measured_is_named(name, of, problem):
    with pytest.raises(InputError, match=problem):
        perfcal.measure(f"{CASES}:{name}", of=of, horizon=256, budget="quick")


NEEDLE = """
class Model:
    seen = ""
    def predict(self, x):
        return 1.0 if self.seen == {!r} else 0.0
    def update(self, x, p, y):
        self.seen += "".join(str(int(v)) for v in (*x, y))
"""


@pytest.mark.long
@pytest.mark.parametrize(("past", "dim"), [("01101000111", 0), ("1001101100", 1)])
def test_finitely_many_games_are_all_played(past, dim, module):
    run = partial(perfcal.certify, promise="sum(p) <= 0", binary=True, dim=dim, domain="boolean")
    assert len(run(module(NEEDLE.format(past))).witness.rounds) == len(past) // (dim + 1) + 1
    found = run(module(NEEDLE.format("never")), max_rounds=(rounds := 12 // (dim + 1)))
    assert found.exhausted == rounds
    assert f"no game of up to {rounds} rounds" in " ".join(perfcal.report(found).split())
    assert run(module(NEEDLE.format("never")), binary=False, budget="quick").exhausted is None


def test_played_counts_every_update(module, tmp_path):
    source = (
        f"log = open({str(tmp_path / 'n')!r}, 'ab', buffering=0)\n"
        "class Model:\n def predict(self, x): return 0.5\n"
        " def update(self, x, p, y): log.write(b'.')"
    )
    found = perfcal.certify(module(source), promise="sum(y - p) <= T", dim=2, budget="quick")
    assert (
        found.coverage["played"] == (tmp_path / "n").stat().st_size > 2 * found.coverage["rounds"]
    )


@pytest.mark.parametrize(
    ("fault", "kind"), [("1 / 0", "crash"), ("os._exit(3)", "crash"), ("return 2", "range")]
)
def test_a_fault_within_whole_scripts_is_played_again_round_by_round(fault, kind, module):
    source = (
        "import os\nclass Model:\n    rounds = 0\n    def update(self, x, p, y): self.rounds += 1\n"
        f"    def predict(self, x):\n        if self.rounds == 900: {fault}\n        return 0.5"
    )
    found = perfcal.certify(module(source), promise="sum(y - p) <= T", budget="quick")
    assert (found.witness.kind, len(found.witness.rounds)) == (kind, 901)


def test_x_is_chosen_by_asking(module):
    """Its one bad feature moves in a way that no fixed script follows for long."""
    source = (
        "import random\nclass Model:\n"
        "    def __init__(self): self.coins = random.Random(1); self.bad = 0\n"
        "    def predict(self, x): return float(x[0] == self.bad)\n"
        "    def update(self, x, p, y): self.bad = self.coins.randrange(2)"
    )
    run = partial(
        perfcal.certify,
        module(source),
        promise="sum(p) <= 0.8*T + 200",
        dim=1,
        domain="boolean",
        budget="quick",
    )
    assert [run(alternating=flag).verdict for flag in (False, True)] == ["violated", "holds"]


@pytest.mark.usefixtures("unshrunk")
@pytest.mark.parametrize(
    ("name", "factor"),
    partly_long(list(product(["Momentum", "DropsOneInSeven"], [12, 40])), quick=2),
)
def test_a_budget_that_is_named_does_settle_it(name, factor):
    run = partial(regret, f"{CASES}:{name}", tests="1", bound=f"{factor}*sqrt(T)")
    found = run(budget="quick")
    (near,) = found.approaches
    assert near["share"] < 1
    assert near["crosses_at"] > near["round"]
    if found.settling_budget == "standard":
        assert run().verdict == "violated"
