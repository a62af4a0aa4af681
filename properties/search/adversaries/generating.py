"""Hypothesis strategies for adversaries and worlds, and a seeded search that steers by a score."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import hypothesis
from hypothesis import strategies as st

from perfcal.impl.errors import whole
from perfcal.impl.performative.worlds import Line, PiecewiseWorld
from perfcal.properties.search.adversaries.phases import Adversary, Phase, clipped
from perfcal.properties.search.places import FEATURE_STYLES
from perfcal.properties.targets.worker.outcome_rules import OUTCOMES

T = TypeVar("T")

_LENGTHS = (3, 1, 2, 5, 8, 13, 21, 40)
_LEVELS = (0.5, 0.7, 0.3, 0.9, 0.1, 0.99, 0.01, 0.6)
_SIZES = (1e-3, 1e-2, 1e-4, 1e-5, 1e-6, 1e-7, 1e-9, 1e-12)
"""What a phase may have. Hypothesis favours the first of each, so the plainest come first."""

_MOST_PHASES, _SEEDS = 5, 1 << 12
"""Few enough that Hypothesis can change one thing and keep the rest."""

_SPREADS, _WEIGHTS = (0.0, 0.0, 0.0, 0.125), (1, 2, 5, 20)
"""For worlds: most have outcomes of 0 and 1, and some have a point that is rare."""


def _one_of(options: Sequence[T]) -> st.SearchStrategy[T]:
    return _one_of_each([options]).map(lambda chosen: chosen[0])


def _one_of_each(lists: Sequence[Sequence[Any]]) -> st.SearchStrategy[list[Any]]:
    """Like sampled_from for each list, but drawn from booleans.

    Hypothesis mixes constants from imported modules into the integers and floats it draws, so a
    seed would mean different games in different processes. It leaves booleans alone. They are drawn
    in one flat tuple, since each level of nesting costs as much as a boolean does.
    """
    widths = [(len(options) - 1).bit_length() for options in lists]

    def chosen(drawn: Sequence[bool]) -> list[Any]:
        bits = iter(drawn)
        numbers = (sum(next(bits) << i for i in range(width)) for width in widths)
        return [options[n % len(options)] for options, n in zip(lists, numbers, strict=True)]

    return st.tuples(*[st.booleans()] * sum(widths)).map(chosen)


def adversaries(
    dim: int = 0, domain: str = "ball", *, binary: bool = False, max_rounds: int = 200
) -> st.SearchStrategy[Adversary]:
    """Make a Hypothesis strategy that draws adversaries of up to five phases.

    Parameters
    ----------
    dim : int, default 0
        The length of x.
    domain : str, default "ball"
        Where x lies, as for `Adversary`.
    binary : bool, default False
        Outcomes are only 0 or 1.
    max_rounds : int, default 200
        The longest game.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        A strategy for `Adversary`.
    """
    whole("max_rounds", max_rounds, 1)
    parts = (_LENGTHS, list(OUTCOMES), FEATURE_STYLES, _LEVELS, _SIZES)
    phase = _one_of_each(parts).map(lambda drawn: Phase(*drawn))
    return st.builds(
        lambda phases, seed: Adversary(clipped(phases, max_rounds), seed, dim, domain, binary),
        st.lists(phase, min_size=1, max_size=_MOST_PHASES),
        _one_of(range(_SEEDS)),
    )


@st.composite
def worlds(draw: st.DrawFn) -> PiecewiseWorld:
    """Make a Hypothesis strategy that draws finite worlds.

    Each has one feature in [0, 1], and a mean outcome that may jump at up to three forecasts.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        A strategy for `FiniteWorld`.
    """
    sixteenths = [i / 16 for i in range(17)]
    spread = draw(_one_of(_SPREADS))
    means = _one_of([mean for mean in sixteenths if spread <= mean <= 1 - spread])
    points = draw(_one_of(([0.5], [0.0, 1.0], [0.0, 0.5, 1.0])))

    def lines() -> list[Line]:
        cuts = sorted(set(draw(st.lists(_one_of(sixteenths[1:-1]), max_size=3))))
        ends = [(cut, draw(means), draw(means)) for cut in (*cuts, 1.0)]
        return [(cut, at_zero, at_one - at_zero) for cut, at_zero, at_one in ends]

    weights = [draw(_one_of(_WEIGHTS)) for _ in points]
    return PiecewiseWorld(points, [lines() for _ in points], weights=weights, spread=spread)


def explore(
    strategy: st.SearchStrategy[T], score: Callable[[T], float], examples: int, seed: int
) -> None:
    """Score examples, steering toward high scores, until `score` raises; then raise that."""
    if hypothesis.currently_in_test_context():  # a thread of its own keeps the caller's test apart
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(explore, strategy, score, examples, seed).result()
    raised: list[BaseException] = []

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=examples,
        phases=(hypothesis.Phase.generate, hypothesis.Phase.target),
        database=None,
        deadline=None,
        derandomize=False,
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
        backend="hypothesis",
    )
    @hypothesis.given(strategy)
    def trial(example: T) -> None:
        try:
            hypothesis.target(score(example))
        except Exception as error:
            raised.append(error)
            raise _Stop from None

    try:
        trial()
    except _Stop:
        raise raised[0] from None


class _Stop(BaseException):
    """Passes through Hypothesis, which would replay and shrink an Exception in its own way."""
