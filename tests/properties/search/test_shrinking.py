"""A witness is as short and plain as its fault allows."""

import random

import pytest
import zoo
from certifying import quick


def from_zoo(name, **options):
    return quick(f"{zoo.__file__}:{name}", **{"kernel": zoo.KERNEL, **options})


@pytest.mark.parametrize(
    ("name", "rounds", "cause"),
    [
        ("Late", 2, "a round late"),
        ("Star", 2, "--contract k29star"),
        ("Clipped", 2, "0.001 short of 0 or 1"),
        ("BinaryOnly", 3, "--binary"),
        ("FlippedResidual", 2, "--contract regret"),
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


@pytest.mark.parametrize("seed", range(4))
def test_rounds_and_digits_that_play_no_part_in_the_fault_are_dropped(seed, module):
    rng = random.Random(seed)
    pattern = [(rng.random() < 0.5, rng.random() < 0.5) for _ in range(6 + seed)]
    target = module(WAITS_FOR_A_PATTERN, f"Model({pattern})")
    witness = quick(target, promise="sum(p) <= 0", dim=2, seed=seed).witness
    assert witness.shrunk_from > len(witness.rounds)
    *needed, _ = witness.rounds
    assert [(row["x"][1] > 0.25, row["y"] > 0.6) for row in needed] == pattern
    assert {value for row in needed for value in (*row["x"], row["y"])} <= {0, 0.5, 1}
