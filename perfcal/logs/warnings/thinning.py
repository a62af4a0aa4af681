"""Looking for a group of which sampling may have kept no row with one of the outcomes.

Those rows would have had large weights. With none in the log, nothing shows how large a weight can
be, and the group seems to hold the other outcome alone.
"""

from collections.abc import Iterator, Mapping
from decimal import ROUND_CEILING, Context

import numpy as np

from perfcal.impl.errors import quoted
from perfcal.impl.transcript import Floats
from perfcal.logs.warnings.remedies import Sign
from perfcal.verify.statistics.clustering import is_kept_whole
from perfcal.verify.statistics.tallies import Grouping, Rows

_SURPRISE = 5.0
"""A group is suspect if, sampled like the rest, it would have the one outcome alone with a chance
below e^−5 over the number of groups. A less surprising one is not flagged."""


def about_thinning(columns: Mapping[str, Grouping], rows: Rows, weights: Floats) -> Iterator[Sign]:
    """`weights` are the sampling weights alone."""
    suspects = [
        (unseen, name, outcome)
        for outcome in (0, 1)
        for name, unseen in _unseen_weights(columns, rows, weights, outcome)
    ]
    if suspects:
        unseen, name, outcome = max(suspects)
        yield Sign(
            f"Where {name}, every row has the outcome {outcome}. If its other "
            "rows were thinned and by chance none was kept, the log does not show their weight. "
            "That can raise a false alarm",
            [{"max_weight": _rounded_up(max(unseen, 2 * weights.max()))}],
            tail=" That is a guess: give 1 over the least chance that a row had of being kept.",
        )


def _unseen_weights(
    columns: Mapping[str, Grouping], rows: Rows, weights: Floats, outcome: int
) -> Iterator[tuple[str, float]]:
    """Of each column, a group that has only this outcome, and the weight that the group's missing
    rows would have together if its forecasts are right."""
    shows, chance = rows.y == outcome, rows.p if outcome else 1 - rows.p
    if shows.all() or not shows.any() or is_kept_whole(weights, ~shows):
        return
    odds_against = (1 - chance) / chance * weights[shows].mean() / weights[~shows].mean()
    surprises = np.log1p(odds_against) * (1.0 if rows.counts is None else rows.counts)
    for column, (codes, labels) in columns.items():
        is_one_sided = np.bincount(codes, ~shows) == 0
        if is_one_sided[codes[shows]].all():
            continue  # the column follows from the outcome
        kept = np.bincount(codes, rows.weights)
        expected = np.bincount(codes, chance if rows.weights is None else rows.weights * chance)
        is_surprising = np.bincount(codes, surprises) > _SURPRISE + np.log(len(kept))
        if (suspect := is_one_sided & is_surprising & (expected > 0)).any():
            unseen = np.where(suspect, kept * (kept - expected) / expected, -np.inf)
            yield f"{quoted(column)} is {quoted(labels[unseen.argmax()])}", float(unseen.max())


def _rounded_up(weight: float) -> float:
    """To one digit, and as a whole number where it is one."""
    rounded = float(Context(prec=1, rounding=ROUND_CEILING).create_decimal(float(weight)))
    return int(rounded) if rounded.is_integer() else rounded
