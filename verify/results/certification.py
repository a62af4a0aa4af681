"""The results of `certify` and `recheck`."""

from dataclasses import dataclass, field
from typing import NotRequired, TypedDict

from perfcal.verify.results.common import CheckResult, Json, Result, fields_of
from perfcal.verify.results.long_witnesses import is_too_long_to_list, packed_middle
from perfcal.verify.results.packing import SavedForecast

REPLAY_CHECK = "survives_old_witness"
"""The name of the one check in a certificate for which only an old witness was played."""

Comparator = int | float | str | list[float]
"""A member of one of a promise's sets: a number, a vector, a test's text or a window's first
round."""

Bindings = dict[str, Comparator]
"""For each name that runs over a set, as u does in `for u in ball(1)`, one comparator."""


class JudgedFor(TypedDict):
    """The comparators for which one part of a promise was judged, up to some round."""

    part: int
    rounds: int
    bindings: Bindings


SavedSpace = list[float | str] | str
"""The two ends of a range, or the text of a space of vectors."""


class SavedRound(TypedDict):
    x: list[float]
    p: SavedForecast
    y: float | list[float]


class SavedMove(TypedDict):
    x: list[float]
    y: float | list[float]


class SavedStretch(TypedDict):
    """These moves are played in order, and all of them that many times."""

    moves: list[SavedMove]
    times: int


class Packed(TypedDict):
    rounds: int
    data: str
    members: NotRequired[list[JudgedFor]]


class Curve(TypedDict):
    rounds: list[int]
    regret: list[float]
    bound: list[float]
    score: list[float]


class TargetSource(TypedDict):
    name: str
    style: str
    digest: str | None


class Coverage(TypedDict):
    transcripts: int
    rounds: int
    longest: int
    worst: float
    cut_short: bool
    played: NotRequired[int]
    longest_played: NotRequired[int]


class WorldRuns(TypedDict):
    name: str
    status: str
    rounds: int
    runs: int
    failures: int
    paper_failures: int
    p_value: float
    error: float
    test: str
    bound: float


class RegretCurve(TypedDict):
    rounds: list[int]
    regret: list[float]
    bound: list[float]
    share: NotRequired[list[float]]


class Approach(TypedDict):
    """How near one test came to the bound: its highest share of it, and in which round."""

    test: str
    share: float
    round: int
    crosses_at: int | None
    """If the share was still climbing at the end of a game, the round at which it would pass 1."""
    curve: RegretCurve | None


class AdversaryRuns(TypedDict):
    name: str
    status: str
    rounds: int
    runs: int
    failures: int
    p_value: float
    share: float


class SampledRuns(TypedDict):
    delta: float
    level: float
    repeats_itself: bool
    adversaries: list[AdversaryRuns]


class MeanOfRuns(TypedDict):
    """The counted runs of one fixed game. `left` and `right` are the means of the two sides."""

    name: str
    status: str
    rounds: int
    runs: int
    left: float
    right: float
    standard_error: float
    """Of left − right."""
    share: float
    p_value: float | None
    """Before format 4, None where the target was taken to be deterministic."""
    flipped: NotRequired[bool]
    """The promise was written as right >= left."""


def mean_and_bound(game: MeanOfRuns) -> tuple[float, float]:
    """The two sides in the order in which they were written."""
    return (game["right"], game["left"]) if game.get("flipped") else (game["left"], game["right"])


class Means(TypedDict):
    level: float
    repeats_itself: bool
    games: list[MeanOfRuns]


class BatchRuns(TypedDict):
    delta: float
    level: float
    worlds: list[WorldRuns]


@dataclass(frozen=True, kw_only=True)
class Witness:
    """The record of a game that breaks a promise.

    Attributes
    ----------
    kind : str
        What was broken. `"promise"`, `"regret"` and `"invariant"` mean the stated promise. The
        others are `"range"` for a forecast outside its range, `"crash"`, `"replay"` for forecasts
        that differ when a game is repeated, `"purity"` for a `predict` that changes later answers,
        and `"lookahead"` for a forecast that depends on a later outcome.
    rounds : list of dict
        Each round's `x`, `p` and `y`, up to the round that fails. A vector is a list. `p` is None
        if no answer came, and has `"nan"`, `"inf"` or `"-inf"` for such a number.
    explanation : str
        Why the last round fails, in words.
    other : list of dict or None
        The `x`, `p` and `y` of a second game that should have had the same forecasts.
    after : list of dict
        The `x` and `y` of later rounds, with no `p`, if the failure needs them.
    shrunk_from : int or None
        The round in which the game failed before it was made shorter.
    seed : int or None
        What a randomised target was seeded with.
    bindings : dict
        For each name that runs over a set in the promise, the comparator that shows the violation.
    pattern : list of dict or None
        If the x and y of `rounds` repeat, their stretches in order. Each has a list of `moves`,
        with an `x` and a `y` each, and the number of `times` that the list is played.
    """

    kind: str
    rounds: list[SavedRound]
    explanation: str
    other: list[SavedRound] | None = None
    after: list[SavedRound] = field(default_factory=list)
    shrunk_from: int | None = None
    seed: int | None = None
    bindings: Bindings = field(default_factory=dict)
    pattern: list[SavedStretch] | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Certificate(Result):
    """What `certify` found: the verdict, its evidence, and the options that led to it.

    Attributes
    ----------
    verdict : str
        `"holds"` if no game that was played broke the promise, `"violated"` or `"undecided"`.
    summary : str
        The finding, in one line. For a pass it counts the games in `transcripts`; `first_line`
        counts all that was played.
    witness : Witness or None
        The game that breaks the promise. A violation found by counting failing runs has none. With
        `expected` it is one run of the game whose mean is too large. An undecided certificate has
        one if that game has an innocent reading.
    causes : list of str
        Likely causes of a violation, or its innocent readings. They are not proved.
    suggested_tolerance : float or None
        A tolerance at which the same games pass, if a K29 failed only by a coarse search for its
        root.
    notes : list of str
        What limits a pass, such as a test that was 0 in every round.
    checks : list
        For each check its `name`, the `promise` that it makes in words, its `status` (a verdict, or
        `"skipped"`) and any `detail`, as attributes.
    coverage : dict
        `played` is the number of rounds in all games, and `longest_played` that in the longest.
        `transcripts`, `rounds` and `longest` count the games that were kept as evidence, their
        rounds, and those of the longest. `worst` is their highest share of the bound, or for a K29
        their largest defect. `cut_short` says whether a slow target got fewer games.
    exhausted : int or None
        The length up to which every possible game was played.
    approaches : list of dict
        How near each inequality came to failing, the nearest first: its name `test`, its highest
        `share` of the bound, the `round` of that, a `curve` to plot, and `crosses_at`, the round at
        which a share that was still climbing would exceed 1.
    settling_budget : str or None
        The least budget whose games last until such a share would exceed 1.
    curve : dict or None
        One game, to plot. At each of some `rounds`, the promise's left side `regret`, its right
        side `bound`, and the highest share or defect since the last, `score`.
    transcripts : list of dict
        The games that were kept as evidence of a pass, for `recheck`. Each has its number of
        `rounds`, its packed `data`, and as `members` the comparators that it was judged for.
    batch : dict or None
        For the contract `"batch"`: `delta`, `level`, and in `worlds` the counts of runs and
        failures in each world.
    sampling : dict or None
        For a randomised target: `delta`, `level`, in `adversaries` the counts of runs and failures
        against each, and `repeats_itself`, whether other seeds gave the same forecasts.
    means : dict or None
        With `expected`: `level`, `repeats_itself`, and in `games` one entry for each game that was
        tested. That has the `runs` that were counted, the means `left` and `right` of the two
        sides, the `standard_error` of their difference, the mean `share` of the bound, and a
        `p_value`. `left` is the side that should be smaller, and `flipped` says that it was written
        second.
    target : dict
        The target's `name`, its `style`, and a `digest` of its file.
    contract : str
        The contract that was checked.
    promise : list of str or None
        The inequalities, if the promise was written out.
    kernel : str or None
        The kernel, if there was one and it was an expression.
    tests : str or None
        The tests of the contracts `"regret"` and `"batch"`.
    bound : str or None
        The bound of those contracts.
    tolerance : float
        The allowance for rounding. With a `tolerance_floor`, the largest that any round had.
    tolerance_floor : float or None
        If the tolerance of a promise followed its scale, the allowance after T rounds was a
        millionth of the inequality's size plus this times T, or `tolerance` if that is less.
    horizon : int or None
        The one round that was judged, if not all were.
    quantile : float or None
        The level of the quantile, if the forecast was one.
    randomised : bool
        Whether the forecast could be random, so that the promise had to hold only in most runs or
        on average.
    expected : bool
        Whether it had to hold on average.
    dim : int
        The length of x.
    domain : str
        Where x lay.
    binary : bool
        Whether outcomes lay only at the ends of their range, or the corners of their space.
    outcomes : list, str or None
        The range of y if it was not [0, 1], or its space, such as `"simplex(3)"`.
    forecasts : list, str or None
        The same for p, if it was not the default. An infinite end is `"inf"` or `"-inf"`.
    alternating : bool
        Whether each `predict` was followed by its `update`.
    delay : int
        How many rounds late each `update` came.
    budget : str
        The budget of the search.
    seed : int
        The seed of the search.
    max_rounds : int or None
        The limit on the length of a game.
    timeout : float
        The seconds allowed for one answer.
    python : str or None
        The target's interpreter, if it was another.
    trusted : list of str
        What the verdict takes on trust.
    versions : dict
        The versions of Python, perfcal and the main libraries, by name.
    """

    command = "certify"
    target: TargetSource
    contract: str
    kernel: str | None
    tolerance: float
    tolerance_floor: float | None = None
    tests: str | None
    bound: str | None
    dim: int
    domain: str
    binary: bool
    seed: int
    budget: str
    max_rounds: int | None
    timeout: float
    versions: dict[str, str]
    trusted: list[str]
    checks: list[CheckResult]
    coverage: Coverage
    witness: Witness | None
    causes: list[str]
    suggested_tolerance: float | None
    batch: BatchRuns | None = None
    curve: Curve | None
    transcripts: list[Packed]
    approaches: list[Approach] = field(default_factory=list)
    settling_budget: str | None = None
    randomised: bool = False
    alternating: bool = False
    horizon: int | None = None
    quantile: float | None = None
    python: str | None = None
    sampling: SampledRuns | None = None
    promise: list[str] | None = None
    outcomes: SavedSpace | None = None
    forecasts: SavedSpace | None = None
    exhausted: int | None = None
    notes: list[str] = field(default_factory=list)
    delay: int = 0
    expected: bool = False
    means: Means | None = None

    @property
    def first_line(self) -> str:
        """For a pass, how much was played and how near the nearest game came."""
        # `summary` counts only the games that are stored, and must stay so: `recheck`, in
        # older releases too, writes it again from those games, and refuses a certificate that
        # differs.
        played = self.coverage.get("played")
        is_replay = any(check.name == REPLAY_CHECK for check in self.checks)
        if self.verdict != "holds" or not played or is_replay:
            return self.summary
        rounds = f"{played:,} round{'' if played == 1 else 's'} played"
        if self.batch:
            return f"{self.summary}; {rounds} in all"
        if self.means:
            return f"{self.summary}; {rounds} in all"
        if self.sampling:
            return f"{self.summary}; {rounds} in all; {self._nearest()}"
        return f"no violation in {rounds}; {self._nearest()}"

    def _saved(self) -> Json:
        if not (self.witness and is_too_long_to_list(rounds := self.witness.rounds)):
            return super()._saved()
        packed = {"rounds": [rounds[0], rounds[-1]], "middle": packed_middle(rounds)}
        return super()._saved() | {"witness": fields_of(self.witness) | packed}

    def _nearest(self) -> str:
        if self.contract in ("k29", "k29star"):
            return f"the largest defect was {self.coverage['worst']:.3g}"
        # From the first row of the report's table, so that the two cannot differ.
        share = self.approaches[0]["share"] if self.approaches else self.coverage["worst"]
        return f"the highest share of the bound was {share:.0%}"


@dataclass(frozen=True, kw_only=True, repr=False)
class Recheck(Result):
    """What `recheck` found.

    Attributes
    ----------
    verdict : str
        `"confirmed"`; `"refused"` if the certificate's contents contradict it; or `"unconfirmed"`
        if it rests on something that no file can show, such as a crash.
    summary : str
        What was confirmed, or why it was not.
    claimed : str
        The certificate's own verdict.
    unchecked : list of str
        The certificate's fields that its rounds cannot bear out.
    checked_by : list of str
        `"exact"` for the exact arithmetic, and `"coq"` if Coq confirmed it too.
    """

    command = "recheck"
    claimed: str
    unchecked: list[str] = field(default_factory=list)
    checked_by: list[str] = field(default_factory=list)

    @property
    def exit_code(self) -> int:
        """0 if the certificate is confirmed, 1 if it is refused, and 3 if it is unconfirmed."""
        return {"confirmed": 0, "refused": 1, "unconfirmed": 3}[self.verdict]
