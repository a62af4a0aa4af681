"""Choosing, for each column that a request names, the reader in `columns/` that fits it."""

from typing import NamedTuple

import numpy as np

from perfcal.impl.spaces import UNIT
from perfcal.impl.transcript import Floats
from perfcal.logs.columns import classes, vectors
from perfcal.logs.columns.groups import groups_of
from perfcal.logs.columns.keys import key_of
from perfcal.logs.columns.probabilities import (
    amounts,
    event_fractions,
    forecasts,
    from_logits,
    logits,
    outcomes,
    ranged,
    require_at_most,
    row_counts,
)
from perfcal.logs.columns.times import ranks
from perfcal.logs.columns.values import numbers
from perfcal.logs.files.table import LogTable
from perfcal.logs.request import Request
from perfcal.verify.promises import many_rounds
from perfcal.verify.promises.rules import Rules
from perfcal.verify.statistics.tallies import Grouping
from perfcal.verify.statistics.units import Integers


class Meanings(NamedTuple):
    """What the wanted columns mean, with an entry for every row of the table. A gap is NaN."""

    forecasts: list[Floats]
    """Each column as it was stated."""
    p: Floats
    y: Floats
    """Like p, it has a row of entries where the rules make it a vector."""
    chances: Floats | None
    weights: Floats | None
    trials: Floats | None
    counts: Floats | None
    benchmarks: dict[str, Floats]
    features: list[Floats]
    times: Floats | None
    """Ranks, which rise with time."""
    events: Integers | None
    clusters: Integers | None
    groups: dict[str, tuple[Grouping | None, Floats | None]]
    """Each column as labels, as numbers, or as both."""


def meanings_of(table: LogTable, request: Request) -> Meanings:
    stated = [_forecasts(table, name, request, bool(request.exact)) for name in request.forecasts]
    weights = amounts(table, request.weight, "a --weight") if request.weight else None
    if weights is not None and request.weight and request.max_weight is not None:
        require_at_most(table, request.weight, weights, request.max_weight)
    trials = amounts(table, request.trials, "a number of --trials") if request.trials else None
    counts = row_counts(table, request.count) if request.count else None
    rules = request.exact or Rules()
    y = (
        _outcome_vectors(table, request, rules)
        if rules.outcomes.length
        else _outcomes(table, request, trials)
    )
    chances = _chances(table, stated, request) if request.class_columns else None
    p = stated[0]
    if rules.forecasts.length:
        p = many_rounds.as_judged(rules, np.column_stack(stated) if chances is None else chances)
        vectors.require_inside(table, request.forecasts, p, rules.forecasts, "--forecasts")
    return Meanings(
        forecasts=stated,
        p=p,
        weights=weights,
        trials=trials,
        counts=counts,
        y=y,
        chances=chances,
        benchmarks={name: _forecasts(table, name, request, False) for name in request.benchmarks},
        features=[numbers(table, name) for name in request.features],
        times=_times(table, request.time, request) if request.time else None,
        events=key_of(table, request.event) if request.event else None,
        clusters=key_of(table, request.cluster) if request.cluster else None,
        groups={name: groups_of(table, name) for name in request.groups},
    )


def _forecasts(table: LogTable, column: str, request: Request, exact: bool) -> Floats:
    if request.forecasts_amounts:
        return numbers(table, column, finite=False)
    if request.logits:
        return logits(table, column) if request.class_columns else from_logits(table, column)
    if (rules := request.exact) and rules.forecasts != UNIT and not request.percent:
        if rules.forecasts.length:  # its space is a matter of all its entries
            return numbers(table, column, finite=False)
        return ranged(table, column, rules.forecasts.entries, "--forecasts", rules.forecast_slack)
    return forecasts(table, column, percent=request.percent, exact=exact)


def _outcomes(table: LogTable, request: Request, trials: Floats | None) -> Floats:
    """For several classes, the place of the label. For quantiles and intervals, the amount."""
    if request.one_hot_columns:
        return classes.one_hot_places(table, request.one_hot_columns)
    if request.classes:
        places = classes.label_places(table, request.outcome, request.classes)
        return places if request.class_columns else 1 - places
    if request.forecasts_amounts:
        return numbers(table, request.outcome)
    if request.above is not None:
        values = numbers(table, request.outcome)
        return np.where(np.isnan(values), np.nan, values > request.above)
    if request.trials and trials is not None:
        return event_fractions(table, request.outcome, trials, request.trials)
    if request.exact and request.exact.outcomes != UNIT and request.positive is None:
        return ranged(table, request.outcome, request.exact.outcomes.entries, "--outcomes")
    return outcomes(table, request.outcome, request.positive, exact=bool(request.exact))


def _outcome_vectors(table: LogTable, request: Request, rules: Rules) -> Floats:
    if request.classes:
        y = vectors.one_hot(_outcomes(table, request, None), len(request.classes))
    else:
        y = np.column_stack([numbers(table, name) for name in request.outcomes])
    vectors.require_inside(table, request.outcomes, y, rules.outcomes, "--outcomes")
    return y


def _chances(table: LogTable, stated: list[Floats], request: Request) -> Floats:
    chances = np.array(stated).T
    if request.logits:
        chances = classes.softmax(table, chances, request.class_columns)
    classes.require_sums_of_one(table, chances, request.class_columns)
    return chances


def _times(table: LogTable, column: str, request: Request) -> Floats:
    times = ranks(table, column, request.dates)
    return -times if request.reverse_time else times
