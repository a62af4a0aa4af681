"""Slips that show only in tiny or huge numbers, in a very long game, or in one entry of many."""

import json
from dataclasses import replace

import pytest
import scale_slips
from certifying import quick
from conftest import ROOT, partly_long

import perfcal
from perfcal.properties.search import strategies
from perfcal.reports.formats.terminal import text

LEARNERS = f"{ROOT}/tests/cases/learners.py"
SHORT_GAMES = "keeps_contract_in_short_games"
ADAGRAD = {
    "promise": "all(sum(abs(y - p) - abs(y - 1/2 - dot(u, x)/2)) <= sqrt(2*sum(norm(x)^2)) "
    "for u in ball(1))",
    "dim": 1,
}
COUNTS = {
    "promise": "sum(logloss(p, y)) - min(sum(logloss(u, y)) for u in interval(0, 1)) "
    "<= log(T)/2 + log(2)",
    "binary": True,
}


@pytest.fixture
def only_these_strategies(monkeypatch):
    """The standard budget's other strategies would take several seconds more."""
    for name in ("SHORT", "LONG", "ON_A_MODEL", "ON_SCRIPTS"):
        monkeypatch.setattr(strategies, name, [])


@pytest.mark.long
def test_a_guard_under_the_root_shows_in_nine_rounds_of_a_tiny_feature():
    found = quick(f"{LEARNERS}:GuardedStep", **ADAGRAD)
    ((move,), times), *others = (stretch.values() for stretch in found.witness.pattern)
    assert (times, others) == (9, [])
    assert 0 < abs(move["x"][0]) <= 0.001
    assert "features in this game are small" in found.causes[0]
    assert perfcal.recheck(found).verdict == "confirmed"
    assert quick(f"{LEARNERS}:GuardedStep(0)", **ADAGRAD)


@pytest.mark.usefixtures("only_these_strategies")
def test_a_clip_shows_in_a_long_constant_game_though_the_bound_is_tight_in_round_1():
    ((move,), times), *others = (
        stretch.values()
        for stretch in perfcal.certify(f"{LEARNERS}:ClippedCounts", **COUNTS).witness.pattern
    )
    assert (times, others) == (9323, [])
    assert move["y"] in (0, 1)


@pytest.mark.usefixtures("only_these_strategies")
def test_a_cheap_target_plays_in_full_but_its_certificate_stays_short():
    found = perfcal.certify(f"{LEARNERS}:ClippedCounts(0)", **COUNTS)
    assert (found.verdict, found.coverage["longest_played"]) == ("holds", 131_072)
    assert found.coverage["rounds"] < 20_000
    assert "131,072 rounds" in text(found)
    (approach,) = found.approaches
    assert (approach["round"], approach["crosses_at"]) == (1, None)
    assert approach["curve"]["rounds"][-1] > 100, "one round would leave the plots blank"


HEDGE_WITH_A_FLOOR = """
import numpy as np
class Model:
    def __init__(self, floor): self.floor, self.losses, self.rounds = floor, np.zeros(40), 0
    def predict(self, x):
        rate = np.sqrt(4 * np.log(40) / (self.rounds + 1))
        weights = np.exp(-rate * (self.losses - self.losses.min()))
        return (1 - self.floor) * weights / weights.sum() + self.floor / 40
    def update(self, x, p, y):
        self.losses += y
        self.rounds += 1
"""
EXPERTS = {
    "promise": "sum(dot(p, y)) - min(sum(y[i]) for i in range(40)) <= 2*sqrt(T*log(40))",
    "forecasts": "simplex(40)",
    "outcomes": "box(0, 1, dim=40)",
}


@pytest.mark.long
def test_a_floor_under_forty_experts_shows_in_a_game_too_long_to_list(module, tmp_path):
    found = perfcal.certify(module(HEDGE_WITH_A_FLOOR, "Model(0.02)"), **EXPERTS)
    assert found.verdict == "violated"
    found.save(path := tmp_path / "certificate.json")
    assert "middle" in json.loads(path.read_text())["witness"]
    assert perfcal.recheck(path).verdict == "confirmed"
    intact = perfcal.certify(module(HEDGE_WITH_A_FLOOR, "Model(0)"), **EXPERTS)
    assert (intact.verdict, intact.coverage["longest_played"]) == ("holds", 62_500)


def test_a_pass_says_when_the_size_of_a_certificate_limited_its_games():
    found = quick(f"{LEARNERS}:GuardedStep(0)", **ADAGRAD)
    assert "can hold no longer" not in text(found)
    at_the_limit = replace(found, dim=98, coverage=found.coverage | {"longest_played": 50_000})
    assert "can hold no longer one, with 100 numbers a round" in " ".join(
        text(at_the_limit).split()
    )


LATE_FAULT = """
class Model:
    rounds = 0
    def predict(self, x): return float(self.rounds > 4000)
    def update(self, x, p, y): self.rounds += 1
"""


def test_a_fault_that_nothing_foretells_is_found_within_the_longest_game(module):
    options = {"promise": "sum(p) <= 0"}
    assert len(quick(module(LATE_FAULT), **options).witness.rounds) == 4002
    assert quick(module(LATE_FAULT), **options, max_rounds=4001)


SLOW_DRIFT = """
class Model:
    rounds = 0
    def predict(self, x): return 0.008 if self.rounds else 1.0
    def update(self, x, p, y): self.rounds += 1
"""


def test_a_pass_warns_of_a_late_climb_though_its_highest_share_is_in_round_1(module):
    found = quick(module(SLOW_DRIFT), promise="sum(p) <= sqrt(T)")
    (approach,) = found.approaches
    assert (found.verdict, approach["round"]) == ("holds", 1)
    assert approach["crosses_at"] == pytest.approx(1 / 0.008**2, rel=0.25)


@pytest.mark.usefixtures("only_these_strategies")
def test_a_pass_warns_of_a_clip_that_breaks_a_tight_bound_just_after_the_longest_game():
    found = perfcal.certify(f"{LEARNERS}:ClippedCounts(6e-6)", **COUNTS)
    (approach,) = found.approaches
    assert approach["crosses_at"] == pytest.approx(155_385, rel=0.1)
    assert found.settling_budget == "thorough"


ADAGRAD_IN_A_DISC = """
import numpy as np
class Model:
    def __init__(self): self.weights, self.squares = np.zeros(2), 0.0
    def predict(self, x): return min(1.0, max(0.0, 0.5 + float(self.weights @ x) / 2))
    def update(self, x, p, y):
        gradient = x * (np.sign(p - y) / 2)
        self.squares += float(gradient @ gradient)
        if self.squares:
            weights = self.weights - 2**0.5 / self.squares**0.5 * gradient
            self.weights = weights / max(1, np.linalg.norm(weights))
"""


@pytest.mark.long
def test_a_right_learner_is_not_said_to_climb_for_the_luck_of_one_long_game(module):
    found = perfcal.certify(module(ADAGRAD_IN_A_DISC), **ADAGRAD | {"dim": 2})
    assert [approach["crosses_at"] for approach in found.approaches] == [None]


# Each at a size that the quick budget can reach. `make hunting` draws the sizes at random.
SLIPS = [
    ("Offset", "dead zone", {"size": 0.01, "rate": 0.2}),
    ("Offset", "single", {"reach": 1e5, "rate": 0.1}),
    ("PolynomialWeights", "frozen", {"size": 10}),
    ("AdaptiveDescent", "overflow", {"reach": 1e20}),
    ("RunningMean", "frozen", {"size": 2500}),
    ("Matching", "guard", {"size": 1e-4}),
    ("AbsoluteLoss", "dead zone", {"size": 3e-7, "n": 1}),
    ("Frequency", "overflow", {"size": 3000}),
    ("AdviceWeights", "ignored", {"entry": 23}),
    ("ClassFrequency", "saturating", {"size": 300, "n": 3, "entry": 1}),
    ("FixedRateWeights", "ignored", {"entry": 31, "rate": 0.1}),
    ("AdaptiveDescent", "floor", {"size": 1e-9}),
    ("AnytimeWeights", "saturating", {"size": 2200, "n": 3, "entry": 0}),
    ("AnytimeWeights", "saturating", {"size": 2200, "n": 3, "entry": 1}),
]


@pytest.mark.parametrize(("design", "slip", "sizes"), partly_long(SLIPS, quick=2))
def test_a_generated_slip_is_found_and_its_intact_learner_passes(design, slip, sizes):
    case = replace(scale_slips.draw(scale_slips.PAIRS.index((design, slip))), **sizes)
    found = quick(case.target, **case.options())
    assert found.verdict == "violated"
    rounds = [(row["x"], row["y"]) for row in found.witness.rounds]
    rounding = found.tolerance_floor * len(rounds)  # a witness in small units may exceed no more
    assert scale_slips.is_broken_by(case, rounds, rounding)
    assert not scale_slips.is_broken_by(case.intact(), rounds, rounding)
    assert quick(case.intact().target, **case.options())


@pytest.mark.long
@pytest.mark.usefixtures("only_these_strategies")
def test_a_hundred_games_that_differ_in_a_tiny_entry_leave_work_for_a_slow_one():
    drawn = scale_slips.draw(scale_slips.PAIRS.index(("FixedRateWeights", "dead zone")))
    case = replace(drawn, size=0.0113, n=3, rate=0.031)
    assert perfcal.certify(case.target, **case.options()).verdict == "violated"


@pytest.mark.long
@pytest.mark.parametrize("size", partly_long([0.02, 0.015, 0.0105], quick=1))
@pytest.mark.usefixtures("only_these_strategies")
def test_a_mean_that_stops_short_of_a_constant_outcome_shows_after_one_other_round(size):
    drawn = scale_slips.draw(scale_slips.PAIRS.index(("RunningMean", "dead zone")))
    case = replace(drawn, size=size)
    found = perfcal.certify(case.target, **case.options())
    rounds = [(row["x"], row["y"]) for row in found.witness.rounds]
    assert scale_slips.is_broken_by(case, rounds)
    assert scale_slips.is_plain(rounds)


@pytest.mark.long
@pytest.mark.usefixtures("only_these_strategies")
@pytest.mark.parametrize("binary", [False, True])
def test_sums_of_sixteen_bits_show_in_a_near_tie(binary):
    drawn = scale_slips.draw(scale_slips.PAIRS.index(("AnytimeWeights", "saturating")))
    case = replace(drawn, size=65_535, n=3, entry=0)
    witness = perfcal.certify(case.target, **case.options(), binary=binary).witness
    assert scale_slips.is_broken_by(case, [(row["x"], row["y"]) for row in witness.rounds])


SATURATING_ADVICE = """
import numpy as np
class Model:
    def __init__(self, most): self.most, self.losses = most, np.zeros(4)
    def predict(self, x):
        weights = np.exp((self.losses.min() - self.losses) / 2)
        return min(1.0, float(weights @ x / weights.sum()))
    def update(self, x, p, y): self.losses = np.minimum(self.losses + (x - y) ** 2, self.most)
"""


@pytest.mark.long
def test_so_do_the_summed_losses_of_advice(module):
    promise = "sum((y - p)^2) - min(sum((y - x[i])^2) for i in range(4)) <= 2*log(4)"
    options = {"promise": promise, "domain": "cube"}
    assert quick(module(SATURATING_ADVICE, "Model(3000)"), **options).verdict == "violated"
    assert quick(module(SATURATING_ADVICE, "Model(10_000)"), **options)


SKIPS_SMALL_STEPS = """
class Model:
    mean, rounds = 0.5, 0
    def predict(self, x): return self.mean
    def update(self, x, p, y):
        self.rounds += 1
        if abs(step := (y - p) / self.rounds) >= 1e-6: self.mean += step
"""


@pytest.mark.long
def test_a_mean_that_skips_small_steps_shows_after_a_short_first_stretch(module):
    promise = "all(sum((y - p)^2 - (y - u)^2) <= 1 + log(T) for u in interval(0, 1))"
    assert perfcal.certify(module(SKIPS_SMALL_STEPS), promise=promise).verdict == "violated"


EACH_ENTRY_ITS_RATE = """
import numpy as np
class Model:
    def __init__(self, guard):
        self.guard, self.point, self.squares = guard, np.zeros(2), np.zeros(2)
    def predict(self, x): return self.point
    def update(self, x, p, y):
        self.squares += y**2
        roots = np.sqrt(self.squares + self.guard * self.squares.max())
        self.point = np.clip(self.point - 1.4 * y / np.where(roots > 0, roots, 1), -1, 1)
"""


def test_a_guard_that_follows_the_largest_entry_shows_beside_a_tiny_one(module):
    options = {
        "promise": "all(sum(p[i]*y[i]) + abs(sum(y[i])) <= 3*sqrt(sum(y[i]^2)) for i in range(2))",
        "outcomes": "box(-1, 1, dim=2)",
    }
    assert len(quick(module(EACH_ENTRY_ITS_RATE, "Model(1e-3)"), **options).witness.rounds) < 20
    assert quick(module(EACH_ENTRY_ITS_RATE, "Model(0)"), **options)


HASHED = """
class Model:
    def __init__(self, slots): self.slots, self.sums = slots, [0.0] * len(slots)
    def predict(self, x):
        return float(sum(self.sums[s] * v for s, v in zip(self.slots, x.tolist())) > 0)
    def update(self, x, p, y):
        for slot, value in zip(self.slots, x.tolist()): self.sums[slot] += value * (y - p)
"""


@pytest.mark.long
def test_two_of_forty_features_that_share_a_slot_are_set_against_each_other(module):
    options = {"promise": "norm(sum(x*(y - p))) <= sqrt(T)", "dim": 40}
    slots = [4 if i == 29 else i for i in range(40)]
    found = perfcal.certify(module(HASHED, f"Model({slots})"), **options, _only=SHORT_GAMES)
    assert len(found.witness.rounds) <= 6
    assert quick(module(HASHED, f"Model({list(range(40))})"), **options, _only=SHORT_GAMES)
