"""Choosing, for each column that a request names, the reader in `columns/` that fits it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from perfcal.impl.spaces import UNIT
from perfcal.impl.transcript import Flags, Floats
from perfcal.logs.columns import classes, probabilities, vectors
from perfcal.logs.columns.groups import groups_of
from perfcal.logs.columns.keys import BLANK_KEY, key_of
from perfcal.logs.columns.times import ranks
from perfcal.logs.columns.values import numbers
from perfcal.logs.files.table import LogTable
from perfcal.logs.request import Request
from perfcal.verify.promises import many_rounds
from perfcal.verify.promises.rules import Rules
from perfcal.verify.statistics.tallies import Grouping
from perfcal.verify.statistics.units import Integers

Gaps = dict[str, Flags]
"""For each column that a row cannot do without, the rows that have no value in it."""


@dataclass(frozen=True)
class Meanings:
    """What the wanted columns mean, with an entry for each row."""

    x: Floats
    p: Floats
    y: Floats
    """Like p, it has a row of entries where the rules make it a vector."""
    chances: Floats | None
    """With several classes, a column for each. The outcome is then the place of its label."""
    amounts: list[Floats]
    """The forecasts of an amount: each quantile, or the two ends of an interval."""
    weights: Floats | None
    trials: Floats | None
    counts: Floats | None
    benchmarks: dict[str, Floats]
    times: Floats | None
    """Ranks, which rise with time."""
    events: Integers | None
    clusters: Integers | None
    groups: dict[str, Grouping]
    numeric: dict[str, Floats]
    """The group columns that hold many different numbers."""


def at_rows(value: Any, rows: slice | Integers) -> Any:
    """These rows of a field of `Meanings`, or of a dict of its fields."""
    if isinstance(value, dict):
        return {name: at_rows(each, rows) for name, each in value.items()}
    if isinstance(value, list):
        return [at_rows(each, rows) for each in value]
    if isinstance(value, Grouping):
        return value._replace(codes=value.codes[rows])
    return None if value is None else value[rows]


def meanings_of(table: LogTable, request: Request) -> tuple[Meanings, Gaps]:
    rules, size = request.exact or Rules(), len(table.places)
    stated = [_forecasts(table, name, request, bool(request.exact)) for name in request.forecasts]
    weights = trials = counts = times = None
    if request.weight:
        weights = probabilities.weights(table, request.weight, request.max_weight)
    if request.trials:
        trials = probabilities.whole_amounts(table, request.trials, "a number of --trials")
    if request.count:
        counts = probabilities.whole_amounts(table, request.count, "a --count")
    if request.time:
        times = ranks(table, request.time, request.dates) * (-1 if request.reverse_time else 1)
    p = stated[0]
    y = (
        _outcome_vectors(table, request, rules)
        if rules.outcomes.length
        else _outcomes(table, request, trials)
    )
    if request.supposes_rounded_rates:
        rounding = probabilities.rounding_of(numbers(table, request.outcome))
        y = p.clip(y - rounding, y + rounding)
    chances = _chances(table, stated, request) if request.class_columns else None
    if rules.forecasts.length:
        p = many_rounds.as_judged(rules, np.column_stack(stated) if chances is None else chances)
        vectors.require_inside(table, request.forecasts, p, rules.forecasts, "--forecasts")
    features = [numbers(table, name) for name in request.features]
    respelled = request.supposes_respelled
    events, clusters = (
        key_of(table, key, respelled) if key else None for key in (request.event, request.cluster)
    )
    grouped = {name: groups_of(table, name, name in respelled) for name in request.groups}
    one_hot = [(name, numbers(table, name)) for name in request.one_hot_columns]
    needed = [
        *zip(request.forecasts, stated, strict=True),
        *zip(request.features, features, strict=True),
        *(one_hot or zip(request.outcomes, y.reshape(size, -1).T, strict=False)),
        (request.time, times),
        (request.weight, weights),
        (request.trials, trials),
        (request.count, counts),
    ]
    gaps = {name: np.isnan(values) for name, values in needed if name and values is not None}
    for columns, key in ((request.event, events), (request.cluster, clusters)):
        if key is not None and (blank := key == BLANK_KEY).sum() > 1:  # alone, it shares nothing
            gaps[columns[0]] = blank | gaps.get(columns[0], False)
    meanings = Meanings(
        x=np.array(features).reshape(len(features), size).T,
        p=p,
        y=y,
        chances=chances,
        amounts=stated if request.forecasts_amounts else [],
        weights=weights,
        trials=trials,
        counts=counts,
        benchmarks={name: _forecasts(table, name, request, False) for name in request.benchmarks},
        times=times,
        events=events,
        clusters=clusters,
        groups={name: labels for name, (labels, _) in grouped.items() if labels},
        numeric={name: values for name, (_, values) in grouped.items() if values is not None},
    )
    return meanings, gaps


def _forecasts(table: LogTable, column: str, request: Request, exact: bool) -> Floats:
    if request.forecasts_amounts:
        return numbers(table, column, finite=False)
    if request.logits:
        logits = numbers(table, column, grouped_digits=False, finite=False)
        with np.errstate(over="ignore"):
            return logits if request.class_columns else 1 / (1 + np.exp(-logits))
    if (rules := request.exact) and rules.forecasts != UNIT and not request.percent:
        if rules.forecasts.length:  # its space is a matter of all its entries
            return numbers(table, column, finite=False)
        span = rules.forecasts.entries
        return probabilities.ranged(table, column, span, "--forecasts", rules.forecast_slack)
    return probabilities.forecasts(table, column, percent=request.percent, exact=exact)


def _outcomes(table: LogTable, request: Request, trials: Floats | None) -> Floats:
    """For several classes, the place of the label. For quantiles and intervals, the amount."""
    column, rules = request.outcome, request.exact
    if request.one_hot_columns:
        return classes.one_hot_places(table, request.one_hot_columns)
    if request.classes:
        places = classes.label_places(table, column, request.classes)
        return places if request.class_columns else 1 - places
    if request.forecasts_amounts:
        return numbers(table, column)
    if request.above is not None:
        values = numbers(table, column)
        return np.where(np.isnan(values), np.nan, values > request.above)
    if request.trials and trials is not None:
        return probabilities.event_fractions(table, column, trials, request.trials)
    if rules and rules.outcomes != UNIT and request.positive is None:
        return probabilities.ranged(table, column, rules.outcomes.entries, "--outcomes")
    return probabilities.outcomes(table, column, request.positive, exact=bool(rules))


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
