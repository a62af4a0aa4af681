"""One task under way: the games that it plays, and what it has found."""

from dataclasses import dataclass, field, replace

import numpy as np

from perfcal.impl.transcript import OneOrMany, Transcript
from perfcal.properties.search import trials
from perfcal.properties.search.adversaries.guessing import Blindfolded
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.adversaries.interface import ALL_MOVES, BaseAdversary, Length
from perfcal.properties.search.budget import LongGame, phases_of
from perfcal.properties.search.failures import Failure, OutOfTime
from perfcal.properties.search.playing import play
from perfcal.properties.search.settings import TARGET_SEEDS, Settings
from perfcal.properties.targets.connection import Connection
from perfcal.verify.certificates.json_limits import MAX_PACKED_VALUES
from perfcal.verify.results.certification import JudgedFor
from perfcal.verify.results.common import Json
from perfcal.verify.transcripts.judgement import Judgement

_OPENING = 24


@dataclass
class Findings:
    """What one task found."""

    transcripts: list[Transcript] = field(default_factory=list)
    comparators: list[list[JudgedFor]] = field(default_factory=list)
    """For each record, those of the searched sets that it was judged for."""
    played: int = 0
    worst: float = 0.0
    cut_short: bool = False
    failure: Failure | None = None
    stalled: str | None = None
    digest: str | None = None
    refuted: str | None = None
    """Why counted runs show a violation, where no one game does."""
    summary: str | None = None
    lengths: list[int] | None = None
    """Of the games that count, if those are not the `transcripts`."""
    fields: Json = field(default_factory=dict)
    """What the certificate says besides."""
    trusted: list[str] = field(default_factory=list)
    active: set[str] = field(default_factory=set)
    """The promise's tests and comparisons that were other than 0 in some round."""

    @property
    def status(self) -> str:
        if self.failure or self.refuted:
            return "violated"
        return "undecided" if self.stalled else "holds"

    def followed_by(self, later: "Findings") -> "Findings":
        return replace(
            later,
            transcripts=self.transcripts + later.transcripts,
            comparators=self.comparators + later.comparators,
            played=self.played + later.played,
            worst=max(self.worst, later.worst),
            cut_short=self.cut_short or later.cut_short,
            digest=later.digest or self.digest,
            lengths=later.lengths or self.lengths,
            fields=self.fields | later.fields,
            trusted=self.trusted + later.trusted,
            active=self.active | later.active,
        )


@dataclass
class Hunt:
    """One task under way. It may go on until the target has used `until` seconds."""

    settings: Settings
    connection: Connection
    until: float
    rng: np.random.Generator
    findings: Findings = field(default_factory=Findings)
    opens: bool = False
    """Whether each game of a randomised target begins with random outcomes."""

    def seed(self) -> int:
        return int(self.rng.integers(1 << 62))

    def play(
        self, adversary: BaseAdversary, share: float = 1.0, length: Length = ALL_MOVES
    ) -> Transcript:
        """One game, in at most that share of the time that is left."""
        if (left := self.until - self.connection.waited) <= 0:
            raise OutOfTime
        if self.settings.spec.randomised:
            self.connection.seed = self.seed() % TARGET_SEEDS
            adversary = Blindfolded(adversary, self.settings.promise, self._opening())
        game = play(self.connection, adversary, self.connection.waited + share * left, length)
        self.findings.cut_short |= game.cut_short
        return game.transcript()

    def _opening(self) -> list[float]:
        """A few random outcomes come first, so that no two runs meet the same state."""
        most, rules = min(_OPENING, self.settings.limited(1000) // 8), self.settings.rules
        shares = self.rng.random(self.rng.integers(most // 3, most + 1) if self.opens else 0)
        return list(map(rules.outcomes.at, (shares.round() if rules.binary else shares).tolist()))

    def long_game(self, kind: str, rounds: int) -> BaseAdversary:
        phases = phases_of(LongGame(kind, self.settings.limited(rounds)), self.rng)
        return self.settings.adversary(phases, self.seed())

    def judge(self, transcript: Transcript, room: int = MAX_PACKED_VALUES) -> None:
        """It is kept as evidence while this task has `room` for its values."""
        with self.connection.charged(self.settings.affordable):
            judgement = trials.judged(self.settings.promise, transcript)
        self.findings.cut_short |= len(transcript) == self.settings.affordable
        if (sum(map(len, self.findings.transcripts)) + len(transcript)) * (
            transcript.dim + 2
        ) <= room:
            self.keep(transcript, judgement)

    def watch(self, games: OneOrMany) -> None:
        """Note the tests and comparisons that these rounds put to work."""
        self.findings.active |= self.settings.promise.lookout.active(games, self.findings.active)

    def keep(self, transcript: Transcript, judgement: Judgement) -> None:
        self.watch(transcript)
        self.findings.transcripts.append(transcript)
        self.findings.comparators.append(judgement.comparators)
        self.findings.worst = max(self.findings.worst, judgement.worst)

    def attempt(self, trial: trials.Trial, games: int) -> None:
        """Run a trial that costs about `games` games, on a few lively scripts."""
        for kind, rounds in (("features", 18), ("steady", 12), ("regimes", 160)):
            inputs = Inputs.of(self.play(self.long_game(kind, rounds), share=1 / (games + 1)))
            trial(self.connection, self.settings.promise, inputs)
