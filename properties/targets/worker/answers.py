"""Turning whatever a target returns into a forecast of the shape that its game has."""

from __future__ import annotations

from collections.abc import Mapping, Set
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from .messages import Vector

_MOST_SHOWN = 80
"""Characters of an answer."""


class WrongShape(Exception):
    """The target is made for another game, and is not at fault. The message says what it gave."""

    @classmethod
    def of(cls, answer: object, shape: str) -> WrongShape:
        return cls(f"{shape}, {' '.join(repr(answer).split())[:_MOST_SHOWN]}")


def number(answer: Any) -> float:
    if isinstance(answer, float):
        return answer
    several = isinstance(answer, (list, tuple)) and len(answer) > 1  # numpy refuses ragged ones
    if several or isinstance(answer, (Mapping, Set)) or np.size(answer) > 1:
        raise WrongShape.of(answer, "a vector")
    if isinstance(answer, (str, bytes)) or np.size(answer) != 1 or np.iscomplexobj(answer):
        raise TypeError(f"the forecast {answer!r:.{_MOST_SHOWN}} is not a number")
    return float(answer if np.ndim(answer) == 0 else np.ravel(answer)[0])


def vector(length: int, answer: Any) -> Vector:
    """A new array, since the target may go on to change the one that it returned."""
    try:
        array = np.array(answer)
    except ValueError:
        raise WrongShape.of(answer, "rows of different lengths") from None
    if array.shape == (length,):
        return array if array.dtype.char == "d" else np.array(list(map(number, array.tolist())))
    if array.shape:
        raise WrongShape.of(answer, f"the shape {array.shape}")
    if isinstance(answer, (Mapping, Set)) or hasattr(answer, "__next__"):
        raise WrongShape.of(answer, f"a {type(answer).__name__}")
    raise WrongShape.of(number(answer), "one number")  # what is no number either is a fault
