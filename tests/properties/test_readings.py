"""A violation must survive its innocent readings, and a pass needs evidence."""

import numpy as np
import pytest
from certifying import BALL, VERDICTS, quick
from conftest import partly_long

import perfcal
from perfcal.properties.targets import process

EXPERTS = "sum((y - p)^2) - min(sum((y - x[i])^2) for i in range(3)) <= 2*log(3)"
CONSTANTS = "sum((y - p)^2) - min(sum((y - q)^2) for q in interval(0, 1)) <= 1 + log(T)"
FAR_FROM_0 = {"outcomes": "1e9,1000000001", "max_rounds": 1500}


def short(name, **options):
    return quick(f"{VERDICTS}:{name}", **{"max_rounds": 40} | options)


def test_rounding_is_no_violation_and_the_tolerance_that_is_named_helps():
    options = FAR_FROM_0 | {"promise": "abs(sum(y - p)) <= 100"}
    found = short("Follower(1e9)", **options)
    assert (found.exit_code, found.witness.kind) == (3, "promise")
    assert short("Follower(1e9)", **options, tolerance=float(found.summary.split()[-1]))


def test_a_fault_behind_a_rounding_error_is_found_and_breaks_the_bound_as_typed():
    """Ten floats of 0.1 add up to a hair more than 1."""
    found = short("Constant(0.1)", contract="regret", tests="1", bound="1", outcomes="0,0.125")
    assert (found.verdict, found.bound) == ("violated", "1")
    assert abs(sum(row["y"] - row["p"] for row in found.witness.rounds)) > 1.001
    assert perfcal.recheck(found)


@pytest.mark.long
def test_the_reference_is_not_accused_when_its_kernel_is_large():
    kernel = "poly(p, degree=3)*1e9"
    found = quick(f"perfcal:K29({kernel!r})", kernel=kernel)
    assert found or (found.exit_code == 3 and "--tolerance" in found.summary)


def test_float32_rounding_under_a_small_bound_is_within_the_default():
    p = np.float32([0.1, 0.3, 0.7]).astype(float)
    found = perfcal.audit(forecast=p, outcome=[0.1, 0.3, 0.7], promise="sum(abs(y - p)) <= 1e-12")
    assert (found.verdict, found.tolerance <= 1e-6) == ("holds", True)


def test_a_domain_that_was_never_stated_is_doubted(cli):
    command = ["certify", f"{VERDICTS}:Experts", "--promise", EXPERTS, "--budget=quick"]
    unstated = cli(*command, "--max-rounds=20")
    assert unstated.returncode == 3
    assert unstated.stdout.splitlines()[0].endswith("nothing fails with --domain cube")
    assert short("Experts", promise=EXPERTS, domain="ball").verdict == "violated"


def test_a_learner_that_fails_in_the_cube_too_is_shown_failing_there():
    found = short("Experts", promise=EXPERTS.replace("2*log(3)", "0.5"))
    assert (found.verdict, found.witness.kind, found.domain) == ("violated", "promise", "cube")
    assert perfcal.recheck(found)


def test_two_readings_are_named_together(module):
    table = module(
        "class Model:\n"
        "    asked = False\n"
        "    def predict(self, x):\n"
        "        assert not self.asked\n"
        "        self.asked = True\n"
        "        return {0: 0.25, 1: 0.75}[x[0]]\n"
        "    def update(self, x, p, y): self.asked = False\n"
    )
    found = quick(table, promise="sum(y - p) <= T", dim=1, max_rounds=9)
    assert found.summary.endswith("nothing fails with --domain boolean --alternating")


@pytest.mark.parametrize(
    ("predict", "update", "flag"),
    [
        ("np.ones(3) @ x * 0", "None", "--dim 3"),
        ("0.5", "{0: 0, 1: 1}[y]", "--binary"),
        ("np.nextafter(np.float32(1), np.float32(2))", "None", "--forecasts=-1e-06,1.000001"),
    ],
)
def test_a_crash_or_a_range_has_innocent_readings_too(predict, update, flag, module):
    target = module(
        "import numpy as np\n"
        "class Model:\n"
        f"    def predict(self, x): return {predict}\n"
        f"    def update(self, x, p, y): {update}\n"
    )
    found = quick(target, promise="sum(y - p) <= T", max_rounds=9)
    assert (found.exit_code, found.summary.partition("nothing fails with ")[2]) == (3, flag)


@pytest.mark.parametrize(
    ("forecast", "options", "flag"),
    partly_long(
        [
            ("np.full(3, 1 / 3, np.float16)", {"forecasts": "simplex(3)"}, "--forecasts"),
            ("np.float16(0.3)", {}, "--tolerance"),
            ("float(np.float16(0.3))", {}, None),
        ],
        quick=2,
    ),
)
def test_half_precision_is_rounding_if_the_forecast_has_that_type(forecast, options, flag, module):
    target = module(
        f"import numpy as np\nclass Model:\n predict = lambda *_: {forecast}\n"
        " update = lambda *_: None"
    )
    promise = "sum(p[0]) <= T" if options else "sum(p) <= 0.3*T"
    found = quick(target, promise=promise, max_rounds=9, **options)
    assert (found.exit_code, (flag or "promise") in found.summary) == (3 if flag else 1, True)


def test_a_predict_that_counts_is_tried_once_a_round():
    found = short("CountsInPredict", promise=CONSTANTS)
    assert (found.exit_code, found.summary.endswith("with --alternating")) == (3, True)
    wrong = short("CountsInPredict", promise="abs(sum(y - p)) <= 3")
    assert (wrong.verdict, wrong.witness.kind, wrong.alternating) == ("violated", "promise", True)


def test_no_flag_is_named_that_does_not_help(module):
    leaves = module("class Model:\n predict = lambda *_: 2.0\n update = lambda *_: None")
    for bound, helps in (("3*T", True), ("3", False)):
        found = quick(leaves, promise=f"sum(abs(y - p)) <= {bound}", max_rounds=9)
        assert (found.verdict, "--" in " ".join(found.causes)) == ("violated", helps)


def test_coins_that_come_late_or_from_a_seed_of_its_own_are_not_accused():
    options = {"expected": True, "binary": True, "max_rounds": None}
    assert short("LateCoin", **options, horizon=1000, seed=9, promise="sum(abs(y - p)) <= 0.55*T")
    own = short("OwnCoin", **options, horizon=100, promise="sum(abs(y - p)) <= T/2")
    assert own.verdict == "undecided"


@pytest.mark.parametrize(("chance", "verdict"), [(0.02, "undecided"), (0.9, "violated")])
def test_an_unlucky_seed_of_its_own_is_tried_with_others(chance, verdict, module):
    """The first number from seed 31 is 0.012."""
    unlucky = module(
        "import random\n"
        "class Model:\n"
        f"    def __init__(self): self.p = float(random.Random(31).random() < {chance})\n"
        "    def predict(self, x): return self.p\n"
        "    def update(self, x, p, y): pass\n"
    )
    found = quick(unlucky, promise="sum(p) <= 3", randomised=True, max_rounds=8)
    assert (found.verdict, "its own seed" in " ".join(found.causes)) == (verdict, chance < 0.5)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(6))
def test_a_mean_far_above_its_bound_is_no_pass(seed):
    options = {"expected": True, "horizon": 4000, "max_rounds": None, "seed": seed}
    assert short("Stuck", **options, promise="sum(p) <= 420").exit_code in (1, 3)


RARELY = """
import random
class Model:
    def __init__(self): self.p = float(random.random() < {})
    def predict(self, x): return self.p
    def update(self, x, p, y): pass
"""


def test_a_mean_that_rare_runs_lift_over_its_bound_is_no_pass(module):
    found = quick(module(RARELY.format(0.04)), promise="sum(p) <= 60", horizon=3000, expected=True)
    assert found.verdict != "holds"


def test_a_rate_of_failure_above_delta_gets_more_runs_and_no_pass(module):
    found = quick(module(RARELY.format(0.2)), promise="sum(p) <= 3", horizon=4, randomised=True)
    assert found.verdict != "holds"
    assert max(row["runs"] for row in found.sampling["adversaries"]) > 40


@pytest.mark.long
def test_a_target_that_seldom_draws_is_counted_as_one_that_draws(module):
    options = {"promise": "sum(p) <= 3", "horizon": 4, "randomised": True, "seed": 1}
    found = quick(module(RARELY.format(0.15)), **options)
    assert (found.verdict, found.sampling["repeats_itself"]) == ("violated", False)


def test_a_promise_that_was_wholly_idle_is_undecided():
    found = short("Constant(0.3)", binary=True, promise="abs(sum((p == 0.3)*(y - p))) <= sqrt(T)")
    assert (found.exit_code, "equals no float" in found.notes[0]) == (3, True)


def test_games_that_end_before_any_update_are_no_pass():
    found = short("BrokenUpdate", **BALL, delay=50)
    assert (found.exit_code, "--max-rounds" in found.summary) == (3, True)


@pytest.mark.usefixtures("unshrunk")
@pytest.mark.parametrize(
    ("name", "options", "kind"),
    [
        ("peeks", {"style": "sequence", "delay": 200}, "lookahead"),
        ("BrokenUpdate", {"delay": 5000}, "crash"),
    ],
)
def test_the_checks_of_conduct_outlast_the_delay(name, options, kind):
    assert short(name, **BALL, **options, max_rounds=None).witness.kind == kind


def test_under_pytest_a_check_of_short_games_may_rest_on_the_longer_ones():
    mark = perfcal.parametrize_with_checks(
        f"{VERDICTS}:Constant", promise="sum(y - p) <= T", delay=300, budget="quick"
    )
    target, check = next(case.values for case in mark.args[1] if "short_games" in case.id)
    assert check(target) is None


def test_a_delay_has_a_limit():
    with pytest.raises(perfcal.InputError, match="limit of 10,000"):
        short("Descent", **BALL, delay=30_000_000)


def test_a_target_that_the_kernel_ends_for_memory_is_undecided(module, monkeypatch):
    monkeypatch.setattr(process, "_ended_for_memory", iter(range(99)).__next__)
    ended = module(
        "import os\nclass Model:\n predict = update = lambda *_: os.kill(os.getpid(), 9)"
    )
    found = quick(ended, promise="sum(p) <= T")
    assert (found.exit_code, "out of memory" in found.summary) == (3, True)


def test_a_jump_in_a_vector_comparator_leaves_a_log_undecided():
    log = {"forecast": [0.5] * 4, "outcome": [0, 1, 0, 1], "features": [[1, 0], [0, 1]] * 2}
    promise = "all(sum({}*(y - p)) <= 9 for u in ball(1))"
    in_numbers = (
        "all(sum((u*x[0] < v)*(y - p)) <= 9 for u in interval(0, 1) for v in interval(0, 1))"
    )
    promises = promise.format("(dot(u, x) < 0.2)"), in_numbers, promise.format("dot(u, x)")
    assert [perfcal.audit(**log, promise=each).exit_code for each in promises] == [3, 3, 0]
