"""Turning whatever a target returns into a forecast of the shape that its game has."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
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


def plain(answer: Any) -> Any:
    """A copy in Python's own numbers and lists, from an array or a tensor of any library.

    `tolist` knows every type of entry, byte order and device. numpy's own conversion does not.
    """
    if isinstance(answer, (list, tuple)):
        return [entry if isinstance(entry, float) else plain(entry) for entry in answer]
    try:
        array = answer.detach() if hasattr(answer, "detach") else answer  # from its gradient
        if hasattr(array, "tolist"):
            return array.tolist()
        is_array = hasattr(array, "__array__") or isinstance(array, Sequence)
        return np.asarray(array).tolist() if is_array else array
    except Exception as error:
        raise WrongShape.of(answer, f"what cannot be read as numbers ({error!r:.200})") from None


def number(answer: Any) -> float:
    if isinstance(answer, float):
        return answer
    value = plain(answer)
    while isinstance(value, list) and len(value) == 1:
        value = value[0]
    is_empty = isinstance(value, list) and not value
    if value is None or is_empty or isinstance(value, (str, bytes, complex)):
        raise TypeError(f"the forecast {answer!r:.{_MOST_SHOWN}} is not a number")
    if isinstance(value, (list, Mapping, Set)):
        raise WrongShape.of(answer, "a vector")
    try:
        return float(value)
    except TypeError:
        raise WrongShape.of(answer, f"a {type(answer).__name__}") from None


def vector(length: int, answer: Any) -> Vector:
    """A new array, since the target may go on to change the one that it returned."""
    if type(answer) is np.ndarray and answer.dtype == float and answer.shape == (length,):
        return answer.copy()
    try:
        array = np.array(plain(answer))
    except ValueError:
        raise WrongShape.of(answer, "rows of different lengths") from None
    if array.shape == (length,):
        return array if array.dtype == float else np.array(list(map(number, array.tolist())))
    if array.shape:
        raise WrongShape.of(answer, f"the shape {array.shape}")
    if isinstance(answer, (Mapping, Set)):
        raise WrongShape.of(answer, f"a {type(answer).__name__}")
    raise WrongShape.of(number(answer), "one number")  # what is no number either is a fault


def precision(answer: Any) -> float:
    """The step from 1 to the next float, if the answer is in floats of 16 bits, and else 0."""
    if isinstance(answer, (list, tuple)) and answer:
        return precision(answer[-1])
    kind = str(getattr(answer, "dtype", ""))
    return 2.0**-7 if "bfloat16" in kind else 2.0**-10 if "float16" in kind else 0.0
