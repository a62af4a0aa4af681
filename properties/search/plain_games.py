"""The search for a plain game that fails as a witness does.

A game is *plain* if it has one or two stretches, each of one move or of two in turn. Deleting
rounds from a witness seldom leads to one, so this search starts afresh. It tries many plain games
at a short length, and doubles the length until some fail.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import combinations, permutations, product
from math import ceil, log2, sqrt
from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Floats
from perfcal.properties.search import places
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.adversaries.scripts import Script, Template, is_fixed
from perfcal.properties.search.arena import Arena
from perfcal.properties.search.failures import Broken, OutOfTime
from perfcal.properties.search.regular_moves import is_regular, regular_likenesses
from perfcal.properties.search.strategies import entries, near_ties, scales
from perfcal.verify.inequalities.comparators.standings import CLEARLY_OVER

_Cycle = tuple[int, ...]
"""One move, or two that take turns."""

_FIRST_ROUNDS = 8

_OWN_MOVES, _PLAIN_MOVES, _NEAREST_CYCLES = 3, 8, 3
"""Games of two stretches are made from so many of the witness's moves, of the moves on the edges,
and of the cycles that came nearest on their own."""

_SWITCHES = (1 / 2, 1 / 4, 3 / 4, 1 / 8, 7 / 8, 0)
"""Fractions of a game, the likeliest first. 0 stands for a first stretch of one round."""

_LEAST_GAMES, _LEAST_COSTLY_GAMES = 12, 2
"""Of one stretch and of two, at each length. These are the likeliest, and may overdraw the work.
The second number holds where the first would cost more than `_COSTLY_PORTION` of the work."""
_COSTLY_PORTION = 1 / 4

_LEAST_ROUNDS_FOR_AN_OUTLOOK = 256
"""The rise of a shorter game's share says little about a long one's."""

_TENTHS, _MOST_IN_PAIRS = 10, 64
"""Outcomes inside their range take turns at these steps, and up to so many features do."""

_EARLIER = 0.9
"""A witness that is plain already is tried at each length, with its switch this much sooner in the
game. A shorter game needs a larger part of its rounds to pass the bound."""

_OVERDRAFT = 3
"""The search ends once it has overdrawn its work by this many times that work."""

_REFINED, _REFINING_STEPS, _SWITCHES_IN_A_STEP = 3, 3, 8
"""So many of the best games have their switch moved, in ever finer steps."""

_PENALTIES = {(1,): 1.0, (2,): 1.4, (1, 1): 1.8}
_IRREGULAR, _GREATEST_PENALTY, _RAGGED = 1.35, 1.85, 1.05
"""How many times longer a game counts for being less plain: by the moves in each stretch, for a
move that is not regular, and for a ragged end. Together they stay below 2, so the chosen game is
never twice as long as another."""

_LEAST_PLAINER_GAMES, _PLAINER_CLOCK = 4, 2
"""`_try_plainer` plays 4 games even if the work is spent: enough for both moves of an alternating
game and two near ties. It may take twice the budget's `seconds`, since those games are long."""

_MOST_FAULTS, _MOST_ROUNDS_TO_FAULTS = 8, 15_000
"""A game in which the target crashes or leaves its range is slow, since it is played again round by
round. This many such games end the search, and so do this many rounds of them."""


class _PlainGame(NamedTuple):
    """`last` goes on for as long as the game does. Before it come `switch` rounds of any
    `first`."""

    last: _Cycle
    first: _Cycle = ()
    switch: int = 0

    def script(self, rounds: int) -> Script:
        before = np.resize(self.first, min(self.switch, rounds))
        return np.concatenate([before, np.resize(self.last, rounds - len(before))]).astype(np.int32)


class _Shares(NamedTuple):
    """The highest in a game's second half, and in its second quarter."""

    late: float
    earlier: float

    def outlook(self, times_longer: float) -> float:
        """The share in a game that many times as long, if a steady loss went on adding to it under
        a bound like √T."""
        rise = self.late - self.earlier if self.late > self.earlier > 0 else 0.0
        return self.late + rise * (sqrt(times_longer) - 1) / (1 - sqrt(1 / 2))


def _cycle_of(template: Template) -> _Cycle:
    """For a template that repeats one move or two."""
    return tuple(dict.fromkeys(template.script(2).tolist()))


class PlainSearch:
    """`arena.left` is its work. `kind` is the way in which a game must fail."""

    def __init__(self, arena: Arena, kind: str, witnesses: list[Inputs]) -> None:
        self.arena, self.kind = arena, kind
        self._is_about_the_bound = kind == arena.hunt.settings.promise.kind
        self._is_regular = cache(partial(is_regular, arena.moves))
        self.faults: list[int] = []
        """The rounds of each game in which the target crashed or left its range."""
        self.held_for: dict[_PlainGame, int] = {}
        """The most rounds that each game has been played for without failing."""
        self.work, self.portion = arena.left, 1.0
        """The portion is of the work that is left, for each list of games. Every length gets the
        same."""
        self.failed: dict[_PlainGame, Inputs] = {}
        """Each game up to the round in which it seems to fail."""
        self.shares: dict[_Cycle, float] = {}
        """The highest that each cycle has reached on its own, at its latest length."""
        self.outlooks: dict[_Cycle, float] = {}
        """The share that each is expected to reach in the longest game of this search."""
        self.own = list(dict.fromkeys(move for each in witnesses for move in self._moves_of(each)))
        self.near_ties = [(turns[0],) for turns in near_ties.cycles(arena.moves) if len(turns) == 1]
        self.as_found = {game: each for each in witnesses if (game := self._as_plain(each))}
        """The witnesses that are plain already."""

    def run(self, most_rounds: int) -> list[Inputs]:
        """The games that seem to fail, the best first. Only their scores say so."""
        arena, cycles = self.arena, self._cycles()
        self.as_found = {
            game: each for game, each in self.as_found.items() if len(each) <= most_rounds
        }
        for game, inputs in self.as_found.items():
            most_rounds = min(most_rounds, ceil(len(inputs) * self._penalty(game)))
        rounds = arena.horizon or min(_FIRST_ROUNDS, most_rounds)
        try:
            while not self.failed and arena.left > -_OVERDRAFT * self.work:
                lengths_left = 1 + ceil(log2(max(1, most_rounds / rounds)))
                self.portion = 1 / (2 * lengths_left)
                cycles = self._try_alone(cycles, rounds, most_rounds)
                self._try(self._switching(rounds), rounds)
                if rounds >= most_rounds:
                    break
                rounds = min(2 * rounds, most_rounds)
            self.failed = self.as_found | self.failed
            for game in self._ranked()[:_REFINED]:
                self._move_switch(game)
        except OutOfTime:
            self.failed = self.as_found | self.failed
        if not self.failed:
            self._try_most_hopeful(most_rounds)
        if self.failed and not arena.horizon:
            arena.hunt.allow_counted(_PLAINER_CLOCK * arena.budget.seconds)
            with suppress(OutOfTime):
                self._try_plainer(self._ranked()[0], cycles)
        return [self.failed[game] for game in self._ranked()]

    def _try_most_hopeful(self, rounds: int) -> None:
        """One game more, whatever it costs, if the work ran out before a likely failure."""
        cycle = max(self.outlooks, key=self.outlooks.__getitem__, default=None)
        if cycle and self.outlooks[cycle] > 1:
            with self.arena.hunt.without_limit(), suppress(OutOfTime):
                self._try([_PlainGame(cycle)], rounds)

    def _penalty(self, game: _PlainGame) -> float:
        sizes = tuple(len(cycle) for cycle in (game.first, game.last) if cycle)
        are_regular = all(map(self._is_regular, game.first + game.last))
        penalty = _PENALTIES.get(sizes, _GREATEST_PENALTY) * (1 if are_regular else _IRREGULAR)
        return min(penalty, _GREATEST_PENALTY)

    def _counted_length(self, game: _PlainGame) -> int:
        """A last stretch that ends in mid-turn takes a further stretch to write down."""
        rounds = len(self.failed[game])
        is_ragged = (rounds - game.switch) % len(game.last)
        return ceil(rounds * self._penalty(game) * (_RAGGED if is_ragged else 1))

    def _ranked(self) -> list[_PlainGame]:
        return sorted(
            self.failed, key=lambda game: (self._counted_length(game), self._penalty(game))
        )

    def _moves_of(self, witness: Inputs) -> Iterator[int]:
        """Its commonest moves and its last, and then the same with the opposite outcomes."""
        moves, places_in_list = witness.distinct_moves()
        commonest = np.argsort(-np.bincount(places_in_list), kind="stable")[:_OWN_MOVES]
        chosen = [moves[i] for i in (*commonest, places_in_list[-1])]
        add, always, space = (
            self.arena.moves.add,
            self.arena.moves.always,
            self.arena.rules.outcomes,
        )
        yield from (add(x, always(y)) for x, y in chosen)
        for x, y in chosen:
            (far,) = places.opposite(space, np.array([y]))
            if space.contains(far.tolist()):
                yield add(x, always(far.tolist()))

    def _cycles(self) -> list[_Cycle]:
        """The likeliest first."""
        arena, plain = self.arena, self.arena.moves.plain
        cycles: list[_Cycle] = [(move,) for move in self.own]
        cycles += permutations(self.own[:_OWN_MOVES], 2)
        cycles += self.near_ties
        cycles += [(move,) for move in plain]
        cycles += map(_cycle_of, entries.templates(arena))
        cycles += permutations(plain[:_PLAIN_MOVES], 2)
        cycles += map(_cycle_of, scales.templates(arena))
        cycles += self._further_pairs()
        written = arena.moves.table.moves
        return [
            cycle
            for cycle in dict.fromkeys(cycles)
            if all(is_fixed(written[move].response) for move in cycle)
        ]

    def _further_pairs(self) -> Iterator[_Cycle]:
        """Two outcomes inside their range, and two features with opposite outcomes."""
        moves, space = self.arena.moves, self.arena.rules.outcomes
        if not (space.length or space.only_corners):
            steps = (space.entries.at(step / _TENTHS) for step in range(_TENTHS + 1))
            yield from permutations(
                (moves.add(moves.telling_point, moves.always(y)) for y in steps), 2
            )
        high, low = map(moves.always, moves.contrasting_outcomes)
        rows = places.each_alone(self.arena.rules.features)[:_MOST_IN_PAIRS]
        up, down = ([moves.add(x, y) for x in rows] for y in (high, low))
        yield from ((up[i], down[j]) for i, j in combinations(range(len(rows)), 2))

    def _as_plain(self, witness: Inputs) -> _PlainGame | None:
        moves, order = witness.distinct_moves()
        changes = np.flatnonzero(order[2:] != order[:-2]) + 2
        if len(changes) and changes[-1] > changes[0] + 1:
            return None
        add, always, switch = (
            self.arena.moves.add,
            self.arena.moves.always,
            int(changes[0]) if len(changes) else 0,
        )

        def cycle_from(start: int) -> _Cycle:
            turns = (moves[i] for i in order[start : start + 2].tolist())
            return tuple(dict.fromkeys(add(x, always(y)) for x, y in turns))

        return _PlainGame(cycle_from(switch), cycle_from(0) if switch else (), switch)

    def _try_alone(self, cycles: list[_Cycle], rounds: int, most_rounds: int) -> list[_Cycle]:
        """Gives the cycles in the order for the next length."""
        played = self._try([_PlainGame(cycle) for cycle in cycles], rounds)
        for cycle, shares in zip(cycles, played, strict=False):
            self.shares[cycle] = shares.late
            if self._is_about_the_bound and rounds >= _LEAST_ROUNDS_FOR_AN_OUTLOOK:
                self.outlooks[cycle] = shares.outlook(most_rounds / rounds)
        return self._likeliest_first(cycles)

    def _likeliest_first(self, cycles: list[_Cycle]) -> list[_Cycle]:
        """The one with the best outlook, then the witness's own, then the nearest. A sudden slip,
        such as an overflow, gives no outlook, so the witness's commonest move is always played."""
        foreseen = filter(self.outlooks.__contains__, cycles)
        hopeful = sorted(foreseen, key=lambda cycle: -self.outlooks[cycle])[:1]
        alone = [(move,) for move in self.own[:_OWN_MOVES]]
        own = [*alone[:2], *permutations(self.own[:2]), *alone[2:]]
        others = sorted(cycles, key=lambda cycle: -self.shares.get(cycle, -np.inf))
        return list(dict.fromkeys([*hopeful, *filter(cycles.__contains__, own), *others]))

    def _try_plainer(self, best: _PlainGame, cycles: list[_Cycle]) -> None:
        """A game that is plainer than the best so far may be somewhat longer. The likeliest are the
        best game's own moves, each alone and made regular, and then the near ties."""
        arena, penalty = self.arena, self._penalty(best)
        rounds = min(arena.limited(self._counted_length(best)), arena.hunt.settings.longest_witness)
        own = [
            (likeness,)
            for move in best.last + best.first
            for likeness in regular_likenesses(arena.moves, move)
        ]
        likeliest = dict.fromkeys([*own, *self.near_ties, *self._likeliest_first(cycles)])
        games = [
            game
            for game in map(_PlainGame, likeliest)
            if game not in self.failed
            and self.held_for.get(game, 0) < rounds
            and self._penalty(game) < penalty
        ]
        self._try(games, rounds, _LEAST_PLAINER_GAMES)

    def _calm(self) -> list[_Cycle]:
        """Moves that teach a learner nothing while its rounds go by."""
        moves, origin = self.arena.moves, self.arena.rules.features.origin
        responses = [*moves.middle, moves.always(moves.outcomes[0])]
        return [(moves.add(origin, response),) for response in responses]

    def _switching(self, rounds: int) -> list[_PlainGame]:
        nearest = sorted(self.shares, key=lambda cycle: -self.shares[cycle])[:_NEAREST_CYCLES]
        own, plain = self.own, self.arena.moves.plain[:_PLAIN_MOVES]
        in_turn = [tuple(own[:2]), tuple(own[1::-1]), tuple(plain[:2]), tuple(plain[1::-1])]
        stretches = [
            *zip(own[:2]),
            *in_turn[:2],
            *zip(own[2:]),
            *nearest,
            *zip(plain),
            *in_turn[2:],
        ]
        ranks = {cycle: rank for rank, cycle in enumerate(dict.fromkeys(stretches))}
        pairs = sorted(permutations(ranks, 2), key=lambda pair: max(map(ranks.__getitem__, pair)))
        pairs[2:2] = product(self._calm(), stretches[:3])  # just after the witness's own two moves
        found = [
            ((game.first, game.last), _EARLIER * game.switch / len(inputs))
            for game, inputs in self.as_found.items()
            if game.first
        ]
        chosen = [*found[:1], *product(pairs, _SWITCHES)]
        # A rate that froze while all was calm shows in no other game, so this is always played.
        chosen[1:1] = [(((calm,), in_turn[2]), _SWITCHES[0]) for calm in self.arena.moves.calm]
        return [
            _PlainGame(last, first, max(1, round(fraction * rounds / len(first))) * len(first))
            for (first, last), fraction in chosen
        ]

    def _move_switch(self, game: _PlainGame) -> None:
        """Try other lengths of the first stretch, ever nearer to the best so far."""
        reach = len(self.failed[game]) if game.first and not self.arena.horizon else 0
        for _ in range(_REFINING_STEPS if reach else 0):
            rounds, turns = len(self.failed[game]), len(game.first)
            ends = max(turns, game.switch - reach), min(rounds - 1, game.switch + reach)
            switches = np.unique(np.linspace(*ends, _SWITCHES_IN_A_STEP) // turns * turns)
            others = [game._replace(switch=int(switch)) for switch in switches if switch]
            self._try(others, rounds)
            failing = [each for each in (game, *others) if each in self.failed]
            game, reach = min(failing, key=self._counted_length), 2 * reach // _SWITCHES_IN_A_STEP

    def _try(
        self, games: list[_PlainGame], rounds: int, least_if_costly: int = _LEAST_COSTLY_GAMES
    ) -> list[_Shares]:
        """Play as many of the first as the work allows."""
        arena, found = self.arena, list[_Shares]()
        is_costly = _LEAST_GAMES * arena.cost(rounds) > _COSTLY_PORTION * self.work
        least = least_if_costly if is_costly else _LEAST_GAMES
        games = games[: max(least, arena.affords(rounds, self.portion))]
        while len(found) < len(games):
            scripts = np.array([game.script(rounds) for game in games[len(found) :]])
            try:
                for played in arena.batches(scripts):
                    shares = arena.note(played)[0].max(axis=0)
                    for i, by_round in enumerate(shares):
                        self._note(games[len(found)], Inputs(played.x[i], played.y[i]), by_round)
                        halves = by_round[rounds // 2 :], by_round[rounds // 4 : rounds // 2 + 1]
                        found.append(_Shares(*(float(half.max()) for half in halves)))
                break
            except Broken as broken:
                if broken.failure.kind == self.kind:
                    inputs = broken.failure.inputs.only(slice(len(broken.failure.p)))
                    self.failed[games[len(found)]] = inputs
                found.append(_Shares(-np.inf, -np.inf))
                self.faults.append(len(broken.failure.p))
                if len(self.faults) >= _MOST_FAULTS or sum(self.faults) > _MOST_ROUNDS_TO_FAULTS:
                    raise OutOfTime from None
        return found

    def _note(self, game: _PlainGame, inputs: Inputs, shares: Floats) -> None:
        is_over = shares > CLEARLY_OVER
        if self.arena.horizon:
            is_over[:-1] = False
        if is_over.any() and self._is_about_the_bound:
            rounds = int(is_over.argmax()) + 1
            if rounds > game.switch:  # else its first stretch fails alone, and is tried so
                self.failed[game] = inputs.only(slice(rounds))
        else:
            self.held_for[game] = max(len(shares), self.held_for.get(game, 0))
