"""Long games in phases. Each kind aims at one family of faults, which its docstring names."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from perfcal.properties.search.adversaries.phases import Phase, clipped
from perfcal.properties.search.places import FEATURE_STYLES
from perfcal.properties.targets.worker.outcome_rules import OUTCOMES

_BIASES = (0.15, 0.85)
"""A game's coin has a bias in this range, so that its forecasts stay clear of 0 and 1."""

_OPENING = Phase(4, "fractional")
_SIZE_DECADES, _LEVELS = (2, 9), (0.05, 0.95)
"""For `_regimes`. The opening gives the target some state. Sizes run from 10⁻² to 10⁻⁸."""

_NUDGES, _FEATURE_SIZES = (9e-9, 9e-8, 9e-7, 9e-5, 9e-3), (9e-4, 9e-7)
"""Each lies just under a threshold that code often has, such as 1e-6."""

_BEFORE_NUDGES, _EACH_NUDGE, _AFTER_A_NUDGE = 20, 6, 45
"""Each phase has one in so many rounds. Dropped errors need many to add up, and few to show."""

_FAINT_ERRORS, _GAPS_FROM_AN_END = (1e-10, 0.5), (1e-8, 0.1)
"""From below any usual threshold to above it."""

_JUST_UNDER_ONE = 0.9
"""The first outcome in half of the "rising" games. K29's sum S comes to rise with p most often
after a small first error, which this gives a K29 whose first forecast is 1. The other half draw
the outcome uniformly, which does better where the first forecast is ½."""

_STEADY_BIAS = 0.9
"""Far from ½, so that a forecaster which is drawn toward ½ keeps erring one way."""


class LongGame(NamedTuple):
    kind: str
    rounds: int


class _Ingredients(NamedTuple):
    """What each kind is given."""

    kind: str
    rounds: int
    bias: float
    rng: Generator

    def one_in(self, parts: int) -> int:
        """That fraction of the rounds, rounded up."""
        return -(-self.rounds // parts)


def _regimes(given: _Ingredients) -> list[Phase]:
    """Windows, buffers and decay: every rule for outcomes, between lively stretches."""
    rng, rounds = given.rng, given.one_in(2 * len(OUTCOMES))
    lively = ("coin", "contrarian", "fractional")
    phases = [_OPENING]
    for i, rule in enumerate(rng.permutation(list(OUTCOMES)).tolist()):
        style, size = str(rng.choice(FEATURE_STYLES)), 10.0 ** -int(rng.integers(*_SIZE_DECADES))
        phases.append(Phase(rounds, rule, style, level=float(rng.uniform(*_LEVELS)), size=size))
        phases.append(Phase(rounds, lively[i % len(lively)], "spread", level=given.bias))
    return phases


def _nudges(given: _Ingredients) -> list[Phase]:
    """Small errors that are dropped or rounded."""
    rule = str(given.rng.choice(["just-above", "just-below"]))
    phases = [Phase(given.one_in(_BEFORE_NUDGES), "fractional")]
    for size in _NUDGES:
        phases.append(Phase(given.one_in(_EACH_NUDGE), rule, "repeated", size=size))
        phases.append(Phase(given.one_in(_AFTER_A_NUDGE), "fractional"))
    return phases


def _faint(given: _Ingredients) -> list[Phase]:
    """A small S that is mistaken for zero: errors that grow from almost nothing."""
    sizes = np.geomspace(*_FAINT_ERRORS, given.rounds).tolist()
    return [Phase(1, given.kind, "boundary", size=size) for size in sizes]


def _ends(given: _Ingredients) -> list[Phase]:
    """Outcomes that are mistaken for 0 or 1."""
    phases = []
    for gap in np.geomspace(*_GAPS_FROM_AN_END, given.one_in(4)).tolist():  # 4 rounds each
        for outcome in (gap, 1 - gap):
            phases += [Phase(1, "constant", "boundary", level=outcome), Phase(1, "fractional")]
    return phases


def _streaks(given: _Ingredients) -> list[Phase]:
    """Counters, saturation and resets. Each rule has one in so many of the rounds."""
    spans = [("ones", 4), ("coin", 40), ("zeros", 4), ("coin", 40)]
    spans += [("agreeing", 6), ("stubborn", 6), ("alternating", 8)]
    return [Phase(given.one_in(parts), rule, "few", level=given.bias) for rule, parts in spans]


def _features(given: _Ingredients) -> list[Phase]:
    """Caches keyed on x, normalising, and dropped rounds: every style of features, at two sizes."""
    rules = ("contrarian", "fractional", "separable")
    rounds = given.one_in(2 * len(FEATURE_STYLES))
    return [
        Phase(rounds, rules[(i + j) % len(rules)], style, level=given.bias, size=size)
        for j, size in enumerate(_FEATURE_SIZES)
        for i, style in enumerate(FEATURE_STYLES)
    ]


def _rising(given: _Ingredients) -> list[Phase]:
    """Code that takes S to fall with p, as it nearly always does."""
    first_rule = str(given.rng.choice(["fractional", "constant"]))
    return [
        Phase(1, first_rule, "boundary", level=_JUST_UNDER_ONE),
        Phase(1, "fractional", "boundary"),
        Phase(given.rounds, "sharpening", "boundary"),
    ]


def _steady(given: _Ingredients) -> list[Phase]:
    """Biased forecasts, and sums that drift."""
    return [
        Phase(given.one_in(2), rule, "spread", level=_STEADY_BIAS) for rule in ("coin", "smooth")
    ]


def _one_rule(given: _Ingredients) -> list[Phase]:
    """Weights that overflow after thousands of wins, and the largest sums that can be forced."""
    return [Phase(given.rounds, given.kind, "boundary")]


_KINDS: dict[str, Callable[[_Ingredients], list[Phase]]] = {
    "regimes": _regimes,
    "nudges": _nudges,
    "just-above": _faint,
    "just-below": _faint,
    "ends": _ends,
    "streaks": _streaks,
    "features": _features,
    "rising": _rising,
    "steady": _steady,
    "ones": _one_rule,
    "zeros": _one_rule,
    "contrarian": _one_rule,
}


def phases_of(game: LongGame, rng: Generator) -> list[Phase]:
    given = _Ingredients(game.kind, game.rounds, float(rng.uniform(*_BIASES)), rng)
    return clipped(_KINDS[game.kind](given), game.rounds)
