"""The error that every kind of bad input raises, and the checks of plain arguments."""

from collections.abc import Collection
from difflib import get_close_matches
from math import isfinite
from numbers import Integral, Real


class InputError(ValueError):
    """Something that you gave cannot be used. The message names the cause.

    It is a `ValueError`, and the only exception that perfcal raises on purpose. The command line
    exits with code 2 for it. A broken promise is a result, and no exception.

    If the work was finished but its `json`, `html` or `junit` file could not be written, the
    exception has the finished result in its attribute `result`.
    """


class Unfinished(InputError):
    """The machines that did the work were lost, so nothing was decided."""


_MOST_QUOTED = 80
"""Characters, so that one huge cell or name does not swamp a message."""


def quoted(text: str) -> str:
    """The start of a user's text, as a message shows it."""
    return repr(text[:_MOST_QUOTED])


def did_you_mean(word: str, known: Collection[str], likeness: float = 0.6) -> str | None:
    """A question that offers the known words which are at least that like `word`, by difflib."""
    close = get_close_matches(word, list(known), n=3, cutoff=likeness)
    return f"Did you mean {' or '.join(close)}?" if close else None


def nearest(word: str, known: Collection[str]) -> str:
    """A sentence that offers the known words closest to `word`, or else all of them."""
    return did_you_mean(word, known) or f"Choose from {', '.join(known)}."


def one_of(name: str, value: str, known: Collection[str]) -> str:
    if value not in known:
        raise InputError(f"unknown {name} {value!r}. {nearest(str(value), known)}")
    return value


def whole(name: str, value: object, least: int, most: int | None = None) -> int:
    if isinstance(value, Integral) and least <= int(value) and (most is None or int(value) <= most):
        return int(value)
    span = f"of at least {least}" if most is None else f"from {least} to {most}"
    raise InputError(f"{name} must be a whole number {span}, not {value!r}")


def finite(name: str, value: object) -> float:
    if isinstance(value, Real) and isfinite(value):
        return float(value)
    raise InputError(f"{name} must be a finite number, not {value!r}")


def non_negative(name: str, value: object) -> float:
    if isinstance(value, Real) and isfinite(value) and float(value) >= 0:
        return float(value)
    raise InputError(f"{name} must be a finite number of at least 0, not {value!r}")


def probability(name: str, value: object) -> float:
    if isinstance(value, Real) and 0 < float(value) < 1:
        return float(value)
    raise InputError(f"{name} must lie strictly between 0 and 1, not {value!r}")
