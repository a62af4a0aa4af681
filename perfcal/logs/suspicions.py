"""Warnings that a log does not look like what the options say it is."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from perfcal.impl.transcript import Floats
from perfcal.logs.table import plain_name
from perfcal.verify.statistics.tallies import Grouping

_TOO_SMALL = 20
_SURELY = 12


def about_values(p: Floats, y: Floats, dropped: int) -> Iterator[str]:
    if len(p) > 4 and ((p == 0) | (p == 1)).all():
        if ((y > 0) & (y < 1)).any():
            yield "The forecasts are all 0 or 1 and the outcomes are not: the columns look swapped."
        else:
            yield "The forecasts are all 0 or 1. They may be predicted classes, not probabilities."
    if y.min() == y.max() and (dropped or abs(p - y).sum() > _SURELY):
        why = ": an empty cell may stand for the other outcome" if dropped else ""
        yield f"The outcomes {'that are left ' if dropped else ''}are all the same, {y[0]:g}{why}."


def about_groups(groups: Mapping[str, Grouping]) -> Iterator[str]:
    for column, group in groups.items():
        if len(group.codes) > _TOO_SMALL * _TOO_SMALL * len(group.labels):
            continue
        sizes = np.bincount(group.codes)
        if 2 * (small := int(((sizes > 0) & (sizes < _TOO_SMALL)).sum())) > (sizes > 0).sum():
            yield (
                f"In column {column!r}, {small:,} of the groups have fewer than {_TOO_SMALL} rows, "
                "which is too small to show anything but a gross error."
            )


def about_events(
    sample: Mapping[str, pl.Series], p: Floats, y: Floats, forecast: str, outcome: str
) -> Iterator[str]:
    """A column whose repeats agree on the outcome far more than the forecasts allow.

    p and y are in the file's order, with NaN for a gap.
    """
    suspects = {}
    for name, column in sample.items():
        if plain_name(name) == plain_name(outcome) or column.dtype.is_nested():
            continue
        rows = pl.DataFrame({"id": column, "p": p[: len(column)], "y": y[: len(column)]})
        rows = rows.with_columns(pl.col("p", "y").fill_nan(None)).drop_nulls()
        again = rows.with_columns(first=pl.col("y").first().over("id")).filter(
            ~pl.col("id").is_first_distinct()
        )
        first, forecasts, outcomes = (again[one].to_numpy() for one in ("first", "p", "y"))
        expected = (first * (1 - forecasts) + (1 - first) * forecasts).sum()
        if (
            expected > _SURELY
            and again["id"].n_unique() > 4
            and (first != outcomes).sum() <= expected / 100
            and 0 < outcomes.mean() < 1
        ):
            suspects[name] = len(again)
    named = [name for name in suspects if plain_name(name) != plain_name(forecast)]
    risk = "An outcome that is counted more than once can raise a false alarm"
    if named:
        name = max(named, key=suspects.__getitem__)
        yield (
            f"Column {name[:80]!r} looks like an event's id: rows with the same value share their "
            f"outcome. {risk}, so add --event {name[:80]}."
        )
    elif suspects:
        yield f"Rows with the same forecast share their outcome. {risk}: name its id with --event."
