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
from perfcal.logs.columns.probabilities import rounding_of
from perfcal.logs.files.table import plain_name
from perfcal.logs.hints.hint import Changes, Hint
from perfcal.logs.hints.labels import labels_in
from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.verify.statistics.tallies import Rows

_WEIGHT = re.compile(
    r"(sampl(e|ing)|survey|case|row|obs|importance|design|ipw?|person)?"
    r"(weights?|wg?t|wght)|w|ipw|p?weight"
)
_COUNT = re.compile(r"(row)?counts?|freq(uency)?(weights?|wg?t|wght)?|fweight|multiplicity|tally")
_TRIALS = re.compile(r"(n|num)?(trials?|obs|counts?|total|size)?")
_TALLIED, _EVEN = 0.5, 0.9
"""In a table of tallies, at least these fractions of the rows have a twin with another outcome: of
all rows, and of those that repeat a forecast."""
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


def about_sizes(log: Log, rows: Rows, request: Request) -> Iterator[Hint]:
    if request.trials or request.count:
        return
    columns, places = log.sample
    p, y = rows.p[places], rows.y[places]
    labels, fractions = log.y[places] if request.class_columns else y, (y > 0) & (y < 1)
    for name, column in columns.items():
        if (w := _sizes_in(column)) is None or request.weight not in (None, name):
            continue
        is_whole, looks = not (w % 1).any(), f"Column {quoted(name)} looks like"
        is_named = _WEIGHT.fullmatch(plain_name(name)) or _COUNT.fullmatch(plain_name(name))
        if is_whole and fractions.any() and _divides(name, w[fractions], y[fractions]):
            seen = f"{looks} the trials of which each outcome is a fraction"
            yield Hint(seen, [{"trials": name, "weight": None}])
        elif is_whole and _are_counts(name, w, columns, p, labels):
            remedies: list[Changes] = [{"count": name, "weight": None}, {"weight": name}]
            yield Hint(
                f"{looks} counts of rows that are alike", remedies[: 1 if request.weight else 2]
            )
        elif not request.weight and w.min() < w.max() and (is_named or _mends(w, p, y)):
            if_counts = ". If they count rows that really occurred, the option is --count"
            yield Hint(
                f"{looks} sampling weights{if_counts if is_whole else ''}", [{"weight": name}]
            )


def _sizes_in(column: pl.Series) -> Floats | None:
    """Less its gaps, which --drop-missing would leave out."""
    if column.dtype.is_temporal() or len(column) < 2:
        return None
    texts = column.cast(pl.String).str.strip_chars().replace(["", "NA", "NaN"], None)
    w = texts.cast(pl.Float64, strict=False)
    is_size = w.count() == texts.count() > len(w) / 2 and (w.is_finite() & (w >= 0)).all()
    return w.fill_null(strategy="max").to_numpy() if is_size and (w > 0).any() else None


def _are_counts(
    name: str, w: Floats, columns: Mapping[str, pl.Series], p: Floats, labels: Floats
) -> bool:
    """Whether each outcome stands equally often beside each forecast and set of labels."""
    is_named = _COUNT.fullmatch(plain_name(name))
    if w.max() == 1 or (labels % 1).any() or (w.mean() < _LEAST_MEAN_COUNT and not is_named):
        return False
    if pl.Series(p).is_duplicated().sum() < _TALLIED * len(p):  # spares most logs the next step
        return False
    others = (labels_in(column) for other, column in columns.items() if other != name)
    cells = pl.DataFrame([p, *(each.codes for each in others if each and each.size < len(p))])
    cell = pl.struct(cells.columns)
    size, alike = (
        cells.select(size=pl.len().over(cell), alike=pl.len().over(cell, pl.Series(labels)))
        .to_numpy()
        .T
    )
    is_even = (size > alike) & (size % alike == 0)
    return bool(is_even.sum() >= max(_TALLIED * len(p), _EVEN * (size > 1).sum()))


def _divides(name: str, n: Floats, fractions: Floats) -> bool:
    """Whether the fractions are whole numbers out of n, as far as their rounding can show."""
    slack, off = rounding_of(fractions) * n, abs(fractions * n - (fractions * n).round())
    if n.min() < 2 or (off > slack).any():
        return False
    is_surprising = np.log(np.minimum(2 * slack, 1)).sum() < _LOG_CHANCE_OF_DIVIDING
    return bool(is_surprising or off.max() < _EXACTLY or _TRIALS.fullmatch(plain_name(name)))


def _mends(w: Floats, p: Floats, y: Floats) -> bool:
    """Whether a gross error is gone once the rows are weighted by w."""
    plain, weighted = (
        abs(errors.sum()) / (np.linalg.norm(errors) or 1.0) for errors in (y - p, w * (y - p))
    )
    even = w.sum() ** 2 > len(w) * np.square(w).sum() / _EFFECTIVE_ONE_IN
    return bool(
        0 < _LEAST_RANGE * w.min() <= w.max() and even and plain > _GROSS and weighted < _GONE
    )
