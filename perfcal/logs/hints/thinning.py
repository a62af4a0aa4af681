"""Looking for a group of which sampling may have kept no row with one of the outcomes.

Those rows would have had large weights. With none in the log, nothing shows how large a weight can
be, and the group seems to hold the other outcome alone.
"""

from collections.abc import Iterator, Mapping
from decimal import ROUND_CEILING, Context

import numpy as np

from perfcal.impl.errors import quoted
from perfcal.impl.transcript import Floats
from perfcal.logs.hints.hint import Hint
from perfcal.logs.hints.labels import labels_in
from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.verify.statistics.clustering import is_kept_whole
from perfcal.verify.statistics.tallies import Rows
from perfcal.verify.statistics.units import Integers

_SURPRISE = 5.0
"""A group is suspect if, sampled like the rest, it would have the one outcome alone with a chance
below e^−5 over the number of groups. A less surprising one is not flagged."""


def about_thinning(log: Log, rows: Rows, request: Request) -> Iterator[Hint]:
    """Columns that were not named count only if the sample holds all of their rows."""
    if (weights := log.weights) is None or request.max_weight:
        return
    columns = {name: group.codes for name, group in log.groups.items()}
    for name, column in (
        log.sample.columns.items() if len(log.sample.places) == len(weights) else ()
    ):
        if (labels := labels_in(column)) and not labels.is_ordered:
            columns.setdefault(name, labels.codes)
    if suspects := [each for y in (0, 1) for each in _unseen_weights(columns, rows, weights, y)]:
        unseen, name, outcome = max(suspects)
        guess = Context(1, ROUND_CEILING).create_decimal(max(unseen, 2 * float(weights.max())))
        yield Hint(
            f"For one value of {quoted(name)}, every row has the outcome {outcome}. Its other rows "
            "may have been thinned so that none was kept, and then no row shows their weight. "
            "--max-weight should be 1 over the least chance that a row had of being kept",
            [{"max_weight": float(guess)}],
        )


def _unseen_weights(
    columns: Mapping[str, Integers], rows: Rows, weights: Floats, outcome: int
) -> Iterator[tuple[float, str, int]]:
    """For a column with a group that has only this outcome, the weight that the group's missing
    rows would have together if its forecasts are right."""
    shows, chance = rows.y == outcome, rows.p if outcome else 1 - rows.p
    if shows.all() or not shows.any() or is_kept_whole(weights, ~shows):
        return
    odds_against = (1 - chance) / chance * weights[shows].mean() / weights[~shows].mean()
    surprises = np.log1p(odds_against) * (1.0 if rows.counts is None else rows.counts)
    for column, codes in columns.items():
        is_one_sided = np.bincount(codes, ~shows) == 0
        if is_one_sided[codes[shows]].all():
            continue  # the column follows from the outcome
        kept = np.bincount(codes, rows.weights)
        expected = np.bincount(codes, chance if rows.weights is None else rows.weights * chance)
        is_surprising = np.bincount(codes, surprises) > _SURPRISE + np.log(len(kept))
        if (suspect := is_one_sided & is_surprising & (expected > 0)).any():
            yield float((kept * (kept - expected) / expected)[suspect].max()), column, outcome
