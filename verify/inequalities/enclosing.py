"""A promise's values after each round, as floats with rigorous bounds on their errors."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.language.formula import EARLIER, Variable
from perfcal.impl.language.operators import operation
from perfcal.impl.transcript import Flags, OneOrMany, Transcript, as_numbers, column
from perfcal.verify.arithmetic.balls import Ball
from perfcal.verify.arithmetic.extended import FITS_A_FLOAT, Unsure, extended
from perfcal.verify.arithmetic.reals import PRECISIONS
from perfcal.verify.arithmetic.tight_balls import (
    TIGHT,
    one_round_late,
    root_of_non_negative,
    running_peaks,
    running_sums,
)
from perfcal.verify.inequalities.exact_values import ExactValues, Instance
from perfcal.verify.inequalities.program import Program, Values

BLOCK = 1 << 13
"""Rounds at a time. Their arrays stay in the processor's cache, however long the game is."""

_VAGUE = 2.0**-20
"""A term whose error may pass this fraction of its size would blur every later sum."""

_ACROSS_ROUNDS = {
    "sum": running_sums,
    "sofar": running_sums,
    "peak": running_peaks,
    "previous": one_round_late,
}


def blocks(program: Program, instance: Instance, games: OneOrMany) -> Iterator["Enclosure"]:
    """The rounds in order. Any leading axes run over games. Ask each block for the same steps."""
    carried: dict[int, Ball] = {}
    rounds = min(games.shape[-1], instance.rounds or games.shape[-1])
    for start in range(0, rounds, BLOCK):
        block = Enclosure(
            program, instance, games, slice(start, min(start + BLOCK, rounds)), carried
        )
        yield block
        carried = block.to_carry


class Enclosure(Values[Ball]):
    """Balls for the values after each round of one block.

    For each step that reads several rounds, `carried` has what it needs of the earlier blocks.
    """

    def __init__(
        self,
        program: Program,
        instance: Instance,
        games: OneOrMany,
        span: slice,
        carried: dict[int, Ball],
    ) -> None:
        super().__init__(program, TIGHT, self._variable, self._across, self._across)
        self.instance, self.span, self.carried = instance, span, carried
        self.games = games[span]
        self.t = np.arange(span.start + 1.0, span.stop + 1)
        self.to_carry: dict[int, Ball] = {}

    def _variable(self, variable: Variable) -> Ball:
        if variable.name in ("x", "p", "y"):
            return Ball(column(self.games, variable.name, variable.index))
        if variable.name == "T" and self.program.horizon:
            return Ball(np.float64(self.program.horizon))
        if variable.name in ("t", "T"):
            return Ball(self.t)
        entry = self.instance.entry(variable)
        is_window = variable.name in self.instance.windows
        return Ball(as_numbers(self.t >= entry) if is_window else np.float64(entry))

    def work_out(self, i: int) -> Ball:
        if i not in self.program.safe_roots:
            return super().work_out(i)
        step = self.program.steps[i]
        root = operation(step.name, TIGHT, step.exponent)
        return root_of_non_negative(root, self[step.arguments[0]])

    def sharp(self, i: int) -> Ball:
        """A step that reads no sum, in each round: exactly, wherever floats leave it vague."""
        terms, zeros = self[i], np.zeros(self.games.shape)
        terms = Ball(terms.mid + zeros, terms.rad + zeros)
        sharp = (terms.rad <= _VAGUE * abs(terms.mid) + _VAGUE**2) & np.isfinite(terms.mid)
        if EARLIER in self.program.steps[i].reads:  # only the ledger has the earlier rounds exactly
            terms.rad[~np.isfinite(terms.mid)] = np.inf
        elif not sharp.all():
            self._sharpen(i, terms, ~sharp)
        return terms

    def _across(self, values: Values[Ball], i: int) -> Ball:
        name, (argument,), *_ = self.program.steps[i]
        terms = self.sharp(argument)
        start = terms[..., :1] if name == "peak" else Ball(*np.zeros((2, *terms.mid.shape[:-1], 1)))
        found = _ACROSS_ROUNDS[name](self.carried.get(i, start), terms)
        last = (terms if name == "previous" else found)[..., -1:]
        self.to_carry[i] = Ball(last.mid.copy(), last.rad.copy())
        return found

    def _sharpen(self, i: int, terms: Ball, vague: Flags) -> None:
        """Work out exactly the terms that floats leave vague, as they do a close comparison."""
        rounds = np.broadcast_to(self.t, vague.shape)[vague]
        if self.program.steps[i].reads.isdisjoint(["t", "T", *self.instance.windows]):
            rounds = np.ones(len(rounds))  # so that rounds which are alike are worked out once
        x, p, y = self.games.x[vague], self.games.p[vague], self.games.y[vague]
        inputs = np.column_stack([x, p, y, rounds])
        _, firsts, back = np.unique(inputs, axis=0, return_index=True, return_inverse=True)
        distinct = Transcript(x[firsts], p[firsts], y[firsts])
        exact, settled = extended(PRECISIONS[0]), np.full((2, len(distinct)), np.nan)
        for j, (now, t) in enumerate(zip(distinct.rounds(), rounds[firsts], strict=True)):
            with suppress(InputError, Unsure):  # the ledger will say so, if that round matters
                value = ExactValues(self.program, exact, self.instance, int(t), now)[i]
                if isinstance(value, Fraction) and abs(value) < FITS_A_FLOAT:
                    settled[:, j] = Ball.of(value).mid, Ball.of(value).rad
                elif isinstance(value, float | Fraction):
                    settled[:, j] = exact.nearly(value), np.inf
                else:
                    ends = exact.interval(value)
                    low, high = np.nextafter([float(ends.a), float(ends.b)], [-np.inf, np.inf])
                    settled[:, j] = low, np.nextafter(high - low, np.inf)
        terms.mid[vague], terms.rad[vague] = settled[:, back.ravel()]
