"""Adversaries: Nature's side of the game. They see each forecast before choosing its outcome."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from perfcal.impl.errors import InputError, one_of, whole
from perfcal.impl.forecasting.k29 import Forecaster
from perfcal.impl.language.kernel import MAX_DIM
from perfcal.impl.performative.online_protocol import ask
from perfcal.impl.transcript import Floats, Transcript
from perfcal.verify.promises.rules import DOMAINS


class Moment(NamedTuple):
    """What an outcome may depend on."""

    t: int
    p: float
    signal: float  # a fixed linear function of x
    luck: float  # uniform on [0, 1)
    level: float
    size: float


OUTCOMES: dict[str, Callable[[Moment], float]] = {
    "contrarian": lambda m: float(m.p < 0.5),
    "coin": lambda m: float(m.luck < m.level),
    "fractional": lambda m: m.luck,
    "ones": lambda m: 1.0,
    "zeros": lambda m: 0.0,
    "agreeing": lambda m: m.p,
    "just-above": lambda m: min(1.0, m.p + m.size),
    "just-below": lambda m: max(0.0, m.p - m.size),
    "calibrated": lambda m: float(m.luck < m.p),
    "constant": lambda m: m.level,
    "alternating": lambda m: float(m.t % 2),
    "mirror": lambda m: 1 - m.p,
    "threshold": lambda m: float(m.p < m.level),
    "sharpening": lambda m: 0.0 if m.p < 0.25 else 1.0 if 0.65 < m.p < 0.85 else m.p,
    "separable": lambda m: float(m.signal > 0),
    "smooth": lambda m: min(1.0, max(0.0, m.level + m.signal / 2)),
    "stubborn": lambda m: float(m.p < 1 if m.level >= 0.5 else m.p == 0),
}
FEATURES = ("spread", "repeated", "zero", "collinear", "tiny", "boundary", "few", "close", "axes")


class Phase(NamedTuple):
    """A stretch of rounds under one rule. `level` is a probability and `size` a small scale."""

    rounds: int
    outcomes: str = "contrarian"
    features: str = "spread"
    level: float = 0.7
    size: float = 1e-6


Respond = Callable[[int, float], float]


@dataclass(frozen=True)
class Adversary:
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
            one_of("rule for features", phase.features, FEATURES)
            if not (0 <= phase.level <= 1 and 0 <= phase.size <= 1):
                raise InputError(f"a phase's level and size must lie in [0, 1]: {phase}")

    def game(self) -> tuple[Floats, Respond]:
        """Every round's features, and the outcome as a function of (round index, forecast)."""
        rng = np.random.default_rng(self.seed)
        x = np.concatenate([_features(one, self.dim, self.domain, rng) for one in self.phases])
        phases = [phase for phase in self.phases for _ in range(phase.rounds)]
        centre = 0.0 if self.domain == "ball" else 0.5
        signal = ((x - centre) * rng.normal(size=self.dim)).sum(axis=1).tolist()
        luck, coin = rng.random((2, len(x))).tolist()

        def respond(t: int, p: float) -> float:
            phase = phases[t]
            y = OUTCOMES[phase.outcomes](Moment(t, p, signal[t], luck[t], phase.level, phase.size))
            return float(coin[t] < y) if self.binary else y

        return x, respond

    def play(self, forecaster: Forecaster) -> Transcript:
        """Play against a forecaster in this process."""
        x, respond = self.game()
        p, y = np.empty((2, len(x)))
        for t, row in enumerate(x):
            p[t] = forecast = ask(forecaster, row, t + 1)
            y[t] = outcome = respond(t, forecast)
            forecaster.update(row.copy(), forecast, outcome)
        return Transcript(x, p, y)


def _features(phase: Phase, dim: int, domain: str, rng: Generator) -> Floats:
    n, ball = phase.rounds, domain == "ball"
    if not dim:
        return np.empty((n, 0))
    edge = rng.normal(size=(n, dim)) if ball else rng.integers(2, size=(n, dim)).astype(float)
    if ball:  # a hair inside, so that the exact norm is at most 1
        edge *= (1 - (dim + 4) * 2.0**-52) / np.linalg.norm(edge, axis=1, keepdims=True)
    spread = edge * rng.random((n, 1)) ** (1 / dim) if ball else rng.random((n, dim))
    signs = rng.choice([-1.0, 1.0], (n, 1)) if ball else 1.0
    x = {
        "spread": spread,
        "repeated": spread[[0] * n],
        "zero": np.zeros((n, dim)),
        "collinear": spread[0] * rng.random((n, 1)) * signs,
        "tiny": spread * phase.size,
        "boundary": edge,
        "few": spread[rng.integers(min(n, 3), size=n)],
        "close": spread[0] * (1 - phase.size * rng.random((n, dim))),
        "axes": np.eye(dim)[rng.integers(dim, size=n)] * signs,
    }[phase.features]
    return np.asarray((x.round() if domain == "boolean" else x) + 0.0)
