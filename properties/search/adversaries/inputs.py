"""The adversary that plays fixed features and outcomes, so that a game can be played again."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from perfcal.impl.spaces import Point
from perfcal.impl.transcript import Floats, Ints, Transcript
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

    def distinct_moves(self) -> tuple[list[tuple[list[float], Point]], Ints]:
        """Each pair of x and y once, in the order in which they first come, and for each round its
        pair's place in that list."""
        rows = np.ascontiguousarray(np.column_stack([self.x, self.y]))
        as_bytes = rows.view(f"V{rows[:1].nbytes}").ravel()  # these sort far faster than rows do
        _, firsts, places = np.unique(as_bytes, return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        x, y = self.x[firsts[order]].tolist(), self.y[firsts[order]].tolist()
        return list(zip(x, y, strict=True)), np.argsort(order)[places]

    def moves(self, game: Game) -> Iterator[Move]:
        for x, y in zip(self.x.tolist(), self.y.tolist(), strict=True):
            yield Move(x, whatever_the_forecast(y))
