"""The types of what passes between perfcal and the worker, and between the worker and a target.

The worker imports this module only for type checking, so it may use syntax of a newer Python.
"""

from collections.abc import Sequence
from typing import Any, NotRequired, Protocol, TypedDict

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Script = NDArray[np.int32]

SentOption = tuple[int, Sequence[float], Sequence[float]]
"""A move's number, the cuts of the forecast's range, and the merit of each piece."""

SentMove = tuple[Sequence[float], Sequence[float], Sequence[tuple[float, float]], list[SentOption]]
"""x, the cuts of the forecast's range, the line (a, b) of each piece, and any options."""

SentAim = tuple[Sequence[float], Any, tuple[str, Any]]
"""An offset, a matrix or a number that stands for one, and where outcomes land: see `Aiming`."""

SentVectorMove = tuple[Sequence[float], Sequence[float] | None, SentAim | None]
"""A move of a game with vectors: x, and either the entries of a fixed outcome or an aim."""

SentPhase = tuple[int, str, float, float]
"""Its rounds, its rule for outcomes, and that rule's level and size."""


class TargetModel(Protocol):
    """A target in any style, once it is adapted. It may answer with anything."""

    def predict(self, x: Vector) -> object: ...

    def update(self, x: Vector, p: Any, y: Any) -> object: ...


class LoadRequest(TypedDict):
    op: str
    reference: str
    pickled: str | None
    module: str | None
    source: str | None
    lists_modules: bool
    ignores_own_seeds: bool
    style: str
    path: Sequence[str]


class ResetRequest(TypedDict):
    op: str
    protocol: int
    dim: int
    forecast_dim: NotRequired[int | None]
    outcome_dim: NotRequired[int | None]
    delay: NotRequired[int]
    seed: NotRequired[int]


class RunRequest(TypedDict):
    """A whole game, for a target of the sequence style."""

    x: Sequence[Sequence[float]] | Vector
    y: Sequence[Any] | Vector


class SentPhases(TypedDict):
    """One game in phases, as `outcome_rules.responder` takes it. Arrays are float64 in base64."""

    phases: list[SentPhase]
    chances: str
    binary: bool
    x: str


class Scripts(TypedDict):
    """Games of one length. `scripts` has their moves' numbers, as int32 in base64.

    `seeds` has one for each game if the target draws at random, and is else empty.
    """

    moves: list[Any]
    """Each a `SentMove`, or in a game with vectors a `SentVectorMove`."""
    rounds: int
    scripts: str
    seeds: list[int]
    in_phases: NotRequired[SentPhases]
    """In place of `moves`, for outcomes from 0 to 1. Move t is then that game's round t."""
    weighed_rounds: int
    """If not 0, there is one game, and the work of its last so many rounds is counted."""


class PlayRequest(Scripts):
    op: str
    seconds: float
    forecasts: list[float | str]
    """The range of a forecast, or of each of its entries. `outcomes` is the same for those."""
    slack: float
    outcomes: tuple[float, float]


class PlayReply(TypedDict):
    """`p`, `y` and `moves` are arrays in base64. `y` has only the outcomes that answered a
    forecast. `moves` is empty unless some move had options."""

    failed: bool
    weight: tuple[float, float, float]
    """The work of making the target, and the `Weight` of the weighed rounds."""
    p: str
    y: str
    moves: str
