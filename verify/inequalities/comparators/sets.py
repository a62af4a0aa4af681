"""The searched sets: their members as rows of floats, and as a formula reads them."""

from collections.abc import Callable
from fractions import Fraction
from math import inf, nextafter
from typing import Any

import numpy as np

from perfcal.impl.language.clauses import Rival
from perfcal.impl.transcript import Floats
from perfcal.verify.inequalities.program import Part

ComparatorRows = dict[str, Floats]
Reader = Callable[[int], Any]


def reader(rival: Rival, rows: Floats, rounds: int) -> Reader:
    """How a formula reads the member."""
    if rival.kind == "windows":
        return lambda index: 1.0 * (np.arange(1, rounds + 1) >= rows)
    return lambda index: rows[..., index : index + 1]


def readers(part: Part, members: ComparatorRows, rounds: int) -> dict[str, Reader]:
    return {one.name: reader(one, members[one.name], rounds) for one in part.clause.rivals}


def centre(rival: Rival, count: int) -> Floats:
    if rival.kind == "interval":
        return np.full((count, 1), float(rival.low + rival.high) / 2)
    if rival.kind == "windows":
        return np.ones((count, 1))
    return np.full((count, rival.size), 1 / rival.size if rival.kind == "simplex" else 0.0)


def projected(rival: Rival, rows: Floats) -> Floats:
    """The nearest member, but for rounding. The last axis runs over its entries."""
    if rival.kind == "interval":
        return rows.clip(float(rival.low), float(rival.high))
    if rival.kind == "ball":
        norms = np.linalg.norm(rows, axis=-1, keepdims=True)
        return np.asarray(rows / np.maximum(1, norms / float(rival.high)))
    excess = np.cumsum(-np.sort(-rows, axis=-1), axis=-1) - 1
    shift = (excess / np.arange(1, rival.size + 1)).max(axis=-1, keepdims=True)
    return np.asarray(np.maximum(rows - shift, 0))


def exact_member(rival: Rival, row: Floats) -> Any:
    """Floats that lie in the set exactly."""
    if rival.kind == "windows":
        return int(row[0])
    member: Any = (projected(rival, np.nan_to_num(row[None]))[0] + 0.0).tolist()
    if rival.kind == "interval":
        return (
            member[0]
            if rival.admits(member[0])
            else nextafter(member[0], inf if member[0] < rival.low else -inf)
        )
    if rival.kind == "simplex" and not rival.admits(member):
        member = [round(v * 2.0**52) / 2.0**52 for v in member]
        member[int(np.argmax(member))] += float(1 - sum(map(Fraction, member)))
    while not rival.admits(member):
        member = [nextafter(v, 0) for v in member]
    return member


def always(value: float) -> Reader:
    return lambda index: np.float64(value)
