"""Choosing a window for every round at once."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from perfcal.impl.language.clauses import Rival
from perfcal.impl.transcript import Floats
from perfcal.verify.inequalities.program import Part, Values, Varied
from perfcal.verify.inequalities.rivals.sets import always
from perfcal.verify.inequalities.rough import by_round, margin


def sliding(
    values: Values, part: Part, window: Rival, ratio: float, rounds: int
) -> Iterator[Values]:
    """Values after each round, for a few ways to choose that round's window.

    One way starts it just after the lowest point of the running gain, which is the best where the
    margin is linear in the sums. The others give it a fixed length.
    """
    outside, inside = (Varied(values, {window.name: always(w)}) for w in (0.0, 1.0))
    added: dict[int, Floats] = {}
    for i in values.program.sums([part]):
        if window.name in values.program.steps[i].reads:
            terms = by_round(inside.summand(i) - outside.summand(i), rounds)
            terms = np.atleast_2d(np.nan_to_num(terms, posinf=1e9, neginf=-1e9))
            added[i] = np.hstack([np.zeros((len(terms), 1)), terms.cumsum(axis=1)])
            outside.kept[i] = outside[i]

    def after(skipped: Any) -> Values:
        def total(_: Values, i: int) -> Floats:
            before = np.take_along_axis(added[i], skipped, axis=1)
            return np.asarray(outside[i] + added[i][:, 1:] - before)

        return Varied(values, {window.name: always(np.nan)}, total)

    t = np.arange(rounds)[None]
    gain = np.atleast_2d(np.nan_to_num(margin(after(0 * t), part) - margin(outside, part)) + 0 * t)
    gain = np.hstack([np.zeros((len(gain), 1)), gain[:, :-1]])
    for signed in (gain, -gain):
        lowest = signed <= np.minimum.accumulate(signed, axis=1)
        yield after(np.maximum.accumulate(np.where(lowest, t, 0), axis=1))
    for length in np.unique(np.round(ratio ** np.arange(np.log(rounds) / np.log(ratio) + 1))):
        yield after(np.maximum(t + 1 - int(length), 0))
