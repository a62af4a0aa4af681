"""Where a strategy works: it sees a game and a score, and plays scripts to learn their scores.

The arena keeps the best game for each part of the score, and hands the judge every game that may
be a violation. So no strategy can cause a wrong verdict.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Floats, Transcript, TranscriptArray
from perfcal.properties.search import places, trials
from perfcal.properties.search.adversaries.interface import ALL_MOVES, BaseAdversary, Length
from perfcal.properties.search.adversaries.scripts import (
    AGREEING,
    MoveTable,
    Response,
    Script,
    ScriptArray,
    Template,
    always,
    stepwise,
)
from perfcal.properties.search.budget import ROOM, overtime
from perfcal.properties.search.failures import OutOfTime
from perfcal.properties.search.hunt import Hunt
from perfcal.properties.search.runner import Runner
from perfcal.verify.inequalities.comparators.standings import SUSPECT
from perfcal.verify.promises.score import Score

_VALUES_AT_ONCE = 1 << 20
_ROUNDS_AT_ONCE = 1 << 15
_MOST_TIES = 100
_A_GAME = 4000
"""Nanoseconds that it takes to start one."""


class Scores(NamedTuple):
    """One for each game. `late` is its highest share in its second half, or at the horizon."""

    late: Floats
    earlier: Floats
    """The same in its second quarter."""
    trend: Floats
    """Its gain, were it to go on as it has settled for many times as long."""
    part: Script


class Leader(NamedTuple):
    late: float
    script: Script
    template: Template | None = None


class Arena:
    """`left` is the work that the present strategy may still do, in nanoseconds."""

    def __init__(self, hunt: Hunt, *, judging: bool = True) -> None:
        self.hunt, self.rng, self.judging = hunt, hunt.rng, judging
        self.rules, self.budget = hunt.settings.rules, hunt.settings.budget
        self.score: Score = hunt.settings.promise
        self.horizon, self.limited = self.score.horizon, hunt.settings.limited
        self.longest = self.limited(overtime(self.budget, self.rules.dim))
        self.table, self.left = MoveTable(), 0.0
        self.leaders: dict[int, list[Leader]] = {}
        """The best scripts so far of each length."""
        self.nearest: dict[int, tuple[float, Transcript]] = {}
        self._longest_played: Transcript | None = None
        self._ties: set[bytes] = set()

    @cached_property
    def runner(self) -> Runner:
        runner = Runner(self.hunt, self.table)
        rng = np.random.default_rng(0)
        runner.weigh(rng.choice(np.array(self.plain, dtype=np.int32), self.limited(96)))
        return runner

    @property
    def sighted(self) -> bool:
        """Whether a move can answer the forecast, or a guess at it."""
        return self.hunt.connection.target.style != "sequence" or self.hunt.settings.spec.randomised

    @property
    def may_ask(self) -> bool:
        blind = self.hunt.settings.spec.randomised or not self.sighted
        return bool(self.rules.dim) and not (blind or self.rules.alternating)

    @cached_property
    def points(self) -> Floats:
        """The corners of the domain, or some of them."""
        rules, formulas = self.rules, self.score.formulas(0)
        return places.extremes(formulas, rules.features, 16, self.rng)

    @cached_property
    def plain(self) -> list[int]:
        """The lowest and the highest outcome at each of the points."""
        return [self.table.add(x, always(y)) for x in self.points for y in self.rules.outcomes.ends]

    @cached_property
    def responses(self) -> list[Response]:
        """Other rules: oppose the forecast, the middle outcome, agree with it, and just miss it."""
        (low, high), middle = self.rules.outcomes.ends, self.rules.outcomes.at(0.5)
        found = [stepwise([middle], [high, low])] if self.sighted else []
        if not self.rules.binary:
            tiny = 1e-9 * (high - low)
            above = Response(
                (high - tiny,), ((tiny, 1.0), (low, 0.0))
            )  # with no room, start afresh
            below = Response((low + tiny,), ((high, 0.0), (-tiny, 1.0)))
            found += [always(middle), *((AGREEING, above, below) if self.sighted else ())]
        return found

    def any_move(self) -> int:
        """Mostly a plain one, and else another rule, or a point inside the domain."""
        if (luck := self.rng.random()) < 0.7:
            return self.plain[self.rng.integers(len(self.plain))]
        x = self.points[self.rng.integers(len(self.points))]
        responses = self.responses or [always(y) for y in self.rules.outcomes.ends]
        if luck > 0.85 and self.rules.dim:
            x, responses = (
                places.inside(x, self.rules.features, self.rng),
                [*map(always, self.rules.outcomes.ends), responses[0]],
            )
        elif luck > 0.92 and not self.rules.binary:
            responses = [always(self.rules.outcomes.at(self.rng.integers(1, 8) / 8))]
        return self.table.add(x, responses[self.rng.integers(len(responses))])

    def cost(self, rounds: int) -> float:
        return _A_GAME + rounds * self.runner.cost + self.score.work(rounds, self.rules.dim)

    def affords(self, rounds: int, share: float = 1.0) -> int:
        """How many games of this length that share of the remaining work pays for."""
        return max(0, int(share * self.left / self.cost(rounds)))

    def batches(self, games: ScriptArray) -> Iterator[TranscriptArray]:
        """Play, and pay. A game that time cuts short is judged, and ends the strategy."""
        rounds = games.shape[1]
        widest = max(len(self.score.parts), self.rules.dim)
        step = max(1, min(_ROUNDS_AT_ONCE, _VALUES_AT_ONCE // widest) // rounds)
        self.left -= len(games) * self.cost(rounds)
        for start in range(0, len(games), step):
            for played in self.runner.play(games[start : start + step]):
                if played.rounds < rounds:
                    self.note(played)
                    self.hunt.findings.cut_short = True
                    continue
                yield played

    def play(self, games: ScriptArray, templates: list[Template] | None = None) -> Scores:
        """Games of one length."""
        found = [self._summary(*self.note(played)) for played in self.batches(games)]
        if sum(len(one.late) for one in found) < len(games):
            raise OutOfTime
        scores = Scores(*map(np.concatenate, zip(*found, strict=True)))
        leaders = self.leaders.setdefault(games.shape[1], [])
        for i in np.argsort(-scores.late, kind="stable")[:8].tolist():
            if all(one.late != scores.late[i] for one in leaders):
                leaders.append(
                    Leader(float(scores.late[i]), games[i], templates[i] if templates else None)
                )
        leaders[:] = sorted(leaders, key=lambda one: -one.late)[:8]
        return scores

    def meet(
        self, adversary: BaseAdversary, share: float = 1.0, length: Length = ALL_MOVES
    ) -> float:
        """Play one game round by round, in that share of the time left, and give its score."""
        transcript = self.hunt.play(adversary, share, length)
        shares, _ = self.note(TranscriptArray.of_one(transcript))
        return float(shares.max())

    def _summary(self, shares: Floats, gains: Floats) -> Scores:
        rounds = shares.shape[2]
        second, last = slice(rounds // 4, -(-rounds // 2)), slice(rounds * 3 // 4, None)
        counted = shares[..., -1:] if rounds == self.horizon else shares[..., rounds // 2 :]
        by_part, before, now = (
            counted.max(axis=2),
            gains[..., second].max(axis=2),
            gains[..., last].max(axis=2),
        )
        with np.errstate(all="ignore"):
            trend = np.nan_to_num(now + 8 * (now - before)).max(axis=0)
        earlier = shares[..., second].max(axis=(0, 2))
        return Scores(by_part.max(axis=0), earlier, trend, by_part.argmax(axis=0).astype(np.int32))

    def note(self, played: TranscriptArray) -> tuple[Floats, Floats]:
        """Score games, judge those that are suspect, and keep those that come nearest."""
        with self.hunt.connection.charged(self.hunt.settings.affordable):
            shares, gains = self.score.scores(played)
        if self.judging:
            self.hunt.watch(played)
        rounds = shares.shape[2]
        if not self.horizon or rounds == self.horizon:
            counted = shares[..., -1:] if self.horizon else shares
            peaks = counted.max(axis=2)
            if self.judging and not (peaks <= SUSPECT).all():
                self._examine(played, shares.max(axis=0))
            peaks = np.where(np.isnan(peaks), -np.inf, peaks)
            for part, game in enumerate(peaks.argmax(axis=1).tolist()):
                if part not in self.nearest or peaks[part, game] > self.nearest[part][0]:
                    self.nearest[part] = peaks[part, game], played.transcript(game)
        if rounds > len(self._longest_played or ()):
            self._longest_played = played.transcript(0)
        if np.isnan(shares.sum()):
            shares = np.where(np.isnan(shares), -np.inf, shares)
        return shares, gains

    def _examine(self, played: TranscriptArray, shares: Floats) -> None:
        """Clear violations first, the earliest of them first. Then some near ties."""
        if self.horizon:
            shares[:, :-1] = 0
        clear = ~(shares <= 2 - SUSPECT)
        firsts = np.where(clear.any(axis=1), clear.argmax(axis=1), shares.shape[1])
        for game in np.argsort(firsts, kind="stable")[:4].tolist():
            if clear[game].any():
                trials.judged(self.hunt.settings.promise, played.transcript(game))
        if len(self._ties) < _MOST_TIES:
            self.settle(played, ~(shares <= SUSPECT), _MOST_TIES)

    def settle(self, played: TranscriptArray, unclear: np.ndarray, most: float = np.inf) -> None:
        """Have the judge decide each game up to its last unclear round."""
        for game in np.flatnonzero(unclear.any(axis=1)).tolist():
            transcript = played.transcript(game)[: int(np.flatnonzero(unclear[game])[-1]) + 1]
            key = b"".join(one.tobytes() for one in (transcript.x, transcript.p, transcript.y))
            if key not in self._ties and len(self._ties) < most:
                self._ties.add(key)
                trials.judged(self.hunt.settings.promise, transcript)

    def close(self) -> None:
        """Judge the nearest games and the longest, and keep them as evidence."""
        ranked = sorted(self.nearest.values(), key=lambda one: -one[0])
        longest = [self._longest_played] if self._longest_played else []
        games = [transcript for _, transcript in ranked]
        distinct = {one.x.tobytes() + one.y.tobytes(): one for one in games[:1] + longest + games}
        for transcript in distinct.values():
            self.hunt.judge(
                transcript,
                max(ROOM // self.budget.searches, (self.horizon or 0) * (self.rules.dim + 2)),
            )
