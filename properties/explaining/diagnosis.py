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
from perfcal.impl.transcript import Transcript
from perfcal.properties import jobs
from perfcal.properties.explaining.other_kernels import neighbours
from perfcal.properties.search.adversaries.long_games import LongGame, phases_of
from perfcal.properties.search.failures import Broken, Failure, Stalled
from perfcal.properties.search.playing import play
from perfcal.properties.search.settings import Settings
from perfcal.properties.search.strategies.pressing import NO_TOLERANCE
from perfcal.properties.standards.every_game import EveryGame
from perfcal.properties.standards.standard import RunOptions
from perfcal.properties.targets.executors import Executor
from perfcal.verify.promises.invariant import Invariant
from perfcal.verify.transcripts.defects import signed_s

_COARSEST = 2.0**-6
_LONG = 50
_LEAST_AFFORDABLE = 500  # a target that can play fewer rounds gets no further games
_KERNELS = 60
_SHORT_GAMES = (LongGame("regimes", 130), LongGame("features", 54))
_MARGIN = 3  # other seeds and longer games reach somewhat larger defects


def diagnose(settings: Settings, failure: Failure, run: Executor) -> tuple[list[str], float | None]:
    """Sentences for the user, and a tolerance at which the target passed, if that is the cause."""
    contract = settings.promise
    too_slow = settings.affordable and settings.affordable < _LEAST_AFFORDABLE
    if not isinstance(contract, Invariant) or failure.kind != contract.kind or too_slow:
        return [], None
    try:
        return _cause(settings, contract, failure, run)
    except (Broken, Stalled, InputError):  # the violation stands, whatever further games do
        return [], None


def _cause(
    settings: Settings, contract: Invariant, failure: Failure, run: Executor
) -> tuple[list[str], float | None]:
    transcripts = [failure.transcript, *_sample(settings)]
    if cause := _other_reading(contract, transcripts):
        return [cause], None
    if cause := _other_kernel(settings, contract, transcripts):
        return [cause], None
    fractional = not set(failure.transcript.y[:-1].tolist()) <= {0.0, 1.0}
    if fractional and _passes(
        contract,
        _sample(
            settings.with_rules(replace(settings.rules, outcomes=replace(UNIT, ends_only=True)))
        ),
    ):
        return ["Short games with outcomes of only 0 and 1 pass: try --binary."], None
    if edge := _clipping(contract, transcripts):
        return [f"Forecasts stop {edge:.2g} short of 0 or 1 when the end itself is needed."], None
    # A shrunk witness only just fails, so it is near a root whatever the fault. Other games decide.
    if len(failure.p) >= _LONG and _passes(contract, transcripts[1:]):
        transcripts += _sample(
            settings, [LongGame("regimes", 2 * len(failure.p))], settings.budget.seconds
        )
    if (gap := _root_gap(contract, transcripts)) and not _passes(contract, transcripts[1:]):
        cause = (
            f"Each forecast is within {gap:.1g} of a right one, but S is not small there: the root "
            "search is coarse, or the sums have lost precision."
        )
        if (tolerance := _passing_tolerance(settings, contract, run)) is None:
            return [cause], None
        return [cause, f"The same games all pass at --tolerance {tolerance:g}."], tolerance
    if len(failure.p) >= _LONG:
        return [
            f"No game shorter than {len(failure.p):,} rounds was seen to fail. Look for a window, "
            "a buffer, a reset, or sums that drift or saturate."
        ], None
    broken = np.concatenate(
        [contract.judge(one).score > contract.tolerance for one in transcripts[1:]]
    )
    if broken.mean() > 0.5:
        return [
            "Most rounds fail, so this may be another kernel, or no K29 at all. For a bound on "
            "regret alone, try --contract regret."
        ], None
    return [], None


def _other_kernel(
    settings: Settings, contract: Invariant, transcripts: list[Transcript]
) -> str | None:
    for text in list(dict.fromkeys(neighbours(contract.text or "1", settings.rules.dim)))[
        :_KERNELS
    ]:
        with suppress(InputError):
            kernel = parse_kernel(text)
            if SMALL_FEATURE_MAP < feature_count(kernel, settings.rules.dim) < inf:
                continue
            for star in (contract.star, not contract.star):
                if _passes(Invariant(kernel, min(contract.tolerance, 1e-6), star), transcripts):
                    flag = (
                        "" if star == contract.star else f" --contract k29{'star' if star else ''}"
                    )
                    return f'These forecasts fit another kernel: try --kernel "{text}"{flag}.'
    return None


def _sample(
    settings: Settings, games: Sequence[LongGame] = _SHORT_GAMES, seconds: float = 3
) -> list[Transcript]:
    rng = np.random.default_rng(settings.seed)
    templates = [phases_of(LongGame(kind, settings.limited(rounds)), rng) for kind, rounds in games]
    with settings.connect() as connection:
        return [
            play(
                connection, settings.adversary(phases, i), connection.waited + seconds
            ).transcript()
            for i, phases in enumerate(templates)
        ]


def _passes(contract: Invariant, transcripts: list[Transcript]) -> bool:
    """Whether the games keep the contract, and are long enough for that to be evidence."""
    enough = sum(map(len, transcripts)) >= 20
    return enough and all(contract.judge(one).verdict == "holds" for one in transcripts)


def _other_reading(contract: Invariant, transcripts: list[Transcript]) -> str | None:
    if _passes(replace(contract, star=not contract.star), transcripts):
        name, flag = ("K29", "k29") if contract.star else ("K29*", "k29star")
        return f"These forecasts keep the contract of {name}: try --contract {flag}."
    earlier = [Transcript(r.x[:-1], r.p[1:], r.y[:-1]) for r in transcripts if len(r) > 1]
    if _passes(contract, earlier):
        return "The forecasts come a round late: they would pass if each came one round earlier."
    enough = sum(map(len, earlier)) >= 20
    if enough and _root_gap(contract, earlier) and not _root_gap(contract, transcripts):
        return (
            "The forecasts come a round late: moved one round earlier, each is close to a right "
            "one, though still not within the tolerance."
        )
    return None


def _near_right(contract: Invariant, transcript: Transcript, gap: float) -> bool:
    """Whether each forecast passes, or has a sign change of S or a right end within `gap`."""
    low, high = np.maximum(transcript.p - gap, 0), np.minimum(transcript.p + gap, 1)
    left, here, right = (
        signed_s(contract.kernel, contract.star, transcript, at) for at in (low, transcript.p, high)
    )
    crossing = (np.sign(left) != np.sign(here)) | (np.sign(right) != np.sign(here))
    end = ((low == 0) & (left <= 0)) | ((high == 1) & (right >= 0))
    return bool((crossing | end | (contract.judge(transcript).score <= contract.tolerance)).all())


def _root_gap(contract: Invariant, transcripts: list[Transcript]) -> float | None:
    gap, found = _COARSEST, None
    while gap > 2.0**-60 and all(_near_right(contract, one, gap) for one in transcripts):
        gap, found = gap / 2, gap
    return found


def _clipping(contract: Invariant, transcripts: list[Transcript]) -> float | None:
    """The distance from the ends at which all the failing forecasts sit, if none comes nearer."""
    p = np.concatenate([one.p for one in transcripts])
    failing = np.concatenate(
        [contract.judge(one).score > contract.tolerance for one in transcripts]
    )
    at_extreme = ((p == p.min()) & (p > 0) & (p < 0.2)) | ((p == p.max()) & (p < 1) & (p > 0.8))
    if failing.sum() >= 5 and at_extreme[failing].all():
        return float(np.minimum(p, 1 - p)[failing].max())
    return None


def _passing_tolerance(settings: Settings, contract: Invariant, run: Executor) -> float | None:
    """Play the whole budget with no tolerance in the way, and round its largest defect up."""
    lenient, worst = (
        settings.with_promise(replace(contract, tolerance=NO_TOLERANCE)),
        0.0,
    )
    for findings in jobs.findings(lenient, EveryGame(lenient, RunOptions()).tasks(), run):
        if findings.failure or findings.stalled:
            return None
        worst = max(worst, findings.worst)
    if not contract.tolerance < worst < 1:  # a defect of 1 is no small slip
        return None
    power = floor(log10(_MARGIN * worst))
    steps = (float(f"{digit}e{power}") for digit in (1, 2, 5, 10))
    return next(step for step in steps if step >= _MARGIN * worst)
