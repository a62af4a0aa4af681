"""The float tier: S_t(p_t) and k(z_t, z_t) for every round, each with a bound on its error."""

from collections.abc import Hashable, Iterator, Mapping

import numpy as np

from perfcal.impl.language import kernel as k
from perfcal.impl.language.evaluation import evaluate
from perfcal.impl.language.formula import comparisons
from perfcal.impl.language.operators import RATIONALS
from perfcal.impl.transcript import Floats, Transcript
from perfcal.verify.arithmetic.balls import BALL_KERNELS, BALLS, TINY, Ball
from perfcal.verify.transcripts.exact_tier import point
from perfcal.verify.transcripts.kernel_values import Point, features, value

BLOCK = 1 << 14
"""Values handled at once: memory stays flat and the arrays stay in the cache."""

LEAST_ROUNDS = 256
"""In a block, however many features there are, since each call into numpy has a fixed cost."""

SERIES_GAIN = 8
"""A series is used once a game has this many rounds for each of its features. Pairs cost less
before."""

_VAGUE = 2.0**-20
"""A comparison that floats cannot decide leaves an error of ½, far above this fraction of a
value."""

RoundBlock = tuple[slice, Ball, Ball]

_MIDDLING, _LONGER_BLOCKS = range(33, 256), 4
"""With this many features, the calls for each outweigh the cache, so blocks are longer."""

_LEAST_WIDTH = 128
"""So that the first block of pairs, which has no earlier rounds, is square."""


def points(x: Floats, p: Floats) -> Point[Ball]:
    return [Ball(x[..., i]) for i in range(x.shape[-1])], Ball(p)


def values_of(tests: k.Tests, x: Floats, p: Floats) -> Ball:
    """c(z) by test and round. A comparison too close for floats is settled in rationals."""
    z = points(x, p)
    values = Ball.stack([evaluate(c, BALLS, *z) for c in tests.formulas], len(p))
    for c, mid, rad in zip(tests.formulas, values.mid, values.rad, strict=True):
        unsure = np.flatnonzero(rad > _VAGUE * abs(mid) + _VAGUE**2)
        if len(unsure) and next(comparisons(c), None):
            rows, back = np.unique(np.column_stack([x, p])[unsure], axis=0, return_inverse=True)
            exact = [evaluate(c, RATIONALS, *point(row[:-1], row[-1])) for row in rows.tolist()]
            settled = Ball.stack(list(map(Ball.of, exact)), 1)[back.ravel(), 0]
            mid[unsure], rad[unsure] = settled.mid, settled.rad
    return values


def enclose(
    kernel: k.Kernel, transcript: Transcript, at: Floats | None = None
) -> Iterator[RoundBlock]:
    """Blocks of (rounds, S, k(z, z)). With `at`, S_t is taken at at[t] in place of p_t."""
    at = transcript.p if at is None else at
    if k.has_small_map(kernel, transcript.dim):
        return _by_features(kernel, transcript, at)
    if series := series_for(kernel, transcript):
        return _by_series(kernel, series, transcript, at)
    return _by_pairs(kernel, transcript, at)


def largest_value(kernel: k.Kernel, rounds: Transcript) -> float:
    """For sizing a tolerance: the largest k(z, z) in these rounds. No k(z, z') is larger."""
    largest = 0.0
    for start in range(0, len(rounds), BLOCK):
        z = points(rounds.x[start : start + BLOCK], rounds.p[start : start + BLOCK])
        with np.errstate(all="ignore"):
            if isinstance(kernel, k.FeatureMap):
                diagonal = sum(phi.mid**2 for _, _, phi in features(kernel, BALL_KERNELS, z))
            else:
                diagonal = value(kernel, BALL_KERNELS, z, z).mid
        largest = float(np.fmax.reduce(np.ravel(diagonal), initial=largest))
    return largest


def series_for(kernel: k.Kernel, transcript: Transcript) -> k.Kernel | None:
    """The kernel's series, if it has one and the record is long enough to gain from it."""
    series = k.as_series(kernel, transcript.dim)
    worth_it = series and len(transcript) > SERIES_GAIN * k.feature_count(series, transcript.dim)
    return series if worth_it else None


def _by_series(
    kernel: k.Kernel, series: k.Kernel, transcript: Transcript, at: Floats
) -> Iterator[RoundBlock]:
    """S for the series, widened by what the series leaves out of the true kernel.

    That part D is a kernel, so |D(z, z')| ≤ √D(z, z) √D(z', z'), and D(z, z) is the true diagonal
    less the series' own.
    """

    def diagonal_at(rounds: slice, p: Floats) -> Ball:
        z = points(transcript.x[rounds], p[rounds])
        return Ball.stack([value(kernel, BALL_KERNELS, z, z)], rounds.stop - rounds.start)[0]

    def left_out(whole: Ball, kept: Ball) -> Ball:
        return Ball(BALLS.sqrt(Ball(np.maximum((whole - kept).high, TINY))).high)

    weight, blocks = Ball.of(0), _by_features(series, transcript, at)
    played = None if at is transcript.p else _by_features(series, transcript, transcript.p)
    for rounds, s, kept in blocks:
        here = past = left_out(diagonal := diagonal_at(rounds, at), kept)
        if played:
            past = left_out(diagonal_at(rounds, transcript.p), next(played)[2])
        weights = (
            past * abs(Ball(transcript.y[rounds]) - Ball(transcript.p[rounds]))
        ).cumsum() + weight
        weight = weights[-1]
        yield rounds, s + Ball(0.0, (here * weights).high), diagonal


def _by_features(kernel: k.Kernel, transcript: Transcript, at: Floats) -> Iterator[RoundBlock]:
    """S = Σ weight φ(z) Σᵢ φ(zᵢ) rᵢ over the features, in time that is linear in the rounds."""
    carried: dict[Hashable, Ball] = {}
    count = int(k.feature_count(kernel, transcript.dim))
    step = max(LEAST_ROUNDS * (_LONGER_BLOCKS if count in _MIDDLING else 1), BLOCK // count)
    for start in range(0, len(transcript), step):
        rounds = slice(start, min(start + step, len(transcript)))
        part = transcript[rounds]
        size, residual = len(part), Ball(part.y) - Ball(part.p)
        seen = features(kernel, BALL_KERNELS, points(part.x, part.p))
        asked = (
            seen
            if at is transcript.p
            else features(kernel, BALL_KERNELS, points(part.x, at[rounds]))
        )
        s = diagonal = Ball.of(0)
        for same in dict.fromkeys(feature[0] for feature in seen):
            chosen = [j for j, feature in enumerate(seen) if feature[0] == same]
            phi = Ball.stack([seen[j][2] for j in chosen], size)
            psi = phi if asked is seen else Ball.stack([asked[j][2] for j in chosen], size)
            weighted = psi * Ball.stack([Ball.of(seen[j][1]) for j in chosen], 1)
            past = _earlier_sums(phi * residual, part.x[:, list(same)], same, carried)
            s, diagonal = s + (weighted * past).sum(0), diagonal + (weighted * psi).sum(0)
        yield rounds, s, diagonal


def _earlier_sums(
    terms: Ball, keys: Floats, block: Hashable, carried: dict[Hashable, Ball]
) -> Ball:
    """For each round, the sum of the terms of all earlier rounds that share its key."""
    groups: dict[tuple[float, ...], list[int]] = {}
    if keys.shape[1]:
        for t, key in enumerate(map(tuple, keys.tolist())):
            groups.setdefault(key, []).append(t)
    result = Ball(np.empty_like(terms.mid), np.empty_like(terms.mid))
    by_key: Mapping[tuple[float, ...], list[int] | slice] = groups or {(): slice(None)}
    for key, rounds in by_key.items():
        own, zero = terms[:, rounds].cumsum(), np.zeros((len(terms.mid), 1))
        sums = Ball(np.hstack([zero, own.mid]), np.hstack([zero, own.rad]))
        if (block, key) in carried:
            sums = sums + carried[block, key]
        carried[block, key] = Ball(sums.mid[:, -1:].copy(), sums.rad[:, -1:].copy())
        result.mid[:, rounds], result.rad[:, rounds] = sums.mid[:, :-1], sums.rad[:, :-1]
    return result


def _by_pairs(kernel: k.Kernel, transcript: Transcript, at: Floats) -> Iterator[RoundBlock]:
    """S as its definition has it, from the kernel's value for every pair of rounds."""
    residual, start = Ball(transcript.y) - Ball(transcript.p), 0
    while start < len(transcript):
        stop = min(len(transcript), start + max(1, BLOCK // (start + _LEAST_WIDTH)))
        rounds = slice(start, stop)
        now = points(transcript.x[rounds, None], at[rounds, None])
        terms = value(kernel, BALL_KERNELS, now, points(transcript.x[:stop], transcript.p[:stop]))
        terms = terms * residual[:stop]
        earlier = np.arange(stop) < np.arange(start, stop)[:, None]
        s = Ball(np.where(earlier, terms.mid, 0.0), np.where(earlier, terms.rad, 0.0)).sum()
        z = points(transcript.x[rounds], at[rounds])
        yield rounds, s, Ball.stack([value(kernel, BALL_KERNELS, z, z)], stop - start)[0]
        start = stop
