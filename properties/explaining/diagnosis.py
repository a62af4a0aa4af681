"""Naming the likely cause of a broken K29 invariant, where further games give evidence for one."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from math import floor, inf, log10

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.language.kernel import SMALL_FEATURE_MAP, feature_count
from perfcal.impl.language.parser import parse_kernel
from perfcal.impl.spaces import UNIT
from perfcal.impl.transcript import Flags, Transcript
from perfcal.properties import jobs
from perfcal.properties.explaining.other_kernels import neighbours
from perfcal.properties.explaining.patience import require_time
from perfcal.properties.search.adversaries.long_games import LongGame, phases_of
from perfcal.properties.search.failures import Broken, Failure, Stalled
from perfcal.properties.search.playing import play
from perfcal.properties.search.settings import Settings
from perfcal.properties.search.strategies.pressing import NO_TOLERANCE
from perfcal.properties.standards.every_game import STEERED, EveryGame
from perfcal.properties.standards.standard import RunOptions
from perfcal.properties.targets.process import Abandoned
from perfcal.verify.promises.invariant import Invariant
from perfcal.verify.promises.options import DEFAULT_TOLERANCE
from perfcal.verify.transcripts.defects import signed_s

_SHORT_GAMES = (LongGame("regimes", 130), LongGame("features", 54))
_SECONDS_A_GAME = 3
_LEAST_EVIDENCE = 20
"""Rounds. Fewer may pass by chance."""

_LEAST_AFFORDABLE = 500
"""A kernel so costly that games must be shorter gets no further games."""

_LONG_WITNESS = 50
"""Rounds. A fault that needs this many is no slip in a formula."""

_MOST_KERNELS = 60
_COARSEST_ROOT, _FINEST_ROOT = 2.0**-6, 2.0**-60
"""A forecast further from a root is plain wrong, and no float comes much nearer."""

_WIDEST_CLIP, _LEAST_CLIPPED = 0.2, 5
"""Forecasts count as clipped if this many fail, all at one value that near an end."""

_MARGIN = 3
"""On a suggested tolerance, since other seeds and longer games reach somewhat larger defects."""


def diagnose(settings: Settings, failure: Failure) -> tuple[list[str], float | None]:
    """Sentences for the user, and a tolerance at which the target passed, if that is the cause."""
    invariant = settings.promise
    too_slow = settings.affordable and settings.affordable < _LEAST_AFFORDABLE
    if not isinstance(invariant, Invariant) or failure.kind != invariant.kind or too_slow:
        return [], None
    try:
        return _cause(settings, invariant, failure)
    except (Broken, Stalled, InputError):  # the violation stands, whatever further games do
        return [], None


def _cause(
    settings: Settings, invariant: Invariant, failure: Failure
) -> tuple[list[str], float | None]:
    """The first of the usual causes that fits the witness and some further games."""
    games, is_long = _sample(settings), len(failure.p) >= _LONG_WITNESS
    all_games = [failure.transcript, *games]
    if cause := (
        _other_reading(invariant, all_games)
        or _other_kernel(settings, invariant, all_games)
        or _binary_only(settings, invariant, failure.transcript)
        or _clipping(invariant, all_games)
    ):
        return [cause], None
    # A shrunk witness only just fails, so it is near a root whatever the fault. Other games decide.
    if is_long and _passes(invariant, games):
        games += _sample(
            settings, [LongGame("regimes", 2 * len(failure.p))], settings.budget.seconds
        )
    if (gap := _root_gap(invariant, [failure.transcript, *games])) and not _passes(
        invariant, games
    ):
        cause = (
            f"Each forecast is within {gap:.1g} of a right one, but S is not small there: the root "
            "search is coarse, or the sums have lost precision."
        )
        advice, tolerance = _passing_tolerance(settings, invariant)
        return [cause, *advice], tolerance
    if is_long:
        return [
            f"No game shorter than {len(failure.p):,} rounds was seen to fail. Look for a window, "
            "a buffer, a reset, or sums that drift or saturate."
        ], None
    if _failing_rounds(invariant, games).mean() > 1 / 2:
        return ["Most rounds fail, so this may be another kernel, or no K29 at all."], None
    return [], None


def _failing_rounds(invariant: Invariant, games: list[Transcript]) -> Flags:
    return np.concatenate([invariant.judge(game).score > invariant.tolerance for game in games])


def _binary_only(settings: Settings, invariant: Invariant, witness: Transcript) -> str | None:
    if set(witness.y[:-1].tolist()) <= {0.0, 1.0}:
        return None
    binary = replace(settings.rules, outcomes=replace(UNIT, ends_only=True))
    if _passes(invariant, _sample(settings.with_rules(binary))):
        return "Short games with outcomes of only 0 and 1 pass: try --binary."
    return None


def _other_kernel(
    settings: Settings, invariant: Invariant, transcripts: list[Transcript]
) -> str | None:
    kernels = list(dict.fromkeys(neighbours(invariant.text or "1", settings.rules.dim)))
    tolerance = min(invariant.tolerance, DEFAULT_TOLERANCE)  # at a loose one, many kernels fit
    for text in kernels[:_MOST_KERNELS]:
        with suppress(InputError):
            kernel = parse_kernel(text)
            if SMALL_FEATURE_MAP < feature_count(kernel, settings.rules.dim) < inf:
                continue  # too slow to try
            for star in (invariant.star, not invariant.star):
                if _passes(Invariant(kernel, tolerance, star), transcripts):
                    flag = (
                        "" if star == invariant.star else f" --contract k29{'star' if star else ''}"
                    )
                    return f'These forecasts fit another kernel: try --kernel "{text}"{flag}.'
    return None


def _sample(
    settings: Settings, games: Sequence[LongGame] = _SHORT_GAMES, seconds: float = _SECONDS_A_GAME
) -> list[Transcript]:
    rng = np.random.default_rng(settings.seed)
    designs = [phases_of(LongGame(kind, settings.limited(rounds)), rng) for kind, rounds in games]
    with settings.connect() as connection:
        return [
            play(connection, settings.adversary(phases, i), connection.waited + seconds).transcript
            for i, phases in enumerate(designs)
        ]


def _passes(invariant: Invariant, transcripts: list[Transcript]) -> bool:
    """Whether the games keep the contract, and are long enough for that to be evidence."""
    if sum(map(len, transcripts)) < _LEAST_EVIDENCE:
        return False
    for game in sorted(transcripts, key=len):  # a wrong guess mostly fails in the shortest
        require_time()
        if invariant.judge(game).verdict != "holds":
            return False
    return True


def _other_reading(invariant: Invariant, transcripts: list[Transcript]) -> str | None:
    if _passes(replace(invariant, star=not invariant.star), transcripts):
        name, flag = ("K29", "k29") if invariant.star else ("K29*", "k29star")
        return f"These forecasts keep the contract of {name}: try --contract {flag}."
    earlier = [
        Transcript(game.x[:-1], game.p[1:], game.y[:-1]) for game in transcripts if len(game) > 1
    ]
    if _passes(invariant, earlier):
        return "The forecasts come a round late: they would pass if each came one round earlier."
    enough = sum(map(len, earlier)) >= _LEAST_EVIDENCE
    if enough and _root_gap(invariant, earlier) and not _root_gap(invariant, transcripts):
        return (
            "The forecasts come a round late: moved one round earlier, each is close to a right "
            "one, though still not within the tolerance."
        )
    return None


def _near_right(invariant: Invariant, transcript: Transcript, gap: float) -> bool:
    """Whether each forecast passes, or has a sign change of S or a right end within `gap`."""
    require_time()
    low, high = np.maximum(transcript.p - gap, 0), np.minimum(transcript.p + gap, 1)
    left, here, right = (
        signed_s(invariant.kernel, invariant.star, transcript, at)
        for at in (low, transcript.p, high)
    )
    crossing = (np.sign(left) != np.sign(here)) | (np.sign(right) != np.sign(here))
    end = ((low == 0) & (left <= 0)) | ((high == 1) & (right >= 0))
    return bool((crossing | end | (invariant.judge(transcript).score <= invariant.tolerance)).all())


def _root_gap(invariant: Invariant, transcripts: list[Transcript]) -> float | None:
    """The least power of 2 within which each forecast is of a right one, if that is small."""
    gap, found, transcripts = _COARSEST_ROOT, None, sorted(transcripts, key=len)
    while gap > _FINEST_ROOT and all(_near_right(invariant, game, gap) for game in transcripts):
        gap, found = gap / 2, gap
    return found


def _clipping(invariant: Invariant, games: list[Transcript]) -> str | None:
    """If all the failing forecasts sit at one distance from an end, and none comes nearer."""
    p, failing = np.concatenate([game.p for game in games]), _failing_rounds(invariant, games)
    gaps = np.minimum(p, 1 - p)
    is_extreme = ((p == p.min()) & (p < 1 / 2)) | ((p == p.max()) & (p > 1 / 2))
    is_clipped = is_extreme & (gaps > 0) & (gaps < _WIDEST_CLIP)
    if failing.sum() < _LEAST_CLIPPED or not is_clipped[failing].all():
        return None
    return (
        f"Forecasts stop {gaps[failing].max():.2g} short of 0 or 1 when the end itself is needed."
    )


def _passing_tolerance(settings: Settings, invariant: Invariant) -> tuple[list[str], float | None]:
    """Play the budget with no tolerance in the way, and round its largest defect up."""
    lenient, worst = settings.with_promise(replace(invariant, tolerance=NO_TOLERANCE)), 0.0
    tasks, games = EveryGame(lenient, RunOptions()).tasks(), "The same games all"
    # Steering reaches the largest defects, so it comes first in case time runs out.
    tasks.sort(key=lambda task: task.check != STEERED)
    try:
        with lenient.connect() as connection:
            for task in tasks:
                findings = jobs.perform(lenient, connection, task)
                if findings.failure or findings.stalled:
                    return [], None
                worst = max(worst, findings.worst)
    except Abandoned:
        games = "There was time for only some of the games. Those"
    if not invariant.tolerance < worst < 1:  # a defect of 1 is no small slip
        return [], None
    power = floor(log10(_MARGIN * worst))
    steps = (float(f"{digit}e{power}") for digit in (1, 2, 5, 10))
    tolerance = next(step for step in steps if step >= _MARGIN * worst)
    return [f"{games} pass at --tolerance {tolerance:g}."], tolerance
