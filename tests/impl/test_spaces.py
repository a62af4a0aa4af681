"""Whether a value lies in a space is decided exactly, and each space names values of its own."""

from fractions import Fraction
from math import inf, nan, nextafter

import numpy as np
import pytest

from perfcal.impl.spaces import UNIT, Box, EuclideanBall, Interval, Simplex, VectorSpace

BINARY = Interval(0.0, 1.0, ends_only=True)


@pytest.mark.parametrize(
    ("space", "inside", "outside"),
    [
        (UNIT, [0.0, 0.3, 1.0], [nextafter(1, 2), -5e-324, nan]),
        (BINARY, [0.0, 1.0], [0.5, nan]),
        (VectorSpace(2), [[1e300, -7.0]], [[0.0], [0.0, inf], [nan, 0.0]]),
        # In floats 0.6² + 0.8² is 1, and exactly it is a little more.
        (EuclideanBall(2), [[0.0, -1.0], [0.6, 0.79]], [[0.6, 0.8], [1.0], [nan, 0.0]]),
        (EuclideanBall(2, Fraction(5)), [[3.0, 4.0]], [[3.0, nextafter(4, 5)]]),
        (Box(2), [[0.0, 0.5]], [[0.0, 1.5], [0.5]]),
        (Box(2, BINARY), [[0.0, 1.0]], [[0.0, 0.5]]),
        (Simplex(2), [[0.25, 0.75], [0.0, 1.0]], [[0.1, 0.9], [-0.5, 1.5], [1.0], [nan, 1.0]]),
    ],
)
def test_a_space_holds_its_values_and_no_others(space, inside, outside):
    assert all(map(space.contains, inside))
    assert not any(map(space.contains, outside))


SPACES = [
    *(UNIT, BINARY, Interval(-3.0, 0.1), VectorSpace(2), EuclideanBall(0), EuclideanBall(3)),
    *(EuclideanBall(2, Fraction(1, 10)), Box(0), Box(3, Interval(-1.0, 2.0)), Box(2, BINARY)),
    Simplex(4),
]


@pytest.mark.parametrize("space", SPACES, ids=repr)
def test_corners_lie_in_the_space_and_around_its_centre(space):
    corners = list(space.corners())
    assert all(map(space.contains, [*corners, space.placeholder]))
    assert len(np.unique(corners, axis=0)) == len(corners)
    assert np.mean(corners, axis=0) == pytest.approx(np.array(space.centre))


@pytest.mark.parametrize("space", [space for space in SPACES if getattr(space, "dim", 1)], ids=repr)
def test_the_centre_is_allowed_unless_only_corners_are(space):
    assert space.contains(space.centre) != space.only_corners


def test_a_fraction_of_an_interval_stays_inside_it():
    interval = Interval(-0.1, 0.2)  # in floats, −0.1 + (0.2 + 0.1) is above 0.2
    assert [interval.at(fraction) for fraction in (0.0, 1.0)] == [-0.1, 0.2]
    assert [interval.fraction_at(value) for value in (-9.0, -0.1, 0.2, 9.0)] == [0.0, 0.0, 1.0, 1.0]
