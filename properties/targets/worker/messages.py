"""The types of what passes between perfcal and the worker, and between the worker and a target.

The worker imports this module only for type checking, so it may use syntax of a newer Python.
"""

from collections.abc import Sequence
from typing import NotRequired, Protocol, TypedDict

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Script = NDArray[np.int32]

SentOption = tuple[int, Sequence[float], Sequence[float]]
"""A move's number, the cuts of the forecast's range, and the merit of each piece."""

SentMove = tuple[Sequence[float], Sequence[float], Sequence[tuple[float, float]], list[SentOption]]
"""x, the cuts of the forecast's range, the line (a, b) of each piece, and any options."""


class TargetModel(Protocol):
    """A target in any style, once it is adapted. It may answer with anything."""

    def predict(self, x: Vector) -> object: ...

    def update(self, x: Vector, p: float, y: float) -> object: ...


class LoadRequest(TypedDict):
    op: str
    reference: str
    pickled: str | None
    source: str | None
    style: str
    path: Sequence[str]


class ResetRequest(TypedDict):
    op: str
    protocol: int
    dim: int
    seed: NotRequired[int]


class RunRequest(TypedDict):
    """A whole game, for a target of the sequence style."""

    x: Sequence[Sequence[float]] | Vector
    y: Sequence[float | None]


class Scripts(TypedDict):
    """Games of one length. `scripts` has their moves' numbers, as int32 in base64."""

    moves: list[SentMove]
    rounds: int
    scripts: str
    weigh: bool


class PlayRequest(Scripts):
    op: str
    seconds: float
    forecasts: list[float | str]
    slack: float
    outcomes: tuple[float, float]


class PlayReply(TypedDict):
    """`p`, `y` and `moves` are arrays in base64. `moves` is empty unless some move had options."""

    failed: bool
    weight: int
    p: str
    y: str
    moves: str
