"""The record of a game: features, forecasts and outcomes, round by round."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from typing import Self, SupportsFloat, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from perfcal.impl.errors import InputError
from perfcal.impl.spaces import Point

Floats = NDArray[np.float64]
Ints = NDArray[np.int_]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Transcript:
    """One game. Its length is its rounds.

    x has a row for each round. So have p and y if they are vectors, and else an entry.
    """

    x: Floats
    p: Floats
    y: Floats

    @classmethod
    def of(cls, x: ArrayLike | None, p: ArrayLike, y: ArrayLike) -> Self:
        """A transcript of checked values. x is None when there are no features."""
        forecasts, outcomes = unit_values("forecast", p), unit_values("outcome", y)
        if len(forecasts) != len(outcomes):
            raise InputError(f"there are {len(forecasts)} forecasts but {len(outcomes)} outcomes")
        return cls(feature_rows(x, len(outcomes)), forecasts, outcomes)

    @property
    def dim(self) -> int:
        return int(self.x.shape[1])

    @property
    def shape(self) -> tuple[int, ...]:
        """That of an array with one number for each round."""
        return self.x.shape[:-1]

    @property
    def width(self) -> int:
        """The numbers in a round."""
        return self.dim + prod(self.p.shape[1:]) + prod(self.y.shape[1:])

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, rounds: slice) -> "Transcript":
        return Transcript(self.x[rounds], self.p[rounds], self.y[rounds])

    def rounds(self) -> Iterator[tuple[list[float], Point, Point]]:
        return zip(self.x.tolist(), self.p.tolist(), self.y.tolist(), strict=True)


@dataclass(frozen=True, eq=False)
class TranscriptArray:
    """Many games of one length, to be scored together. Each array's first axis runs over them."""

    x: Floats
    p: Floats
    y: Floats

    @classmethod
    def of_one(cls, transcript: Transcript) -> Self:
        return cls(transcript.x[None], transcript.p[None], transcript.y[None])

    @property
    def count(self) -> int:
        return int(self.p.shape[0])

    @property
    def rounds(self) -> int:
        return int(self.p.shape[1])

    @property
    def shape(self) -> tuple[int, ...]:
        """That of an array with one number for each game and round."""
        return self.x.shape[:-1]

    def __getitem__(self, rounds: slice) -> "TranscriptArray":
        """Those rounds of every game."""
        return TranscriptArray(self.x[:, rounds], self.p[:, rounds], self.y[:, rounds])

    def of_games(self, games: slice | Flags) -> "TranscriptArray":
        return TranscriptArray(self.x[games], self.p[games], self.y[games])

    def transcript(self, game: int) -> Transcript:
        """A copy, so that keeping one game does not keep them all in memory."""
        return Transcript(self.x[game].copy(), self.p[game].copy(), self.y[game].copy())


OneOrMany = Transcript | TranscriptArray
"""For code that works along the rounds, the last axis of `shape`, whatever comes before it."""


def column(games: OneOrMany, name: str, index: int) -> Floats:
    """In each round, that entry of x, p or y, or the number itself if it is no vector."""
    values: Floats = getattr(games, name)
    return np.ascontiguousarray(values[..., index]) if values.ndim == games.x.ndim else values


def as_scalar(value: SupportsFloat) -> Floats:
    """One number that acts as an array of any shape. Unlike Python's floats, it never raises."""
    return cast(Floats, np.float64(value))


def as_numbers(flags: Flags) -> Floats:
    """1 for true and 0 for false."""
    return cast(Floats, 1.0 * flags)


def as_floats(name: str, values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers: {error}") from None


def unit_values(name: str, values: ArrayLike) -> Floats:
    array = as_floats(f"{name}s", values)
    if array.ndim != 1:
        raise InputError(f"{name}s must be one number a round, not an array of shape {array.shape}")
    if len(bad := np.flatnonzero(~((array >= 0) & (array <= 1)))):
        raise InputError(f"round {bad[0] + 1}: the {name} {array[bad[0]]} is not in [0, 1]")
    return array


def feature_rows(x: ArrayLike | None, rows: int) -> Floats:
    array = np.empty((rows, 0)) if x is None else as_floats("features", x)
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or len(array) != rows:
        raise InputError(f"features need one row for each of {rows} rounds, not {array.shape}")
    if len(bad := np.flatnonzero(~np.isfinite(array).all(axis=1))):
        raise InputError(f"round {bad[0] + 1}: the features {array[bad[0]]} are not finite")
    return array
