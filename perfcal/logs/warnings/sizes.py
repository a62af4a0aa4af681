"""Looking for a column that says how much each row stands for.

It may hold the trials of which the outcome is a fraction, the counts in a table of tallies, or
sampling weights. A count of 100 is a hundred outcomes, and a weight of 100 is one.
"""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from perfcal.impl.errors import quoted
from perfcal.impl.transcript import Floats
from perfcal.logs.columns.probabilities import rounding_of_counts
from perfcal.logs.files.table import plain_name
from perfcal.logs.warnings.remedies import Sign

_WEIGHT = re.compile(
    r"(sampl(e|ing)|survey|case|row|obs|importance|design|ipw?|person)?"
    r"(weights?|wg?t|wght)|w|ipw|p?weight"
)
_COUNT = re.compile(r"(row)?counts?|freq(uency)?(weights?|wg?t|wght)?|fweight|multiplicity|tally")
_TALLIED = 0.5
"""In a table of tallies, at least this fraction of the rows has a twin with another outcome."""
_LEAST_MEAN_COUNT = 4  # a smaller one may number the rows of a tiny log
_LEAST_RANGE = 2
"""A column that is not named as weights must vary by this factor to be taken for them. Otherwise a
fraction of the vote, which follows the outcome, would seem to mend the error."""
_GROSS, _GONE = 7, 2.8
"""An error in standard deviations, before and after weighting. They are far apart, since any
column that adds noise makes an error look smaller."""
_EFFECTIVE_ONE_IN = 5
"""Weights that leave fewer effective rows would hide any error."""
_LOG_CHANCE_OF_DIVIDING, _EXACTLY = -10, 1e-6
"""Fractions divide the counts if luck would do so with a chance below e⁻¹⁰, or exactly."""


def about_sizes(
    columns: Mapping[str, pl.Series], p: Floats, y: Floats, labels: Floats
) -> Iterator[Sign]:
    """`labels` are the outcomes y, or with several classes the places of their labels."""
    sizes = {name: w for name, column in columns.items() if (w := _sizes_in(column)) is not None}
    fractions = (y > 0) & (y < 1)
    for name, w in sizes.items():
        if fractions.any() and not (w % 1).any() and _divides(w[fractions], y[fractions]):
            yield Sign(
                f"The outcomes look like fractions of the counts in {quoted(name)}, but each row "
                "is tested as one outcome. That can hide a large error",
                [{"trials": name}],
            )
            return
    for name, w in sizes.items():
        if _are_counts(name, w, columns, p, labels):
            yield Sign(
                f"Column {quoted(name)} looks like counts of rows that are alike, but each row "
                "is tested as one outcome. That can hide a large error",
                [{"count": name}, {"weight": name}],
                tail=" If they are sampling weights, the option is --weight.",
            )
            return
    for name, w in sizes.items():
        is_named = _WEIGHT.fullmatch(plain_name(name)) or _COUNT.fullmatch(plain_name(name))
        if w.min() < w.max() and (is_named or _mends(w, p, y)):
            if_counts = " If they count rows that really occurred, the option is --count."
            yield Sign(
                f"Column {quoted(name)} looks like weights. If rows were sampled, the verdict is "
                "about the wrong log",
                [{"weight": name}],
                lead=": add",
                tail="" if (w % 1).any() else if_counts,
            )
            return


def about_weights(
    name: str, columns: Mapping[str, pl.Series], p: Floats, labels: Floats
) -> Iterator[Sign]:
    """For the column that was given as `--weight`."""
    for found, column in columns.items():
        w = _sizes_in(column) if plain_name(found) == plain_name(name) else None
        if w is not None and _are_counts(found, w, columns, p, labels):
            yield Sign(
                f"Column {quoted(found)} looks like counts of rows that are alike, but as a "
                "--weight each row is tested as one sampled outcome. That can hide a large error",
                [{"weight": None, "count": name}],
                lead=". If so, in its place use",
            )


def _sizes_in(column: pl.Series) -> Floats | None:
    if not (column.dtype.is_numeric() or column.dtype == pl.String) or len(column) < 2:
        return None
    w = column.cast(pl.Float64, strict=False).to_numpy()
    return w if (np.isfinite(w) & (w >= 0)).all() and w.max() > 0 else None


def _are_counts(
    name: str, w: Floats, columns: Mapping[str, pl.Series], p: Floats, labels: Floats
) -> bool:
    """Whole numbers that are named so, or that stand beside each outcome once for each forecast."""
    if (w % 1).any() or w.max() == 1:
        return False
    if _COUNT.fullmatch(plain_name(name)):
        # Sampling gives all the rows of one outcome the same weight, and counting does not.
        by_outcome = len(np.unique(w)) <= 2 < len(np.unique(p))
        return not by_outcome
    if w.mean() < _LEAST_MEAN_COUNT or (labels % 1).any():
        return False
    if pl.Series(p).is_duplicated().sum() < _TALLIED * len(p):  # spares most logs the next step
        return False
    others = [
        column for other, column in columns.items() if other != name and column.dtype != pl.Object
    ]
    cells = pl.DataFrame({str(i): column for i, column in enumerate([pl.Series(p), *others])})
    is_once_each = not cells.with_columns(outcome=pl.Series(labels)).is_duplicated().any()
    return is_once_each and bool(cells.is_duplicated().sum() >= _TALLIED * len(p))


def _divides(n: Floats, fractions: Floats) -> bool:
    """Whether the fractions are whole numbers out of n, as far as their rounding can show."""
    slack = rounding_of_counts(fractions, n)
    off = abs(fractions * n - (fractions * n).round())
    if n.min() < 2 or (off > slack).any():
        return False
    return bool(
        np.log(np.minimum(2 * slack, 1)).sum() < _LOG_CHANCE_OF_DIVIDING or off.max() < _EXACTLY
    )


def _mends(w: Floats, p: Floats, y: Floats) -> bool:
    """Whether a gross error is gone once the rows are weighted by w."""
    plain, weighted = (
        abs(errors.sum()) / (np.linalg.norm(errors) or 1.0) for errors in (y - p, w * (y - p))
    )
    even = w.sum() ** 2 > len(w) * np.square(w).sum() / _EFFECTIVE_ONE_IN
    return bool(
        0 < _LEAST_RANGE * w.min() <= w.max() and even and plain > _GROSS and weighted < _GONE
    )
