"""Judging an inequality: floats with error bounds, and the ledger where those leave it open."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from perfcal.impl.language.evaluation import evaluate
from perfcal.impl.language.formula import Formula
from perfcal.impl.progress import LONG_WAIT, duration, notice
from perfcal.impl.transcript import Flags, Floats, OneOrMany, Transcript, TranscriptArray
from perfcal.verify.arithmetic.balls import BALLS, Ball
from perfcal.verify.arithmetic.tight_balls import add, is_not_positive, is_positive
from perfcal.verify.inequalities.comparators import choosing
from perfcal.verify.inequalities.enclosing import Enclosure, blocks
from perfcal.verify.inequalities.exact_values import Instance
from perfcal.verify.inequalities.ledger import Breach, Ledger, bindings_of
from perfcal.verify.inequalities.program import Part, Program
from perfcal.verify.inequalities.rough import share
from perfcal.verify.transcripts import judgement
from perfcal.verify.transcripts.judgement import Judgement, finite, settle, spread_marks

_SHARE_ERROR = 1e-3
"""A round whose share may be off by more goes to the ledger, since certificates store shares."""

_SHOWN_ERROR = 1e-5
"""Floats may explain a violation if their error is below this fraction of the excess. A report
shows the two sides to about one digit more than tells them apart."""

_ROUNDS_TRIED_FOR_A_SIGN = 10_000
"""A bound that is negative by a slip, as log(T) - 5 is, nearly always is so early on."""

_SECONDS_AN_EXACT_STEP = 4e-6
"""Roughly, for one step of a program in one round. It serves only to warn of a long wait."""


class Stretch(NamedTuple):
    """One part in a block of rounds. Floats cannot tell where it is not broken or kept."""

    part: Part
    span: slice
    broken: Flags
    kept: Flags
    share: Floats
    left: Floats
    right: Floats
    excess: Floats
    """left − right where floats can tell, and else 0."""
    tolerance: Floats
    """It is certainly no more than this."""


def listed_instance(program: Program) -> Instance:
    """All the parts that have no searched set, as one."""
    return Instance([part for part in program.parts if not part.clause.searched_sets], {})


def instances(program: Program, transcript: Transcript) -> list[Instance]:
    """The listed parts, and then the comparators found for each of the others."""
    found = [listed_instance(program)]
    for part in program.parts if len(transcript) >= (program.horizon or 1) else ():
        if part.clause.searched_sets:
            found += choosing.instances(program, part, transcript)
    return found


def stretches(program: Program, chosen: Sequence[Instance], games: OneOrMany) -> Iterator[Stretch]:
    """Every part of every instance, block by block. Any leading axes run over games."""
    for instance in chosen:
        for block in blocks(program, instance, games):
            yield from (_stretch(block, part) for part in instance.parts)


def _stretch(block: Enclosure, part: Part) -> Stretch:
    """A round is broken only if left − right − tolerance is certainly above 0, and kept only if it
    certainly is not."""
    left, right, allowance, slack = (block[i] for i in part.sides)
    tolerance, zeros = slack.mid, np.zeros(block.games.shape)
    margin = add(add(left, -right), -slack)
    margin = Ball(margin.mid + zeros, margin.rad)
    broken, kept = is_positive(margin), is_not_positive(margin)
    room = allowance.mid + tolerance
    room = np.where(room > 0, room, 1.0)  # what a share of 1 stands for: see `share`
    # A round that is surely kept still goes to the exact tier if its share is too blurred to store.
    kept &= (margin.rad <= _SHARE_ERROR * room) | (margin.mid + margin.rad <= -room)
    near = share(left.mid, right.mid, allowance.mid, tolerance)
    near = np.where(broken, np.fmax(near, 1.0), np.minimum(near, 1.0))
    excess = np.where(broken | kept, margin.mid + tolerance, 0.0)
    # A window is no comparator until it has begun.
    early = (..., slice(max(0, block.instance.first - 1 - block.span.start)))
    broken[early], kept[early], near[early], excess[early] = False, True, -np.inf, 0.0
    most = np.fmin(slack.high, block.program.tolerance) + zeros
    return Stretch(
        part, block.span, broken, kept, near, left.mid + zeros, right.mid + zeros, excess, most
    )


def judged_rounds(program: Program, rounds: int) -> Flags:
    """Those at which the promise must hold: all of them, or the horizon alone."""
    judged = np.full(rounds, not program.horizon)
    if program.horizon:
        judged[program.horizon - 1 : program.horizon] = True
    return judged


def unclear(program: Program, games: TranscriptArray) -> Flags:
    """By game and round, where floats alone do not show that every listed part is kept."""
    kept = np.ones(games.shape, dtype=bool)
    with np.errstate(all="ignore"):
        for stretch in stretches(program, [listed_instance(program)], games):
            kept[..., stretch.span] &= stretch.kept
    return ~kept & judged_rounds(program, games.shape[-1])


class _Tally:
    """By round: whether any part is broken, whether all are kept, and how near one came."""

    def __init__(self, program: Program, rounds: int) -> None:
        self.judged = judged_rounds(program, rounds)
        self.broken, self.kept = np.zeros(rounds, dtype=bool), np.ones(rounds, dtype=bool)
        self.share = np.full(rounds, -np.inf)
        self.left, self.right, self.tolerance = np.zeros((3, rounds))
        self.excess = 0.0

    def add(self, stretch: Stretch) -> None:
        span, judged = stretch.span, self.judged[stretch.span]
        self.broken[span] |= stretch.broken & judged
        self.kept[span] &= stretch.kept | ~judged
        self.excess = float(stretch.excess.max(initial=self.excess, where=judged))
        self.tolerance[span] = np.maximum(self.tolerance[span], stretch.tolerance)
        share = np.fmax(stretch.share, -np.inf)  # an overflow's NaN counts only beside nothing else
        nearer = share >= self.share[span]
        np.copyto(self.share[span], share, where=nearer)
        np.copyto(self.left[span], stretch.left, where=nearer)
        np.copyto(self.right[span], stretch.right, where=nearer)

    def correct(self, t: int, ledger: Ledger) -> None:
        """Take round t from the ledger, which has just ruled on it."""
        if nearest := max(ledger.rulings, key=lambda ruling: ruling.share, default=None):
            self.share[t - 1] = nearest.share
            self.left[t - 1], self.right[t - 1] = map(nearest.exact.nearly, nearest.sides[:2])
            self.excess = max(self.excess, *(ruling.excess for ruling in ledger.rulings))


def judge(program: Program, transcript: Transcript) -> Judgement:
    """Choose comparators, let floats decide the rounds that they can, and the ledger the rest."""
    chosen, tally = instances(program, transcript), _Tally(program, len(transcript))
    with np.errstate(all="ignore"):
        for stretch in stretches(program, chosen, transcript):
            tally.add(stretch)
    _warn_if_slow(program, chosen, tally)
    ledger = Ledger(program, chosen)
    violation, undecided, exact_rounds = settle(
        ledger, transcript, tally.broken, tally.kept, lambda t: tally.correct(t, ledger)
    )
    marks = spread_marks(len(transcript), judgement.MARKS)
    score = tally.share.clip(0, np.finfo(float).max, out=tally.share)
    score[~tally.judged] = 0.0
    return Judgement(
        first_violation=violation,
        first_undecided=undecided,
        exact_rounds=exact_rounds,
        score=score,
        marks=marks,
        regret=finite(tally.left[marks - 1]),
        bound=finite(tally.right[marks - 1]),
        first_regret_violation=violation,
        comparators=[
            {
                "part": instance.parts[0].number,
                "rounds": instance.rounds or len(transcript),
                "bindings": instance.comparators,
            }
            for instance in chosen[1:]
        ],
        excess=min(tally.excess, float(np.finfo(float).max)),
        tolerance=float(tally.tolerance[:violation].max(initial=0.0)),
    )


def plain_breach(program: Program, chosen: Sequence[Instance], game: Transcript) -> Breach | None:
    """The worst part that the last round breaks, if floats show that and all its digits. They must
    decide the other parts too, since one of those may have no value."""
    broken: list[tuple[Stretch, Enclosure]] = []
    with np.errstate(all="ignore"):
        for instance in (each for each in chosen if each.covers(len(game))):
            for block in blocks(program, instance, game):
                last = [(_stretch(block, part), block) for part in instance.parts]
            if not all(each.broken[-1] or each.kept[-1] for each, _ in last):
                return None
            broken += [pair for pair in last if pair[0].broken[-1]]
        if not broken:
            return None
        stretch, block = max(broken, key=lambda pair: pair[0].share[-1])

        def value(i: int) -> float:
            return float(np.ravel(block[i].mid)[-1])

        def best(i: int) -> int:
            values = list(map(value, program.steps[i].arguments))
            return values.index(min(values) if program.steps[i].name == "min" else max(values))

        part = stretch.part
        left, right, _, tolerance = map(value, part.sides)
        error = sum(np.ravel(block[i].rad)[-1] for i in (part.left, part.right))
        if not error < _SHOWN_ERROR * min(left - right - tolerance, max(abs(left), abs(right))):
            return None
        bindings = bindings_of(program, part, best) | block.instance.comparators
        return Breach(part, left, right, tolerance, [*map(value, program.sums([part]))], bindings)


def _warn_if_slow(program: Program, chosen: Sequence[Instance], tally: _Tally) -> None:
    """The ledger must add up every round before the last one that floats leave open."""
    still_open = np.flatnonzero(~(tally.broken | tally.kept)[: judgement.first(tally.broken)])
    if not len(still_open):
        return
    steps = sum(
        len(program.below(*(i for p in instance.parts for i in p.sides))) for instance in chosen
    )
    if (seconds := (still_open[-1] + 1) * steps * _SECONDS_AN_EXACT_STEP) > LONG_WAIT:
        notice(
            f"Floats cannot decide {len(still_open):,} of the rounds, so {still_open[-1] + 1:,} "
            f"are added up in fractions: about {duration(seconds)} if all hold."
        )


def first_negative(bound: Formula, horizon: int | None) -> int | None:
    """The first early T, or else the horizon, at which a bound is certainly below 0."""
    t = np.array([float(horizon)]) if horizon else np.arange(1.0, _ROUNDS_TRIED_FOR_A_SIGN + 1)
    with np.errstate(all="ignore"):
        negative = (evaluate(bound, BALLS, (), Ball(t)).high < 0) & (t > 0)
    return int(t[negative.argmax()]) if negative.any() else None
