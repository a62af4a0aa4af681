"""Judging an inequality: floats with error bounds, and the ledger where those leave it open."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from operator import add, mul, neg, pow, truediv
from typing import Any

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.language.formula import Formula, Numbers, Variable, evaluate
from perfcal.impl.transcript import Floats, Transcript
from perfcal.verify.arithmetic.balls import BALLS, Ball, logloss
from perfcal.verify.arithmetic.extended import Unsure, extended
from perfcal.verify.inequalities import scoring
from perfcal.verify.inequalities.exact_values import Instance, Terms
from perfcal.verify.inequalities.ledger import Ledger, share
from perfcal.verify.inequalities.program import Part, Program, Values
from perfcal.verify.transcripts import judgement
from perfcal.verify.transcripts.judgement import Judgement, finite, settle, spread_marks

_VAGUE = 2.0**-20
_BALLS: Numbers = {
    **BALLS,
    "+": add,
    "*": mul,
    "/": truediv,
    "neg": neg,
    "abs": abs,
    "**": pow,
    "logloss": logloss,
}


def instances(program: Program, record: Transcript) -> list[Instance]:
    """All the listed parts as one, and then the members found for each of the others."""
    found = [Instance([part for part in program.parts if not part.clause.rivals], {})]
    for part in program.parts if len(record) >= (program.horizon or 1) else ():
        if part.clause.rivals:
            found += scoring.instances(program, part, record)
    return found


def enclosed(program: Program, instance: Instance, record: Transcript) -> Values:
    """Balls for the values after each round. Any leading axes run over games."""
    t = np.arange(1.0, record.p.shape[-1] + 1)
    known: dict[str, Any] = {
        "p": record.p,
        "y": record.y,
        "t": t,
        "T": np.float64(program.horizon or 0),
    }
    known["T"] = known["T"] if program.horizon else t
    for rival in instance.parts[0].clause.rivals if instance.parts else ():
        member = instance.members[rival.name]
        known[rival.name] = (
            1.0 * (t >= member) if rival.kind == "windows" else np.ravel(member) * 1.0
        )

    def variable(one: Variable) -> Ball:
        if one.name == "x":
            return Ball(record.x[..., one.index])
        listed = isinstance(instance.members.get(one.name), list | float)
        return Ball(known[one.name][one.index] if listed else known[one.name])

    def total(values: Values, i: int) -> Ball:
        terms, zeros = values.summand(i), np.zeros(record.p.shape)
        terms = Ball(terms.mid + zeros, terms.rad + zeros)
        if (
            vague := ~(terms.rad <= _VAGUE * abs(terms.mid) + _VAGUE**2) | np.isinf(terms.mid)
        ).any():
            _sharpen(program, instance, record, i, terms, vague)
        return terms.cumsum()

    return Values(program, _BALLS, variable, total)


def _sharpen(
    program: Program, instance: Instance, record: Transcript, i: int, terms: Ball, vague: Any
) -> None:
    """Work out exactly the terms that floats leave vague, as they do a close comparison."""
    rounds = np.nonzero(vague)[-1] + 1.0
    timeless = not program.steps[i].reads - {"x", "p", "y", "sum"}
    inputs = [
        record.x[vague],
        record.p[vague],
        record.y[vague],
        0 * rounds + 1 if timeless else rounds,
    ]
    rows, back = np.unique(np.column_stack(inputs), axis=0, return_inverse=True)
    exact, settled = extended(64), np.full((2, len(rows)), np.nan)
    for j, (*x, p, y, t) in enumerate(rows.tolist()):
        with suppress(InputError, Unsure):  # the ledger will say so, if that round matters
            value = Terms(program, exact, instance, int(t), (x, p, y)).summand(i)
            if isinstance(value, Fraction) and abs(value) < 1 << 1023:
                settled[:, j] = Ball.of(value).mid, Ball.of(value).rad
            elif isinstance(value, float | Fraction):
                settled[:, j] = exact.nearly(value), np.inf
            else:
                ends = exact.interval(value)
                low, high = np.nextafter([float(ends.a), float(ends.b)], [-np.inf, np.inf])
                settled[:, j] = low, np.nextafter(high - low, np.inf)
    terms.mid[vague], terms.rad[vague] = settled[:, back.ravel()]


def _ruled(program: Program, values: Values, part: Part, shape: Any) -> tuple[Any, Any, Floats]:
    """Where the part is certainly broken, where certainly kept, and its share."""
    left, right, allowance = (values[i] for i in part[1:])
    margin = left - (right + Ball(program.tolerance) if program.tolerance else right)
    known = np.isfinite(margin.rad) & np.ones(shape, dtype=bool)
    near = share(left.mid, right.mid, allowance.mid, program.tolerance, np.where) + np.zeros(shape)
    return known & (margin.low > 0), known & (margin.high <= 0), near


def judged_rounds(program: Program, rounds: int) -> Any:
    t = np.arange(1, rounds + 1)
    return t == program.horizon if program.horizon else t > 0


def unclear(program: Program, games: Transcript) -> Any:
    """By game and round, where floats alone do not show that every listed part is kept."""
    kept = np.ones(games.p.shape, dtype=bool)
    listed = Instance([part for part in program.parts if not part.clause.rivals], {})
    with np.errstate(all="ignore"):
        values = enclosed(program, listed, games)
        for part in listed.parts:
            kept &= _ruled(program, values, part, games.p.shape)[1]
    return ~kept & judged_rounds(program, games.p.shape[-1])


def curves(
    program: Program, chosen: Sequence[Instance], record: Transcript
) -> Iterator[tuple[Part, Any, Any, Floats, Floats, Floats]]:
    """For each part of each instance, by round: broken, kept, the share, and its two sides."""
    for instance in chosen:
        some = record[: instance.rounds]
        values, zeros = enclosed(program, instance, some), np.zeros(len(some))
        for part in instance.parts:
            values.kept.update({i: values[i] for i in (part.left, part.right)})
            left, right = (values[i].mid + zeros for i in (part.left, part.right))
            yield part, *_ruled(program, values, part, len(some)), left, right
            for i in {part.left, part.right} - program.shared:
                del values.kept[i]


def judge(program: Program, record: Transcript) -> Judgement:
    size, chosen = len(record), instances(program, record)
    judged = judged_rounds(program, size)
    over, under = np.zeros(size, dtype=bool), np.ones(size, dtype=bool)
    score, (lefts, rights) = np.full(size, -np.inf), np.zeros((2, size))
    with np.errstate(all="ignore"):
        for _, broken, kept, near, left, right in curves(program, chosen, record):
            n = len(near)
            over[:n] |= broken
            under[:n] &= kept
            nearer = ~(near < score[:n])
            for target, source in ((score, near), (lefts, left), (rights, right)):
                np.copyto(target[:n], source, where=nearer)
    score, ledger = np.where(judged, score.clip(0), 0.0), Ledger(program, chosen)

    def correct(t: int) -> None:
        score[t - 1] = max(ledger.scores((), 0, 0).values(), default=0.0)

    settled = settle(ledger, record, over & judged, under | ~judged, correct)
    marks = spread_marks(size, judgement.MARKS)
    sides = finite(lefts[marks - 1]), finite(rights[marks - 1])
    found = Judgement(*settled, finite(score), marks, *sides, settled[0])
    members = [
        {"part": program.parts.index(one.parts[0]), "rounds": one.rounds, "bindings": one.members}
        for one in chosen[1:]
    ]
    return replace(found, members=members)


def first_negative(bound: Formula, horizon: int | None) -> int | None:
    """The first T, of 10,000 or else the horizon, at which a bound is certainly below 0."""
    t = np.array([float(horizon)]) if horizon else np.arange(1.0, 10_001)
    with np.errstate(all="ignore"):
        negative = (evaluate(bound, BALLS, (), Ball(t)).high < 0) & (t > 0)
    return int(t[negative.argmax()]) if negative.any() else None
