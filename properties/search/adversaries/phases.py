"""The adversary that plays phases: stretches of rounds, each under a named rule for x and for y."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from perfcal.impl.errors import InputError, one_of, whole
from perfcal.impl.forecasting.k29 import Forecaster
from perfcal.impl.language.kernel import MAX_DIM
from perfcal.impl.performative.online_protocol import ask
from perfcal.impl.transcript import Floats, Transcript
from perfcal.properties.search.adversaries.interface import BaseAdversary, Game, Move
from perfcal.properties.search.places import FEATURE_STYLES, in_style
from perfcal.properties.targets.worker.turns import Turns
from perfcal.verify.promises.rules import DOMAINS


class Moment(NamedTuple):
    """What an outcome may depend on."""

    t: int
    p: float
    signal: float  # a fixed linear function of x
    luck: float  # uniform on [0, 1)
    level: float  # the phase's own
    size: float


OUTCOMES: dict[str, Callable[[Moment], float]] = {
    "contrarian": lambda now: float(now.p < 0.5),
    "coin": lambda now: float(now.luck < now.level),
    "fractional": lambda now: now.luck,
    "ones": lambda now: 1.0,
    "zeros": lambda now: 0.0,
    "agreeing": lambda now: now.p,
    "just-above": lambda now: min(1.0, now.p + now.size),
    "just-below": lambda now: max(0.0, now.p - now.size),
    "calibrated": lambda now: float(now.luck < now.p),
    "constant": lambda now: now.level,
    "alternating": lambda now: float(now.t % 2),
    "mirror": lambda now: 1 - now.p,
    "threshold": lambda now: float(now.p < now.level),
    # It sends the forecasts to both ends, which can make S rise with p.
    "sharpening": lambda now: 0.0 if now.p < 0.25 else 1.0 if 0.65 < now.p < 0.85 else now.p,
    "separable": lambda now: float(now.signal > 0),
    "smooth": lambda now: min(1.0, max(0.0, now.level + now.signal / 2)),
    "stubborn": lambda now: float(now.p < 1 if now.level >= 0.5 else now.p == 0),
}


class Phase(NamedTuple):
    """A stretch of rounds under one rule. `level` is a probability and `size` a small scale."""

    rounds: int
    outcomes: str = "contrarian"
    features: str = "spread"
    level: float = 0.7
    size: float = 1e-6


def clipped(phases: Sequence[Phase], max_rounds: int) -> list[Phase]:
    """The phases, cut off after that many rounds in all."""
    kept = []
    for phase in phases:
        if max_rounds > 0:
            kept.append(phase._replace(rounds=min(phase.rounds, max_rounds)))
        max_rounds -= phase.rounds
    return kept


Respond = Callable[[int, float], float]


@dataclass(frozen=True)
class Adversary(BaseAdversary):
    """Phases played in turn. With `binary`, a fractional outcome becomes a coin with that bias."""

    phases: Sequence[Phase]
    seed: int = 0
    dim: int = 0
    domain: str = "ball"
    binary: bool = False

    def __post_init__(self) -> None:
        one_of("domain", self.domain, DOMAINS)
        whole("dim", self.dim, 0, MAX_DIM)
        if not self.phases:
            raise InputError("an adversary needs at least one phase")
        for phase in self.phases:
            whole("a phase's rounds", phase.rounds, 1)
            one_of("rule for outcomes", phase.outcomes, OUTCOMES)
            one_of("rule for features", phase.features, FEATURE_STYLES)
            if not (0 <= phase.level <= 1 and 0 <= phase.size <= 1):
                raise InputError(f"a phase's level and size must lie in [0, 1]: {phase}")

    def game(self) -> tuple[Floats, Respond]:
        """Every round's features, and the outcome as a function of (round index, forecast).

        This is no `Game`. The method is public, and so keeps its name.
        """
        rng = np.random.default_rng(self.seed)
        space = DOMAINS[self.domain](self.dim)
        x = np.concatenate(
            [
                in_style(phase.features, space, phase.rounds, phase.size, rng)
                for phase in self.phases
            ]
        )
        phases = [phase for phase in self.phases for _ in range(phase.rounds)]
        signal = ((x - np.array(space.centre)) * rng.normal(size=self.dim)).sum(axis=1).tolist()
        luck, coin = rng.random((2, len(x))).tolist()

        def respond(t: int, p: float) -> float:
            phase = phases[t]
            y = OUTCOMES[phase.outcomes](Moment(t, p, signal[t], luck[t], phase.level, phase.size))
            return float(coin[t] < y) if self.binary else y

        return x, respond

    def moves(self, game: Game) -> Iterator[Move]:
        """For perfcal's own search. The rules for outcomes are stretched to the game's range."""
        (x, respond), outcomes = self.game(), game.rules.outcomes

        def outcome(t: int, p: float) -> float:
            return outcomes.at(respond(t, outcomes.fraction_at(p)))

        for t, row in enumerate(x.tolist()):
            yield Move(row, partial(outcome, t))

    def play(self, forecaster: Forecaster) -> Transcript:
        """Play against a forecaster in this process."""
        x, respond = self.game()
        p, y = np.empty((2, len(x)))
        turns = Turns(
            lambda row: ask(forecaster, np.array(row), t + 1),
            lambda row, said, outcome: forecaster.update(np.array(row), said, outcome),
        )
        for t, row in enumerate(x.tolist()):
            p[t] = forecast = turns.forecast(row)
            y[t] = outcome = respond(t, forecast)
            turns.reveal(outcome)
        return Transcript(x, p, y)
