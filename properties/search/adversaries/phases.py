"""The adversary that plays phases: stretches of rounds, each under a named rule for x and for y."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle, repeat
from typing import NamedTuple

import numpy as np

from perfcal.impl.errors import InputError, one_of, whole
from perfcal.impl.forecasting.k29 import Forecaster
from perfcal.impl.language.kernel import MAX_DIM
from perfcal.impl.performative.online_protocol import ask
from perfcal.impl.spaces import Point, VectorSpace
from perfcal.impl.transcript import Floats, Transcript
from perfcal.properties.search.adversaries.interface import BaseAdversary, Game, Move
from perfcal.properties.search.places import FEATURE_STYLES, in_style, into
from perfcal.properties.targets.worker.messages import SentPhase
from perfcal.properties.targets.worker.outcome_rules import OUTCOMES, Moment, responder
from perfcal.properties.targets.worker.turns import Turns
from perfcal.verify.promises.rules import Rules
from perfcal.verify.promises.stated_spaces import domain_length, read_domain


class Phase(NamedTuple):
    """A stretch of rounds in which an `Adversary` follows one rule for y and one for x.

    Parameters
    ----------
    rounds : int
        The number of rounds.
    outcomes : str, default "contrarian"
        The rule for y. `"ones"`, `"zeros"`, `"alternating"` and `"constant"` (at `level`) are
        fixed. `"coin"` is 1 with chance `level`, `"calibrated"` is 1 with chance p, and
        `"fractional"` is uniform. `"contrarian"` is 1 if p < ½, and `"threshold"` if p < `level`.
        `"agreeing"` is p, `"mirror"` is 1 − p, and `"just-above"` and `"just-below"` are p ±
        `size`. `"separable"` and `"smooth"` follow a linear function of x. `"sharpening"` drives
        forecasts to both ends, and `"stubborn"` stays at the end nearer to `level` until the
        forecast gets there.
    features : str, default "spread"
        The rule for x: `"spread"` over the domain, on its `"boundary"` or its `"axes"`, `"zero"`,
        one point `"repeated"`, a `"few"` points, `"collinear"` points, `"tiny"` ones within `size`
        of 0, or `"close"` ones within `size` of each other.
    level : float, default 0.7
        A probability, for the rules that use one.
    size : float, default 1e-6
        A small distance, for the rules that use one.
    """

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


_CHANCES_OF_UPSIDE_DOWN = (0.0, 0.2, 0.5, 0.8)
"""For an entry of a vector. A game draws one, so that in some games all entries move together."""

Respond = Callable[[int, float], float]


@dataclass(frozen=True)
class Adversary(BaseAdversary):
    """An adversary that you can play against a forecaster in your own tests.

    Parameters
    ----------
    phases : list of Phase
        The stretches of the game, in order.
    seed : int, default 0
        The seed of its random choices.
    dim : int, default 0
        The length of x.
    domain : str, default "ball"
        Where x lies: `"ball"` for the unit ball, `"cube"` for entries in [0, 1], `"boolean"` for
        entries 0 or 1, or a space such as `"box(-1, 1)"`.
    binary : bool, default False
        Replace each outcome between 0 and 1 by a coin with that bias.

    Raises
    ------
    InputError
        If there is no phase, or one has an unknown rule.
    """

    phases: Sequence[Phase]
    seed: int = 0
    dim: int = 0
    domain: str = "ball"
    binary: bool = False

    def __post_init__(self) -> None:
        domain_length(self.domain, whole("dim", self.dim, 0, MAX_DIM))
        if not self.phases:
            raise InputError("an adversary needs at least one phase")
        for phase in self.phases:
            whole("a phase's rounds", phase.rounds, 1)
            one_of("rule for outcomes", phase.outcomes, OUTCOMES)
            one_of("rule for features", phase.features, FEATURE_STYLES)
            if not (0 <= phase.level <= 1 and 0 <= phase.size <= 1):
                raise InputError(f"a phase's level and size must lie in [0, 1]: {phase}")

    # This gives no `Game`. The method is public, and so keeps its name.
    def game(self) -> tuple[Floats, Respond]:
        """Lay out its side of the game, for a loop of your own.

        Returns
        -------
        tuple
            A matrix of every round's features, and a function `respond(t, p)` that gives the
            outcome of round t, counted from 0, for the forecast p.
        """
        x, phases, chances = laid_out(self)
        return x, responder(phases, chances.tolist(), binary=self.binary)

    def moves(self, game: Game) -> Iterator[Move]:
        """Play in perfcal's own search, with the rules for y stretched to the game's range.

        Parameters
        ----------
        game : Game
            The search's record of the game.

        Yields
        ------
        Move
            Its side of each round.
        """
        (x, respond), outcomes = self.game(), game.rules.outcomes.entries

        def of_numbers(t: int, p: float) -> float:
            return outcomes.at(respond(t, outcomes.fraction_at(p)))

        outcome = self._by_entry(x, game.rules) if game.rules.has_vectors else of_numbers
        for t, row in enumerate(x.tolist()):
            yield Move(row, partial(outcome, t))

    def _by_entry(self, x: Floats, rules: Rules) -> Callable[[int, Point], Point]:
        """Each entry of y follows the phase's rule by itself, against one entry of p.

        Some entries follow it upside down. Else a rule such as "ones" would treat them all alike,
        and no expert or class would ever stand out.
        """
        rng, space = np.random.default_rng([self.seed, 1]), rules.outcomes
        side, length = space.entries, space.length or 1
        phases = [phase for phase in self.phases for _ in range(phase.rounds)]
        signals = (x - rules.features.centre) @ rng.normal(size=(self.dim, length))
        luck, coins = rng.random((2, len(x), length))
        upside_down = (rng.random(length) < rng.choice(_CHANCES_OF_UPSIDE_DOWN)).tolist()

        def outcome(t: int, p: Point) -> Point:
            rule, level, size = OUTCOMES[phases[t].outcomes], phases[t].level, phases[t].size
            seen = map(side.fraction_at, cycle(p) if isinstance(p, list) else repeat(p))
            entries = zip(seen, signals[t].tolist(), luck[t].tolist(), upside_down, strict=False)
            fractions = [
                1 - rule(Moment(t, 1 - q, signal, chance, level, size))
                if turned
                else rule(Moment(t, q, signal, chance, level, size))
                for q, signal, chance, turned in entries
            ]
            y = list(map(side.at, (coins[t] < fractions).tolist() if self.binary else fractions))
            return (
                into(space, np.array([y]))[0].tolist() if isinstance(space, VectorSpace) else y[0]
            )

        return outcome

    def play(self, forecaster: Forecaster) -> Transcript:
        """Play against a forecaster, in this process.

        Parameters
        ----------
        forecaster : object
            It has `predict(x)` and `update(x, p, y)`, and is changed by the game.

        Returns
        -------
        object
            The transcript: arrays `x`, `p` and `y`, with a row or an entry for each round.
        """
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


def laid_out(adversary: Adversary) -> tuple[Floats, list[SentPhase], Floats]:
    """Every round's features, and the phases and chances from which `responder` makes outcomes."""
    rng, phases = np.random.default_rng(adversary.seed), adversary.phases
    space = read_domain(adversary.domain, adversary.dim)
    x = np.concatenate(
        [in_style(phase.features, space, phase.rounds, phase.size, rng) for phase in phases]
    )
    signal = ((x - np.array(space.centre)) * rng.normal(size=adversary.dim)).sum(axis=1)
    sent = [(phase.rounds, phase.outcomes, phase.level, phase.size) for phase in phases]
    return x, sent, np.vstack([signal, rng.random((2, len(x)))])
