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


def warnings(log: Log, rows: Rows, r: Request, attempt: Callable[[Request], object]) -> list[str]:
    """`rows` is the log as probabilities and outcomes: for classes, those of the top label.

    `attempt` reads the log again with other options, and raises what the audit would.
    """
    adviser, sampled = Adviser(r, attempt), cache(lambda: sampled_columns(log, r))

    def about_sizes() -> Iterator[Sign]:
        columns, places = sampled()
        p, y = rows.p[places], rows.y[places]
        labels = log.transcript.y[places] if r.class_columns else y
        if r.weight:
            return sizes.about_weights(r.weight, columns, p, labels)
        return sizes.about_sizes(columns, p, y, labels)

    def about_events() -> Iterator[Sign]:
        columns, places = sampled()
        if len(places):
            p, y = rows.p[places], rows.y[places]
            is_one_column = not (r.class_columns or r.forecasts_amounts)
            for sign in repeats.about_events(columns, p, y, r.forecast if is_one_column else None):
                yield _also_with_a_time(sign, r, columns)

    adviser.look_for("mistaken columns", lambda: _about_columns(log, rows, r))
    has_sizes = not (r.trials or r.count) and adviser.look_for("weights and counts", about_sizes)
    if not (has_sizes or r.trials):
        adviser.look_for("amounts", lambda: suspicions.about_amounts(rows.y, r))
    if time := r.time:
        adviser.look_for(
            "countdowns", lambda: direction.about_direction(rows, time, r.reverse_time)
        )
    if r.weight and not r.max_weight:
        adviser.look_for("thinned groups", lambda: _about_thinning(log, rows, sampled()))
    is_keyed = r.event or r.cluster or r.lag or r.count
    if is_keyed or not adviser.look_for("repeated outcomes", about_events):
        adviser.look_for("correlated errors", lambda: about_dependence(log, rows, r, sampled()))
    return adviser.warnings


def _about_columns(log: Log, rows: Rows, r: Request) -> Iterator[Sign]:
    yield from suspicions.about_missing(log.unresolved, log.sample.size)
    if r.coverage:
        yield from suspicions.about_ends(log.amounts, r.forecasts)
    elif r.quantile:
        yield from suspicions.about_crossing(log.amounts, r.forecasts, r.quantile)
    else:
        yield from suspicions.about_values(rows.p, rows.y, log.dropped)
    if not (r.forecasts_amounts or r.class_columns or r.sizes):
        yield from suspicions.about_scale(rows, r.forecast, log.negative_label)
    yield from suspicions.about_groups(
        {name: group for name, group in log.groups.items() if name not in log.numeric}, log.counts
    )
    for name, values in log.benchmarks.items():
        if blanks := int(np.isnan(values).sum()):
            yield Sign(f"The benchmark {name!r} is blank in {blanks:,} rows; the rest are compared")
    if r.event and not (r.time or r.reverse_time):
        yield Sign(
            "Without --time, each event's first row in the file is taken as its earliest. A file "
            "that lists the newest first would bias the tests, and needs --reverse-time"
        )


def _also_with_a_time(sign: Sign, r: Request, columns: dict[str, pl.Series]) -> Sign:
    """The best remedy may need an order that the log lacks, as a folder with subfolders does."""
    if r.time or not sign.remedies or not (guess := time_column(columns)):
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
