"""Moves that answer the forecast with whatever gains most in that one round.

`play` chooses y so. `ask` also chooses x so, by asking the target for its forecast at several.
These beat a learner that ignores one of the promise's tests, which fixed outcomes seldom do.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from perfcal.impl.transcript import Flags, Transcript
from perfcal.properties.search import places
from perfcal.properties.search.adversaries.scripts import Option, Template, cycle, stepwise
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.racing import LEAST_ENTRANTS, race
from perfcal.properties.search.strategies import vector_gains

_COST_OF_A_TEMPLATE = 3e5
"""Nanoseconds that it takes to make one."""

_ON_THE_FIRST_HEAT = 0.5
"""The portion of the work that goes on making templates and playing each once."""

_FIRST_ROUNDS, _WANTED_GAMES, _FEWER_ROUNDS = 128, 100, 48
"""The race begins at the first length, unless the work pays for fewer such games."""

_MOST_WITH_FEATURES, _MOST_WITHOUT = 600, 60
"""Templates. Without features more would be alike, but for two for each part of the score."""

_POINTS_ASKED, _ASKING_ROUNDS, _MOST_ASKING = 6, 64, 200
"""For `ask`: points in a round, the race's first length, and its templates. Asking is dear."""

_POINTS, _PIECES = 32, 32
"""Gains are worked out at this many x, and for this many pieces of the forecasts' range."""

_OTHER_FEATURES = 3
"""Fewer than this many features are moved besides those that a part reads, in case the target
mixes them up."""

_TURNS_TO_A_RANDOM_THRESHOLD = 4
_POINTS_IN_A_CYCLE, _MOST_FOR_ALL_POINTS = [1, 2, 3, 4, 6, 8, 16], 4
_PLAIN_PUSH, _PUSHES = 8, [0.5, 1, 3, 10]
"""How far the thresholds spread, in widths of the range. A large push ignores the forecast."""


def play(arena: Arena) -> None:
    if not arena.moves.sighted:
        return
    rounds = _FIRST_ROUNDS if arena.affords(_FIRST_ROUNDS) > _WANTED_GAMES else _FEWER_ROUNDS
    has_many_moves = arena.rules.dim or arena.rules.has_vectors
    most = _MOST_WITH_FEATURES if has_many_moves else _MOST_WITHOUT + 2 * len(arena.score.parts)
    chosen = list(itertools.islice(templates(arena), _affordable(arena, rounds, most)))
    arena.left -= len(chosen) * _COST_OF_A_TEMPLATE
    race(arena, chosen, rounds)


def ask(arena: Arena) -> None:
    """Each round, ask for the forecast at a few x, and take the one that can gain most."""
    if not arena.moves.may_ask:
        return
    arena.left /= _POINTS_ASKED  # a round is charged for one forecast, and takes this many
    count = _affordable(arena, _ASKING_ROUNDS, _MOST_ASKING)
    parts = np.resize(arena.rng.permutation(len(arena.score.parts)), count).tolist()
    chosen = [_Gains(arena, part, i % _OTHER_FEATURES).asking() for i, part in enumerate(parts)]
    race(arena, chosen, _ASKING_ROUNDS)


def _affordable(arena: Arena, rounds: int, most: int) -> int:
    count = int(_ON_THE_FIRST_HEAT * arena.left / (arena.cost(rounds) + _COST_OF_A_TEMPLATE))
    return max(LEAST_ENTRANTS, min(count, most))


def templates(arena: Arena) -> Iterator[Template]:
    """None depends on the target."""
    return _of_vectors(arena) if arena.rules.has_vectors else _of_numbers(arena)


def _of_vectors(arena: Arena) -> Iterator[Template]:
    """The plain responses, and then aims that push each part in turn."""
    moves, origin = arena.moves, arena.rules.features.origin
    for number, response in enumerate(moves.responses, 1):
        yield cycle([moves.add(origin, response)], f"plain response {number}")
    for part in itertools.cycle(arena.rng.permutation(len(arena.score.parts)).tolist()):
        yield vector_gains.pushing(arena, part)


def _of_numbers(arena: Arena) -> Iterator[Template]:
    """Thresholds on p take turns with pushing each part."""
    outcomes, add = arena.rules.outcomes.entries, arena.moves.add
    (low, high), origin = outcomes.ends, arena.rules.features.origin
    thresholds = _telling_thresholds(arena)
    parts = arena.rng.permutation(len(arena.score.parts)).tolist()
    yield from (
        cycle([add(origin, arena.moves.always(y))], f"y = {y:g} always") for y in (high, low)
    )
    for turn in itertools.count():
        is_listed = turn < len(thresholds)
        threshold = thresholds[turn] if is_listed else outcomes.at(arena.rng.random())
        if is_listed or turn % _TURNS_TO_A_RANDOM_THRESHOLD == 0:
            name = f"y = {high:g} if p is expected below {threshold:.4g}"
            yield cycle([add(origin, stepwise([threshold], [high, low]))], name)
        lap, place = divmod(turn, len(parts))
        yield from _Gains(arena, parts[place], lap % _OTHER_FEATURES).pushing(plain=lap == 0)


def _telling_thresholds(arena: Arena) -> list[float]:
    """The middle, where the score jumps in p, and then the middle of each piece between jumps."""
    score, (low, high) = arena.score, arena.rules.outcomes.entries.ends
    formulas = [formula for part in range(len(score.parts)) for formula in score.formulas(part)]
    jumps = places.forecast_edges(formulas, arena.rules.outcomes.entries)
    ends = np.array(sorted([low, *jumps, high]))
    middles = sorted(((ends[1:] + ends[:-1]) / 2).tolist(), key=lambda p: abs(2 * p - low - high))
    return list(dict.fromkeys([(low + high) / 2, *jumps, *middles]))


class _Gains:
    """What one part of the score gains in a round, with that many `others` of x moved too."""

    def __init__(self, arena: Arena, part: int, others: int) -> None:
        self.arena, rules, rng = arena, arena.rules, arena.rng
        self.name, formulas = arena.score.parts[part], arena.score.formulas(part)
        moved = [*places.features_read(formulas), *rng.permutation(rules.dim)[:others].tolist()]
        self.x = places.corners(formulas, list(dict.fromkeys(moved)), rules.features, _POINTS, rng)
        grid = np.linspace(*rules.outcomes.entries.ends, _PIECES + 1)
        self.cuts = np.unique(
            [*grid[1:-1], *places.forecast_edges(formulas, rules.outcomes.entries)]
        )
        self.p = (np.r_[grid[0], self.cuts] + np.r_[self.cuts, grid[-1]]) / 2
        """The middle of each piece."""
        axes = np.meshgrid(range(len(self.x)), self.p, rules.outcomes.entries.ends, indexing="ij")
        point, p, y = (axis.ravel() for axis in axes)
        gains = arena.score.gains(part, rng, Transcript(self.x[point], p, y))
        self.if_low, self.if_high = gains.reshape(len(self.x), len(self.p), 2).transpose(2, 0, 1)
        self.slopes = self.if_high - self.if_low
        """By point and piece: how much more the high outcome gains than the low one."""

    def _move(self, point: int, upward: Flags) -> int:
        """At that point, the high outcome in the pieces that are `upward`, and else the low."""
        low, high = self.arena.rules.outcomes.entries.ends
        outcomes = np.where(upward, high, low).tolist()
        return self.arena.moves.add(self.x[point], stepwise(self.cuts.tolist(), outcomes))

    def pushing(self, plain: bool) -> Iterator[Template]:
        """The high outcome while p lies below a threshold that rises with what that outcome gains.

        This draws the forecasts toward the thresholds, where a learner sees no error overall.
        """
        rng, slopes, name = self.arena.rng, self.slopes, f"push {self.name}"
        points = rng.integers(len(self.x), size=rng.choice(_POINTS_IN_A_CYCLE))
        if plain and len(self.x) <= _MOST_FOR_ALL_POINTS:
            points = np.arange(len(self.x))
        elif plain:
            points = np.unique([slopes.max(axis=1).argmax(), slopes.min(axis=1).argmin()])
        seen, spread = slopes[points], np.ptp(slopes[points])
        pivot = seen.min() + spread * (0.5 if plain else rng.random()) if spread else 0.0
        push = (_PLAIN_PUSH if plain else rng.choice(_PUSHES)) / (spread or 1.0)
        centres = 0.5 if plain or rng.random() < 1 / 2 else rng.random((len(points), 1))
        fractions = np.array(
            [self.arena.rules.outcomes.entries.fraction_at(p) for p in self.p.tolist()]
        )
        for sign in (1, -1):
            upward = fractions < centres + sign * push * (seen - pivot)
            yield cycle(list(map(self._move, points.tolist(), upward)), name)
        if not plain:
            yield cycle([self._move(point, slopes[point] > 0) for point in points.tolist()], name)

    def asking(self) -> Template:
        """One in three sets each point's outcome by how its slope differs from the others'."""
        arena, cuts = self.arena, tuple(self.cuts.tolist())
        points = arena.rng.permutation(len(self.x))[:_POINTS_ASKED].tolist()
        slopes = self.slopes - arena.rng.choice([0, 0, 1]) * self.slopes[points].mean(axis=0)
        merits = np.where(slopes > 0, self.if_high, self.if_low)
        options = [
            Option(self._move(point, slopes[point] > 0), cuts, tuple(merits[point].tolist()))
            for point in points
        ]
        move = arena.moves.add(
            self.x[0], arena.moves.always(arena.rules.outcomes.placeholder), options
        )
        return cycle([move], f"ask, and push {self.name}")
