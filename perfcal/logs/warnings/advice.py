"""The warnings that stand beside a verdict: which searches are made, and on which rows."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
import polars as pl

from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.logs.warnings import (
    direction,
    repeats,
    sizes,
    suspicions,
    thinning,
)
from perfcal.logs.warnings.dependence import about_dependence
from perfcal.logs.warnings.labels import labels_in
from perfcal.logs.warnings.remedies import Adviser, Sign
from perfcal.logs.warnings.sampled import Sampled, sampled_columns, time_column
from perfcal.verify.statistics.tallies import Grouping, Rows, first_rows


def warnings(
    log: Log, rows: Rows, request: Request, attempt: Callable[[Request], object]
) -> list[str]:
    """`rows` is the log as probabilities and outcomes: for classes, those of the top label.

    `attempt` reads the log again with other options, and raises what the audit would.
    """
    adviser, sampled = Adviser(request, attempt), cache(lambda: sampled_columns(log, request))

    def about_sizes() -> Iterator[Sign]:
        columns, places = sampled()
        p, y = rows.p[places], rows.y[places]
        labels = log.transcript.y[places] if request.class_columns else y
        if request.weight:
            return sizes.about_weights(request.weight, columns, p, labels)
        return sizes.about_sizes(columns, p, y, labels)

    def about_events() -> Iterator[Sign]:
        columns, places = sampled()
        if len(places):
            p, y = rows.p[places], rows.y[places]
            is_one_column = not (request.class_columns or request.forecasts_amounts)
            for sign in repeats.about_events(
                columns, p, y, request.forecast if is_one_column else None
            ):
                yield _also_with_a_time(sign, request, columns)

    adviser.look_for("mistaken columns", lambda: _about_columns(log, rows, request))
    has_sizes = not (request.trials or request.count) and adviser.look_for(
        "weights and counts", about_sizes
    )
    if not (has_sizes or request.trials):
        adviser.look_for("amounts", lambda: suspicions.about_amounts(rows.y, request))
    if time := request.time:
        adviser.look_for(
            "countdowns", lambda: direction.about_direction(rows, time, request.reverse_time)
        )
    if request.weight and not request.max_weight:
        adviser.look_for("thinned groups", lambda: _about_thinning(log, rows, sampled()))
    is_keyed = request.event or request.cluster or request.lag or request.count
    if is_keyed or not adviser.look_for("repeated outcomes", about_events):
        adviser.look_for(
            "correlated errors", lambda: about_dependence(log, rows, request, sampled())
        )
    return adviser.warnings


def _about_columns(log: Log, rows: Rows, request: Request) -> Iterator[Sign]:
    yield from suspicions.about_missing(log.unresolved, len(rows.p) + log.dropped)
    if request.coverage:
        yield from suspicions.about_ends(log.amounts, request.forecasts)
    elif request.quantile:
        yield from suspicions.about_crossing(log.amounts, request.forecasts, request.quantile)
    else:
        yield from suspicions.about_values(rows.p, rows.y, log.dropped)
    if not (request.forecasts_amounts or request.class_columns or request.sizes):
        yield from suspicions.about_scale(rows, request.forecast, log.negative_label)
    yield from suspicions.about_groups(
        {name: group for name, group in log.groups.items() if name not in log.numeric}, log.counts
    )
    for name, values in log.benchmarks.items():
        if blanks := int(np.isnan(values).sum()):
            yield Sign(f"The benchmark {name!r} is blank in {blanks:,} rows; the rest are compared")
    if request.event and not (request.time or request.reverse_time):
        yield Sign(
            "Without --time, each event's first row in the file is taken as its earliest. A file "
            "that lists the newest first would bias the tests, and needs --reverse-time"
        )


def _also_with_a_time(sign: Sign, request: Request, columns: dict[str, pl.Series]) -> Sign:
    """The best remedy may need an order that the log lacks, as a folder with subfolders does."""
    if request.time or not sign.remedies or not (guess := time_column(columns)):
        return sign
    best, *others = sign.remedies
    return sign._replace(remedies=[best, {**best, "time": guess[0]}, *others])


def _about_thinning(log: Log, rows: Rows, sampled: Sampled) -> Iterator[Sign]:
    """Columns that were not named count only if the sample holds all of their rows."""
    assert log.weights is not None
    columns = dict(log.groups)
    if len(sampled.places) == len(rows.p):
        for name, column in sampled.columns.items():
            if name not in columns and (labels := labels_in(column)) and not labels.is_ordered:
                values = column.gather(first_rows(labels.codes, labels.size))
                columns[name] = Grouping(labels.codes, [str(value) for value in values])
    return thinning.about_thinning(columns, rows, log.weights)
