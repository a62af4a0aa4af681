"""The searched sets: their comparators as rows of floats, and as a formula reads them."""

from collections.abc import Callable
from fractions import Fraction
from math import nextafter, sqrt

import numpy as np

from perfcal.impl.language.clauses import SearchedSet
from perfcal.impl.language.comparing import next_float
from perfcal.impl.transcript import Floats, as_numbers, as_scalar
from perfcal.verify.inequalities.program import Part

ComparatorRows = dict[str, Floats]
Reader = Callable[[int], Floats]

_BETWEEN_ENDS = ("interval", "box")


def reach(searched_set: SearchedSet) -> float:
    """The length of its longest comparator, for a set of numbers or vectors."""
    largest = float(max(abs(searched_set.low), searched_set.high))
    return largest * sqrt(searched_set.size) if searched_set.kind == "box" else largest


def reader(searched_set: SearchedSet, rows: Floats, rounds: int) -> Reader:
    """How a formula reads the comparator."""
    if searched_set.kind == "windows":
        return lambda index: as_numbers(np.arange(1, rounds + 1) >= rows)
    return lambda index: rows[..., index : index + 1]


def readers(part: Part, comparators: ComparatorRows, rounds: int) -> dict[str, Reader]:
    return {
        searched_set.name: reader(searched_set, comparators[searched_set.name], rounds)
        for searched_set in part.clause.searched_sets
    }


def centre(searched_set: SearchedSet, count: int) -> Floats:
    if searched_set.kind in _BETWEEN_ENDS:
        middle = float(searched_set.low + searched_set.high) / 2
        return np.full((count, searched_set.size or 1), middle)
    if searched_set.kind == "windows":
        return np.ones((count, 1))
    return np.full(
        (count, searched_set.size), 1 / searched_set.size if searched_set.kind == "simplex" else 0.0
    )


def projected(searched_set: SearchedSet, rows: Floats) -> Floats:
    """The nearest comparator, but for rounding. The last axis runs over its entries."""
    if searched_set.kind in _BETWEEN_ENDS:
        return rows.clip(float(searched_set.low), float(searched_set.high))
    if searched_set.kind == "ball":
        norms = np.linalg.norm(rows, axis=-1, keepdims=True)
        return np.asarray(rows / np.maximum(1, norms / float(searched_set.high)))
    excess = np.cumsum(-np.sort(-rows, axis=-1), axis=-1) - 1
    shift = (excess / np.arange(1, searched_set.size + 1)).max(axis=-1, keepdims=True)
    return np.asarray(np.maximum(rows - shift, 0))


def exact_comparator(searched_set: SearchedSet, row: Floats) -> int | float | list[float]:
    """Floats that lie in the set exactly."""
    if searched_set.kind == "windows":
        return int(row[0])
    comparator: list[float] = (projected(searched_set, np.nan_to_num(row[None]))[0] + 0.0).tolist()
    if searched_set.kind in _BETWEEN_ENDS:
        low = float(next_float(searched_set.low, upward=True))
        high = float(next_float(searched_set.high, upward=False))
        comparator = [min(high, max(low, entry)) for entry in comparator]
        return comparator if searched_set.size else comparator[0]
    if searched_set.kind == "simplex" and not searched_set.admits(comparator):
        # Whole multiples of 2⁻⁵² add without rounding, so the largest can take up what is missing.
        comparator = [round(v * 2.0**52) / 2.0**52 for v in comparator]
        comparator[int(np.argmax(comparator))] += float(1 - sum(map(Fraction, comparator)))
    while not searched_set.admits(comparator):
        comparator = [nextafter(v, 0) for v in comparator]
    return comparator


def always(value: float) -> Reader:
    return lambda index: as_scalar(value)
