"""A witness is as short and plain as its fault allows."""

import random
from dataclasses import replace

import pytest
import scale_slips
import zoo
from certifying import quick
from conftest import partly_long

import perfcal
from perfcal.reports.formats.terminal import text


def from_zoo(name, **options):
    return quick(f"{zoo.__file__}:{name}", **{"kernel": zoo.KERNEL, **options})


@pytest.mark.parametrize(
    ("name", "rounds", "cause"),
    [
        ("Late", 2, "a round late"),
        ("Star", 2, "--contract k29star"),
        ("Clipped", 2, "0.001 short of 0 or 1"),
        ("BinaryOnly", 3, "--binary"),
        ("FlippedResidual", 2, "no K29 at all"),
    ],
)
def test_witnesses_are_short_and_plain_and_causes_named(name, rounds, cause):
    found = from_zoo(name)
    assert len(found.witness.rounds) == rounds
    assert {v for played in found.witness.rounds for v in (*played["x"], played["y"])} <= {
        0,
        0.5,
        1,
    }
    assert cause in found.causes[0]


def test_a_window_is_shrunk_to_its_size(module):
    found = quick(
        module("from zoo import Window\nclass Model(Window): size = 70"), kernel=zoo.KERNEL
    )
    assert len(found.witness.rounds) == 72
    assert "window" in found.causes[0]


WAITS_FOR_A_PATTERN = """
class Model:
    def __init__(self, pattern): self.wanted = list(pattern)
    def predict(self, x): return 0.0 if self.wanted else 1.0
    def update(self, x, p, y):
        if self.wanted and (x[1] > 0.25, y > 0.6) == self.wanted[0]: del self.wanted[0]
"""


@pytest.mark.parametrize("seed", partly_long(range(4), quick=2))
def test_rounds_and_digits_that_play_no_part_in_the_fault_are_dropped(seed, module):
    rng = random.Random(seed)
    pattern = [(rng.random() < 0.5, rng.random() < 0.5) for _ in range(6 + seed)]
    target = module(WAITS_FOR_A_PATTERN, f"Model({pattern})")
    witness = quick(target, promise="sum(p) <= 0", dim=2, seed=seed).witness
    assert witness.shrunk_from > len(witness.rounds)
    *needed, _ = witness.rounds
    assert [(row["x"][1] > 0.25, row["y"] > 0.6) for row in needed] == pattern
    assert {value for row in needed for value in (*row["x"], row["y"])} <= {0, 0.5, 1}


def moves_of(found):
    return [(row["x"], row["y"]) for row in found.witness.rounds]


@pytest.mark.parametrize(
    ("design", "slip", "sizes"),
    partly_long(
        [
            ("RunningMean", "frozen", {"size": 200}),
            ("RunningMean", "saturating", {"size": 12}),
            ("AdaptiveDescent", "frozen", {"size": 30}),
            ("Frequency", "saturating", {"size": 100}),
            ("AdviceWeights", "ignored", {"entry": 39}),
        ],
        quick=3,
    ),
)
def test_a_witness_is_as_plain_as_a_known_game_and_at_most_twice_as_long(design, slip, sizes):
    case = replace(scale_slips.draw(scale_slips.PAIRS.index((design, slip))), **sizes)
    moves = moves_of(quick(case.target, **case.options()))
    assert scale_slips.is_plain(moves)
    assert len(moves) <= 2 * scale_slips.shortest_known_witness(case, only_plain=True)


def test_the_one_feature_that_differs_is_named(module):
    promise = "sum(y*(1 - x[39])*min(x[i] for i in range(39))) <= 7"
    found = quick(module(WAITS_FOR_A_PATTERN, "Model([])"), promise=promise, domain="boolean")
    assert "The game: x[39] = 0, the rest 1, and y = 1, repeated 8 times." in text(found)


@pytest.mark.long
def test_entries_that_matter_alike_are_not_simplified_by_halves():
    drawn = scale_slips.draw(scale_slips.PAIRS.index(("AnytimeWeights", "saturating")))
    case = replace(drawn, size=3000, n=40, entry=0)
    (stretch,) = perfcal.certify(case.target, **case.options()).witness.pattern
    assert stretch["moves"] == [{"x": [], "y": [0.9] * 20 + [1] * 20}]


CRASHES_AFTER_WINS = """
class Model:
    wins = 0
    def predict(self, x): return 0.5 + 0 / (30 - self.wins)
    def update(self, x, p, y): self.wins += bool(y > 0.4 and x[0] > 0.1)
"""


def test_a_crash_gets_a_plain_witness_too(module):
    found = quick(module(CRASHES_AFTER_WINS), promise="sum(y) <= T", dim=2)
    assert (found.witness.kind, len(found.witness.rounds)) == ("crash", 31)
    assert [stretch["times"] for stretch in found.witness.pattern] == [31]


ROUNDED_MEAN = """
class Model:
    mean, rounds = 0.5, 0
    def predict(self, x): return round(self.mean, 1)
    def update(self, x, p, y):
        self.rounds += 1
        self.mean += (y - self.mean) / self.rounds
"""


def test_outcomes_inside_their_range_may_take_turns(module):
    """y = 0, 0.9 breaks it in round 105."""
    promise = "all(sum((y - p)^2 - (y - u)^2) <= 1 + log(T) for u in interval(0, 1))"
    moves = moves_of(quick(module(ROUNDED_MEAN), promise=promise))
    assert scale_slips.is_plain(moves)
    assert len(moves) <= 2 * 105


IGNORES_AN_EXPERT = """
import numpy as np
class Model:
    def __init__(self): self.losses, self.rounds = np.zeros(40), 0
    def predict(self, x):
        losses = np.where(np.arange(40) == 17, np.inf, self.losses)
        weights = np.exp(-np.sqrt(4 * np.log(40) / (self.rounds + 1)) * (losses - losses.min()))
        return weights / weights.sum()
    def update(self, x, p, y):
        self.losses += y
        self.rounds += 1
"""


def test_even_four_rounds_are_made_plain_if_their_vectors_are_long(module):
    found = quick(
        module(IGNORES_AN_EXPERT),
        promise="sum(dot(p, y)) - min(sum(y[i]) for i in range(40)) <= sqrt(T*log(40))",
        forecasts="simplex(40)",
        outcomes="box(0, 1, dim=40)",
    )
    assert [row["y"] for row in found.witness.rounds] == [[1] * 17 + [0] + [1] * 22] * 4


GIVES_UP = """
import numpy as np
class Model:
    def __init__(self, last, then):
        self.last, self.then, self.losses, self.rounds = last, float(then), np.zeros(40), 0
    def predict(self, x):
        if self.rounds >= self.last:
            return np.full(40, self.then)
        weights = np.exp(-np.sqrt(30 / (self.rounds + 1)) * (self.losses - self.losses.min()))
        return weights / weights.sum()
    def update(self, x, p, y):
        self.losses += y
        self.rounds += 1
"""


def test_a_faulty_forecast_with_many_entries_is_told_in_a_few_words(module):
    options = {"promise": "sum(dot(p, y)) <= T", "forecasts": "simplex(40)"}
    found = quick(module(GIVES_UP, "Model(0, 'nan')"), **options, outcomes="box(0, 1, dim=40)")
    assert "every p[i] = nan" in text(found)
    assert max(map(len, text(found).splitlines())) <= 100


@pytest.mark.long
@pytest.mark.parametrize(("last", "then"), [(4096, 1 / 40), (32_768, 1 / 40), (6000, "nan")])
def test_a_long_witness_has_one_expert_who_stands_out_if_that_is_enough(module, last, then):
    found = perfcal.certify(
        module(GIVES_UP, f"Model({last}, {then!r})"),
        promise="sum(dot(p, y)) - min(sum(y)) <= sqrt(2*T*log(40)) + sqrt(log(40)/8)",
        forecasts="simplex(40)",
        outcomes="box(0, 1, dim=40)",
    )
    ((move,), times), *others = (stretch.values() for stretch in found.witness.pattern)
    assert not others
    assert times < 2 * last
    assert sum(move["y"]) in (0, 1, 39, 40)


@pytest.mark.long
@pytest.mark.parametrize(
    ("design", "slip", "sizes"),
    [
        ("RunningMean", "saturating", {"size": 1000}),
        ("AdaptiveDescent", "frozen", {"size": 5000}),
        ("ClassFrequency", "overflow", {"size": 32_612, "n": 4, "entry": 1}),
    ],
)
def test_the_few_long_games_that_the_work_pays_for_are_the_likeliest(design, slip, sizes):
    case = replace(scale_slips.draw(scale_slips.PAIRS.index((design, slip))), **sizes)
    moves = moves_of(perfcal.certify(case.target, **case.options()))
    assert scale_slips.is_plain(moves)
    assert len(moves) <= 2 * scale_slips.shortest_known_witness(case, only_plain=True)


FAILS_SOONER_AFTER_PAIRS = """
class Model:
    def __init__(self): self.seen = ""
    def predict(self, x): return float(len(self.seen) >= 50 or self.seen.count("0011") >= 3)
    def update(self, x, p, y): self.seen += str(int(y))
"""


def test_a_plain_witness_is_never_longer_than_a_certificate_can_hold(module, monkeypatch):
    target, options = module(FAILS_SOONER_AFTER_PAIRS), {"promise": "sum(p) <= 0"}
    assert len(quick(target, **options, binary=True).witness.rounds) == 51
    monkeypatch.setattr("perfcal.properties.search.settings.most_packed_rounds", lambda _: 50)
    assert len(quick(target, **options, binary=True).witness.rounds) == 13
