"""The named rules by which a phase chooses its outcomes. perfcal and the worker share them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Callable, NamedTuple, Sequence

if TYPE_CHECKING:
    from .messages import SentPhase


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


def responder(
    phases: Sequence[SentPhase], chances: Sequence[Sequence[float]], *, binary: bool
) -> Callable[[int, float], float]:
    """From a round, counted from 0, and its forecast to its outcome.

    `chances` has three lists with a number for each round: the signal, the luck, and a coin that
    makes the outcome 0 or 1 if the game is `binary`.
    """
    by_round: list[tuple[Callable[[Moment], float], float, float]] = []
    for rounds, name, level, size in phases:
        by_round += [(OUTCOMES[name], level, size)] * rounds
    signal, luck, coin = chances

    def respond(t: int, p: float) -> float:
        rule, level, size = by_round[t]
        y = rule(Moment(t, p, signal[t], luck[t], level, size))
        return float(coin[t] < y) if binary else y

    return respond
