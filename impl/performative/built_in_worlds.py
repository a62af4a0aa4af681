"""The built-in worlds."""

from collections.abc import Callable
from typing import Any

from perfcal.impl.errors import InputError, one_of
from perfcal.impl.performative.stateful import STATEFUL_WORLDS
from perfcal.impl.performative.worlds import PiecewiseWorld


def counterexample(offset: float = 0.01) -> PiecewiseWorld:
    """Section 5's map: P(y = 1) = p + offset for p ≤ ½, else p − offset."""
    if not 0 <= offset <= 0.5:
        raise InputError(f"the offset must lie in [0, 0.5], not {offset}")
    return PiecewiseWorld([[]], [[(0.5, offset, 1), (1, -offset, 1)]])


def self_fulfilling() -> PiecewiseWorld:
    """Expecting the event brings it on: P(y = 1) = 0.15 + 0.8 p."""
    return PiecewiseWorld([[]], [[(1, 0.15, 0.8)]])


def self_negating() -> PiecewiseWorld:
    """Expecting the event wards it off: P(y = 1) = 0.7 − 0.7 p."""
    return PiecewiseWorld([[]], [[(1, 0.7, -0.7)]])


def early_warning() -> PiecewiseWorld:
    """x[0] is the risk left alone. A forecast above ½ brings help, which lowers it by 0.35."""
    risks = (0.4, 0.6, 0.75)
    lines = [[(0.5, risk, 0.0), (1.0, risk - 0.35, 0.0)] for risk in risks]
    return PiecewiseWorld(risks, lines, weights=(5, 3, 2))


def static() -> PiecewiseWorld:
    """Forecasts change nothing: P(y = 1) is 0.2 at x[0] = 0 and 0.9 at x[0] = 1."""
    return PiecewiseWorld([0, 1], [[(1, 0.2, 0)], [(1, 0.9, 0)]])


def fractional() -> PiecewiseWorld:
    """Outcomes inside (0, 1): 0.2 + 0.3 x[0] + 0.3 p, give or take 0.15."""
    return PiecewiseWorld([0, 1], [[(1, 0.2, 0.3)], [(1, 0.5, 0.3)]], spread=0.15)


WORLDS: dict[str, Callable[..., PiecewiseWorld]] = {
    make.__name__.replace("_", "-"): make
    for make in (counterexample, self_fulfilling, self_negating, early_warning, static, fractional)
}


def world(name: str, *, offset: float | None = None) -> Any:
    """Make a built-in world.

    Parameters
    ----------
    name : str
        `"counterexample"`, `"self-fulfilling"`, `"self-negating"`, `"early-warning"`, `"static"` or
        `"fractional"`, which are finite worlds. Or `"echo"`, `"habit"` or `"gaming"`, which only
        `simulate` takes.
    offset : float, optional
        For `"counterexample"`, how far the chance of an event is from the forecast, 0.01 by
        default.

    Returns
    -------
    FiniteWorld or StatefulWorld
        The world.

    Raises
    ------
    InputError
        If the name is unknown, or that world takes no offset.
    """
    known: dict[str, Callable[..., object]] = {**WORLDS, **STATEFUL_WORLDS}
    make = known[one_of("world", name, known)]
    if offset is not None and make is not counterexample:
        raise InputError("only the world counterexample takes an offset")
    return make() if offset is None else make(offset)
