"""The promises that an implementation makes: one function each, and one list of them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from perfcal.impl.language.kernel import has_small_map
from perfcal.impl.transcript import Transcript
from perfcal.properties.hunting import trials
from perfcal.properties.hunting.adversaries import FEATURES, OUTCOMES, Adversary, Phase
from perfcal.properties.hunting.budget import ROOM, Game, overtime, phases_of
from perfcal.properties.hunting.games import Broken, Failure, OutOfTime, Stalled, play, script_of
from perfcal.properties.hunting.generating import adversaries, clipped, search
from perfcal.properties.hunting.players import Player, Scripted
from perfcal.properties.hunting.settings import SEEDS, Settings
from perfcal.properties.steering.pressing import Presser
from perfcal.properties.steering.regret_search import Search
from perfcal.properties.targets.connection import Connection
from perfcal.verify.certificates.json_limits import MAX_PACKED_VALUES
from perfcal.verify.transcripts.contracts import Invariant

_SHORT_GAME = 200


@dataclass
class Findings:
    """What one task found."""

    promise: "Promise | None"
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

    def play(self, player: Player, share: float = 1.0) -> Transcript:
        """Play until `share` of the time that is left has gone."""
        if (left := self.until - self.target.waited) <= 0:
            raise OutOfTime
        if self.settings.randomised:
            self.target.seed = self.seed() % SEEDS
        try:
            record = play(self.target, player, self.target.waited + share * left)
        except Stalled as stalled:  # a violation before the silence is still a violation
            if stalled.record and self.findings.promise in IN_GAMES:
                trials.judged(self.settings.contract, stalled.record)
            raise
        self.findings.cut_short |= len(record) < player.rounds
        return record

    def game(self, kind: str, rounds: int) -> Player:
        phases = phases_of(Game(kind, self.settings.limited(rounds)), self.rng)
        return self.settings.player(phases, self.seed())

    def judge(self, record: Transcript, room: int = MAX_PACKED_VALUES) -> float:
        """Its worst score. It is kept as evidence while this task has `room` for its values."""
        with self.target.charged(self.settings.affordable):
            worst = trials.judged(self.settings.contract, record).worst
        self.findings.cut_short |= len(record) == self.settings.affordable
        if (sum(map(len, self.findings.records)) + len(record)) * (record.dim + 2) <= room:
            self.findings.records.append(record)
            self.findings.worst = max(self.findings.worst, worst)
        return worst

    def overtime(self) -> int:
        return self.settings.limited(overtime(self.settings.plan, self.settings.dim))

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
        hunt.play(hunt.settings.player(phases, hunt.seed()))


def replays_identically(hunt: Hunt) -> None:
    """A new instance gives the same forecasts for the same rounds."""
    hunt.attempt(trials.replay_trial, 2)


def predict_changes_nothing(hunt: Hunt) -> None:
    """Extra calls to predict change no later answer."""
    hunt.attempt(trials.purity_trial, 4)


def never_looks_ahead(hunt: Hunt) -> None:
    """No forecast depends on its own outcome or a later one."""
    try:
        hunt.attempt(trials.lookahead_trial, 8)
    except Broken as broken:  # coins that ignore the seed leave nothing to compare
        if not (hunt.settings.randomised and broken.failure.kind == "replay"):
            raise
        raise Stalled(
            "a sequence target that ignores the seed cannot be shown not to look ahead: draw from "
            "random or numpy.random, or use the online style"
        ) from None


def keeps_contract_in_short_games(hunt: Hunt) -> None:
    """The contract holds against many adversaries, steered toward its weakest point."""
    s = hunt.settings
    strategy = adversaries(s.dim, s.domain, binary=s.binary, max_rounds=s.limited(_SHORT_GAME))
    room = ROOM // (s.plan.searches * (s.dim + 2))

    def score(adversary: Adversary) -> float:
        if sum(map(len, hunt.findings.records)) + _SHORT_GAME > room:
            return 0.0  # the certificate could not carry more
        return hunt.judge(hunt.play(Scripted(*adversary.game())))

    search(strategy, score, s.plan.examples, hunt.seed())


def keeps_contract_in_long_games(hunt: Hunt) -> None:
    """The contract holds through long games, where windows, buffers and drift show."""
    for game in long_games(hunt.settings)[hunt.part]:
        hunt.judge(hunt.play(hunt.game(*game)))


def keeps_contract_under_steering(hunt: Hunt) -> None:
    """The contract holds against a search that aims at it and learns from the answers."""
    s, keep = hunt.settings, partial(hunt.judge, room=2 * ROOM)
    if isinstance(s.contract, Invariant):
        small = has_small_map(s.contract.kernel, s.dim)
        rounds = min(s.plan.pressing // (1 if small else 4), hunt.overtime())
        for edge in (None, 0.0, 1.0):
            keep(
                hunt.play(
                    Presser(s, s.contract, rounds, hunt.overtime() if small else 0, edge, hunt.rng)
                )
            )
        return
    steered = Search(s, hunt.play, keep, hunt.rng, hunt.overtime())
    steered.plan_ahead()
    steered.tune_policies()
    steered.finish_plan()


def long_games(settings: Settings) -> list[list[Game]]:
    """The budget's long games; with many features, shortened so that a certificate holds them."""
    contract, plan = settings.contract, settings.plan
    pairwise = isinstance(contract, Invariant) and not has_small_map(contract.kernel, settings.dim)
    first, *rest = plan.long_pairwise if pairwise else plan.long_games
    if horizon := settings.horizon:  # a shorter game shows nothing
        kinds = ("contrarian", "regimes", "streaks", "steady", "features", "nudges")
        count = min(plan.steering // horizon, 2 * ROOM // (horizon * (settings.dim + 2)), 60)
        return [[Game(kinds[i % len(kinds)], horizon) for i in range(max(1, count))]]
    room = 2 * ROOM // (settings.dim + 2) - sum(game.rounds for game in first)
    scale = min(1.0, room / max(1, sum(game.rounds for job in rest for game in job)))
    return [first, *([Game(kind, max(1, int(n * scale))) for kind, n in job] for job in rest)]


Promise = Callable[[Hunt], None]

IN_GAMES: list[Promise] = [
    keeps_contract_in_short_games,
    keeps_contract_in_long_games,
    keeps_contract_under_steering,
]


def promises(style: str, contract: str, randomised: bool, alternating: bool) -> list[Promise]:
    """Under the batch contract or with `randomised`, a statistical test stands in for the games."""
    chosen: list[Promise] = [forecasts_are_valid]
    if not randomised:
        chosen.append(replays_identically)
    if style == "sequence":
        chosen.append(never_looks_ahead)
    elif not (alternating or randomised):
        chosen.append(predict_changes_nothing)
    if contract == "batch" or randomised:
        return chosen
    return chosen + (IN_GAMES[::-1] if contract == "regret" else IN_GAMES)
