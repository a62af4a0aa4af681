"""Cutting a failure down to the fewest rounds and plainest numbers, and confirming it afresh.

Shrinking tries ever plainer inputs against the real target, and adopts each that fails in the same
way. It first cuts down the failure's own rounds. It then shrinks the adversary, by looking for a
game of one or two stretches that fails too.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.spaces import Point, VectorSpace
from perfcal.impl.transcript import Floats, Ints, TranscriptArray
from perfcal.properties.search import places
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.failures import Broken, Failure, OutOfTime, Stalled
from perfcal.properties.search.hunt import Hunt
from perfcal.properties.search.plain_games import PlainSearch
from perfcal.properties.search.playing import replay
from perfcal.properties.search.regular_moves import is_muddled
from perfcal.properties.search.runner import Runner
from perfcal.properties.search.settings import Settings
from perfcal.properties.search.trials import REPLAYED, TRIALS, promise_trial, require_same
from perfcal.properties.targets.connection import Connection

# Effort is counted in rounds played, so that a seed always gives the same witness. A trial,
# a new process and a search for comparators each take about as long as this many rounds:
_COST_OF_A_TRIAL = 10
_COST_OF_A_START = 1500
_COST_OF_COMPARATORS = 600

_CLOCK = 4
"""A slow target's shrinking ends after this many times the budget's `seconds`."""

_MAY_FAIL = 0.995
"""A rough score falls a little short, since its comparators are not the best."""

# For `shortest_games`, which tries every game up to a length:
_LONGEST_PLAIN, _LONGEST_WITH_MIDDLE = 5, 4
_PLAIN_EFFORT_ONE_IN = 4
_MOST_STARTS = 8
"""A target that dies in each try must be started again, which is slow."""

_PLAIN_VECTORS = 3
"""Outcomes from which plain games are made. With more, even the games of three rounds are too
many."""

# For `to_a_plain_game`:
_AT_A_GLANCE = 4
"""Rounds, and entries of a vector. No pattern is easier to read than so small a table."""
_TABLE, _PLAIN_FOR_A_TABLE, _PLAIN_IS_LONGER = 12, 64, 4
"""A witness that fits a small table gives way to a plain game of up to 64 rounds. A longer one
gives way to one of several times its length."""
_PLAIN_GAMES_JUDGED = 3
_PLAIN_CLOCK = 3
"""Times the budget's `seconds`, where errors add up. A K29's witness is told by its last round, and
so gets less."""
_LEAST_WORK = 5e8
"""Nanoseconds. Even the quick budget's witness should be easy to read."""

_COLUMN_DIGITS, _VALUE_DIGITS = (0, 1, 2), (1, 2, 3, 4, 6, 9)
"""Decimals to round to. A whole column is tried only at a few, and then each value at more, since
some must stay tiny."""


def _attempt(
    settings: Settings, connection: Connection, kind: str, inputs: Inputs
) -> Failure | None:
    try:
        with connection.charged(settings.affordable):
            TRIALS.get(kind, promise_trial)(connection, settings.promise, inputs)
    except Broken as broken:
        return broken.failure
    return None


def fails_afresh(settings: Settings, kind: str, inputs: Inputs) -> Failure | None:
    with settings.connect() as connection:
        return _attempt(settings, connection, kind, inputs)


def minimal(settings: Settings, found: Failure) -> Failure | None:
    """The smallest failure that a new process repeats, or else the evidence that none does.

    A crash leaves no such evidence.
    """
    settings = replace(settings, run_seed=found.seed)
    with settings.connect() as connection:
        shrinker = _Shrinker(settings, connection, found)
        with suppress(_Spent, Stalled, InputError):
            shrinker.run()
        with suppress(_Spent, Stalled, Broken, OutOfTime, InputError):
            shrinker.to_a_plain_game(found)
    with suppress(Stalled):
        for candidate in dict.fromkeys([shrinker.best, found]):
            again = fails_afresh(settings, found.kind, candidate.inputs)
            if again and again.kind == found.kind:
                return again
    if found.kind == settings.promise.kind:  # then its forecasts must have changed on replay
        try:
            with settings.connect() as connection:
                second = replay(connection, found.inputs)
            require_same("replay", found.transcript, second, len(found.p), REPLAYED)
        except Broken as broken:
            return broken.failure
        except Stalled:
            pass
    if found.kind.endswith("crash"):
        return None
    return replace(found, detail=f"{found.detail} A new process did not repeat this.".strip())


class _Spent(Exception):
    """The effort for shrinking is used up."""


class _Shrinker:
    """`best` is the smallest failure so far. Each pass below tries one kind of plainer inputs."""

    def __init__(self, settings: Settings, connection: Connection, found: Failure) -> None:
        self.settings, self.connection, self.best = settings, connection, found
        self.begin_again(_CLOCK)

    def begin_again(self, clock: float) -> None:
        """With the whole effort, nothing tried, and that many times the budget's `seconds`."""
        self.effort = -_COST_OF_A_START * max(0, self.connection.starts - 1)
        self.until = self.connection.waited + clock * self.settings.budget.seconds
        self.tried: set[bytes] = set()

    def run(self) -> None:
        self.adopt(self.best.inputs.only(slice(len(self.best.p))))
        self.halve()
        self.shortest_games()
        while True:
            before = self.best
            self.plain_columns()
            self.delete()
            self.plain_values()
            if self.best is before:
                return

    def adopt(self, inputs: Inputs) -> bool:
        """Make these inputs the best, if they fail in the same way."""
        key, budget = inputs.x.tobytes() + inputs.y.tobytes(), self.settings.budget
        if not len(inputs) or key in self.tried:
            return False
        self.tried.add(key)
        if not all(
            map(self.settings.rules.outcomes.contains, np.unique(inputs.y, axis=0).tolist())
        ):
            return False
        self.effort += len(inputs) + _COST_OF_A_TRIAL
        spent = self.effort + _COST_OF_A_START * self.connection.starts
        if spent > budget.shrink_rounds or self.connection.waited > self.until:
            raise _Spent
        if not self.may_fail(inputs):
            return False
        failure = _attempt(self.settings, self.connection, self.best.kind, inputs)
        if failure is None or failure.kind != self.best.kind:
            return False
        self.best, shorter = failure, inputs.only(slice(len(failure.p)))
        if not self.settings.target.shows_forecasts:  # its forecasts may depend on the length
            self.adopt(shorter)
        else:
            self.best = replace(failure, inputs=shorter)
        return True

    def may_fail(self, inputs: Inputs) -> bool:
        """Finding the best comparators of searched sets is slow, so a rough score comes first."""
        promise = self.settings.promise
        if not promise.searched or self.best.kind != promise.kind:
            return True
        try:
            transcript = replay(self.connection, inputs)
        except Broken:
            return False
        shares, _ = promise.scores(TranscriptArray.of_one(transcript))
        near = bool((shares[..., -1] if promise.horizon else shares).max() > _MAY_FAIL)
        self.effort += _COST_OF_COMPARATORS if near else _COST_OF_A_TRIAL
        return near

    def halve(self) -> None:
        while self.adopt(self.best.inputs.only(slice(len(self.best.inputs) // 2))):
            pass

    def plain_outcomes(self) -> list[Point]:
        """The ends of a range. Of the many corners of vectors, those that the failure uses most."""
        space = self.settings.rules.outcomes
        if not isinstance(space, VectorSpace):
            return list(space.corners())
        used = places.into(space.at_corners(), self.best.inputs.y)
        corners, counts = np.unique(used, axis=0, return_counts=True)
        found = corners[np.argsort(-counts, kind="stable")]
        rows = dict.fromkeys(map(tuple, [*found.tolist(), *places.opposite(space, found).tolist()]))
        return list(map(list, rows))[:_PLAIN_VECTORS]

    def shortest_games(self) -> None:
        """Try the plainest games of all, shortest first: deleting rounds can miss them."""
        dim, outcomes = self.settings.rules.dim, self.settings.rules.outcomes
        plainest = [np.array(self.settings.rules.features.origin), *np.eye(dim)[:2]]
        rows = [x for x in plainest if self.settings.rules.features.contains(x.tolist())]
        for size in range(1, min(len(self.best.inputs), _LONGEST_PLAIN) + 1):
            values = self.plain_outcomes()
            if size <= _LONGEST_WITH_MIDDLE and outcomes.contains(outcomes.centre):
                values.append(outcomes.centre)
            for row, y in product(rows, product(values, repeat=size)):
                if (
                    self.effort > self.settings.budget.shrink_rounds // _PLAIN_EFFORT_ONE_IN
                    or self.connection.starts > _MOST_STARTS
                ):
                    return
                if self.adopt(Inputs(np.tile(row, (size, 1)), np.array(y))):
                    return

    def to_a_plain_game(self, found: Failure) -> None:
        """Take a game of one or two stretches if any fails, even one that is somewhat longer."""
        settings, rounds = self.settings, len(self.best.inputs)
        entries = max(settings.rules.dim, settings.rules.outcomes.length or 1)
        is_small = max(rounds, entries) <= _AT_A_GLANCE or rounds == 1
        if is_small or found.kind not in (settings.promise.kind, "crash", "range"):
            return
        if settings.spec.randomised:  # its games would need the failure's seed
            return
        arena = self.new_arena()
        first_found = found.inputs.only(slice(len(found.p)))
        search = PlainSearch(arena, found.kind, [self.best.inputs, first_found])
        for inputs in search.run(self.longest_plain(found))[:_PLAIN_GAMES_JUDGED]:
            self.begin_again(1)
            self.effort -= len(inputs)  # however long it is, it is worth one trial
            if self.adopt(inputs):
                self.plain_moves()
                return

    def new_arena(self) -> Arena:
        settings, budget = self.settings, self.settings.budget
        hunt = Hunt(settings, self.connection, 0.0, np.random.default_rng(settings.seed))
        arena = Arena(hunt, judging=False)
        arena.left, arena.runner = max(budget.work, _LEAST_WORK), Runner(hunt, arena.moves.table)
        hunt.allow(budget.seconds)
        with suppress(Broken):  # a target that fails in these games keeps the cost found so far
            arena.runner.weigh(arena.moves.plain)
        hunt.allow_counted(budget.seconds * (_PLAIN_CLOCK if arena.score.cumulative else 1))
        return arena

    def longest_plain(self, found: Failure) -> int:
        """The most rounds of a plain game that would be easier to read than the best so far."""
        rounds = len(self.best.inputs)
        longest = min(max(_PLAIN_IS_LONGER * rounds, len(found.p)), self.settings.longest_witness)
        return self.settings.limited(_PLAIN_FOR_A_TABLE if rounds <= _TABLE else longest)

    def plain_moves(self) -> None:
        """Simplify each move in all its rounds at once, so that the game stays as plain."""
        self.plain_columns()
        before = self.best
        with suppress(_Spent):
            for number in range(len(self.best.inputs.distinct_moves()[0])):
                for column in self.columns():
                    _, places_in_list = self.best.inputs.distinct_moves()
                    if len(rounds := np.flatnonzero(places_in_list == number)):
                        self.plain_value(rounds, column)
        if is_muddled(before.inputs, self.best.inputs):
            self.best = before

    def delete(self) -> None:
        """Leave out stretches of rounds, from half the game down to single rounds."""
        width = len(self.best.inputs) // 2
        while width:
            start = 0
            while start < (size := len(self.best.inputs)):
                kept = [*range(start), *range(start + width, size)]
                start += 0 if self.adopt(self.best.inputs.only(kept)) else width
            width //= 2

    def plain_columns(self) -> None:
        """Simplify all the outcomes, or all the features, in one go."""
        if isinstance(space := self.settings.rules.outcomes, VectorSpace):
            x, y = self.best.inputs.x, self.best.inputs.y
            if ((corners := places.into(space.at_corners(), y)) != y).any():
                self.adopt(Inputs(x, corners))
        for digits in _COLUMN_DIGITS:
            x, y = self.best.inputs.x, self.best.inputs.y
            if (y.round(digits) == y).all() or self.adopt(Inputs(x, y.round(digits))):
                break
        x, y = self.best.inputs.x, self.best.inputs.y
        for plain in _plainer(x):
            fair = all(self.settings.rules.features.contains(row) for row in plain.tolist())
            if fair and self.adopt(Inputs(plain, y)):
                break

    def columns(self) -> range:
        """The features. The columns below 0 are the entries of the outcome."""
        return range(-(self.settings.rules.outcomes.length or 1), self.settings.rules.dim)

    def plain_values(self) -> None:
        t = 0
        while t < len(self.best.inputs):
            for column in self.columns():
                if t < len(self.best.inputs):
                    self.plain_value(np.array([t]), column)
            t += 1

    def plain_value(self, rounds: Ints, column: int) -> None:
        """Simplify one column in these rounds, which all have the same move."""
        x, y = self.best.inputs.x.copy(), self.best.inputs.y.copy()
        cells = (y.reshape(len(y), -1) if column < 0 else x)[:, column]
        value = float(cells[rounds[0]])
        near = [round(value, digits) + 0.0 for digits in _VALUE_DIGITS]
        if value in (0.0, 1.0) and len(rounds) > 1:  # a 0 among the 1s would only stand out
            return
        for plain in (0.0, 1.0, 0.5, *([-1.0, -0.5] if column >= 0 else []), *near):
            if plain == value:
                return
            cells[rounds] = plain
            fair = self.settings.rules.features.contains(x[rounds[0]].tolist())
            if fair and self.adopt(Inputs(x.copy(), y.copy())):
                return


def _plainer(x: Floats) -> Iterator[Floats]:
    for plain in (np.zeros_like(x), x.round(), np.trunc(x * 10) / 10, np.trunc(x * 100) / 100):
        if (plain == x).all():
            return
        yield plain + 0.0
