"""The promises that an implementation makes: one function each, and one list of them."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from perfcal.impl.language.kernel import has_small_map
from perfcal.impl.transcript import Transcript
from perfcal.properties.hunting import trials
from perfcal.properties.hunting.adversaries import FEATURES, OUTCOMES, Adversary, Phase
from perfcal.properties.hunting.budget import Game, phases_of
from perfcal.properties.hunting.games import Failure, Stalled, play, script_of
from perfcal.properties.hunting.settings import Settings
from perfcal.properties.hunting.strategies import adversaries, clipped, search
from perfcal.properties.targets.connection import Connection
from perfcal.verify.certificates.json_limits import MAX_PACKED_VALUES
from perfcal.verify.transcripts.contracts import Invariant

_SHORT_GAME = 200


class OutOfTime(Exception):
    """The target has used up this task's share of time. What was played still counts."""


@dataclass
class Findings:
    """What one task found."""

    promise: "Promise"
    records: list[Transcript] = field(default_factory=list)
    worst: float = 0.0
    cut_short: bool = False
    failure: Failure | None = None
    stalled: str | None = None
    digest: str | None = None


@dataclass
class Hunt:
    """One task under way. It may go on until the target has used `until` seconds."""

    settings: Settings
    target: Connection
    part: int
    until: float
    rng: np.random.Generator
    findings: Findings

    def seed(self) -> int:
        return int(self.rng.integers(1 << 62))

    def play(self, adversary: Adversary, share: float = 1.0) -> Transcript:
        """Play until `share` of the time that is left has gone."""
        if (left := self.until - self.target.waited) <= 0:
            raise OutOfTime
        record = play(self.target, adversary, self.target.waited + share * left)
        self.findings.cut_short |= len(record) < sum(phase.rounds for phase in adversary.phases)
        return record

    def game(self, kind: str, rounds: int) -> Adversary:
        phases = phases_of(Game(kind, self.settings.limited(rounds)), self.rng)
        return self.settings.adversary(phases, self.seed())

    def judge(self, adversary: Adversary) -> float:
        try:
            record = self.play(adversary)
        except Stalled as stalled:  # a violation before the silence is still a violation
            if stalled.record:
                trials.judged(self.settings.contract, stalled.record)
            raise
        worst = trials.judged(self.settings.contract, record).worst
        self.findings.records.append(record)
        self.findings.worst = max(self.findings.worst, worst)
        return worst

    def attempt(self, trial: trials.Trial, games: int) -> None:
        """Run a trial that costs about `games` games, on a few lively scripts."""
        for kind, rounds in (("features", 18), ("steady", 12), ("regimes", 160)):
            script = script_of(self.play(self.game(kind, rounds), share=1 / (games + 1)))
            trial(self.target, self.settings.contract, script)


def forecasts_are_valid(hunt: Hunt) -> None:
    """Every valid input gets a forecast in [0, 1]: no NaN, exception or death."""
    for i, rule in enumerate(OUTCOMES):
        phases = [Phase(4, rule, FEATURES[(i + j) % len(FEATURES)]) for j in (0, 2)]
        phases = clipped(phases, hunt.settings.limited(8))
        hunt.play(hunt.settings.adversary(phases, hunt.seed()))


def replays_identically(hunt: Hunt) -> None:
    """A new instance gives the same forecasts for the same rounds."""
    hunt.attempt(trials.replay_trial, 2)


def predict_changes_nothing(hunt: Hunt) -> None:
    """Extra calls to predict change no later answer."""
    hunt.attempt(trials.purity_trial, 4)


def never_looks_ahead(hunt: Hunt) -> None:
    """No forecast depends on its own outcome or a later one."""
    hunt.attempt(trials.lookahead_trial, 8)


def keeps_contract_in_short_games(hunt: Hunt) -> None:
    """The contract holds against many adversaries, steered toward its weakest point."""
    s = hunt.settings
    strategy = adversaries(s.dim, s.domain, binary=s.binary, max_rounds=s.limited(_SHORT_GAME))
    room = MAX_PACKED_VALUES // (3 * s.plan.searches * (s.dim + 2))

    def score(adversary: Adversary) -> float:
        if sum(map(len, hunt.findings.records)) + _SHORT_GAME > room:
            return 0.0  # the certificate could not carry more
        return hunt.judge(adversary)

    search(strategy, score, s.plan.examples, hunt.seed())


def keeps_contract_in_long_games(hunt: Hunt) -> None:
    """The contract holds through long games, where windows, buffers and drift show."""
    for game in long_games(hunt.settings)[hunt.part]:
        hunt.judge(hunt.game(*game))


def long_games(settings: Settings) -> list[list[Game]]:
    """The budget's long games; with many features, shortened so that a certificate holds them."""
    contract, plan = settings.contract, settings.plan
    pairwise = isinstance(contract, Invariant) and not has_small_map(contract.kernel, settings.dim)
    first, *rest = plan.long_pairwise if pairwise else plan.long_games
    room = 2 * MAX_PACKED_VALUES // (3 * (settings.dim + 2)) - sum(game.rounds for game in first)
    scale = min(1.0, room / max(1, sum(game.rounds for job in rest for game in job)))
    return [first, *([Game(kind, max(1, int(n * scale))) for kind, n in job] for job in rest)]


Promise = Callable[[Hunt], None]

IN_GAMES: list[Promise] = [keeps_contract_in_short_games, keeps_contract_in_long_games]


def promises(style: str, contract: str) -> list[Promise]:
    """The batch contract is statistical: `batch_contract` stands in for the last two."""
    honest = never_looks_ahead if style == "sequence" else predict_changes_nothing
    chosen: list[Promise] = [forecasts_are_valid, replays_identically, honest]
    return chosen if contract == "batch" else chosen + IN_GAMES
