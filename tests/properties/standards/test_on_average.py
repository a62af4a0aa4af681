"""--expected: a promise about the mean over the target's coins."""

import re
import sys

import pytest
from conftest import ROOT, partly_long, said

import perfcal

HEDGE = f"{ROOT}/tests/cases/promises/learners.py:DrawnHedge"
REGRET = "sum(abs(y - p)) - min(sum(y), sum(1 - y))"
OPTIONS = {"binary": True, "horizon": 100, "budget": "quick"}
TUNED = {"promise": f"{REGRET} <= sqrt(T*log(2)/2)", **OPTIONS}

COIN = """
import random
class Model:
    def __init__(self, chance=0.5, seed=None):
        self.chance, self.coins = chance, random.Random(seed)
    def predict(self, x): return float(self.coins.random() < self.chance)
    def update(self, x, p, y): pass
"""


def test_a_bound_that_single_runs_exceed_holds_on_average():
    found = perfcal.certify(HEDGE, **TUNED, expected=True)
    assert (found.verdict, found.to_json()["format"]) == ("holds", 4)
    assert "statistical: level 0.001" in found.first_line
    assert all(game["left"] < 5.551 + 4 * game["standard_error"] for game in found.means["games"])
    assert perfcal.recheck(found).verdict == "unconfirmed"
    in_most_runs = perfcal.certify(HEDGE, **TUNED, randomised=True)
    assert in_most_runs.verdict == "violated"
    assert "A bound on the mean, or in expectation, is a different claim" in said(in_most_runs)


def test_too_high_a_rate_fails_on_average_and_its_game_replays(tmp_path):
    saved = tmp_path / "c.json"
    found = perfcal.certify(f"{HEDGE}(6)", **TUNED, expected=True, json=saved, html=tmp_path / "h")
    (game,) = found.means["games"]
    assert (found.verdict, len(found.witness.rounds)) == ("violated", 100)
    assert 10 < game["left"] < 15.603 + 4 * game["standard_error"]
    assert game["p_value"] <= 0.001
    assert "on average over" in perfcal.report(saved)
    assert perfcal.recheck(saved).verdict == "unconfirmed"
    assert perfcal.certify(f"{HEDGE}(6)", replay=saved).verdict == "violated"
    assert perfcal.certify(HEDGE, replay=saved).verdict == "holds"


@pytest.mark.parametrize(("chance", "verdict"), [(0.5, "holds"), (0.6, "violated")])
def test_a_bound_that_every_game_meets_exactly_is_no_alarm(chance, verdict, module):
    options = {"promise": "sum(abs(y - p)) <= T/2", "max_rounds": 40, "budget": "quick"}
    found = perfcal.certify(module(COIN, f"Model({chance})"), **options, expected=True)
    assert found.verdict == verdict


def test_a_rare_run_may_make_up_for_all_the_others(module):
    """99 runs in 100 are past the bound, and the mean is at it."""
    options = {"promise": "sum(p) <= 0.99", "horizon": 1, "budget": "quick", "expected": True}
    assert perfcal.certify(module(COIN, "Model(0.99)"), **options).verdict != "violated"
    assert perfcal.certify(module(COIN, "Model(0.999)"), **options).verdict != "holds"


def test_the_game_cannot_see_the_coins(module):
    """It draws once. An adversary that had seen one forecast would make it lose every round."""
    once = COIN.replace("float(self.coins.random() < self.chance)", "self.p").replace(
        "random.Random(seed)", "0; self.p = float(random.random() < 0.5)"
    )
    options = {"promise": "sum(abs(y - p)) <= 0.6*T", "horizon": 20, "budget": "quick"}
    assert perfcal.certify(module(once), **options, expected=True).verdict == "holds"


def test_comparators_and_vectors_are_fixed_with_the_game(module):
    uniform = "import numpy as np\n" + COIN.replace(
        "float(self.coins.random() < self.chance)", "np.eye(3)[self.coins.randrange(3)]"
    )
    found = perfcal.certify(
        module(uniform),
        promise="all(sum(dot(p - u, y)) <= sqrt(T) for u in simplex())",
        forecasts="simplex(3)",
        outcomes="box(0, 1)",
        budget="quick",
        expected=True,
    )
    assert found.verdict == "violated"
    assert sorted(found.witness.bindings["u"]) == [0, 0, 1]


@pytest.mark.parametrize(
    ("promise", "verdict"),
    partly_long(
        [
            # The mean of |sum(p - 1/2)| over 36 tosses is 2.38, and that of sum(p - 1/2) is 0.
            ("max(sum(u*(p - 0.5)) for u in interval(-1, 1)) <= 1", "violated"),
            ("max(sum(u*(p - 0.5)) for u in interval(-1, 1)) <= 2.4", "holds"),
            ("all(sum(u*(p - 0.5)) <= 1 for u in interval(-1, 1))", "holds"),
            ("T/2 - 1 <= min(sum(u[0]*p + u[1]*(1 - p)) for u in simplex(2))", "violated"),
            ("max(sum(w*(p - 0.5)) for w in windows()) <= 1", "violated"),
            (
                "all(max(sum(u*v*(p - 0.5)) for u in interval(-1, 1)) <= 1"
                " for v in interval(0, 1))",
                "violated",
            ),
            (
                "all(max(sum(u*(p - 0.5)) for u in interval(-1, 1)) + sum(v*(p - 0.5)) <= 2.4"
                " for v in interval(-1, 1))",
                "holds",
            ),
        ],
        quick=3,
    ),
)
def test_a_min_or_max_that_reads_p_is_taken_in_each_run(promise, verdict, module):
    options = {"binary": True, "horizon": 36, "budget": "quick", "expected": True}
    found = perfcal.certify(module(COIN), promise=promise, **options)
    assert found.verdict == verdict
    assert not found.witness or "u" not in found.witness.bindings


def test_without_a_lower_bound_there_is_no_violation_and_no_pass(module):
    options = {"promise": "sum(p*y) <= T/100", "max_rounds": 20, "budget": "quick"}
    found = perfcal.certify(module(COIN), **options, forecasts="-inf,inf", expected=True)
    assert found.verdict == "undecided"
    assert "no finite lower bound" in found.summary
    assert perfcal.certify(module(COIN), **options, expected=True).verdict == "violated"


def test_an_infinite_mean_is_a_violation(module):
    options = {"promise": "sum(logloss(p, y)) <= 9*T", "max_rounds": 9, "budget": "quick"}
    found = perfcal.certify(module(COIN), **options, expected=True)
    assert (found.verdict, "= inf" in said(found)) == ("violated", True)


@pytest.mark.parametrize("seed", range(3))
def test_a_right_target_with_its_own_seed_is_not_failed(seed, module):
    options = {"promise": "sum(abs(y - p)) <= T/2", **OPTIONS}
    found = perfcal.certify(module(COIN, f"Model(seed={seed})"), **options, expected=True)
    assert (found.verdict, found.means["repeats_itself"]) == ("undecided", True)
    assert "take a seed parameter" in found.summary


def test_a_deterministic_target_is_sent_to_the_test_that_can_fail_it(module):
    leader = module(
        "class Model:\n"
        "    lead = 0\n"
        "    def predict(self, x): return float(self.lead > 0)\n"
        "    def update(self, x, p, y): self.lead += 2 * y - 1\n"
    )
    found = perfcal.certify(leader, **TUNED, expected=True)
    assert (found.verdict, "without --expected" in found.summary) == ("undecided", True)
    assert perfcal.certify(leader, **TUNED).verdict == "violated"
    loose = TUNED | {"promise": f"{REGRET} <= T"}
    assert perfcal.certify(leader, **loose, expected=True).verdict == "holds"


def test_a_target_that_seldom_draws_is_not_called_deterministic(module):
    options = {"promise": "sum(p) <= 0.0002*T", "horizon": 50, "budget": "quick"}
    found = perfcal.certify(module(COIN, "Model(0.0001)"), **options, expected=True)
    assert any(game["standard_error"] for game in found.means["games"])
    assert "deterministic" not in said(found)


def test_a_mean_that_looks_too_large_gets_all_the_runs_that_the_budget_pays_for(module):
    sure_at_first = module(
        "import random\n"
        "class Model:\n"
        "    p = 1.0\n"
        "    def predict(self, x): return self.p\n"
        "    def update(self, x, p, y): self.p = random.random()\n"
    )
    # The excess is too small to show, so the counting goes on until the budget ends it.
    options = {"promise": "sum(p*(t == 1)) <= 0.99999", "budget": "quick", "expected": True}
    rounds_played = []
    for horizon in (200, 280):
        found = perfcal.certify(sure_at_first, **options, horizon=horizon)
        assert found.verdict == "undecided"
        rounds_played.append(horizon * found.means["games"][0]["runs"])
    assert rounds_played[0] == pytest.approx(rounds_played[1], rel=0.1)


def test_a_bound_from_below_stays_in_the_column_of_the_bound(module):
    options = {"promise": "sum(p) >= 7", "horizon": 10, "budget": "quick", "expected": True}
    assert re.search(r" [45]\.\d+ +7 ", said(perfcal.certify(module(COIN), **options)))


def test_neglect_of_the_last_of_ten_experts_shows_at_the_quick_budget(module):
    neglectful = module(
        "import numpy as np\n"
        "class Model:\n"
        "    def __init__(self): self.losses = np.zeros(10)\n"
        "    def predict(self, x):\n"
        "        noisy = 0.43 * self.losses - np.random.gumbel(size=10)\n"
        "        return np.eye(10)[noisy.argmin()]\n"
        "    def update(self, x, p, y):\n"
        "        self.losses += y\n"
        "        self.losses[-1] = max(self.losses[-1], self.losses[:-1].min())\n"
    )
    found = perfcal.certify(
        neglectful,
        promise="sum(dot(p, y)) - min(sum(y)) <= sqrt(T*log(10)/2)",
        forecasts="simplex(10)",
        outcomes="box(0, 1)",
        horizon=100,
        budget="quick",
        expected=True,
    )
    assert found.verdict == "violated"
    assert found.means["games"][0]["left"] > 80


def test_a_crash_in_a_rare_run_is_found_with_its_seed(module):
    fragile = COIN.replace("pass", "assert self.coins.random() > 1e-4")
    options = {"promise": "sum(p) <= T", "horizon": 10, "budget": "quick", "expected": True}
    found = perfcal.certify(module(fragile), **options)
    assert (found.verdict, found.witness.kind) == ("violated", "crash")


@pytest.mark.long
def test_a_program_and_a_sequence_target_are_averaged_too(module, tmp_path):
    (tmp_path / "coin.py").write_text(
        "import json, random, sys\n"
        "for line in sys.stdin:\n"
        "    request = json.loads(line)\n"
        "    if 'seed' in request: random.seed(request['seed'])\n"
        "    asked = request['op'] == 'predict'\n"
        "    print(json.dumps({'p': random.random()} if asked else {'ok': True}), flush=True)\n"
    )
    sequence = module("import numpy as np\ndef run(X, y): return np.random.random(len(y))", "run")
    options = {"horizon": 4, "budget": "quick", "expected": True}
    for target in (
        {"command": [sys.executable, tmp_path / "coin.py"]},
        {"target": sequence, "style": "sequence"},
    ):
        found = [perfcal.certify(**target, promise=f"sum(p) <= {n}", **options) for n in (2.2, 1)]
        assert [each.verdict for each in found] == ["holds", "violated"]


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"kernel": "1"}, "--expected can only go with"),
        ({"promise": "sum(y) <= T", "delta": 0.1}, "no --delta"),
        ({"promise": "sum(y) <= T", "level": 2}, "strictly between 0 and 1"),
        ({"contract": "batch", "tests": "1", "bound": "T"}, "cannot take --expected"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, problem):
    with pytest.raises(perfcal.InputError, match=problem):
        perfcal.certify(HEDGE, **options, expected=True)


@pytest.mark.long
def test_measure_gives_a_lower_bound_near_the_worst_mean():
    """The worst means are known exactly, from a recursion over the lead."""
    found = perfcal.measure([HEDGE, f"{HEDGE}(6)"], of=REGRET, **OPTIONS, expected=True, jobs=2)
    for target, worst in zip(found.targets, (5.551, 15.603), strict=True):
        curve = target["curve"]
        assert 0.45 * worst < curve["value"][-1] < min(worst, curve["mean"][-1])
        assert curve["mean"][-1] > 0.7 * worst
    assert (found.level, found.to_json()["format"]) == (0.001, 4)
    assert "(mean " in said(found)
    assert "its own seed" not in said(found)


def test_measure_warns_of_a_target_with_its_own_seed_and_shows_an_infinite_mean(module):
    options = {"of": "sum(logloss(p, y))", "horizon": 2, "budget": "quick", "expected": True}
    found = perfcal.measure(module(COIN, "Model(seed=1)"), **options)
    assert "a mean of at least inf" in found.summary
    assert "its values are for that seed alone" in said(found)


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({}, "--expected measures its mean"),
        ({"level": 0.1}, "--level needs --expected"),
        ({"expected": True, "forecasts": "-inf,inf"}, "no finite lower bound on the expression"),
    ],
)
def test_measure_says_why_it_cannot_take_a_mean(options, problem):
    with pytest.raises(perfcal.InputError, match=problem):
        perfcal.measure(HEDGE, of="sum(p*t)", horizon=32, budget="quick", **options)
