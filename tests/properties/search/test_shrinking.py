"""A witness is as short and plain as its fault allows."""

from functools import partial

import pytest
import zoo

import perfcal

quick = partial(perfcal.certify, budget="quick")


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
