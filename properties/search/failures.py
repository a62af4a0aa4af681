"""The ways in which a game can end before its time. Each is an exception that ends its task."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from perfcal.impl.spaces import Point
from perfcal.impl.transcript import Transcript
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.verify.results.certification import JudgedFor


@dataclass(frozen=True, eq=False)
class Failure:
    """A game in which the target did wrong. Shrunk and confirmed, it becomes the witness."""

    kind: str
    """That of the promise, or one of `trials.TRIALS` for a fault in the target's conduct."""
    inputs: Inputs
    """They bring it about again."""
    p: list[Point | None]
    """The forecasts up to the offending round. None is one that never came."""
    detail: str = ""
    other: Transcript | None = None
    """A second game that should have had the same forecasts."""
    seed: int | None = None
    """What a randomised target was seeded with."""
    comparators: Sequence[JudgedFor] = ()
    """Those of the promise's searched sets for which it was found broken."""

    @property
    def transcript(self) -> Transcript:
        played = self.inputs.only(slice(len(self.p)))
        return Transcript(played.x, np.array(self.p, dtype=float), played.y)


class Broken(Exception):
    """The target has failed."""

    def __init__(self, failure: Failure) -> None:
        self.failure = failure


class Stalled(Exception):
    """No verdict can be had. `transcript` is what was played until then."""

    def __init__(self, reason: str, transcript: Transcript | None = None) -> None:
        super().__init__(reason)
        self.transcript = transcript


class OutOfTime(Exception):
    """The target has used up this task's portion of time. What was played still counts."""
