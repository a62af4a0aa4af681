"""The adversary that plays fixed features and outcomes, so that a game can be played again."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from perfcal.impl.spaces import Point
from perfcal.impl.transcript import Floats, Transcript
from perfcal.properties.search.adversaries.interface import (
    BaseAdversary,
    Game,
    Move,
    whatever_the_forecast,
)


@dataclass(frozen=True, eq=False)
class Inputs(BaseAdversary):
    """All that a target is given in a game. Its length is its rounds."""

    x: Floats
    y: Floats

    @staticmethod
    def of(transcript: Transcript) -> "Inputs":
        return Inputs(transcript.x, transcript.y)

    def __len__(self) -> int:
        return len(self.y)

    def only(self, rounds: slice | list[int]) -> "Inputs":
        return Inputs(self.x[rounds], self.y[rounds])

    def distinct_moves(self) -> Iterator[tuple[list[float], Point]]:
        """Each pair of x and y once, in the order in which they first come."""
        _, firsts = np.unique(np.column_stack([self.x, self.y]), axis=0, return_index=True)
        firsts.sort()
        return zip(self.x[firsts].tolist(), self.y[firsts].tolist(), strict=True)

    def moves(self, game: Game) -> Iterator[Move]:
        for x, y in zip(self.x.tolist(), self.y.tolist(), strict=True):
            yield Move(x, whatever_the_forecast(y))
